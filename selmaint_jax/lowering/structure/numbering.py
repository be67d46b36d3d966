"""Number each gate's events from the likeliest to the rarest, as layered diagrams need them.

One condition's events are built in that order. But equal events are stored once, so a later condition may
find its rarer event already numbered, and put its likelier one behind it.
"""

from itertools import pairwise

from selmaint_jax.lowering.deadline import check_deadline
from selmaint_jax.lowering.structure.circuit import ALWAYS, NEVER, NO_NODE, Circuit, Event, Gate, Leaf, Signal


def likeliest_first(circuit: Circuit) -> Circuit:
    """The same circuit, in which an event that implies another of its node comes after it.

    Events are sorted by how many joint ranks of the leaves make them hold. Whole numbers keep that exact.
    """
    nodes: list[Leaf | Gate] = []
    # By node, then by the event's old number; NEVER and ALWAYS index the last two.
    counts: list[list[int]] = []
    numbers: list[list[int]] = []
    for node in circuit.nodes:
        check_deadline()
        size = len(node.events)
        if isinstance(node, Leaf):
            nodes.append(node)
            counts.append([*range(size, 0, -1), 0, size + 1])
            numbers.append([*range(size), NEVER, ALWAYS])
            continue
        selector, rest = counts[node.selector], counts[node.rest]
        events = [_without_empty_steps(event, selector) for event in node.events]
        own = [_count(event, selector, rest) for event in events]
        order = sorted(range(size), key=own.__getitem__, reverse=True)
        test, outcome = numbers[node.selector], numbers[node.rest]
        renamed = tuple(tuple((test[a], outcome[b]) for a, b in events[old]) for old in order)
        nodes.append(Gate(node.selector, node.rest, renamed))
        counts.append([*own, 0, selector[ALWAYS] * rest[ALWAYS]])
        numbers.append([*sorted(range(size), key=order.__getitem__), NEVER, ALWAYS])
    factors = (
        Signal(node, events if node == NO_NODE else tuple(numbers[node][event] for event in events))
        for node, events in circuit.factors
    )
    return Circuit(tuple(nodes), tuple(factors))


def _without_empty_steps(event: Event, selector: list[int]) -> Event:
    """Nested tests with equal counts are one event in two forms, whose numbers could come in either order."""
    return tuple(
        step
        for step, (following, _) in pairwise([*event, (NEVER, NEVER)])
        if step[0] == ALWAYS or selector[step[0]] > selector[following]
    )


def _count(event: Event, selector: list[int], rest: list[int]) -> int:
    return sum(
        (selector[test] - selector[following]) * rest[outcome]
        for (test, outcome), (following, _) in pairwise([*event, (NEVER, NEVER)])
    )
