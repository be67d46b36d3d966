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

_FOR_LOSS, _FOR_TIE, _FOR_CODE = range(3)  # the copies in `Edges.rows`


class Best(NamedTuple):
    """The best options of the last components. All [starts of earlier components, rows, later states]."""

    loss: Array
    tie: Array | None  # decides between equal losses; optional
    code: Array  # the slots of those options; among equal plans, the least code wins


class Edges(NamedTuple):
    """One component's options, as [K slots, N balances x S states].

    `rows` has a copy for each field of `Best`. With one shared copy, XLA would merge the equal gathers of
    two results and write them to memory, where it otherwise fuses them.
    """

    rows: Array  # [3, K, N x S] start x the next layer's balances + the balance that follows
    loss: Array  # infinite where the slot is closed, or passes a limit
    tie: Array | None
    code: Array  # [K]


class Decoder(NamedTuple):
    """What `decode` needs to read one component's option from a plan's code."""

    shift: Array  # [] of its bits
    mask: Array  # []
    leads_to: Array  # [S, K] its share of the number of the joint start
    following: Array  # [N, S, K] balances
    costs: Array  # [N, S, K]


def regroup(xp: Namespace, shape: tuple[int, int], parts: Sequence[Best]) -> Best:
    """Join the parts and reshape them to [any, *shape].

    It is a kernel of its own, since XLA does not vectorise `choose` if this is fused in.
    """

    def joined(arrays: Sequence[Array]) -> Array:
        return (arrays[0] if len(arrays) == 1 else xp.concatenate(arrays)).reshape(-1, *shape)

    return Best(*(None if own[0] is None else joined(own) for own in zip(*parts, strict=True)))


def choose(xp: Namespace, _: None, later: Best, edges: Edges) -> Best:
    """Extend `later` by the best option of the component before, with a row for each balance and state.

    The best has the least loss, then the least tie, then the least code. Each is found as a minimum over
    the slots that are not yet beaten, since minima vectorise and a running argmin does not.
    """
    if xp is not np:
        import chex

        chex.assert_equal_shape([later.loss, later.code])
        chex.assert_shape(edges.rows, (len(later), *edges.loss.shape))

    gathered: dict[tuple[int, int], list[Array]] = {}

    def by_slot(values: Array, added: Array, copy: int) -> list[Array]:
        """For each slot, the later values that it leads to plus its own. NumPy gathers them only once."""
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

    loss, tie = reduce(xp.minimum, by_slot(later.loss, edges.loss, _FOR_LOSS)), None
    are_out = beaten(later.loss, edges.loss, _FOR_CODE, loss)
    if edges.tie is not None:
        tie = least(later.tie, edges.tie, _FOR_TIE, beaten(later.loss, edges.loss, _FOR_TIE, loss), np.inf)
        lose_tie = beaten(later.tie, edges.tie, _FOR_CODE, tie)
        are_out = [a | b for a, b in zip(are_out, lose_tie, strict=True)]
    code = least(later.code, edges.code, _FOR_CODE, are_out, np.iinfo(later.code.dtype).max)
    return Best(loss, tie, code)


def _take(xp: Namespace, values: Array, rows: Array) -> Array:
    if xp is np:
        return np.take(values, rows, axis=1, mode="clip")
    return values.at[:, rows].get(mode="promise_in_bounds", wrap_negative_indices=False)


def contract(xp: Namespace, _: None, values: Array, matrices: Sequence[Array], weights: Array) -> Array:
    """Apply each component's matrix [Q, to, from] along its own axis, and average over the Q scenarios."""

    def in_scenario(own: Sequence[Array]) -> Array:
        result = values
        for matrix in own:  # each product moves the leading axis to the end
            result = result.reshape(matrix.shape[1], -1).T @ matrix.T
        return result.ravel()

    if xp is np:
        return sum(
            weight * in_scenario([matrix[q] for matrix in matrices]) for q, weight in enumerate(weights)
        )
    import chex
    from jax import lax

    chex.assert_shape(values, (math.prod(matrix.shape[2] for matrix in matrices),))
    zeros = xp.zeros(math.prod(matrix.shape[1] for matrix in matrices))
    return lax.scan(lambda total, q: (total + q[0] * in_scenario(q[1]), None), zeros, (weights, matrices))[0]


def decode(xp: Namespace, _: None, codes: Array, decoders: Sequence[Decoder]) -> tuple[Array, Array]:
    """The joint start that the plan of each joint state leads to, and its cost."""
    if xp is not np:
        import chex

        chex.assert_shape(codes, (math.prod(len(decoder.leads_to) for decoder in decoders),))
    start = balance = xp.zeros(len(codes), np.int32)
    cost, later = xp.zeros(len(codes)), len(codes)
    for decoder in decoders:
        states, slots = decoder.leads_to.shape
        later //= states
        slot = ((codes >> decoder.shift) & decoder.mask).astype(np.int32).reshape(-1, states, later)
        option = (slot + slots * xp.arange(states, dtype=np.int32)[:, None]).ravel()
        edge = balance * (states * slots) + option
        start = start + xp.take(decoder.leads_to, option, mode="clip")
        cost = cost + xp.take(decoder.costs, edge, mode="clip")
        balance = xp.take(decoder.following, edge, mode="clip")
    return start, cost


def run(kernel: Callable[..., Any], is_compiled: bool, shapes: Any, *arrays: Any) -> Any:
    """Call `kernel(xp, shapes, *arrays)` under NumPy or compiled. `shapes` is its static argument."""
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
