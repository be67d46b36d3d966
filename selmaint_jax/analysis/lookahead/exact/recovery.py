"""The one-break policy in stranded states: those in which no plan makes the system work.

All plans tie there, and `simulate` has a heuristic pick the repairs. To give the same loss, this runs that
heuristic on one state at a time.
"""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from selmaint_jax.analysis.lookahead.exact.process import CERTAIN_ODDS, Process
from selmaint_jax.analysis.lookahead.exact.state_space import own_indices
from selmaint_jax.analysis.simulation.one_break import decide, only_wants_reliability
from selmaint_jax.analysis.simulation.runs import RunStates
from selmaint_jax.analysis.variants import with_free_choice
from selmaint_jax.model import Problem
from selmaint_jax.solvers.solve import AUTO_SECONDS

_MOST_SOLVES = 500  # over all breaks; the likeliest states come first
_SHARING_BREAKS = 3  # a break may use a third of the solves that are left, and the last two more
_NEGLIGIBLE = 1e-15  # a chance that no digit of a loss shows


@dataclass
class Recovery:
    """Puts `simulate`'s repairs into the one-break policy's tables."""

    process: Process
    fallback: list[np.ndarray]  # each break's table, for stranded states that are too rare to be solved
    seed: int
    unsolved: float = 0.0  # the expected number of breaks that find such a state
    _repairs: dict[bytes, np.ndarray | None] = field(default_factory=dict)

    @cached_property
    def _problem(self) -> Problem:
        return with_free_choice(self.process.problem)

    def amended(self, number: int, codes: np.ndarray, chances: np.ndarray) -> np.ndarray:
        """The table `codes` of break `number`, counted from 0, whose joint states have these chances."""
        planner = self.process.breaks[number]
        _, rank, meets_floors = self.process.mission_scores(planner.cycle)
        starts, _ = planner.decode(codes)
        is_down = (rank[starts] >= CERTAIN_ODDS) & (chances > 0)
        is_infeasible = ~meets_floors[starts]
        stranded = np.flatnonzero(is_down & (is_infeasible | only_wants_reliability(self._problem)))
        if not len(stranded):
            return codes
        amended = codes.copy()
        amended[stranded] = self.fallback[number][stranded]

        _, group_of = np.unique(self._group_keys(number, stranded), return_inverse=True)
        group_chances = np.bincount(group_of, chances[stranded])
        by_group = stranded[np.argsort(group_of, kind="stable")]
        bounds = np.r_[0, np.cumsum(np.bincount(group_of))]
        sharing = min(len(self.process.breaks) - number, _SHARING_BREAKS)
        most_solves = len(self._repairs) + (_MOST_SOLVES - len(self._repairs)) // sharing
        is_unsolved = group_chances > _NEGLIGIBLE
        # More groups than solves are tried, since an earlier break may have solved some.
        for group in np.argsort(-group_chances)[: min(is_unsolved.sum(), 2 * _MOST_SOLVES)].tolist():
            members = by_group[bounds[group] : bounds[group + 1]]
            states = [int(index) for index in own_indices(members[0], planner.cycle.state_counts)]
            run = self._as_run(number, states)
            key = b"".join(array.tobytes() for array in run)
            if key not in self._repairs:
                if len(self._repairs) >= most_solves:
                    continue
                self._repairs[key] = self._solve(run, is_infeasible[members[0]])
            # A slot depends on a component's condition alone, so one code serves all its ages.
            actions = self._repairs[key]
            amended[members] = codes[members] if actions is None else planner.code_of(states, actions)
            is_unsolved[group] = False
        self.unsolved += float(group_chances[is_unsolved].sum())
        return amended

    def _group_keys(self, number: int, states: np.ndarray) -> np.ndarray:
        """Equal for joint states that get the same repairs. Ages play no part, except in a fleet."""
        if self._problem.fleet is not None:
            return states
        cycle, keys = self.process.breaks[number].cycle, np.zeros_like(states)
        for step, own in zip(cycle.steps, own_indices(states, cycle.state_counts), strict=True):
            conditions = [state.condition for state in step.states]
            first_alike = np.array([conditions.index(condition) for condition in conditions])
            keys = keys * len(conditions) + first_alike[own]
        return keys

    def _as_run(self, number: int, states: list[int]) -> RunStates:
        """One run in these states [n]. Outside a fleet it keeps today's ages, as `simulate` does."""
        steps = self.process.breaks[number].cycle.steps
        found = [step.states[state] for step, state in zip(steps, states, strict=True)]
        run = RunStates(*(np.array([[getattr(one, name) for one in found]]) for name in RunStates._fields))
        if self._problem.fleet is not None:
            return run
        return RunStates.of(self._problem, 1)._replace(condition=run.condition)

    def _solve(self, run: RunStates, is_infeasible: bool) -> np.ndarray | None:
        """The action positions [n] of `simulate`'s repairs, or None if it does not find the run stranded."""
        self.process.pace.advance()
        found = decide(run.problem_of(self._problem, 0), "auto", AUTO_SECONDS, self.seed)
        return found.actions[0] if found.outcome[0, 0] == 0 and found.infeasible[0] == is_infeasible else None
