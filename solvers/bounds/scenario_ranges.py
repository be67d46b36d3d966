"""How far the risk at each node of a random mission can stray, in a plan within a gap of the bound."""

import numpy as np

from .knapsack import Knapsack
from .prices import Priced

_ROUNDING = 1e-13


def node_ranges(
    knapsack: Knapsack, priced: Priced, risks: np.ndarray, gap: float
) -> tuple[np.ndarray, np.ndarray]:
    """The lowest and highest total risks [levels, Q], from the patterns' risks [levels, Q, patterns].

    A node's risk mostly follows its level's row, which the gap pins down. The rest is bounded by putting
    a price on the patterns' reduced_costs, which add up to at most the gap.
    """
    levels, starts, gap = len(risks), knapsack.starts, max(gap, 1e-100)
    rows, prices = knapsack.rows[:levels, None], priced.prices[:levels, None]
    pinned = np.isfinite(knapsack.rooms[:levels, None]) & (prices > 0)
    most = np.where(pinned, knapsack.rooms[:levels, None], 0.0)
    least = np.maximum(most - gap / np.maximum(prices, 1e-100), 0.0)
    picked = np.repeat(priced.pick, np.diff(starts, append=risks.shape[-1]))
    row_moves, moves = rows - rows[..., picked], risks - risks[..., picked]
    follows = (moves * row_moves).sum(axis=-1) / np.maximum((row_moves**2).sum(axis=-1), 1e-300)
    follows = np.where(pinned, np.maximum(follows, 0.0), 0.0)
    rest = risks - follows[..., None] * rows

    def smallest(values: np.ndarray) -> np.ndarray:
        return np.minimum.reduceat(values, starts, axis=-1).sum(axis=-1)

    spans = -smallest(-rest) - smallest(rest)
    noise = _ROUNDING * (follows * most + smallest(risks))
    lows, highs = [], []
    for price in (factor * spans / gap for factor in 3.0 ** np.arange(-6, 0)):
        penalty = price[..., None] * priced.reduced_cost
        lows.append(smallest(penalty + rest) - price * gap)
        highs.append(price * gap - smallest(penalty - rest))
    lowest, highest = np.max(lows, axis=0) + follows * least, np.min(highs, axis=0) + follows * most
    return (lowest - noise) * (1 - _ROUNDING), (highest + noise) * (1 + _ROUNDING)
