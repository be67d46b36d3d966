"""Find a plan that can be scheduled, by running a method for linear problems on one line of cases."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from selmaint_jax.lowering.resources.account import TIME

from ..search import Method, Search
from .cases import CrewCase, CrewCases
from .plan_scheduler import PlanScheduler
from .refining import Refining

_SQUEEZES = (0.001, 0.004, 0.015, 0.04, 0.1, 0.15, 0.2)  # of the makespan, one after another
_DIVE_ROUNDS = 24  # a safety net; a plan mostly fits within five
_GRACE_SECONDS = 0.5  # a plan found at the deadline is still worth scheduling
# Shares of the time that is left, for one case of a heuristic's dive:
_HEURISTIC_SHARE = 0.3  # a dive takes several cases
_RETRY_SHARE = 1.0  # where the dive would end only because the smaller share ran out


class Solved(NamedTuple):
    plan: np.ndarray | None  # the case's best, if it may beat the incumbent
    timed_out: bool


class Diver:
    """Solves the cases of one search, and has their plans scheduled."""

    def __init__(self, search: Search) -> None:
        self._search = search
        self.cases, self.scheduler = CrewCases(search), PlanScheduler(search)
        self.scheduler.try_idle()

    def solve(
        self, case: CrewCase, method: Method, time_share: float, record_bound: Callable[[float], None]
    ) -> Solved:
        """Run the method on a case, and give its best plan a quick try with the scheduler."""
        search, inner = self._search, self.cases.search_of(case, time_share)
        try:
            method(inner)
        finally:  # Ctrl-C keeps the case's plan and bound too
            solved = Solved(inner.own_plan, inner.out_of_time and not inner.finished)
            search.plans_evaluated += inner.plans_evaluated
            search.devices = max(search.devices, inner.devices)
            if solved.plan is not None:
                self.scheduler.try_plan(solved.plan, deadline=search.deadline_with_grace(_GRACE_SECONDS))
            record_bound(max(inner.lower, self.cases.least_loss(case)))
        return solved

    def dive(self, case: CrewCase, method: Method, time_share: float, retry_share: float = 0.0) -> float:
        """Follow one line of cases to a plan that fits, and return a bound on the first case.

        Where no row shuts out a plan that does not fit, the makespan is squeezed. If the last case runs out
        of its `time_share`, the dive goes on with the `retry_share`, if that is larger.
        """
        search, bounds, squeezes = self._search, [0.0], list(_SQUEEZES)
        covers_all = True  # of the first case, so that a bound holds for that too
        for turn in range(_DIVE_ROUNDS):
            narrowed, loss_before = self.cases.narrowed(case), search.best.loss
            if narrowed is None:
                return math.inf if covers_all else max(bounds)
            if turn and search.should_stop():
                break
            case = narrowed
            plan, timed_out = self.solve(
                case, method, time_share, bounds.append if covers_all else lambda _: None
            )
            has_improved = search.best.loss < loss_before
            if plan is None or (has_improved and search.goal.spent is None):
                if not (timed_out and time_share < retry_share):
                    break
                time_share = retry_share
                continue
            if has_improved and search.goal.minimises(TIME):
                continue
            refining = Refining(self.cases, case, plan)
            if parts := refining.by_hours() or refining.by_shares():
                case, covers_all = parts[0], covers_all and len(parts) == 1
            elif has_improved or not squeezes:
                break
            else:
                case, covers_all = squeezed(case, squeezes.pop(0)), False
        return max(bounds)


def squeezed(case: CrewCase, share: float = _SQUEEZES[0]) -> CrewCase:
    """The case with a share less time than there is, so that its plans are easier to pack."""
    staffing = case.staffing
    longest = staffing.longest * (1 - share)
    return case._replace(
        staffing=staffing._replace(longest=longest, shortest=min(longest, staffing.shortest))
    )


def run(search: Search, method: Method) -> None:
    """Dive once from each root case."""
    diver = Diver(search)
    bounds = [diver.dive(root, method, _HEURISTIC_SHARE, _RETRY_SHARE) for root in diver.cases.roots()]
    search.prove(min([search.cutoff, *bounds]))
