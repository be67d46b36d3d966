"""Fewer points from many, where they differ in a few uses and in many chances that mostly move together."""

import time

import numpy as np

from selmaint_jax.backend.tolerances import LEAST_SPAN

from ..reduction.dominance import undominated

_FEW_KEYS = 3  # `undominated` sorts its way through so many
_BLOCK = 256  # points that are compared with all the kept ones at once
_TELLING_ODDS = 3  # the first, middle and last scenarios nearly settle the rest
_MOST_CELLS = 1 << 22  # 32 MB
_FINER = 2.0  # times as many cells in the next try


def undominated_by_likely(
    use: np.ndarray, odds: np.ndarray, merit: np.ndarray, patience: int, until: float
) -> np.ndarray:
    """Indices of the points to keep, from keys `use` and `odds` [keys, points]. Smaller is better.

    `merit` [points] sums up the odds. It picks for each point one that is likely to beat it, and only that
    one is compared in every key. Grids pick first, and if no more than `patience` points are left, all
    pairs do. A dominated point may stay, but every dropped point has a kept one as good.
    """
    if len(use) + len(odds) <= _FEW_KEYS:
        return undominated(np.vstack([use, odds]))
    order = np.argsort(merit, kind="stable")  # only an earlier point may beat a later one
    keys = np.vstack([use, odds]).T[order]
    for shift in (0, 1, 0) if len(order) > _BLOCK and len(use) else ():
        rivals = _first_in_a_cheaper_cell(keys[:, : len(use)].T, shift)
        kept = (rivals >= np.arange(len(keys))) | (keys.take(rivals, axis=0, mode="clip") > keys).any(axis=1)
        order, keys = order[kept], keys[kept]
    if len(order) > patience:
        return order
    spaced = np.linspace(0, len(odds) - 1, min(len(odds), _TELLING_ODDS), dtype=int)
    telling = [*range(len(use)), *(len(use) + spaced)]
    return order[_unbeaten(keys, telling, until)]


def _cells(places: np.ndarray, side: int) -> np.ndarray:
    spans = np.maximum(np.ptp(places, axis=1, keepdims=True), LEAST_SPAN)
    return ((places - places.min(axis=1, keepdims=True)) / spans * (side - 0.5)).astype(np.intp)


def _first_in_a_cheaper_cell(use: np.ndarray, shift: int) -> np.ndarray:
    """For each point, the first of those that lie `shift` or more cells below it in every use."""
    size = use.shape[1]
    side = max(1, int(size ** (1 / len(use))) - 1)
    cells, first = _cells(use, side), np.full((side + 1,) * len(use), size)
    np.minimum.at(first.reshape(-1), np.ravel_multi_index(tuple(cells + 1), first.shape), np.arange(size))
    for axis in range(len(use)):
        np.minimum.accumulate(first, axis=axis, out=first)
    return np.asarray(first[tuple(cells + 1 - shift)])


def _unbeaten(keys: np.ndarray, telling: list[int], until: float) -> np.ndarray:
    """Of points [points, keys]. The rival is the first that is as good in the `telling` keys."""
    ranks = np.array([np.unique(keys[:, key], return_inverse=True)[1] for key in telling], int)
    ranks = ranks.reshape(len(telling), len(keys)).astype(np.min_scalar_type(len(keys)))
    kept = np.zeros(0, np.intp)
    for start in range(0, len(keys), _BLOCK):
        if start and time.monotonic() > until:
            return np.r_[kept, start : len(keys)]
        block = np.arange(start, min(start + _BLOCK, len(keys)))
        others = np.r_[kept, block]
        as_good = np.ones((len(block), len(others)), bool)
        for rank in ranks:
            as_good &= rank[others] <= rank[block, None]
        rivals = others[as_good.argmax(axis=1)]
        kept = np.r_[kept, block[(rivals == block) | (keys[rivals] > keys[block]).any(axis=1)]]
    return kept


def best_in_cells(places: np.ndarray, merit: np.ndarray, most: int) -> np.ndarray:
    """About so many points, spread over their places [axes, points]: the least merit of each cell.

    The point that is least on the first axis stays too, since that one is the likeliest to fit.
    """
    order, kept, cells = np.argsort(merit, kind="stable"), np.zeros(1, np.intp), most
    places = places[:, order]
    while len(places) and cells <= _MOST_CELLS:
        side = int(cells ** (1 / len(places)))
        first = np.full(side ** len(places), len(order))
        cell = np.ravel_multi_index(tuple(_cells(places, side)), (side,) * len(places))
        np.minimum.at(first, cell, np.arange(len(order)))
        if np.count_nonzero(first < len(order)) > most:
            break
        kept, cells = first[first < len(order)], int(cells * _FINER)
    return order[np.union1d(kept, places[:1].argmin(axis=1))]
