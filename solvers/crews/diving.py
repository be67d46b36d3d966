"""Find a plan that can be scheduled, by running a method for linear problems on one line of cases."""

import math
import time
from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from selmaint_jax.lowering.resources.account import TIME

from ..search import Search
from .cases import Case, Cases
from .refining import Refining
from .workshop import Workshop

Method: TypeAlias = Callable[[Search], None]

_SQUEEZES = (0.001, 0.004, 0.015, 0.04, 0.1, 0.15, 0.2)  # of the makespan, one after another
_DIVE_ROUNDS = 24  # a safety net; a plan mostly fits within five
_GRACE_SECONDS = 0.5  # a plan found at the deadline is still worth scheduling
_HEURISTIC_SHARE = 0.3  # of the time that is left, for one case of the several that a dive takes


class Diver:
    def __init__(self, search: Search) -> None:
        self._search = search
        self.cases, self.workshop = Cases(search), Workshop(search)
        self.workshop.try_idle()

    def solve(
        self, case: Case, method: Method, share: float, prove: Callable[[float], None]
    ) -> tuple[np.ndarray | None, bool]:
        """The case's best plan if it may be wanted, quickly scheduled, and whether time ran out."""
        search, inner = self._search, self.cases.search_of(case)
        inner.deadline = min(search.deadline, time.monotonic() + share * search.remaining)
        try:
            method(inner)
        finally:  # Ctrl-C keeps the case's plan and bound too
            is_late, plan = inner.out_of_time, inner.best.plan if inner.best.members is None else None
            search.plans_evaluated += inner.plans_evaluated
            search.devices = max(search.devices, inner.devices)
            if plan is not None:
                self.workshop.try_plan(plan, deadline=max(search.deadline, time.monotonic() + _GRACE_SECONDS))
            prove(max(inner.lower, self.cases.least_loss(case)))
        return plan, is_late and not inner.finished

    def dive(self, case: Case, method: Method, share: float) -> float:
        """Follow one line of cases to a plan that fits, in ever less time if need be. Returns a bound."""
        search, bounds, is_whole, squeezes = self._search, [0.0], True, list(_SQUEEZES)
        for turn in range(_DIVE_ROUNDS):
            narrowed, before = self.cases.narrowed(case), search.best.loss
            if narrowed is None:
                return math.inf if is_whole else max(bounds)
            if turn and search.should_stop():
                break
            case = narrowed
            plan, _ = self.solve(case, method, share, bounds.append if is_whole else lambda _: None)
            has_improved = search.best.loss < before
            if plan is None or (has_improved and search.goal.spent is None):
                break
            if has_improved and search.goal.minimises(TIME):
                continue
            refining = Refining(self.cases, case, plan)
            if parts := refining.by_hours() or refining.by_shares():
                case, is_whole = parts[0], is_whole and len(parts) == 1
            elif has_improved or not squeezes:
                break
            else:
                case, is_whole = squeezed(case, squeezes.pop(0)), False
        return max(bounds)


def squeezed(case: Case, share: float = _SQUEEZES[0]) -> Case:
    """With less time than there is, so that its plans are easier to pack."""
    staffing = case.staffing
    longest = staffing.longest * (1 - share)
    return case._replace(
        staffing=staffing._replace(longest=longest, shortest=min(longest, staffing.shortest))
    )


def run(search: Search, method: Method) -> None:
    diver = Diver(search)
    lower = min(
        (diver.dive(root, method, _HEURISTIC_SHARE) for root in diver.cases.roots()), default=math.inf
    )
    search.prove(min(lower, search.cutoff))
