"""How far the risk in each scenario can stray, in a plan within a gap of the bound."""

import numpy as np

from selmaint_jax.backend.tolerances import BOUND_MARGIN, LEAST_CHANCE, LEAST_SPAN

from ..search import Search
from .knapsack import Knapsack
from .prices import Priced, best_prices

_TRIAL_PRICES = 3.0 ** np.arange(-6, 0)  # in spans per gap. Each is valid, and the best is kept.


def scenario_ranges(
    knapsack: Knapsack, priced: Priced, risks: np.ndarray, gap: float
) -> tuple[np.ndarray, np.ndarray]:
    """The lowest and highest total risks [levels, Q], from the patterns' risks [levels, Q, patterns].

    Write a scenario's risk as follows * (its level's row) + rest, for any follows >= 0; least squares
    makes the rest small. In a plan within the gap, two things hold:

    - A row with price p totals between room - gap / p and room, since unused room adds to the bound.
    - The reduced costs add up to at most the gap. So for any price m >= 0, the rest totals at least
      the sum over modules of the least (rest + m * reduced cost), less m * gap; and likewise at most.
    """
    levels, starts, gap = len(risks), knapsack.starts, max(gap, LEAST_SPAN)
    rows, prices = knapsack.rows[:levels, None], priced.prices[:levels, None]
    pinned = np.isfinite(knapsack.rooms[:levels, None]) & (prices > 0)
    most = np.where(pinned, knapsack.rooms[:levels, None], 0.0)
    least = np.maximum(most - gap / np.maximum(prices, LEAST_SPAN), 0.0)
    picked = np.repeat(priced.pick, np.diff(starts, append=risks.shape[-1]))
    row_moves, moves = rows - rows[..., picked], risks - risks[..., picked]
    follows = (moves * row_moves).sum(axis=-1) / np.maximum((row_moves**2).sum(axis=-1), LEAST_CHANCE)
    follows = np.where(pinned, np.maximum(follows, 0.0), 0.0)
    rest = risks - follows[..., None] * rows

    def smallest(values: np.ndarray) -> np.ndarray:
        return np.minimum.reduceat(values, starts, axis=-1).sum(axis=-1)

    spans = -smallest(-rest) - smallest(rest)
    noise = BOUND_MARGIN * (follows * most + smallest(risks))
    lows, highs = [], []
    for price in (factor * spans / gap for factor in _TRIAL_PRICES):
        penalty = price[..., None] * priced.reduced_cost
        lows.append(smallest(penalty + rest) - price * gap)
        highs.append(price * gap - smallest(penalty - rest))
    lowest, highest = np.max(lows, axis=0) + follows * least, np.min(highs, axis=0) + follows * most
    return (lowest - noise) * (1 - BOUND_MARGIN), (highest + noise) * (1 + BOUND_MARGIN)


def least_affordable(knapsack: Knapsack, risks: np.ndarray, search: Search) -> np.ndarray:
    """The lowest total risks [levels, Q] within the resources' rooms, each scenario at its own prices.

    It needs no chord and no gap, so it is tight where the ranges are still too wide to narrow themselves.
    """
    levels, starts = len(risks), knapsack.starts
    rows = np.vstack([risks[0, :1], knapsack.rows[levels:]])
    rooms, caps = np.r_[np.inf, knapsack.hard_rooms[levels:]], np.full(len(rows), np.inf)
    lowest = np.zeros(risks.shape[:2])
    for place in np.ndindex(lowest.shape):
        if search.out_of_time:
            break
        rows[0] = risks[place]
        lowest[place] = best_prices(rows, starts, rooms, caps, 0, search).bound
    # Where no plan fits, a bound may be vast. Any smaller one holds too.
    return np.clip(lowest * (1 - BOUND_MARGIN), 0, np.maximum.reduceat(risks, starts, axis=-1).sum(axis=-1))
