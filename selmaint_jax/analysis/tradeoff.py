"""The best reliability against one limit: a step curve, with the plan at each step."""

import math
import time
from dataclasses import asdict, dataclass
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from selmaint_jax.analysis import variants
from selmaint_jax.analysis.limit_axis import LimitAxis
from selmaint_jax.backend.tolerances import LIMIT_SLACK
from selmaint_jax.display import Displayed
from selmaint_jax.model import Problem
from selmaint_jax.solvers.search import Goal, Search
from selmaint_jax.solvers.tidy import tidy

_MOST_PLAN_ENTRIES = 200_000  # points x components; a curve of more steps is thinned
_MOST_COMPONENTS_FOR_EVERY_STEP = 60  # by repeated solves
_GRID_SOLVES = 64
_SHARE_OF_ONE_SOLVE = 0.15  # of the time that is left
_SAME = 1e-12  # relative difference in risk that is only rounding


@dataclass(frozen=True)
class TradeoffPoint:
    """A plan, at the least limit under which it is feasible."""

    limit: float
    reliability: float
    bound: float  # no plan within this limit is more reliable
    proven: bool  # this plan is the best within this limit
    tight: bool  # proven that no smaller limit reaches this reliability
    plan: dict[str, str]
    cost: float
    time: float
    uses: dict[str, float]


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

    def at(self, limit: float) -> TradeoffPoint | None:
        """The best point that fits within a limit."""
        fitting = [point for point in self.points if point.limit <= limit * (1 + LIMIT_SLACK)]
        return fitting[-1] if fitting else None

    def least_for(self, reliability: float) -> TradeoffPoint | None:
        """The first point that reaches a reliability. If the curve is not `complete`, less might do."""
        target = variants.target_reliability(reliability)
        return next((point for point in self.points if variants.reaches(point.reliability, target)), None)

    def to_dict(self) -> dict[str, Any]:
        answer = None if self.target is None else self.least_for(self.target)
        return asdict(self) | {"answer": answer and asdict(answer)}


class _Step(NamedTuple):
    """One search: its plan is feasible from `start`, and no plan within `end` has a risk below `lower`."""

    start: float
    end: float
    plan: np.ndarray | None
    risk: float
    lower: float
    settled: bool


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
    last = _solve(axis, end, deadline)
    if up_to is None:
        end = max(last.start, axis.current or 0.0)
    steps = _one_pass(axis, last, target, deadline) or _repeated_solves(axis, last, target, deadline)
    complete = all(step.settled for step in steps) and not _gaps(axis, steps)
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


def _solve(axis: LimitAxis, limit: float, deadline: float) -> _Step:
    prepared = axis.at(limit, pays_overtime=axis.moves_cost)
    search = variants.best_plan(prepared, max(0.1, _SHARE_OF_ONE_SOLVE * (deadline - time.monotonic())))
    plan, risk = search.best
    start = 0.0 if plan is None else axis.need(plan)
    return _Step(start, max(start, limit), plan, risk, search.lower, variants.is_settled(search))


