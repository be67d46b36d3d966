"""The backward bound of a trellis, under several weightings of the limits."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from selmaint_jax.backend.arrays import Array
from selmaint_jax.backend.memory import host_memory_budget
from selmaint_jax.backend.tolerances import LOOSE_MARGIN

from .ahead import Ahead, means_at
from .backward import Grid
from .borders import joined_curve
from .forward import Reading, advance, least_totals
from .passes import Passes
from .rooms import Rooms
from .weightings import Weightings

LEAST_CELLS = 32
"""A coarser grid would bound little more than giving every component its best option does."""
REPORTED_HALVINGS = 16
"""A bound that the user sees gets more steps of bisection than the cells can tell apart."""
_MOST_KEPT = 2048  # cells; more no longer stay in cache
_MEMORY_SHARE = 1 / 2  # of a block of work
_NUDGED_SHARE = 1 / 3  # of the cells, at most, may go to the nudges
_TYPICAL_CELLS = 128  # enough to choose among the weightings, where each is a search over shares


@dataclass(frozen=True)
class Tables:
    passes: Passes
    grid: Grid
    values: np.ndarray  # [states of all depths and spare rows, Q, K * kept cells]
    weights: np.ndarray  # [K, C] kept cells for each unit of a row
    nudges: np.ndarray  # [depths, K] kept cells that the layers from each depth on take whatever is chosen
    counts_success: bool

    def reading(self, *, reads_all: bool) -> Reading:
        return Reading.of(self.passes.trellis.space.task, self.counts_success, reads_all)

    def at(self, depth: int) -> Ahead:
        return self._unguided(depth)._replace(typical=self._typical[depth])

    def root_totals(self, rooms: Rooms) -> np.ndarray:
        """[K] bounds on the goal's row for every wanted plan; infinite if there is none."""
        trellis, reading, whole = self.passes.trellis, self.reading(reads_all=True), self._unguided(0)
        used, known, totals = np.zeros((len(trellis.rows), 1)), np.full(1, -np.inf), []
        for place in range(len(self.weights)):
            ahead = whole.of_weighting(place)
            totals.append(
                least_totals(reading, ahead, rooms, trellis.start(), used, known, REPORTED_HALVINGS, np)
            )
        return np.concatenate(totals)

    @cached_property
    def values_on_device(self) -> Array:
        return self.passes.on_device(self.values)

    def _unguided(self, depth: int) -> Ahead:
        trellis = self.passes.trellis
        values = self.values[slice(*trellis.first_rows[depth : depth + 2])]
        rest = next((self._rests[border] for border in trellis.borders if border > depth), None)
        return Ahead(values, values[0, 0], self.weights, self.nudges[depth], np.array(trellis.margin), rest)

    @cached_property
    def _rests(self) -> dict[int, np.ndarray]:
        """[L, Q, K * kept cells] by border: the bound from there to the end."""
        trellis, rests, rest = self.passes.trellis, {}, None
        for border in reversed(trellis.borders):
            own = self.values[trellis.first_rows[border] + trellis.waists[border]]
            own = own.reshape(*own.shape[:2], len(self.weights), -1)
            rest = own if rest is None else joined_curve(own, rest, self.counts_success)
            rests[border] = rest.reshape(*rest.shape[:2], -1)
        return rests

    @cached_property
    def _typical(self) -> list[np.ndarray]:
        """[K * kept cells] at each depth, for the plan that takes each layer's dearest pattern."""
        trellis, found = self.passes.trellis, []
        states, step = trellis.start(), max(1, self.grid.kept // _TYPICAL_CELLS)
        places = np.arange(step - 1, self.values.shape[-1], step)[:, None]
        for depth in range(len(trellis.widths)):
            ahead = self._unguided(depth)
            if ahead.rest is None:
                found.append(np.einsum("sq,sqn->n", states.mean(axis=(1, 3)), ahead.values))
            else:
                found.append(
                    means_at(places, self.counts_success, ahead, states, np).mean(axis=(1, 2)).repeat(step)
                )
            if depth < len(trellis.layers):
                layer = trellis.layers[depth]
                chances = layer.chances[..., [(self.weights[0] @ layer.use).argmax()]]
                states = advance(states, chances, layer.next, trellis.widths[depth + 1], np)
        return found


def tables_of(
    passes: Passes, weightings: Weightings, family: np.ndarray, cells: int, counts_success: bool
) -> Tables | None:
    """One backward pass for each of the weights [K, C] in `family`. None if the search should stop.

    Each layer's uses are nudged up by less than a cell, and the rooms with them, so that those of the best
    plan so far are whole cells. A plan then gains from rounding only where it differs from that one.
    """
    trellis, plan = passes.trellis, passes.trellis.space.task.search.best.plan
    rows, layers = trellis.first_rows[-1] + padded_width(max(trellis.widths)), len(trellis.layers)
    fitting = _MEMORY_SHARE * host_memory_budget() / (8 * rows * trellis.scenarios * len(family))
    grid = Grid(cells, cells // min(cells, _MOST_KEPT, power_below(max(fitting, LEAST_CELLS))))
    aligned = np.zeros((len(trellis.rows), layers)) if plan is None else trellis.use_of(plan)
    aligned[:, np.cumsum(aligned.any(axis=0)) > _NUDGED_SHARE * cells] = 0
    weights = weightings.in_cells(
        family, (cells - aligned.any(axis=0).sum() * (1 + LOOSE_MARGIN)) / grid.stride
    )
    nudges = -grid.taken(weights, aligned) % 1 + LOOSE_MARGIN * aligned.any(axis=0)
    taken = grid.taken(weights, trellis.use) + nudges.repeat(np.diff(trellis.first_patterns), axis=1)
    values = np.zeros((rows, trellis.scenarios, len(family), grid.kept))
    passes.expect(trellis.terms * cells * len(family))
    for place, shifts in enumerate(grid.shifts(taken)):
        table = passes.backward(grid, shifts, counts_success)
        if table is None:
            return None
        values[: len(table), :, place] = table
    ahead = np.pad(nudges.T, ((0, 1), (0, 0)))[::-1].cumsum(axis=0)[::-1] / grid.stride
    return Tables(passes, grid, values.reshape(rows, trellis.scenarios, -1), weights, ahead, counts_success)


def padded_width(width: int) -> int:
    """Compiled steps come in few shapes."""
    return 1 << (width - 1).bit_length()


def power_below(number: float) -> int:
    return 1 << int(number).bit_length() - 1
