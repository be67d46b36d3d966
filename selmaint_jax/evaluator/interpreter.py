"""Run a straight-line program over whole batches. The slot axis comes first; any batch axes follow."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from selmaint_jax.backend.arrays import Array, Namespace, look_up
from selmaint_jax.lowering.structure.program import ONE, ZERO, Program

UNROLLED_OPERATIONS = 200
"""Up to here XLA sees every operation and fuses them; past it, compile time would grow with the system."""
_UNGUARDED = {"mode": "promise_in_bounds", "unique_indices": True, "wrap_negative_indices": False}


def is_unrolled(program: Program) -> bool:
    return bool(np.count_nonzero(program.signs) <= UNROLLED_OPERATIONS) and program.outputs.size <= 16


def run(program: Program, inputs: Array, xp: Namespace) -> Array:
    """From inputs [program.inputs, ...] to outputs [*program.outputs.shape, ...]."""
    if xp is np:
        return _run_waves(program, inputs)
    if is_unrolled(program):
        values = run_unrolled(program, inputs, xp)
        outputs = [xp.broadcast_to(values[slot], inputs.shape[1:]) for slot in program.outputs.flat]
        return xp.stack(outputs).reshape(*program.outputs.shape, *inputs.shape[1:])
    return look_up(run_on_rows(program, first_rows(program, inputs, xp), xp), packed(program).outputs)


def run_unrolled(program: Program, inputs: Array, xp: Namespace) -> dict[int, Array]:
    """Each slot's value as an array of its own. `inputs` need only be indexable."""
    first, width = 2 + program.inputs, program.signs.shape[1]
    read = {int(slot) for slot in (*program.operands.flat, *program.outputs.flat) if 2 <= slot < first}
    values: dict[int, Array] = {ZERO: 0.0, ONE: 1.0} | {slot: inputs[slot - 2] for slot in sorted(read)}
    for wave, column in np.argwhere(program.signs):
        a, b, c, d = (values[slot] for slot in program.operands[wave, :, column])
        result = a * b
        if ZERO not in program.operands[wave, 2:, column]:
            result = result + c * d if program.signs[wave, column] > 0 else result - c * d
        values[int(first + wave * width + column)] = xp.maximum(result, 0.0) if program.clamped else result
    return values


def _results(a: Array, b: Array, c: Array, d: Array, signs: Array, program: Program, xp: Namespace) -> Array:
    result = a * b + signs.reshape(-1, *[1] * (a.ndim - 1)) * c * d
    return xp.maximum(result, 0.0) if program.clamped else result


def _run_waves(program: Program, inputs: np.ndarray) -> np.ndarray:
    first, width = 2 + program.inputs, program.signs.shape[1]
    values = np.empty((program.slots, *inputs.shape[1:]))
    values[ZERO], values[ONE], values[2:first] = 0.0, 1.0, inputs
    for wave, used in enumerate(np.count_nonzero(program.signs, axis=1).tolist()):
        start = first + wave * width
        a, b, c, d = (values[slots] for slots in program.operands[wave, :, :used])
        values[start : start + used] = _results(a, b, c, d, program.signs[wave, :used], program, np)
    return values[program.outputs]


class Packed(NamedTuple):
    """A program on few rows of memory: a result takes the row of a value that nothing reads again."""

    rows: int  # the constants and the inputs come first, as among the slots
    results: np.ndarray  # [waves, width] rows
    operands: np.ndarray  # [waves, 4, width] rows
    outputs: np.ndarray  # rows


@lru_cache(maxsize=64)
def packed(program: Program) -> Packed:
    first, (waves, width) = 2 + program.inputs, program.signs.shape
    last_read = np.r_[np.zeros(first, int), np.repeat(np.arange(1, waves + 1), width)]
    np.maximum.at(last_read, program.operands, np.arange(waves)[:, None, None])
    last_read[program.outputs] = last_read[[ZERO, ONE]] = waves
    ending = np.split(np.argsort(last_read), np.bincount(last_read).cumsum())
    row, rows = np.arange(program.slots, dtype=np.uint32), first
    free: list[int] = []
    for wave in range(waves):
        free += row[ending[wave]].tolist()
        lacking = max(0, width - len(free))
        free += range(rows, rows + lacking)
        rows += lacking
        row[first + wave * width :][:width] = sorted(free[-width:])
        del free[-width:]
    return Packed(rows, row[first:].reshape(waves, width), row[program.operands], row[program.outputs])


def first_rows(program: Program, inputs: Array, xp: Namespace) -> Array:
    """[rows, ...] the constants, the inputs, and room for the results."""
    batch, spare = inputs.shape[1:], packed(program).rows - 2 - program.inputs
    return xp.concatenate([xp.zeros((1, *batch)), xp.ones((1, *batch)), inputs, xp.zeros((spare, *batch))])


def run_on_rows(program: Program, rows: Array, xp: Namespace) -> Array:
    """The rows after a compiled loop over the waves. They can be used again, with new inputs.

    Results are scattered to their rows. The update of a slice would be fused with the reading of its
    operands, and XLA would then copy all rows in every wave to keep the two apart.
    """
    from jax import lax

    _, results, operands, _ = packed(program)

    def step(rows: Array, wave: tuple[Array, Array, Array]) -> tuple[Array, None]:
        results, operands, signs = wave
        a, b, c, d = (look_up(rows, own) for own in operands)
        return rows.at[results].set(_results(a, b, c, d, signs, program, xp), **_UNGUARDED), None

    return lax.scan(step, rows, (results, operands, program.signs))[0]
