"""Dominance in linear time, for a stage with too many patterns and keys to compare them pair by pair.

A grid over the resources names, for each cell, the champion: the pattern that uses no more than the cell's
corner and fails least in one typical scenario. Each pattern meets only the champion of its own cell, and is
dropped if that is better in every scenario too. Some dominated patterns stay, which costs only time.
"""

import time
from collections.abc import Iterator

import numpy as np

from selmaint_jax.backend.tolerances import BOUND_MARGIN, FORMULA_MARGIN, LEAST_SPAN, LOOSE_MARGIN

from .halves import Halves

MOST_RESOURCES = 5  # with more, a grid is too coarse to drop much
_VALUES_AT_ONCE = 1 << 17  # stays in cache, and is the work between two looks at the clock
_MOST_CELLS = 1 << 16  # a finer grid leaves the cache, and drops little more
_INDEX_BITS = 32  # of a rank; the others hold a float32, whose bits sort as it does
_NO_CHAMPION = np.iinfo(np.int64).max


def unbeaten(
    halves: Halves, events: list[int], typical: int, rooms: np.ndarray, most: int, until: float
) -> np.ndarray | None:
    """[2, pairs] the upper and lower patterns of the pairs that fit the rooms [C] and beat their champions.

    None if more than `most` do, or if the clock passes `until`. A dropped pair's champion has a lower rank,
    so a chain of champions ends at a pair that is kept. A champion must win by a margin, since only one
    of up and down is compared.
    """
    upper, lower = halves.upper, halves.lower
    reads, downs, size = halves.reads[events], halves.holds[1], len(lower)
    rooms = rooms + BOUND_MARGIN * np.abs(rooms)
    grid = _Grid(
        upper.use.min(axis=1) + lower.use.min(axis=1),
        np.minimum(upper.use.max(axis=1) + lower.use.max(axis=1), rooms),
        len(upper) * size,
    )
    guide = reads[:, typical].sum(axis=0)
    step = max(1, _VALUES_AT_ONCE // (size * max(1, len(events)) * len(downs)))

    def tiles() -> Iterator[tuple[slice, np.ndarray, np.ndarray]]:
        """Upper patterns, and the use [C, pairs] and rank [pairs] of their pairs."""
        for start in range(0, len(upper), step):
            if start and time.monotonic() > until:
                raise TimeoutError
            tile = slice(start, start + step)
            score = (guide[tile] @ downs[typical]).astype(np.float32).ravel()
            rank = score.view(np.int32).astype(np.int64) << _INDEX_BITS
            rank += np.arange(start * size, start * size + len(rank))
            yield tile, (upper.use[:, tile, None] + lower.use[:, None]).reshape(len(rooms), len(rank)), rank

    try:
        for _, use, rank in tiles():
            grid.enter(use, rank)
        ranks, champion_of = np.unique(grid.best(), return_inverse=True)
        pairs = np.divmod(np.where(ranks == _NO_CHAMPION, 0, ranks % (1 << _INDEX_BITS)), size)
        up, down = halves.chances(*pairs)[:, events]
        # Each scenario is judged by down, or by minus up where that holds more digits.
        by_up = (down.min(axis=-1, keepdims=True) > 1 / 2)[..., None]  # [E, Q, 1, 1]
        to_beat = np.where(by_up[..., 0], -up * (1 - FORMULA_MARGIN), down * (1 + FORMULA_MARGIN))
        failing = np.where(by_up, -halves.holds[0], downs)
        hazards = upper.hazard[:, pairs[0]] + lower.hazard[:, pairs[1]]
        kept, count = [], 0
        for tile, use, rank in tiles():
            champion = champion_of[grid.cell_of(use)]
            keys = (reads[:, :, tile] @ failing).reshape(len(events), len(downs), len(rank))
            stays = (keys < to_beat.take(champion, axis=-1)).any(axis=(0, 1)) | (rank <= ranks[champion])
            if len(hazards):
                own = (upper.hazard[:, tile, None] + lower.hazard[:, None]).reshape(-1, len(rank))
                stays |= (own < hazards.take(champion, axis=-1)).any(axis=0)
            kept.append(np.flatnonzero(stays & (use <= rooms[:, None]).all(axis=0)) + tile.start * size)
            if (count := count + len(kept[-1])) > most:
                return None
    except TimeoutError:
        return None
    return np.array(np.divmod(np.concatenate(kept), size))


class _Grid:
    """Cells are a power of two wide, so that finding one rounds nothing."""

    def __init__(self, lowest: np.ndarray, highest: np.ndarray, points: int) -> None:
        side = max(1.0, min(points, _MOST_CELLS) ** (1 / max(1, len(highest))))
        highest = np.maximum(highest, lowest)
        widths = np.maximum(highest - lowest, LOOSE_MARGIN * np.abs(highest) + LEAST_SPAN) / side
        self._scales = 2.0 ** -np.frexp(widths)[1][:, None]
        self._first = np.floor(lowest[:, None] * self._scales)
        self._last = np.floor(highest[:, None] * self._scales) + 1  # no pattern that fits looks here
        self._best = np.full((self._last - self._first).ravel().astype(int) + 1, _NO_CHAMPION)
        self._strides = np.array(self._best.strides, float) / self._best.itemsize

    def _flat(self, corners: np.ndarray) -> np.ndarray:
        return np.asarray(self._strides @ (np.minimum(corners, self._last) - self._first)).astype(np.intp)

    def enter(self, use: np.ndarray, ranks: np.ndarray) -> None:
        np.minimum.at(self._best.reshape(-1), self._flat(np.ceil(use * self._scales)), ranks)

    def cell_of(self, use: np.ndarray) -> np.ndarray:
        return self._flat(np.floor(use * self._scales))

    def best(self) -> np.ndarray:
        """[cells] the least rank among the points that use no more than each cell's corner."""
        for axis in range(self._best.ndim):
            np.minimum.accumulate(self._best, axis=axis, out=self._best)
        return self._best.reshape(-1)
