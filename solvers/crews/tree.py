"""Run a method for linear problems on a crewed one, case by case, the least bound first."""

import heapq
import math
import time
from collections.abc import Sequence
from functools import partial
from itertools import count
from typing import NamedTuple

import numpy as np

from selmaint_jax.backend.tolerances import PRUNING_SHARE
from selmaint_jax.evaluator.scheduling.scheduler import WORK
from selmaint_jax.lowering.resources.account import TIME

from ..fleet import engine as fleet
from ..heuristics.local_search import repair
from ..search import Method, Search
from .cases import CrewCase
from .diving import Diver, squeezed
from .refining import Refining

_MOST_EXCLUSIONS = 6  # of single plans, before a structure that is no series is searched without dominance
_SLOW_SECONDS = 0.5  # where a case takes longer, its plan is mended, lest the time end with none
_DIVING_SHARE = 0.2  # of the time so far, at most, goes to dives
# Shares of the time that is left:
_ROUGH_SHARE = 0.1  # for a rough case
_DIVE_STEP_SHARE = 0.05  # for each case of a dive
_THOROUGH_SHARE = 0.6  # for a case that is solved to the end, or listed
_LAST_CASE_SHARE = 0.85  # the same where no other case is open
_SCHEDULING_SHARE = 0.1  # for a plan that a quick try did not settle


class _Open(NamedTuple):
    timeouts: int  # how often it has run out of time; the others go first
    lower: float
    ticket: int
    case: CrewCase


class _Remainder(NamedTuple):
    """What is left to search of a case. Without parts, it is closed at the bound that it has reached."""

    parts: Sequence[CrewCase] = ()
    timed_out: bool = False


class _Tree:
    """Open cases, closed ones and the plans in doubt cover every plan, so their least bound holds for all."""

    def __init__(self, search: Search, method: Method) -> None:
        self._search, self._method, self._diver = search, method, Diver(search)
        self._cases, self._scheduler = self._diver.cases, self._diver.scheduler
        self._tickets = count()
        self._closed = math.inf  # the least bound of a case that is searched no further
        self._queue = [_Open(0, search.lower, next(self._tickets), root) for root in self._cases.roots()]
        self._lower = math.inf  # of the case at hand
        self._started, self._diving_seconds = time.monotonic(), 0.0

    def run(self) -> None:
        search, queue = self._search, self._queue
        while queue:
            timeouts, self._lower, _, case = heapq.heappop(queue)
            parts, timed_out = self._step(case)
            for part in parts:
                lower = max(self._lower, self._cases.least_loss(part))
                heapq.heappush(queue, _Open(timeouts + timed_out, lower, next(self._tickets), part))
            if not parts:
                self._closed = min(self._closed, self._lower)
            self._record_bound(math.inf)  # no case is at hand any more
            if search.should_stop():
                return
        self._record_bound(math.inf)
        while not search.should_stop() and self._scheduler.retry():
            self._record_bound(math.inf)

    def _record_bound(self, lower: float) -> None:
        """Raise the bound of the case at hand, and with it the search's."""
        self._lower = max(self._lower, lower)
        others = (self._closed, self._scheduler.least_in_doubt, *(entry.lower for entry in self._queue))
        self._search.prove(min(self._lower, self._search.cutoff, *others))

    @property
    def _is_closed(self) -> bool:
        """Whether the case at hand needs no more searching.

        A case's own cutoff lies below the search's by the margins of its rows.
        """
        search = self._search
        margin = 0.0 if search.best.plan is None else PRUNING_SHARE * search.goal.tolerance(search.best.loss)
        return search.is_closed_by(self._lower) or self._lower + margin >= search.cutoff

    def _step(self, whole: CrewCase) -> _Remainder:
        """Solve a case. If that does not close it, refine it, schedule its plan harder, or list its plans."""
        search, case, loss_before = self._search, self._cases.narrowed(whole), self._search.best.loss
        if case is None:
            self._record_bound(math.inf)
        if case is None or self._is_closed:
            return _Remainder()
        share = _ROUGH_SHARE if case.is_rough else _THOROUGH_SHARE if self._queue else _LAST_CASE_SHARE
        began = time.monotonic()
        plan, timed_out = self._diver.solve(case, self._method, share, self._record_bound)
        if self._is_closed or search.should_stop():
            return _Remainder()
        if plan is None and (timed_out or case.is_rough):
            return _Remainder([case._replace(is_rough=False)], timed_out and not case.is_rough)
        if plan is None:  # the method can do no more
            return self._list(case, None)

        has_improved, is_slow = search.best.loss < loss_before, time.monotonic() - began > _SLOW_SECONDS
        if is_slow and not has_improved:
            self._dive_if_due(case, partial(repair, plan=plan))
        if parts := self._refined(case, plan, has_improved):
            return _Remainder(parts)
        has_improved |= self._scheduler.try_plan(
            plan, WORK, time.monotonic() + _SCHEDULING_SHARE * search.remaining
        )
        if not (has_improved or is_slow):
            self._dive_if_due(case, self._method)
        return _Remainder([case], timed_out) if has_improved or timed_out else self._list(case, plan)

    def _refined(self, case: CrewCase, plan: np.ndarray, has_improved: bool) -> list[CrewCase]:
        """The cheapest remedy for a case whose best plan did not close it; none if there is none."""
        goal = self._search.goal
        if has_improved and goal.minimises(TIME):  # without halving, each plan may be only a little shorter
            narrowed = self._cases.narrowed(case)
            return [case] if narrowed is None else Refining(self._cases, narrowed, plan).halved(self._lower)
        refining = Refining(self._cases, case, plan)
        is_scheduled_as_charged = has_improved and goal.spent is None
        return (
            refining.by_hours()
            or ([] if is_scheduled_as_charged else refining.by_shares())
            or ([case._replace(is_rough=False)] if case.is_rough else refining.by_staffing())
        )

    def _dive_if_due(self, case: CrewCase, method: Method) -> None:
        """Seek a good plan, unless dives have had their share of the time. One shortens the other cases."""
        began = time.monotonic()
        if self._diving_seconds <= _DIVING_SHARE * (began - self._started):
            self._diver.dive(
                squeezed(case)._replace(is_rough=self._cases.starts_rough), method, _DIVE_STEP_SHARE
            )
            self._diving_seconds += time.monotonic() - began

    def _list(self, case: CrewCase, plan: np.ndarray | None) -> _Remainder:
        """Try a case's plans one by one, since no row tells its best plan from those that fit."""
        from .listing import PlanListing

        search, loss_before = self._search, self._search.best.loss
        inner = self._cases.search_of(case, _THOROUGH_SHARE)
        listing = None if fleet.suits(search) else PlanListing(inner, search, self._scheduler)
        excludes = listing is None or (not listing.is_quick and case.exclusions < _MOST_EXCLUSIONS)
        if excludes and plan is not None:
            self._scheduler.set_aside(plan, self._lower)
            return _Remainder([Refining(self._cases, case, plan).without_the_plan()])
        if listing is None:
            return _Remainder()
        self._record_bound(listing.run())
        timed_out = inner.out_of_time
        is_unfinished = not self._is_closed and (timed_out or search.best.loss < loss_before)
        return _Remainder([case] if is_unfinished else [], timed_out)


def run(search: Search, method: Method) -> None:
    _Tree(search, method).run()
