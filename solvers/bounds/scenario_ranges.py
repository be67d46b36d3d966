"""How far the risk in each scenario can stray, in a plan within a gap of the bound."""

from typing import NamedTuple

import numpy as np

from selmaint_jax.backend.tolerances import BOUND_MARGIN, LEAST_CHANCE, LEAST_SPAN

from ..search import Search
from .knapsack import Knapsack
from .prices import Priced, best_prices

_VALUES_AT_ONCE = 1 << 16  # stays in cache
_TRIAL_PRICES = 3.0 ** np.arange(-6, 0)  # in spans per gap. Each is valid, and the best is kept.


class Ranges(NamedTuple):
    """[levels, Q] each. Narrowing makes new ones, so a trial leaves those of its original as they are.

    Both ways to narrow take the `levels` that are worth it, and the patterns' risks [levels, Q, patterns].
    """

    lowest: np.ndarray
    highest: np.ndarray

    def within_gap(
        self, knapsack: Knapsack, priced: Priced, levels: list[int], risks: np.ndarray, gap: float
    ) -> "Ranges":
        lowest, highest = self.lowest.copy(), self.highest.copy()
        for level in levels:
            lowest[level], highest[level] = scenario_ranges(knapsack, priced, level, risks[level], gap)
        return Ranges(np.maximum(self.lowest, lowest), np.minimum(self.highest, highest))

    def within_rooms(
        self, knapsack: Knapsack, levels: list[int], risks: np.ndarray, search: Search
    ) -> "Ranges":
        lowest = self.lowest.copy()
        for level in levels:
            lowest[level] = least_affordable(knapsack, len(risks), risks[level], search)
        return Ranges(np.maximum(self.lowest, lowest), self.highest)


def scenario_ranges(
    knapsack: Knapsack, priced: Priced, level: int, risks: np.ndarray, gap: float
) -> tuple[np.ndarray, np.ndarray]:
    """A level's lowest and highest total risks [Q], from the patterns' risks [Q, patterns].

    Write a scenario's risk as follows * (its level's row) + rest, for any follows >= 0; least squares
    makes the rest small. In a plan within the gap, two things hold:

    - A row with price p totals between room - gap / p and room, since unused room adds to the bound.
    - The reduced costs add up to at most the gap. So for any price m >= 0, the rest totals at least
      the sum over modules of the least (rest + m * reduced cost), less m * gap; and likewise at most.
    """
    starts, gap = knapsack.starts, max(gap, LEAST_SPAN)
    row, room, row_price = knapsack.rows[level], knapsack.rooms[level], priced.prices[level]
    is_pinned = np.isfinite(room) and row_price > 0
    most = room if is_pinned else 0.0
    least = max(most - gap / max(row_price, LEAST_SPAN), 0.0)
    picked = np.repeat(priced.pick, np.diff(starts, append=len(row)))
    row_moves = row - row[picked]

    def smallest(values: np.ndarray) -> np.ndarray:
        return np.asarray(np.minimum.reduceat(values, starts, axis=-1).sum(axis=-1))

    def ranges_of(risks: np.ndarray) -> np.ndarray:
        follows = ((risks - risks[:, picked]) * row_moves).sum(axis=-1) / max(
            (row_moves**2).sum(), LEAST_CHANCE
        )
        follows = np.maximum(follows, 0.0) if is_pinned else np.zeros(len(risks))
        rest = risks - follows[:, None] * row
        spans = -smallest(-rest) - smallest(rest)
        noise = BOUND_MARGIN * (follows * most + smallest(risks))
        lows, highs = [], []
        for price in (factor * spans / gap for factor in _TRIAL_PRICES):
            penalty = price[:, None] * priced.reduced_cost
            lows.append(smallest(penalty + rest) - price * gap)
            highs.append(price * gap - smallest(penalty - rest))
        lowest, highest = np.max(lows, axis=0) + follows * least, np.min(highs, axis=0) + follows * most
        return np.array([(lowest - noise) * (1 - BOUND_MARGIN), (highest + noise) * (1 + BOUND_MARGIN)])

    step = max(1, _VALUES_AT_ONCE // len(row))
    lowest, highest = np.hstack([ranges_of(risks[q : q + step]) for q in range(0, len(risks), step)])
    return lowest, highest


def least_affordable(knapsack: Knapsack, levels: int, risks: np.ndarray, search: Search) -> np.ndarray:
    """A level's lowest total risks [Q] within the resources' rooms, each scenario at its own prices.

    It needs no chord and no gap, so it is tight where the ranges are still too wide to narrow themselves.
    The resources' rows follow those of the `levels`.
    """
    rows, starts = np.vstack([risks[0], knapsack.rows[levels:]]), knapsack.starts
    rooms, caps = np.r_[np.inf, knapsack.hard_rooms[levels:]], np.full(len(rows), np.inf)
    lowest = np.zeros(len(risks))
    for scenario, own in enumerate(risks):
        if search.out_of_time:
            break
        rows[0] = own
        lowest[scenario] = best_prices(rows, starts, rooms, caps, 0, search).bound
    # Where no plan fits, a bound may be vast. Any smaller one holds too.
    return np.clip(lowest * (1 - BOUND_MARGIN), 0, np.maximum.reduceat(risks, starts, axis=-1).sum(axis=-1))
