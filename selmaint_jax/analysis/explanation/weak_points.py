"""Where a structure falls short of the top demand: too little capacity, or components that are down."""

from collections.abc import Iterator, Mapping
from fractions import Fraction
from typing import Any, NamedTuple, assert_never

from selmaint_jax.analysis.sampling.sampled_structure import least_output_for, max_flow, nodes_by_block
from selmaint_jax.model import Best, KOfN, Network, Node, Parallel, Problem, Series, Standby
from selmaint_jax.model.structure import bottom_up, children
from selmaint_jax.model.structure_checks import names_in_use

_Outputs = dict[str | int, Fraction]  # by `_key`


class Bottleneck(NamedTuple):
    name: str | None  # of the component or block, if it has one
    components: list[str]
    capacity: float


class WeakPoints:
    """The structure as it is written, with each component's capacity; in a fleet, that of one unit.

    Outputs are fractions, so that sums of decimals are exact, and are capped at the demand.
    """

    def __init__(self, problem: Problem, capacities: Mapping[str, float]) -> None:
        self._top, self._blocks = problem.structure, problem.blocks
        self._demand, self._order = least_output_for(problem.mission.levels[-1]), list(capacities)
        in_blocks = (node for name, nodes in nodes_by_block(self._blocks).items() for node in (*nodes, name))
        self._nodes = [*in_blocks, *bottom_up(self._top)]
        self._full = self._outputs(capacities)

    def bottlenecks(self) -> Iterator[Bottleneck]:
        """The parts in series that cannot meet the demand even with everything working."""
        pending: list[tuple[Node, str | None]] = [(self._top, None)]
        seen = set()
        while pending:
            node, name = pending.pop()
            if (capacity := self._full[_key(node)]) >= self._demand or _key(node) in seen:
                continue
            seen.add(_key(node))
            if isinstance(node, str) and node in self._blocks:
                pending.append((self._blocks[node], node))
            elif isinstance(node, str):
                yield Bottleneck(node, [node], float(capacity))
            elif isinstance(node, Series) or (len(children(node)) == 1 and not isinstance(node, Network)):
                pending += ((member, None) for member in reversed(children(node)))
            else:
                used = names_in_use(node, self._blocks)
                yield Bottleneck(name, [each for each in self._order if each in used], float(capacity))

    def culprits(self, outputs: Mapping[str, float]) -> list[str]:
        """The components whose lower outputs take part in missing the demand; none if it is met."""
        now, seen = self._outputs(outputs), set()
        pending: list[tuple[Node, Fraction]] = [(self._top, self._demand)]
        while pending:
            node, need = pending.pop()
            if not now[_key(node)] < need <= self._full[_key(node)] or (_key(node), need) in seen:
                continue
            seen.add((_key(node), need))
            if isinstance(node, Parallel | Network):  # any loss lowers a sum
                pending += ((member, self._full[_key(member)]) for member in children(node))
            elif isinstance(node, str) and node in self._blocks:
                pending.append((self._blocks[node], need))
            else:
                pending += ((member, need) for member in children(node))
        reached = {key for key, _ in seen}
        return [name for name in self._order if name in reached]

    def _outputs(self, of_components: Mapping[str, float]) -> _Outputs:
        """The output of every node, from those of the components."""
        exact = {
            output: self._demand if output >= self._demand else min(Fraction(str(output)), self._demand)
            for output in set(of_components.values())
        }
        outputs: _Outputs = {name: exact[output] for name, output in of_components.items()}
        for node in self._nodes:
            if not isinstance(node, str):
                outputs[id(node)] = self._gate(node, [outputs[_key(member)] for member in children(node)])
            elif node in self._blocks:
                outputs[node] = outputs[_key(self._blocks[node])]
        return outputs

    def _gate(self, gate: Node, members: list[Any]) -> Fraction:
        assert not isinstance(gate, str)
        demand: Any = self._demand
        match gate:
            case Series():
                return min(members)
            case Parallel():
                return min(sum(members, Fraction(0)), demand)
            case Best() | Standby():
                return max(members)
            case KOfN():
                return sorted(members)[-gate.k]
            case Network():
                return Fraction(max_flow(gate, gate.by_edge(members, demand), demand))
            case _:
                assert_never(gate)


def _key(node: Node) -> str | int:
    """A node's name, or a gate's identity, since hashing a gate would walk all that is under it."""
    return node if isinstance(node, str) else id(node)
