"""The compiled function that scores one chunk of plans, with its tables on the devices."""

import weakref
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any

import chex
import jax
import jax.numpy as jnp
import numpy as np

from selmaint_jax.backend.arrays import Array
from selmaint_jax.backend.compiling import float64, known_options
from selmaint_jax.backend.devices import fetched, plan_sharding
from selmaint_jax.backend.memory import BlockSizer, memory_budget
from selmaint_jax.evaluator.compiled.codes import option_type
from selmaint_jax.evaluator.compiled.module_kernel import score_by_modules
from selmaint_jax.evaluator.compiled.module_tables import Layout, ModuleTables, can_tabulate, fold, tabulate
from selmaint_jax.evaluator.interpreter import packed
from selmaint_jax.evaluator.plan_checks import CLOSE_CALL
from selmaint_jax.evaluator.prepared import Prepared
from selmaint_jax.evaluator.scoring import Tables, near_edge, score
from selmaint_jax.lowering.resources.repeat_saving import RepeatSaving
from selmaint_jax.lowering.structure.program import Program

_CPU_CHUNK_BYTES = 16 << 20  # stays in cache, yet outweighs the cost of a call
_CPU_CHUNK_TERMS = 1 << 26  # of a wide module: some milliseconds, so that modest batches use every core
_MOST_PLANS = 1 << 22  # in one call, however large the device: Ctrl-C waits for a call to end
_CPU_OPTIONS: dict[str, Any] = {
    "xla_cpu_prefer_vector_width": 512,
    "xla_cpu_experimental_ynn_fusion_type": "",  # its sums would store every look-up first
    "xla_disable_hlo_passes": "cpu-parallel-task-assigner",  # the chunks already run in parallel
}
_AVERAGING_OPTIONS = {"xla_backend_optimization_level": 2}
"""The default level unrolls the short sum over scenarios, and then does not vectorise it."""


@dataclass(frozen=True, eq=False)
class Kernel:
    """Takes plans as rows of `width` options of `dtype`; columns past the last component hold 0."""

    function: Any
    tables: tuple[ModuleTables | None, Tables]
    devices: tuple[Any, ...]
    dtype: np.dtype
    width: int
    word_type: np.dtype  # as which the function reads those rows
    checks_range: bool
    used: list[int]  # the resources whose total can be other than 0
    most_plans: int  # in one call, on each device; a power of two
    sizer: BlockSizer = field(default_factory=BlockSizer)

    def argument(self, plans: np.ndarray) -> np.ndarray:
        return plans.view(self.word_type)

    def __call__(self, plans: np.ndarray) -> list[np.ndarray]:
        """As `score_chunk`, with only the `used` totals. The device count must divide the plan count."""
        # Both scopes are per thread, and JAX compiles again for each setting of them.
        with float64(), jax.default_device(self.devices[0]):
            up, folded, verdict, *totals = self.function(*self.tables, self.argument(plans))
        return [fetched(array) for array in (up, folded, verdict, *(totals[k] for k in self.used))]


_KERNELS: weakref.WeakKeyDictionary[Prepared, dict[object, Kernel]] = weakref.WeakKeyDictionary()


def kernel_for(prepared: Prepared, devices: tuple[Any, ...]) -> Kernel:
    """Built once, and kept as long as the problem is."""
    kernels = _KERNELS.setdefault(prepared, {})
    if devices not in kernels:
        kernels[devices] = _build(prepared, devices, *route(prepared))
    return kernels[devices]


def route(prepared: Prepared) -> tuple[Layout | Program, ModuleTables | None]:
    """By tables of whole modules where that can be done, or else by the general scorer."""
    if can_tabulate(prepared) and not prepared.is_judged_by_unit:
        return tabulate(prepared)
    return prepared.program, None


def score_chunk(
    shape: Layout | Program, modules: ModuleTables | None, tables: Tables, plans: Array
) -> list[Array]:
    """Reliability and its `fold` [levels, B], a verdict [B], then each resource's total [B]."""
    chex.assert_equal_shape([tables.leaves.up, tables.leaves.down])
    chex.assert_shape(tables.account.amounts, (None, None, len(tables.account.ceilings)))
    if isinstance(shape, Program):
        chex.assert_shape(plans, (None, len(tables.account.amounts)))
        up, down, used, feasible, *_ = scores = score(shape, tables, plans, jnp)
        verdict = jnp.where(near_edge(shape, tables, scores), CLOSE_CALL, feasible.astype(jnp.uint8))
        return [up.T, fold(up.T, down.T, jnp), verdict, *used.T]
    assert modules is not None
    chex.assert_shape(plans, (None, shape.coding.words))
    chex.assert_shape(list(tables.floors), (shape.levels,))
    return score_by_modules(shape, modules, tables, plans)


