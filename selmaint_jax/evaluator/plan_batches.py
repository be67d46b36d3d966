"""The public batch evaluation: index arrays in, arrays out."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from selmaint_jax.backend.devices import on_device
from selmaint_jax.display import Displayed
from selmaint_jax.evaluator.compiled.batch import Columns, score_columns
from selmaint_jax.evaluator.plan_checks import check_range, plan_array
from selmaint_jax.evaluator.prepared import Prepared, prepare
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

    @cached_property
    def unreliability(self) -> np.ndarray:
        """[plans, levels], computed directly, so that tiny values keep their digits."""
        return self._unreliability()


def evaluate_batch(problem: Problem, plans: ArrayLike, device: str | None = None) -> Batch:
    prepared = prepare(problem)
    array = plan_array(prepared, plans)
    with on_device(device):
        if device is None and len(array) * prepared.values_per_plan <= _UNCOMPILED_VALUES:
            up, down, used, feasible = Columns.of(prepared.score_few(checked_plans(prepared, array)))
        else:
            up, down, used, feasible = score_columns(prepared, array)
    uses = dict(zip(prepared.resources[2:], used[2:], strict=True))
    return Batch(up, used[COST], used[TIME], uses, feasible, down)


def checked_plans(prepared: Prepared, plans: ArrayLike) -> np.ndarray:
    """Plans as integers [plans, components], or ProblemError naming the first index out of range."""
    array = plan_array(prepared, plans)
    check_range(prepared, array)
    return array
