"""The few operations that NumPy and JAX spell differently.

The formulas in this package take the array module as `xp`. Large batches run compiled under JAX; a
handful of plans runs under NumPy, where it finishes before a compilation would.
"""

from collections.abc import Callable
from typing import Any, TypeAlias, TypeVar

import numpy as np

from selmaint_jax.backend.tolerances import LEAST_CHANCE

Array: TypeAlias = Any
"""A NumPy or JAX array. Types cannot say more without importing JAX, so shapes are given in comments."""
Namespace: TypeAlias = Any
"""`numpy` or `jax.numpy`."""
State = TypeVar("State")


def count_by_row(labels: Array, weights: Array, size: int, xp: Namespace) -> Array:
    """For labels and weights [rows, items], each row's total weight per label: [rows, size]."""
    rows = xp.arange(len(labels))[:, None]
    if xp is np:
        flat = np.bincount(
            (rows * size + labels).ravel(), np.broadcast_to(weights, labels.shape).ravel(), len(labels) * size
        )
        return flat.reshape(-1, size)
    return xp.zeros((len(labels), size)).at[rows, labels].add(weights)


def look_up(table: Array, rows: Array) -> Array:
    """table[rows] on a JAX array, without the cost of guarding indices that are known to be valid."""
    return table.at[rows].get(mode="promise_in_bounds", wrap_negative_indices=False)


def repeat(times: int, step: Callable[[State], State], state: State, xp: Namespace) -> State:
    if xp is np:
        for _ in range(times):
            state = step(state)
        return state
    from jax import lax

    return lax.fori_loop(0, times, lambda _, current: step(current), state)


def constant(array: Array, xp: Namespace) -> Array:
    """The same values, with no derivative."""
    if xp is np:
        return array
    from jax import lax

    return lax.stop_gradient(array)


def minus_log(up: Array, down: Array, xp: Namespace) -> Array:
    """-log of a probability, from whichever of it and its complement holds more digits. Finite at 0."""
    likely = down < 0.5
    return xp.where(likely, -xp.log1p(-xp.where(likely, down, 0.0)), -xp.log(xp.maximum(up, LEAST_CHANCE)))
