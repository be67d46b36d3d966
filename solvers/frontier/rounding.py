"""From the best prices to a first plan that fits."""

import numpy as np

from selmaint_jax.backend.tolerances import LEAST_SPAN

from ..bounds.knapsack import Knapsack
from ..bounds.prices import Priced, price_at
from ..search import Search

_SHORTLIST_FROM = 64  # patterns per module; of fewer, a shortlist would leave too little choice
_LEAST_UNIT = 0.01  # of the goal per whole row, so that a price of 0 can rise too
_RISES = 1e-3 * 1.5 ** np.arange(30)  # gentle at first, since the first plan that fits is the best


def fitting_pick(knapsack: Knapsack, priced: Priced, search: Search) -> np.ndarray | None:
    """[modules] patterns, found by raising the prices of the limits that the best patterns break."""
    few = np.arange(len(priced.reduced_cost))
    if len(few) > _SHORTLIST_FROM * len(knapsack.starts):
        few = priced.shortlist()
    rows, starts = knapsack.rows.take(few, axis=1), np.searchsorted(few, knapsack.starts)
    rooms = np.where(np.arange(len(rows)) == knapsack.goal, np.inf, knapsack.hard_rooms)
    totals = np.maximum(knapsack.rows[:, priced.pick].sum(axis=1), LEAST_SPAN)
    unit = np.maximum(priced.prices, _LEAST_UNIT * totals[knapsack.goal] / totals)
    prices = priced.prices
    for rise in _RISES:
        pick = price_at(prices, rows, starts, knapsack.priced_rooms).pick
        broken = rows[:, pick].sum(axis=1) > rooms
        if not broken.any():
            return few[pick]
        prices = prices + rise * unit * broken
        if search.out_of_time:
            break
    return None
