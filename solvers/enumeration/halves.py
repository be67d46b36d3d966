"""The structure in two halves, inside and outside one node, and the formulas of each.

Reliability is linear in the chances of the events of any one node. With `up` and `down` those chances,

    reliability   = (reliability if none holds)   + sum of rise * up
    unreliability = (unreliability if all hold)   + sum of rise * down

where the rises, never negative, depend only on the components outside the node.
"""

import math
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from selmaint_jax.evaluator.prepared import Prepared
from selmaint_jax.lowering.structure.chance_programs import chance_program, slope_program
from selmaint_jax.lowering.structure.circuit import ALWAYS, Circuit, Leaf, Signal
from selmaint_jax.lowering.structure.fleet import fleet_circuit
from selmaint_jax.lowering.structure.program import ZERO
from selmaint_jax.lowering.structure.subtrees import measured

from .formula import Formula
from .timings import TIMINGS

_SIDE_BITS = 15  # of the rows or columns of a usual tile
_PAIRED_BITS = 40  # of the largest tile


class Outer(NamedTuple):
    """The outer half, at one demand level."""

    events: list[int]  # those of the node that can matter
    formula: Formula  # reliability, unreliability, and the rises of those events


class Halves:
    def __init__(
        self, prepared: Prepared, counts: Sequence[int], levels: Sequence[int], *, by_unit: bool = False
    ) -> None:
        """`counts` are each component's open options, and `levels` the demand levels that matter.

        `by_unit` keeps each unit of a fleet in one half.
        """
        fleet, circuit, units = prepared.fleet, prepared.circuit.joined(), []
        if by_unit and fleet is not None:
            circuit = fleet_circuit(fleet.unit_circuit.joined(), fleet.size, fleet.need).joined()
            units = np.arange(len(counts)).reshape(fleet.size, -1).tolist()
        self._circuit, self._levels = circuit, levels
        self._node = _cheapest_node(prepared, circuit, counts, units)
        below = prepared.components_below(circuit, self._node)
        self.inside, self.is_inside = frozenset(below), np.isin(np.arange(len(counts)), below)
        outside = [
            c for c in prepared.components_below(circuit, circuit.factors[0].node) if c not in self.inside
        ]
        self.order = _interleaved(outside, below, counts)
        self.events = len(circuit.nodes[self._node].events)
        self.widest = max(len(node.events) for node in circuit.nodes)
        variables, _, states, self.scenarios = prepared.tables.leaves.up.shape
        # Inputs are (up, down) by variable by event. To the outside, the node is one more variable.
        self.inner_inputs = (2, variables, states)
        self.outer_inputs = (2, variables + 1, max(states, self.events))

    @cached_property
    def inner(self) -> list[Formula]:
        """The chances of the node's events, and their complements."""
        top = Signal(self._node, (*range(self.events), ALWAYS))
        circuit = Circuit(self._circuit.nodes[: self._node + 1], (top,))
        program = chance_program(circuit, *self.inner_inputs[1:])
        return [Formula(program, side[0, :-1].tolist(), program.inputs) for side in program.outputs]

    @cached_property
    def outer(self) -> dict[int, Outer]:
        """By demand level."""
        if not self._levels:
            return {}
        _, variables, width = self.outer_inputs
        nodes = list(self._circuit.nodes)
        nodes[self._node] = Leaf(variables - 1, tuple(range(self.events)))
        whole = self._circuit.factors[0]
        top = Signal(whole.node, tuple(whole.events[level] for level in self._levels))
        program = slope_program(Circuit(tuple(nodes), (top,)), variables, width)
        outer = {}
        for level, slots in zip(self._levels, program.outputs.T, strict=True):
            rises = slots[-width:]
            events = np.flatnonzero(rises != ZERO).tolist()
            wanted = [*slots[:2].tolist(), *rises[events].tolist()]
            outer[level] = Outer(events, Formula(program, wanted, program.inputs // 2))
        return outer


def _cheapest_node(
    prepared: Prepared, circuit: Circuit, counts: Sequence[int], units: list[list[int]]
) -> int:
    """Few events make a plan cheap, and two large sides spread the tabulation over many plans.

    A race is not linear in its runners, so they stay in one half, as do the components of each of `units`.
    The top node always qualifies: it leaves a single row, and so scores plan by plan.
    """
    leaves = prepared.tables.leaves
    groups = list(units)
    if leaves.races is not None:
        groups += np.column_stack([leaves.races.trigger, leaves.races.dependants]).tolist()
    masks = [sum(1 << c for c in set(group)) for group in groups]

    def summed(of_component: Callable[[int], Any]) -> list[Any]:
        """Over the components below each node."""

        def of_leaf(leaf: Leaf) -> Any:
            return sum(map(of_component, prepared.variables.components([leaf.variable]).tolist()))

        return measured(circuit.nodes, of_leaf, lambda _, a, b: a + b)

    bits, members = summed(lambda c: math.log2(counts[c])), summed(lambda c: 1 << c)
    all_bits, scenarios = sum(map(math.log2, counts)), len(leaves.weights)

    def seconds(index: int) -> float:
        events = len(circuit.nodes[index].events)
        shares = sum(2 ** -min(side, _SIDE_BITS) for side in (bits[index], all_bits - bits[index]))
        return TIMINGS.screen(events * scenarios) + TIMINGS.tabulate(events, scenarios) * shares

    whole = [i for i, below in enumerate(members) if all(below & mask in (0, mask) for mask in masks)]
    return min(whole, key=seconds)


def _interleaved(outside: list[int], inside: list[int], counts: Sequence[int]) -> tuple[int, ...]:
    """An order whose last few digits, however many are taken, make a tile that is about square."""
    waiting, sizes, last = [list(outside), list(inside)], [1, 1], []
    while all(waiting) and sizes[0] * sizes[1] < 1 << _PAIRED_BITS:
        side = int(sizes[1] <= sizes[0])
        last.append(waiting[side].pop())
        sizes[side] *= counts[last[-1]]
    return (*waiting[0], *waiting[1], *reversed(last))
