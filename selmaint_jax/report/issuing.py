"""A work order with its schedule. Files alone know nothing of scheduling."""

import warnings
from collections.abc import Mapping
from typing import Any

from selmaint_jax import files
from selmaint_jax.evaluator.evaluation import evaluate
from selmaint_jax.files.source import FilePath
from selmaint_jax.model import Problem, ProblemWarning
from selmaint_jax.model.crews import AssignedPlan


def write_plan(
    path: FilePath, problem: Problem, plan: Mapping[str, str], summary: Mapping[str, Any] | None = None
) -> None:
    """Write a work order as CSV, TSV, XLSX, JSON or YAML, by the extension.

    `summary` holds plain values to keep beside the plan, in the formats with room for them: all but CSV
    and TSV. With crews, the schedule is the summary's, as in `result.to_dict()`, or else that of `evaluate`.
    The file is replaced whole or not at all.
    """
    if problem.break_.crews is not None and (summary or {}).get("schedule") is None:
        scores = evaluate(problem, plan)
        if not scores.feasible:
            warnings.warn(f"the work order is not feasible: {scores.violations[0]}", ProblemWarning, 2)
        jobs: Any = scores.schedule
        plan = AssignedPlan(scores.plan, jobs)
    files.write_plan(path, problem, plan, summary)
