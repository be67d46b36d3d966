"""Drop the points that another point equals or beats in every key. Smaller is better."""

import math
import time

import numpy as np

from selmaint_jax.backend.tolerances import KEY_BITS

_BLOCK = 192  # points compared with each other at once; the table of pairs stays in cache
_SLICE = 4096  # later points compared with one block at once, for the same reason
_COMPARISONS = 200_000_000  # in one call. Past it, keeping dominated points is cheaper than finding them.
_GRID_FROM = 1_000  # points; fewer are sorted faster than a grid is filled


def rounded(values: np.ndarray) -> np.ndarray:
    """Without the last `KEY_BITS`, so that the same product taken in another order is mostly the same key."""
    return ((np.ascontiguousarray(values).view(np.int64) + (1 << KEY_BITS - 1)) & -(1 << KEY_BITS)).view(
        np.float64
    )


def undominated(keys: np.ndarray, patience: int = 100_000, until: float = math.inf) -> np.ndarray:
    """Indices of the points to keep, from keys [dimensions, points]. Of equal points the first is kept.

    Past three keys, a point is compared with about `patience` others at most, and with none once the
    clock passes `until`. So a dominated point may stay, but every dropped point has a kept one as good.
    """
    index = np.arange(keys.shape[1])
    if len(index) < 2:
        return index
    keys = keys[keys.min(axis=1) < keys.max(axis=1)]
    if len(keys) < 2:
        return keys.argmin(axis=1) if len(keys) else index[:1]
    if len(keys) <= 3 and len(index) > _GRID_FROM:
        index = _grid_survivors(keys)
    # In this order, only an earlier point can dominate a later one.
    index = index[np.lexsort(keys[::-1, index])]
    later_keys = keys[1:, index]
    if len(keys) == 2:
        return index[np.r_[True, later_keys[0, 1:] < np.minimum.accumulate(later_keys[0])[:-1]]]
    if len(keys) == 3 and len(index) > 2 * _BLOCK:
        return index[~_beaten_by_an_earlier(*later_keys)]
    return index[_block_survivors(later_keys, min(_COMPARISONS, patience * later_keys.size), until)]


def undominated_among_alike(keys: np.ndarray, labels: np.ndarray, until: float = math.inf) -> np.ndarray:
    """As `undominated`, but a point competes only with those that have the same labels [labels, points]."""
    order = np.lexsort(labels)
    is_first = np.diff(labels[:, order], axis=1, prepend=-np.inf).any(axis=0)
    kind, starts = np.cumsum(is_first).astype(float), np.flatnonzero(is_first)
    # Small kinds share a call, in which two opposite keys keep them apart.
    breaks = starts[np.flatnonzero(np.diff(starts // _BLOCK)) + 1]
    parts = zip(np.split(order, breaks), np.split(kind, breaks), strict=True)
    return np.concatenate(
        [part[undominated(np.vstack([own, -own, keys[:, part]]), until=until)] for part, own in parts]
    )


def _grid_survivors(keys: np.ndarray) -> np.ndarray:
    """One linear pass that removes most dominated points: those beaten from a strictly earlier cell."""
    *axes, last = keys
    side = int((len(last) / 2) ** (1 / len(axes)))
    cells, earlier = [], []
    for axis in axes:
        offset = axis - axis.min()
        span = offset.max()
        whole = span < side and (offset == np.floor(offset)).all()
        cell = (offset if whole else offset / span * (side - 1)).astype(np.intp) + 1
        cells.append(cell)
        earlier.append(cell if whole else cell - 1)
    shape = tuple(int(cell.max()) + 1 for cell in cells)
    best = np.full(shape, np.inf)
    np.minimum.at(best.reshape(-1), np.ravel_multi_index(cells, shape), last)
    for dimension in range(len(shape)):
        np.minimum.accumulate(best, axis=dimension, out=best)
    return np.flatnonzero(last <= best[tuple(earlier)])


def _beaten_by_an_earlier(y: np.ndarray, z: np.ndarray) -> np.ndarray:
    """Divide and conquer on position, a whole level at a time: each left half is tested on its right half."""
    size = len(y)
    rank = np.empty(size, np.int64)
    rank[np.argsort(z, kind="stable")] = np.arange(size)
    beaten = np.zeros(size, bool)
    order = np.argsort(y, kind="stable")  # by block, then by y
    for level in reversed(range((size - 1).bit_length())):
        right = (order >> level) & 1 == 1
        # Shifting each block below the last makes one running minimum restart at every block.
        shifted = rank[order] - (order >> (level + 1)) * size
        least = np.minimum.accumulate(np.where(right, size, shifted))
        lost = right & (least < shifted)
        beaten[order[lost]] = True
        order = order[~lost]
        order = order[np.argsort(order >> level, kind="stable")]
    return beaten


def _block_survivors(keys: np.ndarray, comparisons: int, until: float) -> np.ndarray:
    # Among identical components, equal points are common and sit side by side.
    rest = np.flatnonzero(np.r_[True, (keys[:, 1:] < keys[:, :-1]).any(axis=0)])
    kept: list[np.ndarray] = []
    work = 0
    while len(rest) and work < comparisons and (not kept or time.monotonic() < until):
        block, rest = rest[:_BLOCK], rest[_BLOCK:]
        block = block[~np.triu(_at_most(keys[:, block], keys[:, block]), 1).any(axis=0)]
        kept.append(block)
        work += len(block) * len(rest) * len(keys)
        parts = [rest[start : start + _SLICE] for start in range(0, len(rest), _SLICE)]
        rest = np.concatenate(
            [rest[:0], *(p[~_at_most(keys[:, block], keys[:, p]).any(axis=0)] for p in parts)]
        )
    return np.concatenate([*kept, rest])


def _at_most(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    result = first[0][:, None] <= second[0]
    for a, b in zip(first[1:], second[1:], strict=True):
        result &= a[:, None] <= b
    return result
