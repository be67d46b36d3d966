"""What is left to decide of a circuit's event, once some of its variables are known.

A question asks which of a node's nested events hold, and each answer leads to another question. A question
about a gate becomes one about its selector, whose answers lead to questions about the rest. So a module
that is nested in others carries along what each of its outputs would mean to them.
"""

from collections.abc import Iterable, Sequence
from typing import TypeAlias

from selmaint_jax.lowering.structure.circuit import ALWAYS, NEVER, NO_NODE, Gate, Leaf

FAILS, WORKS = 0, 1
Steps: TypeAlias = tuple[tuple[int, int], ...]
"""Pairs (event, question), from ALWAYS to the rarest event: the last whose event holds says what follows."""


def shortest(steps: Iterable[tuple[int, int]]) -> Steps:
    """Without the steps that can never be the last to hold, and those that change nothing."""
    kept: list[tuple[int, int]] = []
    for event, after in steps:
        if event == NEVER:
            break
        if event == ALWAYS:
            kept.clear()
        elif kept[-1][0] == event:
            kept.pop()
        if not kept or kept[-1][1] != after:
            kept.append((event, after))
    return tuple(kept)


class Questions:
    """Questions by number. Equal ones get one number, and FAILS and WORKS need no answer."""

    def __init__(self, nodes: Sequence[Leaf | Gate]) -> None:
        self._nodes = nodes
        self._asked: list[tuple[int, Steps]] = [(NO_NODE, ()), (NO_NODE, ())]
        self._numbers: dict[tuple[int, Steps], int] = {}
        self._of_leaf: dict[int, int] = {}

    def whether(self, node: int, event: int) -> int:
        return self._put_to_a_leaf(self._ask(node, ((ALWAYS, FAILS), (event, WORKS))))

    def branches(self, question: int, leaf: int) -> Steps:
        """What follows from each output of the next leaf. A question about a later one only waits."""
        node, steps = self._asked[question]
        if node != leaf:
            return ((ALWAYS, question),)
        return tuple((event, self._put_to_a_leaf(after)) for event, after in steps)

    def _ask(self, node: int, steps: Iterable[tuple[int, int]]) -> int:
        kept = shortest(steps)
        if len(kept) == 1:
            return kept[0][1]
        number = self._numbers.setdefault((node, kept), len(self._asked))
        if number == len(self._asked):
            self._asked.append((node, kept))
        return number

    def _put_to_a_leaf(self, question: int) -> int:
        """The same question, about the first variable that it depends on."""
        if question not in self._of_leaf:
            current = question
            while current > WORKS:
                node, steps = self._asked[current]
                gate = self._nodes[node]
                if isinstance(gate, Leaf):
                    break
                current = self._through(gate, steps)
            self._of_leaf[question] = current
        return self._of_leaf[question]

    def _through(self, gate: Gate, steps: Steps) -> int:
        events = [dict(gate.events[event]) for event, _ in steps[1:]]
        afters = [after for _, after in steps]
        outcomes, branches = [ALWAYS] * len(steps), []
        for condition in events[0] if len(events) == 1 else self._in_order(gate.selector, events):
            outcomes[1:] = (e.get(condition, before) for e, before in zip(events, outcomes[1:], strict=True))
            branches.append((condition, self._ask(gate.rest, zip(outcomes, afters, strict=True))))
        return self._ask(gate.selector, branches)

    def _in_order(self, selector: int, events: list[dict[int, int]]) -> list[int]:
        """The conditions of several events of one gate, from the likeliest to the rarest.

        Several are asked at once only below a sum or a diagram, whose thresholds are numbered upward.
        Under conditions, `likeliest_first` sees to that.
        """
        node = self._nodes[selector]
        height = [*(node.events if isinstance(node, Leaf) else range(len(node.events))), ALWAYS].__getitem__
        if any(list(event) != sorted(event, key=height) for event in events):
            raise ValueError("a selector's events must be numbered from the likeliest to the rarest")
        return sorted({condition for event in events for condition in event}, key=height)
