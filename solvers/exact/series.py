"""Modules in series, exactly: prices leave few patterns in doubt, and a dynamic programme settles those."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from selmaint_jax.solvers.exact.chords import Chord, highest_risks, mission_risk
from selmaint_jax.solvers.exact.core_search import Knapsack, search_core
from selmaint_jax.solvers.exact.prices import Priced, best_prices, price_at
from selmaint_jax.solvers.exact.space import Space

_FIRST_WIDTH = 64
_STATE_VALUES = 12_000_000
_OFFERED = 8


class Relaxed(NamedTuple):
    knapsack: Knapsack
    priced: Priced
    least_loss: Callable[[float], float]  # from a bound on the goal's row

    @property
    def gap(self) -> float:
        return self.knapsack.goal_room - self.priced.bound


def solve_series(space: Space, most_width: float = math.inf) -> None:
    """Ends with a proof, or at the time limit, or when the states would pass the width or the memory cap."""
    series, search = Series(space), space.task.search
    if len(space.task.leaves.weights) > 1 and space.task.levels:
        series.find_a_plan(series.tangent())
    width, most_width = _FIRST_WIDTH, min(most_width, _STATE_VALUES // len(series.features))
    while not search.should_stop() and (relaxed := series.relax()) is not None:
        before = search.best.loss
        if width == _FIRST_WIDTH:
            series.find_a_plan(relaxed)
        if search.best.loss == before and not search.finished:
            proven = series.explore(relaxed, relaxed.gap, min(width, int(most_width)))
            space.task.prove(relaxed.least_loss(proven))
            if width >= most_width and search.best.loss == before:
                return
        width *= 4


class Series:
    def __init__(self, space: Space) -> None:
        self.space, self.task = space, space.task
        self._weights = self.task.leaves.weights
        risks = space.own_risks()
        self._shape = risks.shape[:2]
        self._use = np.hstack([patterns.use for patterns in space.variables])
        self.features = np.vstack(
            [self._use, risks.reshape(-1, risks.shape[-1])]
        )  # [C + levels * Q, patterns]
        sizes = [len(patterns) for patterns in space.variables]
        self._module = np.repeat(np.arange(len(sizes)), sizes)
        self._starts = np.cumsum([0, *sizes[:-1]])
        self._pattern = np.arange(len(self._module)) - self._starts[self._module]
        self._lowest, self._highest = np.zeros(self._shape), np.full(self._shape, np.inf)

    def _risks(self, features: np.ndarray) -> np.ndarray:
        return features[len(self.task.columns) :].reshape(*self._shape, *features.shape[1:])

    def _knapsack(self, slopes: np.ndarray, risk_rooms: np.ndarray) -> Knapsack:
        task, (levels, nodes) = self.task, self._shape
        weights = np.zeros((levels + len(task.rows), len(self.features)))
        weights[levels:, : len(task.columns)] = task.weights
        for level in range(levels):
            weights[level, len(task.columns) + level * nodes :][:nodes] = slopes[level]
        rooms = np.r_[risk_rooms, task.limits()[levels:]]
        return Knapsack(
            self.features,
            self._starts,
            weights,
            weights @ self.features,
            rooms,
            task.caps,
            task.goal_row,
            task.goal_room(rooms),
        )

    def _keep(self, kept: np.ndarray) -> bool:
        """False if some module is left with no pattern."""
        if not np.logical_or.reduceat(kept, self._starts).all():
            return False
        self.features, self._module, self._pattern = (
            self.features[:, kept],
            self._module[kept],
            self._pattern[kept],
        )
        self._starts = np.flatnonzero(np.diff(self._module, prepend=-1))
        return True

    def tangent(self) -> Relaxed:
        """Rows that overstate the risk of a random mission: good for finding plans, and no bound."""
        point = np.minimum.reduceat(self._risks(self.features), self._starts, axis=-1).sum(axis=-1)
        for _ in range(2):
            base, slopes = Chord.over(point, point, self._weights, np)
            knapsack = self._knapsack(
                slopes, self.task.limits()[: len(base)] - base + (slopes * point).sum(axis=1)
            )
            priced = best_prices(knapsack.rows, self._starts, knapsack.rooms, knapsack.caps, knapsack.goal)
            point = self._risks(self.features[:, priced.pick].sum(axis=1))
        return Relaxed(knapsack, priced, lambda _: 0.0)

    def relax(self) -> Relaxed | None:
        """Prove a bound and discard the patterns that cannot beat the incumbent. None if nothing can."""
        task, before = self.task, math.inf
        while True:
            relaxed = self._relax_once()
            if relaxed is not None:
                task.prove(relaxed.least_loss(relaxed.priced.bound))
                self._offer(relaxed.priced.pick[:, None])
                if task.search.finished:
                    return None
                knapsack, priced = relaxed.knapsack, relaxed.priced
                kept = knapsack.possible() & (priced.regret <= relaxed.gap)
            if relaxed is None or not self._keep(kept):
                task.prove(math.inf)
                return None
            knapsack = knapsack._replace(
                features=self.features, starts=self._starts, rows=knapsack.rows[:, kept]
            )
            relaxed = relaxed._replace(
                knapsack=knapsack,
                priced=price_at(priced.prices, knapsack.rows, self._starts, knapsack.priced_rooms),
            )
            if self._shape[1] == 1 or not relaxed.gap < 0.9 * before or task.search.should_stop():
                return relaxed
            before = relaxed.gap
            self._narrow_ranges(relaxed)

    def _relax_once(self) -> Relaxed | None:
        task, weights = self.task, self._weights
        limits = task.limits()[: self._shape[0]]
        risks = self._risks(self.features)
        least = np.minimum.reduceat(risks, self._starts, axis=-1)
        lowest = np.maximum(self._lowest, least.sum(axis=-1))
        highest = np.minimum(self._highest, highest_risks(lowest, weights, limits, np))
        if self._shape[1] > 1:
            spare = highest * (1 + 1e-13) - least.sum(axis=-1)
            if not self._keep((risks - least[..., self._module] <= spare[..., None]).all(axis=(0, 1))):
                return None
            most = np.maximum.reduceat(self._risks(self.features), self._starts, axis=-1).sum(axis=-1)
            highest = np.minimum(highest, most)
        chord = Chord.over(lowest, highest, weights, np)
        origin = (chord.slopes * lowest).sum(axis=1)
        knapsack = self._knapsack(chord.slopes, (chord.most_drop(limits, np) + origin) * (1 + 1e-14))
        priced = best_prices(knapsack.rows, self._starts, knapsack.rooms, knapsack.caps, knapsack.goal)
        if priced.bound > knapsack.most_possible():
            return None

        def least_loss(total: float) -> float:
            if total == math.inf:
                return total
            if task.goal.is_reliability:
                total = chord.least_risk(max(0.0, total - origin[task.goal_row]), task.goal_row, np)
            return float(task.goal_loss(np.array(total)))

        return Relaxed(knapsack, priced, least_loss)

    def _narrow_ranges(self, relaxed: Relaxed) -> None:
        """A better plan's regrets add up to at most the gap; pricing that limit bounds each node's risk."""
        risks, regret, gap = self._risks(self.features), relaxed.priced.regret, max(relaxed.gap, 1e-300)
        spans = np.maximum.reduceat(risks, self._starts, axis=-1) - np.minimum.reduceat(
            risks, self._starts, axis=-1
        )
        for factor in 3.0 ** np.arange(-6, 0):
            price = factor * spans.sum(axis=-1) / gap
            penalty = price[..., None] * regret
            lowest = np.minimum.reduceat(risks + penalty, self._starts, axis=-1).sum(axis=-1) - price * gap
            highest = np.maximum.reduceat(risks - penalty, self._starts, axis=-1).sum(axis=-1) + price * gap
            self._lowest = np.maximum(self._lowest, lowest * (1 - 1e-13))
            self._highest = np.minimum(self._highest, highest * (1 + 1e-13))

    def find_a_plan(self, relaxed: Relaxed) -> None:
        """Narrow searches among ever more patterns, until one holds a plan."""
        search, before = self.task.search, self.task.search.best.loss
        regrets = np.sort(relaxed.priced.regret[relaxed.priced.regret > 0])
        count = 16
        while (
            count < len(regrets)
            and regrets[count] < relaxed.gap
            and search.best.loss == before
            and not search.should_stop()
        ):
            self.explore(relaxed, regrets[count], _FIRST_WIDTH)
            count *= 2
        if search.best.loss == before == math.inf:
            self.explore(relaxed, relaxed.gap, _FIRST_WIDTH)

    def explore(self, relaxed: Relaxed, gap: float, width: int) -> float:
        """Offer the best plan within `gap` of the bound; return a bound on the row of any plan not seen."""
        core = search_core(relaxed.knapsack, relaxed.priced, gap, width, self.task.search)
        if core.features.shape[1]:
            limits = self.task.limits()
            risks = mission_risk(self._risks(core.features), self._weights[:, None], np)
            totals = np.vstack([risks, self.task.weights @ core.features[: len(self.task.columns)]])
            excess = np.maximum(totals - limits[:, None] - 1e-13 * np.abs(limits[:, None]), 0)
            hard = np.isinf(self.task.caps)
            losses = totals[self.task.goal_row] + self.task.caps[~hard] @ excess[~hard]
            fitting = np.flatnonzero(~excess[hard].any(axis=0))
            self._offer(core.picks(fitting[np.argsort(losses[fitting], kind="stable")[:_OFFERED]]))
        return core.unseen if gap >= relaxed.gap else min(core.unseen, relaxed.priced.bound + gap)

    def _offer(self, picks: np.ndarray) -> None:
        if picks.shape[1]:
            self.task.search.offer(self.space.plans(self._pattern[picks]))
