"""The nodes of a system's structure. Nothing here recurses, so depth costs no stack."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, TypeAlias, TypeVar

V = TypeVar("V")


class Gate:
    """A node whose output is a function of other nodes' outputs."""

    key: ClassVar[str]

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Gate) and _flatten(self) == _flatten(other)

    def __hash__(self) -> int:
        return hash(_flatten(self))

    def __reduce__(self) -> tuple[Any, ...]:
        return _unflatten, (_flatten(self),)

    def __repr__(self) -> str:
        parts = [repr(c) if isinstance(c, str) else f"{type(c).__name__}(...)" for c in children(self)]
        k = f"{self.k}, " if isinstance(self, KOfN) else ""
        switch = f", switch={self.switch}" if isinstance(self, Standby) else ""
        return f"{type(self).__name__}({k}[{', '.join(parts)}]{switch})"


@dataclass(frozen=True, eq=False, repr=False)
class Series(Gate):
    """Gives the smallest of its members' outputs."""

    key = "series"
    of: "tuple[Node, ...]"


@dataclass(frozen=True, eq=False, repr=False)
class Parallel(Gate):
    """Gives the sum of its members' outputs."""

    key = "parallel"
    of: "tuple[Node, ...]"


@dataclass(frozen=True, eq=False, repr=False)
class Best(Gate):
    """Gives the largest of its members' outputs."""

    key = "best"
    of: "tuple[Node, ...]"


@dataclass(frozen=True, eq=False, repr=False)
class KOfN(Gate):
    """Gives the k-th largest of its members' outputs."""

    key = "k_of_n"
    k: int
    of: "tuple[Node, ...]"


@dataclass(frozen=True, eq=False, repr=False)
class Standby(Gate):
    """Components that run one at a time, in this order. One that waits neither ages nor fails."""

    key = "standby"
    of: tuple[str, ...]
    switch: float = 1.0  # the chance that a changeover succeeds


@dataclass(frozen=True)
class Edge:
    """A link between two junctions that carries up to the output of `via`; with none, any amount."""

    from_: str
    to: str
    via: "Node | None" = None
    directed: bool = False


@dataclass(frozen=True, eq=False, repr=False)
class Network(Gate):
    """Gives the maximum flow from source to sink."""

    key = "network"
    source: str
    sink: str
    edges: tuple[Edge, ...]

    def by_edge(self, members: Iterable[V], perfect: V) -> list[V]:
        """Spread one value per child over the edges. An edge without `via` gets `perfect`."""
        following = iter(members)
        return [perfect if edge.via is None else next(following) for edge in self.edges]


Node: TypeAlias = str | Series | Parallel | Best | KOfN | Standby | Network


def children(node: Node | Gate) -> tuple[Node, ...]:
    """The nodes directly below this one."""
    if isinstance(node, Network):
        return tuple(edge.via for edge in node.edges if edge.via is not None)
    return getattr(node, "of", ())


def child_paths(node: Node) -> list[tuple[str | int, ...]]:
    """The keys that lead from a gate to each of its children in a file."""
    if isinstance(node, Network):
        return [(node.key, "edges", i, "via") for i, edge in enumerate(node.edges) if edge.via is not None]
    assert not isinstance(node, str)
    under = (node.key, "of") if fields_beside_members(node) else (node.key,)
    return [(*under, i) for i in range(len(node.of))]


def fields_beside_members(gate: Gate) -> dict[str, Any]:
    """A gate's `k` or `switch`. Without either, a file lists the members right under the gate's key."""
    if isinstance(gate, Standby) and gate.switch != 1:
        return {"switch": gate.switch}
    return {"k": gate.k} if isinstance(gate, KOfN) else {}


def bottom_up(root: Node | Gate) -> Iterator[Any]:
    """Every node under `root`, children first, left to right."""
    order, stack = [], [root]
    while stack:
        order.append(node := stack.pop())
        stack.extend(children(node))
    return reversed(order)


def take_last(stack: list[Any], count: int) -> list[Any]:
    """Remove the last `count` items, and return them in their order."""
    taken = stack[len(stack) - count :]
    del stack[len(stack) - count :]
    return taken


def assemble(kind: type[Gate], settings: tuple[Any, ...], members: Sequence[Node]) -> Node:
    """A gate from its children and its other fields."""
    if kind is Network:
        source, sink, links = settings
        vias = iter(members)
        edges = (Edge(a, b, None if perfect else next(vias), directed) for a, b, directed, perfect in links)
        return Network(source, sink, tuple(edges))
    if kind is Standby:
        return Standby(tuple(map(str, members)), *settings)
    return kind(*settings, tuple(members))  # type: ignore[call-arg, return-value]


def _settings(gate: Gate) -> tuple[Any, ...]:
    if isinstance(gate, Network):
        return gate.source, gate.sink, tuple((e.from_, e.to, e.directed, e.via is None) for e in gate.edges)
    return tuple(fields_beside_members(gate).values())


def _flatten(root: Gate) -> tuple[Any, ...]:
    """The tree in postfix order: a name, or (kind, settings, number of children) for a gate."""
    return tuple(
        (type(node), _settings(node), len(children(node))) if isinstance(node, Gate) else node
        for node in bottom_up(root)
    )


def _unflatten(tokens: tuple[Any, ...]) -> Node:
    stack: list[Node] = []
    for token in tokens:
        if isinstance(token, tuple):
            kind, settings, count = token
            token = assemble(kind, settings, take_last(stack, count))
        stack.append(token)
    return stack[0]


def with_prefix(root: Node, prefix: str) -> Node:
    """A copy in which every component's and block's name begins with `prefix`."""
    if isinstance(root, str):
        return prefix + root
    return _unflatten(tuple(prefix + token if isinstance(token, str) else token for token in _flatten(root)))
