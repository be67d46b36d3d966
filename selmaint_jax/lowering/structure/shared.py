"""A part with shared components, or a network, as a decision diagram over its independent modules."""

from bisect import bisect_left
from collections.abc import Callable, Sequence
from typing import NamedTuple

from selmaint_jax.lowering.structure.cuts import SEPARATED, CutStep, cut_search
from selmaint_jax.lowering.structure.diagram import FALSE, TRUE, Diagram, OutOfStepsError
from selmaint_jax.lowering.structure.ordering import candidate_orders, split_into_modules
from selmaint_jax.lowering.structure.outputs import Outputs
from selmaint_jax.lowering.structure.parts import Part
from selmaint_jax.lowering.structure.size_caps import SizeCaps, TooLargeError

_FIRST_BUDGET = 20_000  # diagram steps; small, so that a poor order is given up early


class Decided(NamedTuple):
    diagram: Diagram
    variables: list[Part]
    roots: list[int]  # one per threshold


def decide(part: Part, thresholds: Sequence[int], outputs: Outputs, caps: SizeCaps) -> Decided:
    """Try every order under a growing budget, so that a good order is never stuck behind a bad one."""
    top, modules = split_into_modules(part)
    budget = min(_FIRST_BUDGET, caps.diagram_steps)
    progress: dict[tuple[Part, ...], int] = {}
    orders = (tuple(order) for order in candidate_orders(top, modules))
    while True:
        for order in orders:
            if order in progress:
                continue
            events = _Events(order, outputs, caps, budget)
            try:
                return Decided(events.diagram, list(order), [events.meets(top, t) for t in thresholds])
            except OutOfStepsError:
                progress[order] = events.finished
        if budget >= caps.diagram_steps:
            raise TooLargeError(
                f"structure: a module of {part.support.bit_count()} components is tied together by shared "
                f"components or a network, and its decision diagram passes the limit of "
                f"{caps.diagram_steps:,} steps; share fewer components, or use fewer distinct capacities"
            )
        budget = min(5 * budget, caps.diagram_steps)
        # The full budget is slow to exhaust, so only the order that got furthest receives it.
        ranked = sorted(progress, key=progress.__getitem__, reverse=True)
        orders = (order for order in ranked[: 1 if budget == caps.diagram_steps else None])
        progress = {}


class _Events:
    def __init__(self, order: Sequence[Part], outputs: Outputs, caps: SizeCaps, budget: int) -> None:
        self.diagram = Diagram(len(order), budget)
        self._position = {part: i for i, part in enumerate(order)}
        self._outputs = outputs
        self._caps = caps
        self._known: dict[tuple[Part, int], int] = {}
        self._partial: dict[tuple[Part, int, int, int], int] = {}
        self._cuts: dict[Part, list[CutStep]] = {}

    @property
    def finished(self) -> int:
        return len(self._known) + len(self._partial)

    def meets(self, part: Part, threshold: int) -> int:
        """The event that the part's output is at least the threshold."""
        if threshold <= 0:
            return TRUE
        if threshold > part.most:
            return FALSE
        key = (part, max(threshold, min(part.least, part.most)))
        if key not in self._known:
            self._known[key] = self._build(*key)
        return self._known[key]

    def _build(self, part: Part, threshold: int) -> int:
        if part in self._position:
            return self.diagram.at_least(self._position[part], threshold)
        if part.kind == "capacity":
            return self.meets(part.children[0], bisect_left(part.detail, threshold))
        if part.kind == "flow":
            if part not in self._cuts:
                self._cuts[part] = cut_search(part.detail, self._caps.diagram_steps)
            return self._every_cut(part, 0, SEPARATED, threshold)
        if part.kind == "sum" and threshold > part.least:
            return self._sum_from(part, 0, part.most, threshold)
        events = [self.meets(child, threshold) for child in part.children]
        if part.kind in ("min", "max", "sum"):  # a sum is here only if any one working child is enough
            return self.diagram.fold(events, all_needed=part.kind == "min")
        if part.kind != "kth":
            raise NotImplementedError(f"no decision diagram is known for a {part.kind} part")
        at_least = [TRUE] + [FALSE] * part.detail
        for event in sorted(events, key=self.diagram.test.__getitem__, reverse=True):
            for count in range(part.detail, 0, -1):
                gained = self.diagram.both(event, at_least[count - 1])
                at_least[count] = self.diagram.either(at_least[count], gained)
        return at_least[-1]

    def _added(self, part: Part, threshold: int, rest: Callable[[int], int]) -> int:
        """The event that the part's output, plus that of a rest, reaches the threshold."""
        result = FALSE
        outputs = self._outputs.of(part, threshold)
        self.diagram.spend(5 * len(outputs))  # these calls cost several diagram operations each
        for output in outputs:
            result = self.diagram.either(
                result, self.diagram.both(self.meets(part, output), rest(threshold - output))
            )
        return result

    def _sum_from(self, part: Part, index: int, most: int, threshold: int) -> int:
        if threshold <= 0 or threshold > most:
            return TRUE if threshold <= 0 else FALSE
        key = (part, index, 0, threshold)
        if key not in self._partial:
            child = part.children[index]
            self._partial[key] = self._added(
                child, threshold, lambda t: self._sum_from(part, index + 1, most - child.most, t)
            )
        return self._partial[key]

    def _every_cut(self, part: Part, index: int, sides: int, threshold: int) -> int:
        steps = self._cuts[part]
        if threshold <= 0 or index == len(steps):
            return TRUE if threshold <= 0 else FALSE
        key = (part, index, sides, threshold)
        if key not in self._partial:
            self.diagram.spend(1)
            result = TRUE
            for crosses, after in steps[index].moves[sides]:

                def rest(t: int, after: int = after) -> int:
                    return self._every_cut(part, index + 1, after, t)

                edge = part.children[steps[index].edge]
                result = self.diagram.both(
                    result, self._added(edge, threshold, rest) if crosses else rest(threshold)
                )
            self._partial[key] = result
        return self._partial[key]
