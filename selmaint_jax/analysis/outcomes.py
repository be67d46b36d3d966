"""A plan with the members who carry it out, and its figures as the analyses report them."""

import math
from typing import Any, NamedTuple

import numpy as np

from selmaint_jax.evaluator.evaluation import Evaluation
from selmaint_jax.evaluator.prepared import Prepared, prepare
from selmaint_jax.evaluator.scheduling.scheduler import crews_of, given_schedule
from selmaint_jax.evaluator.scheduling.scores import score_assigned
from selmaint_jax.evaluator.scheduling.timetable import listed_jobs
from selmaint_jax.evaluator.scoring import Floors, Scores
from selmaint_jax.lowering.resources.account import COST, TIME
from selmaint_jax.lowering.resources.crews import NO_MEMBER
from selmaint_jax.lowering.resources.grain import rounded_total
from selmaint_jax.model import Problem
from selmaint_jax.model.crews import Job
from selmaint_jax.solvers.goal import Goal
from selmaint_jax.solvers.search import Search


class Work(NamedTuple):
    """A plan as arrays."""

    plan: np.ndarray  # [n] each component's option
    members: np.ndarray | None = None  # [n] with crews, who does each action

    @classmethod
    def idle(cls, problem: Problem) -> "Work":
        """No action on any component, for a problem with no pinned or required work."""
        size = len(problem.resolved)
        return cls(np.zeros(size, int), None if problem.break_.crews is None else np.full(size, NO_MEMBER))


class Outcome(NamedTuple):
    """A plan by its names, with its figures."""

    feasible: bool
    plan: dict[str, str]
    reliability: float
    objective_value: float
    cost: float
    time: float
    uses: dict[str, float]
    schedule: list[Job] | None

    def point_fields(self) -> dict[str, Any]:
        """The fields that `TradeoffPoint` and `SweepPoint` have in common."""
        return {name: value for name, value in self._asdict().items() if name != "feasible"}


def best_work(search: Search) -> Work | None:
    """The best plan that a search has found, if any."""
    return None if search.best.plan is None else Work(search.best.plan, search.best.members)


def work_of(problem: Problem, evaluation: Evaluation) -> Work:
    """An evaluation's plan and schedule as arrays."""
    plan = np.array(problem.plan_indices(evaluation.plan))
    if problem.break_.crews is None:
        return Work(plan)
    firsts = crews_of(prepare(problem).tables.account).first_members
    first = dict(zip(problem.break_.crews, firsts.tolist(), strict=True))
    member = {job["component"]: first[job["crew"]] + job["member"] - 1 for job in evaluation.schedule or ()}
    return Work(plan, np.array([member.get(name, NO_MEMBER) for name in problem.resolved]))


def scores_of(prepared: Prepared, work: Work) -> Scores:
    """The scores of one plan, as a batch of one."""
    if work.members is None:
        return prepared.score_few(work.plan[None])
    return score_assigned(prepared, work.plan[None], work.members[None])


def outcome_of(problem: Problem, prepared: Prepared, work: Work, goal: Goal | None = None) -> Outcome:
    """`problem` gives the names; the limits, the mission and the objective are those of `prepared`."""
    goal, scores, jobs = goal or Goal.of(prepared), scores_of(prepared, work), None
    if work.members is not None:
        jobs = listed_jobs(problem, work.plan, given_schedule(prepared, work.plan, work.members))
    reliability = float(scores.reliability[0, goal.column if goal.is_reliability else -1])
    value = reliability if goal.is_reliability else rounded_total(goal.value(goal.losses(scores)[0]))
    totals = [rounded_total(total) for total in scores.totals[0]]
    return Outcome(
        bool(scores.feasible[0]),
        prepared.named(work.plan),
        reliability,
        value,
        totals[COST],
        totals[TIME],
        dict(zip(prepared.resources[2:], totals[2:], strict=True)),
        jobs,
    )


def reaches(reliability: float, target: float) -> bool:
    """Whether a reliability meets a target, by the same rule as for a floor."""
    return bool(Floors.of((target,)).met(reliability, 1 - reliability)[0])


def difference(larger: float, smaller: float) -> float:
    """`larger - smaller` for two sums of decimals, without the binary noise of either."""
    size = max(abs(larger), abs(smaller))
    return round(float(larger - smaller), 12 - math.ceil(math.log10(size))) + 0.0 if size else 0.0


def is_maximised(objective: str) -> bool:
    return objective in ("max_reliability", "max_ready")
