"""Everything about one plan, in the planner's terms."""

from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, field, replace
from typing import Any, overload

import numpy as np
from numpy.typing import ArrayLike

from selmaint_jax.backend.devices import on_device
from selmaint_jax.display import Displayed
from selmaint_jax.evaluator.cost_breakdown import cost_breakdown
from selmaint_jax.evaluator.plan_batches import Batch, evaluate_batch
from selmaint_jax.evaluator.prepared import check_is_problem, prepare
from selmaint_jax.evaluator.scheduling.obstacles import obstacles
from selmaint_jax.evaluator.scheduling.scheduler import Schedule, best_schedule, given_schedule
from selmaint_jax.evaluator.scheduling.scores import with_totals
from selmaint_jax.evaluator.scheduling.timetable import (
    checked_entries,
    listed_jobs,
    overlaps,
    read_assignments,
)
from selmaint_jax.evaluator.scheduling.workload import FixedJob
from selmaint_jax.evaluator.violations import are_undecided, exceeded_limits, missed_floors, skipped_work
from selmaint_jax.lowering.resources.account import COST, TIME
from selmaint_jax.lowering.resources.grain import rounded_total
from selmaint_jax.model import Problem, ProblemError
from selmaint_jax.model.crews import AssignedPlan, Assignment, Job
from selmaint_jax.model.fleet import SEPARATOR


@dataclass(frozen=True)
class Evaluation(Displayed):
    """Scores of one plan. `cost_breakdown` adds up to `cost`."""

    plan: dict[str, str]
    reliability: list[float]  # one per demand level
    unreliability: list[float]
    cost: float
    time: float
    uses: dict[str, float]
    feasible: bool
    violations: list[str]
    cost_breakdown: dict[str, float]  # actions, savings (negative), labour, setup, overtime; wages, hire
    finish_probability: float | None  # that a random break lasts long enough; None if it is not random
    schedule: list[Job] | None = None  # with crews
    schedule_is_best: bool | None = None  # proven the cheapest that fits, or shortest; None if set by hand
    units: dict[str, float] | None = None  # in a fleet, each unit's reliability at the top level
    risk_cost: float | None = None  # with a failure cost: that, times the unreliability at the top level
    total_cost: float | None = None  # cost + risk_cost
    warnings: list[str] = field(default_factory=list, compare=False)  # about the problem and the plan's file

    @property
    def undecided(self) -> bool:
        """Whether `feasible` is false only because the search for a schedule gave up. One may still fit."""
        return are_undecided(self.violations)

    def to_dict(self) -> dict[str, Any]:
        return asdict(self) | {"undecided": self.undecided}


@overload
def evaluate(
    problem: Problem,
    plans: Mapping[str, str] | None = None,
    *,
    schedule: Iterable[Assignment | Job] | None = None,
    device: str | None = None,
) -> Evaluation: ...
@overload
def evaluate(
    problem: Problem, plans: ArrayLike, *, members: ArrayLike | None = None, device: str | None = None
) -> Batch: ...
def evaluate(
    problem: Problem,
    plans: Mapping[str, str] | ArrayLike | None = None,
    *,
    schedule: Iterable[Assignment | Job] | None = None,
    members: ArrayLike | None = None,
    device: str | None = None,
) -> Evaluation | Batch:
    """Score one plan given as {component: action}, or a batch of option indices [plans, components].

    A component that a mapping leaves out gets no action, so `evaluate(problem)` scores doing nothing.
    A batch is spread over every local device of one kind: "cpu", "gpu", or by default JAX's choice.

    With crews, one plan is scheduled around whatever `schedule` fixes: a job's crew, member and start.
    A batch needs `members` [plans, components], numbered from 0 through all the crews in their order.

    >>> import selmaint_jax as sm
    >>> pump = {"reliability": 0.8, "actions": [{"name": "service", "reliability": 0.9, "cost": 3}]}
    >>> problem = sm.Problem(structure={"parallel": ["A", "B"]}, components={"A": pump, "B": pump})
    >>> round(sm.evaluate(problem, {"A": "service"}).reliability[0], 6)
    0.98
    >>> sm.evaluate(problem, [[0, 0], [1, 1]]).cost.tolist()
    [0.0, 6.0]
    """
    if plans is not None and not isinstance(plans, Mapping):
        if schedule is not None:
            raise ProblemError("a schedule belongs to one plan; give a batch its members=[plans, components]")
        return evaluate_batch(problem, plans, device, members)
    if members is not None:
        raise ProblemError("members belong to a batch; give one plan a schedule=[{component, crew, member}]")
    if schedule is None:
        schedule = plans.assignments if isinstance(plans, AssignedPlan) else ()
    entries = checked_entries(schedule)
    if plans is None:
        plans = {str(entry["component"]): entry["action"] for entry in entries if "action" in entry}
    with on_device(device):  # one plan needs no device, but a wrong name is still refused
        lenient, indices, skipped = resolve_plan(problem, plans)
    violations = [skipped_work(problem, name, plans) for name in skipped]
    if entries and problem.break_.crews is None:
        raise ProblemError("a schedule says which crew does each job, and this problem has no crews")
    fixed, broken = read_assignments(lenient, indices, entries) if entries else (None, [])
    scores = describe(lenient, indices, violations=violations + broken, fixed=fixed)
    file_warnings = plans.warnings if isinstance(plans, AssignedPlan) else ()
    return replace(scores, warnings=[*problem.origin.warnings, *prepare(lenient).warnings, *file_warnings])


