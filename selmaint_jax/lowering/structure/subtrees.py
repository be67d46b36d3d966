"""Measure, list and collapse the subtrees of a circuit. Nothing recurses, so any depth is safe."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import NamedTuple, TypeVar

from selmaint_jax.lowering.structure.circuit import NO_NODE, Circuit, Gate, Leaf, Signal

Measure = TypeVar("Measure")


class Descent(NamedTuple):
    """The nodes met on the way down, each selector's subtree before the rest."""

    ends: list[int]  # leaves, and nodes at which the descent was stopped
    gates: list[int]  # those passed through


def measured(
    nodes: Sequence[Leaf | Gate],
    of_leaf: Callable[[Leaf], Measure],
    of_gate: Callable[[Gate, Measure, Measure], Measure],
) -> list[Measure]:
    """A measure of each node's subtree, such as its size. `of_gate` gets the selector's, then the rest's."""
    found: list[Measure] = []
    for node in nodes:
        if isinstance(node, Leaf):
            found.append(of_leaf(node))
        else:
            found.append(of_gate(node, found[node.selector], found[node.rest]))
    return found


def descend(
    nodes: Sequence[Leaf | Gate], tops: Iterable[int], stops: Callable[[int], bool] = lambda _: False
) -> Descent:
    """Go down from each of `tops`, none of which is below another, but not past a node that `stops`."""
    ends, gates, stack = [], [], [top for top in tops if top != NO_NODE][::-1]
    while stack:
        node = nodes[index := stack.pop()]
        if isinstance(node, Leaf) or stops(index):
            ends.append(index)
        else:
            gates.append(index)
            stack += (node.rest, node.selector)
    return Descent(ends, gates)


def nodes_below(nodes: Sequence[Leaf | Gate], tops: Iterable[int]) -> set[int]:
    """The descendants of `tops`, without the tops themselves."""
    gates = (nodes[index] for index in descend(nodes, tops).gates)
    return {child for gate in gates if isinstance(gate, Gate) for child in (gate.selector, gate.rest)}


def collapsed(nodes: Sequence[Leaf | Gate], factors: Sequence[Signal], leaves: Mapping[int, Leaf]) -> Circuit:
    """The circuit of `factors`, with each node in `leaves` replaced by its leaf, which has as many events.

    Nodes that the factors no longer reach are dropped, and the others keep their order.
    """
    ends, gates = descend(nodes, (factor.node for factor in factors), leaves.__contains__)
    number = {index: position for position, index in enumerate(sorted(ends + gates))}
    kept = (leaves.get(index, nodes[index]) for index in number)
    return Circuit(
        tuple(n if isinstance(n, Leaf) else Gate(number[n.selector], number[n.rest], n.events) for n in kept),
        tuple(Signal(number.get(factor.node, NO_NODE), factor.events) for factor in factors),
    )
