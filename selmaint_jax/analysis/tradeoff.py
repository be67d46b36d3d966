"""The best reliability against one limit: a step curve, with the plan at each step."""

import math
import time
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np

from selmaint_jax.analysis import curve_steps, variants
from selmaint_jax.analysis.curve_steps import Step, is_lower
from selmaint_jax.analysis.limit_axis import CLEARANCE, LimitAxis
from selmaint_jax.backend.tolerances import LIMIT_SLACK
from selmaint_jax.display import Displayed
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
    tight: bool  # proven that no smaller limit reaches this reliability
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
    floor: float | None  # the problem's top-level min_reliability, which the curve ignores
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
        target = variants.target_reliability(reliability)
        return next((point for point in self.points if variants.reaches(point.reliability, target)), None)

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
    """The best top-level reliability against the break's length ("time"), "cost", or a named resource.

    Every other limit is kept. Where the steps are too many for `time_limit`, some are solved one by one.

    Args:
        up_to: the largest limit of interest; by default, as far as more of it helps.
        target: a reliability; an incomplete curve is refined first where it crosses this.

    >>> pump = {"reliability": 0.8, "actions": [{"name": "service", "reliability": 0.9, "time": 2}]}
    >>> curve = tradeoff(Problem(structure={"series": ["A", "B"]}, components={"A": pump, "B": pump}))
    >>> [(point.limit, round(point.reliability, 2)) for point in curve.points], curve.least_for(0.7).limit
    ([(0.0, 0.64), (2.0, 0.72), (4.0, 0.81)], 2.0)
    """
    started = time.monotonic()
    deadline = started + variants.seconds(time_limit)
    target = None if target is None else variants.target_reliability(target)
    end = math.inf if up_to is None else variants.amount("up_to", up_to)
    axis = LimitAxis(problem, over)
    last = curve_steps.solve_at(axis, end, deadline)
    if up_to is None:
        end = max(last.start, axis.current or 0.0)
    steps = curve_steps.one_pass(axis, last, target, deadline)
    steps = steps or curve_steps.repeated_solves(axis, last, target, deadline)
    complete = all(step.settled for step in steps) and not curve_steps.gaps_between(steps)
    floors = problem.mission.floors
    points = _points(axis, steps)
    return Tradeoff(
        over,
        end,
        axis.current,
        floors[-1] if floors else None,
        target,
        complete,
        points,
        time.monotonic() - started,
    )


def _points(axis: LimitAxis, steps: list[Step]) -> list[TradeoffPoint]:
    """The steps at which the curve rises. A search's bound holds at its own limit and at every smaller."""
    goal = Goal.of(axis.prepared)
    rising: list[Step] = []
    for step in curve_steps.in_order(steps):
        if is_lower(axis, step.risk, rising[-1].risk if rising else math.inf):
            rising.append(step)
    ends, lowers = np.array([(step.end, step.lower) for step in steps]).T
    points = []
    for step in rising:
        assert step.plan is not None
        scores = axis.at(step.start).score_few(step.plan[None])
        reliability = float(scores.reliability[0, -1])
        lower = min(step.risk, lowers[ends >= step.start].max())
        lower_before = lowers[ends >= step.below].max()
        points.append(
            TradeoffPoint(
                step.start,
                reliability,
                reliability if lower == step.risk else max(reliability, goal.value(lower)),
                bool(step.risk - lower <= goal.tolerance(step.risk)),
                bool(step.start == 0 or is_lower(axis, step.risk, lower_before)),
                axis.prepared.named(step.plan),
                *variants.spending(axis.prepared, scores.totals[0]),
            )
        )
    return points
