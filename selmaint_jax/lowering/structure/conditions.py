"""Conditions, each of which gives some shared modules a fixed output. They are known by number."""

from typing import TypeAlias

from selmaint_jax.lowering.structure.parts import Part

NOTHING_GIVEN = 0
Ask: TypeAlias = tuple[int, int]
"""(condition, threshold): the event that a part's output, under the condition, reaches the threshold."""


class Conditions:
    def __init__(self) -> None:
        self.given: list[dict[Part, int]] = [{}]  # the outputs that each condition fixes
        self.fixed = [0]  # the components of those modules, as bits
        self._number: dict[frozenset[tuple[Part, int]], int] = {frozenset(): NOTHING_GIVEN}
        self._within: dict[tuple[int, int], int] = {}

    def extended(self, condition: int, module: Part, output: int) -> int:
        return self._numbered(self.given[condition] | {module: output})

    def within(self, condition: int, part: Part) -> int:
        """The condition without the modules that are not in `part`, so that like cases become one."""
        present = self.fixed[condition] & part.support
        if present == self.fixed[condition]:
            return condition
        if (condition, present) not in self._within:
            kept = {module: x for module, x in self.given[condition].items() if not module.support & ~present}
            self._within[condition, present] = self._numbered(kept)
        return self._within[condition, present]

    def _numbered(self, given: dict[Part, int]) -> int:
        number = self._number.setdefault(frozenset(given.items()), len(self.given))
        if number == len(self.given):
            self.given.append(given)
            self.fixed.append(0)
            for module in given:
                self.fixed[number] |= module.support
        return number
