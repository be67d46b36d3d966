"""Whether the structure, its blocks and the dependencies name the components soundly."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from graphlib import CycleError, TopologicalSorter
from typing import Any, NamedTuple

from selmaint_jax.errors import Fault, KeyPath, Suggester, shown, shown_cycle
from selmaint_jax.model.component import Dependency
from selmaint_jax.model.structure import Node, child_paths, children
from selmaint_jax.model.structure_parser import MAX_DEPTH, unwind

_MAX_UNKNOWN = 200  # each takes a fuzzy search


class _Mention(NamedTuple):
    name: str
    depth: int
    trail: Any


def placed_nodes(root: Node, path: KeyPath) -> list[tuple[Node, int, Any]]:
    """Every node, children first, with its depth and the trail that `unwind` turns into its path."""
    found = []
    pending: list[tuple[Node, int, Any]] = [(root, 0, (None, path))]
    while pending:
        node, depth, trail = pending.pop()
        found.append((node, depth, trail))
        if not isinstance(node, str):
            below = zip(children(node), child_paths(node), strict=True)
            pending += ((child, depth + 1, (trail, steps)) for child, steps in below)
    return found[::-1]


def _mentions(root: Node, path: KeyPath) -> list[_Mention]:
    return [
        _Mention(node, depth, trail)
        for node, depth, trail in placed_nodes(root, path)
        if isinstance(node, str)
    ]


def names_in_use(structure: Node, blocks: Mapping[str, Node]) -> set[str]:
    """The components and blocks that the top node depends on."""
    reached: set[str] = set()
    pending = [structure]
    while pending:
        node = pending.pop()
        if not isinstance(node, str):
            pending += children(node)
        elif node not in reached:
            reached.add(node)
            if node in blocks:
                pending.append(blocks[node])
    return reached


def structure_faults(
    structure: Node | None, blocks: Mapping[str, Node], components: Collection[str], unread: Collection[str]
) -> Iterator[Fault]:
    """`unread` names the blocks that exist but could not be parsed."""
    top = [] if structure is None else _mentions(structure, ("structure",))
    inside = {name: _mentions(node, ("blocks", name)) for name, node in blocks.items()}
    known = dict.fromkeys((*components, *blocks, *unread))
    suggest = Suggester(known)
    unknown = [m for mentions in (top, *inside.values()) for m in mentions if m.name not in known]
    for name, _, trail in unknown[:_MAX_UNKNOWN]:
        yield Fault(f"unknown component or block {shown(name)}{suggest(name)}", unwind(trail))
    for name in blocks:
        if name in components:
            yield Fault(f"{shown(name)} names both a block and a component", ("blocks", name))
    needs = {n: [m.name for m in inside[n] if m.name in blocks] for n in blocks if n not in components}
    try:
        order = [name for name in TopologicalSorter(needs).static_order() if name in needs]
    except CycleError as error:
        cycle = error.args[1][::-1]
        yield Fault(f"the blocks form a cycle: {shown_cycle(cycle)}", ("blocks", cycle[0]))
        return
    depths: dict[str, int] = {}
    for name in order:
        # A block that only renames another still costs a level to look through.
        # A network whose edges never fail names nothing at all.
        depths[name] = max((max(m.depth, 1) + depths.get(m.name, 0) for m in inside[name]), default=1)
    if any(m.depth + depths.get(m.name, 0) > MAX_DEPTH for m in top):
        cause = f"with its blocks, is nested deeper than the limit of {MAX_DEPTH} levels"
        yield Fault(cause, ("structure",))


def dependency_faults(dependencies: Sequence[Dependency], components: Collection[str]) -> Iterator[Fault]:
    suggest = Suggester(components)
    for index, dependency in enumerate(dependencies):
        path = ("dependencies", index)
        if (trigger := dependency.trigger) not in components:
            yield Fault(f"unknown component {shown(trigger)}{suggest(trigger)}", (*path, "trigger"))
        if not dependency.isolates:
            yield Fault("needs at least one component", (*path, "isolates"))
        seen = set()
        for position, name in enumerate(dependency.isolates):
            here = (*path, "isolates", position)
            if name not in components:
                yield Fault(f"unknown component {shown(name)}{suggest(name)}", here)
            elif name == trigger:
                yield Fault(f"the trigger {shown(name)} cannot isolate itself", here)
            elif name in seen:
                yield Fault(f"{shown(name)} is listed twice", here)
            seen.add(name)


def unused_faults(
    structure: Node,
    blocks: Mapping[str, Node],
    dependencies: Sequence[Dependency],
    components: Collection[str],
) -> Iterator[Fault]:
    used = names_in_use(structure, blocks)
    used.update(name for dependency in dependencies for name in (dependency.trigger, *dependency.isolates))
    for name in components:
        if name not in used:
            yield Fault("is unused: it is in neither the structure nor a dependency", ("components", name))
