"""The best plan at each of several mission lengths or demands."""

import math
import time
from collections.abc import Iterable
from dataclasses import asdict, dataclass
from typing import Any

from selmaint_jax.analysis import arguments, variants
from selmaint_jax.analysis.curves.sweep_axes import DemandAxis, MissionAxis
from selmaint_jax.analysis.outcomes import best_work, is_maximised, outcome_of, reaches
from selmaint_jax.analysis.searches import best_plan, solve_seconds
from selmaint_jax.display import Displayed
from selmaint_jax.errors import shown
from selmaint_jax.evaluator.prepared import Prepared, check_is_problem
from selmaint_jax.model import Problem, ProblemError
from selmaint_jax.model.crews import Job
from selmaint_jax.solvers.goal import Goal

_SOLVES_FOR_TARGET = 14  # the halvings that four digits take


@dataclass(frozen=True)
class SweepPoint:
    """The best plan at one value; `status` is that of `solve`."""

    value: float
    status: str
    reliability: float | None = None
    bound: float | None = None
    plan: dict[str, str] | None = None
    cost: float | None = None
    time: float | None = None
    uses: dict[str, float] | None = None
    objective_value: float | None = None  # by the sweep's `objective`; `bound` is on this
    schedule: list[Job] | None = None  # with crews

    def reaches(self, target: float) -> bool:
        return self.reliability is not None and reaches(self.reliability, target)


@dataclass(frozen=True)
class Sweep(Displayed):
    """Points in ascending order of `value`."""

    over: str
    current: float  # the problem's own mission length (its mean, if random) or top demand
    floor: float | None  # the problem's top-level min_reliability, if the sweep ignores it
    target: float | None
    points: list[SweepPoint]
    seconds: float
    objective: str = "max_reliability"  # what the plans are the best for

    def most_for(self, reliability: float) -> SweepPoint | None:
        """The last point that reaches a reliability. Sweep with it as `target` to place that point well."""
        target = arguments.target_reliability(reliability)
        return next((point for point in reversed(self.points) if point.reaches(target)), None)

    def to_dict(self) -> dict[str, Any]:
        answer = None if self.target is None else self.most_for(self.target)
        return asdict(self) | {"answer": answer and asdict(answer)}


def sweep(
    problem: Problem,
    over: str = "mission",
    values: Iterable[float] | None = None,
    *,
    target: float | None = None,
    time_limit: float | None = 30.0,
) -> Sweep:
    """The best plan within the problem's limits, at each "mission" length or each "demand".

    Plans are the most reliable, or without a target the best for min_total_cost or max_ready.

    Args:
        values: by default, missions up to three times the problem's own, or the system's possible outputs.
        target: a reliability; points are added to find the longest mission or highest demand that has it.
        time_limit: seconds for all points together.

    >>> pump = {"life": {"exponential": {"mean": 1000}}}
    >>> problem = Problem(mission={"duration": 100}, structure="A", components={"A": pump})
    >>> sweep(problem, target=0.95).most_for(0.95).value
    51.29
    """
    started = time.monotonic()
    deadline = started + arguments.seconds(time_limit)
    check_is_problem(problem)
    if over not in ("mission", "demand"):
        raise ProblemError(f"a sweep is over mission or demand; got {shown(over)}")
    target = None if target is None else arguments.target_reliability(target)
    objective = variants.curve_objective(problem, target)
    axis = MissionAxis(problem, objective) if over == "mission" else DemandAxis(problem, objective)
    chosen = axis.defaults() if values is None else arguments.amounts("values", values)
    points: list[SweepPoint] = []

    def add(value: float, prepared: Prepared, goal: Goal, solves_left: int) -> None:
        seconds = solve_seconds(deadline, 1 / solves_left)
        points.append(_point(value, problem, prepared, goal, seconds))
        points.sort(key=lambda point: point.value)

    solves = len(chosen) + (0 if target is None else _SOLVES_FOR_TARGET)
    for done, (value, prepared, goal) in enumerate(axis.variants(chosen)):
        add(value, prepared, goal, solves - done)
    while target is not None and time.monotonic() < deadline:
        low = max((point.value for point in points if point.reaches(target)), default=0.0)
        high = min((point.value for point in points if point.value > low), default=math.inf)
        if (middle := axis.between(low, high)) is None:
            break
        add(*next(axis.variants([middle])), _SOLVES_FOR_TARGET // 2)
    floor = variants.floor_set_aside(objective if over == "mission" else "max_reliability", problem)
    return Sweep(over, axis.current, floor, target, points, time.monotonic() - started, objective)


def _point(value: float, problem: Problem, prepared: Prepared, goal: Goal, seconds: float) -> SweepPoint:
    search = best_plan(prepared, seconds, goal=goal)
    work, bound = best_work(search), search.snapshot().bound
    if work is None or bound is None:
        return SweepPoint(value, "infeasible" if search.lower == math.inf else "unknown", bound=bound)
    outcome = outcome_of(problem, prepared, work, goal)
    better = max if is_maximised(prepared.objective) else min
    status = "optimal" if search.proven else "feasible"
    return SweepPoint(value, status, bound=better(bound, outcome.objective_value), **outcome.point_fields())
