"""The search for the best plan of a lowered problem, for analyses that solve many."""

import math
import time

from selmaint_jax.evaluator.prepared import Prepared
from selmaint_jax.evaluator.scheduling.scheduler import best_schedule
from selmaint_jax.evaluator.scheduling.scores import with_totals
from selmaint_jax.solvers.goal import Goal
from selmaint_jax.solvers.methods import method_named
from selmaint_jax.solvers.search import Incumbent, Search, Settings
from selmaint_jax.solvers.tidy import tidy

_LEAST_SOLVE_SECONDS = 0.1  # enough for a first plan, even after the deadline


def solve_seconds(deadline: float, share: float) -> float:
    """One solve's share of the time that is left."""
    return max(_LEAST_SOLVE_SECONDS, share * (deadline - time.monotonic()))


def best_plan(
    prepared: Prepared, time_limit: float, method: str = "auto", seed: int = 0, goal: Goal | None = None
) -> Search:
    """A finished search, whose plan has no useless action. Unlike `solve`, it lets Ctrl-C through."""
    goal = goal or Goal.of(prepared)
    search = Search(prepared, goal, Settings(seed=seed), time.monotonic() + time_limit, method=method)
    method_named(method)(search)
    plan, loss, members = search.best
    if plan is not None:
        search.best = tidy(prepared, goal, plan, loss, members=members)
    if members is not None:
        _schedule_best(search)
    return search


def _schedule_best(search: Search) -> None:
    """Give the best plan the schedule that `evaluate` would. The search needed only one that fits."""
    plan, _, members = search.best
    assert plan is not None
    until = max(search.deadline, time.monotonic() + _LEAST_SOLVE_SECONDS)
    schedule = best_schedule(search.prepared, plan, members, deadline=until)
    if schedule.fits:
        scores = with_totals(search.prepared, plan[None], schedule.totals[None])
        search.best = Incumbent(plan, float(search.goal.losses(scores)[0]), schedule.members)


def is_settled(search: Search) -> bool:
    """Whether the search has proven its plan the best, or that there is no plan."""
    return search.proven or search.lower == math.inf
