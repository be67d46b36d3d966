"""The most reliable fleet with units to spare: prices on the units' burdens, and ever narrower ranges.

A plan that beats the cutoff has a small total burden, which holds each unit's chance of failure to a range.
Narrower ranges tighten the bound of `vote_bound.py`, and so allow a still smaller total.
"""

import math

import numpy as np

from selmaint_jax.backend.tolerances import EPSILON, FORMULA_MARGIN, LEAST_CHANCE, LOOSE_MARGIN

from ..search import Method, Search
from .listing import UnitListing
from .passes import WIDTHS, priced_pass, priced_staircases, widest_list
from .pricing import Pricing, Staircase
from .stages import Units
from .vote_bound import VoteBound, burden, chance_of, tilt_for

_MOST_VALUES = 10_000_000  # in the bound's table of units by units by spares: 80 MB
_PRICE_ROUNDS = 3  # ranges narrow only under prices that are nearly the best
_WORTH_ANOTHER_ROUND = 0.9  # the share of the gap that a round of narrowing leaves
_PROMISING = 0.7  # a bound under this share of the cutoff leaves the lists too long to help
_ROUGHLY = 1e-6  # the precision of the largest total burden; only the lists grow by it


def suits(search: Search) -> bool:
    """Whether the goal is the reliability of a fleet with spare units, in one scenario, and not too large."""
    prepared, fleet = search.prepared, search.prepared.fleet
    return (
        fleet is not None
        and 0 < fleet.size**2 * (fleet.size - fleet.need) <= _MOST_VALUES
        and search.goal.maximises(len(prepared.demands) - 1)
        and len(prepared.tables.leaves.weights) == 1
    )


def solve_vote(search: Search, guide: np.ndarray, method: Method) -> None:
    """Offer plans and prove bounds, under a linear account.

    `guide` [units] is each unit's chance of failure in a good plan.
    """
    if (units := Units.of(search)) is None or units.is_empty:
        return
    pricing = _VotePricing(units, guide)
    for _ in range(_PRICE_ROUNDS):
        priced_staircases(units, pricing)
        pricing.improve()
    for width in WIDTHS[1:]:
        ahead = priced_staircases(units, pricing)
        if search.should_stop():
            return
        pricing.narrow(ahead)
        if search.lower < _PROMISING * search.cutoff:
            return
        if priced_pass(units, pricing, ahead, min(width, widest_list(units)), method):
            return
        pricing.improve()


class _VotePricing(Pricing):
    """A unit's penalty is its burden, and its chance of failure is held to a range."""

    def __init__(self, units: Units, guide: np.ndarray) -> None:
        super().__init__(units)
        fleet = units.search.prepared.fleet
        assert fleet is not None
        self._spares = fleet.size - fleet.need
        self._tilt, self.is_a_bound = tilt_for(guide, self._spares), True
        self._failure_price = float(burden(1.0, self._tilt))
        self._low, self._high = np.zeros(fleet.size), np.ones(fleet.size)
        self._outside = math.inf  # no plan with a unit outside its range has a smaller loss
        self._rebuild_bound()

    def penalty(self, up: np.ndarray) -> np.ndarray:
        return burden(np.maximum(1 - up * (1 + FORMULA_MARGIN), 0), self._tilt)

    def least_loss(self, total: float) -> float:
        spare = total - self._priced_rooms(total) if total < math.inf else total
        return math.inf if spare > self._most_possible() else min(self._outside, self._risk(spare))

    def most_total(self) -> float:
        """No plan that beats the cutoff has a larger sum of priced losses."""
        cutoff, low = self._units.search.cutoff, self._bound.least_burden + self._lost_burden
        high = self._bound.most_burden + self._lost_burden
        if self._risk(high) >= cutoff:
            from scipy.optimize import brentq

            def excess(total: float) -> float:
                return math.log(max(self._risk(total), LEAST_CHANCE) / max(cutoff, LEAST_CHANCE))

            found = low if excess(low) >= 0 else brentq(excess, low, high, rtol=_ROUGHLY, disp=False)
            found *= 1 + 4 * _ROUGHLY
            high = found if self._risk(found) >= cutoff else high
        return high + self._priced_rooms(high + self._priced_rooms(0.0))

    def narrow(self, ahead: list[list[Staircase]]) -> None:
        """Narrow the units' ranges while that pays. A unit may pay only what the others' least leave."""
        units, search = self._units, self._units.search
        listing, leasts = UnitListing(units, self, self.prices, WIDTHS[0]), []
        for stages, steps, seen in zip(units.stages, ahead, self.least_seen(), strict=True):
            if (listed := listing.of(stages, steps, seen)) is None:
                return
            leasts.append(listed.least)
        total, gap = math.fsum(leasts), math.inf
        while total < math.inf:
            search.prove(self.least_loss(total))
            most, before = self.most_total(), gap
            gap = most - total + LOOSE_MARGIN * (abs(most) + abs(total))
            if not 0 < gap < _WORTH_ANOTHER_ROUND * before or search.should_stop():
                return
            for unit, (steps, least) in enumerate(zip(ahead, leasts, strict=True)):
                whole, room = steps[0], least + gap - steps[0].cost
                is_possible = self.penalty(whole.up[:, 0]) <= room
                if is_possible.any():
                    low = 1 - whole.up[is_possible, 0].max() * (1 + FORMULA_MARGIN)
                    high = float(chance_of(room[is_possible].max(), self._tilt)) + LOOSE_MARGIN
                    self._low[unit], self._high[unit] = max(self._low[unit], low), min(self._high[unit], high)
            self._outside = min(self._outside, search.cutoff)
            self._rebuild_bound()

    def _rebuild_bound(self) -> None:
        """For the present ranges. Units that are sure to fail take a spare each, and are left out of it."""
        lost = np.flatnonzero(self._low == 1)[: self._spares]
        low, high = np.delete(self._low, lost), np.delete(self._high, lost)
        self._lost_burden = len(lost) * self._failure_price
        ends = float(low.min()), max(float(low.min()), float(high.max()))
        self._bound = VoteBound(len(low), self._spares - len(lost), *ends, self._tilt)

    def _risk(self, burdens: float) -> float:
        """A bound on the fleet's risk, where its units' burdens add up to at least this."""
        failure = self._bound.least_failure(burdens - self._lost_burden * (1 + FORMULA_MARGIN))
        return -math.log1p(-min(failure, 1 - EPSILON))
