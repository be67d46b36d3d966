"""Score a wide module by its layers. Values are [states, plans by scenarios], so a step reads whole rows."""

from functools import partial, reduce

import chex
import jax.numpy as jnp
import numpy as np
from jax import lax

from selmaint_jax.backend.arrays import Array, look_up
from selmaint_jax.evaluator.compiled.layer_tables import LayerTables, LoopTables
from selmaint_jax.evaluator.compiled.module_tables import SAFE_COMPLEMENT
from selmaint_jax.lowering.structure.layers import FAILS, WORKS

_row = partial(lax.dynamic_index_in_dim, keepdims=False, allow_negative_indices=False)


def chances_by_layers(
    tables: LayerTables, codes: Array, weights: Array, block: int, branches: bool
) -> tuple[Array, Array]:
    """From each step's codes [steps, B] to (up, down), both [levels, B, Q], `block` plans at a time.

    One side is computed, and the other is 1 less that. Where this would leave too few digits in its mean
    under `weights` [levels, B, Q], a second pass computes the other side too, for those plans alone.
    `branches` is as in `Layout`.
    """
    plans = codes.shape[1]
    chex.assert_shape(codes, (sum(len(loop.next) for loop in tables.loops), plans))
    chex.assert_shape(weights, (len(tables.roots), plans, tables.chances.shape[1]))
    block = min(block, plans)

    def one_pass(turn: Array, carry: tuple[Array, Array]) -> tuple[Array, Array]:
        sides, _ = carry
        again = (((1 - SAFE_COMPLEMENT - sides[0]) * weights).sum(axis=-1) < 0).any(axis=0)  # none at first

        def listed() -> Array:
            return jnp.nonzero(again | (turn == 0), size=plans)[0]

        order = lax.cond(again.any(), listed, lambda: jnp.arange(plans)) if branches else listed()
        end = jnp.where(turn == 0, tables.first_end, FAILS + WORKS - tables.first_end)

        def one_block(index: Array, sides: Array) -> Array:
            start = jnp.minimum(index * block, plans - block)  # the last may overlap the one before
            own = codes.at[:, lax.dynamic_slice_in_dim(order, start, block)].get(mode="promise_in_bounds")
            found = _chance_of(end, tables, own)
            return lax.dynamic_update_slice(sides, found[None], (turn, 0, start, 0))

        count = jnp.where(turn == 0, plans, again.sum())
        return lax.fori_loop(0, -(-count // block), one_block, sides), again

    # As turns of a loop, the two passes are compiled once.
    nothing = jnp.zeros((2, *weights.shape)), jnp.zeros(plans, bool)
    (first, gathered), again = lax.fori_loop(0, 2, one_pass, nothing)
    second = jnp.where(again[:, None], gathered[:, jnp.cumsum(again) - 1], 1 - first)
    is_up = tables.first_end == WORKS
    return jnp.where(is_up, first, second), jnp.where(is_up, second, first)


def _chance_of(end: Array, tables: LayerTables, codes: Array) -> Array:
    """[levels, B, Q] the chance that each root leads to this end."""
    plans, scenarios = codes.shape[1], tables.chances.shape[1]
    chances = tables.chances if scenarios > 1 else tables.chances[:, 0]
    values = jnp.broadcast_to((jnp.arange(2) == end)[:, None].astype(float), (2, plans * scenarios))
    for loop in tables.loops:
        steps, _, states = loop.next.shape
        values = look_up(values, np.minimum(np.arange(states), len(values) - 1))  # faster than padding
        values, codes = _through(loop, chances, codes[:steps], values), codes[steps:]
    return look_up(values, tables.roots).reshape(-1, plans, scenarios)


def _through(loop: LoopTables, table: Array, codes: Array, values: Array) -> Array:
    """A step's chances are fetched in the step before, or XLA would fetch them again for every state."""
    steps, ranks, _ = loop.next.shape

    def fetched(index: Array) -> Array:
        return look_up(table, _row(loop.starts, index)[:, None] + _row(codes, index)).reshape(ranks, -1)

    def step(index: Array, carry: tuple[Array, Array]) -> tuple[Array, Array]:
        (values, chances), following = carry, _row(loop.next, index)
        terms = (chances[rank] * look_up(values, following[rank]) for rank in range(ranks))
        return reduce(jnp.add, terms), fetched(jnp.minimum(index + 1, steps - 1))

    return lax.fori_loop(np.int32(0), loop.steps, step, (values, fetched(0)))[0]
