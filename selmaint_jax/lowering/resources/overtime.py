"""Overtime: work past the end of the break is paid by the hour."""

from typing import NamedTuple, Self

import numpy as np

from selmaint_jax.backend.arrays import Array
from selmaint_jax.backend.tolerances import LIMIT_SLACK
from selmaint_jax.lowering.choices import Choice
from selmaint_jax.lowering.resources.draft import COST, TIME, Draft
from selmaint_jax.lowering.resources.rule import LinearCharges, Rule, Span
from selmaint_jax.model import Problem


class _Tables(NamedTuple):
    start: Array  # [] the break's length
    rate: Array  # []
    grace_end: Array  # [] a hair past the start; a plan that ends by then pays nothing


class Overtime(_Tables, Rule):
    """It reads the total time, so it comes after every rule that adds to that."""

    name = "overtime"

    @classmethod
    def after(cls, start: float, rate: float) -> Self:
        return cls(*np.array([start, rate, start * (1 + LIMIT_SLACK)]))

    @classmethod
    def lower(cls, problem: Problem, draft: Draft) -> Self | None:
        overtime, length = problem.break_.overtime, problem.break_.duration
        if overtime is None or not overtime.cost_rate or length is None:
            return None
        assert isinstance(length, int | float)
        return cls.after(length, overtime.cost_rate)

    def pay(self, time: Array) -> Array:
        return (time > self.grace_end) * self.rate * abs(time - self.start)

    def charge(self, choice: Choice, totals: Array) -> Array:
        return self.pay(totals[:, TIME])[:, None] * (np.arange(totals.shape[1]) == COST)

    def terms(self, resource: int) -> np.ndarray | None:
        return None if resource == COST else np.zeros(0)

    def eased(self, margin: float) -> Self:
        return self._replace(start=self.start * (1 + margin), grace_end=self.grace_end * (1 + margin))

    def near_edge(self, totals: Array, ceilings: Array, margin: float) -> Array:
        """The pay is a rate times a difference, so it also magnifies the rounding of the whole time."""
        cost, time = totals[:, COST], totals[:, TIME]
        near_budget = abs(cost - ceilings[COST]) < margin * (cost + self.rate * time)
        near_jump = abs(time - self.grace_end) < margin * self.grace_end
        return near_jump | ((time > self.grace_end) & near_budget)

    def relax(self, span: Span, linear: LinearCharges) -> None:
        """The pay is the larger of two linear functions, and the exact methods give each a row."""
        linear.kept.append(self)
