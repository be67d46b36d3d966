"""All cuts of a network, edge by edge. Maximum flow meets a demand exactly when every cut does.

A cut puts each vertex on the source's side or the sink's. Only vertices with edges both behind and ahead
need remembering, so the search is exponential in the network's width and not in its size.
"""

from itertools import product
from typing import NamedTuple

from selmaint_jax.lowering.deadline import check_deadline
from selmaint_jax.lowering.structure.graph import Graph
from selmaint_jax.lowering.structure.size_caps import TooLargeError

SEPARATED = 0
"""The state before the first edge and after the last: no vertex is remembered."""


class CutStep(NamedTuple):
    edge: int
    moves: dict[int, set[tuple[bool, int]]]  # state -> (the edge crosses the cut, next state)


def cut_search(network: Graph, most_states: int) -> list[CutStep]:
    """A state is the set of remembered vertices on the source's side, as bits."""
    last_use = {v: i for i, edge in enumerate(network.edges) for v in (edge.from_, edge.to)}
    bit = {vertex: 1 << i for i, vertex in enumerate(last_use)}
    terminals = {network.source: True, network.sink: False}
    met = set(terminals)
    steps, states, total = [], {SEPARATED}, 0
    for index, edge in enumerate(network.edges):
        check_deadline()
        ends = (edge.from_, edge.to)
        new = [v for v in dict.fromkeys(ends) if v not in met]
        met.update(new)
        forgotten = sum(bit[v] for v in set(ends) if last_use[v] == index)
        total += 10 * len(states) << len(new)  # a state costs about ten diagram operations
        if total > most_states:
            raise TooLargeError(
                f"structure: the network from {network.source} to {network.sink} is too densely connected "
                "for an exact decision diagram; split it into smaller networks"
            )
        moves: dict[int, set[tuple[bool, int]]] = {state: set() for state in states}
        for state, *choice in product(states, *((0, bit[v]) for v in new)):
            sides = state | sum(choice)
            tail, head = (terminals.get(v, bool(sides & bit[v])) for v in ends)
            moves[state].add((tail != head and (tail or not edge.directed), sides & ~forgotten))
        steps.append(CutStep(index, moves))
        states = {after for options in moves.values() for _, after in options}
    return steps
