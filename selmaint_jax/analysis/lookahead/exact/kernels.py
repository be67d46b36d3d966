"""The dense steps of the recursion. Each is written once, and runs under NumPy or compiled."""

import math
from collections.abc import Callable, Sequence
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np

from selmaint_jax.backend.arrays import Array, Namespace
from selmaint_jax.backend.compiling import float64
from selmaint_jax.backend.memory import explaining_full_device
from selmaint_jax.backend.tolerances import SAME_LOSS


class Best(NamedTuple):
    """The best ways to finish a plan. All [A starts of earlier components, rows, B states of later ones]."""

    loss: Array
    tie: Array | None  # decides between equal losses; without it the earlier slot wins
    code: Array  # the slot that each finished component takes, in bits of its own


class Edges(NamedTuple):
    """One component's options. All [K slots, N nodes x S states]."""

    rows: Array  # start x the next layer's nodes + the node that follows
    loss: Array  # infinite where the slot is closed, or passes a limit
    tie: Array | None
    code: Array  # [K]


class Route(NamedTuple):
    """One component's part in following a plan's code."""

    shift: Array  # [] of its bits
    mask: Array  # []
    leads_to: Array  # [S, K] its share of the number of the joint start
    following: Array  # [N, S, K] nodes
    costs: Array  # [N, S, K]


def finish_plans(
    xp: Namespace, shapes: tuple[tuple[int, int], ...], parts: Sequence[Best], layers: Sequence[Edges]
) -> Best:
    """Choose for these components, the last first. `shapes` are each one's rows before and nodes after."""
    best = parts[0] if len(parts) == 1 else Best(*(_joined(xp, own) for own in zip(*parts, strict=True)))
    for (rows, nodes), edges in zip(shapes[::-1], layers[::-1], strict=True):
        best = _choose(xp, _reshaped(best, -1, rows, best.loss.shape[-1]), edges)
        best = _reshaped(best, len(best.loss), nodes, -1)
    return best


def _joined(xp: Namespace, arrays: Sequence[Array | None]) -> Array | None:
    return None if arrays[0] is None else xp.concatenate(arrays)


def _reshaped(best: Best, *shape: int) -> Best:
    return Best(*(None if array is None else array.reshape(shape) for array in best))


def _choose(xp: Namespace, later: Best, edges: Edges) -> Best:
    if xp is not np:
        import chex

        chex.assert_equal_shape([later.loss, later.code])
        chex.assert_equal_shape([edges.rows, edges.loss])

    def in_slot(k: int) -> Best:
        loss, tie, code = (None if a is None else xp.take(a, edges.rows[k], 1, mode="clip") for a in later)
        tie = None if edges.tie is None else tie + edges.tie[k, :, None]
        return Best(loss + edges.loss[k, :, None], tie, code + edges.code[k])

    best = in_slot(0)
    for k in range(1, len(edges.rows)):
        rival = in_slot(k)
        wins = rival.loss < best.loss * (1 - SAME_LOSS)
        if best.tie is not None:
            wins |= (rival.loss <= best.loss * (1 + SAME_LOSS)) & (rival.tie < best.tie * (1 - SAME_LOSS))
        pairs = zip(rival, best, strict=True)
        best = Best(*(None if old is None else xp.where(wins, new, old) for new, old in pairs))
    return best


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


def follow(xp: Namespace, _: None, codes: Array, routes: Sequence[Route]) -> tuple[Array, Array]:
    """The joint start that the plan of each joint state leads to, and its cost."""
    if xp is not np:
        import chex

        chex.assert_shape(codes, (math.prod(len(route.leads_to) for route in routes),))
    start = node = xp.zeros(len(codes), np.int32)
    cost, later = xp.zeros(len(codes)), len(codes)
    for route in routes:
        states, slots = route.leads_to.shape
        later //= states
        slot = ((codes >> route.shift) & route.mask).astype(np.int32).reshape(-1, states, later)
        option = (slot + slots * xp.arange(states, dtype=np.int32)[:, None]).ravel()
        edge = node * (states * slots) + option
        start = start + xp.take(route.leads_to, option, mode="clip")
        cost = cost + xp.take(route.costs, edge, mode="clip")
        node = xp.take(route.following, edge, mode="clip")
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

    return jax.jit(partial(kernel, jnp), static_argnums=0)
