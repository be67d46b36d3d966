"""From the best prices to a first plan that fits."""

import numpy as np

from ..bounds.knapsack import Knapsack
from ..bounds.prices import Priced, price_at


def fitting_pick(knapsack: Knapsack, priced: Priced) -> np.ndarray | None:
    """[modules] patterns, found by raising the prices of the limits that the best patterns break."""
    few = np.arange(len(priced.reduced_cost))
    if len(few) > 64 * len(knapsack.starts):
        rank = len(few) // 12
        few = np.flatnonzero(priced.reduced_cost <= np.partition(priced.reduced_cost, rank)[rank])
    rows, starts = knapsack.rows.take(few, axis=1), np.searchsorted(few, knapsack.starts)
    rooms = np.where(np.arange(len(rows)) == knapsack.goal, np.inf, knapsack.hard_rooms)
    totals = np.maximum(knapsack.rows[:, priced.pick].sum(axis=1), 1e-100)
    unit = np.maximum(priced.prices, 0.01 * totals[knapsack.goal] / totals)
    prices = priced.prices
    for rise in 1e-3 * 1.5 ** np.arange(30):
        pick = price_at(prices, rows, starts, knapsack.priced_rooms).pick
        broken = rows[:, pick].sum(axis=1) > rooms
        if not broken.any():
            return few[pick]
        prices = prices + rise * unit * broken
    return None
