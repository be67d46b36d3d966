"""Run a method for linear problems on a crewed one, case by case, the least bound first."""

import heapq
import math
import time
from functools import partial
from itertools import count
from typing import NamedTuple

import numpy as np

from selmaint_jax.backend.tolerances import PRUNING_SHARE
from selmaint_jax.evaluator.scheduling.scheduler import WORK
from selmaint_jax.lowering.resources.account import TIME

from ..fleet import engine as fleet
from ..heuristics.local_search import repair
from ..search import Search
from .cases import Case
from .diving import Diver, Method, squeezed
from .refining import Refining

_MOST_EXCLUSIONS = 6  # of single plans, before a structure that is no series is searched without dominance
_SLOW_SECONDS = 0.5  # where a case takes longer, its plan is mended, lest the time end with none
_DIVING_SHARE = 0.2  # of the time so far
# Shares of the time that is left:
_ROUGH_SHARE = 0.1
_DIVE_STEP_SHARE = 0.05
_THOROUGH_SHARE = 0.6
_LAST_CASE_SHARE = 0.85
_SCHEDULING_SHARE = 0.1


class _Open(NamedTuple):
    delays: int  # how often it has run out of time; the others go first
    lower: float
    ticket: int
    case: Case


class _Tree:
    """Open cases, closed ones and the workshop's doubts cover every plan, so their least is a bound."""

    def __init__(self, search: Search, method: Method) -> None:
        self._search, self._method, self._diver = search, method, Diver(search)
        self._cases, self._workshop = self._diver.cases, self._diver.workshop
        self._tickets, self._closed = count(), math.inf
        self._queue = [_Open(0, search.lower, next(self._tickets), root) for root in self._cases.roots()]
        self._lower = math.inf  # of the case at hand
        self._started, self._diving = time.monotonic(), 0.0

    def run(self) -> None:
        search, queue = self._search, self._queue
        while queue:
            delays, self._lower, _, case = heapq.heappop(queue)
            parts, is_late = self._step(case)
            for part in parts:
                lower = max(self._lower, self._cases.least_loss(part))
                heapq.heappush(queue, _Open(delays + is_late, lower, next(self._tickets), part))
            self._closed = self._closed if parts else min(self._closed, self._lower)
            self._raise(math.inf)
            if search.should_stop():
                return
        self._raise(math.inf)
        while not search.should_stop() and self._workshop.retry():
            self._raise(math.inf)

    def _raise(self, lower: float) -> None:
        """Record a bound on the case at hand."""
        self._lower = max(self._lower, lower)
        others = (self._closed, self._workshop.least_in_doubt, *(entry.lower for entry in self._queue))
        self._search.prove(min(self._lower, self._search.cutoff, *others))

    @property
    def _is_closed(self) -> bool:
        """A case's own cutoff lies below the search's by the margins of its rows."""
        search = self._search
        margin = 0.0 if search.best.plan is None else PRUNING_SHARE * search.goal.tolerance(search.best.loss)
        return search.is_closed_by(self._lower) or self._lower + margin >= search.cutoff

    def _step(self, whole: Case) -> tuple[list[Case], bool]:
        """What is left to search of a case, and whether it ran out of time."""
        search, case, before = self._search, self._cases.narrowed(whole), self._search.best.loss
        if case is None:
            self._raise(math.inf)
        if case is None or self._is_closed:
            return [], False
        share = _ROUGH_SHARE if case.is_rough else _THOROUGH_SHARE if self._queue else _LAST_CASE_SHARE
        began = time.monotonic()
        plan, is_late = self._diver.solve(case, self._method, share, self._raise)
        if self._is_closed or search.should_stop():
            return [], False
        if plan is None and (is_late or case.is_rough):
            return [case._replace(is_rough=False)], is_late and not case.is_rough
        if plan is None:  # the method can do no more
            return self._list(case, None)

        has_improved, is_slow = search.best.loss < before, time.monotonic() - began > _SLOW_SECONDS
        if is_slow and not has_improved:
            self._dive_if_due(case, partial(repair, plan=plan))
        if parts := self._refined(case, plan, has_improved):
            return parts, False
        has_improved |= self._workshop.try_plan(
            plan, WORK, time.monotonic() + _SCHEDULING_SHARE * search.remaining
        )
        if not (has_improved or is_slow):
            self._dive_if_due(case, self._method)
        return ([case], is_late) if has_improved or is_late else self._list(case, plan)

    def _refined(self, case: Case, plan: np.ndarray, has_improved: bool) -> list[Case]:
        """The cheapest remedy for a case whose best plan did not close it; none if there is none."""
        goal = self._search.goal
        if has_improved and goal.minimises(TIME):  # without halving, each plan may be only a little shorter
            narrowed = self._cases.narrowed(case)
            return [case] if narrowed is None else Refining(self._cases, narrowed, plan).halved(self._lower)
        refining, is_at_its_loss = Refining(self._cases, case, plan), has_improved and goal.spent is None
        return (
            refining.by_hours()
            or ([] if is_at_its_loss else refining.by_shares())
            or ([case._replace(is_rough=False)] if case.is_rough else refining.by_staffing())
        )

    def _dive_if_due(self, case: Case, method: Method) -> None:
        """The rest of a case may take long, and a good plan shortens it."""
        began = time.monotonic()
        if self._diving <= _DIVING_SHARE * (began - self._started):
            self._diver.dive(
                squeezed(case)._replace(is_rough=self._cases.starts_rough), method, _DIVE_STEP_SHARE
            )
            self._diving += time.monotonic() - began

    def _list(self, case: Case, plan: np.ndarray | None) -> tuple[list[Case], bool]:
        """No row tells the case's best plan from those that fit, so its plans are tried one by one."""
        from .listing import Listing

        search, before, inner = self._search, self._search.best.loss, self._cases.search_of(case)
        inner.deadline = min(search.deadline, time.monotonic() + _THOROUGH_SHARE * search.remaining)
        listing = None if fleet.suits(search) else Listing(inner, search, self._workshop)
        excludes = listing is None or (not listing.is_quick and case.exclusions < _MOST_EXCLUSIONS)
        if excludes and plan is not None:
            self._workshop.set_aside(plan, self._lower)
            return [Refining(self._cases, case, plan).without_the_plan()], False
        if listing is None:
            return [], False
        self._raise(listing.run())
        is_late = inner.out_of_time
        return ([case] if not self._is_closed and (is_late or search.best.loss < before) else []), is_late


def run(search: Search, method: Method) -> None:
    _Tree(search, method).run()
