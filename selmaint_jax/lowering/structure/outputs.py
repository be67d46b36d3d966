"""The outputs that a part can give: a superset where components are shared, never a rounding."""

from collections.abc import Collection
from typing import assert_never

from selmaint_jax.lowering.deadline import check_deadline
from selmaint_jax.lowering.structure.conditions import NOTHING_GIVEN, Conditions
from selmaint_jax.lowering.structure.cuts import SEPARATED, CutStep, cut_search
from selmaint_jax.lowering.structure.parts import Part, largest_output
from selmaint_jax.lowering.structure.size_caps import SizeCaps, TooLargeError


class Outputs:
    def __init__(self, caps: SizeCaps) -> None:
        self.conditions = Conditions()
        self._caps = caps
        self._known: dict[tuple[Part, int, int], list[int]] = {}
        self._most: dict[tuple[Part, int], int] = {}
        self._cuts: dict[Part, list[CutStep]] = {}

    def most(self, part: Part, condition: int) -> int:
        """No output under the condition is larger."""
        condition = condition and self.conditions.within(condition, part)
        if condition == NOTHING_GIVEN:
            return part.most
        if part in (given := self.conditions.given[condition]):
            return given[part]
        if (part, condition) not in self._most:
            tops = [self.most(child, condition) for child in part.children]
            self._most[part, condition] = largest_output(part.kind, tops, part.detail)
        return self._most[part, condition]

    def of(self, part: Part, highest: int, condition: int = NOTHING_GIVEN) -> list[int]:
        """Ascending, from 0, with everything above `highest` counted as that."""
        condition = condition and self.conditions.within(condition, part)
        highest = min(highest, self.most(part, condition))
        if part.least >= highest or part in self.conditions.given[condition]:
            return [0, highest] if highest else [0]
        key = (part, highest, condition)
        if key not in self._known:
            self._known[key] = sorted({0, *self._reachable(*key)})
        return self._known[key]

    def cuts(self, part: Part) -> list[CutStep]:
        if part not in self._cuts:
            self._cuts[part] = cut_search(part.detail, self._caps.diagram_steps)
        return self._cuts[part]

    def sums(self, first: Collection[int], second: Collection[int], highest: int) -> set[int]:
        check_deadline()
        if len(first) * len(second) <= self._caps.circuit_terms:
            found = {min(a + b, highest) for a in first for b in second}
            if len(found) <= self._caps.output_levels:
                return found
        raise TooLargeError(
            f"structure: the capacities add up to more than {self._caps.output_levels:,} distinct output "
            "levels; round them to a coarser step, so that more of their sums are equal"
        )

    def _reachable(self, part: Part, highest: int, condition: int) -> Collection[int]:
        if part.kind == "rank":
            return range(highest + 1)
        if part.kind == "capacity":
            return {min(x, highest) for x in part.detail}
        if part.kind == "flow":
            return self._cut_capacities(part, highest, condition)
        if part.kind == "min" or part.kind == "max" or part.kind == "kth":
            return {x for child in part.children for x in self.of(child, highest, condition)}
        if part.kind != "sum":
            assert_never(part.kind)
        found = {0}
        for child in part.children:
            found = self.sums(found, self.of(child, highest, condition), highest)
        return found

    def _cut_capacities(self, part: Part, highest: int, condition: int) -> set[int]:
        ahead: dict[int, set[int]] = {SEPARATED: {0}}
        for step in reversed(self.cuts(part)):
            edge = self.of(part.children[step.edge], highest, condition)
            here: dict[int, set[int]] = {}
            for sides, moves in step.moves.items():
                here[sides] = set()
                for crosses, after in moves:
                    here[sides] |= self.sums(edge, ahead[after], highest) if crosses else ahead[after]
            ahead = here
        return ahead[SEPARATED]
