"""Cut a circuit into its largest subtrees that are small enough to tabulate, and what joins them."""

from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

from selmaint_jax.lowering.circuit import Circuit, CircuitBuilder, Gate, Leaf, Signal
from selmaint_jax.lowering.program import Program, chance_program

_MOST_WORK = 256
"""Tabulating a module may take this many operations for each value that its table is allowed."""


class Module(NamedTuple):
    members: tuple[int, ...]  # components, ascending
    program: Program  # from the members' chances to those of the module's events


@dataclass(frozen=True, eq=False)
class Split:
    """Every component is in exactly one module."""

    modules: tuple[Module, ...]
    top: Program  # from every module's events, in order, to the system's levels


class _Size(NamedTuple):
    entries: int  # combinations of options
    terms: int


@lru_cache(maxsize=16)
def split_circuit(circuit: Circuit, counts: tuple[int, ...], events: int, most_values: int) -> Split:
    """A module of several components has at most `most_values` of combinations times events."""
    circuit = _joined_smallest_first(circuit, counts, most_values)
    nodes, (root,) = circuit.nodes, circuit.factors
    sizes = _sizes(circuit, counts, most_values)
    inner, cut, stack = [], [], [root.node]
    while stack:
        node, size = nodes[index := stack.pop()], sizes[index]
        fits = size.entries * max(1, len(node.events), size.terms // _MOST_WORK) <= most_values
        if isinstance(node, Leaf) or fits:
            cut.append(index)
        else:
            inner.append(index)
            stack += (node.rest, node.selector)
    leaves, total = {}, 0
    for index in cut:
        leaves[index] = Leaf(0, tuple(range(total, total := total + len(nodes[index].events))))
    top = _renumbered(circuit, leaves, inner, root)
    return Split(tuple(_module(circuit, index, events) for index in cut), chance_program(top, 1, total))


def _sizes(circuit: Circuit, counts: tuple[int, ...], most_values: int) -> list[_Size]:
    sizes: list[_Size] = []
    for node in circuit.nodes:
        if isinstance(node, Leaf):
            sizes.append(_Size(counts[node.variable], len(node.events)))
        else:
            a, b = sizes[node.selector], sizes[node.rest]
            entries = min(a.entries * b.entries, most_values + 1)
            sizes.append(_Size(entries, a.terms + b.terms + sum(map(len, node.events))))
    return sizes


def _joined_smallest_first(circuit: Circuit, counts: tuple[int, ...], most_values: int) -> Circuit:
    """Join the factors of the top series so that small ones share a subtree, and so a table."""
    sizes = _sizes(circuit, counts, most_values)
    bins: list[list[Signal]] = []
    room = 0
    for factor in sorted(circuit.factors, key=lambda factor: sizes[factor.node].entries):
        if sizes[factor.node].entries > room:
            bins.append([])
            room = most_values // len(factor.events)
        bins[-1].append(factor)
        room //= sizes[factor.node].entries
    builder = CircuitBuilder(circuit.nodes)
    joined = tuple(builder.combine(factors, all_needed=True) for factors in bins)
    return Circuit(tuple(builder.nodes), joined).joined()


def _module(circuit: Circuit, root: int, events: int) -> Module:
    members = sorted(circuit.variables_below(root))
    place = {component: position for position, component in enumerate(members)}
    leaves, gates, stack = {}, [], [root]
    while stack:
        node = circuit.nodes[index := stack.pop()]
        if isinstance(node, Leaf):
            leaves[index] = Leaf(place[node.variable], node.events)
        else:
            gates.append(index)
            stack += (node.rest, node.selector)
    signal = Signal(root, tuple(range(len(circuit.nodes[root].events))))
    return Module(
        tuple(members), chance_program(_renumbered(circuit, leaves, gates, signal), len(members), events)
    )


def _renumbered(circuit: Circuit, leaves: dict[int, Leaf], gates: list[int], root: Signal) -> Circuit:
    """A circuit of these leaves and some of the gates above them."""
    order = [*leaves, *sorted(gates)]
    number = {index: position for position, index in enumerate(order)}
    nodes: list[Leaf | Gate] = [*leaves.values()]
    for index in order[len(leaves) :]:
        gate = circuit.nodes[index]
        assert isinstance(gate, Gate)
        nodes.append(Gate(number[gate.selector], number[gate.rest], gate.events))
    return Circuit(tuple(nodes), (Signal(number[root.node], root.events),))
