"""A work order with its schedule and findings. `files/` writes it, but can neither schedule nor score."""

import os
import warnings
from collections.abc import Mapping
from typing import Any

from selmaint_jax import files
from selmaint_jax.evaluator.evaluation import Evaluation, evaluate
from selmaint_jax.files.source import FilePath
from selmaint_jax.model import Problem, ProblemError, ProblemWarning
from selmaint_jax.model.crews import AssignedPlan
from selmaint_jax.model.findings import Findings
from selmaint_jax.model.input_warnings import input_warnings
from selmaint_jax.report.words.summary import findings_of
from selmaint_jax.report.words.verdicts import Verdict, evaluation_verdict, gap_in_words, solved_verdict


def write_plan(
    path: FilePath, problem: Problem, plan: Mapping[str, str], summary: Mapping[str, Any] | None = None
) -> None:
    """Write a work order as CSV, TSV, XLSX, JSON or YAML, by the extension.

    `summary` holds plain values to keep beside the plan, in the formats with room for them: all but CSV
    and TSV. With crews, the schedule is the summary's, as in `result.to_dict()`, or else that of `evaluate`.
    A workbook also has the verdict, the warnings, and what stays failed or is deferred.
    The file is replaced whole or not at all.
    """
    scores = None
    if problem.break_.crews is not None and (summary or {}).get("schedule") is None:
        scores = evaluate(problem, plan)
        if not scores.feasible:
            standing = "may not fit" if scores.undecided else "is not feasible"
            warnings.warn(f"the work order {standing}: {scores.violations[0]}", ProblemWarning, 2)
        jobs: Any = scores.schedule
        plan = AssignedPlan(scores.plan, jobs)
    is_workbook = os.fspath(path).lower().endswith(".xlsx")
    findings = _findings(problem, plan, summary or {}, scores) if is_workbook else None
    files.write_plan(path, problem, plan, summary, findings)


def _findings(
    problem: Problem, plan: Mapping[str, str], summary: Mapping[str, Any], scores: Evaluation | None
) -> Findings:
    """What a workbook says of the plan. `scores` are the plan's, if they are known already."""
    given = summary.get("warnings")
    raised = list(map(str, given)) if isinstance(given, list) else []
    try:
        scores = scores or evaluate(
            problem, plan, schedule=summary.get("schedule") if problem.break_.crews else None
        )
    except ProblemError as error:  # A faulty plan is refused by the writer, in its own words.
        return Findings(warnings=input_warnings(problem, *raised, f"the plan could not be scored: {error}"))
    return findings_of(problem, scores, _verdict(problem, scores, summary), [*scores.warnings, *raised])


def _verdict(problem: Problem, scores: Evaluation, summary: Mapping[str, Any]) -> Verdict:
    """A summary's proof holds only for its own plan and problem, and either may have been edited since."""
    is_current = (
        summary.get("plan") == scores.plan
        and summary.get("unreliability") == scores.unreliability
        and summary.get("objective") == problem.objective
    )
    if not (is_current and scores.feasible and summary.get("status") in ("optimal", "feasible")):
        return evaluation_verdict(scores, problem)
    is_proven, gap, bound = summary["status"] == "optimal", summary.get("gap"), summary.get("bound")
    details = []
    if not is_proven and isinstance(gap, float) and isinstance(bound, float):
        details = [gap_in_words(problem.objective, gap, bound)]
    return solved_verdict(scores, problem, problem.objective, is_proven, details)
