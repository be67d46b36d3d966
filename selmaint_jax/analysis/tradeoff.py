"""The best plan against one limit or one crew's size: a step curve, with the plan at each step."""

import math
import time
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np

from selmaint_jax.analysis import arguments, variants
from selmaint_jax.analysis.curves import single_pass, step_search
from selmaint_jax.analysis.curves.blockers import plan_blockers, target_blockers
from selmaint_jax.analysis.curves.crew_axis import CrewAxis, crew_named
from selmaint_jax.analysis.curves.limit_axis import CLEARANCE, LimitAxis
from selmaint_jax.analysis.curves.step_search import Axis, Step, is_lower
from selmaint_jax.analysis.outcomes import is_maximised, reaches
from selmaint_jax.backend.tolerances import LIMIT_SLACK
from selmaint_jax.display import Displayed
from selmaint_jax.evaluator.prepared import check_is_problem
from selmaint_jax.model import Problem
from selmaint_jax.model.crews import Job
from selmaint_jax.solvers.goal import Goal
from selmaint_jax.solvers.result import Blocker


@dataclass(frozen=True)
class TradeoffPoint:
    """A plan, at the least limit under which it is feasible."""

    limit: float
    reliability: float
    bound: float  # no plan within this limit has a better `objective_value`
    proven: bool  # this plan is the best within this limit
    tight: bool  # proven that no smaller limit does as well
    plan: dict[str, str]
    cost: float
    time: float
    uses: dict[str, float]
    objective_value: float | None = None  # by the curve's `objective`
    schedule: list[Job] | None = None  # with crews


@dataclass(frozen=True)
class Tradeoff(Displayed):
    """Points in ascending order. If `complete`, they are every step of the exact curve from 0 to `up_to`."""

    over: str
    up_to: float
    current: float | None  # the problem's own limit
    floor: float | None  # the problem's top-level min_reliability, if the curve ignores it
    target: float | None
    complete: bool
    points: list[TradeoffPoint]
    seconds: float
    objective: str = "max_reliability"  # what the plans are the best for
    crew: str | None = None  # if the limit is this crew's size
    interrupted: bool = False  # by Ctrl-C
    blockers: list[Blocker] = field(default_factory=list)  # why the target, or any plan, is out of reach
    notes: list[str] = field(default_factory=list)

    def at(self, limit: float) -> TradeoffPoint | None:
        """The best point that fits within a limit."""
        ceiling = limit * (1 + LIMIT_SLACK - CLEARANCE)
        fitting = [point for point in self.points if point.limit <= ceiling]
        return fitting[-1] if fitting else None

    def least_for(self, reliability: float) -> TradeoffPoint | None:
        """The first point that reaches a reliability. If the curve is not `complete`, less might do."""
        target = arguments.target_reliability(reliability)
        return next((point for point in self.points if reaches(point.reliability, target)), None)

    def to_dict(self) -> dict[str, Any]:
        answer = None if self.target is None else self.least_for(self.target)
        return asdict(self) | {"answer": answer and asdict(answer)}


