"""Best-first search over regions: narrow each while that pays, then split it or finish it."""

import heapq
import math
from itertools import count
from typing import NamedTuple

from selmaint_jax.backend.tolerances import FORMULA_MARGIN

from .costs import split_costs
from .errors import errors_of
from .finishing import finish, log_plans_within
from .narrowing import narrowed, within_gap
from .plans import improve_from, most_reliable_pick
from .plant import Plant
from .region import Region, RegionBound, relax
from .splitting import split, split_at_large_jump, split_supplies

ROOT_STEPS = 40
"""Regions, for a bound at a small and fixed effort. It gains most in these."""
_WORTH_NARROWING = 0.7  # a region is narrowed again while its error shrinks to this share
_QUICK_NARROWING = 40_000  # risks of patterns; with more, a split by cost gains as much far sooner
_SMALL_ERROR = 0.2  # of the gap; splitting on would hardly shorten the list of plans
_FEW_PLANS = 14.0  # the log of a count that is listed faster than the region is split
_FIRST_WIDTH = 2048  # states
_WIDTH_GROWTH = 4  # so that the tries that were too narrow cost a third of the last one
_GAP_GROWTH = 1.5  # the work rises steeply with the gap, so overshooting is dear
_STATE_VALUES = 6_000_000  # about 50 MB for one step's states, and a few times that for their candidates
_FIRST_REACH = 2.0  # times the gap that puts a handful of patterns in doubt
_IMPROVE_AFTER = 4  # steps, and then at ever longer intervals, since a good plan is mostly found at once


class _Open(NamedTuple):
    lower: float
    ticket: int  # of equal bounds, the newest goes first
    region: Region
    width: int  # for listing its plans
    reach: float = 0.0  # the gap within which to list them next; 0 until the first try
    last_error: float = math.inf  # before it was last narrowed; infinite after a split


class RegionSearch:
    """The open regions, and those given up, always hold every wanted plan or one that dominates it."""

    def __init__(self, plant: Plant) -> None:
        self._plant, self._search, self._tickets = plant, plant.task.search, count(1)
        self._most_width = _STATE_VALUES // (plant.is_lost.size + len(plant.use))
        self._queue = [_Open(self._search.lower, 0, Region.whole(plant), min(_FIRST_WIDTH, self._most_width))]
        self._given_up = math.inf

    def run(self, most_steps: float = math.inf) -> None:
        """Ends with a proof, at the time limit, after so many steps, or when the states would not fit."""
        plant, search, steps, improve_at = self._plant, self._search, 0, 0
        while self._queue and steps < most_steps and not search.should_stop():
            entry = heapq.heappop(self._queue)
            relaxation = relax(plant, entry.region)
            if relaxation is not None and steps >= improve_at:
                best, improve_at = search.best.loss, 2 * steps + _IMPROVE_AFTER
                region = relaxation.region
                if plant.task.goal.is_total_cost and not steps:
                    improve_from(plant, region, most_reliable_pick(plant, region), is_brief=True)
                else:
                    improve_from(plant, region, relaxation.priced.pick)
                relaxation = relax(plant, relaxation.region) if search.best.loss < best else relaxation
            relaxation = None if relaxation is None else within_gap(plant, relaxation)
            for child in () if relaxation is None else self._step(entry, relaxation):
                if child.lower < search.cutoff:
                    heapq.heappush(self._queue, child._replace(ticket=-next(self._tickets)))
            plant.task.prove(min(self._given_up, self._queue[0].lower if self._queue else math.inf))
            steps += 1

    def _step(self, entry: _Open, relaxation: RegionBound) -> list[_Open]:
        """What is left open of the region after one piece of work on it."""
        plant, region, gap = self._plant, relaxation.region, relaxation.gap
        lower = max(entry.lower, relaxation.risk_rows.least_loss(relaxation.priced.bound))
        entry = entry._replace(lower=lower, region=region)
        if lower >= self._search.cutoff:
            return []
        errors = errors_of(plant, relaxation)
        reach = min(gap, entry.reach or _FIRST_REACH * relaxation.priced.first_gap())
        small_error = max(_SMALL_ERROR * reach, FORMULA_MARGIN * abs(relaxation.priced.bound))
        is_tight = errors.total <= small_error and not errors.is_unpriced
        if len(region.supplies) == 1:
            if not entry.reach and log_plans_within(relaxation, gap) < _FEW_PLANS:
                return self._finish(entry, relaxation, gap)
            if is_tight:
                return self._finish(entry, relaxation, reach)
        children = (
            split_supplies(plant, region) if is_tight else split_at_large_jump(plant, relaxation, errors)
        )
        is_worth_narrowing = errors.total < _WORTH_NARROWING * entry.last_error
        is_quick = is_worth_narrowing and relaxation.risks.size <= _QUICK_NARROWING
        if not (children or is_quick or errors.is_unpriced) and errors.chords.sum() > errors.weights.sum():
            children = split_costs(plant, relaxation)
        if not children and is_worth_narrowing:
            return [entry._replace(region=narrowed(relaxation, errors), last_error=errors.total)]
        children = children or split(plant, relaxation, errors)
        return [entry._replace(region=child, last_error=math.inf) for child in children]

    def _finish(self, entry: _Open, relaxation: RegionBound, reach: float) -> list[_Open]:
        """List the region's plans within `reach` of its bound. If it stays open, the next try is wider."""
        best = self._search.best.loss
        if relaxation.priced.bound + reach > relaxation.knapsack.most_possible():
            reach = relaxation.gap  # it holds every plan, and with no cutoff it would grow for ever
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
