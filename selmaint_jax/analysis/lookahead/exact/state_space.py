"""The states that each component can reach, break by break. A joint state is one state of each."""

import math
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from selmaint_jax.analysis.lookahead.exact import size_caps, transitions
from selmaint_jax.analysis.lookahead.exact.auxiliary_problems import Move, worst_start
from selmaint_jax.analysis.lookahead.exact.size_caps import NotExactError, Pace
from selmaint_jax.analysis.lookahead.exact.transitions import MissionLengths, State
from selmaint_jax.analysis.lookahead.model_rules import options_in, position_of
from selmaint_jax.analysis.simulation.runs import NONE
from selmaint_jax.model import Action, Component, Problem

CLOSED = -1
"""The move in a slot that pads a state's options."""


@dataclass(frozen=True, eq=False)
class Step:
    """One component through one break and the mission after it.

    Axes: S states at the break, K slots for a state's options, P starts of the mission, Q shared mission
    lengths, and E states at the mission's end.
    """

    states: tuple[State, ...]
    moves: np.ndarray  # [S, K] numbers in `Chain.moves`, or CLOSED; doing nothing is first, then by cost
    positions: np.ndarray  # [S, K] in the component's `actions`, or NONE
    leads_to: np.ndarray  # [S, K] indices into `starts`
    starts: np.ndarray  # [P] numbers in `Chain.starts`
    ends: tuple[State, ...]
    chances: np.ndarray  # [Q, P, E] of each end, given the length and the start


@dataclass(eq=False)
class Chain:
    """Builds one component's steps, and gives its moves and starts numbers that hold for all breaks."""

    component: Component
    lengths: MissionLengths
    moves: dict[Move, int] = field(default_factory=lambda: {Move(NONE): 0})
    starts: dict[State, int] = field(init=False)

    def __post_init__(self) -> None:
        self.starts = {worst_start(self.component): 0}

    def later_step(self, states: tuple[State, ...]) -> Step:
        """The step of a break after the first, which finds these states."""
        options = {c: options_in(self.component, c) for c in {state.condition for state in states}}
        return self.step({state: options[state.condition] for state in states})

    def step(self, options: dict[State, tuple[Action | None, ...]]) -> Step:
        """The step of a break that finds these states, each with its options."""
        shape = (len(options), max(map(len, options.values())))
        moves, positions, leads_to = np.full(shape, CLOSED), np.full(shape, NONE), np.zeros(shape, int)
        step_starts: dict[State, int] = {}
        for s, (state, actions) in enumerate(options.items()):
            for k, action in enumerate(sorted(actions, key=_expense)):
                move, start = (
                    self._move(state, action),
                    transitions.after_break(self.component, state, action),
                )
                moves[s, k], positions[s, k] = self.moves.setdefault(move, len(self.moves)), move.position
                leads_to[s, k] = step_starts.setdefault(start, len(step_starts))
        ends, chances = self._mission(list(step_starts))
        starts = np.array([self.starts.setdefault(start, len(self.starts)) for start in step_starts])
        return Step(tuple(options), moves, positions, leads_to, starts, ends, chances)

    def _mission(self, starts: list[State]) -> tuple[tuple[State, ...], np.ndarray]:
        """The states in which a mission can end, and their chances [Q, P, E]."""
        _check_own_states(len(starts))
        outcomes = [transitions.after_mission(self.component, start, self.lengths) for start in starts]
        ends = {end: e for e, end in enumerate(sorted({end for outcome in outcomes for end in outcome}))}
        _check_own_states(len(ends))
        shape = len(self.lengths.values) if self.lengths.are_shared else 1, len(starts), len(ends)
        _check_chances(math.prod(shape))
        chances = np.zeros(shape)
        for p, outcome in enumerate(outcomes):
            for end, chance in outcome.items():
                chances[:, p, ends[end]] = chance
        return tuple(ends), chances

    def _move(self, state: State, action: Action | None) -> Move:
        if action is None:
            return Move(NONE)
        condition = None if self.component.repeat_saving is None else state.condition
        return Move(position_of(action, self.component), condition)


def _expense(action: Action | None) -> tuple[float, float]:
    """Sorts doing nothing first, and then the actions by cost and time."""
    return (-1.0, 0.0) if action is None else (action.cost, action.time)


@dataclass(frozen=True, eq=False)
class Cycle:
    """All components through one break and the mission after it.

    Joint states and joint starts are numbered with the first component as the highest digit.
    """

    steps: tuple[Step, ...]

    @cached_property
    def state_counts(self) -> tuple[int, ...]:
        return tuple(len(step.states) for step in self.steps)

    @cached_property
    def start_counts(self) -> tuple[int, ...]:
        return tuple(len(step.starts) for step in self.steps)

    @cached_property
    def size(self) -> int:
        """The largest array that has an axis for each component's states or starts."""
        return math.prod(map(max, self.state_counts, self.start_counts))

    @cached_property
    def mission_size(self) -> int:
        """The largest array that has an axis for each component's starts or ends."""
        return math.prod(max(step.chances.shape[1:]) for step in self.steps)


def reachable(
    problem: Problem, missions: int, lengths: MissionLengths, pace: Pace
) -> tuple[list[Chain], list[Cycle]]:
    """Each component's chain, and each mission's cycle, as if the breaks had no limits.

    Once the states stop changing, all later missions share one `Cycle`.
    """
    chains = [Chain(component, lengths) for component in problem.resolved.values()]
    options = zip(chains, problem.open_actions.values(), strict=True)
    cycle = Cycle(
        tuple(chain.step({transitions.present_state(chain.component): own}) for chain, own in options)
    )
    cycles: list[Cycle] = []
    states = chances = 0
    while True:
        pace.advance()
        is_last = len(cycles) + 1 == missions
        size = cycle.size if is_last else max(cycle.size, cycle.mission_size)
        _check_states(size, len(cycles) + 1)
        is_repeat = bool(cycles) and all(step.ends == step.states for step in cycle.steps)
        times = missions - len(cycles) if is_repeat else 1
        states += times * max(cycle.size, size_caps.LEAST_STATES_COUNTED)
        if states > size_caps.MOST_STATES_IN_ALL:
            raise NotExactError(f"the breaks have more than {size_caps.MOST_STATES_IN_ALL:,} states in all")
        chances += sum(step.chances.size for step in cycle.steps)
        _check_chances(chances)
        cycles += [cycle] * times
        if len(cycles) == missions:
            return chains, cycles
        cycle = Cycle(
            tuple(chain.later_step(step.ends) for chain, step in zip(chains, cycle.steps, strict=True))
        )


def own_indices(joint: np.ndarray, counts: tuple[int, ...]) -> list[np.ndarray]:
    """Each component's state or start in these joint ones: `np.unravel_index`, for any number of axes."""
    indices = []
    for count in reversed(counts):
        joint, index = np.divmod(joint, count)
        indices.append(index)
    return indices[::-1]


def _check_states(size: int, mission: int) -> None:
    if size > size_caps.MOST_STATES:
        count = f"{size:,}" if size < 10**12 else f"about 1e{round(math.log10(size))}"
        raise NotExactError(
            f"mission {mission} has {count} states, more than the size cap of {size_caps.MOST_STATES:,}"
        )


def _check_own_states(count: int) -> None:
    if count > size_caps.MOST_OWN_STATES:
        raise NotExactError(f"one component reaches more than {size_caps.MOST_OWN_STATES:,} states")


def _check_chances(count: int) -> None:
    if count > size_caps.MOST_HELD:
        raise NotExactError("the chances between the components' states would not fit in memory")
