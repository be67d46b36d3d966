"""A fleet's circuit and programs. One unit is lowered, and the others are copies of it."""

from collections.abc import Sequence
from dataclasses import dataclass, fields

from selmaint_jax.lowering.deadline import check_deadline
from selmaint_jax.lowering.structure.chance_programs import chance_program
from selmaint_jax.lowering.structure.circuit import NO_NODE, Circuit, CircuitBuilder, Gate, Leaf, Signal
from selmaint_jax.lowering.structure.program import Program
from selmaint_jax.lowering.structure.sums import at_least


@dataclass(frozen=True, eq=False)
class FleetProgram(Program):
    """The whole fleet's program, and the same in two stages: each unit, and then the vote over them.

    The evaluator runs the stages, which gives each unit's own chances and keeps a propagated failure in it.
    """

    unit_circuit: Circuit
    unit: Program  # over one unit's variables
    vote: Program  # over the units, at one level
    size: int
    need: int
    floor: float  # on each unit's reliability at the top level; 0 for none

    def __hash__(self) -> int:
        return hash((self.unit, self.vote, self.floor))

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, FleetProgram):
            return False
        return (self.unit, self.vote, self.floor) == (other.unit, other.vote, other.floor)


def fleet_program(whole: Program, unit: Circuit, size: int, need: int, floor: float) -> FleetProgram:
    variables = _variables(unit)
    return FleetProgram(
        **{field.name: getattr(whole, field.name) for field in fields(whole)},
        unit_circuit=unit,
        unit=chance_program(unit.joined(), variables, whole.inputs // (2 * size * variables)),
        vote=chance_program(vote_circuit(size, need, 1).joined(), size, 1),
        size=size,
        need=need,
        floor=floor,
    )


def fleet_circuit(unit: Circuit, size: int, need: int) -> Circuit:
    """`need` of `size` copies of the unit. If all are needed, the factors are the units' own, in order."""
    if need < size:
        unit = unit.joined()
    builder, variables = CircuitBuilder(), _variables(unit)
    factors: list[Signal] = []
    for index in range(size):
        check_deadline()
        first = len(builder.nodes)
        builder.nodes += (
            Leaf(index * variables + node.variable, node.events)
            if isinstance(node, Leaf)
            else Gate(first + node.selector, first + node.rest, node.events)
            for node in unit.nodes
        )
        factors += (Signal(f.node if f.node == NO_NODE else first + f.node, f.events) for f in unit.factors)
    top = factors if need == size else [_vote(builder, factors, need)]
    return Circuit(tuple(builder.nodes), tuple(top))


def vote_circuit(size: int, need: int, levels: int) -> Circuit:
    """A fleet in which each unit is one variable, with an event for each level."""
    events = tuple(range(levels))
    return fleet_circuit(Circuit((Leaf(0, events),), (Signal(0, events),)), size, need)


def _vote(builder: CircuitBuilder, units: Sequence[Signal], need: int) -> Signal:
    if need == 1:
        return builder.combine(units, all_needed=False)
    return at_least(builder, need, len(units), reversed(units))


def _variables(circuit: Circuit) -> int:
    return sum(isinstance(node, Leaf) for node in circuit.nodes)
