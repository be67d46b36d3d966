"""Derivatives of a program's outputs by all of its inputs, from one backward sweep under NumPy."""

import numpy as np

from selmaint_jax.lowering.structure.program import ONE, Program


def run_with_gradients(program: Program, inputs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """From inputs [inputs, Q] to outputs [outputs, Q] and their gradients [inputs, outputs, Q]."""
    first, width = 2 + program.inputs, program.signs.shape[1]
    values = np.zeros((program.slots, inputs.shape[1]))
    values[ONE], values[2:first] = 1.0, inputs
    waves = [
        (slice(first + wave * width, first + (wave + 1) * width), operands, signs[:, None])
        for wave, (operands, signs) in enumerate(zip(program.operands, program.signs, strict=True))
    ]
    for results, operands, signs in waves:
        a, b, c, d = values[operands]
        values[results] = a * b + signs * c * d
    outputs = program.outputs.ravel()
    gradients = np.zeros((program.slots, len(outputs), inputs.shape[1]))
    gradients[outputs, np.arange(len(outputs))] = 1.0
    for results, operands, signs in reversed(waves):
        a, b, c, d = values[operands]
        np.add.at(
            gradients, operands, np.stack([b, a, signs * d, signs * c])[:, :, None] * gradients[results]
        )
    return values[outputs], gradients[2:first]
