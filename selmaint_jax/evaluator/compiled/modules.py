"""Split a circuit into its largest subtrees that are small enough to tabulate, and what joins them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

from selmaint_jax.lowering.structure.chance_programs import chance_program
from selmaint_jax.lowering.structure.circuit import Circuit, CircuitBuilder, Gate, Leaf, Signal
from selmaint_jax.lowering.structure.program import Program
from selmaint_jax.lowering.structure.subtrees import collapsed, descend, measured

_OPEN_BINS = 64  # keeps first-fit linear in the number of modules
_MOST_WORK = 256
"""Tabulating a module may take this many operations for each value that its table is allowed."""


class Module(NamedTuple):
    variables: tuple[int, ...]  # ascending
    program: Program  # from their chances to those of the module's events


class Split(NamedTuple):
    """Every variable is in exactly one module."""

    series: tuple[Module, ...]  # in series with all the rest; their events are the system's levels
    inner: tuple[Module, ...]
    top: Program | None  # from the inner modules' events, in order, to the levels that they meet together
    joined: Circuit | None  # those same levels as one factor, over the inner modules' variables


@dataclass(frozen=True)
class _Size:
    entries: int  # combinations of options
    terms: int

    def fits(self, events: int, most_values: int) -> bool:
        return self.entries * max(1, events, self.terms // _MOST_WORK) <= most_values


@lru_cache(maxsize=16)
def split_circuit(circuit: Circuit, counts: tuple[int, ...], events: int, most_values: int) -> Split:
    """A module of several components has at most `most_values` of combinations times events."""
    sizes, levels = _sizes(circuit, counts, most_values), len(circuit.factors[0].events)
    small: list[Signal] = []
    large: list[Signal] = []
    for factor in circuit.factors:
        whole = isinstance(circuit.nodes[factor.node], Leaf) or sizes[factor.node].fits(levels, most_values)
        (small if whole else large).append(factor)
    builder = CircuitBuilder(circuit.nodes)
    bins = binned([sizes[factor.node].entries for factor in small], most_values // levels)
    signals = [builder.combine([small[i] for i in members], all_needed=True) for members in bins]
    series = tuple(_module(builder.nodes, signal, events) for signal in signals)
    if not large:
        return Split(series, (), None, None)

    root = builder.combine(large, all_needed=True)
    nodes = builder.nodes
    ends, _ = descend(
        nodes, [root.node], lambda i: i < len(sizes) and sizes[i].fits(len(nodes[i].events), most_values)
    )
    leaves, total = {}, 0
    for index in ends:
        leaves[index] = Leaf(0, tuple(range(total, total + len(nodes[index].events))))
        total += len(nodes[index].events)
    inner = tuple(_module(nodes, Signal(i, tuple(range(len(nodes[i].events)))), events) for i in ends)
    top = chance_program(collapsed(nodes, [root], leaves), 1, total)
    return Split(series, inner, top, collapsed(nodes, [root], {}))


def binned(sizes: Sequence[int], most: int) -> tuple[tuple[int, ...], ...]:
    """Positions in few bins. The sizes in a bin multiply to at most `most`, unless it holds only one."""
    bins: list[list[int]] = []
    roomy: dict[int, int] = {}  # the product so far, in each bin that could still take the smallest
    smallest = min(sizes, default=1)
    for position in sorted(range(len(sizes)), key=sizes.__getitem__, reverse=True):
        size = sizes[position]
        index = next((i for i, product in roomy.items() if product * size <= most), len(bins))
        if index == len(bins):
            bins.append([])
        bins[index].append(position)
        roomy[index] = roomy.get(index, 1) * size
        if roomy[index] * smallest > most:
            del roomy[index]
        elif len(roomy) > _OPEN_BINS:
            del roomy[next(iter(roomy))]
    return tuple(map(tuple, bins))


def _sizes(circuit: Circuit, counts: tuple[int, ...], most_values: int) -> list[_Size]:
    def of_gate(gate: Gate, a: _Size, b: _Size) -> _Size:
        entries = min(a.entries * b.entries, most_values + 1)
        return _Size(entries, a.terms + b.terms + sum(map(len, gate.events)))

    return measured(circuit.nodes, lambda leaf: _Size(counts[leaf.variable], len(leaf.events)), of_gate)


def _module(nodes: Sequence[Leaf | Gate], root: Signal, events: int) -> Module:
    ends = descend(nodes, [root.node]).ends
    found = sorted((leaf, index) for index in ends if isinstance(leaf := nodes[index], Leaf))
    leaves = {index: Leaf(place, leaf.events) for place, (leaf, index) in enumerate(found)}
    program = chance_program(collapsed(nodes, [root], leaves), len(leaves), events)
    return Module(tuple(leaf.variable for leaf, _ in found), program)
