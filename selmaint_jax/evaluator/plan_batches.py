"""The public batch evaluation: index arrays in, arrays out."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property, partial

import numpy as np
from numpy.typing import ArrayLike

from selmaint_jax.backend.devices import on_device
from selmaint_jax.display import Displayed
from selmaint_jax.evaluator.compiled.batch import Columns, score_columns
from selmaint_jax.evaluator.compiled.codes import option_type
from selmaint_jax.evaluator.compiled.crew_totals import score_crewed
from selmaint_jax.evaluator.compiled.unit_scores import score_units
from selmaint_jax.evaluator.plan_checks import check_range, checked_members, plan_array
from selmaint_jax.evaluator.prepared import Prepared, prepare
from selmaint_jax.evaluator.scheduling.scores import score_assigned, without_resources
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
    _units: Callable[[], dict[str, np.ndarray]] | None = field(default=None, repr=False)

    @cached_property
    def unreliability(self) -> np.ndarray:
        """[plans, levels], computed directly, so that tiny values keep their digits."""
        return self._unreliability()

    @cached_property
    def units(self) -> dict[str, np.ndarray] | None:
        """[plans] for each unit of a fleet, its reliability at the top level. Computed when first read."""
        return None if self._units is None else self._units()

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
        if _is_compiled(prepared, array, device):
            if assigned is None:
                columns = score_columns(prepared, array)
            else:
                columns = score_crewed(prepared, array, assigned)
        elif assigned is None:
            columns = Columns.of(prepared.score_few(checked_plans(prepared, array)))
        else:
            columns = Columns.of(score_assigned(prepared, array, assigned))
    up, down, used, feasible = columns
    uses = dict(zip(prepared.resources[2:], used[2:], strict=True))
    units = None
    if problem.fleet is not None:
        kept = array.astype(option_type(prepared.counts))  # a copy, since the caller may reuse its array
        units = partial(_units, prepared, list(problem.fleet.units), kept, device)
    return Batch(up, used[COST], used[TIME], uses, feasible, down, problem.mission.failure_cost, units)


def _is_compiled(prepared: Prepared, plans: np.ndarray, device: str | None) -> bool:
    return device is not None or len(plans) * prepared.values_per_plan > _UNCOMPILED_VALUES


def _units(
    prepared: Prepared, names: list[str], plans: np.ndarray, device: str | None
) -> dict[str, np.ndarray]:
    with on_device(device):
        if _is_compiled(prepared, plans, device):
            return dict(zip(names, score_units(prepared, plans), strict=True))
    return dict(zip(names, without_resources(prepared).score_few(plans).unit_reliability.T, strict=True))


def checked_plans(prepared: Prepared, plans: ArrayLike) -> np.ndarray:
    """Plans as integers [plans, components], or ProblemError naming the first index out of range."""
    array = plan_array(prepared, plans)
    check_range(prepared, array)
    return array
