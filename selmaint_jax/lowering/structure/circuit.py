"""The structure as a binary tree of independent modules over monotone events.

Every node carries a few events, such as "output at least 150" or "at least two of these work". A gate
decides each of its events by looking at its selector, whose events are nested like thresholds, and then
reading one event of the other child. Series, sums, k-of-n and decision diagrams all take this one form,
and each component is exactly one leaf.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np

# Negative, so that they index a child's events with (never, always) appended.
NEVER = -2
ALWAYS = -1
NO_NODE = -1

Event: TypeAlias = tuple[tuple[int, int], ...]
"""Steps (selector event, outcome event): the last step whose selector event holds gives the outcome."""


class Leaf(NamedTuple):
    variable: int
    events: tuple[int, ...]  # positions on the S axis of the variable's tables


class Gate(NamedTuple):
    selector: int
    rest: int
    events: tuple[Event, ...]


class Signal(NamedTuple):
    """Some events of one node, or constants, in ascending order of the threshold they answer."""

    node: int
    events: tuple[int, ...]


@dataclass(frozen=True)
class Circuit:
    """Children come before parents. The system meets level l when event l of every factor holds."""

    nodes: tuple[Leaf | Gate, ...]
    factors: tuple[Signal, ...]

    @property
    def terms(self) -> int:
        return sum(sum(map(len, node.events)) for node in self.nodes if isinstance(node, Gate))

    def joined(self) -> "Circuit":
        """The same system as one factor."""
        builder = CircuitBuilder(self.nodes)
        top = builder.combine(self.factors, all_needed=True)
        return Circuit(tuple(builder.nodes), (top,))

    def variables_below(self, node: int) -> list[int]:
        """The variables of a subtree, selectors first."""
        found, stack = [], [node]
        while stack:
            item = self.nodes[stack.pop()]
            if isinstance(item, Leaf):
                found.append(item.variable)
            else:
                stack += (item.rest, item.selector)
        return found


class CircuitBuilder:
    def __init__(self, nodes: Iterable[Leaf | Gate] = ()) -> None:
        self.nodes = list(nodes)
        self._passing: list[Event] = []

    def leaf(self, variable: int, events: Iterable[int]) -> int:
        self.nodes.append(Leaf(variable, tuple(events)))
        return len(self.nodes) - 1

    def gate(self, selector: int, rest: int, events: Iterable[Iterable[tuple[int, int]]]) -> Signal:
        """Join two nodes. Equal events are stored once, and constant ones not at all."""
        wanted = [_shortest(steps) for steps in events]
        if selector == NO_NODE:
            return Signal(rest, tuple(event[0][1] for event in wanted))
        if rest == NO_NODE:
            # A monotone event of the selector alone is one of its thresholds.
            return Signal(selector, tuple(e[-1][0] if e[-1][1] == ALWAYS else NEVER for e in wanted))
        stored: dict[Event, int] = {}
        positions = tuple(
            event[0][1] if len(event) == 1 and event[0][1] < 0 else stored.setdefault(event, len(stored))
            for event in wanted
        )
        self.nodes.append(Gate(selector, rest, tuple(stored)))
        return Signal(len(self.nodes) - 1, positions)

    def two_way_gate(self, selector: int, test: int, rest: int, low: np.ndarray, high: np.ndarray) -> Signal:
        """`gate`, for many events that are the rest's `high` where one test holds and its `low` elsewhere."""
        pairs = zip(low.tolist(), high.tolist(), strict=True)
        if test < 0 or rest == NO_NODE or ((low == high) & (low < 0)).any():
            return self.gate(selector, rest, (((ALWAYS, a), (test, b)) for a, b in pairs))
        # Most events only pass one of the rest's on. Gates share those, which saves making and keeping them.
        passing = self._passing
        passing += (((ALWAYS, a),) for a in range(len(passing), int(low.max(initial=0)) + 1))
        events = [passing[a] if a == b else ((ALWAYS, a), (test, b)) for a, b in pairs]
        self.nodes.append(Gate(selector, rest, tuple(events)))
        return Signal(len(self.nodes) - 1, tuple(range(len(events))))

    def combine(self, signals: Sequence[Signal], *, all_needed: bool) -> Signal:
        """All of, or any of, independent signals, as a balanced tree to keep the circuit shallow."""
        if len(signals) == 1:
            return signals[0]
        half = len(signals) // 2
        first = self.combine(signals[:half], all_needed=all_needed)
        second = self.combine(signals[half:], all_needed=all_needed)
        events = [
            ((ALWAYS, NEVER), (a, b)) if all_needed else ((ALWAYS, b), (a, ALWAYS))
            for a, b in zip(first.events, second.events, strict=True)
        ]
        return self.gate(first.node, second.node, events)


def _shortest(steps: Iterable[tuple[int, int]]) -> Event:
    kept: list[tuple[int, int]] = []
    for condition, outcome in steps:
        if condition == NEVER:
            break
        if kept and kept[-1][0] == condition:
            kept.pop()
        if not kept or kept[-1][1] != outcome:
            kept.append((condition, outcome))
    return tuple(kept)
