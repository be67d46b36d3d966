"""What `lookahead` returns."""

import math
from dataclasses import asdict, dataclass, field
from typing import Any, Literal, TypeAlias

import numpy as np

from selmaint_jax.analysis.lookahead.comparison import PolicyComparison, StoppedBy
from selmaint_jax.analysis.simulation.runs import NONE, Decisions
from selmaint_jax.backend.tolerances import FORMULA_MARGIN
from selmaint_jax.display import Displayed
from selmaint_jax.evaluator.evaluation import Evaluation, evaluate
from selmaint_jax.model import Problem
from selmaint_jax.model.component import NO_ACTION
from selmaint_jax.model.crews import Job

Status: TypeAlias = Literal["optimal", "feasible", "infeasible", "unknown"]
Route: TypeAlias = Literal["exact", "valued", "solve"]
_PINS_NOTE = "The pins hold for this break only, since later breaks find other states."


@dataclass(frozen=True)
class Deferred:
    """When the first work comes on a component that this break leaves alone. This break is number 1."""

    component: str
    action: str  # the likeliest, in the likeliest break
    likeliest_break: int
    chances: list[float]  # that it comes in each break; they add up to less than 1 if it may never come


@dataclass(frozen=True)
class Lookahead(Displayed):
    """This break's plan, and the loss to expect over all the missions.

    The loss counts failed missions under max_reliability, total costs under min_total_cost, and units that
    are not ready for a mission under max_ready. A standard error is 0 if exact, and None if all the
    simulated runs had the same loss.

    | status | meaning |
    |---|---|
    | optimal | no policy has a smaller expected loss |
    | feasible | a plan within every limit, with no such proof |
    | infeasible | no plan for this break meets every limit; `plan` is what `simulate` does then |
    | unknown | likewise, but without proof that there is none |
    """

    status: Status
    objective: str
    missions: int
    plan: dict[str, str]  # of the recommended policy
    value: float  # the loss of the policy that looks ahead
    standard_error: float | None
    bound: float | None  # no policy has a smaller loss; None if none is proved
    one_break_value: float  # the loss when each break is planned by itself
    one_break_standard_error: float | None
    one_break_plan: dict[str, str]
    saving: float  # one_break_value - value
    saving_standard_error: float | None
    recommended: Literal["lookahead", "one_break"]
    losses: list[float]  # by mission
    loss_errors: list[float | None]
    one_break_losses: list[float]
    one_break_loss_errors: list[float | None]
    deferred: list[Deferred]  # soonest first
    method: Route
    reason: str  # why that method
    runs: int | None  # of each policy; None if nothing was simulated
    seed: int
    seconds: float
    stopped_by: StoppedBy
    evaluation: Evaluation  # of `plan`, for the next mission alone
    notes: list[str] = field(default_factory=list)

    @property
    def schedule(self) -> list[Job] | None:
        return self.evaluation.schedule

    def to_dict(self) -> dict[str, Any]:
        data = asdict(self)
        return data | {"schedule": data["evaluation"]["schedule"]}


def summarise(
    problem: Problem, comparison: PolicyComparison, method: Route, reason: str, seed: int, seconds: float
) -> Lookahead:
    ahead, one_break = comparison.ahead, comparison.one_break
    first = ahead.first if comparison.is_recommended else one_break.first
    value, one_break_value = math.fsum(ahead.losses), math.fsum(one_break.losses)
    saving = one_break_value - value
    scores = comparison.evaluation or evaluate(problem, _plan_of(problem, first))
    status: Status = "feasible" if method == "valued" or first.unproven[0] else "optimal"
    if not scores.feasible:
        status = "unknown" if first.unproven[0] else "infeasible"
    return Lookahead(
        status=status,
        objective=problem.objective,
        missions=len(ahead.losses),
        plan=scores.plan,
        value=value,
        standard_error=_finite_or_none(ahead.total_error),
        bound=None if comparison.bound is None else float(comparison.bound),
        one_break_value=one_break_value,
        one_break_standard_error=_finite_or_none(one_break.total_error),
        one_break_plan=_plan_of(problem, one_break.first),
        saving=saving if abs(saving) > FORMULA_MARGIN * value else 0.0,
        saving_standard_error=_finite_or_none(comparison.saving_error),
        recommended="lookahead" if comparison.is_recommended else "one_break",
        losses=ahead.losses.tolist(),
        loss_errors=list(map(_finite_or_none, ahead.errors)),
        one_break_losses=one_break.losses.tolist(),
        one_break_loss_errors=list(map(_finite_or_none, one_break.errors)),
        deferred=_deferred(problem, first, comparison.first_work),
        method=method,
        reason=reason,
        runs=comparison.runs,
        seed=seed,
        seconds=seconds,
        stopped_by=comparison.stopped_by,
        evaluation=scores,
        notes=[*comparison.notes, *([_PINS_NOTE] if problem.pins and len(ahead.losses) > 1 else [])],
    )


def _finite_or_none(error: float) -> float | None:
    return float(error) if math.isfinite(error) else None


def _plan_of(problem: Problem, first: Decisions) -> dict[str, str]:
    chosen = zip(problem.resolved.items(), first.actions[0].tolist(), strict=True)
    return {name: NO_ACTION if at == NONE else component.actions[at].name for (name, component), at in chosen}


def _deferred(problem: Problem, first: Decisions, first_work: np.ndarray) -> list[Deferred]:
    jobs = []
    for i, (name, component) in enumerate(problem.resolved.items()):
        chances = first_work[:, i].sum(axis=1)
        if first.actions[0, i] == NONE and chances.any():
            when = int(chances.argmax())
            action = component.actions[first_work[when, i].argmax()].name
            jobs.append(Deferred(name, action, when + 1, np.minimum(chances, 1).tolist()))
    return sorted(jobs, key=lambda job: (job.likeliest_break, -job.chances[job.likeliest_break - 1]))
