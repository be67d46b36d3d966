"""All cuts of a network, edge by edge. Maximum flow meets a demand exactly when every cut does.

A cut puts each vertex on the source's side or the sink's. Only vertices with edges both behind and ahead
need remembering, so the search is exponential in the network's width and not in its size.
"""

from collections import defaultdict
from itertools import product
from typing import NamedTuple

from selmaint_jax.lowering.deadline import check_deadline
from selmaint_jax.lowering.structure.size_caps import TooLargeError
from selmaint_jax.model import Network

SEPARATED = 0
"""The state before the first edge and after the last: no vertex is remembered."""


class CutStep(NamedTuple):
    edge: int
    moves: dict[int, set[tuple[bool, int]]]  # state -> (the edge crosses the cut, next state)


def edge_order(network: Network) -> list[int]:
    """Sweep outward from the source, taking next the vertex that leaves the fewest edges open."""
    neighbours = defaultdict(list)
    for edge in network.edges:
        neighbours[edge.from_].append(edge.to)
        neighbours[edge.to].append(edge.from_)
    place: dict[str, int] = {}
    waiting = {network.source: 0}  # vertex -> its edges to placed vertices, oldest first
    while waiting:
        vertex = min(waiting, key=lambda v: len(neighbours[v]) - 2 * waiting[v])
        del waiting[vertex]
        place[vertex] = len(place)
        for other in neighbours[vertex]:
            if other not in place and other != network.sink:
                waiting[other] = waiting.get(other, 0) + 1

    def turn(index: int) -> list[int]:
        edge = network.edges[index]
        return sorted((place.get(v, -1) for v in (edge.from_, edge.to)), reverse=True)

    return sorted(range(len(network.edges)), key=turn)


def cut_search(network: Network, most_states: int) -> list[CutStep]:
    """A state is the set of remembered vertices on the source's side, as bits."""
    order = edge_order(network)
    last_use = {v: i for i in order for v in (network.edges[i].from_, network.edges[i].to)}
    bit = {vertex: 1 << i for i, vertex in enumerate(last_use)}
    terminals = {network.source: True, network.sink: False}
    met = set(terminals)
    steps, states, total = [], {SEPARATED}, 0
    for index in order:
        check_deadline()
        edge = network.edges[index]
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
