"""The shape of a network, and an order of its edges in which few vertices are ever half done.

Work on a network grows exponentially with its frontier: the vertices with edges both behind and ahead.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from selmaint_jax.lowering.deadline import check_deadline

_GROWTH = 3.0  # about how much one more vertex in the frontier multiplies a diagram's states
_TERMINAL_GROWTH = 2.0  # likewise for having met the source or the sink
_EXTENSIONS_PER_STEP = 300  # of the beam, at most
_EXTENSIONS = 20_000  # in one search, roughly: 40 ms


class Link(NamedTuple):
    from_: str
    to: str
    directed: bool

    @property
    def ways(self) -> list[tuple[str, str]]:
        """Each (from, to) in which the link may be used."""
        return [(self.from_, self.to)] if self.directed else [(self.from_, self.to), (self.to, self.from_)]


class Graph(NamedTuple):
    source: str
    sink: str
    edges: tuple[Link, ...]  # in a flow part, these are in sweep order

    def is_crossed_by(self, links: Sequence[Link]) -> bool:
        """Whether these links alone lead from the source to the sink."""
        ahead: dict[str, list[str]] = {}
        for here, there in (way for link in links for way in link.ways):
            ahead.setdefault(here, []).append(there)
        reached = [self.source]
        for vertex in reached:  # it grows as it is read
            reached += ahead.pop(vertex, ())
        return self.sink in reached


class _Sweep(NamedTuple):
    """The start of an order of sites. Sets of sites are bits."""

    promise: float  # the cost, and a guess at that of the next steps
    cost: float
    placed: int
    frontier: int
    ahead: int  # the neighbours of the frontier that are not placed
    terminals: int  # those met: 1 for the source, 2 for the sink
    order: tuple[int, ...]


def sweep_order(graph: Graph) -> list[int]:
    """The edges' positions, by the best of beam searches from the source, from the sink and from anywhere."""
    site = _sites(graph)
    count = len(set(site.values()))
    neighbours, terminals = [0] * count, [0] * count
    for edge in graph.edges:
        for here, there in ((edge.from_, edge.to), (edge.to, edge.from_)):
            if here in site and there not in site:
                terminals[site[here]] |= 1 if there == graph.source else 2
            elif here in site and site[here] != site[there]:
                neighbours[site[here]] |= 1 << site[there]
    starts = [sum(1 << v for v in range(count) if terminals[v] & end) for end in (1, 2, 0)]
    order = min((_beam_search(neighbours, terminals, first) for first in starts), key=lambda s: s.cost).order
    place = {v: position for position, v in enumerate(order)}
    last_needed = [max((place[u] for u in _members(neighbours[v])), default=0) for v in range(count)]

    def turn(index: int) -> tuple[int, ...]:
        edge = graph.edges[index]
        ends = sorted((site[v] for v in (edge.from_, edge.to) if v in site), key=place.__getitem__)
        if len(ends) < 2:
            return (place[ends[0]], count + 1) if ends else (-1,)
        # An edge that lets an earlier site leave the frontier goes before one that does not.
        return place[ends[1]], -1 if ends[0] == ends[1] else last_needed[ends[0]], place[ends[0]]

    return sorted(range(len(graph.edges)), key=turn)


def _sites(graph: Graph) -> dict[str, int]:
    """Number the inner vertices. The way in and the way out of a failing node are one site."""
    arcs = [way for edge in graph.edges for way in edge.ways]
    leaving, entering = Counter(a for a, _ in arcs), Counter(b for _, b in arcs)
    ends = (graph.source, graph.sink)
    way_in = {b: a for a, b in arcs if leaving[a] == entering[b] == 1 and a not in ends}
    numbers: dict[str, int] = {}
    inner = (v for arc in arcs for v in arc if v not in ends)
    return {v: numbers.setdefault(way_in.get(v, v), len(numbers)) for v in inner}


def _beam_search(neighbours: Sequence[int], terminals: Sequence[int], first: int) -> _Sweep:
    """Place one site at a time, beginning with one of `first` if there are any."""
    count = len(neighbours)
    allowed = min(_EXTENSIONS_PER_STEP, 10 * count, _EXTENSIONS // count)
    beam = [_Sweep(0.0, 0.0, 0, 0, 0, 0, ())]
    for _ in range(count):
        check_deadline()
        best: dict[int, _Sweep] = {}
        tried = 0
        for sweep in beam:
            for v in _members(sweep.ahead or first & ~sweep.placed or (1 << count) - 1 & ~sweep.placed):
                longer = _extended(sweep, v, neighbours, terminals)
                if longer.placed not in best or longer.cost < best[longer.placed].cost:
                    best[longer.placed] = longer
                tried += 1
            if tried >= allowed:
                break
        beam = sorted(best.values())
    return beam[0]


def _extended(sweep: _Sweep, v: int, neighbours: Sequence[int], terminals: Sequence[int]) -> _Sweep:
    placed, frontier = sweep.placed | 1 << v, sweep.frontier | 1 << v
    for u in _members(frontier & (neighbours[v] | 1 << v)):
        if not neighbours[u] & ~placed:
            frontier ^= 1 << u
    ahead, met = (sweep.ahead | neighbours[v]) & ~placed, sweep.terminals | terminals[v]
    # Past 64 no order is of use, and the powers would overflow.
    behind, before = min(frontier.bit_count(), 64), min(ahead.bit_count(), 64)
    factor = _TERMINAL_GROWTH ** met.bit_count()
    cost = sweep.cost + factor * _GROWTH**behind
    promise = cost + factor * _GROWTH ** (1 + (behind + before) / 2)
    return _Sweep(promise, cost, placed, frontier, ahead, met, (*sweep.order, v))


def _members(bits: int) -> Iterator[int]:
    while bits:
        lowest = bits & -bits
        yield lowest.bit_length() - 1
        bits ^= lowest
