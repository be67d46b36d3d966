"""The best prices for choosing one pattern per module under a few linear limits.

For any prices p >= 0, the sum over modules of the least (objective + p . use), less p . room, is a lower
bound. Dantzig-Wolfe column generation finds the best p. Its master problem has only as many rows as there
are limits, so a few dense pivots beat a call into an LP library, and an inexact p is still valid.
"""

import math
from typing import NamedTuple

import numpy as np

from selmaint_jax.backend.tolerances import FORMULA_MARGIN, LEAST_SPAN, PRICE_MARGIN

from ..search import Search

_ROUNDS = 200  # of new plans, and of pivots for each: a safety net, since a few dozen are usual
_SHORTLIST_FROM = 10_000  # patterns; fewer are priced whole in less time than a pivot takes
_SHORTLIST_ONE_IN = 12  # few enough to be quick, and nearly always enough to hold the best
_SHORTLISTS = 3  # after as many misses, every pattern is priced in each round
_ROUGH_ROUNDS_PER_ROW = 3  # brings the prices near enough to draw up a shortlist
_PIVOT_NOISE = 1e-13  # of the terms that a dual is summed from, which may cancel
_LEAST_PIVOT = 1e-12  # a smaller one would make the basis all but singular
_FIRST_DOUBTS = 24  # patterns; so few are searched at once, and often hold the best plan
_HARD_PRICE = 1e6  # in units of the objective's whole range per limit's whole range


class Priced(NamedTuple):
    prices: np.ndarray  # [rows] 1 for the objective's row
    bound: float
    reduced_cost: np.ndarray  # [patterns] what each adds to the bound, 0 for a module's best
    pick: np.ndarray  # [modules] the best pattern of each

    def shortlist(self) -> np.ndarray:
        """The patterns with the least reduced costs, which include every module's best."""
        rank = len(self.reduced_cost) // _SHORTLIST_ONE_IN
        return np.flatnonzero(self.reduced_cost <= np.partition(self.reduced_cost, rank)[rank])

    def first_gap(self) -> float:
        """Wide enough to put a handful of patterns in doubt; infinite if there are no more."""
        costs = self.reduced_cost[self.reduced_cost > FORMULA_MARGIN * abs(self.bound)]
        if len(costs) <= _FIRST_DOUBTS:
            return math.inf
        return float(np.partition(costs, _FIRST_DOUBTS)[_FIRST_DOUBTS])


def price_at(prices: np.ndarray, rows: np.ndarray, starts: np.ndarray, rooms: np.ndarray) -> Priced:
    """The bound at these prices. Rows [rows, patterns] list the modules in turn, from `starts`.

    The objective has price 1 and room 0. A plan that fits has prices . (totals - rooms) <= 0 over the
    other rows, and one that exceeds a row pays at least its price for that. So

        objective >= sum over its patterns of prices . rows - prices . rooms
                   = bound + the sum of its patterns' reduced costs
    """
    priced = prices @ rows
    least = np.minimum.reduceat(priced, starts)
    reduced_cost = priced - np.repeat(least, np.diff(starts, append=len(priced)))
    best = np.flatnonzero(reduced_cost == 0)
    bound = least.sum() - prices @ rooms - PRICE_MARGIN * (least.sum() + prices @ np.abs(rooms))
    return Priced(prices, float(bound), reduced_cost, best[np.searchsorted(best, starts)])


