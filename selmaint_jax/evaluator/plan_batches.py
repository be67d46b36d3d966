"""The public batch evaluation: index arrays in, arrays out."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from selmaint_jax.backend.devices import on_device
from selmaint_jax.display import Displayed
from selmaint_jax.evaluator.compiled.batch import Columns, score_columns
from selmaint_jax.evaluator.compiled.crew_totals import score_crewed
from selmaint_jax.evaluator.plan_checks import check_range, checked_members, plan_array
from selmaint_jax.evaluator.prepared import Prepared, prepare
from selmaint_jax.evaluator.scheduling.scores import score_assigned
from selmaint_jax.lowering.resources.account import COST, TIME
from selmaint_jax.model import Problem

_UNCOMPILED_VALUES = 1 << 12
"""NumPy scores a batch this small in about the time of one compiled call, and with no compilation."""


@dataclass(frozen=True, eq=False)
class Batch(Displayed):
    """Scores of many plans, as NumPy arrays."""

    reliability: np.ndarray  # [plans, levels]
    cost: np.ndarray  # [plans]
    time: np.ndarray  # [plans]
    uses: dict[str, np.ndarray]  # [plans] for each named resource
    feasible: np.ndarray  # [plans]
    _unreliability: Callable[[], np.ndarray] = field(repr=False)
    _failure_cost: float | None = field(default=None, repr=False)

    @cached_property
    def unreliability(self) -> np.ndarray:
        """[plans, levels], computed directly, so that tiny values keep their digits."""
        return self._unreliability()

    @cached_property
    def risk_cost(self) -> np.ndarray | None:
        """[plans] with a failure cost: that, times the unreliability at the top level."""
        return None if self._failure_cost is None else self._failure_cost * self.unreliability[:, -1]

    @cached_property
    def total_cost(self) -> np.ndarray | None:
        """[plans] cost + risk_cost"""
        return None if self.risk_cost is None else self.cost + self.risk_cost


def evaluate_batch(
    problem: Problem, plans: ArrayLike, device: str | None = None, members: ArrayLike | None = None
) -> Batch:
    prepared = prepare(problem)
    array = plan_array(prepared, plans)
    assigned = checked_members(problem, array, members)
    with on_device(device):
        if device is not None or len(array) * prepared.values_per_plan > _UNCOMPILED_VALUES:
            columns = (
                score_columns(prepared, array)
                if assigned is None
                else score_crewed(prepared, array, assigned)
            )
        elif assigned is None:
            columns = Columns.of(prepared.score_few(checked_plans(prepared, array)))
        else:
            columns = Columns.of(score_assigned(prepared, array, assigned))
    up, down, used, feasible = columns
    uses = dict(zip(prepared.resources[2:], used[2:], strict=True))
    return Batch(up, used[COST], used[TIME], uses, feasible, down, problem.mission.failure_cost)


def checked_plans(prepared: Prepared, plans: ArrayLike) -> np.ndarray:
    """Plans as integers [plans, components], or ProblemError naming the first index out of range."""
    array = plan_array(prepared, plans)
    check_range(prepared, array)
    return array
