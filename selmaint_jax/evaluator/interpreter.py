"""Run a straight-line program over whole batches. The slot axis comes first; any batch axes follow."""

from functools import lru_cache, partial
from heapq import heappop, heappush
from typing import NamedTuple

import numpy as np

from selmaint_jax.backend.arrays import Array, Namespace, look_up
from selmaint_jax.lowering.structure.program import ONE, ZERO, Program

UNROLLED_OPERATIONS = 200
"""Up to here XLA sees every operation and fuses them; past it, compile time would grow with the system."""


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
    return _run_scan(program, inputs, xp)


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
    """A program on few rows of memory: a wave's results replace those of one that nothing reads again."""

    rows: int
    starts: np.ndarray  # [waves] the first row of the results
    operands: np.ndarray  # [waves, 4, width] rows
    outputs: np.ndarray  # rows


@lru_cache(maxsize=64)
def packed(program: Program) -> Packed:
    first, (waves, width) = 2 + program.inputs, program.signs.shape
    last_read = np.zeros(program.slots, int)
    np.maximum.at(last_read, program.operands, np.arange(waves)[:, None, None])
    last_read[program.outputs] = waves
    rows, starts = first, np.zeros(waves, np.int32)
    taken: list[tuple[int, int]] = []  # a heap of (the last wave to read them, their first row)
    for wave, until in enumerate(last_read[first:].reshape(waves, width).max(axis=1).tolist()):
        if taken and taken[0][0] <= wave:
            starts[wave] = heappop(taken)[1]
        else:
            starts[wave], rows = rows, rows + width
        heappush(taken, (until, int(starts[wave])))
    row = np.r_[:first, (starts[:, None] + np.arange(width)).ravel()].astype(np.uint32)
    return Packed(rows, starts, row[program.operands], row[program.outputs])


def _run_scan(program: Program, inputs: Array, xp: Namespace) -> Array:
    """A wave's results are stored at the start of the next step.

    Stored in the same step, they would be fused with the reading of their operands, and XLA would copy all
    rows in every wave to keep the two apart.
    """
    from jax import lax

    (rows, starts, operands, outputs), batch = packed(program), inputs.shape[1:]
    spare = xp.zeros((rows - 2 - program.inputs, *batch))
    values = xp.concatenate([xp.zeros((1, *batch)), xp.ones((1, *batch)), inputs, spare])
    store = partial(lax.dynamic_update_slice_in_dim, axis=0, allow_negative_indices=False)

    def step(carry: tuple[Array, Array], wave: tuple[Array, ...]) -> tuple[tuple[Array, Array], None]:
        start, operands, signs = wave
        values = store(*carry, start)
        a, b, c, d = (look_up(values, own) for own in operands)
        return (values, _results(a, b, c, d, signs, program, xp)), None

    if len(starts):
        waves = (np.r_[starts[:1], starts[:-1]], operands, program.signs)
        carry, _ = lax.scan(step, (values, values[-operands.shape[2] :]), waves)
        values = store(*carry, starts[-1])
    return look_up(values, outputs)
