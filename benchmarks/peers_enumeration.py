"""The peer for exhaustive search: a factored, cache-blocked, parallel Numba kernel.

It covers series and parallel blocks of two-state components, a fixed mission and a time limit. It does by
hand what our search does by itself: pick a block near half the size of the system, write the reliability
as a + b * (that block's reliability), tabulate both sides, and score every pair.
"""

import math
from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from benchmarks.peers_batch import PeerModel
from selmaint_jax.model import Problem
from selmaint_jax.model.structure import Series

_ROWS_IN_CACHE = 1024
_UNROLLED = 8


class Tables(NamedTuple):
    base: np.ndarray  # [rows]
    slope: np.ndarray  # [rows]
    time_left: np.ndarray  # [rows]
    reliability: np.ndarray  # [columns]
    time: np.ndarray  # [columns]


def numba_factored(problem: Problem) -> Callable[[], float]:
    """A function that tabulates, scores every plan, and returns the best reliability."""
    model = PeerModel.of(problem)
    if not model.is_binary or len(model.weights) > 1 or model.cost_limit < math.inf:
        raise ValueError("the factored peer covers unit capacities, a fixed mission and a time limit")
    counts = {name: len(options) for name, options in problem.options.items()}

    def best_reliability() -> float:
        base, slope, time_left, reliability, time = _tables(model, counts)
        padding = -len(time) % _UNROLLED
        columns = np.pad(reliability, (0, padding), "edge"), np.pad(time, (0, padding), "edge")
        return float((base + _kernel()(slope, time_left, *columns)).max())

    return best_reliability


def _tables(model: PeerModel, counts: dict[str, int]) -> Tables:
    def plans(node: Any) -> int:
        return counts[node] if isinstance(node, str) else math.prod(map(plans, node.of))

    def table(node: Any) -> tuple[np.ndarray, np.ndarray]:
        if isinstance(node, str):
            index = model.names.index(node)
            return model.survival[index, : counts[node], 0], model.time[index, : counts[node]]
        series, product, time = isinstance(node, Series), np.ones(1), np.zeros(1)
        for own, own_time in map(table, node.of):
            product = np.outer(product, own if series else 1 - own).ravel()
            time = np.add.outer(time, own_time).ravel()
        return product if series else 1 - product, time

    node: Any = model.structure
    base, slope, time = np.zeros(1), np.ones(1), np.zeros(1)
    while not isinstance(node, str):
        *others, largest = sorted(node.of, key=plans)
        if plans(largest) * plans(node) < plans(model.structure):  # going down would be less balanced
            break
        rest, rest_time = table(type(node)(tuple(others)))
        series = isinstance(node, Series)
        base = (base[:, None] + np.outer(slope, 0 * rest if series else rest)).ravel()
        slope = np.outer(slope, rest if series else 1 - rest).ravel()
        time, node = np.add.outer(time, rest_time).ravel(), largest
    return Tables(base, slope, model.time_limit - time, *table(node))


@cache
def _kernel() -> Any:
    import numba
    from numba.np.unsafe.ndarray import to_fixed_tuple

    @numba.njit(parallel=True, fastmath=True)
    def row_maxima(slope: Any, time_left: Any, reliability: Any, time: Any) -> Any:
        best = np.full(len(slope), -1.0)
        for block in numba.prange(-(-len(slope) // _ROWS_IN_CACHE)):
            rows = slice(block * _ROWS_IN_CACHE, (block + 1) * _ROWS_IN_CACHE)
            slopes, left, running = slope[rows].copy(), time_left[rows].copy(), best[rows].copy()
            for first in range(0, len(time), _UNROLLED):
                # Tuples stay in registers; reading the arrays in the inner loop is several times slower.
                r = to_fixed_tuple(reliability[first : first + _UNROLLED], _UNROLLED)
                t = to_fixed_tuple(time[first : first + _UNROLLED], _UNROLLED)
                for i in range(len(slopes)):
                    factor, room, most = slopes[i], left[i], running[i]
                    for j in range(_UNROLLED):
                        value = factor * r[j]
                        most = max(most, value if t[j] <= room else -1.0)
                    running[i] = most
            best[rows] = running
        return best

    return row_maxima
