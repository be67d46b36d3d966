"""Two ways to read the modules' tables for a chunk of plans: written out, or as loops over the modules."""

from collections.abc import Callable
from functools import partial, reduce
from typing import Any, TypeAlias

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from selmaint_jax.backend.arrays import Array, look_up
from selmaint_jax.evaluator.compiled.module_tables import Layout, ModuleTables, fold, unfold
from selmaint_jax.evaluator.interpreter import run_unrolled
from selmaint_jax.evaluator.primitive import run_differentiably

_TERMS_PER_PASS = 8  # fewer store the running total too often; more only compile longer
_SELECTED_ENTRIES = 4  # choosing among so few is faster than a look-up
Combine: TypeAlias = Callable[[Array, Array], Array]
Chances: TypeAlias = tuple[Array, Array]


def stage(layout: Layout, needed: Array, compute: Callable[[], Any]) -> Any:
    """Compute once, as a loop of its own, or give zeros if not needed. With no `branches`, just compute.

    XLA's CPU compiler ignores optimization barriers when it fuses, and would either repeat shared work in
    every output or store each look-up. It does not fuse across a conditional.
    """
    if not layout.branches:
        return compute()
    traced = jax.jit(compute)
    shape = traced.eval_shape()
    return lax.cond(needed, traced, lambda: jax.tree.map(jnp.zeros_like, shape))


def accumulate(combine: Combine, term: Callable[[Array], Array], count: int) -> Array:
    """Combine term(0) to term(count - 1), several in each pass over the plans."""
    if count == 1:
        return term(0)
    return lax.fori_loop(1, count, lambda i, total: combine(total, term(i)), term(0), unroll=_TERMS_PER_PASS)


def _starts(sizes: Any) -> np.ndarray:
    return (np.cumsum(sizes) - sizes).astype(np.uint32)


def _entry(table: Array, start: int, size: int, code: Array) -> Array:
    if size > _SELECTED_ENTRIES or table.ndim > 1:
        return look_up(table, code + start)
    return reduce(
        lambda found, i: jnp.where(code == i, table[start + i], found), range(1, size), table[start]
    )


def in_series(a: Chances, b: Chances) -> Chances:
    return a[0] * b[0], a[1] + a[0] * b[1]


class FusedReader:
    """Each module is a term of one loop along the plans."""

    def __init__(self, layout: Layout, modules: ModuleTables, words: Array) -> None:
        self._layout, self._chances = layout, modules.chances

        def read() -> list[Array]:
            packs = layout.coding.packed_codes(words, jnp)
            if layout.checks_range:
                packs[0] |= layout.coding.out_of_range(words, jnp).astype(jnp.uint64) << 63
            return packs

        self._packs = stage(layout, modules.always, read)

    def out_of_range(self) -> Array:
        return self._packs[0] >> 63 != 0

    def any_nonzero(self) -> Array:
        """[B] whether a plan takes any option but the first."""
        return reduce(jnp.bitwise_or, self._packs) != 0

    def over_modules(self, table: Array, combine: Combine) -> Array:
        """From [entries, ...] to [B, ...]."""
        coding = self._layout.coding
        codes = coding.unpacked(self._packs, jnp, pooled=True)
        starts = _starts(coding.pool_sizes)
        return reduce(
            combine, [look_up(table, code + start) for code, start in zip(codes, starts, strict=True)]
        )

    def system(self, is_plain: bool) -> Chances:
        """The system's (up, down), both [levels, B], then Q if there are several scenarios."""
        layout, owners = self._layout, self._layout.owners
        codes, events = layout.coding.unpacked(self._packs, jnp), []
        for module, start in zip(owners, _starts(layout.coding.sizes[owners]), strict=True):
            size = layout.coding.sizes[module]
            rows = [_entry(table, start, size, codes[module]) for table in self._chances]
            if len(rows) == 1:
                rows = [rows[0], 1 - rows[0]] if is_plain else [*unfold(rows[0], jnp)]
            events.append((rows[0], rows[1]))
        factors, inner = events[: layout.series * layout.levels], events[layout.series * layout.levels :]
        if layout.top is not None:
            values = run_unrolled(layout.top, [event[side] for side in (0, 1) for event in inner], jnp)
            factors += [(values[up], values[down]) for up, down in layout.top.outputs[:, 0].T]
        levels = [reduce(in_series, factors[level :: layout.levels]) for level in range(layout.levels)]
        shape = (len(self._packs[0]), *self._chances[0].shape[1:])
        up, down = (jnp.stack([jnp.broadcast_to(level[side], shape) for level in levels]) for side in (0, 1))
        return up, down


class StackedReader:
    """The same, with the modules along an array axis, so that their number does not lengthen the code."""

    def __init__(self, layout: Layout, modules: ModuleTables, words: Array) -> None:
        self._layout, self._modules = layout, modules
        columns = stage(layout, modules.always, lambda: words.T)
        self._codes = stage(layout, modules.always, lambda: layout.coding.stacked_codes(columns))

    def any_nonzero(self) -> Array:
        return accumulate(jnp.bitwise_or, self._code, len(self._codes)) != 0

    def over_modules(self, table: Array, combine: Combine) -> Array:
        starts = jnp.asarray(_starts(self._layout.coding.sizes))
        return accumulate(combine, lambda m: look_up(table, self._code(m) + starts[m]), len(starts))

    @property
    def step_codes(self) -> Array:
        """[steps, B] of a wide module."""
        return self._codes[self._layout.series :]

    def system(self) -> Chances:
        """Without a wide module, which is taken to work."""
        layout, (table,) = self._layout, self._modules.chances
        owners, outer = layout.owners, layout.series * layout.levels
        starts = _starts(layout.coding.sizes[owners])[:, None]
        factors = []
        if layout.series:
            by_module = jnp.asarray(starts[:outer].reshape(layout.series, -1, 1))
            folded = accumulate(
                lambda a, b: fold(*in_series(unfold(a, jnp), unfold(b, jnp)), jnp),
                lambda m: look_up(table, self._code(m) + by_module[m]),
                layout.series,
            )
            factors.append(unfold(folded, jnp))
        if layout.top is not None:
            apart = partial(stage, layout, self._modules.always)
            inner = apart(lambda: look_up(table, look_up(self._codes, owners[outer:]) + starts[outer:]))
            up, down = run_differentiably(layout.top, *unfold(inner, jnp))
            factors.append((up[0], down[0]))
        if not factors:
            shape = (layout.levels, self._codes.shape[1], *table.shape[1:])
            return jnp.ones(shape), jnp.zeros(shape)
        return reduce(in_series, factors)

    def _code(self, module: Array) -> Array:
        return lax.dynamic_index_in_dim(self._codes, module, keepdims=False, allow_negative_indices=False)


Reader: TypeAlias = FusedReader | StackedReader
