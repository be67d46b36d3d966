"""Search for the steps of a trade-off curve: in one pass where the structure allows, or one by one."""

import math
import time
from typing import NamedTuple

import numpy as np

from selmaint_jax.analysis import variants
from selmaint_jax.analysis.limit_axis import CLEARANCE, LimitAxis, Threshold, just_below
from selmaint_jax.backend.tolerances import LIMIT_SLACK, risk_margin
from selmaint_jax.evaluator.prepared import Prepared
from selmaint_jax.evaluator.scoring import Scores
from selmaint_jax.solvers.goal import Goal
from selmaint_jax.solvers.search import Search
from selmaint_jax.solvers.tidy import tidy

_MOST_PLAN_ENTRIES = 200_000  # points x components; a curve of more steps is thinned
_MOST_COMPONENTS_FOR_EVERY_STEP = 60  # by repeated solves; a larger system has too many steps to wait for
_GRID_SOLVES = 64  # for such a system: enough points to draw its curve
_SHARE_OF_ONE_SOLVE = 0.15  # of the time that is left, so that one hard limit cannot starve the rest
_SHARE_OF_ONE_PASS = 1 / 3  # if it fails, most of the time is left for repeated solves
_SHARE_OF_TIDYING = 0.75  # of the time left after the pass; each step is scored once more for the result
_LEAST_STEPS = 8  # are kept however late it is: the two ends, and three around each thing that was asked
_VALUES_PER_LOOK = 20_000_000  # at the clock while scoring: a few tenths of a second


class Step(NamedTuple):
    """What one search showed. If it is `settled`, its plan is the best at every limit from start to end."""

    start: float  # the plan is feasible from here on; 0 if there is no plan
    below: float  # a limit just under the start, which shuts the plan out
    end: float  # no plan within this limit has a risk below `lower`
    plan: np.ndarray | None
    risk: float
    lower: float
    settled: bool


class Gap(NamedTuple):
    """A range of limits that no search covers."""

    low: float  # negative if not even 0 is covered
    risk_before: float
    after: Step

    @property
    def area(self) -> float:
        """Of the rectangle in which the curve is unknown."""
        rise = math.exp(-self.after.risk) - math.exp(-self.risk_before)
        return (self.after.start - self.low) * rise


def in_order(steps: list[Step]) -> list[Step]:
    return sorted(steps, key=lambda step: (step.start, step.risk))


def gaps_between(steps: list[Step]) -> list[Gap]:
    """None is left once each step is met, at its `below`, by the steps before it."""
    gaps, covered, risk = [], -1e-300, math.inf
    for step in in_order(steps):
        if step.start > 0 and covered < step.below:
            gaps.append(Gap(covered, risk, step))
        covered, risk = max(covered, step.end), min(risk, step.risk)
    return gaps


def is_lower(axis: LimitAxis, risk: float, other: float) -> bool:
    """By more than two ways of multiplying could differ."""
    return risk < other * (1 - risk_margin(len(axis.prepared.counts)))


def solve_at(axis: LimitAxis, limit: float, deadline: float) -> Step:
    prepared = axis.at(limit, pays_overtime=axis.moves_cost)
    search = variants.best_plan(prepared, variants.solve_seconds(deadline, _SHARE_OF_ONE_SOLVE))
    plan, risk = search.best
    start, below = Threshold(0.0, -1.0) if plan is None else axis.threshold(plan, limit)
    return Step(start, below, limit, plan, risk, search.lower, variants.is_settled(search))


