"""Best-first search over regions: narrow each while that pays, then split it or finish it."""

import heapq
import math
from itertools import count
from typing import NamedTuple

from ..frontier.series_bound import Relaxed
from .finishing import finish, log_plans_within
from .narrowing import errors_of, narrowed, split, split_supplies
from .plans import improve_from
from .plant import Plant
from .regions import Region, Relaxation, relax, within_gap

_WORTH_NARROWING = 0.7  # a region is narrowed again while its error shrinks to this share
_SMALL_ERROR = 0.2  # of the gap; splitting on would hardly shorten the list of plans
_FEW_PLANS = 14.0  # the log of a count that is listed faster than the region is split
_FIRST_WIDTH = 2048  # states
_WIDTH_GROWTH = 4  # so that the tries that were too narrow cost a third of the last one
_GAP_GROWTH = 1.5  # the work rises steeply with the gap, so overshooting is dear
_STATE_VALUES = 12_000_000  # about 100 MB for one step's states


class _Open(NamedTuple):
    lower: float
    ticket: int
    region: Region
    last_error: float = math.inf  # before it was last narrowed; infinite after a split
    reach: float = 0.0  # the gap within which to list plans next, if it is not the first try
    width: int = _FIRST_WIDTH


class RegionSearch:
    """The open regions, and those given up, always hold every wanted plan or one that dominates it."""

    def __init__(self, plant: Plant) -> None:
        self._plant, self._search, self._tickets = plant, plant.task.search, count(1)
        self._queue = [_Open(self._search.lower, 0, Region.whole(plant))]
        self._given_up = math.inf
        self._most_width = _STATE_VALUES // (plant.is_lost.size + len(plant.use))

    def run(self, most_steps: float = math.inf) -> None:
        steps, improve_at = 0, 0
        while self._queue and steps < most_steps and not self._search.should_stop():
            entry = heapq.heappop(self._queue)
            relaxation = relax(self._plant, entry.region)
            if relaxation is not None and steps >= improve_at:
                best = self._search.best.loss
                improve_from(self._plant, relaxation.region, relaxation.priced.pick)
                improve_at = 2 * steps + 4
                if self._search.best.loss < best:
                    relaxation = relax(self._plant, relaxation.region)
            relaxation = relaxation and within_gap(relaxation)
            for child in () if relaxation is None else self._step(entry, relaxation):
                if child.lower < self._search.cutoff:
                    heapq.heappush(self._queue, child._replace(ticket=-next(self._tickets)))
            self._plant.task.prove(min(self._given_up, self._queue[0].lower if self._queue else math.inf))
            steps += 1

    def _step(self, entry: _Open, relaxation: Relaxation) -> list[_Open]:
        plant, region, gap = self._plant, relaxation.region, relaxation.gap
        lower = max(entry.lower, relaxation.least_loss(plant, relaxation.priced.bound))
        entry = entry._replace(lower=lower, region=region)
        if lower >= self._search.cutoff:
            return []
        errors = errors_of(plant, relaxation)
        first_gap = Relaxed(relaxation.knapsack, relaxation.priced, float).first_gap()
        reach = min(gap, entry.reach or 2 * first_gap)
        is_tight = errors.total == 0 or (errors.total <= _SMALL_ERROR * reach and not errors.is_unpriced)
        is_small = not entry.reach and log_plans_within(relaxation, gap) < _FEW_PLANS
        if len(region.supplies) == 1 and (is_tight or is_small):
            return self._finish(entry, relaxation, gap if is_small else reach)
        if is_tight:
            children = split_supplies(plant, region)
        elif errors.total < _WORTH_NARROWING * entry.last_error:
            return [entry._replace(region=narrowed(plant, relaxation, errors), last_error=errors.total)]
        else:
            children = split(plant, relaxation, errors)
        return [entry._replace(region=child, last_error=math.inf) for child in children]

    def _finish(self, entry: _Open, relaxation: Relaxation, reach: float) -> list[_Open]:
        best = self._search.best.loss
        lower, is_complete = finish(self._plant, relaxation, reach, entry.width)
        entry = entry._replace(lower=max(entry.lower, lower), reach=reach)
        if is_complete and reach < relaxation.gap:
            return [entry._replace(reach=_GAP_GROWTH * reach)]
        if not is_complete and entry.width < self._most_width:
            return [entry._replace(width=min(_WIDTH_GROWTH * entry.width, self._most_width))]
        if not is_complete and self._search.best.loss < best:
            return [entry]
        self._given_up = min(self._given_up, entry.lower)
        return []
