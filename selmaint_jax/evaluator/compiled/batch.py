"""Score many plans at once, compiled: split them into chunks, and keep every core or device busy.

A kernel adds up in an order of its own. It marks the few plans whose verdict could depend on that, and
`Prepared.score_few` scores those again, so that a plan is feasible in a batch just when it is alone.
"""

import math
from collections.abc import Callable
from concurrent.futures import wait
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from selmaint_jax.backend.devices import devices_in_use, note_device_work
from selmaint_jax.backend.threads import core_count, thread_pool
from selmaint_jax.evaluator.plan_checks import CLOSE_CALL, OUT_OF_RANGE, in_range, refuse_range
from selmaint_jax.evaluator.prepared import Prepared
from selmaint_jax.evaluator.scoring import Scores

if TYPE_CHECKING:
    from selmaint_jax.evaluator.compiled.batch_kernel import Kernel

_ALIGNMENT = 64
"""On a CPU, JAX reads an array in place if it starts at a multiple of this many bytes."""
_HUGE_PAGE = 2 << 20
"""NumPy asks Linux for pages of this size, but gets them only for an array's aligned stretches."""
_MOST_THREADS = 8  # more would only queue for the interpreter's lock
_CHUNKS_FOR_THREADS = 3  # fewer are done before the threads have woken


class Columns(NamedTuple):
    """`Scores`, with an array of its own for each resource."""

    reliability: np.ndarray
    unreliability: Callable[[], np.ndarray]  # assembled on demand: few callers of a large batch read it
    totals: list[np.ndarray]
    feasible: np.ndarray

    @classmethod
    def of(cls, scores: Scores) -> "Columns":
        return cls(
            scores.reliability,
            partial(np.asarray, scores.unreliability),
            list(scores.totals.T),
            scores.feasible,
        )


def score_many(prepared: Prepared, plans: np.ndarray) -> Scores:
    """Score integer plans [B, n] on the devices in use, as NumPy arrays. Refuses an index out of range."""
    up, down, totals, feasible = score_columns(prepared, plans)
    return Scores(up, down(), np.stack(totals).T, feasible)


def score_columns(prepared: Prepared, plans: np.ndarray) -> Columns:
    if not len(plans):
        return Columns.of(prepared.score_few(plans))
    from selmaint_jax.evaluator.compiled.batch_kernel import kernel_for

    note_device_work()
    kernel = kernel_for(prepared, devices_in_use())
    up = _result((len(prepared.tables.floors.least_reliability), len(plans)))
    folds: list[tuple[list[slice], np.ndarray]] = []
    totals = [
        (_result if k in kernel.used else np.zeros)((len(plans),)) for k in range(len(prepared.resources))
    ]
    verdicts = _result((len(plans),), np.uint8)
    results: list[np.ndarray] = [up, verdicts, *(totals[k] for k in kernel.used)]
    kernel_checks = kernel.checks_range and plans.itemsize == 1  # a wider index could wrap into range

    def score_chunk(size: int, pieces: list[slice]) -> None:
        chunk = plans[pieces[0]] if len(pieces) == 1 else _joined([plans[rows] for rows in pieces])
        if not (kernel_checks or in_range(prepared, chunk)):
            refuse_range(prepared, plans)
        found = kernel(_staged(kernel, chunk, size))
        gravest = found[2].max()
        if gravest == OUT_OF_RANGE:
            refuse_range(prepared, plans)
        if gravest == CLOSE_CALL:
            found = _with_close_calls_judged(prepared, kernel, chunk, found)
        folds.append((pieces, found.pop(1)))
        for result, values in zip(results, found, strict=True):
            _place(result, pieces, values)

    def score_all(per_device: int) -> None:
        size = per_device * len(kernel.devices)
        folds.clear()
        chunks = _chunks(plans, size)[::-1]  # the last needs copying: start it first
        _for_each(partial(score_chunk, size), chunks)

    kernel.sizer.run(score_all, _chunk_size(kernel, len(plans)))
    return Columns(up.T, partial(_unreliability, up.shape, folds), totals, verdicts.view(bool))


