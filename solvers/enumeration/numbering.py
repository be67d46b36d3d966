"""Plans as whole numbers, and sets of them. The numbers pass 2^63, so they are Python integers."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np


@dataclass(frozen=True)
class Numbering:
    """A plan's number has one digit per component: the position of its option among those open."""

    order: tuple[int, ...]  # components, most significant first
    options: tuple[tuple[int, ...], ...]  # by component

    @cached_property
    def total(self) -> int:
        return math.prod(map(len, self.options))

    def plan(self, number: int) -> np.ndarray:
        plan = np.empty(len(self.order), np.int64)
        for component in reversed(self.order):
            number, digit = divmod(number, len(self.options[component]))
            plan[component] = self.options[component][digit]
        return plan

    def plans(self, numbers: Iterable[int]) -> np.ndarray:
        return np.array([self.plan(number) for number in numbers], np.int64).reshape(-1, len(self.order))

    def number(self, plan: np.ndarray) -> int:
        number, chosen = 0, plan.tolist()
        for component in self.order:
            options = self.options[component]
            number = number * len(options) + options.index(chosen[component])
        return number

    def last_digits(self) -> Iterator[tuple[int, int]]:
        """(Component, its number of options) where there is a choice, least significant first."""
        return ((c, len(self.options[c])) for c in reversed(self.order) if len(self.options[c]) > 1)


class Ranges:
    """Disjoint half-open ranges in ascending order."""

    def __init__(self, ranges: Iterable[tuple[int, int]] = ()) -> None:
        self.ranges = _merged(ranges)

    @property
    def count(self) -> int:
        return sum(stop - start for start, stop in self.ranges)

    def add(self, start: int, stop: int) -> None:
        self.ranges = _merged([*self.ranges, (start, stop)])

    def missing(self, total: int, size: int) -> Iterator[int]:
        """The starts of the aligned blocks of `size` that hold a number below `total` not yet in the set."""
        position = 0
        for start, stop in [*self.ranges, (total, total)]:
            while position < start:
                position -= position % size
                yield position
                position += size
            position = max(position, stop)


def _merged(ranges: Iterable[tuple[int, int]]) -> list[tuple[int, int]]:
    merged: list[tuple[int, int]] = []
    for start, stop in sorted(ranges):
        if merged and start <= merged[-1][1]:
            merged[-1] = (merged[-1][0], max(stop, merged[-1][1]))
        else:
            merged.append((start, stop))
    return merged
