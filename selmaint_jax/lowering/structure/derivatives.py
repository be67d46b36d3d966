"""The derivatives of a program are programs too, so they run as fast as it does, and have derivatives.

These take programs that are not clamped.
"""

from collections.abc import Iterable
from functools import lru_cache

import numpy as np

from selmaint_jax.lowering.structure.program import ONE, ZERO, Program, Writer

_KEPT = 16  # of each kind: enough for the gradients and hessians of a few problems
Operation = tuple[int, int, int, int, int, int]
"""The result's slot, those of a, b, c and d, and the sign."""


@lru_cache(maxsize=_KEPT)
def tangent_program(program: Program, moving: tuple[int, ...]) -> Program:
    """Forward mode. From the inputs, then the changes of those that are `moving`, to the outputs' changes."""
    writer = Writer(program.inputs + len(moving))
    operations, value = _copied(program, writer, range(program.inputs))
    change = [ZERO] * program.slots
    for position, index in enumerate(moving):
        change[2 + index] = 2 + program.inputs + position
    for result, a, b, c, d, sign in operations:
        first, second = (
            [(change[a], value[b]), (change[b], value[a])],
            [(change[c], value[d]), (change[d], value[c])],
        )
        change[result] = _sum(writer, first + second, []) if sign > 0 else _sum(writer, first, second)
    return writer.finish(np.array(change)[program.outputs], clamped=False)


@lru_cache(maxsize=_KEPT)
def adjoint_program(program: Program, weighted: tuple[int, ...], wanted: tuple[int, ...]) -> Program:
    """Reverse mode: the derivatives of a weighted sum of outputs by `wanted` inputs that it is linear in.

    Its inputs are the program's other ones, then a weight for each flattened output that is `weighted`.
    """
    known = sorted({*range(program.inputs)} - {*wanted})
    writer = Writer(len(known) + len(weighted))
    operations, value = _copied(program, writer, known)
    added: list[list[tuple[int, int]]] = [[] for _ in value]
    taken: list[list[tuple[int, int]]] = [[] for _ in value]
    for position, slot in enumerate(program.outputs.ravel()[list(weighted)].tolist()):
        added[slot].append((2 + len(known) + position, ONE))
    for result, a, b, c, d, sign in reversed(operations):
        weight, second = _sum(writer, added[result], taken[result]), added if sign > 0 else taken
        added[a].append((weight, value[b]))
        added[b].append((weight, value[a]))
        second[c].append((weight, value[d]))
        second[d].append((weight, value[c]))
    derivatives = [_sum(writer, added[2 + index], taken[2 + index]) for index in wanted]
    return writer.finish(np.array(derivatives, np.int64), clamped=False)


def _copied(program: Program, writer: Writer, known: Iterable[int]) -> tuple[list[Operation], list[int]]:
    """The program's operations, and the writer's slot for each of its own. Inputs not `known` are 0."""
    assert not program.clamped
    waves, columns = np.nonzero(program.signs)
    results = 2 + program.inputs + waves * program.signs.shape[1] + columns
    table = np.c_[results, program.operands[waves, :, columns], program.signs[waves, columns]]
    operations, value = table.astype(np.int64).tolist(), [ZERO, ONE] + [ZERO] * (program.slots - 2)
    for position, index in enumerate(known):
        value[2 + index] = 2 + position
    for result, a, b, c, d, sign in operations:
        value[result] = writer.write(value[a], value[b], value[c], value[d], sign)
    return operations, value


def _sum(writer: Writer, added: list[tuple[int, int]], taken: list[tuple[int, int]]) -> int:
    """Some products, less others."""
    added, taken = ([term for term in terms if ZERO not in term] for terms in (added, taken))
    total = writer.dot(added) if added else ZERO
    return writer.write(total, ONE, writer.dot(taken), ONE, -1) if taken else total