def _one_pass(axis: LimitAxis, last: _Step, target: float | None, deadline: float) -> list[_Step] | None:
    from selmaint_jax.solvers.frontier.curve import reliability_curve

    if axis.moves_cost or last.plan is None or not last.settled:
        return None
    prepared = axis.at(last.start, pays_overtime=False)
    goal, now = Goal.of(prepared), time.monotonic()
    found = reliability_curve(Search(prepared, goal, deadline=now + (deadline - now) / 3), axis.column)
    if not found:
        return None
    scores = prepared.score_few(np.array(found))
    risks, starts = goal.losses(scores), scores.totals[:, axis.column] / axis.stretch
    ends = [*map(axis.just_below, starts[1:]), last.end]
    most = max(2, _MOST_PLAN_ENTRIES // len(last.plan))
    kept = np.arange(len(found))
    if len(found) > most:
        # Evenly along both axes, and the steps on either side of what the user asked about.
        wanted = [
            np.linspace(axis_[0], axis_[-1], most // 2) for axis_ in (starts, scores.reliability[:, -1])
        ]
        marks = [np.searchsorted(starts, wanted[0]), np.searchsorted(scores.reliability[:, -1], wanted[1])]
        asked = (
            np.searchsorted(starts, axis.current or 0),
            np.searchsorted(scores.reliability[:, -1], target or 0),
        )
        kept = np.unique(np.clip(np.r_[*marks, np.add.outer(asked, [-1, 0, 1]).ravel()], 0, len(found) - 1))
    steps = [_Step(0.0, axis.just_below(starts[0]), None, math.inf, math.inf, True)] if starts[0] > 0 else []
    for i in kept:
        plan = tidy(axis.at(starts[i], pays_overtime=False), goal, found[i], risks[i]).plan
        steps.append(
            _Step(variants.rounded(starts[i]), max(starts[i], ends[i]), plan, risks[i], risks[i], True)
        )
    return steps


def _repeated_solves(axis: LimitAxis, last: _Step, target: float | None, deadline: float) -> list[_Step]:
    """Each solve settles the curve from what its plan needs up to its limit. Close the largest gaps first."""
    steps = [last]
    for limit in (axis.current, 0.0):
        if limit is not None and any(low < limit < high for low, high, *_ in _gaps(axis, steps)):
            steps.append(_solve(axis, limit, deadline))
    every_step = len(axis.prepared.counts) <= _MOST_COMPONENTS_FOR_EVERY_STEP
    target_risk = -math.log(target) if target else -1.0
    gained_nothing: set[float] = set()
    grid_solves = 0
    while time.monotonic() < deadline and (gaps := _gaps(axis, steps)):
        crossing = [gap for gap in gaps if gap[2] > target_risk >= gap[3]]
        grid_solves += not crossing
        if grid_solves > _GRID_SOLVES and not every_step:
            break
        low, high, before, _ = max(
            crossing or gaps, key=lambda gap: (gap[1] - gap[0]) * (math.exp(-gap[3]) - math.exp(-gap[2]))
        )
        # Halving alone would never close a gap, so after it has found no new step, look just below the next.
        below = axis.just_below(high)
        step = _solve(
            axis, below if high in gained_nothing else min(below, (max(low, 0) + high) / 2), deadline
        )
        if step.risk >= before * (1 - _SAME):
            gained_nothing.add(high)
        steps.append(step._replace(start=min(step.start, below)))
    return steps


def _gaps(axis: LimitAxis, steps: list[_Step]) -> list[tuple[float, float, float, float]]:
    """Each range of limits that no search covers: its ends, and the risks reached before and after it."""
    gaps, covered, risk = [], -1e-300, math.inf
    for step in sorted(steps, key=lambda step: (step.start, step.risk)):
        if step.start > 0 and covered < axis.just_below(step.start) * (1 - 1e-13):
            gaps.append((covered, step.start, risk, step.risk))
        covered, risk = max(covered, step.end), min(risk, step.risk)
    return gaps


def _points(axis: LimitAxis, steps: list[_Step]) -> list[TradeoffPoint]:
    goal = Goal.of(axis.prepared)
    rising = [_Step(-1.0, -1.0, None, math.inf, math.inf, True)]
    for step in sorted(steps, key=lambda step: (step.start, step.risk)):
        if step.risk < rising[-1].risk * (1 - _SAME):
            rising.append(step)
    ends, lowers = np.array([(step.end, step.lower) for step in steps]).T
    points = []
    for _, step in pairwise(rising):
        assert step.plan is not None
        scores = axis.at(step.start).score_few(step.plan[None])
        reliability = float(scores.reliability[0, -1])
        lower = min(step.risk, lowers[ends >= step.start].max())
        lower_before = lowers[ends >= axis.just_below(step.start) * (1 - 1e-13)].max()
        points.append(
            TradeoffPoint(
                step.start,
                reliability,
                reliability if lower == step.risk else max(reliability, goal.value(lower)),
                bool(step.risk - lower <= goal.tolerance(step.risk)),
                bool(step.start == 0 or lower_before > step.risk * (1 + _SAME)),
                axis.prepared.named(step.plan),
                *variants.spending(axis.prepared, scores.totals[0]),
            )
        )
    return points
