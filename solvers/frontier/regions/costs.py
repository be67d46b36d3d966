"""Divide a region by what its plans cost, where the goal is a total cost and there are many scenarios.

No limit need hold such a plan's risks in place, and splits of each scenario's range would multiply.
A range of costs holds them all: its end says how low each risk can be, and its start how high.
"""

import numpy as np

from selmaint_jax.backend.tolerances import BOUND_MARGIN, LEAST_SPAN
from selmaint_jax.lowering.resources.account import COST

from .plant import Plant
from .region import Region, RegionBound

_LEAST_WIDTH = 0.25  # of the gap; in a narrower range it is the gap that sets the risks' ranges
_PRICE_FACTORS = 100.0 ** (0.5 ** np.arange(8))  # by which a price is tried higher and lower, in turn
_TYPICAL_RISK = 10.0  # at most; a fatal pattern says nothing of the price of risk


def split_costs(plant: Plant, relaxation: RegionBound) -> list[Region]:
    """The cheaper plans and the dearer. Empty unless that suits the goal, and the range is still wide."""
    task, region, knapsack = plant.task, relaxation.region, relaxation.knapsack
    if not task.goal.is_total_cost or region.lowest.shape[1] == 1:
        return []
    costs, starts = knapsack.features[COST], knapsack.starts
    cost_room = knapsack.rooms[len(task.levels) + COST]
    least_failure = -task.failure_price * np.expm1(-relaxation.risk_rows.chord.base[-1])
    least = max(region.costs[0], np.minimum.reduceat(costs, starts).sum())
    most = min(
        cost_room,
        np.maximum.reduceat(costs, starts).sum(),
        task.goal_room(knapsack.rooms) - least_failure,
    )
    middle = float(least + most) / 2
    if not least < middle < most or most - least < _LEAST_WIDTH * relaxation.gap:
        return []
    halves = (region.costs[0], middle), (middle, region.costs[1])
    lowest = [_least_risks(relaxation, end) for end in (middle, cost_room)]
    return [region._replace(costs=own, lowest=risks) for own, risks in zip(halves, lowest, strict=True)]


def _least_risks(relaxation: RegionBound, most_cost: float) -> np.ndarray:
    """[levels, K] the region's lowest risks, raised at the top level for plans within `most_cost`.

    The resources count as one, at the region's prices. Any price on that bounds a scenario's risk.
    """
    region, knapsack, levels = relaxation.region, relaxation.knapsack, len(relaxation.risks)
    rooms, prices = knapsack.hard_rooms, relaxation.priced.prices.copy()
    rooms[levels + COST] = most_cost * (1 + BOUND_MARGIN)
    prices[levels + COST] += 1
    rows = np.flatnonzero(np.isfinite(rooms) & (np.arange(len(rooms)) >= levels))
    use, room = prices[rows] @ knapsack.rows[rows], prices[rows] @ rooms[rows]
    risks = np.pad(relaxation.risks[-1], ((0, 0), (len(region.supplies), 0)))

    def bounds(price: np.ndarray) -> np.ndarray:
        least = np.minimum.reduceat(risks + price[:, None] * use, knapsack.starts, axis=1).sum(axis=1)
        return np.asarray(least - price * room - BOUND_MARGIN * (least + price * abs(room)))

    typical = np.minimum(risks[:, relaxation.priced.pick].sum(axis=1), _TYPICAL_RISK)
    price = typical / max(room, LEAST_SPAN)
    best = bounds(price)
    for factor in _PRICE_FACTORS:
        for tried in (price * factor, price / factor):
            found = bounds(tried)
            price, best = np.where(found > best, tried, price), np.maximum(found, best)
    # Where no plan fits, a bound may be vast. Any smaller one holds too.
    best = np.minimum(best, np.maximum.reduceat(risks, knapsack.starts, axis=1).sum(axis=1))
    return np.vstack([region.lowest[:-1], np.maximum(region.lowest[-1], best)])
