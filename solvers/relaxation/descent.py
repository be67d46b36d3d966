"""The continuous relaxation: weights over options, optimised with optax under an augmented Lagrangian.

Its objective is not concave, so where it stops bounds nothing. It yields plans to round, and prices.
"""

from functools import partial
from typing import NamedTuple

import chex
import jax
import jax.numpy as jnp
import optax

from selmaint_jax.backend.arrays import Array, minus_log
from selmaint_jax.evaluator.reliability import reliability
from selmaint_jax.evaluator.scoring import Tables
from selmaint_jax.lowering.choices import Weighted
from selmaint_jax.lowering.structure.program import Program

STEPS_PER_ROUND = 40
_PENALTY = 4.0
_DUAL_RATE = 0.1
_OPTIMISER = optax.chain(optax.scale_by_adam(b1=0.7, b2=0.95, eps=1e-14), optax.scale(-0.15))


class Iterate(NamedTuple):
    logits: Array  # [n, O]
    moments: optax.OptState
    multipliers: Array  # [levels + K] on the logarithm of each quantity, per logarithm of the goal
    quantities: Array  # [levels + K] risks, then resource totals

    @classmethod
    def first(cls, is_open: Array, quantities: int) -> "Iterate":
        logits = jnp.zeros(is_open.shape)
        return cls(logits, _OPTIMISER.init(logits), jnp.zeros(quantities), jnp.ones(quantities))


@partial(jax.jit, static_argnums=(0, 1))
def descend(
    program: Program, goal: int, tables: Tables, is_open: Array, limits: Array, start: Iterate
) -> Iterate:
    """One round of steps. Logarithms put risks of 1e-9 and costs of 1e6 on one scale."""
    chex.assert_equal_shape([is_open, start.logits])
    chex.assert_equal_shape([limits, start.multipliers])
    limited = jnp.isfinite(limits) & (jnp.arange(len(limits)) != goal)
    log_limits = jnp.log(jnp.where(limited, limits, 1.0) + 1e-30)

    def lagrangian(logits: Array, multipliers: Array) -> tuple[Array, tuple[Array, Array]]:
        choice = Weighted(jax.nn.softmax(logits, where=is_open)[:, None], jnp)
        risks = minus_log(*reliability(program, tables.leaves, choice), jnp)
        quantities = jnp.concatenate([risks[0], tables.account.totals(choice)[0]])
        logs = jnp.log(jnp.maximum(quantities, 0.0) + 1e-30)
        pressure = jnp.where(limited, jnp.maximum(multipliers + _PENALTY * (logs - log_limits), 0.0), 0.0)
        return logs[goal] + (pressure**2).sum() / (2 * _PENALTY), (pressure, quantities)

    def step(_: int, iterate: Iterate) -> Iterate:
        slope, (pressure, quantities) = jax.grad(lagrangian, has_aux=True)(
            iterate.logits, iterate.multipliers
        )
        updates, moments = _OPTIMISER.update(jnp.nan_to_num(slope), iterate.moments)
        multipliers = iterate.multipliers + _DUAL_RATE * (pressure - iterate.multipliers)
        return Iterate(jnp.clip(iterate.logits + updates, -6.0, 6.0), moments, multipliers, quantities)

    return jax.lax.fori_loop(0, STEPS_PER_ROUND, step, start)
