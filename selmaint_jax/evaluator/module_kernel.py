"""Score plans by looking up whole modules, and computing only what joins them."""

from collections.abc import Callable
from functools import reduce
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from selmaint_jax.evaluator.choices import Picked
from selmaint_jax.evaluator.codes import look_up
from selmaint_jax.evaluator.interpreter import run, run_unrolled
from selmaint_jax.evaluator.module_tables import Layout, ModuleTables, fold, unfold
from selmaint_jax.evaluator.reliability import with_spread
from selmaint_jax.evaluator.resources import group_totals, settle
from selmaint_jax.evaluator.scoring import Scores, Tables, judge
from selmaint_jax.lowering.account import Account
from selmaint_jax.lowering.leaves import Array

_SAFE_COMPLEMENT = 1 / 32
"""An unreliability above this loses at most five bits by being taken as 1 - reliability."""


def score_by_modules(layout: Layout, modules: ModuleTables, tables: Tables, plans: Array) -> Scores:
    """Score plans [B, n]; for a fused layout they come packed, as [B, words]."""
    codes = (_FusedCodes if layout.fused else _StackedCodes)(layout, plans, modules.always)
    up, down = _reliability(codes, modules, tables.leaves.weights)
    return judge(tables, up.T, down.T, _totals(codes, modules, tables.account), jnp)


def _stage(needed: Array, compute: Callable[[], Any]) -> Any:
    """Compute once, as a loop of its own, or give zeros if not needed.

    XLA's CPU compiler ignores optimization barriers when it fuses, and would either repeat shared work in
    every output or store each look-up. It does not fuse across a conditional.
    """
    traced = jax.jit(compute)
    shapes = traced.eval_shape()
    return lax.cond(needed, traced, lambda: jax.tree.map(lambda s: jnp.zeros(s.shape, s.dtype), shapes))


def _starts(sizes: np.ndarray) -> np.ndarray:
    return (np.cumsum(sizes) - sizes).astype(np.uint32)


class _FusedCodes:
    """Each module is a term of one loop along the plans."""

    def __init__(self, layout: Layout, words: Array, always: Array) -> None:
        self.layout, self._words, grouping = layout, words, layout.grouping
        self._packs = _stage(always, lambda: grouping.packed(grouping.codes_of_words(words, jnp), jnp))

    def columns(self) -> Array:
        options = lax.bitcast_convert_type(self._words, jnp.uint8).reshape(len(self._words), -1)
        return options[:, : len(self.layout.grouping.counts)].T

    def any_nonzero(self) -> Array:
        return reduce(jnp.bitwise_or, self._packs) != 0

    def over_modules(self, table: Array, combine: Any) -> Array:
        return reduce(combine, self._rows(table, np.arange(len(self.layout.events))))

    def system(self, chances: tuple[Array, ...]) -> Array:
        """[2, levels, B, ...] from the tables of the modules' events."""
        sides = [self._rows(table, self.layout.owners) for table in chances]
        if len(sides) == 1:
            sides = [list(side) for side in zip(*(unfold(row, jnp) for row in sides[0]), strict=True)]
        values = run_unrolled(self.layout.top, [row for side in sides for row in side], jnp)
        shape = (len(self._words), *chances[0].shape[1:])
        return [
            jnp.stack([jnp.broadcast_to(values[slot], shape) for slot in side])
            for side in self.layout.top.outputs[:, 0]
        ]

    def _rows(self, table: Array, modules: np.ndarray) -> list[Array]:
        grouping = self.layout.grouping
        codes, starts = grouping.unpacked(self._packs, jnp), _starts(grouping.sizes[modules])
        return [look_up(table, codes[m] + start) for m, start in zip(modules, starts, strict=True)]


class _StackedCodes:
    """The modules lie along an array axis, so that their number does not lengthen the program."""

    def __init__(self, layout: Layout, plans: Array, always: Array) -> None:
        self.layout, self._plans = layout, plans
        self._codes = _stage(always, lambda: layout.grouping.codes_of_columns(plans.T, jnp))

    def columns(self) -> Array:
        return self._plans.T

    def any_nonzero(self) -> Array:
        return self._plans.any(axis=1)

    def over_modules(self, table: Array, combine: Any) -> Array:
        def step(total: Array, module: tuple[Array, Array]) -> tuple[Array, None]:
            return combine(total, look_up(table, module[0] + module[1])), None

        zeros = jnp.zeros((len(self._plans), *table.shape[1:]))
        return lax.scan(step, zeros, (self._codes, _starts(self.layout.grouping.sizes)))[0]

    def system(self, chances: tuple[Array, ...]) -> Array:
        owners = self.layout.owners
        rows = look_up(self._codes, owners) + _starts(self.layout.grouping.sizes[owners])[:, None]
        sides = [look_up(table, rows) for table in chances]
        inputs = jnp.concatenate(unfold(sides[0], jnp) if len(sides) == 1 else sides)
        return run(self.layout.top, inputs, jnp)[:, 0]


def _reliability(
    codes: _FusedCodes | _StackedCodes, modules: ModuleTables, weights: Array
) -> tuple[Array, Array]:
    """Both [levels, B]."""

    def by_node() -> tuple[Array, Array]:
        up, down = codes.system(modules.chances)
        hazard = None if modules.spread is None else codes.over_modules(modules.spread, jnp.add)
        return with_spread(up, down, hazard if hazard is None else hazard.reshape(up.shape[1:]), jnp)

    if len(weights) == 1:
        return unfold(_stage(modules.always, lambda: fold(*by_node(), jnp)), jnp)
    if not codes.layout.fused:
        up, down = ((side * weights).sum(axis=-1) for side in by_node())
        return up, down
    # Each side is a pass over all the mission nodes, and only very reliable plans need the second.
    up = _stage(modules.always, lambda: (by_node()[0] * weights).sum(axis=-1))
    near_one = up > 1 - _SAFE_COMPLEMENT
    down = _stage(near_one.any(), lambda: (by_node()[1] * weights).sum(axis=-1))
    return up, jnp.where(near_one, down, 1 - up)


def _totals(codes: _FusedCodes | _StackedCodes, modules: ModuleTables, account: Account) -> Array:
    """[B, K]."""
    summed = jnp.stack(
        [
            _stage(modules.is_used[column], lambda table=table: codes.over_modules(table, jnp.add))
            for column, table in enumerate(modules.amounts)
        ]
    ).T
    if account.curves is not None:
        groups = len(account.curves)
        counts = Picked(codes.columns(), jnp).counts(account.group, groups + 1)[:, :groups]
        summed = summed + group_totals(account.curves, counts, jnp)
    # Option 0 is an action only where work is required; every other option is one.
    any_action = jnp.where(codes.any_nonzero(), 1.0, account.acts[:, 0].max())
    longest = None
    if modules.duration is not None:
        longest = _stage(modules.always, lambda: codes.over_modules(modules.duration, jnp.maximum))
    return settle(account, summed, any_action, longest, jnp)
