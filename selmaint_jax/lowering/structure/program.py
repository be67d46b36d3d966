"""A circuit as straight-line arithmetic, in waves of independent operations a*b + c*d or a*b - c*d."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import TypeAlias

import numpy as np

from selmaint_jax.lowering.deadline import check_deadline
from selmaint_jax.lowering.structure.circuit import ALWAYS, NEVER, Circuit, Gate, Leaf

ZERO, ONE = 0, 1
Chance: TypeAlias = tuple[int, int]
"""The slots of an event's probability and of its complement."""
_CONSTANTS: list[Chance] = [(ZERO, ONE), (ONE, ZERO)]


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


def chance_program(circuit: Circuit, variables: int, events: int) -> Program:
    """Inputs [2, variables, events] are (up, down); outputs [2, factors, levels] are too."""
    writer = Writer(2 * variables * events)
    chances = writer.chances(circuit, 0, variables, events)
    return writer.finish(_factor_chances(circuit, chances), clamped=False)


def slope_program(circuit: Circuit, variables: int, events: int) -> Program:
    """How fast each factor must fall when a variable falls from its best, anywhere above its worst.

    Inputs [2, 2, variables, events] are (best, worst) by (up, down). Outputs [2 * factors + variables *
    events, levels] are the factors' best (up, down), then slopes c such that, throughout the box,
    factor <= best factor - sum of c * (best up - up). With worst = best they are the exact derivatives.

    Why. Take a gate's event with steps (s_0, r_0) ... (s_m, r_m). Write A_j for the chance of the
    selector's event s_j, with A_0 = 1 and A_(m+1) = 0, and B_j for that of the rest's event r_j. The A_j
    descend and the B_j ascend. The two children are independent, so the event's chance is

        P(A, B) = sum over j of (A_j - A_(j+1)) B_j = B_0 + sum over j >= 1 of A_j (B_j - B_(j-1)).

    Mark the best chances with * and the worst with '. Lower the selector first, and then the rest:

        P(A*, B*) - P(A, B*) = sum over j >= 1 of (B*_j - B*_(j-1)) (A*_j - A_j)
        P(A, B*) - P(A, B)   = sum over j of (A_j - A_(j+1)) (B*_j - B_j)

    In the second line A_j - A_(j+1) is at least A'_j - A*_(j+1), and at least 0, which `clamped` sees
    to. So the event falls by at least a sum of its children's falls, with coefficients that are never
    negative and hold in the whole box. Such inequalities chain: multiplying coefficients from the factor
    down to a leaf, and adding over the paths, gives c, just as reverse-mode differentiation would.

    For two in series, P = A B, this gives A* B* - A B >= B* (A* - A) + A' (B* - B).
    """
    writer = Writer(4 * variables * events)
    best = writer.chances(circuit, 0, variables, events)
    worst = writer.chances(circuit, 2 * variables * events, variables, events)
    tops = _factor_chances(circuit, best)
    slopes = np.zeros((variables, events, tops.shape[-1]), np.int64)
    for level in range(tops.shape[-1]):
        slope: list[dict[int, int]] = [{} for _ in circuit.nodes]
        for factor in circuit.factors:
            slope[factor.node][factor.events[level]] = ONE
        for index in reversed(range(len(circuit.nodes))):
            node = circuit.nodes[index]
            for event, slot in slope[index].items():
                if event < 0:
                    continue
                if isinstance(node, Leaf):
                    slopes[node.variable, node.events[event], level] = slot
                    continue
                # The selector falls first, against the best of the rest; then the rest, against any selector.
                steps, a, b = node.events[event], node.selector, node.rest
                for (_, lower), (condition, higher) in pairwise(steps):
                    writer.accumulate(
                        slope[a], condition, slot, writer.between(best[b][higher], best[b][lower])
                    )
                for (condition, outcome), (following, _) in pairwise((*steps, (NEVER, ALWAYS))):
                    writer.accumulate(
                        slope[b], outcome, slot, writer.between(worst[a][condition], best[a][following])
                    )
    levels = tops.shape[-1]
    return writer.finish(np.concatenate([tops.reshape(-1, levels), slopes.reshape(-1, levels)]), clamped=True)


def _factor_chances(circuit: Circuit, chances: list[list[Chance]]) -> np.ndarray:
    return np.array([[chances[f.node][event] for event in f.events] for f in circuit.factors]).transpose(
        2, 0, 1
    )


class Writer:
    """Operations are written one by one, each giving the slot of its result."""

    def __init__(self, inputs: int) -> None:
        self._first = 2 + inputs
        self._operations: list[tuple[int, int, int, int, int]] = []
        self._depth = [0] * self._first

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
        self._operations.append((a, b, c, d, sign))
        return len(depth) - 1

    def between(self, likelier: Chance, rarer: Chance) -> int:
        """The difference of two probabilities, in a form that stays accurate near both 0 and 1.

        p - q = p (1 - q) - (1 - p) q, and each complement is at hand with all of its digits.
        """
        return self.write(likelier[0], rarer[1], likelier[1], rarer[0], -1)

    def accumulate(self, totals: dict[int, int], key: int, a: int, b: int) -> None:
        totals[key] = self.write(a, b, totals.get(key, ZERO), ONE)

    def chances(self, circuit: Circuit, offset: int, variables: int, events: int) -> list[list[Chance]]:
        chances: list[list[Chance]] = []
        for node in circuit.nodes:
            check_deadline()
            if isinstance(node, Leaf):
                first = 2 + offset + node.variable * events
                found = [(first + s, first + s + variables * events) for s in node.events]
            else:
                found = self._gate(node, chances[node.selector], chances[node.rest])
            chances.append(found + _CONSTANTS)
        return chances

    def _gate(self, gate: Gate, selector: list[Chance], rest: list[Chance]) -> list[Chance]:
        found = []
        shares: dict[tuple[int, int], int] = {}
        for steps in gate.events:
            if len(steps) == 2:
                (up, down), low, high = selector[steps[1][0]], rest[steps[0][1]], rest[steps[1][1]]
                found.append((self.write(up, high[0], down, low[0]), self.write(up, high[1], down, low[1])))
                continue
            terms = []
            for (condition, outcome), (following, _) in pairwise((*steps, (NEVER, ALWAYS))):
                if (condition, following) not in shares:
                    shares[condition, following] = self.between(selector[condition], selector[following])
                terms.append((shares[condition, following], rest[outcome]))
            up, down = (self.dot([(share, chance[side]) for share, chance in terms]) for side in (0, 1))
            found.append((up, down))
        return found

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