def best_prices(
    rows: np.ndarray, starts: np.ndarray, rooms: np.ndarray, caps: np.ndarray, goal: int, search: Search
) -> Priced:
    """Rows are non-negative. A row may be exceeded at the price `caps`; infinite rooms are never priced."""
    limited = np.flatnonzero(np.isfinite(rooms) & (np.arange(len(rooms)) != goal))
    rooms = np.where(np.isin(np.arange(len(rooms)), limited), rooms, 0.0)
    prices = np.zeros(len(rows))
    prices[goal] = 1.0
    best = price_at(prices, rows, starts, rooms)
    if (rows[:, best.pick].sum(axis=1) <= rooms)[limited].all():
        return best
    ranges = np.maximum.reduceat(rows, starts, axis=1).sum(axis=1)
    ranges[ranges < LEAST_SPAN] = 1.0
    scale = ranges[limited]
    master = _Master(rooms[limited] / scale, np.minimum(caps[limited] * scale, _HARD_PRICE * ranges[goal]))

    def improve(current: Priced, rows: np.ndarray, starts: np.ndarray, rounds: int) -> Priced:
        """The best prices met from here on."""
        best = current
        master.restart()
        for _ in range(rounds):
            used = rows[:, current.pick].sum(axis=1)
            duals = master.add(used[goal], used[limited] / scale)
            if duals is None or search.out_of_time:
                break
            prices = current.prices.copy()
            prices[limited] = np.minimum(duals / scale, caps[limited])
            current = price_at(prices, rows, starts, rooms)
            best = max(best, current, key=lambda priced: priced.bound)
        return best

    for attempt in range(_SHORTLISTS if rows.shape[1] > _SHORTLIST_FROM else 0):
        # Near the best prices few patterns compete, so converge on those and then check against all.
        if attempt == 0:
            best = improve(best, rows, starts, _ROUGH_ROUNDS_PER_ROW * (len(limited) + 2))
        few = best.shortlist()
        shortlist = rows.take(few, axis=1), np.searchsorted(few, starts)
        estimate = improve(price_at(best.prices, *shortlist, rooms), *shortlist, _ROUNDS)
        checked = price_at(estimate.prices, rows, starts, rooms)
        best = max(best, checked, key=lambda priced: priced.bound)
        if checked.bound >= estimate.bound or search.out_of_time:
            return best
    return improve(best, rows, starts, _ROUNDS)


class _Master:
    """The cheapest mixture of the plans seen so far, by the revised simplex method."""

    def __init__(self, rooms: np.ndarray, penalties: np.ndarray) -> None:
        size = len(rooms)
        self._rooms, self._penalties = np.r_[rooms, 1.0], penalties
        self._columns = np.c_[np.eye(size + 1, size), -np.eye(size + 1, size)]  # slack, then excess
        self._costs = np.r_[np.zeros(size), penalties]
        self._basis = np.zeros(0, int)
        self._visited: set[frozenset[int]] = set()
        self._fresh = True

    def restart(self) -> None:
        """Have the next plan answered with prices even if it is an old one."""
        self._fresh = True

    def add(self, cost: float, use: np.ndarray) -> np.ndarray | None:
        """The new prices, or None if this plan changes nothing."""
        size, fresh, self._fresh = len(use), self._fresh, False
        self._columns = np.c_[self._columns, np.r_[use, 1.0]]
        self._costs = np.r_[self._costs, cost]
        if not len(self._basis):
            self._basis = np.r_[np.arange(size) + size * (use > self._rooms[:-1]), 2 * size]
        known = len(self._visited)
        for _ in range(_ROUNDS):
            self._visited.add(frozenset(self._basis.tolist()))
            try:
                inverse = np.linalg.inv(self._columns[:, self._basis])
            except np.linalg.LinAlgError:
                return None
            duals = self._costs[self._basis] @ inverse
            basis = self._pivot(inverse, duals)
            # Exact pivots that gain never return to a basis. One that does is going round in a cycle.
            if basis is None or frozenset(basis.tolist()) in self._visited:
                break
            self._basis = basis
        return np.clip(-duals[:-1], 0, self._penalties) if fresh or len(self._visited) > known else None

    def _pivot(self, inverse: np.ndarray, duals: np.ndarray) -> np.ndarray | None:
        """The basis with the most gainful column brought in, or None if no gain is above its rounding."""
        noise = _PIVOT_NOISE * (np.abs(self._costs[self._basis]) @ np.abs(inverse) @ np.abs(self._columns))
        gains = duals @ self._columns - self._costs - noise
        gains[self._basis] = 0
        entering = gains.argmax()
        direction = inverse @ self._columns[:, entering]
        blocking = np.flatnonzero(direction > _LEAST_PIVOT)
        if gains[entering] <= 0 or not len(blocking):
            return None
        amounts, basis = np.maximum(inverse @ self._rooms, 0), self._basis.copy()
        basis[blocking[(amounts[blocking] / direction[blocking]).argmin()]] = entering
        return basis
