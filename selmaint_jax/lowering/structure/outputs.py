"""The outputs that a part can give: a superset where components are shared, never a rounding."""

from collections.abc import Collection
from typing import assert_never

from selmaint_jax.lowering.structure.cuts import SEPARATED, cut_search
from selmaint_jax.lowering.structure.parts import Part
from selmaint_jax.lowering.structure.size_caps import SizeCaps, TooLargeError


class Outputs:
    def __init__(self, caps: SizeCaps) -> None:
        self._caps = caps
        self._known: dict[tuple[Part, int], list[int]] = {}

    def of(self, part: Part, ceiling: int) -> list[int]:
        """Ascending, from 0, with everything above the ceiling counted as the ceiling."""
        ceiling = min(ceiling, part.most)
        if part.least >= ceiling:
            return [0, ceiling] if ceiling else [0]
        if (part, ceiling) not in self._known:
            self._known[part, ceiling] = sorted({0, *self._reachable(part, ceiling)})
        return self._known[part, ceiling]

    def sums(self, first: Collection[int], second: Collection[int], ceiling: int) -> set[int]:
        if len(first) * len(second) <= self._caps.circuit_terms:
            found = {min(a + b, ceiling) for a in first for b in second}
            if len(found) <= self._caps.output_levels:
                return found
        raise TooLargeError(
            f"structure: the capacities add up to more than {self._caps.output_levels:,} distinct output "
            "levels; write them with fewer digits"
        )

    def _reachable(self, part: Part, ceiling: int) -> Collection[int]:
        if part.kind == "rank":
            return range(ceiling + 1)
        if part.kind == "capacity":
            return {min(x, ceiling) for x in part.detail}
        if part.kind == "flow":
            return self._cut_capacities(part, ceiling)
        if part.kind == "min" or part.kind == "max" or part.kind == "kth":
            return {x for child in part.children for x in self.of(child, ceiling)}
        if part.kind != "sum":
            assert_never(part.kind)
        found = {0}
        for child in part.children:
            found = self.sums(found, self.of(child, ceiling), ceiling)
        return found

    def _cut_capacities(self, part: Part, ceiling: int) -> set[int]:
        ahead: dict[int, set[int]] = {SEPARATED: {0}}
        for step in reversed(cut_search(part.detail, self._caps.diagram_steps)):
            edge = self.of(part.children[step.edge], ceiling)
            here: dict[int, set[int]] = {}
            for sides, moves in step.moves.items():
                here[sides] = set()
                for crosses, after in moves:
                    here[sides] |= self.sums(edge, ahead[after], ceiling) if crosses else ahead[after]
            ahead = here
        return ahead[SEPARATED]
