"""A method as the rule by which every break of a simulation is planned."""

from dataclasses import dataclass, field

import numpy as np

from selmaint_jax.analysis.simulation.listed_plans import Listing, choose, list_plans, widest_choice
from selmaint_jax.analysis.simulation.one_break import decide, only_wants_reliability
from selmaint_jax.analysis.simulation.runs import Decisions, RunStates, distinct_rows
from selmaint_jax.evaluator.prepared import prepare
from selmaint_jax.model import Problem

LARGEST_BATCH = 256
"""Runs whose tables are held at once. `simulate` seeds each batch, so this changes what a seed gives."""
_LISTING_METHODS = ("auto", "exhaustive")
_MOST_CACHED_BYTES = 256 << 20  # the listings and decisions of a long simulation would fill the memory
_BYTES_PER_ENTRY = 1000  # the objects around its arrays


@dataclass
class OneBreakPolicy:
    """Plans each break by itself, in a problem with no required or pinned work.

    Its caches save time, and never change a decision.
    """

    problem: Problem
    method: str
    time_limit: float
    seed: int
    batch: int = 1  # calls with at most so many runs share one compilation
    _listings: dict[bytes, Listing | None] = field(default_factory=dict)
    _solved: dict[bytes, Decisions] = field(default_factory=dict)
    _cached_bytes: int = 0

    def __call__(self, states: RunStates, missions_left: int) -> Decisions:
        first, inverse = distinct_rows(*states)
        size = min(LARGEST_BATCH, max(self.batch, len(inverse)))
        batches = (states.take(first[start : start + size]) for start in range(0, len(first), size))
        return Decisions.joined(self._plan(distinct, size) for distinct in batches).take(inverse)

    def _plan(self, distinct: RunStates, batch: int) -> Decisions:
        """Runs whose plans can be listed are planned together, and each of the others is solved."""
        runs = range(len(distinct.age))
        listings = {run: found for run in runs if (found := self._listing(distinct, run))}
        others = [run for run in runs if run not in listings]
        parts = [self._solve(distinct, run) for run in others]
        if listings:
            listed = distinct.take(np.array(list(listings)))
            decisions, close_calls = choose(self.problem, listed, list(listings.values()), batch)
            decisions = self._with_recovery(listed, decisions)
            for run in np.flatnonzero(close_calls).tolist():
                self._solve_anew(listed, run, decisions)
            parts.append(decisions)
        return Decisions.joined(parts).take(np.argsort([*others, *listings]))

    def _with_recovery(self, states: RunStates, decisions: Decisions) -> Decisions:
        """Where no plan makes the system work, ages play no part: decide once per pattern of failures."""
        sure_to_fail = (decisions.outcome[:, 0] == 0) & (
            decisions.infeasible | only_wants_reliability(self.problem)
        )
        if self.problem.fleet is not None:  # ages do count for the units that are ready
            for run in np.flatnonzero(sure_to_fail).tolist():
                self._solve_anew(states, run, decisions)
        elif sure_to_fail.any():
            patterns = RunStates.of(self.problem, len(sure_to_fail))._replace(condition=states.condition)
            for run in np.flatnonzero(sure_to_fail).tolist():
                recovery = self._solve(patterns, run)
                if recovery.outcome[0, 0] == 0 and recovery.infeasible[0] == decisions.infeasible[run]:
                    decisions.actions[run], decisions.outcome[run] = recovery.actions[0], recovery.outcome[0]
        return decisions

    def _listing(self, states: RunStates, run: int) -> Listing | None:
        if self.method not in _LISTING_METHODS:
            return None
        key = states.condition[run].tobytes()
        if key not in self._listings:
            found = list_plans(
                states.problem_of(self.problem, run), prepare(self.problem), widest_choice(self.problem)
            )
            self._make_room(len(key) + (found.plans.nbytes + found.spending.nbytes if found else 0))
            self._listings[key] = found
        return self._listings[key]

    def _solve(self, states: RunStates, run: int) -> Decisions:
        key = b"".join(array[run].tobytes() for array in states)
        if key not in self._solved:
            self._make_room(2 * len(key))
            self._solved[key] = decide(
                states.problem_of(self.problem, run), self.method, self.time_limit, self.seed
            )
        return self._solved[key]

    def _solve_anew(self, states: RunStates, run: int, decisions: Decisions) -> None:
        """Replace one run's decision by that of solving its problem."""
        for array, judged in zip(decisions, self._solve(states, run), strict=True):
            array[run] = judged[0]

    def _make_room(self, size: int) -> None:
        """Count a new entry of `size` bytes, and first empty the caches if they are full."""
        if self._cached_bytes > _MOST_CACHED_BYTES:
            self._listings, self._solved, self._cached_bytes = {}, {}, 0
        self._cached_bytes += size + _BYTES_PER_ENTRY
