"""Run a straight-line program over whole batches. The slot axis comes first; any batch axes follow."""

import operator
from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from selmaint_jax.backend.arrays import Array, Namespace
from selmaint_jax.lowering.structure.program import ONE, ZERO, Program

UNROLLED_OPERATIONS = 200
"""Up to here XLA sees every operation and fuses them; past it, compile time would grow with the system."""
Caller: TypeAlias = Callable[[Callable[[], Array]], Array]


def is_unrolled(program: Program) -> bool:
    return bool(np.count_nonzero(program.signs) <= UNROLLED_OPERATIONS) and program.outputs.size <= 16


def run(program: Program, inputs: Array, xp: Namespace, call_wave: Caller = operator.call) -> Array:
    """From inputs [program.inputs, ...] to outputs [*program.outputs.shape, ...].

    Where a compiled program loops over its waves, each is computed through `call_wave`.
    """
    if xp is np:
        return _run_waves(program, inputs)
    if is_unrolled(program):
        values = run_unrolled(program, inputs, xp)
        outputs = [xp.broadcast_to(values[slot], inputs.shape[1:]) for slot in program.outputs.flat]
        return xp.stack(outputs).reshape(*program.outputs.shape, *inputs.shape[1:])
    return _run_scan(program, inputs, xp, call_wave)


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


def _wave(values: Array, operands: Array, signs: Array, program: Program, xp: Namespace) -> Array:
    a, b, c, d = (values[slots] for slots in operands)
    result = a * b + signs.reshape(-1, *[1] * (values.ndim - 1)) * c * d
    return xp.maximum(result, 0.0) if program.clamped else result


def _run_waves(program: Program, inputs: np.ndarray) -> np.ndarray:
    first, width = 2 + program.inputs, program.signs.shape[1]
    values = np.empty((program.slots, *inputs.shape[1:]))
    values[ZERO], values[ONE], values[2:first] = 0.0, 1.0, inputs
    for wave, used in enumerate(np.count_nonzero(program.signs, axis=1).tolist()):
        start = first + wave * width
        values[start : start + used] = _wave(
            values, program.operands[wave, :, :used], program.signs[wave, :used], program, np
        )
    return values[program.outputs]


def _run_scan(program: Program, inputs: Array, xp: Namespace, call_wave: Caller) -> Array:
    from jax import lax

    batch = inputs.shape[1:]
    values = xp.concatenate(
        [xp.zeros((1, *batch)), xp.ones((1, *batch)), inputs, xp.zeros((program.signs.size, *batch))]
    )

    def step(values: Array, wave: tuple[Array, Array, Array]) -> tuple[Array, None]:
        operands, signs, start = wave
        results = call_wave(lambda: _wave(values, operands, signs, program, xp))
        return lax.dynamic_update_slice_in_dim(values, results, start, 0), None

    if program.signs.size:
        starts = np.arange(2 + program.inputs, program.slots, program.signs.shape[1])
        values, _ = lax.scan(step, values, (program.operands, program.signs, starts))
    return values[program.outputs]