def _build(
    prepared: Prepared, devices: tuple[Any, ...], shape: Layout | Program, modules: ModuleTables | None
) -> Kernel:
    tables = prepared.tables
    shape, most_plans = fitted(prepared, shape, memory_budget(devices), on_cpu=devices[0].platform == "cpu")
    with float64():
        placed = jax.device_put(
            (modules, tables), plan_sharding(devices, None) if devices[1:] else devices[0]
        )
    return Kernel(
        function=_compiled(shape, len(prepared.resources), len(tables.leaves.weights) > 1, devices),
        tables=placed,
        devices=devices,
        dtype=option_type(prepared.counts),
        width=_width(prepared, shape),
        word_type=shape.coding.word_type if isinstance(shape, Layout) else option_type(prepared.counts),
        checks_range=isinstance(shape, Layout) and shape.checks_range,
        used=[k for k in range(len(prepared.resources)) if tables.account.is_used(k)],
        most_plans=most_plans,
    )


def fitted(
    prepared: Prepared, shape: Layout | Program, budget: int, *, on_cpu: bool
) -> tuple[Layout | Program, int]:
    """The shape to compile, and the plans of one call on one device, for a budget of bytes."""
    most, values = _MOST_PLANS, _values_per_plan(prepared, shape, prepared.tables)
    wide = shape.wide if isinstance(shape, Layout) else None
    if on_cpu:
        budget = min(budget, _CPU_CHUNK_BYTES)
        most = most if wide is None else max(wide.block, _CPU_CHUNK_TERMS // wide.terms)
    elif isinstance(shape, Layout):
        shape = replace(shape, branches=False)
        if wide is not None:  # with many cores to fill, a chunk is one block
            shape, values = replace(shape, wide=wide._replace(block=most)), values + wide.values
    fitting = min(most, max(1, budget // (_width(prepared, shape) + 8 * values)))
    return shape, 1 << fitting.bit_length() - 1


def _width(prepared: Prepared, shape: Layout | Program) -> int:
    return shape.coding.words * shape.coding.per_word if isinstance(shape, Layout) else len(prepared.counts)


def _values_per_plan(prepared: Prepared, shape: Layout | Program, tables: Tables) -> int:
    """About how many floats the kernel holds for each plan."""
    if isinstance(shape, Program):
        return prepared.values_per_plan
    leaves, account, _ = tables
    values = 3 * shape.levels + 2 * len(prepared.resources)
    savings = account.rule(RepeatSaving)
    values += 0 if savings is None else 1 + len(savings.curves) // 8
    if shape.fused:
        return values + (sum(shape.events) if shape.levels > 1 else 1) * len(leaves.weights)
    by_scenario = 4 * shape.levels + (0 if shape.top is None else packed(shape.top).rows + shape.top.inputs)
    return values + (shape.coding.words + len(shape.events)) // 2 + by_scenario * len(leaves.weights)


@lru_cache(maxsize=64)
def _compiled(
    shape: Layout | Program, resources: int, averaged: bool, devices: tuple[Any, ...]
) -> Callable[..., Any]:
    def function(modules: ModuleTables | None, tables: Tables, plans: Array) -> list[Array]:
        return score_chunk(shape, modules, tables, plans)

    wanted = _CPU_OPTIONS | (_AVERAGING_OPTIONS if averaged else {})
    options = known_options(wanted, devices[0]) if devices[0].platform == "cpu" else None
    if len(devices) == 1:
        return jax.jit(function, compiler_options=options)
    everywhere, rows, columns = [plan_sharding(devices, axis) for axis in (None, 0, 1)]
    spread = jax.shard_map(
        function,
        mesh=rows.mesh,
        in_specs=(everywhere.spec, everywhere.spec, rows.spec),
        out_specs=[columns.spec] * 2 + [rows.spec] * (1 + resources),
        check_vma=False,
    )
    return jax.jit(spread, in_shardings=(everywhere, everywhere, rows), compiler_options=options)
