"""Why a problem is infeasible: which limit blocks it, and what is reachable."""

import time
from collections.abc import Callable

import numpy as np

from selmaint_jax.evaluator.prepared import Prepared
from selmaint_jax.model import Problem

from .goal import Goal
from .result import Blocker
from .search import Search


def find_blockers(
    problem: Problem, prepared: Prepared, method: Callable[[Search], None], seconds: float
) -> list[Blocker]:
    """Push each limit as far as the others allow. If no one limit is enough, test each alone."""
    floors, limits = (
        np.array(problem.mission.floors or [0.0] * len(problem.mission.levels)),
        prepared.tables.account.limits,
    )
    goals = [Goal.reliability(int(level)) for level in np.flatnonzero(floors)]
    goals += [Goal.resource(int(column)) for column in np.flatnonzero(np.isfinite(limits))]
    until = time.monotonic() + seconds

    def push(goal: Goal, keeps_others: bool) -> Blocker | None:
        kept_floors = floors.copy() if keeps_others else np.zeros_like(floors)
        kept_limits = limits.copy() if keeps_others else np.full_like(limits, np.inf)
        (kept_floors if goal.is_reliability else kept_limits)[goal.column] = (
            0 if goal.is_reliability else np.inf
        )
        eased = prepared.with_floors(kept_floors).with_limits(kept_limits)
        # Tests of one limit alone are quick, and together get the time of one other search.
        searches_left = len(goals) - goals.index(goal) + keeps_others
        now = time.monotonic()
        search = Search(eased, goal, deadline=now + (until - now) / searches_left)
        method(search)
        if search.best.plan is None:
            return None
        required = float((floors if goal.is_reliability else limits)[goal.column])
        reachable = float(f"{goal.value(search.best.loss):.13g}")
        if not keeps_others and search.lower <= _most_loss(prepared, goal):
            return None
        within = "within the other limits" if keeps_others else "even with every other limit lifted"
        if goal.is_reliability:
            name, demand = "min_reliability", problem.mission.levels[goal.column]
            at = f" at demand {demand:g}" if len(floors) > 1 else ""
            best = "the most reachable" if search.proven else "the most found"
            shown = _apart(reachable, required)
            message = f"reliability{at} must be {required:.12g}, but {best} {within} is {shown}"
        else:
            name, demand = prepared.resources[goal.column], None
            least = "the least needed" if search.proven else "the least found"
            message = f"{name} is limited to {required:.12g}, but {least} {within} is {reachable:.12g}"
        return Blocker(name, demand, required, reachable, search.proven, keeps_others, message)

    for keeps_others in (True, False):
        if blockers := [blocker for goal in goals if (blocker := push(goal, keeps_others))]:
            return blockers
    return []


def _most_loss(prepared: Prepared, goal: Goal) -> float:
    """What the goal's own floor or limit lets pass. Only a bound above it shows that it cannot be met."""
    tables = prepared.tables
    return float((tables.floors.most_risks if goal.is_reliability else tables.account.ceilings)[goal.column])


def _apart(reachable: float, required: float) -> str:
    """Six decimals, or as many as show that the floor is missed."""
    return next(
        (text for digits in (6, 9, 12) if float(text := f"{reachable:.{digits}f}") < required),
        repr(reachable),
    )
