"""Modules in series, exactly: prices leave few patterns in doubt, and a dynamic programme settles those."""

import copy
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..bounds.chords import Chord, highest_risks, mission_risk
from ..bounds.knapsack import Knapsack
from ..bounds.prices import Priced, best_prices, price_at
from ..bounds.scenario_ranges import node_ranges
from ..reduction.space import Space
from .core_search import Core, search_core
from .rounding import fitting_pick

_FIRST_WIDTH = 4096
_GAP_GROWTH = 1.4
_STATE_VALUES = 12_000_000
_FIRST_OFFER = 8  # plans; the first is nearly always accepted, and ends the offers
_LARGEST_OFFER = 512  # between two looks at the clock


class Relaxed(NamedTuple):
    knapsack: Knapsack
    priced: Priced
    least_loss: Callable[[float], float]  # from a bound on the goal's row

    @property
    def gap(self) -> float:
        return self.knapsack.goal_room - self.priced.bound

    def first_gap(self) -> float:
        """Wide enough to put a handful of patterns in doubt; the whole gap if there are no more."""
        reduced_costs = self.priced.reduced_cost[self.priced.reduced_cost > 1e-12 * abs(self.priced.bound)]
        return float(np.partition(reduced_costs, 24)[24]) if len(reduced_costs) > 24 else math.inf


def solve_series(space: Space) -> None:
    """Search within a trial gap of the bound, and widen it until it holds a plan, which is then the best.

    Ends with a proof, or at the time limit, or when the states would pass the memory cap.
    """
    series, search = Series(space), space.task.search
    tangent = series.tangent() if series.is_random else None
    if tangent is not None:
        series.round_to_a_plan(tangent)
    width, most_width = _FIRST_WIDTH, _STATE_VALUES // max(1, len(series.features))
    gap, relaxed_at, relaxed = 0.0, None, None
    while not search.should_stop():
        if relaxed_at != search.best.loss:
            relaxed_at, relaxed = search.best.loss, series.relax()
        if relaxed is None:
            return
        guide = tangent or relaxed
        gap = gap or guide.first_gap()
        ceiling = guide.least_loss(guide.priced.bound + gap)
        is_last = ceiling >= search.cutoff or guide.priced.bound + gap > guide.knapsack.most_possible()
        if is_last or tangent is None:
            is_complete = series.explore(relaxed, relaxed.gap if is_last else min(gap, relaxed.gap), width)
        else:
            is_complete = series.explore_under(ceiling, width)
        if is_last and (is_complete or width == most_width) and relaxed_at == search.best.loss:
            return
        if is_complete or width == most_width or search.best.plan is None:
            gap *= _GAP_GROWTH
        if not is_complete:
            width = min(4 * width, most_width)


