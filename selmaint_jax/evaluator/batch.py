"""Score many plans at once, compiled: cut them into chunks, and keep every core or device busy."""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np

from selmaint_jax.evaluator.devices import devices_in_use
from selmaint_jax.evaluator.plan_checks import check_range
from selmaint_jax.evaluator.prepared import Prepared
from selmaint_jax.evaluator.scoring import Scores

if TYPE_CHECKING:
    from selmaint_jax.evaluator.batch_kernel import Kernel

_ALIGNMENT = 64
"""On a CPU, JAX reads an array in place if it starts at a multiple of this many bytes."""
_MOST_THREADS = 8  # more would only queue for the interpreter's lock
_CHUNKS_FOR_THREADS = 3
_CHUNKS_FOR_ALIGNMENT = 12  # aligning the rest takes one more chunk


def score_many(prepared: Prepared, plans: np.ndarray) -> Scores:
    """Score integer plans [B, n] on the devices in use, as NumPy arrays. Refuses an index out of range."""
    if not len(plans):
        return prepared.score_few(plans)
    from selmaint_jax.evaluator.batch_kernel import kernel_for

    kernel = kernel_for(prepared, devices_in_use())
    size = _chunk_size(kernel, len(plans))
    up, down = (np.empty((len(prepared.tables.floors.least_reliability), len(plans))) for _ in range(2))
    totals, feasible = np.zeros((len(prepared.resources), len(plans))), np.empty(len(plans), bool)
    results = [up, down, feasible, *(totals[k] for k in kernel.used)]

    def score_rows(rows: tuple[int, int]) -> None:
        start, stop = rows
        check_range(prepared, plans[start:stop], start)
        for result, values in zip(results, kernel(_staged(kernel, plans[start:stop], size)), strict=True):
            result[..., start:stop] = values[..., : stop - start]

    first = _first_aligned_row(plans) if len(plans) > _CHUNKS_FOR_ALIGNMENT * size else 0
    edges = sorted({0, *range(first % size, len(plans), size), len(plans)})
    _for_each(score_rows, list(pairwise(edges)))
    return Scores(up.T, down.T, totals.T, feasible)


def _chunk_size(kernel: "Kernel", plans: int) -> int:
    """One of at most four sizes, since each is a compilation."""
    sizes = [max(1, kernel.most_plans >> shift) * len(kernel.devices) for shift in (6, 4, 2, 0)]
    return next((size for size in sizes if plans <= 2 * size), sizes[-1])


def _first_aligned_row(plans: np.ndarray) -> int:
    addresses = plans.ctypes.data + plans.strides[0] * np.arange(_ALIGNMENT)
    return int(np.argmax(addresses % _ALIGNMENT == 0))


def _staged(kernel: "Kernel", plans: np.ndarray, size: int) -> np.ndarray:
    """Valid plans in the kernel's type and shape, copied only if they must be."""
    rows, components = plans.shape
    as_is = plans.itemsize == kernel.dtype.itemsize and plans.dtype.isnative and plans.flags.c_contiguous
    if as_is and plans.shape == (size, kernel.width):
        return plans.view(kernel.dtype)
    length = size * kernel.width * kernel.dtype.itemsize
    memory = np.zeros(length + _ALIGNMENT, np.uint8)
    staged = memory[-memory.ctypes.data % _ALIGNMENT :][:length].view(kernel.dtype).reshape(size, -1)
    if components == kernel.width:
        staged[:rows] = plans
    else:  # copying a row as one item is several times faster than as a short loop
        row = np.dtype((np.void, components * kernel.dtype.itemsize))
        narrowed = plans if as_is else np.ascontiguousarray(plans, kernel.dtype)
        staged[:rows, :components].view(row)[...] = narrowed.view(row)
    return staged


def _for_each(work: Callable[[tuple[int, int]], None], chunks: list[tuple[int, int]]) -> None:
    """The earliest chunk's error is the one raised; an error or Ctrl-C drops the chunks not yet begun."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    if len(chunks) < _CHUNKS_FOR_THREADS or cores == 1:
        for chunk in chunks:
            work(chunk)
        return
    with ThreadPoolExecutor(min(cores, _MOST_THREADS)) as pool:
        list(pool.map(work, chunks))
