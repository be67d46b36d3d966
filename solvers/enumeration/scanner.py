"""Find the leaders of one tile after another, on this machine."""

import math
from collections.abc import Callable, Generator, Iterable, Sequence
from contextlib import closing
from typing import Any, NamedTuple

import numpy as np

from selmaint_jax.backend.blas import single_threaded_blas
from selmaint_jax.backend.memory import BlockSizer
from selmaint_jax.backend.tolerances import CERTAIN_FAILURE, risk_margin

from .forms import Question, compressed, fits_float32
from .job import Job
from .leaders import Leaders
from .numbering import Ranges
from .recent import RecentTables
from .screen import start_screen
from .tiles import Tiling

_BATCH_ENTRIES = 1 << 16  # worked out in full at a time; they stay in cache
_RESCORED_VALUES = 1 << 23  # scored by the evaluator between two looks at the clock
# A risk between these keeps its digits in both the reliability and the unreliability.
_LOW_RISK, _HIGH_RISK = 0.5, 1.0


class _Precision(NamedTuple):
    float32: bool
    tolerance: float  # of compression


# A screen that passes many rows in vain gives way to the next.
_PRECISIONS = (_Precision(True, 1e-3), _Precision(False, 1e-3), _Precision(False, 1e-6), _Precision(False, 0))


class _Tile(NamedTuple):
    start: int
    base: np.ndarray
    failing: bool
    question: Question
    bounds: Callable[[], np.ndarray]  # no entry of a row is smaller
    rough: int | None  # the precision, if the screen gave any away


def scan_missing(
    job: Job,
    devices: Sequence[Any],
    leaders: Leaders,
    done: Ranges,
    span: range,
    should_stop: Callable[[], bool] = lambda: False,
) -> None:
    """Score the plans of `span` that are not `done`, which must hold all before it, and add them to it.

    If memory runs out, the scan goes on from there with smaller tiles.
    """

    def scan(largest: int) -> None:
        tiling = job.tiling(devices, largest)
        starts = done.missing(span.stop, tiling.size)
        with closing(Scanner(job, tiling, leaders, devices).scan(starts, should_stop)) as finished:
            for start in finished:
                done.add(start, start + tiling.size)

    BlockSizer().run(scan, job.tiling(devices, span.stop - span.start).size)


