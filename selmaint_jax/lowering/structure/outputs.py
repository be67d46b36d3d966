"""The outputs that a part can give: a superset where components are shared, never a rounding."""

from collections.abc import Collection
from typing import assert_never

from selmaint_jax.lowering.deadline import check_deadline
from selmaint_jax.lowering.structure.cuts import SEPARATED, cut_search
from selmaint_jax.lowering.structure.parts import Part
from selmaint_jax.lowering.structure.size_caps import SizeCaps, TooLargeError


class Outputs:
    def __init__(self, caps: SizeCaps) -> None:
        self._caps = caps
        self._known: dict[tuple[Part, int], list[int]] = {}

    def of(self, part: Part, highest: int) -> list[int]:
        """Ascending, from 0, with everything above `highest` counted as that."""
        highest = min(highest, part.most)
        if part.least >= highest:
            return [0, highest] if highest else [0]
        if (part, highest) not in self._known:
            self._known[part, highest] = sorted({0, *self._reachable(part, highest)})
        return self._known[part, highest]

    def sums(self, first: Collection[int], second: Collection[int], highest: int) -> set[int]:
        check_deadline()
        if len(first) * len(second) <= self._caps.circuit_terms:
            found = {min(a + b, highest) for a in first for b in second}
            if len(found) <= self._caps.output_levels:
                return found
        raise TooLargeError(
            f"structure: the capacities add up to more than {self._caps.output_levels:,} distinct output "
            "levels; write them with fewer digits"
        )

    def _reachable(self, part: Part, highest: int) -> Collection[int]:
        if part.kind == "rank":
            return range(highest + 1)
        if part.kind == "capacity":
            return {min(x, highest) for x in part.detail}
        if part.kind == "flow":
            return self._cut_capacities(part, highest)
        if part.kind == "min" or part.kind == "max" or part.kind == "kth":
            return {x for child in part.children for x in self.of(child, highest)}
        if part.kind != "sum":
            assert_never(part.kind)
        found = {0}
        for child in part.children:
            found = self.sums(found, self.of(child, highest), highest)
        return found

    def _cut_capacities(self, part: Part, highest: int) -> set[int]:
        ahead: dict[int, set[int]] = {SEPARATED: {0}}
        for step in reversed(cut_search(part.detail, self._caps.diagram_steps)):
            edge = self.of(part.children[step.edge], highest)
            here: dict[int, set[int]] = {}
            for sides, moves in step.moves.items():
                here[sides] = set()
                for crosses, after in moves:
                    here[sides] |= self.sums(edge, ahead[after], highest) if crosses else ahead[after]
            ahead = here
        return ahead[SEPARATED]
