"""List one unit's patterns, a stage at a time, keeping those that a good plan could have."""

import math
from typing import NamedTuple

import numpy as np

from selmaint_jax.backend.tolerances import BOUND_MARGIN, FORMULA_MARGIN, LEAST_CHANCE

from ..reduction.dominance import rounded, undominated
from .pricing import Pricing, Staircase
from .stages import Stage, Units

_VALUES_AT_ONCE = 1 << 19  # the work between two looks at the clock
_WAITING_PER_KEPT = 8  # so many patterns gather before they are compared
_COMPARED_PER_KEPT = 32  # and the best so many of them are


class Listed(NamedTuple):
    """A unit's patterns. Any other that meets the floor is dominated, or priced at `unlisted` or more."""

    patterns: Stage
    least: float  # no pattern has a smaller priced loss
    unlisted: float  # infinite if none was left out


class UnitListing:
    """Lists at most `width` patterns of a unit, at `prices` [C]."""

    def __init__(self, units: Units, pricing: Pricing, prices: np.ndarray, width: int) -> None:
        self._units, self._pricing, self._prices, self._width = units, pricing, prices, width
        self._least_up = float(np.exp(-units.floor.most_risks[0])) * (1 - FORMULA_MARGIN)
        self._unlisted = math.inf

    def of(self, stages: list[Stage], ahead: list[Staircase], most: float) -> Listed | None:
        """The patterns with a priced loss up to `most`, as far as the width allows. None if time runs out.

        `ahead` are the unit's `staircases`.
        """
        self._unlisted, first = math.inf, stages[0]
        one = np.ones((*first.up.shape[:2], 1))
        done = Stage(  # of no component, so it surely works
            first.components[:0], np.zeros((0, 1), np.int32), one, 0 * one, np.zeros((len(first.use), 1))
        )
        for position, stage in enumerate(stages, start=1):
            pairs = self._pairs(done, stage, ahead[position], most, is_whole=position == len(stages))
            if pairs is None:
                return None
            i, j = np.divmod(pairs, stage.size)
            components = np.r_[done.components, stage.components]
            plans = np.vstack([done.plans[:, i], stage.plans[:, j]])
            done = Stage(components, plans, *_in_series(done, stage, pairs))
        least = self._bounds(done.up[-1], done.use, ahead[-1]).min(initial=self._unlisted)
        return Listed(done, float(least), self._unlisted)

    def _pairs(
        self, a: Stage, b: Stage, rest: Staircase, most: float, *, is_whole: bool
    ) -> np.ndarray | None:
        """The pairs of patterns that are kept, each numbered as i * b.size + j. None if time runs out."""
        rooms = self._units.task.rooms_for(np.r_[a.components, b.components])[:, None]
        step, total = _VALUES_AT_ONCE // (len(rest.cost) + a.up.shape[0] * a.up.shape[1]), a.size * b.size
        pairs, bounds = np.zeros(0, int), np.zeros(0)
        for start in range(0, total, step):
            if self._units.search.should_stop():
                return None
            new = np.arange(start, min(start + step, total))
            up, down, use = _in_series(a, b, new)
            fits = (use <= rooms + BOUND_MARGIN * np.abs(rooms)).all(axis=0)
            if is_whole:
                fits &= self._units.floor.met(self._units.weights @ up[-1], self._units.weights @ down[-1])
            bound = np.where(fits, self._bounds(up[-1], use, rest), np.inf)
            is_wanted = (bound <= most) & (bound < np.inf)
            self._unlisted = float(bound[~is_wanted].min(initial=self._unlisted))
            pairs, bounds = np.append(pairs, new[is_wanted]), np.append(bounds, bound[is_wanted])
            if len(pairs) > _WAITING_PER_KEPT * self._width or start + step >= total:
                pairs, bounds = self._best(pairs, bounds, _COMPARED_PER_KEPT * self._width)
                keys = self._keys(*_in_series(a, b, pairs), is_whole=is_whole)
                kept = undominated(keys, until=self._units.search.deadline)
                pairs, bounds = self._best(pairs[kept], bounds[kept], self._width)
        return pairs

    def _bounds(self, up: np.ndarray, use: np.ndarray, rest: Staircase) -> np.ndarray:
        """[P] the least priced loss of a unit that starts with these patterns and meets its floor."""
        whole = np.einsum("jq,qp->jp", rest.up * self._units.weights, up)  # too small to repay BLAS's threads
        losses = self._pricing.penalty(whole) + rest.cost[:, None]
        if self._least_up:
            losses[whole < self._least_up] = np.inf
        return np.asarray(losses.min(axis=0) + self._prices @ use)

    def _best(self, pairs: np.ndarray, bounds: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
        """The `count` pairs with the least bounds. Those left out lower `unlisted`."""
        if len(pairs) <= count:
            return pairs, bounds
        order = np.argpartition(bounds, count)
        self._unlisted = min(self._unlisted, float(bounds[order[count]]))
        return pairs[order[:count]], bounds[order[:count]]

    def _keys(self, up: np.ndarray, down: np.ndarray, use: np.ndarray, *, is_whole: bool) -> np.ndarray:
        """[keys, P] by which patterns dominate each other; less is better.

        Of a whole unit that no vote reads, only the mean chance matters, and that only for readiness.
        """
        if is_whole and not self._units.is_voted:
            if self._units.search.goal.kind != "ready":
                return use
            up, down = self._units.weights @ up, self._units.weights @ down
        odds = down / np.maximum(up, LEAST_CHANCE)
        return np.vstack([use, rounded(odds.reshape(math.prod(odds.shape[:-1]), use.shape[1]))])


def _in_series(a: Stage, b: Stage, pairs: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The up, down and use of pairs of patterns."""
    i, j = np.divmod(pairs, b.size)
    up = a.up.take(i, axis=-1)
    down = a.down.take(i, axis=-1) + up * b.down.take(j, axis=-1)
    return up * b.up.take(j, axis=-1), down, a.use.take(i, axis=1) + b.use.take(j, axis=1)
