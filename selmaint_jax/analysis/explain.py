"""Why a plan is as it is: what each action buys, what was left out, and what reliability hangs on."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any

from selmaint_jax.analysis import arguments, variants
from selmaint_jax.analysis.explanation.entries import (
    Importance,
    LeftOut,
    PlannedAction,
    Priority,
    Sensitivity,
)
from selmaint_jax.analysis.explanation.sensitivities import plan_derivatives
from selmaint_jax.analysis.explanation.single_changes import SingleChanges
from selmaint_jax.analysis.outcomes import work_of
from selmaint_jax.display import Displayed
from selmaint_jax.evaluator.evaluation import Evaluation, evaluate
from selmaint_jax.evaluator.prepared import prepare
from selmaint_jax.model import Problem, ProblemError
from selmaint_jax.solvers.solve import solve

_SCHEDULING_SECONDS = 3.0  # for the changes in each of two lists; a small plant needs a fraction of it
_UNPROVEN_CHANGES = (
    "Some changes have a real schedule that is not proven the best, so they may take less time or cost less "
    "than shown."
)
_UNPROVEN_SCHEDULE = (
    "The plan's own schedule is not proven the best, so part of what a change saves may be had by "
    "rescheduling alone."
)
_OF_UNITS_READY = "Importance, MPOC and sensitivities are of the expected number of units ready."


@dataclass(frozen=True)
class Explanation(Displayed):
    """Reliabilities are at the top demand level. Each list has its most important entry first."""

    evaluation: Evaluation
    actions: list[PlannedAction]
    left_out: list[LeftOut]
    importance: list[Importance]
    priorities: list[Priority]
    sensitivities: list[Sensitivity]
    notes: list[str]  # why a figure is undefined, or the plan is not a proven optimum
    objective: str = "max_reliability"  # what `actions` and `left_out` are ranked by

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)


def explain(
    problem: Problem, plan: Mapping[str, str] | None = None, *, time_limit: float | None = None
) -> Explanation:
    """Explain a plan given as {component: action}; by default the best one found within `time_limit`.

    With crews, each change is scheduled afresh, the most important first, for a few seconds in all.

    >>> pump = {"reliability": 0.8, "actions": [{"name": "service", "reliability": 0.9, "cost": 3}]}
    >>> pumps = {"A": pump, "B": pump}
    >>> problem = Problem(structure={"series": ["A", "B"]}, components=pumps, budget={"cost": 4})
    >>> why = explain(problem, {"A": "service"})
    >>> round(why.actions[0].loss, 6), why.left_out[0].component, why.left_out[0].needs
    (0.08, 'B', {'cost': 2.0})
    """
    arguments.seconds(time_limit)
    evaluation, notes = _evaluated(problem, plan, time_limit)
    objective, free = variants.curve_objective(problem, None), variants.with_free_choice(problem)
    work = work_of(free, evaluation)
    changes = SingleChanges(problem, prepare(free), work, objective)
    actions, left_out = changes.planned(_SCHEDULING_SECONDS), changes.left_out(_SCHEDULING_SECONDS)
    if changes.has_unproven_schedules:
        notes.append(_UNPROVEN_CHANGES)
    if evaluation.schedule and not evaluation.schedule_is_best:
        notes.append(_UNPROVEN_SCHEDULE)
    if objective == "max_ready":
        notes.append(_OF_UNITS_READY)
    priorities = changes.priorities()
    if any(entry.mpoc is None for entry in priorities):
        cause = "no unit can work" if objective == "max_ready" else "the system's reliability is 0"
        notes.append(f"MPOC is undefined: with no action {cause}.")
    elif any(entry.per_time is None or entry.per_cost is None for entry in priorities):
        notes.append(
            "MPOC per time or per cost is undefined for an action that takes no time or costs nothing."
        )
    derived = plan_derivatives(free, work.plan)
    return Explanation(
        evaluation,
        actions,
        left_out,
        derived.importance,
        priorities,
        derived.sensitivities,
        notes + derived.notes,
        objective,
    )


def _evaluated(
    problem: Problem, plan: Mapping[str, str] | None, time_limit: float | None
) -> tuple[Evaluation, list[str]]:
    """The plan to explain, and a note if it is not a proven optimum."""
    if plan is not None:
        if not isinstance(plan, Mapping):
            raise ProblemError("a plan is a mapping from component to action, such as `result.plan`")
        return evaluate(problem, plan), []
    result = solve(problem, time_limit=time_limit)
    if result.evaluation is None:
        found = "exists" if result.status == "infeasible" else "was found"
        return evaluate(problem), [f"No feasible plan {found}, so this explains doing nothing."]
    unproven = ["The plan is the best that was found; it is not proven optimal."]
    return result.evaluation, [] if result.status == "optimal" else unproven
