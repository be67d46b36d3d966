"""What a search is after, as a loss to minimise."""

import math
from typing import Literal, NamedTuple

import numpy as np

from selmaint_jax.backend.arrays import minus_log
from selmaint_jax.backend.tolerances import CERTAIN_FAILURE, OPTIMAL_GAP, OPTIMAL_UNRELIABILITY_GAP
from selmaint_jax.errors import ProblemError
from selmaint_jax.evaluator.prepared import Prepared
from selmaint_jax.evaluator.scoring import Scores
from selmaint_jax.lowering.resources.account import COST, TIME


class Goal(NamedTuple):
    """Maximise the reliability at one level, or minimise one resource."""

    kind: Literal["reliability", "resource"]
    column: int  # the level, or the resource

    @classmethod
    def reliability(cls, level: int) -> "Goal":
        return cls("reliability", level)

    @classmethod
    def resource(cls, column: int) -> "Goal":
        return cls("resource", column)

    @classmethod
    def of(cls, prepared: Prepared) -> "Goal":
        if prepared.objective == "max_reliability":
            return cls.reliability(len(prepared.tables.floors.least_reliability) - 1)
        if prepared.objective not in ("min_cost", "min_time"):
            raise ProblemError(f"no method solves {prepared.objective}")
        return cls.resource(COST if prepared.objective == "min_cost" else TIME)

    @property
    def is_reliability(self) -> bool:
        return self.kind == "reliability"

    def minimises(self, resource: int) -> bool:
        return self.kind == "resource" and self.column == resource

    def maximises(self, level: int) -> bool:
        return self.is_reliability and self.column == level

    def losses(self, scores: Scores) -> np.ndarray:
        """[B], whether or not the plans are feasible."""
        if self.is_reliability:
            return minus_log(scores.reliability[:, self.column], scores.unreliability[:, self.column], np)
        return scores.totals[:, self.column]

    def value(self, loss: float) -> float:
        """A loss in the objective's own terms."""
        if self.is_reliability:
            return 0.0 if loss >= CERTAIN_FAILURE - OPTIMAL_GAP else math.exp(-loss)
        return loss

    def tolerance(self, loss: float) -> float:
        """How far below this loss a bound may lie and still prove it optimal."""
        if self.is_reliability:
            return min(OPTIMAL_GAP, OPTIMAL_UNRELIABILITY_GAP * -math.expm1(-loss))
        return OPTIMAL_GAP * loss
