"""The compiled function that scores one chunk of plans, with its tables on the devices."""

import weakref
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from selmaint_jax.evaluator.codes import WORD
from selmaint_jax.evaluator.devices import memory_budget, plan_sharding
from selmaint_jax.evaluator.module_kernel import score_by_modules
from selmaint_jax.evaluator.module_tables import Layout, ModuleTables, tabulate
from selmaint_jax.evaluator.prepared import Prepared
from selmaint_jax.evaluator.scoring import Scores, Tables, score
from selmaint_jax.lowering.leaves import Array
from selmaint_jax.lowering.program import Program

_CPU_CHUNK_BYTES = 4 << 20  # stays in cache, yet outweighs the cost of a call
_MOST_PLANS = 1 << 22
_CPU_OPTIONS: dict[str, Any] = {
    "xla_cpu_prefer_vector_width": 512,
    "xla_cpu_experimental_ynn_fusion_type": "",  # its sums would store every look-up first
}


@dataclass(frozen=True, eq=False)
class Kernel:
    """Takes plans as rows of `width` options of `dtype`; columns past the last component hold 0."""

    function: Any
    tables: tuple[ModuleTables | None, Tables]
    devices: tuple[Any, ...]
    dtype: np.dtype
    width: int
    takes_words: bool
    most_plans: int  # in one call, on each device; a power of two

    def argument(self, plans: np.ndarray) -> np.ndarray:
        return plans.view("<u4") if self.takes_words else plans

    def __call__(self, plans: np.ndarray) -> list[np.ndarray]:
        """The fields of Scores with the plan axis last. The device count must divide the plan count."""
        with jax.enable_x64(True):
            return [np.asarray(array) for array in self.function(*self.tables, self.argument(plans))]


_KERNELS: weakref.WeakKeyDictionary[Prepared, dict[tuple[Any, ...], Kernel]] = weakref.WeakKeyDictionary()


def kernel_for(prepared: Prepared, devices: tuple[Any, ...]) -> Kernel:
    """Built once, and kept as long as the problem is."""
    kernels = _KERNELS.setdefault(prepared, {})
    if devices not in kernels:
        kernels[devices] = _build(prepared, devices)
    return kernels[devices]


def score_chunk(
    shape: Layout | Program, modules: ModuleTables | None, tables: Tables, plans: Array
) -> tuple[Array, ...]:
    scores: Scores
    if isinstance(shape, Program):
        scores = score(shape, tables, plans, jnp)
    else:
        assert modules is not None
        scores = score_by_modules(shape, modules, tables, plans)
    return tuple(array.T for array in scores)


def shape_and_tables(prepared: Prepared) -> tuple[Layout | Program, ModuleTables | None, Tables]:
    """The arguments of `score_chunk`, less the plans."""
    if prepared.tables.leaves.races is not None:  # a race ties together components of different modules
        return prepared.program, None, prepared.tables
    return *tabulate(prepared), prepared.tables


def _build(prepared: Prepared, devices: tuple[Any, ...]) -> Kernel:
    shape, modules, tables = shape_and_tables(prepared)
    takes_words = isinstance(shape, Layout) and shape.fused
    width = len(prepared.counts) + (-len(prepared.counts) % WORD if takes_words else 0)
    budget = memory_budget(devices)
    if devices[0].platform == "cpu":
        budget = min(budget, _CPU_CHUNK_BYTES)
    fitting = min(_MOST_PLANS, max(1, budget // (width + 8 * _values_per_plan(prepared, shape))))
    with jax.enable_x64(True):
        placed = jax.device_put(
            (modules, tables), plan_sharding(devices, None) if devices[1:] else devices[0]
        )
    dtype = np.min_scalar_type(prepared.counts.max() - 1)
    return Kernel(
        _compiled(shape, devices), placed, devices, dtype, width, takes_words, 1 << fitting.bit_length() - 1
    )


def _values_per_plan(prepared: Prepared, shape: Layout | Program) -> int:
    """About how many floats the kernel holds for each plan."""
    if isinstance(shape, Program):
        return prepared.values_per_plan
    leaves, account, floors = prepared.tables
    values = 3 * len(floors.least_reliability) + 2 * len(prepared.resources)
    if account.curves is not None:
        values += 2 * len(prepared.counts) + account.curves[:, 0].size
    if shape.fused:
        stored = sum(shape.events) if len(floors.least_reliability) > 1 else 0
        return values + (stored + 1) * len(leaves.weights)
    return values + len(shape.events) + (shape.top.slots + shape.top.inputs) * len(leaves.weights)


@lru_cache(maxsize=64)
def _compiled(shape: Layout | Program, devices: tuple[Any, ...]) -> Callable[..., Any]:
    def function(modules: ModuleTables | None, tables: Tables, plans: Array) -> tuple[Array, ...]:
        return score_chunk(shape, modules, tables, plans)

    options = _cpu_options(devices[0]) if devices[0].platform == "cpu" else None
    if len(devices) == 1:
        return jax.jit(function, compiler_options=options)
    everywhere, rows, columns = [plan_sharding(devices, axis) for axis in (None, 0, 1)]
    spread = jax.shard_map(
        function,
        mesh=rows.mesh,
        in_specs=(everywhere.spec, everywhere.spec, rows.spec),
        out_specs=(columns.spec, columns.spec, columns.spec, rows.spec),
        check_vma=False,
    )
    return jax.jit(spread, in_shardings=(everywhere, everywhere, rows), compiler_options=options)


@cache
def _cpu_options(device: Any) -> dict[str, Any]:
    """The tuning options that this release of XLA knows. They change speed only."""
    known = {}
    for name, value in _CPU_OPTIONS.items():
        try:
            with jax.default_device(device):
                jax.jit(lambda x: x, compiler_options={name: value}).lower(np.int32(0)).compile()
        except jax.errors.JaxRuntimeError:
            continue
        known[name] = value
    return known
