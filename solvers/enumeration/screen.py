"""The compiled pass over every plan of a tile: each row's least objective among the plans within limits.

XLA runs a reduction several times slower than an elementwise loop. So the kernel scans over strips of
columns, folding each into a running minimum in one fused loop. XLA would share each step among a CPU's cores,
which then wait for each other, so every core gets a launch of its own instead, on a share of the rows.
"""

from collections.abc import Callable, Sequence
from functools import cache, reduce
from typing import Any, NamedTuple

import numpy as np

from selmaint_jax.backend.arrays import Array
from selmaint_jax.backend.compiling import float64, known_options
from selmaint_jax.backend.devices import fetched, note_device_work, plan_sharding
from selmaint_jax.backend.threads import core_count, thread_pool

from .forms import Form, Question, lowered_for_float32

_UNROLLED_TERMS = 32  # past this, a matrix product is as fast and compiles sooner
_UNROLLED_OPERATIONS = 128  # in one step of the scan: enough to hide its cost, and still quick to compile
_LEAST_UNROLLED, _MOST_UNROLLED = 4, 32  # strips folded in for each store of the running minimum
_LEAST_WIDE_STRIP = 32  # columns; a thinner matrix product is slow
_LIGHT_OPERATIONS = 6
_LIGHT_LANES, _HEAVY_LANES = 512, 128  # rows in a block, so that its factors stay in the nearest cache
_VECTOR = 16  # floats in the widest register
_CPU_RUNNING_VALUES = 1 << 15  # stay in one core's cache
_GPU_RUNNING_VALUES = 1 << 21  # fill the device
_LEAST_LAUNCH_PLANS = 1 << 24  # a millisecond or more, which outweighs starting it
_CPU_OPTIONS: dict[str, Any] = {
    "xla_cpu_prefer_vector_width": 512,
    "xla_cpu_enable_fast_min_max": True,  # it ignores NaN, which no entry is
    "xla_disable_hlo_passes": "cpu-parallel-task-assigner",
}


class Packed(NamedTuple):
    """A form whose rows are in blocks of lanes, and whose columns are in steps of unrolled strips."""

    row: Array  # [blocks, 1, lanes]
    rows: Array  # [terms, blocks, 1, lanes]
    column: Array | None  # [steps, unrolled, strip, 1]
    columns: Array  # [steps, unrolled, terms, strip, 1]


def row_minima(objective: Sequence[Packed], limits: Sequence[Packed]) -> Array:
    """[blocks, lanes]: the least of the largest objective form, where no limit form is above 0."""
    import chex
    import jax.numpy as jnp
    from jax import lax

    forms = [*objective, *limits]
    blocks, _, lanes = forms[0].row.shape
    steps, unrolled, _, strip, _ = forms[0].columns.shape
    for form in forms:
        chex.assert_shape(form.row, (blocks, 1, lanes))
        chex.assert_shape(form.rows, (None, blocks, 1, lanes))
        chex.assert_shape(form.columns, (steps, unrolled, len(form.rows), strip, 1))
        chex.assert_shape([] if form.column is None else [form.column], (steps, unrolled, strip, 1))
    room = [-limit.row for limit in limits]
    alone = len(objective) == 1  # then its row part can be added once, at the end

    def varying(form: Packed, column: Array | None, columns: Array, position: int) -> Array:
        parts = [] if column is None else [column[position]]
        if len(form.rows) > _UNROLLED_TERMS:
            product = jnp.einsum(
                "tg,tbl->bgl", columns[position, :, :, 0], form.rows[:, :, 0], precision=lax.Precision.HIGHEST
            )
            parts.append(product)
        else:
            parts += [form.rows[term] * columns[position, term] for term in range(len(form.rows))]
        return reduce(jnp.add, parts) if parts else jnp.zeros((), form.row.dtype)

    def step(least: Array, tables: list[tuple[Array | None, Array]]) -> tuple[Array, None]:
        for position in range(unrolled):
            parts = [varying(form, *table, position) for form, table in zip(forms, tables, strict=True)]
            value = parts[0]
            if not alone:
                value = reduce(jnp.maximum, [x + f.row for x, f in zip(parts, objective, strict=False)])
            if limits:
                kept = [part <= most for part, most in zip(parts[len(objective) :], room, strict=True)]
                value = jnp.where(reduce(jnp.logical_and, kept), value, jnp.inf)
            least = jnp.minimum(least, value)
        return least, None

    start = jnp.full((blocks, strip, lanes), jnp.inf, forms[0].row.dtype)
    least = lax.scan(step, start, [(form.column, form.columns) for form in forms])[0].min(axis=1)
    return least + forms[0].row[:, 0] if alone else least


