"""The backward bound for plans in which any components are decided, at one backward pass each."""

from dataclasses import replace
from typing import Any

import numpy as np

from selmaint_jax.backend.arrays import Array

from .backward import Grid, end_values
from .chain import patterns_agreeing
from .forward import Ahead, Reading, least_totals
from .kernels import Tiles, tiled_pass
from .passes import Passes
from .refinement import Refinement
from .rooms import Rooms, rooms_of
from .tables import LEAST_CELLS, power_below
from .weightings import Weightings

_TERMS_PER_PLAN = 8_000_000  # a few milliseconds
_MOST_CELLS = 1024  # finer grids tighten the bound by well under a percent
_PLANS_AT_ONCE = 8  # smaller calls are padded to it, so that there is one shape
_HALVINGS = 16


class DecidedBounds:
    """Each plan spreads its grid over what its own decisions have left of the rooms."""

    def __init__(self, bound: Refinement) -> None:
        self._bound, self._chain = bound, replace(bound.chain, splits=())  # one table, for one launch
        self._passes = Passes(self._chain)
        cells = power_below(min(_MOST_CELLS, max(LEAST_CELLS, _TERMS_PER_PLAN / self._chain.terms)))
        # Reliability is read only at the whole of the rooms.
        self._grid = Grid(cells, cells if self._chain.space.task.goal.is_reliability else 1)

    def losses(self, partial: np.ndarray) -> np.ndarray:
        """[B] bounds on the loss, for options [B, n] that are negative where undecided."""
        chain, totals = self._chain, np.full(len(partial), np.inf)
        for start in range(0, len(partial), _PLANS_AT_ONCE):
            rows = np.minimum(start + np.arange(_PLANS_AT_ONCE), len(partial) - 1)
            totals[rows] = self._totals(partial[rows])
        losses = np.array([chain.loss(total) for total in np.maximum(totals, self._bound.root_total)])
        return losses * (1 - chain.space.task.account.margin)  # the evaluator adds in another order

    def _totals(self, partial: np.ndarray) -> np.ndarray:
        bound, chain, grid = self._bound, self._chain, self._grid
        variables = (chain.space.variables[layer.variable] for layer in chain.layers)
        is_open = np.hstack([patterns_agreeing(patterns, partial) for patterns in variables])
        starts, rooms = chain.first_patterns[:-1], rooms_of(chain)
        least = np.minimum.reduceat(np.where(is_open[:, None], chain.use, np.inf), starts, axis=-1)
        is_possible = np.logical_or.reduceat(is_open, starts, axis=-1).all(axis=-1)
        least[~is_possible] = 0.0  # [B, C, layers]
        used, use = least.sum(axis=-1), chain.use - least.repeat(np.diff(chain.first_patterns), axis=-1)
        weights = Weightings(chain, rooms).for_what_is_left(bound.centre, rooms.resources - used, grid.kept)
        shifts = np.where(
            is_open, grid.shifts(grid.taken(weights[:, None], np.maximum(use, 0))[:, 0]), grid.cells
        )
        task, tiling = chain.space.task, self._passes.tiling
        reading = Reading.of(task, bound.counts_success, reads_all=True)
        totals = self._passes.launch(
            root_totals,
            (reading, grid, tiling.held),
            tiling.tiles,
            tiling.results[: chain.widths[0]],
            chain.start(),
            np.array(chain.margin),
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
            reading, ahead, rooms, start, used[:, None], jnp.full(1, -jnp.inf), _HALVINGS, jnp
        )[0]

    return jax.lax.map(root_total, plans)
