"""The states that each component can reach, break by break. A joint state is one state of each."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from selmaint_jax.analysis.lookahead.exact import size_caps, wear
from selmaint_jax.analysis.lookahead.exact.size_caps import NotExactError, Pace
from selmaint_jax.analysis.lookahead.exact.stand_ins import Move, free_options, worst_start
from selmaint_jax.analysis.lookahead.exact.wear import Lengths, State
from selmaint_jax.analysis.simulation.runs import NONE
from selmaint_jax.model import Action, Component, Problem

CLOSED = -1
"""The move in a slot that pads a state's options."""


@dataclass(frozen=True, eq=False)
class Link:
    """One component through one break and the mission after it.

    Axes: S states at the break, K slots for a state's options, P starts of the mission, Q shared mission
    lengths, and E states at the mission's end.
    """

    states: tuple[State, ...]
    moves: np.ndarray  # [S, K] among the chain's; none leads, then the cheapest
    positions: np.ndarray  # [S, K] in the component's `actions`, or NONE
    leads_to: np.ndarray  # [S, K] among `starts`
    starts: np.ndarray  # [P] among the chain's
    ends: tuple[State, ...]
    chances: np.ndarray  # [Q, P, E]


@dataclass(eq=False)
class Chain:
    """Numbers one component's moves and starts in the order in which the breaks come upon them."""

    component: Component
    lengths: Lengths
    moves: dict[Move, int] = field(default_factory=lambda: {Move(NONE): 0})
    starts: dict[State, int] = field(init=False)

    def __post_init__(self) -> None:
        self.starts = {worst_start(self.component): 0}

    def later_link(self, states: tuple[State, ...]) -> Link:
        options = {c: free_options(self.component, c) for c in {state.condition for state in states}}
        return self.link({state: options[state.condition] for state in states})

    def link(self, options: dict[State, tuple[Action | None, ...]]) -> Link:
        shape = (len(options), max(map(len, options.values())))
        moves, positions, leads_to = np.full(shape, CLOSED), np.full(shape, NONE), np.zeros(shape, int)
        begun: dict[State, int] = {}
        for s, (state, actions) in enumerate(options.items()):
            for k, action in enumerate(sorted(actions, key=_expense)):
                move, start = self._move(state, action), wear.after_break(self.component, state, action)
                moves[s, k], positions[s, k] = self.moves.setdefault(move, len(self.moves)), move.position
                leads_to[s, k] = begun.setdefault(start, len(begun))
        _check_own(len(begun))
        outcomes = [wear.after_mission(self.component, start, self.lengths) for start in begun]
        ends = {end: e for e, end in enumerate(sorted({end for outcome in outcomes for end in outcome}))}
        _check_own(len(ends))
        shared = len(self.lengths.values) if self.lengths.are_shared else 1
        _check_chances(shared * len(begun) * len(ends))
        chances = np.zeros((shared, len(begun), len(ends)))
        for p, outcome in enumerate(outcomes):
            for end, chance in outcome.items():
                chances[:, p, ends[end]] = chance
        starts = np.array([self.starts.setdefault(start, len(self.starts)) for start in begun])
        return Link(tuple(options), moves, positions, leads_to, starts, tuple(ends), chances)

    def _move(self, state: State, action: Action | None) -> Move:
        if action is None:
            return Move(NONE)
        position = next(at for at, own in enumerate(self.component.actions) if own is action)
        return Move(position, None if self.component.repeat_saving is None else state.condition)


def _expense(action: Action | None) -> tuple[float, float]:
    return (-1.0, 0.0) if action is None else (action.cost, action.time)


@dataclass(frozen=True, eq=False)
class Cycle:
    """One break and the mission after it. Joint numbers have the first component as their highest digit."""

    links: tuple[Link, ...]

    @cached_property
    def state_counts(self) -> tuple[int, ...]:
        return tuple(len(link.states) for link in self.links)

    @cached_property
    def start_counts(self) -> tuple[int, ...]:
        return tuple(len(link.starts) for link in self.links)

    @cached_property
    def size(self) -> int:
        """No array over its states, its starts or a mixture of the two is larger."""
        return math.prod(map(max, self.state_counts, self.start_counts))

    @cached_property
    def mission_size(self) -> int:
        """Likewise for its starts and its ends."""
        return math.prod(max(link.chances.shape[1:]) for link in self.links)


def reachable(
    problem: Problem, missions: int, lengths: Lengths, pace: Pace
) -> tuple[list[Chain], list[Cycle]]:
    """Limits are not looked at. Breaks that find the same states share one `Cycle`."""
    chains = [Chain(component, lengths) for component in problem.resolved.values()]
    options = zip(chains, problem.open_actions.values(), strict=True)
    cycle = Cycle(tuple(chain.link({wear.present_state(chain.component): own}) for chain, own in options))
    cycles: list[Cycle] = []
    states = chances = 0
    while True:
        pace.advance()
        is_last = len(cycles) + 1 == missions
        size = cycle.size if is_last else max(cycle.size, cycle.mission_size)
        _check_states(size, len(cycles) + 1)
        is_repeat = bool(cycles) and all(link.ends == link.states for link in cycle.links)
        times = missions - len(cycles) if is_repeat else 1
        states += times * max(cycle.size, size_caps.LEAST_STATES_COUNTED)
        if states > size_caps.MOST_STATES_IN_ALL:
            raise NotExactError(f"the breaks have more than {size_caps.MOST_STATES_IN_ALL:,} states in all")
        _check_chances(chances := chances + sum(link.chances.size for link in cycle.links))
        cycles += [cycle] * times
        if len(cycles) == missions:
            return chains, cycles
        cycle = Cycle(tuple(_later_links(chains, cycle)))


def _later_links(chains: list[Chain], cycle: Cycle) -> Iterable[Link]:
    return (chain.later_link(link.ends) for chain, link in zip(chains, cycle.links, strict=True))


def _check_states(size: int, mission: int) -> None:
    if size > size_caps.MOST_STATES:
        count = f"{size:,}" if size < 10**12 else f"about 1e{round(math.log10(size))}"
        raise NotExactError(
            f"mission {mission} has {count} states, more than the size cap of {size_caps.MOST_STATES:,}"
        )


def _check_own(count: int) -> None:
    if count > size_caps.MOST_OWN_STATES:
        raise NotExactError(f"one component reaches more than {size_caps.MOST_OWN_STATES:,} states")


def _check_chances(count: int) -> None:
    if count > size_caps.MOST_HELD:
        raise NotExactError("the chances between the components' states would not fit in memory")
