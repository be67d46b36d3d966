"""The user's structure as a graph of output-valued parts, with exact integer capacities."""

import math
from collections.abc import Container, Iterable, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Any, Literal, TypeAlias, assert_never

from selmaint_jax.backend.tolerances import DEMAND_SLACK_DIGITS
from selmaint_jax.lowering.structure.graph import Graph, Link
from selmaint_jax.lowering.structure.network_reduction import reduced
from selmaint_jax.lowering.structure.size_caps import deep_recursion
from selmaint_jax.lowering.variables import variable_members
from selmaint_jax.model import Best, KOfN, Network, Node, Parallel, Problem, Series, Standby

Kind: TypeAlias = Literal["rank", "capacity", "min", "max", "sum", "kth", "flow"]
_DEMAND_SLACK = Decimal(10) ** -DEMAND_SLACK_DIGITS


@dataclass(eq=False, repr=False, slots=True)
class Part:
    """`rank` is a variable's state, counted from 0; `capacity` maps its one child's rank to an output."""

    kind: Kind
    children: tuple["Part", ...]
    detail: Any  # rank: the variable; capacity: output by rank; kth: k; flow: its Graph
    support: int  # bit i is set if variable i is below
    most: int  # no output is larger
    least: int  # no positive output is smaller


UNLIMITED = 10**1000
"""Stands for a capacity without limit: in any unit it is past every demand, and every float."""

_PERFECT = Part("capacity", (Part("rank", (), None, 0, 0, 1),), (UNLIMITED,), 0, UNLIMITED, UNLIMITED)
"""What an edge without `via` carries. Only a flow part ever has it as a child."""


def compose(kind: Kind, children: Sequence[Part], detail: Any = None) -> Part:
    if kind == "kth" and detail in (1, len(children)):
        kind = "max" if detail == 1 else "min"
    if len(children) == 1 and kind != "flow":
        return children[0]
    most = largest_output(kind, [child.most for child in children], detail)
    least = min(child.least for child in children)
    return Part(kind, tuple(children), detail, joint_support(children), most, least)


def largest_output(kind: Kind, tops: Sequence[int], detail: Any) -> int:
    """A part gives no more than this while its children give no more than `tops`."""
    if kind == "flow":
        ends = (detail.source, detail.sink)
        return min(
            sum(t for t, e in zip(tops, detail.edges, strict=True) if v in (e.from_, e.to)) for v in ends
        )
    if kind == "kth":
        return int(sorted(tops)[-detail])
    if kind == "sum":
        return sum(tops)
    if kind == "min":
        return min(tops)
    if kind == "max":
        return max(tops)
    if kind == "capacity":
        return int(detail[tops[0]])
    if kind == "rank":
        raise ValueError("a rank is not made of other parts")
    assert_never(kind)


def joint_support(parts: Iterable[Part]) -> int:
    support = 0
    for part in parts:
        support |= part.support
    return support


def independent_sets(parts: Sequence[Part], fixed: int = 0) -> list[list[Part]]:
    """Split parts into sets such that no two sets share a component, apart from those in `fixed`."""
    sets: list[tuple[int, list[int]]] = []
    seen = 0
    for position, part in enumerate(parts):
        support = own = part.support & ~fixed
        members = [position]
        if own & seen:
            for other, others in sets:
                if other & own:
                    support |= other
                    members += others
            sets = [linked for linked in sets if not linked[0] & own]
        sets.append((support, members))
        seen |= support
    return [[parts[i] for i in members] for members in sorted(sorted(members) for _, members in sets)]


def children_first(top: Part, ends: Container[Part] = ()) -> list[Part]:
    """Every part below `top` once, each after its children, and `top` last. `ends` are not opened."""
    order: list[Part] = []
    seen, stack = {top}, [(top, iter(top.children))]
    while stack:
        for child in stack[-1][1]:
            if child not in seen:
                seen.add(child)
                stack.append((child, iter(() if child in ends else child.children)))
                break
        else:
            order.append(stack.pop()[0])
    return order


