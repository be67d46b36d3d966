"""The best plans so far, in an order that does not depend on when or where they were found.

Plans that mirror each other differ by rounding alone, and there can be billions of them. So losses are
rounded to 38 bits, about 11 digits, and the lowest plan number wins among those that are then equal.

Why no leader is missed: floats that are not negative sort as their bits do, so a grade (the bits, rounded)
is a range of losses [low, high). A plan displaces the last leader only with a loss below `low`, or below
`high` with a lower number. `bar` gives those two, and the bar only ever falls. So a plan whose form, which
errs downwards, is not below the bar when its tile is screened could never have led.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np

from selmaint_jax.evaluator.prepared import Prepared

from ..goal import Goal

_DROPPED_BITS = 14  # a grade is at most 4e-12 of a loss wide, far inside the optimality gap
_HALF = 1 << (_DROPPED_BITS - 1)
TIE_MARGIN = 2.0**-46
"""The share by which an objective's form is lowered, so that its rounding does not decide a tie.

No proof rests on it. Were a form to round by more, the plan missed would be better by that rounding alone,
which the optimality gap pays for. It must stay far inside a grade, or mirrored plans are all scored again.
"""


@dataclass
class Leaders:
    top: int
    entries: list[tuple[int, int]] = field(default_factory=list)  # (rounded loss, plan number), best first

    @property
    def numbers(self) -> list[int]:
        return [number for _, number in self.entries]

    def bar(self) -> tuple[float, float, int]:
        """To get in takes a loss below the first, or below the second with a number below the third."""
        if len(self.entries) < self.top:
            return np.inf, np.inf, 0
        grade, number = self.entries[-1]
        centre = grade << _DROPPED_BITS
        low, high = np.array([max(0, centre - _HALF), centre + _HALF], np.int64).view(float).tolist()
        return low, high, number

    def offer(self, prepared: Prepared, goal: Goal, plans: np.ndarray, numbers: Sequence[int]) -> None:
        """Score plans with the evaluator, which alone decides what is feasible and what is best."""
        if not len(plans):
            return
        scores = prepared.score_few(plans)
        feasible = np.flatnonzero(scores.feasible)
        grades = (np.abs(goal.losses(scores)[feasible]).view(np.int64) + _HALF) >> _DROPPED_BITS
        if len(grades) > self.top:
            good = grades <= np.partition(grades, self.top - 1)[self.top - 1]
            feasible, grades = feasible[good], grades[good]
        self.merge(zip(grades.tolist(), (numbers[index] for index in feasible.tolist()), strict=True))

    def merge(self, entries: Iterable[tuple[int, int]]) -> None:
        known = set(self.numbers)
        fresh = {number: grade for grade, number in entries if number not in known}
        self.entries = sorted([*self.entries, *((grade, n) for n, grade in fresh.items())])[: self.top]


def led_by(best: np.ndarray | None, plans: list[np.ndarray]) -> list[np.ndarray]:
    """As many plans, with the reported one first: it ties with their first, but may do less work."""
    if best is None:
        return []
    return [best, *(plan for plan in plans if not np.array_equal(plan, best))][: len(plans)]
