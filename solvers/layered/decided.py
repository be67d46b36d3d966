"""The backward bound for plans in which any components are decided, at one backward pass each."""

from dataclasses import replace
from typing import Any

import numpy as np

from selmaint_jax.backend.arrays import Array
from selmaint_jax.backend.memory import BlockSizer

from .ahead import Ahead
from .backward import Grid, end_values
from .forward import Reading, least_totals
from .kernels import Tiles, tiled_pass
from .passes import Passes
from .refinement import Refinement
from .rooms import Rooms, rooms_of
from .tables import LEAST_CELLS, REPORTED_HALVINGS, power_below
from .trellis import patterns_agreeing
from .weightings import Weightings

_TERMS_PER_PLAN = 8_000_000  # a few milliseconds
_MOST_CELLS = 1024  # finer grids tighten the bound by well under a percent
_PLANS_AT_ONCE = 8  # smaller calls are padded to it, so that there is one shape


class DecidedBounds:
    """Each plan spreads its grid over what its own decisions have left of the rooms."""

    def __init__(self, bound: Refinement) -> None:
        self._bound, self._trellis = bound, replace(bound.trellis, borders=())  # one table, for one launch
        self._passes, self._sizer = Passes(self._trellis), BlockSizer()
        cells = power_below(min(_MOST_CELLS, max(LEAST_CELLS, _TERMS_PER_PLAN / self._trellis.terms)))
        # Reliability is read only at the whole of the rooms.
        self._grid = Grid(cells, cells if self._trellis.space.task.goal.is_reliability else 1)

    def losses(self, partial: np.ndarray) -> np.ndarray:
        """[B] bounds on the loss, for options [B, n] that are negative where undecided."""
        trellis, totals = self._trellis, np.full(len(partial), np.inf)

        def fill(at_once: int) -> None:
            for start in range(0, len(partial), at_once):
                rows = np.minimum(start + np.arange(at_once), len(partial) - 1)
                totals[rows] = self._totals(partial[rows])

        self._sizer.run(fill, _PLANS_AT_ONCE)
        losses = np.array([trellis.loss(total) for total in np.maximum(totals, self._bound.root_total)])
        return losses * (1 - trellis.space.task.account.margin)  # the evaluator adds in another order

    def _totals(self, partial: np.ndarray) -> np.ndarray:
        bound, trellis, grid = self._bound, self._trellis, self._grid
        variables = (trellis.space.variables[layer.variable] for layer in trellis.layers)
        is_open = np.hstack([patterns_agreeing(patterns, partial) for patterns in variables])
        starts, rooms = trellis.first_patterns[:-1], rooms_of(trellis)
        least = np.minimum.reduceat(np.where(is_open[:, None], trellis.use, np.inf), starts, axis=-1)
        is_possible = np.logical_or.reduceat(is_open, starts, axis=-1).all(axis=-1)
        least[~is_possible] = 0.0  # [B, C, layers]
        used, use = least.sum(axis=-1), trellis.use - least.repeat(np.diff(trellis.first_patterns), axis=-1)
        weights = Weightings(trellis, rooms).for_what_is_left(bound.centre, rooms.resources - used, grid.kept)
        shifts = np.where(
            is_open, grid.shifts(grid.taken(weights[:, None], np.maximum(use, 0))[:, 0]), grid.cells
        )
        task, tiling = trellis.space.task, self._passes.tiling
        reading = Reading.of(task, bound.counts_success, reads_all=True)
        totals = self._passes.launch(
            root_totals,
            (reading, grid, tiling.held),
            tiling.tiles,
            tiling.results[: trellis.widths[0]],
            trellis.start(),
            np.array(trellis.margin),
            rooms,
            (shifts, weights, used),
        )
        return np.where(is_possible, np.asarray(totals), np.inf)


def root_totals(
    reading: Reading,
    grid: Grid,
    held: int,
    tiles: Tiles,
    roots: Array,
    start: Array,
    margin: Array,
    rooms: Rooms,
    plans: tuple[Array, Array, Array],
) -> Array:
    """[B] bounds on the goal's row, from each plan's shifts, weights and least use."""
    import chex
    import jax
    import jax.numpy as jnp

    chex.assert_shape(plans[1:], (len(plans[0]), len(rooms.resources)))
    chex.assert_shape(start, (len(roots), len(rooms.risks), tiles.chances.shape[-1], 1))

    def root_total(plan: Any) -> Array:
        shifts, weights, used = plan
        results = tiled_pass(grid, held, tiles, shifts, end_values(reading.counts_success))
        values = results.reshape(-1, *results.shape[2:])[roots]
        ahead = Ahead(values, values[0, 0], weights[None], jnp.zeros(1), margin)
        return least_totals(
            reading, ahead, rooms, start, used[:, None], jnp.full(1, -jnp.inf), REPORTED_HALVINGS, jnp
        )[0]

    return jax.lax.map(root_total, plans)
