"""The user's structure as a graph of parts, with exact integer capacities."""

import math
from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal
from typing import Literal

from selmaint_jax.backend.tolerances import DEMAND_SLACK_DIGITS
from selmaint_jax.lowering.structure.graph import Graph, Link
from selmaint_jax.lowering.structure.network_reduction import reduced
from selmaint_jax.lowering.structure.parts import Kind, Part, children_first, compose
from selmaint_jax.lowering.structure.size_caps import deep_recursion
from selmaint_jax.lowering.variables import variable_members
from selmaint_jax.model import Best, KOfN, Network, Node, Parallel, Problem, Series, Standby

_DEMAND_SLACK = Decimal(10) ** -DEMAND_SLACK_DIGITS
_KINDS: dict[type, Kind] = {Series: "min", Parallel: "sum", Best: "max"}
UNLIMITED = 10**1000
"""Stands for a capacity without limit: in any unit it is past every demand, and every float."""

_PERFECT = Part("capacity", (Part("rank", (), None, 0, 0, 1),), (UNLIMITED,), 0, UNLIMITED, UNLIMITED)
"""What an edge without `via` carries. Only a flow part ever has it as a child."""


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
            name: _capacity_part(ranks[name], (units.get(x, UNLIMITED) for x in row))
            for name, row in outputs.items()
        }
        ample = max(1, *(part.most for part in named.values()))
        for dependency in problem.layout.dependencies:
            switch = _capacity_part(ranks[dependency.trigger], (0, ample))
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
    """Each component's `rank` part. A standby group is one variable, so its members share a part."""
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
        network.source, network.sink, zip(links, network.by_edge(vias, _PERFECT), strict=True), _compose_edges
    )
    if part is not None and part is not _PERFECT:
        return part
    # The output is constant: 0 with no path, unlimited with a perfect one. Any variable can stand for that.
    rank = next(p for p in children_first(vias[0] if vias else next(iter(named.values()))) if p.support)
    return _capacity_part(rank, [0 if part is None else UNLIMITED] * (rank.most + 1))


def _compose_edges(kind: Literal["min", "sum", "flow"], vias: Sequence[Part], graph: Graph | None) -> Part:
    """`compose`, with perfect edges taken out wherever they can be."""
    fallible = [via for via in vias if via is not _PERFECT]
    if len(fallible) == len(vias):
        return compose(kind, vias, graph)
    if graph is None:
        return compose(kind, fallible) if fallible and kind == "min" else _PERFECT
    perfect = [link for link, via in zip(graph.edges, vias, strict=True) if via is _PERFECT]
    return _PERFECT if graph.is_crossed_by(perfect) else compose(kind, vias, graph)


def _capacity_part(rank: Part, outputs: Iterable[int]) -> Part:
    """The part that gives these outputs, one for each rank in turn."""
    row = tuple(outputs)
    return Part("capacity", (rank,), row, rank.support, row[-1], min((x for x in row if x), default=1))
