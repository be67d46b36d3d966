"""The steps of a trade-off curve, and the search for them one by one."""

import math
import time
from collections.abc import Iterator
from typing import NamedTuple, Protocol

from selmaint_jax.analysis.outcomes import Outcome
from selmaint_jax.analysis.searches import solve_seconds
from selmaint_jax.backend.tolerances import risk_margin
from selmaint_jax.evaluator.prepared import Prepared
from selmaint_jax.model import Problem
from selmaint_jax.solvers.goal import Goal

_MOST_COMPONENTS_FOR_EVERY_STEP = 60  # by repeated solves; a larger system has too many steps to wait for
_GRID_SOLVES = 64  # for such a system, or a curve that slopes: enough points to draw it
_SHARE_OF_ONE_SOLVE = 0.15  # of the time that is left, so that one hard limit cannot starve the rest
_BELOW_ZERO = -1e-300  # where a curve begins that does not yet cover the limit 0


class Step(NamedTuple):
    """What one search showed. If it is `settled`, its plan is the best at every limit from start to end."""

    start: float  # the plan is feasible from here on; 0 if there is no plan
    below: float  # a limit just under the start, which shuts the plan out
    end: float  # no plan within this limit has a loss below `lower`
    outcome: Outcome | None  # of the plan, at the start
    loss: float  # of the plan; infinite if there is none
    lower: float  # a lower bound on the loss
    settled: bool


class Axis(Protocol):
    """A limit as a variable. Every proof here rests on no plan being worse off under a larger limit."""

    prepared: Prepared
    current: float | None  # the problem's own limit
    is_staircase: bool  # false where one plan's loss slopes with the limit

    def first_limits(self) -> list[float]:
        """The limits to solve first, since they matter most should the time run out."""

    def middle(self, low: float, high: float) -> float:
        """A limit about halfway between two others."""

    def solve_at(self, limit: float, seconds: float) -> Step:
        """The best plan within a limit, placed at the least limit that admits it."""

    def problem_at(self, limit: float) -> Problem | None:
        """The problem under this limit; None if no plan can exist there."""


class Gap(NamedTuple):
    """A range of limits that no search covers."""

    low: float  # negative if not even 0 is covered
    loss_before: float
    after: Step

    def area(self, goal: Goal) -> float:
        """The area of the rectangle in which the curve is unknown."""
        before, after = self.loss_before, self.after.loss
        if goal.is_reliability:
            rise = math.exp(-after) - math.exp(-before)
        else:
            rise = after if before == math.inf else before - after
        return (self.after.start - self.low) * rise


def in_order(steps: list[Step]) -> list[Step]:
    return sorted(steps, key=lambda step: (step.start, step.loss))


def gaps_between(steps: list[Step]) -> list[Gap]:
    """The ranges that no step covers. None is left once earlier steps reach each step's `below`."""
    gaps, covered, loss = [], _BELOW_ZERO, math.inf
    for step in in_order(steps):
        if step.start > 0 and covered < step.below:
            gaps.append(Gap(covered, loss, step))
        covered, loss = max(covered, step.end), min(loss, step.loss)
    return gaps


def is_lower(axis: Axis, loss: float, other: float) -> bool:
    """Whether `loss` is below `other` by more than rounding could explain."""
    return loss < other * (1 - risk_margin(len(axis.prepared.counts)))


def solve_at(axis: Axis, limit: float, deadline: float) -> Step:
    return axis.solve_at(limit, solve_seconds(deadline, _SHARE_OF_ONE_SOLVE))


def repeated_solves(axis: Axis, last: Step, target: float | None, deadline: float) -> Iterator[Step]:
    """The steps before `last`, by one solve at a time, in the largest gap first.

    Each solve settles the curve from the least limit that its plan needs up to the limit that was tried.
    """
    steps, goal = [last], Goal.of(axis.prepared)
    for limit in axis.first_limits():
        if any(gap.low < limit < gap.after.start for gap in gaps_between(steps)):
            steps.append(solve_at(axis, limit, deadline))
            yield steps[-1]
    every_step = axis.is_staircase and len(axis.prepared.counts) <= _MOST_COMPONENTS_FOR_EVERY_STEP
    target_risk = -math.log(target) if target else -1.0
    gained_nothing: set[float] = set()
    grid_solves = 0
    while time.monotonic() < deadline and (gaps := gaps_between(steps)):
        crossing = [gap for gap in gaps if gap.loss_before > target_risk >= gap.after.loss]
        grid_solves += not crossing
        if grid_solves > _GRID_SOLVES and not every_step:
            break
        low, loss_before, after = max(crossing or gaps, key=lambda gap: gap.area(goal))
        # Halving alone would never close a gap, so after it has found no new step, look just below the next.
        middle = math.inf if after.start in gained_nothing else axis.middle(max(low, 0), after.start)
        steps.append(solve_at(axis, min(after.below, middle), deadline))
        yield steps[-1]
        if not is_lower(axis, steps[-1].loss, loss_before):
            gained_nothing.add(after.start)
