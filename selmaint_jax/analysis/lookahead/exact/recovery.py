"""The one-break policy in states where no plan makes the system work.

All plans tie there, and `simulate` has a heuristic pick the repairs. That is asked state by state.
"""

from dataclasses import dataclass, field

import numpy as np

from selmaint_jax.analysis.lookahead.exact.process import CERTAIN_ODDS, Process, digits
from selmaint_jax.analysis.simulation.one_break import decide, only_wants_reliability
from selmaint_jax.analysis.simulation.runs import RunStates
from selmaint_jax.analysis.variants import with_free_choice
from selmaint_jax.solvers.solve import AUTO_SECONDS

_MOST_ASKED = 500  # each takes a solve; the likeliest come first
_NEGLIGIBLE = 1e-15  # a chance that no digit of a loss shows


@dataclass
class Recovery:
    """States that are not asked about take the plan of `stand_by`, which ties too."""

    process: Process
    stand_by: list[np.ndarray]
    seed: int
    unasked: float = 0.0  # the expected number of breaks that find such a state
    _answers: dict[bytes, np.ndarray | None] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self._problem = with_free_choice(self.process.problem)

    def amended(self, number: int, codes: np.ndarray, chances: np.ndarray) -> np.ndarray:
        """The table of break `number`, counted from 0, whose states have these chances."""
        chooser = self.process.breaks[number]
        _, rank, meets_floors = self.process.prospects(chooser.cycle)
        starts = chooser.follow(codes)[0]
        is_down = (rank[starts] >= CERTAIN_ODDS) & (chances > 0)
        stranded = np.flatnonzero(is_down & (~meets_floors[starts] | only_wants_reliability(self._problem)))
        if not len(stranded):
            return codes
        amended = codes.copy()
        amended[stranded] = self.stand_by[number][stranded]
        _, first, kind = np.unique(self._kinds(number, stranded), return_index=True, return_inverse=True)
        weights, members = np.bincount(kind, chances[stranded]), np.argsort(kind, kind="stable")
        edges = np.r_[0, np.cumsum(np.bincount(kind))]
        breaks_left = len(self.process.breaks) - number
        most = len(self._answers) + (_MOST_ASKED - len(self._answers)) // min(breaks_left, 3)
        is_left = weights > _NEGLIGIBLE
        for k in np.argsort(-weights)[: min(is_left.sum(), 2 * _MOST_ASKED)].tolist():
            state = stranded[first[k]]
            own = [int(digit) for digit in digits(state, chooser.cycle.state_counts)]
            run = self._run(number, own)
            if (key := b"".join(array.tobytes() for array in run)) not in self._answers:
                if len(self._answers) >= most:
                    continue
                self._answers[key] = self._ask(run, not meets_floors[starts[state]])
            alike, actions, is_left[k] = stranded[members[edges[k] : edges[k + 1]]], self._answers[key], False
            # A slot depends on a component's condition alone, so one code serves all its ages.
            amended[alike] = codes[alike] if actions is None else chooser.code_of(own, actions)
        self.unasked += float(weights[is_left].sum())
        return amended

    def _kinds(self, number: int, states: np.ndarray) -> np.ndarray:
        """Equal for joint states that get the same repairs. Ages play no part, except in a fleet."""
        if self._problem.fleet is not None:
            return states
        cycle, kinds = self.process.breaks[number].cycle, np.zeros_like(states)
        for link, own in zip(cycle.links, digits(states, cycle.state_counts), strict=True):
            conditions = [state.condition for state in link.states]
            kinds = kinds * len(conditions) + np.array(list(map(conditions.index, conditions)))[own]
        return kinds

    def _run(self, number: int, own: list[int]) -> RunStates:
        links = self.process.breaks[number].cycle.links
        states = [link.states[s][:3] for link, s in zip(links, own, strict=True)]
        run = RunStates(*(np.array([column]) for column in zip(*states, strict=True)))
        if self._problem.fleet is not None:
            return run
        return RunStates.of(self._problem, 1)._replace(condition=run.condition)

    def _ask(self, run: RunStates, is_infeasible: bool) -> np.ndarray | None:
        self.process.pace.advance()
        found = decide(run.problem_of(self._problem, 0), "auto", AUTO_SECONDS, self.seed)
        return found.actions[0] if found.outcome[0, 0] == 0 and found.infeasible[0] == is_infeasible else None
