"""A program as one JAX operation, whose derivatives are the same operation on derived programs.

Left to itself, JAX differentiates a written-out program into code that takes long to compile, and a loop
over waves into one that goes over all its memory in every wave. Under `vmap` it also puts the batch before
the slots, so that no operand is contiguous.

The operation takes its inputs as several blocks [rows, *batch], and gives one result for each index of its
outputs' first axis. So JAX knows which blocks do not move, and which results nobody weighs.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import partial
from itertools import accumulate
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jax.extend.core import Primitive
from jax.interpreters import ad, batching, mlir

from selmaint_jax.backend.arrays import Array, look_up
from selmaint_jax.evaluator.interpreter import first_rows, is_unrolled, packed, run, run_on_rows, run_unrolled
from selmaint_jax.lowering.structure.derivatives import adjoint_program, tangent_program
from selmaint_jax.lowering.structure.program import Program

_PROGRAM = Primitive("program")
_PROGRAM.multiple_results = True
_MOST_DERIVED = 30_000  # operations. Deriving more takes seconds, so JAX differentiates the loop instead.
_CACHED_VALUES = 56_000  # stay in one core's cache, and XLA hands no step on so few to another thread
_LEAST_COLUMNS = 32  # with fewer, a wave is mostly the cost of starting it
_UNCACHED_COLUMNS = 256  # where the cache is too small anyway: enough to outweigh those hand-overs


def run_differentiably(program: Program, *blocks: Array) -> list[Array]:
    """`interpreter.run`, as a list along the first axis, for any order and mode of differentiation."""
    return _PROGRAM.bind(*blocks, program=program)


def _compute(*blocks: Array, program: Program, on_cpu: bool = False) -> list[Array]:
    batch = blocks[0].shape[1:]
    if is_unrolled(program):
        values = run_unrolled(program, [row for block in blocks for row in block], jnp)
        return [
            jnp.stack([jnp.broadcast_to(values[slot], batch) for slot in slots.flat]).reshape(
                slots.shape + batch
            )
            for slots in program.outputs
        ]
    columns, size = math.prod(batch), _cpu_columns(program)
    if not on_cpu or columns <= size:
        return list(run(program, jnp.concatenate(blocks), jnp))
    results = _in_chunks(program, [block.reshape(len(block), columns) for block in blocks], size)
    return [result.reshape(program.outputs.shape[1:] + batch) for result in results]


def _in_chunks(program: Program, blocks: list[Array], size: int) -> list[Array]:
    """For blocks [rows, columns], `size` columns at a time."""
    columns, outputs = blocks[0].shape[1], packed(program).outputs

    def chunk(index: Array, carry: tuple[Array, list[Array]]) -> tuple[Array, list[Array]]:
        rows, results = carry
        start = jnp.minimum(index * size, columns - size)  # the last may overlap the one before
        for block, row in zip(blocks, accumulate(map(len, blocks), initial=2), strict=False):
            rows = lax.dynamic_update_slice_in_dim(
                rows, lax.dynamic_slice_in_dim(block, start, size, 1), row, 0
            )
        rows = run_on_rows(program, rows, jnp)
        return rows, [
            lax.dynamic_update_slice_in_dim(result, look_up(rows, own), start, -1)
            for result, own in zip(results, outputs, strict=True)
        ]

    rows = first_rows(program, jnp.zeros((program.inputs, size)), jnp)
    results = [jnp.zeros((*own.shape, columns)) for own in outputs]
    return lax.fori_loop(0, -(-columns // size), chunk, (rows, results))[1]


@partial(jax.jit, static_argnames="program")
def _outside_jit(*blocks: Array, program: Program) -> list[Array]:
    return _compute(*blocks, program=program, on_cpu=jax.default_backend() == "cpu")


def _cpu_columns(program: Program) -> int:
    """How many members of the batch to run at a time."""
    fitting = 1 << (_CACHED_VALUES // packed(program).rows).bit_length() >> 1
    return fitting if fitting >= _LEAST_COLUMNS else _UNCACHED_COLUMNS


def _shapes(*blocks: Any, program: Program) -> list[Any]:
    results, *rows = program.outputs.shape
    whole = blocks[0].sharding.update(spec=jax.sharding.PartitionSpec())
    return [blocks[0].update(shape=(*rows, *blocks[0].shape[1:]), weak_type=False, sharding=whole)] * results


def _rows(sizes: Sequence[int], chosen: Iterable[bool]) -> tuple[int, ...]:
    """The positions that the chosen blocks take when all are put together."""
    return tuple(np.flatnonzero(np.repeat(list(chosen), sizes)).tolist())


def _forward(blocks: Sequence[Array], changes: Sequence[Any], *, program: Program) -> tuple[Any, Any]:
    if program.signs.size > _MOST_DERIVED:
        dense = [ad.instantiate_zeros(change) for change in changes]
        return jax.jvp(partial(_compute, program=program), list(blocks), dense)
    moves = [not isinstance(change, ad.Zero) for change in changes]
    tangent = tangent_program(program, _rows([len(block) for block in blocks], moves))
    moving = (change for change, does in zip(changes, moves, strict=True) if does)
    return _PROGRAM.bind(*blocks, program=program), _PROGRAM.bind(*blocks, *moving, program=tangent)


def _backward(weights: Sequence[Any], *blocks: Any, program: Program) -> list[Array | None]:
    """The program is linear in the blocks that are not known."""
    wanted, weighted = (
        [ad.is_undefined_primal(b) for b in blocks],
        [not isinstance(w, ad.Zero) for w in weights],
    )
    if not any(weighted):
        return [None] * len(blocks)
    shapes = [b.aval.shape if unknown else b.shape for b, unknown in zip(blocks, wanted, strict=True)]
    sizes, batch = [shape[0] for shape in shapes], shapes[0][1:]
    each = program.outputs[0].size
    adjoint = adjoint_program(program, _rows([each] * len(weights), weighted), _rows(sizes, wanted))
    # Blocks of one size each get a result of their own, since a slice of a larger one would be copied.
    own = [size for size, unknown in zip(sizes, wanted, strict=True) if unknown]
    apart = len(set(own)) == 1
    found = _PROGRAM.bind(
        *(block for block in blocks if not ad.is_undefined_primal(block)),
        *(w.reshape(each, *batch) for w, counts in zip(weights, weighted, strict=True) if counts),
        program=replace(adjoint, outputs=adjoint.outputs.reshape(len(own) if apart else 1, -1)),
    )
    derivatives = iter(found if apart else jnp.split(found[0], np.cumsum(own[:-1])))
    return [next(derivatives) if unknown else None for unknown in wanted]


def _may_be_spread(block: Array) -> bool:
    """Whether it lies on several devices, other than under `shard_map`, where each sees only its own part."""
    mesh = jax.typeof(block).sharding.mesh
    return any(size > 1 for name, size in mesh.shape.items() if name not in mesh.manual_axes)


def _batched(blocks: Sequence[Array], axes: Sequence[int | None], *, program: Program) -> tuple[Any, Any]:
    if any(_may_be_spread(block) for block in blocks):  # chunks of the batch would cut across devices
        results = jax.vmap(partial(_compute, program=program), tuple(axes))(*blocks)
        return results, [0] * len(results)
    size = next(block.shape[axis] for block, axis in zip(blocks, axes, strict=True) if axis is not None)
    moved = (
        jnp.broadcast_to(b[:, None], (len(b), size, *b.shape[1:]))
        if axis is None
        else jnp.moveaxis(b, axis, 1)
        for b, axis in zip(blocks, axes, strict=True)
    )
    results = _PROGRAM.bind(*moved, program=program)
    return results, [program.outputs.ndim - 1] * len(results)


_PROGRAM.def_impl(_outside_jit)
_PROGRAM.def_abstract_eval(_shapes)
mlir.register_lowering(_PROGRAM, mlir.lower_fun(_compute))
mlir.register_lowering(_PROGRAM, mlir.lower_fun(partial(_compute, on_cpu=True)), platform="cpu")
ad.primitive_jvps[_PROGRAM] = _forward
ad.primitive_transposes[_PROGRAM] = _backward
batching.primitive_batchers[_PROGRAM] = _batched
