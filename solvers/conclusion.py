"""From a search that has ended to its result."""

import math
import time
from typing import Literal, assert_never

import numpy as np

from selmaint_jax.backend.tolerances import SAME_LOSS
from selmaint_jax.evaluator.evaluation import Evaluation, describe
from selmaint_jax.evaluator.scheduling.scheduler import best_schedule
from selmaint_jax.evaluator.scheduling.scores import score_plans, with_totals
from selmaint_jax.lowering.resources.account import COST
from selmaint_jax.model import Problem

from .blockers import find_blockers
from .enumeration.leaders import led_by
from .goal import Goal
from .methods import method_named
from .result import Result, Status
from .search import Incumbent, Search, relative_gap
from .tidy import tidy

# Why a problem is infeasible is worth a moment even past the time limit, but never a long wait.
_LEAST_BLOCKER_SECONDS, _MOST_BLOCKER_SECONDS = 1.0, 5.0
_SCHEDULING_GRACE_SECONDS = 1.0  # a plan found at the deadline deserves a good schedule too


def trivial_bound(problem: Problem) -> float:
    """The bound on the objective that holds without any search."""
    if problem.objective == "max_ready" and problem.fleet is not None:
        return float(len(problem.fleet.units))
    return 1.0 if problem.objective == "max_reliability" else 0.0


def not_begun(problem: Problem, method: str, started: float) -> Result:
    """The time ran out in lowering, so no plan could be scored, and only the trivial bound holds."""
    return Result(
        status="unknown",
        objective=problem.objective,
        value=None,
        bound=trivial_bound(problem),
        gap=None,
        method=method,
        seconds=time.monotonic() - started,
        plans_evaluated=0,
        devices=1,
        stopped_by="time_limit",
        evaluation=None,
    )


def conclude(problem: Problem, search: Search, method: str, interrupted: bool) -> Result:
    """Tidy and describe the best plan, or explain why there is none, and derive the status."""
    out_of_time, close_enough = search.out_of_time, search.finished
    if search.best.plan is None and search.lower < math.inf:  # stopped before any plan was tried
        _offer_first_options(search)
    evaluation, blockers = None, []
    status: Status = "unknown"
    plan, loss, members = search.best
    if plan is not None:
        search.best = tidy(search.prepared, search.goal, plan, loss, search.deadline, members)
        evaluation = _described(problem, search)
        status = "optimal" if search.proven else "feasible"
    elif search.lower == math.inf:
        status = "infeasible"
        seconds = min(_MOST_BLOCKER_SECONDS, max(_LEAST_BLOCKER_SECONDS, search.remaining))
        blockers = find_blockers(problem, search.prepared, method_named("auto"), seconds)
    value, bound = None, search.snapshot().bound
    if evaluation is not None and bound is not None:
        value = _value(search.goal, evaluation)
        bound = max(bound, value) if search.goal.is_maximised else min(bound, value)
        # Beside a value of 0, a bound's rounding margin would show as a gap of 100%.
        if search.lower >= search.best.loss * (1 - SAME_LOSS) or (search.proven and value == 0):
            bound = value
    stopped_by: Literal["time_limit", "interrupt", "gap"] | None = None
    if status in ("feasible", "unknown"):
        stopped_by = (
            "interrupt" if interrupted else "gap" if close_enough else "time_limit" if out_of_time else None
        )
    return Result(
        status=status,
        objective=problem.objective,
        value=value,
        bound=bound,
        gap=relative_gap(value, bound),
        method=method,
        seconds=time.monotonic() - search.started,
        plans_evaluated=search.plans_evaluated,
        devices=search.devices,
        stopped_by=stopped_by,
        evaluation=evaluation,
        blockers=blockers,
        top=[
            describe(problem, plan) if rank or evaluation is None else evaluation
            for rank, plan in enumerate(led_by(search.best.plan, search.runners_up))
        ],
    )


def _offer_first_options(search: Search) -> None:
    """Offer the plan that takes each component's first option, which is mostly to do nothing."""
    plans = np.zeros((1, len(search.prepared.counts)), int)
    deadline = search.deadline_with_grace(_SCHEDULING_GRACE_SECONDS)
    found = score_plans(search.prepared, plans, any_will_do=True, deadline=deadline)
    if search.offer(plans, found.scores) and found.members is not None:
        search.best = search.best._replace(members=found.members[0])


def _described(problem: Problem, search: Search) -> Evaluation:
    """The best plan's evaluation.

    With crews, a search needs only some schedule that fits. The best one is sought here, and becomes the
    incumbent's.
    """
    plan, _, members = search.best
    assert plan is not None
    if members is None:
        return describe(problem, plan)
    deadline = search.deadline_with_grace(_SCHEDULING_GRACE_SECONDS)
    schedule = best_schedule(search.prepared, plan, members, deadline=deadline)
    if not schedule.fits:  # it sought a schedule that differs from a limit by rounding alone
        return describe(problem, plan, members)
    scores = with_totals(search.prepared, plan[None], schedule.totals[None])
    search.best = Incumbent(plan, float(search.goal.losses(scores)[0]), schedule.members)
    return describe(problem, plan, schedule)


def _value(goal: Goal, evaluation: Evaluation) -> float:
    """The objective's value, from the figures that the result shows."""
    match goal.kind:
        case "reliability":
            return evaluation.reliability[-1]
        case "resource":
            return evaluation.cost if goal.column == COST else evaluation.time
        case "total_cost":
            assert evaluation.total_cost is not None
            return evaluation.total_cost
        case "ready":
            assert evaluation.units is not None
            return math.fsum(evaluation.units.values())
        case _:
            assert_never(goal.kind)