class Series:
    def __init__(self, space: Space) -> None:
        self.space, self.task = space, space.task
        self._weights = self.task.leaves.weights
        risks = space.own_risks()
        self._shape = risks.shape[:2]
        use = np.hstack([patterns.use for patterns in space.variables])
        self.features = np.vstack([use, risks.reshape(-1, risks.shape[-1])])  # [C + levels * Q, patterns]
        sizes = [len(patterns) for patterns in space.variables]
        self._module = np.repeat(np.arange(len(sizes)), sizes)
        self._starts = np.cumsum([0, *sizes[:-1]])
        self._pattern = np.arange(len(self._module)) - self._starts[self._module]
        self._lowest, self._highest = np.zeros(self._shape), np.full(self._shape, np.inf)
        self.is_random = self._shape[0] > 0 and self._shape[1] > 1
        self._ceiling = math.inf  # in a trial, only plans with a smaller loss are looked for

    def _limits(self) -> np.ndarray:
        return self.task.rooms(min(self._ceiling, self.task.search.cutoff))

    def _prove(self, lower: float) -> None:
        self.task.prove(min(lower, self._ceiling))

    def _risks(self, features: np.ndarray) -> np.ndarray:
        return features[len(self.task.columns) :].reshape(*self._shape, *features.shape[1:])

    def _knapsack(self, slopes: np.ndarray, risk_rooms: np.ndarray) -> Knapsack:
        task, (levels, nodes) = self.task, self._shape
        weights = np.zeros((levels + len(task.rows), len(self.features)))
        weights[levels:, : len(task.columns)] = task.weights
        for level in range(levels):
            weights[level, len(task.columns) + level * nodes :][:nodes] = slopes[level]
        rooms = np.r_[risk_rooms, self._limits()[levels:]]
        return Knapsack(
            self.features,
            self._starts,
            weights,
            weights @ self.features,
            rooms,
            task.caps,
            task.goal_row,
            task.goal_room(rooms),
            len(task.columns),
        )

    def _keep(self, kept: np.ndarray) -> bool:
        """False if some module is left with no pattern."""
        if not np.logical_or.reduceat(kept, self._starts).all():
            return False
        self.features = self.features.compress(kept, axis=1)
        self._module, self._pattern = self._module[kept], self._pattern[kept]
        self._starts = np.flatnonzero(np.diff(self._module, prepend=-1))
        return True

    def tangent(self) -> Relaxed:
        """Rows that overstate the risk of a random mission: good for finding plans, and no bound."""
        point = np.minimum.reduceat(self._risks(self.features), self._starts, axis=-1).sum(axis=-1)
        for _ in range(2):
            base, slopes = Chord.over(point, point, self._weights, np)
            offsets = base - (slopes * point).sum(axis=1)
            knapsack = self._knapsack(slopes, self.task.rooms()[: len(base)] - offsets)
            priced = best_prices(
                knapsack.rows, self._starts, knapsack.rooms, knapsack.caps, knapsack.goal, self.task.search
            )
            point = self._risks(self.features[:, priced.pick].sum(axis=1))

        def estimated_loss(total: float) -> float:
            if self.task.goal.is_reliability:
                return float(total + offsets[self.task.goal_row])
            return float(self.task.goal_loss(np.array(total)))

        return Relaxed(knapsack, priced, estimated_loss)

    def relax(self) -> Relaxed | None:
        """Prove a bound and discard the patterns that cannot beat the incumbent. None if nothing can."""
        task, before = self.task, math.inf
        while True:
            relaxed = self._relax_once()
            if relaxed is not None:
                self._prove(relaxed.least_loss(relaxed.priced.bound))
                if before == math.inf == self._ceiling:
                    self.round_to_a_plan(relaxed)
                    relaxed = self._with_new_cutoff(relaxed)
                if task.search.finished:
                    return None
                knapsack, priced = relaxed.knapsack, relaxed.priced
                kept = knapsack.possible() & (priced.reduced_cost <= relaxed.gap)
            if relaxed is None or not self._keep(kept):
                self._prove(math.inf)
                return None
            knapsack = knapsack._replace(
                features=self.features, starts=self._starts, rows=knapsack.rows.compress(kept, axis=1)
            )
            relaxed = relaxed._replace(
                knapsack=knapsack,
                priced=price_at(priced.prices, knapsack.rows, self._starts, knapsack.priced_rooms),
            )
            if not self.is_random or not relaxed.gap < 0.9 * before or task.search.should_stop():
                return relaxed
            before = relaxed.gap
            lowest, highest = node_ranges(knapsack, relaxed.priced, self._risks(self.features), relaxed.gap)
            self._lowest, self._highest = np.maximum(self._lowest, lowest), np.minimum(self._highest, highest)

    def _relax_once(self) -> Relaxed | None:
        task, weights = self.task, self._weights
        limits = self._limits()[: self._shape[0]]
        risks = self._risks(self.features)
        least = np.minimum.reduceat(risks, self._starts, axis=-1)
        lowest = np.maximum(self._lowest, least.sum(axis=-1))
        highest = np.minimum(self._highest, highest_risks(lowest, task.leaves.scenarios, limits, np))
        if self.is_random:
            spare = highest * (1 + 1e-13) - least.sum(axis=-1)
            if not self._keep((risks - least[..., self._module] <= spare[..., None]).all(axis=(0, 1))):
                return None
            most = np.maximum.reduceat(self._risks(self.features), self._starts, axis=-1).sum(axis=-1)
            highest = np.minimum(highest, most)
        chord = Chord.over(lowest, highest, weights, np)
        origin = (chord.slopes * lowest).sum(axis=1)
        knapsack = self._knapsack(chord.slopes, (chord.most_drop(limits, np) + origin) * (1 + 1e-14))
        priced = best_prices(
            knapsack.rows, self._starts, knapsack.rooms, knapsack.caps, knapsack.goal, self.task.search
        )
        if priced.bound > knapsack.most_possible():
            return None

        def least_loss(total: float) -> float:
            if total == math.inf:
                return total
            if task.goal.is_reliability:
                total = chord.least_risk(max(0.0, total - origin[task.goal_row]), task.goal_row, np)
            return float(task.goal_loss(np.array(total)))

        return Relaxed(knapsack, priced, least_loss)

    def _with_new_cutoff(self, relaxed: Relaxed) -> Relaxed:
        """With one mission node the rows do not depend on the cutoff, and only the goal's room moves."""
        if self.is_random:
            return relaxed
        limits = self._limits()
        rooms = limits + np.where(np.arange(len(limits)) < self._shape[0], 1e-14 * np.abs(limits), 0)
        return relaxed._replace(
            knapsack=relaxed.knapsack._replace(rooms=rooms, goal_room=self.task.goal_room(rooms))
        )

    def round_to_a_plan(self, relaxed: Relaxed) -> None:
        pick = fitting_pick(relaxed.knapsack, relaxed.priced)
        if pick is not None:
            self.task.search.offer(self.space.plans(self._pattern[pick[:, None]]))

    def tightest_bound(self) -> None:
        """Prove what prices alone can. For a random mission, bisect on the ceiling that they rule out."""
        search = self.task.search
        if self.is_random:
            self.round_to_a_plan(self.tangent())
        if self.relax() is None or not self.is_random:
            return
        too_high = search.cutoff
        for _ in range(12):
            if search.should_stop() or search.lower >= too_high:
                return
            ceiling = min((search.lower + too_high) / 2, 2 * search.lower + 1)
            if self._under(ceiling).relax() is not None:
                too_high = ceiling

    def _under(self, ceiling: float) -> "Series":
        trial = copy.copy(self)
        trial._ceiling = ceiling
        return trial

    def explore_under(self, ceiling: float, width: int) -> bool:
        """Asking only for plans under a ceiling narrows the nodes' ranges, and so the chords' error."""
        trial = self._under(ceiling)
        narrowed = trial.relax()
        return narrowed is None or trial.explore(narrowed, narrowed.gap, width)

    def explore(self, relaxed: Relaxed, gap: float, width: int) -> bool:
        """Find the best plan within `gap` of the bound, or prove there is none. False if cut short."""
        core = search_core(relaxed.knapsack, relaxed.priced, gap, width, self.task.search)
        unjudged = math.inf
        if core.features.shape[1]:
            limits = self.task.rooms()
            risks = mission_risk(self._risks(core.features), self._weights[:, None], np)
            totals = np.vstack([risks, self.task.weights @ core.features[: len(self.task.columns)]])
            excess = np.maximum(totals - limits[:, None] - 1e-13 * np.abs(limits[:, None]), 0)
            hard = np.isinf(self.task.caps)
            losses = totals[self.task.goal_row] + self.task.caps[~hard] @ excess[~hard]
            fitting = np.flatnonzero(~excess[hard].any(axis=0))
            order = fitting[np.argsort(losses[fitting], kind="stable")]
            unjudged = self._offer_in_order(core, order, self.task.goal_loss(losses[order]))
        beyond = math.inf if gap >= relaxed.gap else relaxed.priced.bound + gap
        self._prove(min(unjudged, relaxed.least_loss(min(core.unseen, beyond))))
        return core.unseen == math.inf

    def _offer_in_order(self, core: Core, states: np.ndarray, losses: np.ndarray) -> float:
        """Have the evaluator judge states until none is left whose loss, at best, beats the cutoff.

        Returns the least loss that the others might have.
        """
        search, done = self.task.search, 0
        while done < len(states) and losses[done] < search.cutoff and not (done and search.should_stop()):
            batch = states[done : done + min(max(_FIRST_OFFER, done), _LARGEST_OFFER)]
            self.space.close(self.space.plans(self._pattern[core.picks(batch)]))
            done += len(batch)
        return float(losses[done]) if done < len(states) else math.inf
