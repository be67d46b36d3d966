"""Some outputs of a program, for inputs of different shapes.

Each component's chances vary along its own axis only, so broadcasting does every operation once per
combination of the components that it depends on. Only the last few reach the size of the whole table.
"""

from collections.abc import Callable, Sequence

import numpy as np

from selmaint_jax.backend.arrays import Array
from selmaint_jax.lowering.structure.program import ONE, ZERO, Program


class Formula:
    def __init__(self, program: Program, outputs: Sequence[int], distinct_inputs: int) -> None:
        """Input i + `distinct_inputs` is input i again, so work that is done on both is done once."""
        first = 2 + program.inputs
        operands = program.operands.transpose(0, 2, 1).reshape(-1, 4).tolist()
        signs = program.signs.ravel().tolist()
        self._steps: dict[tuple[int, ...], int] = {}  # (a, b, c, d, sign): slot
        same = {ZERO: ZERO, ONE: ONE}
        # Depth first, so that few values are alive at once.
        stack = list(outputs)
        while stack:
            slot = stack.pop()
            if slot in same:
                continue
            if slot < first:
                same[slot] = 2 + (slot - 2) % distinct_inputs
            elif unknown := [operand for operand in operands[slot - first] if operand not in same]:
                stack += (slot, *unknown)
            else:
                step = (*(same[operand] for operand in operands[slot - first]), int(signs[slot - first]))
                same[slot] = self._steps.setdefault(step, slot)
        self.outputs = [same[slot] for slot in outputs]
        self._last_reader = {operand: slot for step, slot in self._steps.items() for operand in step[:4]}
        self._last_reader |= dict.fromkeys([ZERO, ONE, *self.outputs], -1)

    def __call__(self, read_input: Callable[[int], Array]) -> list[Array]:
        values: dict[int, Array] = {ZERO: 0.0, ONE: 1.0}

        def value(slot: int) -> Array:
            return values[slot] if slot in values else read_input(slot - 2)

        def product(a: int, b: int) -> Array:
            return value(a) if b == ONE else value(b) if a == ONE else value(a) * value(b)

        for (a, b, c, d, sign), slot in self._steps.items():
            result = product(a, b)
            if ZERO not in (c, d):
                result = result + product(c, d) if sign > 0 else np.maximum(result - product(c, d), 0.0)
            values[slot] = result
            for operand in (a, b, c, d):
                if self._last_reader[operand] == slot:
                    values.pop(operand, None)
        return [value(slot) for slot in self.outputs]
