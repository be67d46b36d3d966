"""A network as series, sums and the smallest networks that are left, with the same maximum flow.

Every rule holds for any outputs of the edges, so edges may share components.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from typing import Generic, Literal, TypeAlias, TypeVar

from selmaint_jax.lowering.deadline import check_deadline
from selmaint_jax.lowering.structure.graph import Graph, Link, sweep_order

Via = TypeVar("Via")
Join: TypeAlias = Callable[[Literal["min", "sum", "flow"], Sequence[Via], Graph | None], Via]


def reduced(source: str, sink: str, edges: Iterable[tuple[Link, Via]], join: Join[Via]) -> Via | None:
    """What the network carries, built by `join` from what its edges carry; None if no path leads through."""
    network = _Network(source, sink, edges, join)
    size = None
    while size != len(network.vias) > 0:
        check_deadline()
        size = len(network.vias)
        network.drop_unreachable()
        network.merge_series()
        network.fold_onto(source)
        network.fold_onto(sink)
    links = tuple(network.vias)
    if len(links) <= 1:
        return network.take(links[0]) if links else None
    links = tuple(links[i] for i in sweep_order(Graph(source, sink, links)))
    return join("flow", [network.take(link) for link in links], Graph(source, sink, links))


class _Network(Generic[Via]):
    def __init__(self, source: str, sink: str, edges: Iterable[tuple[Link, Via]], join: Join[Via]) -> None:
        self._source, self._sink, self._join = source, sink, join
        self.vias: dict[Link, list[Via]] = {}  # edges in parallel are one link
        self._at: defaultdict[str, dict[Link, None]] = defaultdict(dict)
        for link, via in edges:
            self._add(link, via)

    def _add(self, link: Link, via: Via) -> None:
        """No flow needs to go round a loop, into the source or out of the sink."""
        ways = [(a, b) for a, b in link.ways if a not in (b, self._sink) and b != self._source]
        if not ways:
            return
        link = Link(*min(ways), directed=len(ways) == 1)
        back = Link(link.to, link.from_, directed=True)
        if link.directed and self.vias.get(back) == [via]:
            self._add(link._replace(directed=False), self.take(back))
            return
        self.vias.setdefault(link, []).append(via)
        self._at[link.from_][link] = self._at[link.to][link] = None

    def take(self, link: Link) -> Via:
        """Remove a link, and give what it carries."""
        del self._at[link.from_][link], self._at[link.to][link]
        return self._join("sum", self.vias.pop(link), None)

    def drop_unreachable(self) -> None:
        fed, drained = self._reached(self._source, forward=True), self._reached(self._sink, forward=False)
        for link in list(self.vias):
            if link.from_ not in fed or link.to not in drained:
                self.take(link)

    def _reached(self, start: str, *, forward: bool) -> set[str]:
        reached, stack = {start}, [start]
        while stack:
            vertex = stack.pop()
            for link in self._at[vertex]:
                other = _other_end(link, vertex)
                if other not in reached and (not link.directed or (link.from_ == vertex) == forward):
                    reached.add(other)
                    stack.append(other)
        return reached

    def merge_series(self) -> None:
        """Replace each inner vertex that has only two links by one link, until none is left."""
        waiting = dict.fromkeys(self._at)
        while waiting:
            vertices, waiting = waiting, {}
            for vertex in vertices:
                if vertex in (self._source, self._sink):
                    continue
                waiting |= dict.fromkeys(self._drop_turning_back(vertex))
                if len(self._at[vertex]) == 2 and vertex not in waiting:
                    first, second = sorted(self._at[vertex], key=lambda link: link.to != vertex)
                    ends = _other_end(first, vertex), _other_end(second, vertex)
                    via = self._join("min", [self.take(first), self.take(second)], None)
                    self._add(Link(*ends, first.directed), via)
                    waiting |= dict.fromkeys(ends)

    def _drop_turning_back(self, vertex: str) -> list[str]:
        """Close each way through the vertex whose flow could only go back. Gives the vertices that changed.

        Once nothing changes, two links at a vertex are both undirected, or lead one in and one out.
        """
        ways = [way for link in self._at[vertex] for way in link.ways]
        origins, targets = {a for a, b in ways if b == vertex}, {b for a, b in ways if a == vertex}
        if len(origins) > 1 and len(targets) > 1:
            return []
        changed: list[str] = []
        for link in list(self._at[vertex]):
            if link not in self.vias:
                continue
            kept = [(a, b) for a, b in link.ways if (targets - {a} if b == vertex else origins - {b})]
            if len(kept) < len(link.ways):
                via = self.take(link)
                if kept:
                    self._add(Link(*kept[0], directed=True), via)
                changed += link[:2]
        return changed

    def fold_onto(self, terminal: str) -> None:
        """Make one link of each piece that touches the rest only at the terminal and at one other vertex.

        These are the blocks of the graph without the terminal, which a depth-first search from the other
        terminal closes from the far end inward (Hopcroft and Tarjan, 1973).
        """
        found: dict[str, int] = {}
        unclosed: list[str] = []
        blocks: list[tuple[str, list[str]]] = []

        def visit(vertex: str) -> int:
            earliest = found[vertex] = len(found)
            unclosed.append(vertex)
            for other in (_other_end(link, vertex) for link in self._at[vertex]):
                if other in found:
                    earliest = min(earliest, found[other])
                elif other != terminal:
                    start, reach = len(unclosed), visit(other)
                    earliest = min(earliest, reach)
                    if reach >= found[vertex]:
                        blocks.append((vertex, unclosed[start:]))
                        del unclosed[start:]
            return earliest

        visit(self._sink if terminal == self._source else self._source)
        for joint, inner in blocks:
            links = {link: None for vertex in inner for link in self._at[vertex]}
            if len(links) < len(self.vias):
                ends = (terminal, joint) if terminal == self._source else (joint, terminal)
                via = reduced(*ends, [(link, self.take(link)) for link in links], self._join)
                if via is not None:
                    self._add(Link(*ends, directed=True), via)


def _other_end(link: Link, vertex: str) -> str:
    return link.to if link.from_ == vertex else link.from_
