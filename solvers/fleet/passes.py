"""Solve a fleet under a linear account: list ever more of each unit's patterns, until no other can win."""

import math

import numpy as np

from ..search import Method, Search
from .listing import Listed, UnitListing
from .pricing import Pricing, Staircase, staircases
from .reduced import choose_patterns
from .stages import Units

_FEW_PATTERNS = 256  # a unit with no more is listed whole at once
WIDTHS = (24, 256, 2048, 16_384, 16_384)  # the last is repeated, since its prices may have been poor
_MOST_VALUES = 20_000_000  # in all the lists together: 160 MB
_PRICE_ROUNDS = 3  # each prices a whole curve of every unit, so few are needed
_SPARE_GAP = 1.05  # a unit's best pattern may not have been seen yet, and then the true gap is wider
_TRIAL_SHARE, _TRIAL_SECONDS = 0.2, 2.0  # for lists that cannot end the search


def solve_linear(search: Search, method: Method, *, is_brief: bool = False) -> bool:
    """Offer plans and prove bounds. Returns whether `method` was given every pattern that could win.

    If so, it had the rest of the time. A brief search ends with the first, narrow lists.
    """
    units = Units.of(search)
    if units is None:
        return False
    if units.is_empty:
        search.prove(math.inf)
        return True
    pricing = Pricing(units)
    widest = widest_list(units)
    if units.most_patterns > _FEW_PATTERNS:
        for _ in range(_PRICE_ROUNDS - 1):
            if search.should_stop():
                return False
            priced_staircases(units, pricing)
            pricing.improve()
        for width in WIDTHS if pricing.is_a_bound and not is_brief else WIDTHS[:1]:
            ahead = priced_staircases(units, pricing)
            if priced_pass(units, pricing, ahead, min(width, widest), method):
                return True
            if search.should_stop():
                return False
            pricing.improve()
        if pricing.is_a_bound or is_brief:
            return False
    return _whole_pass(units, pricing, widest, method)


def widest_list(units: Units) -> int:
    """The most patterns of each unit that the memory allows."""
    own = units.stages[0]
    per_pattern = 2 * math.prod(own[0].up.shape[:2]) + sum(len(stage.components) for stage in own)
    return max(_FEW_PATTERNS, min(WIDTHS[-1], _MOST_VALUES // (len(units.stages) * per_pattern)))


def priced_staircases(units: Units, pricing: Pricing) -> list[list[Staircase]]:
    """Each unit's staircases at the present prices; fewer if time is up. The pricing sees their patterns."""
    found, scenarios = [], len(units.weights)
    for unit, stages in enumerate(units.stages):
        if units.search.out_of_time:
            break
        found.append(staircases(stages, pricing.prices))
        examples = found[-1][0].example
        up = examples[:, :scenarios] @ units.weights
        meets = units.floor.met(up, 1 - up)
        pricing.record(unit, up[meets], examples[meets, scenarios:].T)
    return found


def priced_pass(
    units: Units, pricing: Pricing, ahead: list[list[Staircase]], width: int, method: Method
) -> bool:
    """List up to `width` patterns of each unit, and choose among them. Returns whether that was enough.

    A plan with an unlisted pattern pays at least that unit's `unlisted`, and every other unit's least.
    """
    search, seen = units.search, pricing.least_seen()
    gap = _SPARE_GAP * max(pricing.most_total() - seen.sum(), 0) if np.isfinite(seen).all() else math.inf
    listing, lists = UnitListing(units, pricing, pricing.prices, width), []
    for stages, steps, most in zip(units.stages, ahead, seen + gap, strict=False):
        if (listed := listing.of(stages, steps, most)) is None:
            return False
        lists.append(listed)
    if len(lists) < len(units.stages):
        return False
    total = math.fsum(listed.least for listed in lists)
    search.prove(pricing.least_loss(total))
    if search.finished:
        return True
    unlisted = pricing.least_loss(total + min(listed.unlisted - listed.least for listed in lists))
    for unit, (patterns, _, _) in enumerate(lists):
        pricing.record(unit, units.weights @ patterns.up[-1], patterns.use)
    is_enough = unlisted >= search.cutoff
    seconds = max(_TRIAL_SECONDS, _TRIAL_SHARE * search.remaining) if width > WIDTHS[0] else _TRIAL_SECONDS
    with search.within(math.inf if is_enough else seconds):
        _choose(units, lists, method, unlisted)
    return is_enough or search.finished


def _whole_pass(units: Units, pricing: Pricing, width: int, method: Method) -> bool:
    """Choose among all undominated patterns that meet the floor. False if the width does not hold them."""
    free = 0 * pricing.prices
    listing, lists = UnitListing(units, pricing, free, width), []
    for stages in units.stages:
        listed = listing.of(stages, staircases(stages, free), math.inf)
        if listed is None or listed.unlisted < math.inf:
            return False
        lists.append(listed)
    _choose(units, lists, method, math.inf)
    return True


def _choose(units: Units, lists: list[Listed], method: Method, unlisted: float) -> None:
    if all(listed.patterns.size for listed in lists):
        choose_patterns(units, [listed.patterns for listed in lists], method, unlisted)
    else:
        units.search.prove(unlisted)
