"""What a search is after, as a loss to minimise."""

import math
from typing import Literal, NamedTuple, assert_never

import numpy as np

from selmaint_jax.backend.arrays import minus_log
from selmaint_jax.backend.tolerances import CERTAIN_FAILURE, OPTIMAL_GAP, OPTIMAL_UNRELIABILITY_GAP
from selmaint_jax.errors import ProblemError
from selmaint_jax.evaluator.prepared import Prepared
from selmaint_jax.evaluator.scoring import Scores
from selmaint_jax.lowering.resources.account import COST, TIME


class Goal(NamedTuple):
    """The objective as a loss to minimise, which is never negative.

    | Kind | Loss |
    |---|---|
    | `reliability` | the risk at one level |
    | `resource` | the total of one resource |
    | `total_cost` | cost + `failure_cost` x the unreliability at the top level |
    | `ready` | the expected number of a fleet's units that miss the top demand |
    """

    kind: Literal["reliability", "resource", "total_cost", "ready"]
    column: int  # the resource for that kind, and otherwise the level
    failure_cost: float = 0.0  # above 0 for a total cost, and only there
    units: int = 0  # the fleet's size, where the goal is to have them ready

    @classmethod
    def reliability(cls, level: int) -> "Goal":
        return cls("reliability", level)

    @classmethod
    def resource(cls, column: int) -> "Goal":
        return cls("resource", column)

    @classmethod
    def total_cost(cls, level: int, failure_cost: float) -> "Goal":
        """Where failure costs nothing, this is the least cost."""
        return cls("total_cost", level, float(failure_cost)) if failure_cost else cls.resource(COST)

    @classmethod
    def ready(cls, level: int, units: int) -> "Goal":
        return cls("ready", level, units=units)

    @classmethod
    def of(cls, prepared: Prepared) -> "Goal":
        top = len(prepared.tables.floors.least_reliability) - 1
        match prepared.objective:
            case "max_reliability":
                return cls.reliability(top)
            case "min_cost":
                return cls.resource(COST)
            case "min_time":
                return cls.resource(TIME)
            case "max_ready" if prepared.fleet is not None:
                return cls.ready(top, prepared.fleet.size)
            case "min_total_cost" if prepared.failure_cost is not None:
                return cls.total_cost(top, prepared.failure_cost)
        raise ProblemError(f"no method solves {prepared.objective}")

    @property
    def is_reliability(self) -> bool:
        return self.kind == "reliability"

    @property
    def is_total_cost(self) -> bool:
        return self.kind == "total_cost"

    @property
    def is_maximised(self) -> bool:
        """Whether a larger value is a better one."""
        return self.kind in ("reliability", "ready")

    @property
    def spent(self) -> int | None:
        """The resource whose total is the loss, or a part of it."""
        return self.column if self.kind == "resource" else COST if self.is_total_cost else None

    def minimises(self, resource: int) -> bool:
        """Whether the loss is this resource's total and nothing else."""
        return self.kind == "resource" and self.column == resource

    def maximises(self, level: int) -> bool:
        """Whether the loss is this level's risk and nothing else."""
        return self.is_reliability and self.column == level

    def depends_on(self, resource: int) -> bool:
        return self.spent == resource

    def watches(self, level: int) -> bool:
        """Whether the loss depends on the whole system's reliability at this level."""
        return self.kind in ("reliability", "total_cost") and self.column == level

    def reads_units(self, prepared: Prepared) -> bool:
        """Whether the loss or a floor depends on the reliability of a fleet's single units."""
        return self.kind == "ready" or (prepared.fleet is not None and prepared.fleet.floor > 0)

    def losses(self, scores: Scores) -> np.ndarray:
        """[B] the plans' losses, whether or not they are feasible."""
        match self.kind:
            case "reliability":
                return minus_log(scores.reliability[:, self.column], scores.unreliability[:, self.column], np)
            case "resource":
                return scores.totals[:, self.column]
            case "total_cost":
                return scores.totals[:, COST] + self.failure_cost * scores.unreliability[:, self.column]
            case "ready":
                return np.asarray(scores.unit_unreliability.sum(axis=1))
            case _:
                assert_never(self.kind)

    def value(self, loss: float) -> float:
        """A loss in the objective's own terms."""
        match self.kind:
            case "reliability":
                return 0.0 if loss >= CERTAIN_FAILURE - OPTIMAL_GAP else math.exp(-loss)
            case "resource" | "total_cost":
                return loss
            case "ready":
                return max(0.0, self.units - loss)
            case _:
                assert_never(self.kind)

    def tolerance(self, loss: float) -> float:
        """How far below this loss a bound may lie and still prove it optimal."""
        match self.kind:
            case "reliability":
                return min(OPTIMAL_GAP, OPTIMAL_UNRELIABILITY_GAP * -math.expm1(-loss))
            case "resource" | "total_cost":
                return OPTIMAL_GAP * loss
            case "ready":  # a loss near the fleet's size holds no digits of a value near 0
                return min(OPTIMAL_GAP * max(1.0, self.value(loss)), OPTIMAL_UNRELIABILITY_GAP * loss)
            case _:
                assert_never(self.kind)

    def allowance(self, loss: float, gap: float) -> float:
        """How far below this loss a bound may lie, for the two values to be within a relative gap."""
        match self.kind:
            case "reliability":  # any positive bound is a whole gap away from a value of 0
                return -math.log1p(-gap) if self.value(loss) else 0.0
            case "resource" | "total_cost":
                return gap * loss
            case "ready":
                return self.value(loss) * gap / (1 - gap)
            case _:
                assert_never(self.kind)
