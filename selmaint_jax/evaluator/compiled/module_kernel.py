"""Score plans by looking up whole modules, and computing only what joins them.

Every array here has the plans along its last axis, or is a list of such: XLA would turn the [B, K] form
of `scoring.score` into strided copies that cost more than the look-ups.
"""

from functools import partial

import jax.numpy as jnp
from jax import lax

from selmaint_jax.backend.arrays import Array, look_up
from selmaint_jax.backend.tolerances import risk_margin
from selmaint_jax.evaluator.compiled.layer_kernel import chances_by_layers
from selmaint_jax.evaluator.compiled.module_readers import (
    FusedReader,
    Reader,
    StackedReader,
    accumulate,
    in_series,
    stage,
)
from selmaint_jax.evaluator.compiled.module_tables import SAFE_COMPLEMENT, Layout, ModuleTables, fold, unfold
from selmaint_jax.evaluator.plan_checks import CLOSE_CALL, OUT_OF_RANGE
from selmaint_jax.evaluator.reliability import with_spread
from selmaint_jax.evaluator.scoring import Floors, Tables
from selmaint_jax.lowering.resources.account import COST, TIME, Account
from selmaint_jax.lowering.resources.overtime import Overtime
from selmaint_jax.lowering.resources.repeat_saving import RepeatSaving


def score_by_modules(layout: Layout, modules: ModuleTables, tables: Tables, words: Array) -> list[Array]:
    """From plans [B, words] to reliability and its `fold` [levels, B], a verdict, then each total."""
    reader = (FusedReader if layout.fused else StackedReader)(layout, modules, words)
    folded = _folded_reliability(layout, reader, modules, tables.leaves.weights)
    up, down = unfold(folded, jnp)
    used = _totals(layout, reader, modules, tables.account)
    verdict = _verdict(tables, up, down, used)
    if isinstance(reader, FusedReader):
        verdict = jnp.where(reader.out_of_range(), OUT_OF_RANGE, verdict)
    return [up, folded, verdict, *used]


def _verdict(tables: Tables, up: Array, down: Array, used: list[Array]) -> Array:
    """What `scoring.judge` says, or CLOSE_CALL where `scoring.near_edge` holds; one resource at a time."""
    account, floors = tables.account, Floors(*(side[:, None] for side in tables.floors))
    feasible = floors.met(up, down).all(axis=0)
    close = floors.near_edge(up, down, risk_margin(len(account.amounts))).any(axis=0)
    for total, ceiling in zip(used, account.ceilings, strict=True):
        feasible &= total <= ceiling
        close |= abs(total - ceiling) < account.margin * ceiling
    for rule in account.rules:
        close |= rule.near_edge(jnp.stack(used, axis=1), account.ceilings, account.margin)
    return jnp.where(close, CLOSE_CALL, feasible.astype(jnp.uint8))


def _folded_reliability(layout: Layout, reader: Reader, modules: ModuleTables, weights: Array) -> Array:
    def by_scenario(*, is_plain: bool = False) -> tuple[Array, Array]:
        up, down = reader.system(is_plain) if isinstance(reader, FusedReader) else reader.system()
        if modules.spread is None:
            return up, down
        return with_spread(up, down, reader.over_modules(modules.spread, jnp.add).reshape(up.shape[1:]), jnp)

    def averaged(side: Array) -> Array:
        return (side * weights).sum(axis=-1)

    if layout.wide is not None:
        assert modules.layers is not None and isinstance(reader, StackedReader)
        up, down = (
            side.reshape(layout.levels, -1, len(weights))
            for side in stage(layout, modules.always, by_scenario)
        )
        wide = chances_by_layers(
            modules.layers, reader.step_codes, up * weights, layout.wide.block, layout.branches
        )
        up, down = map(averaged, in_series((up, down), wide))
        return fold(up, down, jnp)
    if len(weights) == 1 and isinstance(reader, FusedReader) and layout.branches:
        return lax.cond(
            modules.is_plain,
            lambda: jnp.abs(by_scenario(is_plain=True)[0]),
            lambda: fold(*by_scenario(), jnp),
        )
    if len(weights) == 1:
        return stage(layout, modules.always, lambda: fold(*by_scenario(), jnp))
    if isinstance(reader, StackedReader):
        up, down = map(averaged, by_scenario())
        return fold(up, down, jnp)
    # Each side is a pass over all the scenarios, and only very reliable plans need the second.
    up = stage(layout, modules.always, lambda: averaged(by_scenario()[0]))
    near_one = up > 1 - SAFE_COMPLEMENT
    down = stage(layout, near_one.any(), lambda: averaged(by_scenario()[1]))
    return jnp.where(near_one, -jnp.abs(down), jnp.abs(up))


def _totals(layout: Layout, reader: Reader, modules: ModuleTables, account: Account) -> list[Array]:
    # The first option is an action only where work is required; every other option is one.
    any_action = stage(layout, account.fixed.any(), lambda: reader.any_nonzero() | modules.work_required)
    savings, overtime, tally = account.rule(RepeatSaving), account.rule(Overtime), None
    if modules.tally is not None:
        tally = stage(layout, modules.always, lambda: reader.over_modules(modules.tally, jnp.add).T)

    def repeated(column: int, group: Array) -> Array:
        assert tally is not None and modules.tally_fields is not None and savings is not None
        pack, shift, mask = modules.tally_fields[group]
        return look_up(savings.curves[group, :, column], (tally[pack] >> shift & mask).astype(jnp.uint32))

    def total(column: int) -> Array:
        result = reader.over_modules(modules.amounts[column], jnp.add)
        if savings is not None and column in (COST, TIME):
            result += accumulate(jnp.add, partial(repeated, column), len(savings.curves))
        result += jnp.where(any_action, account.fixed[column], 0.0)
        if modules.duration is not None and column == TIME:
            result += reader.over_modules(modules.duration, jnp.maximum)
        return result

    used = [stage(layout, modules.is_used[k], partial(total, k)) for k in range(len(modules.amounts))]
    if overtime is not None:
        used[COST] += overtime.pay(used[TIME])
    return used
