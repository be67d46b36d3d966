"""Dominance in linear time, for a stage with too many patterns and keys to compare them pair by pair.

A grid over the resources names, for each cell, the champion: the pattern that uses no more than the cell's
corner and fails least in one typical scenario. Each pattern meets only the champion of its own cell, and is
dropped if that is better in the other scenarios too. Some dominated patterns stay, which costs only time.
"""

import time
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from selmaint_jax.backend.tolerances import BOUND_MARGIN, FORMULA_MARGIN, LEAST_SPAN, LOOSE_MARGIN

from .split_stage import SplitStage

MOST_RESOURCES = 5  # with more, a grid is too coarse to drop much
_VALUES_AT_ONCE = 1 << 18  # stays in cache, and is the work between two looks at the clock
_MOST_CELLS = 1 << 16  # a finer grid leaves the cache, and drops little more
_INDEX_BITS = 32  # of a rank; the others hold a float32, whose bits sort as it does
_NO_CHAMPION = np.iinfo(np.int64).max


class ScenarioOrder(NamedTuple):
    """Reliability is the sum of w * (the stage's chance) * (the other stages' chance) over the scenarios.

    Along ever harsher scenarios the last factor only falls. So, summing by parts, a pattern is no worse
    than another if each running total of w * (its chance of failure) is no greater. The far tail of a
    mission's law, in which patterns rank quite differently, then hardly counts.
    """

    weights: np.ndarray  # [Q]
    is_harsher: np.ndarray  # [Q] than the one before; a total starts afresh where not

    def running_totals(self, values: np.ndarray) -> np.ndarray:
        """In place, along the scenarios of [E, Q, ...]."""
        for scenario in np.flatnonzero(self.is_harsher).tolist():
            values[:, scenario] += values[:, scenario - 1]
        return values

    @property
    def mildest(self) -> np.ndarray:
        """[Q] the scenario at which each one's total starts."""
        return np.maximum.accumulate(np.where(self.is_harsher, 0, np.arange(len(self.weights))))


def unbeaten(
    halves: SplitStage, events: list[int], order: ScenarioOrder, rooms: np.ndarray, most: int, until: float
) -> np.ndarray | None:
    """[2, pairs] the upper and lower patterns of the pairs that fit the rooms [C] and beat their champions.

    None if more than `most` do, or if the clock passes `until`. A dropped pair's champion has a lower rank,
    so a chain of champions ends at a pair that is kept.
    """
    contest = _Contest(halves, events, order, rooms, until)
    kept, count = [], 0
    try:
        for pairs in contest.winners():
            kept.append(pairs)
            if (count := count + len(pairs)) > most:
                return None
    except TimeoutError:
        return None
    return np.array(np.divmod(np.concatenate(kept), len(halves.lower)))


class _Contest:
    """Pairs are numbered with the lower pattern changing fastest."""

    def __init__(
        self, halves: SplitStage, events: list[int], order: ScenarioOrder, rooms: np.ndarray, until: float
    ) -> None:
        self._halves, self._events, self._order, self._until = halves, events, order, until
        self._reads, self._rooms = halves.reads[events], rooms + BOUND_MARGIN * np.abs(rooms)

    def _tiles(self, values_per_pair: int) -> Iterator[tuple[slice, np.ndarray, np.ndarray]]:
        """Some upper patterns, and the use [C, pairs] and rank [pairs] of their pairs."""
        upper, lower, typical = self._halves.upper, self._halves.lower, self._order.weights.argmax()
        reads, downs = self._reads[:, typical].sum(axis=0), self._halves.holds[1, typical]
        step = max(1, _VALUES_AT_ONCE // (len(lower) * (values_per_pair + 2 * len(self._rooms) + 2)))
        for start in range(0, len(upper), step):
            if start and time.monotonic() > self._until:
                raise TimeoutError
            tile = slice(start, start + step)
            rank = (reads[tile] @ downs).astype(np.float32).view(np.int32).astype(np.int64).ravel()
            rank = (rank << _INDEX_BITS) + np.arange(start * len(lower), start * len(lower) + len(rank))
            yield tile, _sums(upper.use[:, tile], lower.use), rank

    def winners(self) -> Iterator[np.ndarray]:
        halves, order, upper, lower = self._halves, self._order, self._halves.upper, self._halves.lower
        grid = _Grid(
            upper.use.min(axis=1) + lower.use.min(axis=1),
            np.minimum(upper.use.max(axis=1) + lower.use.max(axis=1), self._rooms),
            len(upper) * len(lower),
        )
        for _, use, rank in self._tiles(0):
            grid.enter(use, rank)
        ranks, champion_of = grid.champions()
        pairs = np.divmod(np.where(ranks == _NO_CHAMPION, 0, ranks % (1 << _INDEX_BITS)), len(lower))
        hazards = upper.hazard[:, pairs[0]] + lower.hazard[:, pairs[1]]
        up, down = halves.chances(*pairs)[:, self._events]
        # Failure is down, or minus up where that holds more digits. Only one is compared, so by a margin.
        by_up = (down.min(axis=-1, keepdims=True) > 1 / 2)[:, order.mildest]  # [E, Q, 1]
        weights = order.weights[:, None]
        failing = np.where(by_up[..., None], -halves.holds[0], halves.holds[1]) * weights[..., None]
        to_beat = np.where(by_up, -up * (1 - FORMULA_MARGIN), down * (1 + FORMULA_MARGIN)) * weights
        to_beat = order.running_totals(to_beat)
        for tile, use, rank in self._tiles(by_up.size):
            champion = champion_of[grid.cell_of(use)]
            keys = order.running_totals(self._reads[:, :, tile] @ failing).reshape(*up.shape[:2], len(rank))
            wins = (keys < to_beat.take(champion, axis=-1)).any(axis=(0, 1)) | (rank <= ranks[champion])
            wins |= (_sums(upper.hazard[:, tile], lower.hazard) < hazards.take(champion, axis=-1)).any(axis=0)
            yield np.flatnonzero(wins & (use <= self._rooms[:, None]).all(axis=0)) + tile.start * len(lower)


def _sums(upper: np.ndarray, lower: np.ndarray) -> np.ndarray:
    """[rows, pairs] from each half's [rows, patterns]."""
    return np.asarray(upper[:, :, None] + lower[:, None]).reshape(len(upper), upper.shape[1] * lower.shape[1])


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

    def champions(self) -> tuple[np.ndarray, np.ndarray]:
        """Their ranks, and [cells] which of them is the best that uses no more than each cell's corner."""
        entered = self._best.flatten()
        for axis in range(self._best.ndim):
            np.minimum.accumulate(self._best, axis=axis, out=self._best)
        best = self._best.reshape(-1)
        ranks = np.unique(entered[entered == best])
        return ranks, np.searchsorted(ranks, best)
