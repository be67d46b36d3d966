"""Weighted sums of the limits. Any weights give a valid bound, so no proof rests on this choice."""

import math
from collections.abc import Callable
from itertools import product

import numpy as np

from selmaint_jax.backend.tolerances import LEAST_SPAN, LOOSE_MARGIN

from .rooms import Rooms
from .trellis import Trellis

_CLIMBING_FACTORS = (2.5, 1.5, 1.2)  # by which one row's weight is tried higher and lower, in turn
_MOST_TRIES = 16  # each is a backward pass
_SPREADS = (1.25, 2.2)  # partial plans have used more of one limit than of another, some by far
_MOST_SPREAD_ROWS = 3  # each adds a few tables
_LEAST_SHARE = 1e-6  # of what a row could use; a room of 0 still needs a finite weight
_INSIDE = 1 - 8 * LOOSE_MARGIN  # keeps the whole of the rooms within the last cell


class Weightings:
    """Weights are per unit of each row. Rows that no plan can fill get none."""

    def __init__(self, trellis: Trellis, rooms: Rooms) -> None:
        can_bind = (rooms.resources < trellis.most) | np.isfinite(rooms.goal_offsets)
        self._rows = np.flatnonzero(can_bind & (trellis.most > LEAST_SPAN))
        self._least_sizes = np.maximum(_LEAST_SHARE * trellis.most, LEAST_SPAN)
        self._sizes = np.maximum(rooms.resources, self._least_sizes)

    def even(self) -> np.ndarray:
        """[C] each limit counts alike."""
        return np.isin(np.arange(len(self._sizes)), self._rows) / self._sizes

    def in_cells(self, weights: np.ndarray, cells: float) -> np.ndarray:
        """Weights [K, C], scaled so that the rooms come to that many cells."""
        return _spread(weights * self._sizes, self._sizes, cells)

    def for_what_is_left(self, centre: np.ndarray, left: np.ndarray, cells: float) -> np.ndarray:
        """[B, C] each row keeps its share of the cells, so one with little `left` [B, C] weighs more."""
        return _spread((centre * self._sizes)[None], np.maximum(left, self._least_sizes), cells)

    def climbed(self, bound: Callable[[np.ndarray], float]) -> np.ndarray:
        """[C] weights with a high `bound`, found by changing one row's at a time."""
        centre = self.even()
        if len(self._rows) < 2:
            return centre
        best, tries = bound(centre), 1
        for factor, row in product(_CLIMBING_FACTORS, self._leading(centre)):
            for change in (factor, 1 / factor):
                before = best
                while tries < _MOST_TRIES and best < math.inf:
                    tried, tries = _changed(centre, row, change), tries + 1
                    if (found := bound(tried)) <= best:
                        break
                    centre, best = tried, found
                if best > before:
                    break
        return centre

    def around(self, centre: np.ndarray, is_full: bool) -> np.ndarray:
        """[K, C] the centre, then each leading row alone; in a full family, also steps on the way there."""
        if len(self._rows) < 2:
            return self.even()[None]
        rows = self._by_share(centre)[:_MOST_SPREAD_ROWS]
        alone = np.eye(len(centre))[rows] / self._sizes
        steps = [_changed(centre, row, factor) for row, factor in product(rows, _SPREADS if is_full else ())]
        return np.array([centre, *alone, *steps])

    def _by_share(self, weights: np.ndarray) -> np.ndarray:
        return self._rows[np.argsort(-(weights * self._sizes)[self._rows], kind="stable")]

    def _leading(self, weights: np.ndarray) -> np.ndarray:
        """Only ratios matter, so of two rows one is enough."""
        return self._rows[:1] if len(self._rows) == 2 else self._by_share(weights)


def _spread(shares: np.ndarray, sizes: np.ndarray, cells: float) -> np.ndarray:
    totals = shares.sum(axis=1, keepdims=True)
    return np.asarray(cells * _INSIDE * shares / np.where(totals > 0, totals, 1.0) / sizes)


def _changed(weights: np.ndarray, row: int, factor: float) -> np.ndarray:
    return weights * np.where(np.arange(len(weights)) == row, factor, 1.0)
