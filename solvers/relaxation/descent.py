"""The continuous relaxation: weights over options, optimised with optax under an augmented Lagrangian.

Its objective is not concave, so where it stops bounds nothing. It yields plans to round, and prices.

Each step multiplies the weights by the exponential of their derivatives, all on one scale. A scale for each
weight, as Adam has, would move them all at full speed until a limit is passed, and so circle around it.
"""

from functools import partial
from typing import NamedTuple

import chex
import jax
import jax.numpy as jnp
import numpy as np
import optax

from selmaint_jax.backend.arrays import Array, minus_log
from selmaint_jax.evaluator.reliability import reliability
from selmaint_jax.evaluator.scoring import Tables
from selmaint_jax.lowering.choices import Weighted
from selmaint_jax.lowering.structure.program import Program

STEPS_PER_ROUND = 40  # between two looks at the clock; enough for a logit to cross most of its range
_PENALTY = 16.0  # on the logarithm of a limit: firm, yet smooth enough for steps of this size
_DUAL_RATE = 0.05  # the multipliers move slower than the weights, or the two would circle
_STEP = 0.15  # in logits, for a derivative of the usual size among the undecided components
_LONGEST_STEP = 4.0  # in those steps
_LOWEST_LOGIT = -8.0  # below its component's highest, so that an option can come back
_LEAST_QUANTITY = 1e-30  # keeps the logarithm of 0 finite
# Short memories follow the moving multipliers.
_DIRECTION, _VARIANCE = optax.ema(0.7), optax.ema(0.95)


class Iterate(NamedTuple):
    """Of B starts."""

    logits: Array  # [B, n, O]
    moments: tuple[optax.OptState, optax.OptState]  # of the direction, and of the variance
    multipliers: Array  # [B, levels + K] on the logarithm of each quantity, per logarithm of the goal
    quantities: Array  # [B, levels + K] risks, then resource totals

    @classmethod
    def first(cls, logits: np.ndarray, quantities: int) -> "Iterate":
        """Built under NumPy, since each JAX operation outside `descend` would be compiled on its own."""
        shapes = jax.eval_shape(
            jax.vmap(lambda own: (_DIRECTION.init(own), _VARIANCE.init(own[0, 0]))), logits
        )
        moments = jax.tree.map(lambda shape: np.zeros(shape.shape, shape.dtype), shapes)
        return cls(logits, moments, np.zeros((len(logits), quantities)), np.ones((len(logits), quantities)))


@partial(jax.jit, static_argnums=(0, 1))
def descend(
    program: Program,
    goal: int,
    tables: Tables,
    is_open: Array,
    limits: Array,
    start: Iterate,
    failure_cost: Array | float = 0.0,
) -> Iterate:
    """One round of steps from each start. Logarithms put risks of 1e-9 and costs of 1e6 on one scale.

    The loss is the `goal` quantity, plus `failure_cost` times the chance of failure at the top level.
    """
    chex.assert_shape(start.logits, (None, *is_open.shape))
    chex.assert_shape(tables.account.amounts, (*is_open.shape, None))
    quantities = len(tables.floors.least_reliability) + len(tables.account.limits)
    chex.assert_shape(limits, (quantities,))
    chex.assert_shape([start.multipliers, start.quantities], (len(start.logits), quantities))
    limited = jnp.isfinite(limits) & ((jnp.arange(len(limits)) != goal) | (failure_cost > 0))
    log_limits = jnp.log(jnp.where(limited, limits, 1.0) + _LEAST_QUANTITY)

    def lagrangian(weights: Array, multipliers: Array) -> tuple[Array, tuple[Array, Array]]:
        choice = Weighted(weights[:, None], jnp)
        risks = minus_log(*reliability(program, tables.leaves, choice), jnp)
        quantities = jnp.concatenate([risks[0], tables.account.totals(choice)[0]])
        logs = jnp.log(jnp.maximum(quantities, 0.0) + _LEAST_QUANTITY)
        pressure = jnp.where(limited, jnp.maximum(multipliers + _PENALTY * (logs - log_limits), 0.0), 0.0)
        loss = jnp.maximum(quantities[goal], 0.0) - failure_cost * jnp.expm1(-risks[0, -1])
        return jnp.log(loss + _LEAST_QUANTITY) + (pressure**2).sum() / (2 * _PENALTY), (pressure, quantities)

    def step(iterate: Iterate) -> Iterate:
        weights = jax.nn.softmax(iterate.logits, where=is_open)
        rises, (pressure, quantities) = jax.grad(lagrangian, has_aux=True)(weights, iterate.multipliers)
        rises = jnp.where(is_open & jnp.isfinite(rises), rises, 0.0)
        rises -= (weights * rises).sum(axis=1, keepdims=True)
        undecided = jnp.maximum((weights * (1 - weights)).sum(), 1.0)
        direction, first = _DIRECTION.update(rises, iterate.moments[0])
        variance, second = _VARIANCE.update((weights * rises**2).sum() / undecided, iterate.moments[1])
        steps = jnp.clip(direction / jnp.sqrt(variance + _LEAST_QUANTITY), -_LONGEST_STEP, _LONGEST_STEP)
        logits = jnp.where(is_open, iterate.logits - _STEP * steps, -jnp.inf)
        logits = jnp.maximum(logits - logits.max(axis=1, keepdims=True), _LOWEST_LOGIT)
        multipliers = iterate.multipliers + _DUAL_RATE * (pressure - iterate.multipliers)
        return Iterate(logits, (first, second), multipliers, quantities)

    return jax.lax.fori_loop(0, STEPS_PER_ROUND, lambda _, iterate: jax.vmap(step)(iterate), start)