def packed(
    question: Question, devices: Sequence[Any], float32: bool, launches: int = 1
) -> tuple[list[Packed], list[Packed]]:
    """The arguments of `row_minima`. Padding repeats the last row and the last column.

    The blocks divide evenly among the launches, and those of a launch among the devices.
    """
    forms = question.forms
    row_count, column_count = len(forms[0].rows), len(forms[0].columns)
    operations = sum(form.terms + 1 for form in forms)
    wide = any(form.terms > _UNROLLED_TERMS for form in forms)
    unrolled = 1 if wide else min(_MOST_UNROLLED, max(_LEAST_UNROLLED, _UNROLLED_OPERATIONS // operations))
    most_lanes = _LIGHT_LANES if operations <= _LIGHT_OPERATIONS else _HEAVY_LANES
    shares = launches * len(devices)
    blocks = shares * _parts(row_count, shares * most_lanes)
    lanes = _VECTOR * _parts(row_count, _VECTOR * blocks)
    running = shares * (_CPU_RUNNING_VALUES if devices[0].platform == "cpu" else _GPU_RUNNING_VALUES)
    steps = _parts(
        column_count, unrolled * max(_LEAST_WIDE_STRIP if wide else 1, running // (blocks * lanes))
    )
    strip = _parts(column_count, steps * unrolled)

    def padded(table: np.ndarray, *shape: int) -> np.ndarray:
        result = np.empty((np.prod(shape), *table.shape[1:]), np.float32 if float32 else np.float64)
        result[: len(table)], result[len(table) :] = table, table[-1]
        return result.reshape(*shape, *table.shape[1:])

    def pack(form: Form, most: float = 0.0) -> Packed:
        form = lowered_for_float32(form, most) if float32 else form
        return Packed(
            padded(form.row - most, blocks, 1, lanes),
            np.moveaxis(padded(form.rows, blocks, 1, lanes), -1, 0),
            None if form.column is None else padded(form.column, steps, unrolled, strip, 1),
            np.moveaxis(padded(form.columns, steps, unrolled, strip, 1), -1, 2),
        )

    return [pack(form) for form in question.objective], [pack(*limit) for limit in question.limits]


def start_screen(question: Question, devices: Sequence[Any], float32: bool) -> Callable[[], np.ndarray]:
    """Set the devices to work, each on its share of the rows. The function returned waits for them."""
    import jax

    launches = _launch_count(question, devices)
    arguments = packed(question, devices, float32, launches)
    whole, by_block, by_term_and_block = (plan_sharding(devices, axis) for axis in (None, 0, 1))
    kernel, blocks = compiled(devices[0].platform), len(arguments[0][0].row) // launches
    note_device_work()
    with float64():
        columns = jax.device_put([[form[2:] for form in forms] for forms in arguments], whole)

    def launch(index: int) -> np.ndarray:
        own = slice(index * blocks, (index + 1) * blocks)

        def share(form: Packed, placed: tuple[Array | None, Array]) -> Packed:
            row, rows = jax.device_put((form.row[own], form.rows[:, own]), (by_block, by_term_and_block))
            return Packed(row, rows, *placed)

        with float64(), jax.numpy_rank_promotion("allow"):
            return fetched(
                kernel(*(list(map(share, *pair)) for pair in zip(arguments, columns, strict=True)))
            )

    futures = [thread_pool(core_count()).submit(launch, index) for index in range(launches)]
    count = len(question.objective[0].row)
    return lambda: np.concatenate([future.result() for future in futures]).ravel()[:count].astype(float)


def _launch_count(question: Question, devices: Sequence[Any]) -> int:
    if devices[0].platform != "cpu":
        return 1
    form = question.objective[0]
    rows, columns = len(form.rows), len(form.columns)
    most = min(core_count(), rows // _HEAVY_LANES, rows * columns // _LEAST_LAUNCH_PLANS)
    return max(1, most // len(devices))


@cache
def compiled(platform: str) -> Any:
    import jax

    return jax.jit(row_minima, compiler_options=known_options(_CPU_OPTIONS) if platform == "cpu" else None)


def _parts(count: int, size: int) -> int:
    return -(-count // size)
