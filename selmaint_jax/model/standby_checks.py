"""The rules for standby members: ageing components of one capacity that appear nowhere else."""

from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence

from selmaint_jax.errors import Fault, KeyPath, shown
from selmaint_jax.model.component import Component, Dependency
from selmaint_jax.model.structure import Node, Standby, bottom_up, child_paths
from selmaint_jax.model.structure_checks import placed_nodes
from selmaint_jax.model.structure_parser import unwind

_INEXACT = "cannot be computed exactly"


def standby_faults(
    roots: Mapping[KeyPath, Node],
    blocks: Collection[str],
    components: Mapping[str, Component],
    dependencies: Sequence[Dependency],
) -> Iterator[Fault]:
    """`roots` holds the structure and each block, by its path. Unknown names are reported elsewhere."""
    nodes = [node for root in roots.values() for node in bottom_up(root)]
    members = {name for node in nodes if isinstance(node, Standby) for name in node.of}
    if not members:
        return
    mentions = Counter(node for node in nodes if isinstance(node, str))
    for path, root in roots.items():
        for node, _, trail in placed_nodes(root, path):
            if isinstance(node, Standby):
                faults = _member_faults(node, blocks, components, mentions)
                yield from (fault.under(*unwind(trail)) for fault in faults)
    for index, dependency in enumerate(dependencies):
        places: list[KeyPath] = [("trigger",), *(("isolates", i) for i in range(len(dependency.isolates)))]
        for place, name in zip(places, (dependency.trigger, *dependency.isolates), strict=True):
            if name in members:
                cause = f"a dependency on the standby member {shown(name)} {_INEXACT}"
                if place != ("trigger",):
                    cause += "; to cut off the whole group, put it in series with the trigger"
                yield Fault(cause, ("dependencies", index, *place))


def _member_faults(
    group: Standby, blocks: Collection[str], components: Mapping[str, Component], mentions: Mapping[str, int]
) -> Iterator[Fault]:
    first = next((name for name in group.of if name in components and components[name].life), None)
    for index, name in enumerate(group.of):
        part = components.get(name)
        if name in blocks:
            cause = "is a block; standby members are single components"
        elif part is None:
            continue
        elif name in group.of[:index]:
            cause = "is listed twice"
        elif mentions[name] > group.of.count(name):
            cause = "appears elsewhere too, which a standby member cannot; to reuse a group, make it a block"
        elif part.life is None or first is None:
            cause = "has no `life`; a standby member needs one, since it matters when it fails"
        elif part.propagating_life is not None:
            cause = f"has a `propagating_life`, which in a standby group {_INEXACT}"
        elif part.capacity != components[first].capacity:
            theirs = f"{shown(first)} has {shown(components[first].capacity)}"
            cause = f"has a capacity of {shown(part.capacity)} and {theirs}; standby members need the same"
        else:
            continue
        yield Fault(f"{shown(name)} {cause}", child_paths(group)[index])