class Scanner:
    def __init__(self, job: Job, tiling: Tiling, leaders: Leaders, devices: Sequence[Any]) -> None:
        """Without devices nothing is compiled, and NumPy looks at every row."""
        self._job, self._tiling, self._leaders, self._devices = job, tiling, leaders, devices
        self._precision = 0 if job.float32 else 1
        self._ranks: dict[int, int] = {}
        self._recent = RecentTables()

    def scan(self, starts: Iterable[int], should_stop: Callable[[], bool]) -> Generator[int, None, None]:
        """Yield each tile's first number once it is done. The next is tabulated while devices screen it."""
        with single_threaded_blas():
            tiles = map(self._begin, starts)
            tile = None if should_stop() else next(tiles, None)
            while tile is not None:
                following = None if should_stop() else next(tiles, None)
                if not self._finish(tile, should_stop):
                    return
                yield tile.start
                tile = following

    @property
    def _failing(self) -> bool:
        """Whether the plans that matter have more digits in their unreliability."""
        return not (self._job.goal.is_reliability and math.log(2) < self._leaders.bar()[0] < math.inf)

    def _begin(self, start: int) -> _Tile:
        base, failing = self._job.numbering.plan(start), self._failing
        question = self._job.question(self._tiling, base, failing, self._recent)
        if not self._devices:
            return _Tile(
                start, base, failing, question, lambda: np.full(self._tiling.rows.size, -np.inf), None
            )
        float32, tolerance = _PRECISIONS[self._precision]
        bar = self._in_form_terms(self._leaders.bar()[1], failing)
        scales = [bar] * len(question.objective) + [limit.most for limit in question.limits]
        forms = []
        for position, (form, scale) in enumerate(zip(question.forms, scales, strict=True)):
            forms.append(compressed(form, tolerance, abs(scale), self._ranks.get(position, 0)))
            self._ranks[position] = forms[-1].terms  # never back down, which would compile again
        screened = question.with_forms(forms)
        float32 = float32 and fits_float32(screened)
        rough = float32 or any(a is not b for a, b in zip(forms, question.forms, strict=True))
        bounds = start_screen(screened, self._devices, float32)
        return _Tile(start, base, failing, question, bounds, self._precision if rough else None)

    def _finish(self, tile: _Tile, should_stop: Callable[[], bool]) -> bool:
        """Look into the rows that could hold a leader, best first. False if stopped before the end."""
        row_offsets, bounds = self._tiling.rows.offsets, tile.bounds()
        waiting = np.flatnonzero(self._could_lead(tile, bounds, row_offsets))
        waiting = waiting[np.argsort(bounds[waiting], kind="stable")]
        batch, in_vain = max(1, _BATCH_ENTRIES // self._tiling.columns.size), 0
        few = 16 + len(bounds) // 64  # rows that take NumPy about as long as another screen would
        while len(waiting):
            rows, waiting = waiting[:batch], waiting[batch:]
            found, finished = self._look_into(tile, rows, should_stop)
            if found:
                waiting = waiting[self._could_lead(tile, bounds[waiting], row_offsets[waiting])]
            else:
                in_vain += len(rows)
            if (len(waiting) or not finished) and should_stop():
                return False
            if not finished or (len(waiting) > few and tile.failing != self._failing):
                return self._finish(self._begin(tile.start), should_stop)
            if tile.rough is not None and min(in_vain, len(waiting)) > few:
                self._precision = max(self._precision, tile.rough + 1)
                return self._finish(self._begin(tile.start), should_stop)
        return True

    def _look_into(self, tile: _Tile, rows: np.ndarray, should_stop: Callable[[], bool]) -> tuple[bool, bool]:
        """Have the evaluator score what could lead in these rows: was there any, and was all of it scored?"""
        job, tiling = self._job, self._tiling
        values, kept = tile.question.entries(rows)
        kept &= values < self._in_form_terms(self._leaders.bar()[1], tile.failing)
        if not kept.any():
            return False, True
        positions, columns = np.nonzero(kept)
        values, rows = values[kept], rows[positions]
        offsets = tiling.rows.offsets[rows] + tiling.columns.offsets[columns]
        waiting = np.flatnonzero(self._could_lead(tile, values, offsets))
        waiting = waiting[np.argsort(values[waiting], kind="stable")]
        found, count = bool(len(waiting)), self._leaders.top + 7
        while len(waiting) and not should_stop():
            count = min(count, 1 + _RESCORED_VALUES // job.prepared.values_per_plan)
            now, waiting = waiting[:count], waiting[count:]
            numbers = [tile.start + offset for offset in offsets[now].tolist()]
            self._leaders.offer(
                job.prepared, job.goal, tiling.plans(tile.base, rows[now], columns[now]), numbers
            )
            waiting, count = waiting[self._could_lead(tile, values[waiting], offsets[waiting])], 2 * count
            if len(waiting) > count and tile.failing != self._failing:
                break  # this side of the probability may be unable to tell them apart
        return found, not len(waiting)

    def _could_lead(self, tile: _Tile, values: np.ndarray, offsets: np.ndarray) -> np.ndarray:
        low, high, number = self._leaders.bar()
        earlier = offsets < min(max(number - tile.start, 0), self._tiling.size)
        low, high = (self._in_form_terms(loss, tile.failing) for loss in (low, high))
        return values < np.where(earlier, high, low)

    def _in_form_terms(self, loss: float, failing: bool) -> float:
        """A value that the objective's form is below for every plan with a smaller loss.

        A probability near 1 has too few digits left to tell risks apart. Where the form is that side,
        the value is raised by all that its rounding can hide.
        """
        if not self._job.goal.is_reliability:
            return loss
        if loss > CERTAIN_FAILURE:
            return math.inf
        margin = risk_margin(len(self._job.prepared.counts))
        if failing:
            return -math.expm1(-loss) * (1 + margin * (loss >= _HIGH_RISK))
        return -math.exp(-loss) * (1 - margin * (loss <= _LOW_RISK))
