"""Find the few shared modules, such as buses and triggers, that tie the stages of a series together."""

from collections import Counter
from collections.abc import Callable, Sequence
from typing import NamedTuple

from selmaint_jax.lowering.structure.ordering import split_into_modules
from selmaint_jax.lowering.structure.parts import Part, compose
from selmaint_jax.lowering.structure.size_caps import deep_recursion

_SMALL_STAGE = 6  # components; linked stages that are no larger are listed as one, and need no supply
_LARGEST_STAGE = 24  # components; even if they are alike, more have too many patterns to list
_MOST_SUPPLIES = 12  # their joint states are listed, before those that act alike are merged


class Supplied(NamedTuple):
    """The system's output is the least of its stages', and these share only the supplies."""

    supplies: list[Part]
    stages: list[Part]


def find_supplies(top: Part) -> Supplied | None:
    """Take the module that most stages share, until the rest fall apart. None if that takes too many."""
    operands = _series_operands(top)
    if not _overlap(operands):
        return None
    with deep_recursion():
        top, modules = split_into_modules(compose("min", operands))
    operands = _series_operands(top)
    below = [_ends(operand, modules.__contains__) for operand in operands]
    supplies: list[Part] = []
    while True:
        stages = _linked(below)
        tangled = [stage for stage in stages if len(stage) > 1 and _size(below, stage) > _SMALL_STAGE]
        if not tangled:
            break
        if len(supplies) == _MOST_SUPPLIES:
            return None
        users = Counter(module for stage in tangled for operand in stage for module in below[operand])
        supplies.append(max(users, key=users.__getitem__))
        below = [[module for module in own if module is not supplies[-1]] for own in below]
    if not supplies or max(_size(below, stage) for stage in stages) > _LARGEST_STAGE:
        return None
    return Supplied(supplies, [compose("min", [operands[i] for i in stage]) for stage in stages])


def _series_operands(top: Part) -> list[Part]:
    return _ends(top, lambda part: part.kind != "min")


def _ends(top: Part, is_end: Callable[[Part], bool]) -> list[Part]:
    """The first such parts on each way down from `top`, once each."""
    seen: dict[Part, None] = {}
    stack = [top]
    while stack:
        if (part := stack.pop()) not in seen:
            seen[part] = None
            stack += () if is_end(part) else reversed(part.children)
    return [part for part in seen if is_end(part)]


def _overlap(parts: Sequence[Part]) -> bool:
    seen = 0
    for part in parts:
        if seen & part.support:
            return True
        seen |= part.support
    return False


def _linked(below: Sequence[Sequence[Part]]) -> list[list[int]]:
    """The operands, in sets that share no module."""
    users: dict[Part, list[int]] = {}
    for operand, own in enumerate(below):
        for module in own:
            users.setdefault(module, []).append(operand)
    sets, seen = [], set()
    for first in range(len(below)):
        if first in seen:
            continue
        seen.add(first)
        members = [first]
        for operand in members:
            for module in below[operand]:
                new = [other for other in users.pop(module, ()) if other not in seen]
                seen.update(new)
                members += new
        sets.append(members)
    return sets


def _size(below: Sequence[Sequence[Part]], stage: Sequence[int]) -> int:
    return sum(module.support.bit_count() for module in {m for operand in stage for m in below[operand]})
