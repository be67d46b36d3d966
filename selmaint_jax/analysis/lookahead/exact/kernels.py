"""The dense steps of the recursion. Each is written once, and runs under NumPy or compiled."""

import math
from collections.abc import Callable, Sequence
from functools import cache, partial, reduce
from typing import Any, NamedTuple

import numpy as np

from selmaint_jax.backend.arrays import Array, Namespace
from selmaint_jax.backend.compiling import float64, known_options
from selmaint_jax.backend.memory import explaining_full_device
from selmaint_jax.backend.tolerances import SAME_LOSS


class Best(NamedTuple):
    """The best ways to finish a plan. All [starts of earlier components, rows, states of later ones]."""

    loss: Array
    tie: Array | None  # decides between equal losses; optional
    code: Array  # the slot that each finished component takes, in bits of its own; the least wins a tie


class Edges(NamedTuple):
    """One component's options, as [K slots, N balances x S states].

    `rows` has a copy for each field of `Best`. XLA would write to memory what two results gather alike.
    """

    rows: Array  # [3, K, N x S] start x the next layer's balances + the balance that follows
    loss: Array  # infinite where the slot is closed, or passes a limit
    tie: Array | None
    code: Array  # [K]


class Trail(NamedTuple):
    """One component's part in following a plan's code."""

    shift: Array  # [] of its bits
    mask: Array  # []
    leads_to: Array  # [S, K] its share of the number of the joint start
    following: Array  # [N, S, K] balances
    costs: Array  # [N, S, K]


def regroup(xp: Namespace, shape: tuple[int, int], parts: Sequence[Best]) -> Best:
    """The parts as one, with these rows and states. XLA does not vectorise `choose` if this is fused in."""

    def joined(arrays: Sequence[Array]) -> Array:
        return (arrays[0] if len(arrays) == 1 else xp.concatenate(arrays)).reshape(-1, *shape)

    return Best(*(None if own[0] is None else joined(own) for own in zip(*parts, strict=True)))


def choose(xp: Namespace, _: None, later: Best, edges: Edges) -> Best:
    """For the component before those that are finished. The result has a row for each balance and state.

    It takes only minima, which vectorise; carrying a winner from slot to slot does not.
    """
    if xp is not np:
        import chex

        chex.assert_equal_shape([later.loss, later.code])
        chex.assert_shape(edges.rows, (len(later), *edges.loss.shape))

    gathered: dict[tuple[int, int], list[Array]] = {}

    def by_slot(values: Array, added: Array, copy: int) -> list[Array]:
        key = id(values), 0 if xp is np else copy
        if key not in gathered:
            slots = zip(edges.rows[copy], added, strict=True)
            gathered[key] = [_take(xp, values, rows) + own[..., None] for rows, own in slots]
        return gathered[key]

    def least(values: Array, added: Array, copy: int, are_out: Sequence[Array], worst: float) -> Array:
        pairs = zip(are_out, by_slot(values, added, copy), strict=True)
        return reduce(xp.minimum, (xp.where(is_out, worst, own) for is_out, own in pairs))

    def beaten(values: Array, added: Array, copy: int, best: Array) -> list[Array]:
        return [own > best * (1 + SAME_LOSS) for own in by_slot(values, added, copy)]

    loss, tie = reduce(xp.minimum, by_slot(later.loss, edges.loss, 0)), None
    are_out = beaten(later.loss, edges.loss, 2, loss)
    if edges.tie is not None:
        tie = least(later.tie, edges.tie, 1, beaten(later.loss, edges.loss, 1, loss), np.inf)
        are_out = [a | b for a, b in zip(are_out, beaten(later.tie, edges.tie, 2, tie), strict=True)]
    return Best(loss, tie, least(later.code, edges.code, 2, are_out, np.iinfo(later.code.dtype).max))


def _take(xp: Namespace, values: Array, rows: Array) -> Array:
    if xp is np:
        return np.take(values, rows, axis=1, mode="clip")
    return values.at[:, rows].get(mode="promise_in_bounds", wrap_negative_indices=False)


def contract(xp: Namespace, _: None, values: Array, matrices: Sequence[Array], weights: Array) -> Array:
    """Apply each component's matrix [Q, to, from] along its own axis, and average over the Q scenarios."""

    def given(own: Sequence[Array]) -> Array:
        result = values
        for matrix in own:  # each product moves the leading axis to the end
            result = result.reshape(matrix.shape[1], -1).T @ matrix.T
        return result.ravel()

    if xp is np:
        return sum(weight * given([matrix[q] for matrix in matrices]) for q, weight in enumerate(weights))
    import chex
    from jax import lax

    chex.assert_shape(values, (math.prod(matrix.shape[2] for matrix in matrices),))
    none = xp.zeros(math.prod(matrix.shape[1] for matrix in matrices))
    return lax.scan(lambda total, q: (total + q[0] * given(q[1]), None), none, (weights, matrices))[0]


def follow(xp: Namespace, _: None, codes: Array, trails: Sequence[Trail]) -> tuple[Array, Array]:
    """The joint start that the plan of each joint state leads to, and its cost."""
    if xp is not np:
        import chex

        chex.assert_shape(codes, (math.prod(len(trail.leads_to) for trail in trails),))
    start = balance = xp.zeros(len(codes), np.int32)
    cost, later = xp.zeros(len(codes)), len(codes)
    for trail in trails:
        states, slots = trail.leads_to.shape
        later //= states
        slot = ((codes >> trail.shift) & trail.mask).astype(np.int32).reshape(-1, states, later)
        option = (slot + slots * xp.arange(states, dtype=np.int32)[:, None]).ravel()
        edge = balance * (states * slots) + option
        start = start + xp.take(trail.leads_to, option, mode="clip")
        cost = cost + xp.take(trail.costs, edge, mode="clip")
        balance = xp.take(trail.following, edge, mode="clip")
    return start, cost


def run(kernel: Callable[..., Any], is_compiled: bool, shapes: Any, *arrays: Any) -> Any:
    """`shapes` is all that a kernel is compiled for, besides the shapes of its arrays."""
    if not is_compiled:
        return kernel(np, shapes, *arrays)
    import jax

    with float64(), explaining_full_device():
        # Waiting keeps the memory, the progress and Ctrl-C in step with the work.
        return jax.block_until_ready(compiled(kernel)(shapes, *arrays))


@cache
def compiled(kernel: Callable[..., Any]) -> Any:
    import jax
    import jax.numpy as jnp

    # The newer emitters do not vectorise a gather of whole rows.
    options = known_options({"xla_cpu_use_fusion_emitters": False})
    return jax.jit(partial(kernel, jnp), static_argnums=0, compiler_options=options)
