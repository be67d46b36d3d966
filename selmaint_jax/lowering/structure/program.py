"""Straight-line arithmetic, in waves of independent operations a*b + c*d or a*b - c*d."""

from array import array
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

ZERO, ONE = 0, 1


@dataclass(frozen=True, eq=False)
class Program:
    """Slots hold 0, 1, the inputs, then each wave's results. Equal programs share one compilation."""

    inputs: int
    operands: np.ndarray  # [waves, 4, width] slots
    signs: np.ndarray  # [waves, width]; 0 marks padding
    outputs: np.ndarray  # slots, in any shape
    clamped: bool  # negative results become 0

    @cached_property
    def _key(self) -> tuple[object, ...]:
        arrays = (self.operands, self.signs, self.outputs)
        return (self.inputs, self.clamped, *((array.shape, array.tobytes()) for array in arrays))

    @property
    def slots(self) -> int:
        return 2 + self.inputs + self.signs.size

    def __hash__(self) -> int:
        return hash(self._key)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Program) and self._key == other._key


class Writer:
    """Operations are written one by one, each giving the slot of its result."""

    def __init__(self, inputs: int) -> None:
        self._first = 2 + inputs
        self._operations = array("i")  # a, b, c, d and the sign, end to end
        self._depth = array("i", [0]) * self._first

    def write(self, a: int, b: int, c: int, d: int, sign: int = 1) -> int:
        if c == ZERO or d == ZERO:
            if a == ZERO or b == ZERO:
                return ZERO
            if a == ONE or b == ONE:
                return b if a == ONE else a
        elif sign > 0 and (a == ZERO or b == ZERO):
            return self.write(c, d, ZERO, ZERO)
        depth = self._depth
        depth.append(1 + max(depth[a], depth[b], depth[c], depth[d]))
        self._operations.extend((a, b, c, d, sign))
        return len(depth) - 1

    def write_many(self, operands: np.ndarray) -> np.ndarray:
        """Independent operations a*b + c*d from slots [count, 4], with none simplified away."""
        depth = 1 + np.frombuffer(self._depth, np.intc)[operands].max(axis=1)
        self._depth.frombytes(depth.tobytes())
        self._operations.frombytes(np.c_[operands, np.ones(len(operands), int)].astype(np.intc).tobytes())
        return np.arange(len(self._depth) - len(operands), len(self._depth))

    def accumulate(self, totals: dict[int, int], key: int, a: int, b: int) -> None:
        totals[key] = self.write(a, b, totals.get(key, ZERO), ONE)

    def dot(self, terms: Sequence[tuple[int, int]]) -> int:
        if len(terms) <= 2:
            return self.write(*terms[0], *(terms[1] if len(terms) == 2 else (ZERO, ZERO)))
        half = (len(terms) + 2) // 4 * 2
        return self.write(self.dot(terms[:half]), ONE, self.dot(terms[half:]), ONE)

    def finish(self, outputs: np.ndarray, *, clamped: bool) -> Program:
        """Drop unused operations, and pack the others by depth into waves of one width."""
        first = self._first
        table = np.array(self._operations, np.int64).reshape(-1, 5)
        depth = np.array(self._depth[first:], np.int64)
        order = np.argsort(depth, kind="stable")
        layers = np.split(order, np.flatnonzero(np.diff(depth[order])) + 1)
        live = np.zeros(len(self._depth), bool)
        live[outputs] = True
        for index in reversed(range(len(layers))):
            layers[index] = layers[index][live[first + layers[index]]]
            live[table[layers[index], :4]] = True
        width = max(1, -(-sum(map(len, layers)) // len(layers)))
        waves = [layer[start : start + width] for layer in layers for start in range(0, len(layer), width)]
        slot = np.arange(len(self._depth))
        operands, signs = np.zeros((len(waves), 4, width), np.int32), np.zeros((len(waves), width))
        for index, wave in enumerate(waves):
            slot[first + wave] = first + index * width + np.arange(len(wave))
            operands[index, :, : len(wave)] = slot[table[wave, :4]].T
            signs[index, : len(wave)] = table[wave, 4]
        return Program(first - 2, operands, signs, slot[outputs], clamped)
