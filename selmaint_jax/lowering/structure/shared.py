"""A part with shared components, or a network, as a decision diagram over its independent modules."""

from bisect import bisect_left
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from selmaint_jax.lowering.structure.conditions import Ask
from selmaint_jax.lowering.structure.cuts import SEPARATED
from selmaint_jax.lowering.structure.diagram import FALSE, TRUE, Diagram, OutOfStepsError
from selmaint_jax.lowering.structure.ordering import candidate_orders
from selmaint_jax.lowering.structure.outputs import Outputs
from selmaint_jax.lowering.structure.parts import Part
from selmaint_jax.lowering.structure.paths import any_path
from selmaint_jax.lowering.structure.size_caps import FIRST_BUDGET, SizeCaps


class Decided(NamedTuple):
    diagram: Diagram
    variables: list[Part]
    roots: list[int]  # one per ask


class OrderSearch:
    """Tries every order under a growing budget, so that a good order is never stuck behind a bad one."""

    def __init__(
        self, top: Part, modules: set[Part], asks: Sequence[Ask], outputs: Outputs, caps: SizeCaps
    ) -> None:
        self._top, self._modules, self._asks, self._outputs = top, modules, asks, outputs
        self._most_steps = caps.diagram_steps
        self._budget = min(FIRST_BUDGET, caps.diagram_steps)
        self._progress: dict[tuple[Part, ...], int] = {}  # of each order, under the last budget
        self.limit = f"{caps.diagram_steps:,} steps; share fewer components, or use fewer distinct capacities"

    def small(self) -> Decided | None:
        """A diagram within the first budget."""
        return self._first_within_budget(map(tuple, candidate_orders(self._top, self._modules)))

    def large(self) -> Decided | None:
        """Go on where `small` gave up, as far as the size cap."""
        while self._budget < self._most_steps:
            ranked = sorted(self._progress, key=self._progress.__getitem__, reverse=True)
            self._budget = min(5 * self._budget, self._most_steps) if len(ranked) > 1 else self._most_steps
            # The full budget is slow to exhaust, so only the order that got furthest receives it.
            orders = ranked[:1] if self._budget == self._most_steps else ranked
            if decided := self._first_within_budget(orders):
                return decided
        return None

    def _first_within_budget(self, orders: Iterable[tuple[Part, ...]]) -> Decided | None:
        self._progress = {}
        for order in orders:
            if order in self._progress:
                continue
            diagram, shelf = Diagram(len(order), self._budget), _Shelf()
            position = {part: i for i, part in enumerate(order)}
            try:
                roots = [
                    _Events(diagram, position, self._outputs, condition, shelf).meets(self._top, threshold)
                    for condition, threshold in self._asks
                ]
                return Decided(diagram, list(order), roots)
            except OutOfStepsError:
                pass
            finally:
                self._progress[order] = len(shelf.whole) + len(shelf.partial)
        return None


@dataclass
class _Shelf:
    """The events that are built so far."""

    whole: dict[tuple[Part, int, int], int] = field(default_factory=dict)  # by part, threshold, condition
    partial: dict[tuple[Part, int, int, int, int], int] = field(default_factory=dict)  # of later children


@dataclass
class _Events:
    """The events of parts under one condition."""

    diagram: Diagram
    position: dict[Part, int]
    outputs: Outputs
    condition: int
    shelf: _Shelf

    def meets(self, part: Part, threshold: int) -> int:
        """The event that the part's output is at least the threshold."""
        if threshold <= 0:
            return TRUE
        most = self.outputs.most(part, self.condition)
        if threshold > most:
            return FALSE
        if part in self.outputs.conditions.given[self.condition]:
            return TRUE
        threshold = max(threshold, min(part.least, most))
        key = (part, threshold, self.outputs.conditions.within(self.condition, part))
        if key not in self.shelf.whole:
            self.shelf.whole[key] = self._build(part, threshold)
        return self.shelf.whole[key]

    def _build(self, part: Part, threshold: int) -> int:
        if part in self.position:
            return self.diagram.at_least(self.position[part], threshold)
        if part.kind == "capacity":
            return self.meets(part.children[0], bisect_left(part.detail, threshold))
        if part.kind == "flow" and threshold > part.least:
            return self._every_cut(part, 0, SEPARATED, threshold)
        if part.kind == "sum" and threshold > part.least:
            return self._sum_from(part, 0, self.outputs.most(part, self.condition), threshold)
        events = [self.meets(child, threshold) for child in part.children]
        if part.kind == "flow":  # any one path is enough
            return any_path(part.detail, events, self.diagram)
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
        outputs = self.outputs.of(part, threshold, self.condition)
        self.diagram.spend(5 * len(outputs))  # these calls cost several diagram operations each
        events = [self.meets(part, output) for output in outputs]
        for output, event, following in zip(outputs, events, [*events[1:], FALSE], strict=True):
            if event != following:  # otherwise the part never gives just this output
                result = self.diagram.either(result, self.diagram.both(event, rest(threshold - output)))
        return result

    def _sum_from(self, part: Part, index: int, most: int, threshold: int) -> int:
        if threshold <= 0 or threshold > most:
            return TRUE if threshold <= 0 else FALSE
        key = (part, index, 0, threshold, self.condition)
        if key not in self.shelf.partial:
            child = part.children[index]
            later = most - self.outputs.most(child, self.condition)
            self.shelf.partial[key] = self._added(
                child, threshold, lambda t: self._sum_from(part, index + 1, later, t)
            )
        return self.shelf.partial[key]

    def _every_cut(self, part: Part, index: int, sides: int, threshold: int) -> int:
        steps = self.outputs.cuts(part)
        if threshold <= 0 or index == len(steps):
            return TRUE if threshold <= 0 else FALSE
        key = (part, index, sides, threshold, self.condition)
        if key not in self.shelf.partial:
            self.diagram.spend(1)
            result = TRUE
            for crosses, after in steps[index].moves[sides]:

                def rest(t: int, after: int = after) -> int:
                    return self._every_cut(part, index + 1, after, t)

                edge = part.children[steps[index].edge]
                result = self.diagram.both(
                    result, self._added(edge, threshold, rest) if crosses else rest(threshold)
                )
            self.shelf.partial[key] = result
        return self.shelf.partial[key]
