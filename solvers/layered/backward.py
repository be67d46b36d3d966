"""The backward bound: the best that is left, if each choice could see how the layers before it fared.

    table[state, scenario, b] = min over patterns of  sum over ranks of  chance * table[next state, b - use]

Here b is what is left of one weighted sum of the limits, in whole cells, with each use rounded down. A real
plan is one of these policies and respects any such sum, so it does no better. A table holds the chance of
failure, or the negated chance of success where that is the small one: both are minimised, and both are sums
of terms with one sign, which keep their digits.
"""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from selmaint_jax.backend.arrays import Array
from selmaint_jax.backend.tolerances import BARRIER, LOOSE_MARGIN
from selmaint_jax.lowering.structure.layers import FAILS, WORKS

from .trellis import ChoiceLayer, Trellis

_VALUES_AT_ONCE = 1 << 14  # a few arrays of this size stay in cache


class Grid(NamedTuple):
    """A pass runs on `cells`, and keeps the last of each `stride` of them.

    Rounding uses down loses up to a cell in every layer, but thinning the result loses a stride only once.
    So a fine pass needs no large table.
    """

    cells: int
    stride: int

    @property
    def kept(self) -> int:
        return self.cells // self.stride

    def taken(self, weights: np.ndarray, use: np.ndarray) -> np.ndarray:
        """[..., P] the cells that patterns [C, P] take, under weights [..., C] that count kept cells."""
        return np.asarray(self.stride * (1 - LOOSE_MARGIN) * weights @ use)

    def shifts(self, taken: np.ndarray) -> np.ndarray:
        return np.asarray(np.minimum(taken, self.cells).astype(np.int32))


def end_values(counts_success: bool) -> np.ndarray:
    """[2] of the states after the last layer."""
    values = np.zeros(2)
    values[WORKS if counts_success else FAILS] = -1.0 if counts_success else 1.0
    return values


def mixed(chances: Iterable[Array], ahead: Iterable[Array]) -> Array:
    """[S, Q, cells] from each rank's chance [S, Q] and the values [S, Q, cells] that it leads to."""
    total, *others = (chance[..., None] * values for chance, values in zip(chances, ahead, strict=True))
    for other in others:
        total += other
    return total


def backward_pass(
    trellis: Trellis, grid: Grid, shifts: np.ndarray, counts_success: bool, should_stop: Callable[[], bool]
) -> np.ndarray | None:
    """[states of all depths, Q, kept cells] under NumPy, or None if it was stopped.

    A cell that is too small for any plan holds `BARRIER`.
    """
    table = np.empty((trellis.first_rows[-1], trellis.scenarios, grid.kept))
    table[-2:] = ends = end_values(counts_success)[:, None, None]
    values = last = np.broadcast_to(ends, (2, trellis.scenarios, grid.cells))
    for depth, layer in reversed(list(enumerate(trellis.layers))):
        if should_stop():
            return None
        if depth + 1 in trellis.borders:
            values, layer = last, layer._replace(next=trellis.ends_at(depth + 1))
        values = _step_back(layer, shifts[slice(*trellis.first_patterns[depth : depth + 2])], values)
        table[slice(*trellis.first_rows[depth : depth + 2])] = values[..., grid.stride - 1 :: grid.stride]
    return table


def _step_back(layer: ChoiceLayer, shifts: np.ndarray, ahead: np.ndarray) -> np.ndarray:
    cells = ahead.shape[-1]
    values = np.full((len(layer.next), *ahead.shape[1:]), BARRIER)
    chances = np.broadcast_to(layer.chances, (len(values), *layer.chances.shape[1:])).transpose(3, 1, 0, 2)
    fitting = [(pattern, shift) for pattern, shift in enumerate(shifts.tolist()) if shift < cells]
    step = max(1, _VALUES_AT_ONCE // ahead[0].size)
    for first in range(0, len(values), step):
        states = slice(first, first + step)
        reached = ahead[layer.next[states].T]
        for pattern, shift in fitting:
            best = values[states, :, shift:]
            np.minimum(best, mixed(chances[pattern, :, states], reached[..., : cells - shift]), out=best)
    return values
