"""Set-up: paid once by any plan that has an action."""

from typing import NamedTuple, Self

import numpy as np

from selmaint_jax.backend.arrays import Array
from selmaint_jax.lowering.choices import Choice
from selmaint_jax.lowering.resources.draft import COST, TIME, Draft, with_labour
from selmaint_jax.lowering.resources.rule import LinearCharges, Rule, Span
from selmaint_jax.model import Problem


class _Tables(NamedTuple):
    acts: Array  # [n, O] 1.0 for an action, 0.0 for none
    fixed: Array  # [K] with the shared saving that the first action does not get


class SetUp(_Tables, Rule):
    """Every account has this rule, if only with nothing to pay."""

    name = "setup"

    @classmethod
    def lower(cls, problem: Problem, draft: Draft) -> Self:
        fixed = with_labour(problem, draft.shared_saving)
        fixed[[COST, TIME]] += problem.break_.setup.cost, problem.break_.setup.time
        return cls(draft.acts, fixed)

    def charge(self, choice: Choice, totals: Array) -> Array:
        return choice.any_of(self.acts)[:, None] * self.fixed

    def terms(self, resource: int) -> np.ndarray:
        return self.fixed[[resource]]

    def alone(self) -> np.ndarray:
        return self.acts[..., None] * self.fixed

    def relax(self, span: Span, linear: LinearCharges) -> None:
        """Exact, since the one plan without an action is scored apart."""
        linear.fixed = linear.fixed + self.fixed
