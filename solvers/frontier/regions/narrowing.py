"""Shrink a region to the patterns and the ranges that a wanted plan in it can have."""

import numpy as np

from selmaint_jax.backend.tolerances import BOUND_MARGIN, CERTAIN_FAILURE

from ...bounds.prices import price_at
from ...reduction.dominance import undominated
from .errors import Errors
from .least_totals import least_totals
from .plant import Plant
from .region import Region, RegionBound

_NEGLIGIBLE = 0.02  # of the error; the scenarios that make up no more together keep their ranges
_VALUES_AT_ONCE = 1 << 17  # of objectives times patterns: the work between two looks at the clock
_LEAST_RANGES = 8  # are narrowed however many patterns there are
_SPLIT_ROWS = 5  # the latest splits also bind the other scenarios; each makes every step dearer


def within_gap(plant: Plant, relaxation: RegionBound) -> RegionBound | None:
    """Less the patterns whose reduced cost alone is more than the gap, or that cannot fit."""
    region, knapsack, priced = relaxation.region, relaxation.knapsack, relaxation.priced
    kept = knapsack.possible() & (priced.reduced_cost <= relaxation.gap)
    if len(region.supplies) > 1:
        kept &= _bounds_at_own_weights(plant, relaxation) <= knapsack.goal_room
    if not np.logical_or.reduceat(kept, knapsack.starts).all():
        return None
    supplies, patterns = np.split(kept, [len(region.supplies)])
    knapsack = knapsack._replace(
        features=knapsack.features[:, kept],
        rows=knapsack.rows[:, kept],
        starts=np.searchsorted(np.flatnonzero(kept), knapsack.starts),
    )
    return relaxation._replace(
        region=region._replace(supplies=region.supplies[supplies], patterns=region.patterns[patterns]),
        risks=relaxation.risks[..., patterns],
        knapsack=knapsack,
        priced=price_at(priced.prices, knapsack.rows, knapsack.starts, knapsack.priced_rooms),
    )


def _bounds_at_own_weights(plant: Plant, relaxation: RegionBound) -> np.ndarray:
    """[the knapsack's patterns] a bound on the goal's row in plans that have each.

    Each pattern of the supplies is priced apart, with w in place of w0. All share the ranges and the prices,
    so this is one matrix product.
    """
    region, knapsack, prices = relaxation.region, relaxation.knapsack, relaxation.priced.prices
    count, shares, own = len(region.supplies), relaxation.shares, prices @ knapsack.rows
    extra = (shares - shares.min(axis=-1, keepdims=True)) * region.steepness[..., None]
    extra = (relaxation.risk_rows.stakes(prices)[:, None, None] * extra).reshape(-1, count).T
    priced = own[count:] + extra @ relaxation.risks.reshape(extra.shape[1], -1)  # [supplies, patterns]
    starts = knapsack.starts[1:] - count
    least = np.minimum.reduceat(priced, starts, axis=1)
    paid = own[:count] + least.sum(axis=1)
    refund = extra @ region.lowest.ravel() + prices @ knapsack.priced_rooms
    bounds = paid - refund - BOUND_MARGIN * (paid + np.abs(refund))
    priced += (bounds[:, None] - least)[:, plant.stage_of[region.patterns]]
    return np.r_[bounds, priced.min(axis=0)]


def narrowed(relaxation: RegionBound, errors: Errors) -> Region:
    """Each range that matters, cut to the least and the most risk that the knapsack's rows allow."""
    region, knapsack = relaxation.region, relaxation.knapsack
    risks = relaxation.risks.reshape(-1, len(region.patterns))
    lowest, highest = region.lowest.flatten(), region.highest.flatten()
    sizes = (errors.chords + errors.weights).ravel()
    order = np.argsort(sizes)
    chosen = order[np.cumsum(sizes[order]) > _NEGLIGIBLE * sizes.sum()]
    chosen = chosen[-max(_LEAST_RANGES, _VALUES_AT_ONCE // (2 * risks.shape[1])) :]

    # A row that may be exceeded at a price joins the goal's row at today's price.
    rows, rooms = knapsack.rows.copy(), knapsack.hard_rooms
    paid = np.where(np.isfinite(knapsack.caps), relaxation.priced.prices, 0.0)
    rows[knapsack.goal] += paid @ knapsack.rows
    rooms[knapsack.goal] = knapsack.goal_room + paid @ knapsack.priced_rooms
    rows, rooms = rows[np.isfinite(rooms)], rooms[np.isfinite(rooms)]
    count = len(region.supplies)
    supplies = undominated(rows[:, :count])
    rows = np.hstack([rows[:, supplies], rows[:, count:]])
    starts = np.r_[0, knapsack.starts[1:] - count + len(supplies)]

    split = np.array([k for k in region.split_on[-_SPLIT_ROWS:] if highest[k] < CERTAIN_FAILURE], int)
    upper = chosen[highest[chosen] < CERTAIN_FAILURE]
    own = np.pad(
        np.vstack([risks[chosen], -risks[upper], risks[split], -risks[split]]), ((0, 0), (len(supplies), 0))
    )
    objectives, ranges = np.split(own, [len(chosen) + len(upper)])
    least = least_totals(
        objectives, np.vstack([rows, ranges]), starts, np.r_[rooms, highest[split], -lowest[split]]
    )
    lowest[chosen] = np.maximum(lowest[chosen], least[: len(chosen)])
    highest[upper] = np.minimum(highest[upper], -least[len(chosen) :])
    return region._replace(
        lowest=lowest.reshape(region.lowest.shape), highest=highest.reshape(region.lowest.shape)
    )
