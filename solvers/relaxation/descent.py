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

STEPS_PER_ROUND = 40  # between two looks at the clock; enough for a logit to cross half its range
_PENALTY = 4.0  # on the logarithm of a limit: firm, yet smooth enough for steps of this size
_DUAL_RATE = 0.1  # the multipliers move slower than the weights, or the two would circle
_STEP = 0.15  # in logits
_LARGEST_LOGIT = 6.0  # an option keeps enough weight, and so gradient, to come back
_LEAST_QUANTITY = 1e-30  # keeps the logarithm of 0 finite
# Short memories follow the moving multipliers, and a tiny eps lets the faintest gradients count.
_OPTIMISER = optax.chain(optax.scale_by_adam(b1=0.7, b2=0.95, eps=1e-14), optax.scale(-_STEP))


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
    chex.assert_shape(tables.account.amounts, (*is_open.shape, None))
    quantities = len(tables.floors.least_reliability) + len(tables.account.limits)
    chex.assert_shape([limits, start.multipliers, start.quantities], (quantities,))
    limited = jnp.isfinite(limits) & (jnp.arange(len(limits)) != goal)
    log_limits = jnp.log(jnp.where(limited, limits, 1.0) + _LEAST_QUANTITY)

    def lagrangian(logits: Array, multipliers: Array) -> tuple[Array, tuple[Array, Array]]:
        choice = Weighted(jax.nn.softmax(logits, where=is_open)[:, None], jnp)
        risks = minus_log(*reliability(program, tables.leaves, choice), jnp)
        quantities = jnp.concatenate([risks[0], tables.account.totals(choice)[0]])
        logs = jnp.log(jnp.maximum(quantities, 0.0) + _LEAST_QUANTITY)
        pressure = jnp.where(limited, jnp.maximum(multipliers + _PENALTY * (logs - log_limits), 0.0), 0.0)
        return logs[goal] + (pressure**2).sum() / (2 * _PENALTY), (pressure, quantities)

    def step(_: int, iterate: Iterate) -> Iterate:
        gradient, (pressure, quantities) = jax.grad(lagrangian, has_aux=True)(
            iterate.logits, iterate.multipliers
        )
        updates, moments = _OPTIMISER.update(jnp.nan_to_num(gradient), iterate.moments)
        multipliers = iterate.multipliers + _DUAL_RATE * (pressure - iterate.multipliers)
        return Iterate(
            jnp.clip(iterate.logits + updates, -_LARGEST_LOGIT, _LARGEST_LOGIT),
            moments,
            multipliers,
            quantities,
        )

    return jax.lax.fori_loop(0, STEPS_PER_ROUND, step, start)
