"""Parts: the nodes of a structure, each with an output in whole units, and walks over them."""

from collections.abc import Container, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias, assert_never

Kind: TypeAlias = Literal["rank", "capacity", "min", "max", "sum", "kth", "flow"]


@dataclass(eq=False, repr=False, slots=True)
class Part:
    """`rank` is a variable's state, counted from 0; `capacity` maps its one child's rank to an output."""

    kind: Kind
    children: tuple["Part", ...]
    detail: Any  # rank: the variable; capacity: output by rank; kth: k; flow: its Graph
    support: int  # bit i is set if variable i is below
    most: int  # no output is larger
    least: int  # no positive output is smaller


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
