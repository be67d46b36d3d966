"""A problem's structure as an indented list, for its author to check."""

from collections import Counter
from collections.abc import Iterator
from itertools import groupby, islice
from typing import assert_never

from selmaint_jax.model import Best, Component, KOfN, Network, Node, Parallel, Problem, Series, Standby
from selmaint_jax.model.component import is_failed
from selmaint_jax.model.fleet import one_unit
from selmaint_jax.model.structure import bottom_up, children
from selmaint_jax.model.structure_checks import names_in_use
from selmaint_jax.report.layout.blocks import Outline, Text, View
from selmaint_jax.report.words.wording import amount, count, listed

# A plant within these is shown whole, in about two pages.
_MOST_ENTRIES, _MOST_COMPONENTS, _DEEPEST = 100, 200, 15
# Of a larger one, about a screen.
_BRIEF_ENTRIES, _BRIEF_MEMBERS, _BRIEF_DEPTH = 30, 4, 2

_Entry = tuple[int, str]  # depth, and text


def structure_view(problem: Problem) -> View:
    """The structure and the dependencies. For a fleet, those of one unit, without any unit's state."""
    title = "Structure of each unit" if problem.fleet else "Structure"
    if len(problem.components) <= _MOST_COMPONENTS:
        entries = list(islice(_Outliner(problem, is_brief=False).entries(), _MOST_ENTRIES + 1))
        if len(entries) <= _MOST_ENTRIES and all(depth < _DEEPEST for depth, _ in entries):
            return [Outline(title, entries), *_dependencies(problem)]
    entries = list(islice(_Outliner(problem, is_brief=True).entries(), _BRIEF_ENTRIES + 1))
    if len(entries) > _BRIEF_ENTRIES:
        entries[-1] = 0, "and so on"
    roots = (problem.structure, *problem.blocks.values())
    kinds = Counter(node.key for root in roots for node in bottom_up(root) if not isinstance(node, str))
    totals = ", ".join(f"{count(number)} {kind}" for kind, number in kinds.most_common())
    return [
        Outline(f"{title}, in brief", entries),
        *_dependencies(problem),
        Text(f"Blocks in all: {totals}. --json has every one."),
    ]


def _dependencies(problem: Problem) -> View:
    links = problem.dependencies
    entries = [
        (0, f"{d.trigger}, once failed, isolates {listed(d.isolates)}") for d in links[:_BRIEF_ENTRIES]
    ]
    if len(links) > _BRIEF_ENTRIES:
        entries.append((0, f"and {count(len(links) - _BRIEF_ENTRIES)} more"))
    return [Outline("Dependencies", entries)] if entries else []


class _Outliner:
    def __init__(self, problem: Problem, is_brief: bool) -> None:
        self._top, self._blocks, self._is_brief = problem.structure, problem.blocks, is_brief
        self._components, self._has_states = one_unit(problem).resolved, problem.fleet is None
        demand, capacities = problem.mission.levels[-1], [c.capacity for c in self._components.values()]
        self._has_capacities = any(capacity != 1 for capacity in capacities)
        self._one_is_enough = all(not isinstance(each, tuple) and each >= demand for each in capacities)
        self._shown: set[str] = set()

    def entries(self) -> Iterator[_Entry]:
        return self._under(self._top, 0, "")

    def _under(self, node: Node, depth: int, label: str) -> Iterator[_Entry]:
        while isinstance(node, str) and node in self._blocks:
            if node in self._shown:
                yield depth, f"{label}{node}, the same block as above"
                return
            self._shown.add(node)
            label, node = f"{label}{node}: ", self._blocks[node]
        if isinstance(node, str):
            yield depth, label + self._component(node)
            return
        members, head = children(node), label + self._rule(node)
        if not isinstance(node, Network) and all(map(self._is_component, members)):
            yield depth, f"{head}: {self._listed(members)}"
        elif depth >= (_BRIEF_DEPTH if self._is_brief else _DEEPEST):
            yield depth, f"{head}, with {self._size(members)}"
        else:
            yield depth, head
            if isinstance(node, Network):
                yield from self._edges(node, depth + 1)
            else:
                yield from self._members(members, depth + 1)

    def _members(self, members: tuple[Node, ...], depth: int) -> Iterator[_Entry]:
        """Components that stand next to each other share a line."""
        runs: list[tuple[Node, ...]] = []
        for are_components, neighbours in groupby(members, self._is_component):
            run = tuple(neighbours)
            runs += [run] if are_components else [(block,) for block in run]
        most = _BRIEF_MEMBERS if self._is_brief else len(runs)
        for run in runs[:most]:
            if self._is_component(run[0]):
                yield depth, self._listed(run)
            else:
                yield from self._under(run[0], depth, "")
        if rest := tuple(member for run in runs[most:] for member in run):
            yield depth, f"and {count(len(rest))} more, with {self._size(rest)}"

    def _edges(self, network: Network, depth: int) -> Iterator[_Entry]:
        most = _BRIEF_MEMBERS if self._is_brief else len(network.edges)
        for edge in network.edges[:most]:
            label = f"{edge.from_} {'->' if edge.directed else '<->'} {edge.to}: "
            if edge.via is None:
                yield depth, label + "never fails"
            else:
                yield from self._under(edge.via, depth, label)
        if rest := network.edges[most:]:
            yield depth, f"and {count(len(rest), 'more edge')}"

    def _rule(self, gate: Node) -> str:
        assert not isinstance(gate, str)
        size = count(len(children(gate)))
        match gate:
            case Series():
                return f"series, needs all {size}"
            case Parallel():
                return f"parallel, {'needs 1 of' if self._one_is_enough else 'adds the outputs of'} {size}"
            case KOfN():
                return f"needs {count(gate.k)} of {size}"
            case Best():
                return f"the best of {size}"
            case Standby():
                return f"standby, {size} in turn" + (
                    f" (switch {gate.switch:.15g})" if gate.switch < 1 else ""
                )
            case Network():
                return f"network from {gate.source} to {gate.sink}"
            case _:
                assert_never(gate)

    def _is_component(self, node: Node) -> bool:
        return isinstance(node, str) and node not in self._blocks

    def _listed(self, members: tuple[Node, ...]) -> str:
        names = [self._component(member) for member in members if isinstance(member, str)]
        return listed(names, _BRIEF_MEMBERS if self._is_brief else len(names))

    def _size(self, members: tuple[Node, ...]) -> str:
        return count(len(names_in_use(Series(members), self._blocks) & self._components.keys()), "component")

    def _component(self, name: str) -> str:
        component = self._components[name]
        marks = [_capacity(component)] if self._has_capacities else []
        if self._has_states and is_failed(component):
            marks.append("failed")
        return f"{name} ({' and '.join(marks)})" if marks else name


def _capacity(component: Component) -> str:
    if isinstance(component.capacity, tuple):
        return f"gives up to {amount(max(component.capacity))}"
    return "gives any amount" if component.capacity == float("inf") else f"gives {amount(component.capacity)}"