class System:
    """A problem's top part, with outputs counted in the largest decimal unit that holds them all."""

    def __init__(self, problem: Problem) -> None:
        outputs = {
            name: sorted(set(c.capacity)) if isinstance(c.capacity, tuple) else [0.0, c.capacity]
            for name, c in problem.resolved.items()
        }
        decimals = {
            x: Decimal(repr(float(x))).normalize() for row in outputs.values() for x in row if x < math.inf
        }
        self._digits = max([0, *(-int(d.as_tuple().exponent) for d in decimals.values())])
        units = {x: int(d.scaleb(self._digits)) for x, d in decimals.items()}
        ranks = _ranks(problem, [len(row) - 1 for row in outputs.values()])
        self.variables = len(set(ranks.values()))
        named = {
            name: _mapped(ranks[name], (units.get(x, UNLIMITED) for x in row))
            for name, row in outputs.items()
        }
        ample = max(1, *(part.most for part in named.values()))
        for dependency in problem.layout.dependencies:
            switch = _mapped(ranks[dependency.trigger], (0, ample))
            for name in dependency.isolates:
                named[name] = compose("min", (switch, named[name]))
        with deep_recursion():
            self.top = _part(problem.layout.structure, named, problem.layout.blocks)

    def __getstate__(self) -> tuple[list[Part], int, int]:
        # Pickle recurses only into what it has not met, so children go first and any depth is safe.
        return children_first(self.top), self._digits, self.variables

    def __setstate__(self, state: tuple[list[Part], int, int]) -> None:
        parts, self._digits, self.variables = state
        self.top = parts[-1]

    def threshold(self, demand: float) -> int:
        """The least output that meets a demand. The slack lets three thirds, written as decimals, make 1."""
        return math.ceil(Decimal(repr(float(demand))).scaleb(self._digits) * (1 - _DEMAND_SLACK))

    def output(self, units: int) -> float:
        return float(Decimal(units).scaleb(-self._digits))


def _ranks(problem: Problem, highest: Sequence[int]) -> dict[str, Part]:
    """By component. A standby group is one variable, so its members share a part."""
    names = list(problem.resolved)
    row = {name: index for index, name in enumerate(names)}
    groups = ([row[name] for name in group.of] for group in problem.standby_groups)
    ranks: dict[str, Part] = {}
    for i, members in enumerate(variable_members(groups, len(names))):
        part = Part("rank", (), i, 1 << i, highest[members[0]], 1)
        ranks.update((names[member], part) for member in members)
    return ranks


def _part(node: Node, named: dict[str, Part], blocks: Mapping[str, Node]) -> Part:
    if isinstance(node, str):
        if node not in named:
            named[node] = _part(blocks[node], named, blocks)
        return named[node]
    if isinstance(node, Standby):
        return named[node.of[0]]
    if isinstance(node, Network):
        return _network(node, [_part(edge.via, named, blocks) for edge in node.edges if edge.via], named)
    children = [_part(child, named, blocks) for child in node.of]
    if isinstance(node, KOfN):
        return compose("kth", children, node.k)
    return compose(_KINDS[type(node)], children)


def _network(network: Network, vias: Sequence[Part], named: Mapping[str, Part]) -> Part:
    links = [Link(edge.from_, edge.to, edge.directed) for edge in network.edges]
    part = reduced(
        network.source, network.sink, zip(links, network.by_edge(vias, _PERFECT), strict=True), _joined
    )
    if part is not None and part is not _PERFECT:
        return part
    # No path leads through, or a perfect one does: as with a component whose states all give the same.
    rank = next(p for p in children_first(vias[0] if vias else next(iter(named.values()))) if p.support)
    return _mapped(rank, [0 if part is None else UNLIMITED] * (rank.most + 1))


def _joined(kind: Literal["min", "sum", "flow"], vias: Sequence[Part], graph: Graph | None) -> Part:
    """`compose`, with perfect edges taken out wherever they can be."""
    fallible = [via for via in vias if via is not _PERFECT]
    if len(fallible) == len(vias):
        return compose(kind, vias, graph)
    if graph is None:
        return compose(kind, fallible) if fallible and kind == "min" else _PERFECT
    perfect = [link for link, via in zip(graph.edges, vias, strict=True) if via is _PERFECT]
    return _PERFECT if graph.is_crossed_by(perfect) else compose(kind, vias, graph)


_KINDS: dict[type, Kind] = {Series: "min", Parallel: "sum", Best: "max"}


def _mapped(rank: Part, outputs: Iterable[int]) -> Part:
    row = tuple(outputs)
    return Part("capacity", (rank,), row, rank.support, row[-1], min((x for x in row if x), default=1))