def one_pass(axis: LimitAxis, last: Step, target: float | None, deadline: float) -> list[Step] | None:
    """The steps up to `last`, from the frontier of reliability and the resource; None if that fails.

    A plan that beats one step uses at least as much as the next, up to rounding. So each step is the best
    up to `just_below` the next, which shuts out every such plan however its total is added up.
    """
    from selmaint_jax.solvers.frontier.curve import reliability_curve

    if axis.moves_cost or last.plan is None or not last.settled:
        return None
    prepared = axis.at(last.start, pays_overtime=False)
    goal, now = Goal.of(prepared), time.monotonic()
    search = Search(prepared, goal, deadline=now + _SHARE_OF_ONE_PASS * (deadline - now))
    if not (found := reliability_curve(search, axis.column)):
        return None
    if (scores := _scored(prepared, found, deadline)) is None:
        return None
    needs = scores.totals[:, axis.column] / axis.stretch
    # Of plans whose totals all but agree, the last is the step, and the first says where it begins.
    apart = needs[1:] > needs[:-1] * (1 + 2 * CLEARANCE)
    firsts, tops = np.flatnonzero(np.r_[True, apart]), np.flatnonzero(np.r_[apart, True])
    if (needs[tops] > needs[firsts] * (1 + LIMIT_SLACK)).any():
        return None
    risks, belows = goal.losses(scores)[tops].tolist(), just_below(needs[firsts]).tolist()
    ends = [*belows[1:], last.end]
    steps = [Step(0.0, -1.0, belows[0], None, math.inf, math.inf, True)] if needs[0] > 0 else []
    most = max(2, _MOST_PLAN_ENTRIES // len(last.plan))
    wanted = _thinned(needs[tops], scores.reliability[tops, -1], most, axis.current, target)
    now = time.monotonic()
    until = now + _SHARE_OF_TIDYING * (deadline - now)
    for done, i in enumerate(wanted):
        if done >= _LEAST_STEPS and time.monotonic() > until:
            break
        start = min(variants.rounded(needs[tops[i]]), ends[i])
        there = axis.at(start, pays_overtime=False)
        plan = tidy(there, goal, found[tops[i]], risks[i], until).plan
        if plan is None or not there.score_few(plan[None]).feasible[0]:
            return None
        steps.append(Step(start, belows[i], ends[i], plan, risks[i], risks[i], True))
    return steps


def _scored(prepared: Prepared, plans: list[np.ndarray], deadline: float) -> Scores | None:
    """None if the time runs out first."""
    size, parts = max(1, _VALUES_PER_LOOK // prepared.values_per_plan), []
    for start in range(0, len(plans), size):
        if start and time.monotonic() > deadline:
            return None
        parts.append(prepared.score_few(np.array(plans[start : start + size])))
    return Scores(*map(np.concatenate, zip(*parts, strict=True)))


def _thinned(
    needs: np.ndarray, reliabilities: np.ndarray, most: int, current: float | None, target: float | None
) -> list[int]:
    """About `most` steps, evenly along both axes, in an order that may be cut short.

    First come the ends and the steps around what the user asked about, then the rest from coarse to fine.
    """
    last = len(needs) - 1
    first, even = [0, last], []
    for values, asked in ((needs, current), (reliabilities, target)):
        first += (np.searchsorted(values, asked or 0) + np.array([-1, 0, 1])).tolist()
        even += np.searchsorted(values, np.linspace(values[0], values[-1], most // 2)).tolist()
    rest = range(len(needs)) if len(needs) <= most else sorted(set(even))
    # By the largest power of two that divides a place: every 8th step, then every 4th, and so on.
    places = sorted(range(len(rest)), key=lambda place: place & -place, reverse=True)
    return list(dict.fromkeys(min(max(i, 0), last) for i in [*first, *(rest[place] for place in places)]))


def repeated_solves(axis: LimitAxis, last: Step, target: float | None, deadline: float) -> list[Step]:
    """Each solve settles the curve from what its plan needs up to its limit. Close the largest gaps first."""
    steps = [last]
    for limit in (axis.current, 0.0):
        if limit is not None and any(gap.low < limit < gap.after.start for gap in gaps_between(steps)):
            steps.append(solve_at(axis, limit, deadline))
    every_step = len(axis.prepared.counts) <= _MOST_COMPONENTS_FOR_EVERY_STEP
    target_risk = -math.log(target) if target else -1.0
    gained_nothing: set[float] = set()
    grid_solves = 0
    while time.monotonic() < deadline and (gaps := gaps_between(steps)):
        crossing = [gap for gap in gaps if gap.risk_before > target_risk >= gap.after.risk]
        grid_solves += not crossing
        if grid_solves > _GRID_SOLVES and not every_step:
            break
        low, risk_before, after = max(crossing or gaps, key=lambda gap: gap.area)
        # Halving alone would never close a gap, so after it has found no new step, look just below the next.
        middle = math.inf if after.start in gained_nothing else (max(low, 0) + after.start) / 2
        steps.append(solve_at(axis, min(after.below, middle), deadline))
        if not is_lower(axis, steps[-1].risk, risk_before):
            gained_nothing.add(after.start)
    return steps
