"""Make a trellis's tables, each on a finer grid than the last, and prove the bound at the root of each."""

import math
import time

import numpy as np

from selmaint_jax.backend.tolerances import LEAST_CHANCE

from .passes import Passes
from .rooms import rooms_of
from .tables import LEAST_CELLS, Tables, power_below, tables_of
from .trellis import Trellis
from .weightings import Weightings

_FIRST_CELLS_PER_LAYER = 6  # at most; rounding then gives away about a tenth of the rooms
_LAST_CELLS_PER_LAYER = 800  # finer grids no longer thin the search
_FINER = 4  # each grid against the one before
_FIRST_TERMS = 30_000_000  # of one pass on the first grid, of which there may be twenty
_MOST_TERMS = 4_000_000_000  # of one pass. A compiled one cannot be interrupted, and this takes seconds.
_MOST_LAYER_VALUES = 1 << 22  # a pass holds a few layers at its full grid
_TIME_SHARE = 1 / 3  # of what is left, for one refinement
_MOST_EAGERNESS = 32  # finer tables may cost this many times the search so far, if rounding is all the gap,
_LEAST_EAGERNESS = 1 / 4  # and this many if it is none of it
_LARGE_RISK = 2.0  # past it, the chance of success holds more digits than that of failure


class Refinement:
    """It starts with coarse tables, under weights that are chosen by the bound at the root."""

    def __init__(self, trellis: Trellis) -> None:
        self.trellis, self.passes, self._search = trellis, Passes(trellis), trellis.space.task.search
        self.tables: Tables | None = None  # None if the search had to stop while they were being made
        self.root_total = -math.inf  # the best bound on the goal's row
        self.is_first = True  # the tables are on the first grid
        self._follows_cutoff = False
        self._seconds_per_term, self._gain = 0.0, 0.0
        wanted = min(_FIRST_CELLS_PER_LAYER * len(trellis.layers), _FIRST_TERMS / trellis.terms)
        self._cells = power_below(max(wanted, LEAST_CELLS))
        self.centre = self._weightings.climbed(lambda weights: self._make(weights[None]))
        self._make(self._weightings.around(self.centre, is_full=False))

    @property
    def next_terms(self) -> float:
        """The work of the next tables; infinite if there should be none."""
        trellis, cells = self.trellis, _FINER * self._cells
        terms = trellis.terms * cells * len(self._weightings.around(self.centre, is_full=True))
        is_sensible = (
            cells <= _LAST_CELLS_PER_LAYER * len(trellis.layers)
            and cells * trellis.terms <= _MOST_TERMS
            and cells * trellis.scenarios * max(trellis.widths) <= _MOST_LAYER_VALUES
            and terms * self._seconds_per_term <= _TIME_SHARE * self._search.remaining
        )
        return terms if is_sensible else math.inf

    def refine(self) -> None:
        before = self.root_total
        self._cells, self.is_first = _FINER * self._cells, False
        self._make(self._weightings.around(self.centre, is_full=True))
        self._gain = self.root_total - before

    def is_due(self, terms: float) -> bool:
        """Whether a search that has spent these terms on the present tables should have finer ones.

        The more of the gap the last refinement closed, the more of the rest is still due to rounding.
        """
        gap = float(rooms_of(self.trellis).goal_total) - self.root_total
        closed = 1.0 if self.is_first else self._gain / max(self._gain + gap, LEAST_CHANCE)
        return terms * max(_LEAST_EAGERNESS, _MOST_EAGERNESS * closed) >= self.next_terms

    def reaches(self, loss: float, most_terms: float) -> bool:
        """Refine until the root's bound is at least this loss, or the next tables would be too much work."""
        while self.trellis.loss(self.root_total) < loss:
            if self.next_terms > most_terms or self._search.should_stop():
                return False
            self.refine()
        return True

    def follow_cutoff(self) -> None:
        """Once there is a good plan, it shows better than the bound which chances need their digits."""
        self._follows_cutoff = True
        if self.tables is not None and self.tables.counts_success != self.counts_success:
            self._make(self._weightings.around(self.centre, is_full=not self.is_first))

    @property
    def counts_success(self) -> bool:
        """Whether tables should hold the chance of success, since some level may be unlikely to be met."""
        task, risks = self.trellis.space.task, rooms_of(self.trellis).risks.copy()
        if task.goal.is_reliability and not (self._follows_cutoff and risks[task.goal_row] < math.inf):
            risks[task.goal_row] = self._search.lower
        return bool(risks.max() > _LARGE_RISK)

    @property
    def _weightings(self) -> Weightings:
        return Weightings(self.trellis, rooms_of(self.trellis))

    def _make(self, family: np.ndarray) -> float:
        """Returns the root's bound under the new tables; infinite if the search should stop."""
        trellis, started, was_compiled = self.trellis, time.monotonic(), self.passes.is_compiled
        self.tables = None  # so that two sets are never in memory at once
        tables = tables_of(self.passes, self._weightings, family, self._cells, self.counts_success)
        if tables is None:
            return math.inf
        if was_compiled == self.passes.is_compiled:  # or else importing JAX would be taken for the pass
            self._seconds_per_term = (time.monotonic() - started) / (
                trellis.terms * self._cells * len(family)
            )
        totals = tables.root_totals(rooms_of(trellis))
        total = float(totals.max())
        if len(family) > 1:  # a finer grid shows the best weights more truly; a row alone has no neighbours
            self.centre = family[np.where((family > 0).sum(axis=1) > 1, totals, -np.inf).argmax()]
        self.tables, self.root_total = tables, max(self.root_total, total)
        trellis.space.task.prove(trellis.loss(total))
        return total
