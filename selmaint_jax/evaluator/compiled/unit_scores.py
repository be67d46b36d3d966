"""Each unit's reliability for many plans of a fleet, compiled."""

from collections.abc import Callable
from functools import lru_cache, partial

import numpy as np

from selmaint_jax.backend.arrays import Array
from selmaint_jax.backend.compiling import float64
from selmaint_jax.backend.devices import devices_in_use, fetched
from selmaint_jax.backend.memory import BlockSizer
from selmaint_jax.evaluator.prepared import Prepared
from selmaint_jax.evaluator.reliability import unit_reliability
from selmaint_jax.lowering.choices import Picked
from selmaint_jax.lowering.leaves import Leaves
from selmaint_jax.lowering.structure.fleet import FleetProgram

_CHUNK_VALUES = 1 << 21  # 16 MB of floats


def score_units(prepared: Prepared, plans: np.ndarray) -> np.ndarray:
    """[units, B] each unit's reliability at the top level, for plans [B, n] that are in range."""
    size = max(1, _CHUNK_VALUES // prepared.values_per_plan)  # one size, since each is a compilation
    return BlockSizer().run(partial(_in_chunks, prepared, plans), size)


def _in_chunks(prepared: Prepared, plans: np.ndarray, size: int) -> np.ndarray:
    import jax

    assert prepared.fleet is not None
    found = np.empty((prepared.fleet.size, len(plans)))
    with float64():
        leaves = jax.device_put(prepared.tables.leaves, devices_in_use()[0])
        for start in range(0, len(plans), size):
            chunk, staged = plans[start : start + size], np.zeros((plans.shape[1], size), np.int32)
            staged[:, : len(chunk)] = chunk.T
            scored = fetched(_compiled(prepared.fleet)(leaves, staged))
            found[:, start : start + size] = scored[:, : len(chunk)]
    return found


def _chunk_units(fleet: FleetProgram, leaves: Leaves, options: Array) -> Array:
    import chex
    import jax.numpy as jnp

    chex.assert_equal_shape([leaves.up, leaves.down])
    chex.assert_rank(options, 2)
    return unit_reliability(fleet, leaves, Picked(options, jnp))


@lru_cache(maxsize=16)
def _compiled(fleet: FleetProgram) -> Callable[[Leaves, Array], Array]:
    import jax

    return jax.jit(partial(_chunk_units, fleet))
