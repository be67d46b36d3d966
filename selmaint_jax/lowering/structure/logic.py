"""A tied part as plain logic over two-state variables, as every fault tree is."""

from bisect import bisect_left
from typing import NamedTuple

from selmaint_jax.lowering.structure.conditions import Ask
from selmaint_jax.lowering.structure.outputs import Outputs
from selmaint_jax.lowering.structure.parts import Part


class Vote(NamedTuple):
    """At least `needed` of some earlier events. With no inputs, it is a constant."""

    needed: int
    inputs: tuple[int, ...]


class Test(NamedTuple):
    """A variable's output reaches a threshold."""

    variable: Part
    threshold: int


class _NotLogicError(Exception):
    pass


def as_logic(top: Part, modules: set[Part], ask: Ask, outputs: Outputs) -> list[Vote | Test] | None:
    """Events, each after its inputs and the top one last. None where amounts of output matter."""
    condition, given = ask[0], outputs.conditions.given[ask[0]]
    events: list[Vote | Test] = []
    numbers: dict[tuple[Part, int], int] = {}
    tested: set[Part] = set()

    def meets(part: Part, threshold: int) -> int:
        most = outputs.most(part, condition)
        if 0 < threshold <= most:
            threshold = max(threshold, min(part.least, most))
        if (part, threshold) not in numbers:
            is_plain = not 0 < threshold <= most or part in given
            events.append(Vote(int(threshold > most), ()) if is_plain else event_of(part, threshold))
            numbers[part, threshold] = len(events) - 1
        return numbers[part, threshold]

    def event_of(part: Part, threshold: int) -> Vote | Test:
        if part in tested or (part not in modules and part.kind == "flow"):
            raise _NotLogicError
        if part in modules:
            tested.add(part)
            return Test(part, threshold)
        if part.kind == "capacity":
            return Vote(1, (meets(part.children[0], bisect_left(part.detail, threshold)),))
        if part.kind == "sum" and threshold > part.least:
            raise _NotLogicError
        needed = {"min": len(part.children), "max": 1, "sum": 1, "kth": part.detail}[part.kind]
        return Vote(needed, tuple(meets(child, threshold) for child in part.children))

    try:
        meets(top, ask[1])
    except _NotLogicError:
        return None
    return events
