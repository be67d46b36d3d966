"""The compiled scoring of listed plans: tiles of them, each against the leaves of its own run."""

from functools import cache
from typing import Any, NamedTuple

import numpy as np

from selmaint_jax.analysis.simulation.run_leaves import RUN_AXES
from selmaint_jax.backend.arrays import Array
from selmaint_jax.backend.compiling import float64
from selmaint_jax.backend.memory import BlockSizer
from selmaint_jax.backend.tolerances import LEAST_CHANCE, risk_margin
from selmaint_jax.evaluator.prepared import Prepared
from selmaint_jax.evaluator.reliability import reliability, unit_chances
from selmaint_jax.evaluator.scoring import Floors, unit_floor
from selmaint_jax.lowering.choices import Picked
from selmaint_jax.lowering.leaves import Leaves
from selmaint_jax.lowering.structure.fleet import FleetProgram
from selmaint_jax.lowering.structure.program import Program

TILE = 64  # plans; lists of any length are whole tiles, and so share one compilation
_VALUES_PER_CALL = 1 << 21  # stay in cache
_MOST_MASKED_OPTIONS = 12  # with more, the comparisons cost more than a gather
_QUADRATURE_MARGIN = 1e-6
"""Runs share quadrature points that are not each run's own. Either choice is good to 8 digits."""


class TileScores(NamedTuple):
    odds: np.ndarray  # [tiles, TILE] of failure, at the top level
    meets_floors: np.ndarray  # [tiles, TILE]
    is_close_call: np.ndarray  # [tiles] some plan is so near a floor that rounding could decide
    ready: np.ndarray | None = None  # [tiles, TILE] in a fleet, the expected number of units ready
    not_ready: np.ndarray | None = None  # [tiles, TILE] the rest, with all its digits


def score_tiles(
    prepared: Prepared, leaves: Leaves, run_of_tile: np.ndarray, tiles: np.ndarray, batch: int
) -> TileScores:
    """Score `tiles` [tiles, n, TILE] of plans, each with the leaves of its run, one of at most `batch`."""
    import jax

    def padded(array: np.ndarray, length: int) -> np.ndarray:
        return np.pad(array, [(0, length - len(array))] + [(0, 0)] * (array.ndim - 1))

    integrated = len(prepared.survival.lengths) > 1 or leaves.races is not None
    margin = _QUADRATURE_MARGIN if integrated else risk_margin(len(prepared.counts))
    program, floors = prepared.program, prepared.tables.floors

    def in_calls(step: int) -> list[Any]:
        length = len(tiles) + -len(tiles) % step
        runs, plans = padded(run_of_tile, length), padded(tiles, length)
        with float64():
            on_device = jax.device_put(_per_run(lambda array: padded(array, batch), leaves))
            parts = [
                _kernel()(program, on_device, floors, margin, runs[i : i + step], plans[i : i + step])
                for i in range(0, length, step)
            ]
        return jax.block_until_ready(parts)

    step = 1 << (_VALUES_PER_CALL // (TILE * prepared.values_per_plan)).bit_length() - 1
    parts = BlockSizer().run(in_calls, step)
    return TileScores(*(np.concatenate(arrays)[: len(tiles)] for arrays in zip(*parts, strict=True)))


def _per_run(change: Any, leaves: Any, axes: Any = RUN_AXES) -> Any:
    """The leaves with `change` applied to each array that has an axis of runs."""
    if leaves is None or axes is None:
        return leaves
    if isinstance(leaves, tuple):
        return type(leaves)(*(_per_run(change, part, axis) for part, axis in zip(leaves, axes, strict=True)))
    return change(leaves)


class _Masked(Picked):
    """Picks among few options by comparisons, which XLA vectorises; it does not vectorise a gather."""

    def select(self, table: Array, components: Array | None = None) -> Array:
        if table.shape[1] > _MOST_MASKED_OPTIONS:
            return super().select(table, components)
        options = self.options if components is None else self.options[components]
        options = options.reshape(*options.shape, *[1] * (table.ndim - 2))
        chosen = self.xp.broadcast_to(table[:, :1], (*options.shape[:2], *table.shape[2:]))
        for option in range(1, table.shape[1]):
            chosen = self.xp.where(options == option, table[:, option : option + 1], chosen)
        return chosen


@cache
def _kernel() -> Any:
    import chex
    import jax
    import jax.numpy as jnp

    def score(
        program: Program, leaves: Leaves, floors: Floors, margin: Array, runs: Array, tiles: Array
    ) -> Any:
        chex.assert_rank([runs, leaves.up], [1, 5])
        chex.assert_equal_shape([leaves.up, leaves.down])
        chex.assert_shape(tiles, (len(runs), None, TILE))

        def tile(run: Array, plans: Array) -> tuple[Array, ...]:
            own, choice = _per_run(lambda array: array[run], leaves), _Masked(plans, jnp)
            up, down = reliability(program, own, choice)
            # The odds of failure keep their digits at both ends of the scale.
            odds = jnp.where(up[:, -1] > LEAST_CHANCE, jnp.maximum(down[:, -1], 0) / up[:, -1], jnp.inf)
            met, close = floors.met(up, down).all(axis=-1), floors.near_edge(up, down, margin).any()
            if not isinstance(program, FleetProgram):
                return odds, met, close
            up, down = (own.scenarios.mean(side[-1]) for side in unit_chances(program, own, choice))
            floor = unit_floor(program)
            met &= floor.met(up, down).all(axis=0)
            close |= floor.near_edge(up, down, margin).any()
            return odds, met, close, up.sum(axis=0), jnp.maximum(down, 0).sum(axis=0)

        return jax.vmap(tile)(runs, tiles)

    return jax.jit(score, static_argnums=0)