def resolve_plan(problem: Problem, plan: Mapping[str, str]) -> tuple[Problem, np.ndarray, list[str]]:
    """The problem, the plan's option indices [n], and the components whose pin or required work it skips.

    Those components are freed in the problem that is returned, so that the plan can be scored all the same.
    """
    check_is_problem(problem)
    indices = problem.plan_indices(plan)
    skipped = [name for name, index in zip(problem.resolved, indices, strict=True) if index < 0]
    if skipped:
        data = problem.to_dict()
        data["pins"] = {name: pin for name, pin in problem.pins.items() if name not in skipped}
        for name in skipped:
            data["components"][name.partition(SEPARATOR)[2] if problem.fleet else name]["required"] = False
        problem = Problem.from_dict(data)
        indices = problem.plan_indices(plan)
    prepare(problem)  # refuses what cannot be computed
    return problem, np.array(indices), skipped


def describe(
    problem: Problem,
    plan: np.ndarray,
    schedule: Schedule | np.ndarray | None = None,
    *,
    violations: Iterable[str] = (),
    fixed: Mapping[int, FixedJob] | None = None,
) -> Evaluation:
    """The `Evaluation` of option indices [n], with any `violations` that the caller has found already.

    With crews, a `schedule` or its members [n] are taken as given. Without one, the plan is scheduled
    around the `fixed` jobs.
    """
    prepared, violations = prepare(problem), list(violations)
    jobs, members, is_best, causes = None, None, None, {}
    if problem.break_.crews is None:
        scores = prepared.score_few(plan[None])
    else:
        if isinstance(schedule, np.ndarray):
            schedule = given_schedule(prepared, plan, schedule)
        else:
            schedule = schedule or best_schedule(prepared, plan, fixed=fixed)
            causes = obstacles(problem, plan, schedule, fixed or {})
        scores = with_totals(prepared, plan[None], schedule.totals[None])
        jobs, members = listed_jobs(problem, plan, schedule), schedule.members
        is_best = None if fixed and schedule.is_best else schedule.is_best
        violations += overlaps(jobs)
    violations += exceeded_limits(problem, scores.totals[0], causes)
    violations += missed_floors(problem, scores)
    units = None
    if problem.fleet is not None:
        units = dict(zip(problem.fleet.units, scores.unit_reliability[0].tolist(), strict=True))
    totals = [rounded_total(total) for total in scores.totals[0]]
    failure_cost = problem.mission.failure_cost
    risk_cost = None if failure_cost is None else failure_cost * float(scores.unreliability[0, -1])
    return Evaluation(
        plan=prepared.named(plan),
        reliability=scores.reliability[0].tolist(),
        unreliability=scores.unreliability[0].tolist(),
        cost=totals[COST],
        time=totals[TIME],
        uses=dict(zip(prepared.resources[2:], totals[2:], strict=True)),
        feasible=not violations,
        violations=violations,
        cost_breakdown=cost_breakdown(problem, plan, scores.totals[0], members),
        finish_probability=_finish_probability(problem, totals[TIME]),
        schedule=jobs,
        schedule_is_best=is_best,
        units=units,
        risk_cost=risk_cost,
        total_cost=None if risk_cost is None else totals[COST] + risk_cost,
        warnings=[*problem.origin.warnings, *prepared.warnings],
    )


def _finish_probability(problem: Problem, time: float) -> float | None:
    duration = problem.break_.duration
    if duration is None or isinstance(duration, int | float):
        return None
    from selmaint_jax.lowering.survival.durations import chance_at_least

    return float(chance_at_least(duration, time))