def _with_close_calls_judged(
    prepared: Prepared, kernel: "Kernel", plans: np.ndarray, found: list[np.ndarray]
) -> list[np.ndarray]:
    """A kernel's results for these plans, with the evaluator's scores in place of each close call."""
    from selmaint_jax.evaluator.compiled.module_tables import fold

    close = np.flatnonzero(found[2][: len(plans)] == CLOSE_CALL)  # the rest is padding
    distinct, inverse = np.unique(plans[close].astype(np.int64), axis=0, return_inverse=True)
    up, down, totals, feasible = (array[inverse.ravel()].T for array in prepared.score_few(distinct)[:4])
    mended = [array.copy() for array in found]
    for array, judged in zip(mended, [up, fold(up, down, np), feasible, *totals[kernel.used]], strict=True):
        array[..., close] = judged
    return mended


def _result(shape: tuple[int, ...], dtype: type = np.float64) -> np.ndarray:
    """An empty array. A large one lies on whole huge pages, since faulting in small ones is slow."""
    length = math.prod(shape) * np.dtype(dtype).itemsize
    if length < _HUGE_PAGE:
        return np.empty(shape, dtype)
    memory = np.empty(length + -length % _HUGE_PAGE + _HUGE_PAGE, np.uint8)
    return memory[-memory.ctypes.data % _HUGE_PAGE :][:length].view(dtype).reshape(shape)


def _place(result: np.ndarray, pieces: list[slice], values: np.ndarray) -> None:
    for rows in pieces:
        length = rows.stop - rows.start
        result[..., rows], values = values[..., :length], values[..., length:]


def _unreliability(shape: tuple[int, ...], folds: list[tuple[list[slice], np.ndarray]]) -> np.ndarray:
    down = np.empty(shape)
    for pieces, folded in folds:
        _place(down, pieces, ~np.signbit(folded) - folded)
    return down.T


def _chunk_size(kernel: "Kernel", plans: int) -> int:
    """On each device. One of at most four sizes, since each is a compilation."""
    sizes = [max(1, kernel.most_plans >> shift) for shift in (6, 4, 2, 0)]
    return next((size for size in sizes if plans <= 2 * size * len(kernel.devices)), sizes[-1])


def _chunks(plans: np.ndarray, size: int) -> list[list[slice]]:
    """The rows of each chunk. Whole chunks start at an aligned row; the rows before go with the last ones."""
    first = 0
    if len(plans) > size:
        addresses = plans.ctypes.data + plans.strides[0] * np.arange(min(size, _ALIGNMENT))
        first = int(np.argmax(addresses % _ALIGNMENT == 0))
    chunks = [[slice(start, min(start + size, len(plans)))] for start in range(first, len(plans), size)]
    if first:
        if len(plans) - chunks[-1][0].start + first > size:
            chunks.append([])
        chunks[-1].append(slice(0, first))
    return chunks


def _aligned(shape: tuple[int, int], dtype: np.dtype) -> np.ndarray:
    length = shape[0] * shape[1] * dtype.itemsize
    memory = np.zeros(length + _ALIGNMENT, np.uint8)
    return memory[-memory.ctypes.data % _ALIGNMENT :][:length].view(dtype).reshape(shape)


def _joined(pieces: list[np.ndarray]) -> np.ndarray:
    return np.concatenate(pieces, out=_aligned((sum(map(len, pieces)), pieces[0].shape[1]), pieces[0].dtype))


def _staged(kernel: "Kernel", plans: np.ndarray, size: int) -> np.ndarray:
    """Plans in the kernel's type and shape, copied only if they must be."""
    rows, components = plans.shape
    as_is = plans.itemsize == kernel.dtype.itemsize and plans.dtype.isnative and plans.flags.c_contiguous
    if as_is and plans.shape == (size, kernel.width):
        return plans.view(kernel.dtype)
    staged = _aligned((size, kernel.width), kernel.dtype)
    if components == kernel.width:
        staged[:rows] = plans
    else:  # copying a row as one item is several times faster than as a short loop
        row = np.dtype((np.void, components * kernel.dtype.itemsize))
        narrowed = plans if as_is else np.ascontiguousarray(plans, kernel.dtype)
        staged[:rows, :components].view(row)[...] = narrowed.view(row)
    return staged


def _for_each(work: Callable[[list[slice]], None], chunks: list[list[slice]]) -> None:
    """An error or Ctrl-C drops the chunks not yet begun."""
    if len(chunks) < _CHUNKS_FOR_THREADS:
        for chunk in chunks:
            work(chunk)
        return
    pool = thread_pool(min(core_count() + 1, _MOST_THREADS))  # one more than the cores fills the hand-overs
    futures = [pool.submit(work, chunk) for chunk in chunks]
    try:
        for future in futures:
            future.result()
    finally:
        wait([future for future in futures if not future.cancel()])  # they hold memory, and write results
