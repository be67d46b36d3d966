"""The system's output for sampled component outputs, in whole numbers so that sums are exact."""

from collections import defaultdict, deque
from collections.abc import Mapping, Sequence
from fractions import Fraction
from functools import reduce
from graphlib import TopologicalSorter
from typing import Any, assert_never

import numpy as np
from numpy.typing import NDArray

from selmaint_jax.backend.tolerances import DEMAND_SLACK_DIGITS
from selmaint_jax.model import Best, KOfN, Network, Node, Parallel, Problem, Series, Standby
from selmaint_jax.model.structure import bottom_up, children, take_last

Outputs = NDArray[Any]


def least_output_for(demand: float) -> Fraction:
    """The least output that meets a demand. It is a hair less, so that three thirds meet a demand of 1."""
    return Fraction(str(demand)) * (1 - Fraction(1, 10**DEMAND_SLACK_DIGITS))


def nodes_by_block(blocks: Mapping[str, Node]) -> dict[str, list[Node]]:
    """Each block's nodes from the bottom up. A block comes after the blocks that it contains."""
    nodes = {name: list(bottom_up(top)) for name, top in blocks.items()}
    inner = {name: [n for n in own if isinstance(n, str) and n in nodes] for name, own in nodes.items()}
    return {name: nodes[name] for name in TopologicalSorter(inner).static_order()}


class SampledStructure:
    """Evaluates a structure on arrays of samples. Outputs are capped at `top_demand`, which loses nothing."""

    def __init__(self, problem: Problem, top_demand: int) -> None:
        self._top_demand = top_demand
        self._blocks = nodes_by_block(problem.layout.blocks)
        self._top = list(bottom_up(problem.layout.structure))

    def with_blocks(self, components: Mapping[str, Outputs]) -> dict[str, Outputs]:
        """The outputs of the components and of every block, a fleet's units among them."""
        named = dict(components)
        for name, nodes in self._blocks.items():
            named[name] = self._run(nodes, named)
        return named

    def system_output(self, named: Mapping[str, Outputs]) -> Outputs:
        return self._run(self._top, named)

    def _run(self, nodes: Sequence[Node], named: Mapping[str, Outputs]) -> Outputs:
        stack: list[Outputs] = []
        for node in nodes:
            members = take_last(stack, len(children(node)))
            if isinstance(node, Network):
                members = node.by_edge(members, np.full_like(next(iter(named.values())), self._top_demand))
            stack.append(named[node] if isinstance(node, str) else self._gate(node, members))
        return stack[0]

    def _gate(
        self, gate: Series | Parallel | Best | KOfN | Standby | Network, members: list[Outputs]
    ) -> Outputs:
        match gate:
            case Series():
                return reduce(np.minimum, members)
            case Best() | Standby():  # a member that is not running gives nothing
                return reduce(np.maximum, members)
            case KOfN():
                return np.partition(np.stack(members, axis=1), -gate.k)[:, -gate.k].copy()
            case Network():
                first, kind = _distinct_samples(members)
                states = np.stack(members, axis=1)[first]
                flows = [max_flow(gate, state.tolist(), self._top_demand) for state in states]
                return np.array(flows, members[0].dtype)[kind]
            case Parallel():
                return reduce(lambda a, b: np.minimum(a + b, self._top_demand), members)
            case _:
                assert_never(gate)


def _distinct_samples(columns: Sequence[Outputs]) -> tuple[Outputs, Outputs]:
    """One sample of each distinct joint state, and which of those each sample equals."""
    code, span = np.zeros(len(columns[0]), np.int64), 1
    for column in columns:
        values, digit = np.unique(column, return_inverse=True)
        if span * len(values) >= 2**62:
            code, span = np.unique(code, return_inverse=True)[1], len(code)
        code, span = code * len(values) + digit, span * len(values)
    _, first, kind = np.unique(code, return_index=True, return_inverse=True)
    return first, kind


def max_flow(network: Network, capacities: Sequence[int], top_demand: int) -> int:
    """Edmonds and Karp's method; SciPy's holds capacities in 32 bits, too few for exact decimals."""
    spare: dict[str, dict[str, int]] = defaultdict(lambda: defaultdict(int))
    for edge, capacity in zip(network.edges, capacities, strict=True):
        if capacity:
            spare[edge.from_][edge.to] += capacity
            spare[edge.to][edge.from_] += 0 if edge.directed else capacity
    flow = 0
    while flow < top_demand and (route := _shortest_route(spare, network.source, network.sink)):
        amount = min(spare[a][b] for a, b in route)
        for a, b in route:
            spare[a][b] -= amount
            spare[b][a] += amount
        flow += amount
    return min(flow, top_demand)


def _shortest_route(spare: Mapping[str, Mapping[str, int]], source: str, sink: str) -> list[tuple[str, str]]:
    came_from, queue = {source: source}, deque([source])
    while queue and sink not in came_from:
        for ahead, unused in spare[here := queue.popleft()].items():
            if unused and ahead not in came_from:
                came_from[ahead] = here
                queue.append(ahead)
    route, here = [], sink
    while here in came_from and here != source:
        route.append((came_from[here], here))
        here = came_from[here]
    return route