def tradeoff(
    problem: Problem,
    over: str = "time",
    *,
    up_to: float | None = None,
    target: float | None = None,
    time_limit: float | None = 30.0,
) -> Tradeoff:
    """The best plan against the break's length ("time"), "cost", a named resource, or a crew's size.

    Every other limit is kept. Plans are the most reliable, but a crew's size is judged by the problem's own
    objective, and so is every limit under min_total_cost and max_ready. Ctrl-C returns the points so far.

    Args:
        over: a crew goes by its name, or by "crew:NAME" if a resource has that name too.
        up_to: the largest limit of interest; by default, as far as more of it helps.
        target: a reliability. The curve is then of reliability, and is refined first where it crosses this.

    >>> pump = {"reliability": 0.8, "actions": [{"name": "service", "reliability": 0.9, "time": 2}]}
    >>> curve = tradeoff(Problem(structure={"series": ["A", "B"]}, components={"A": pump, "B": pump}))
    >>> [(point.limit, round(point.reliability, 2)) for point in curve.points], curve.least_for(0.7).limit
    ([(0.0, 0.64), (2.0, 0.72), (4.0, 0.81)], 2.0)
    """
    started = time.monotonic()
    deadline = started + arguments.seconds(time_limit)
    target = None if target is None else arguments.target_reliability(target)
    check_is_problem(problem)
    crew, objective = crew_named(problem, over), variants.curve_objective(problem, target)
    if crew is not None and target is None:
        objective = problem.objective
    axis = LimitAxis(problem, over, objective) if crew is None else CrewAxis(problem, crew, objective)
    end = axis.end(up_to)
    steps: list[Step] = []
    blockers, interrupted = [], False
    try:
        steps.append(step_search.solve_at(axis, end, deadline))
        blockers = _blockers(axis, steps[0], target, deadline)
        _fill_in(steps, axis, target, deadline)
    except KeyboardInterrupt:
        interrupted = True
    complete = not interrupted and all(s.settled for s in steps) and not step_search.gaps_between(steps)
    points, notes = _points(axis, steps), axis.notes()
    if up_to is None:
        end = max(points[-1].limit if points else 0.0, axis.current or 0.0)
        if crew is not None and complete and points and steps[0].end == math.inf:
            notes.append(f"Nothing is gained by a size above {points[-1].limit:g}.")
    return Tradeoff(
        over,
        end,
        axis.current,
        variants.floor_set_aside(objective, problem),
        target,
        complete,
        points,
        time.monotonic() - started,
        objective,
        crew,
        interrupted,
        blockers,
        notes,
    )


def _fill_in(steps: list[Step], axis: Axis, target: float | None, deadline: float) -> None:
    """Add to `steps`, which holds the last step, those before it: one at a time, so Ctrl-C loses none."""
    last = steps[0]
    try:
        if isinstance(axis, LimitAxis):
            for step in single_pass.one_pass(axis, last, target, deadline):
                steps.append(step)
            del steps[0]  # the pass has its own last step
            return
    except single_pass.NoOnePassError:
        del steps[1:]
    for step in step_search.repeated_solves(axis, last, target, deadline):
        steps.append(step)


def _blockers(axis: Axis, last: Step, target: float | None, deadline: float) -> list[Blocker]:
    """Why the target, or any plan, is out of reach at the curve's end. Empty unless that is proven."""
    missed = target is not None and not reaches(math.exp(-last.lower), target)
    if not (missed or last.lower == math.inf) or (problem := axis.problem_at(last.end)) is None:
        return []
    if target is None or last.lower == math.inf:
        return plan_blockers(problem, deadline)
    return target_blockers(problem, target, deadline)


def _points(axis: Axis, steps: list[Step]) -> list[TradeoffPoint]:
    """The steps at which the curve improves. A search's bound holds at its own limit and at every smaller."""
    goal = Goal.of(axis.prepared)
    improving: list[Step] = []
    for step in step_search.in_order(steps):
        if is_lower(axis, step.loss, improving[-1].loss if improving else math.inf):
            improving.append(step)
    ends, lowers = np.array([step.end for step in steps]), np.array([step.lower for step in steps])
    better = max if is_maximised(axis.prepared.objective) else min
    points = []
    for step in improving:
        assert step.outcome is not None
        lower = min(step.loss, float(lowers[ends >= step.start].max()))
        lower_before = lowers[ends >= step.below].max()
        value = step.outcome.objective_value
        points.append(
            TradeoffPoint(
                limit=step.start,
                bound=value if lower == step.loss else better(value, goal.value(lower)),
                proven=bool(step.loss - lower <= goal.tolerance(step.loss)),
                tight=bool(step.start == 0 or is_lower(axis, step.loss, lower_before)),
                **step.outcome.point_fields(),
            )
        )
    return points
