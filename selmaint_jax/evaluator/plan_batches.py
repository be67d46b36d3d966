"""The public batch evaluation: index arrays in, arrays out."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from selmaint_jax.evaluator.batch import score_many
from selmaint_jax.evaluator.prepared import Prepared, prepare
from selmaint_jax.lowering.account import COST, TIME
from selmaint_jax.model import Problem, ProblemError
from selmaint_jax.model.display import Displayed


@dataclass(frozen=True, eq=False)
class Batch(Displayed):
    """Scores of many plans, as NumPy arrays."""

    reliability: np.ndarray  # [plans, levels]
    unreliability: np.ndarray  # [plans, levels]
    cost: np.ndarray  # [plans]
    time: np.ndarray  # [plans]
    uses: dict[str, np.ndarray]  # [plans] for each named resource
    feasible: np.ndarray  # [plans]


def evaluate_batch(problem: Problem, plans: ArrayLike) -> Batch:
    prepared = prepare(problem)
    up, down, used, feasible = score_many(prepared, checked_plans(prepared, plans))
    uses = dict(zip(prepared.resources[2:], used.T[2:], strict=True))
    return Batch(up, down, used[:, COST], used[:, TIME], uses, feasible)


def checked_plans(prepared: Prepared, plans: ArrayLike, lowest: int = 0) -> np.ndarray:
    """JAX clamps an index that is out of range, which would score another plan in silence."""
    counts = prepared.counts
    try:
        array = np.asarray(plans)
    except ValueError:
        raise ProblemError(
            f"plans must be rows of {len(counts)} option indices; these differ in length"
        ) from None
    if array.ndim != 2 or array.shape[1] != len(counts):
        raise ProblemError(
            f"plans must have shape [plans, {len(counts)}], one column per component; got {list(array.shape)}"
        )
    if array.dtype.kind not in "iu":
        raise ProblemError(f"plans must be integers, indices into problem.options; got {array.dtype}")
    wrong = (array < lowest) | (array >= counts)
    if wrong.any():
        row, column = np.argwhere(wrong)[0]
        name, options = list(prepared.options.items())[column]
        raise ProblemError(
            f"plans[{row}, {column}] is {array[row, column]}, but {name} has options 0 to {len(options) - 1}: "
            + ", ".join(options)
        )
    return array
