"""The backward bound of a chain, under several weightings of the limits."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from selmaint_jax.backend.arrays import Array
from selmaint_jax.backend.devices import host_memory_budget

from .backward import Grid
from .forward import Ahead, Reading, advance, least_totals
from .passes import Passes
from .rooms import Rooms
from .weightings import Weightings

LEAST_CELLS = 32
"""A coarser grid would bound little more than giving every component its best option does."""
_MOST_KEPT = 2048  # cells; more no longer stay in cache
_MEMORY_SHARE = 1 / 2  # of a block of work
_ROOT_HALVINGS = 24  # the root's bound is reported, so it gets more than the cells can tell apart


@dataclass(frozen=True)
class Tables:
    passes: Passes
    grid: Grid
    values: np.ndarray  # [states of all depths and spare rows, Q, K * kept cells]
    weights: np.ndarray  # [K, C] kept cells for each unit of a row
    counts_success: bool

    def reading(self, *, reads_all: bool) -> Reading:
        task = self.passes.chain.space.task
        return Reading(task.goal_row if task.goal.is_reliability else None, self.counts_success, reads_all)

    def at(self, depth: int) -> Ahead:
        chain = self.passes.chain
        values = self.values[slice(*chain.first_rows[depth : depth + 2])]
        return Ahead(values, self._typical[depth], self.weights, np.array(chain.margin))

    def root_total(self, rooms: Rooms) -> float:
        """A bound on the goal's row for every wanted plan; infinite if there is none."""
        chain, reading = self.passes.chain, self.reading(reads_all=True)
        values = self.values[: chain.widths[0]]
        ahead = Ahead(values, values[0, 0], self.weights, np.array(chain.margin))
        used, known = np.zeros((len(chain.rows), 1)), np.full(1, -np.inf)
        return float(least_totals(reading, ahead, rooms, chain.start(), used, known, _ROOT_HALVINGS, np)[0])

    @cached_property
    def values_on_device(self) -> Array:
        return self.passes.on_device(self.values)

    @cached_property
    def _typical(self) -> list[np.ndarray]:
        """[K * kept cells] at each depth, for the plan that takes each layer's dearest pattern."""
        chain, found = self.passes.chain, []
        states = chain.start()
        for depth, width in enumerate(chain.widths):
            values = self.values[chain.first_rows[depth] :][:width]
            found.append(np.einsum("sq,sqn->n", states.mean(axis=(1, 3)), values))
            if depth < len(chain.layers):
                layer = chain.layers[depth]
                chances = layer.chances[..., [(self.weights[0] @ layer.use).argmax()]]
                states = advance(states, chances, layer.next, chain.widths[depth + 1], np)
        return found


def tables_of(
    passes: Passes, weightings: Weightings, family: np.ndarray, cells: int, counts_success: bool
) -> Tables | None:
    """One backward pass for each of the weights [K, C] in `family`. None if the search should stop."""
    chain = passes.chain
    rows = chain.first_rows[-1] + padded_width(max(chain.widths))
    fitting = _MEMORY_SHARE * host_memory_budget() / (8 * rows * chain.scenarios * len(family))
    grid = Grid(cells, cells // min(cells, _MOST_KEPT, power_below(max(fitting, LEAST_CELLS))))
    weights = weightings.in_cells(family, grid.kept)
    values = np.zeros((rows, chain.scenarios, len(family), grid.kept))
    passes.expect(chain.terms * cells * len(family))
    for place, shifts in enumerate(grid.shifts(weights, chain.use)):
        table = passes.backward(grid, shifts, counts_success)
        if table is None:
            return None
        values[: len(table), :, place] = table
    return Tables(passes, grid, values.reshape(rows, chain.scenarios, -1), weights, counts_success)


def padded_width(width: int) -> int:
    """Compiled steps come in few shapes."""
    return 1 << (width - 1).bit_length()


def power_below(number: float) -> int:
    return 1 << int(number).bit_length() - 1
