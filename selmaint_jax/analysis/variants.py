"""What the analyses share: checked arguments, a problem under other rules, and its best plan."""

import math
import time
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np

from selmaint_jax.errors import shown
from selmaint_jax.evaluator.evaluation import resolve_plan
from selmaint_jax.evaluator.prepared import Prepared, prepare
from selmaint_jax.evaluator.scheduling.scheduler import best_schedule
from selmaint_jax.evaluator.scheduling.scores import with_totals
from selmaint_jax.evaluator.scoring import Floors
from selmaint_jax.model import Problem, ProblemError
from selmaint_jax.model.problem import without_pins
from selmaint_jax.solvers.goal import Goal
from selmaint_jax.solvers.methods import method_named
from selmaint_jax.solvers.search import Incumbent, Search, Settings
from selmaint_jax.solvers.tidy import tidy

_LEAST_SOLVE_SECONDS = 0.1  # enough for a first plan, even after the deadline


def amount(name: str, value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 <= float(value) < math.inf:
        raise ProblemError(f"{name} must be a finite number, 0 or more; got {shown(value)}")
    return float(value)


def amounts(name: str, values: Any) -> list[float]:
    """Ascending, with none repeated."""
    listed = [] if isinstance(values, str) or not np.iterable(values) else list(values)
    if not listed:
        raise ProblemError(f"{name} must be a list of at least one number; got {shown(values)}")
    return sorted({amount(f"each of {name}", value) for value in listed})


def seconds(time_limit: Any) -> float:
    """None, like infinity, is no limit."""
    return math.inf if time_limit is None or time_limit == math.inf else amount("time limit", time_limit)


def solve_seconds(deadline: float, share: float) -> float:
    """One solve's share of the time that is left."""
    return max(_LEAST_SOLVE_SECONDS, share * (deadline - time.monotonic()))


def target_reliability(value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 < float(value) <= 1:
        raise ProblemError(
            f"a target must be a reliability above 0 and at most 1, such as 0.95; got {shown(value)}"
        )
    return float(value)


def reaches(reliability: float, target: float) -> bool:
    """By the same rule as a floor."""
    return bool(Floors.of((target,)).met(reliability, 1 - reliability)[0])


def rounded(total: float) -> float:
    """A sum of decimals without its binary noise."""
    return float(f"{total:.14g}")


def difference(larger: float, smaller: float) -> float:
    """Of two sums of decimals, without the noise of either."""
    size = max(abs(larger), abs(smaller))
    return round(float(larger - smaller), 12 - math.ceil(math.log10(size))) + 0.0 if size else 0.0


def is_maximised(objective: str) -> bool:
    return objective in ("max_reliability", "max_ready")


def with_floors(prepared: Prepared, floors: tuple[float, ...] = ()) -> Prepared:
    """The search for the most reliable plan, with these floors on the lowest levels and none above."""
    padded = floors + (0.0,) * (len(prepared.tables.floors.least_reliability) - len(floors))
    return replace(prepared.with_floors(padded), objective="max_reliability")


def without_floors(problem: Problem) -> Prepared:
    """The search for the most reliable plan within the limits; under max_ready, for the most units ready."""
    prepared = with_floors(prepare(problem)).with_unit_floor(0.0)
    return replace(prepared, objective="max_ready") if problem.objective == "max_ready" else prepared


def without_top_floor(problem: Problem) -> Prepared:
    return with_floors(prepare(problem), (problem.mission.floors or ())[:-1])


def curve_objective(problem: Problem, target: float | None) -> str:
    """What a curve's plans are the best for. The least cost or time says little as a limit varies."""
    keeps_own = target is None and problem.objective in ("min_total_cost", "max_ready")
    return problem.objective if keeps_own else "max_reliability"


def floor_set_aside(objective: str, problem: Problem) -> float | None:
    """A curve of reliability ignores the top level's floor, so as to show where that is crossed."""
    floors = problem.mission.floors
    return floors[-1] if floors and objective == "max_reliability" else None


def aimed_at(objective: str, problem: Problem) -> Problem:
    """The problem that a curve of this objective solves."""
    if objective == problem.objective and not floor_set_aside(objective, problem):
        return problem
    floors = problem.mission.floors
    return problem.with_overrides(objective=objective, min_reliability=floors and (*floors[:-1], 0.0))


def prepared_for(objective: str, problem: Problem) -> Prepared:
    """`aimed_at`, without lowering the problem again."""
    return without_top_floor(problem) if objective == "max_reliability" else prepare(problem)


def has_unit_floors(problem: Problem) -> bool:
    return bool(problem.fleet and problem.fleet.each_min_reliability)


def without_unit_floors(problem: Problem) -> Problem:
    """For a problem whose objective needs no floor."""
    if problem.fleet is None or not has_unit_floors(problem):
        return problem
    return problem.model_copy(update={"fleet": problem.fleet.given() | {"each_min_reliability": None}})


def with_free_choice(problem: Problem) -> Problem:
    """With nothing pinned or required, so that each component's option 0 is to do nothing."""
    return resolve_plan(without_pins(problem), {})[0]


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
    """A search needs only some schedule that fits, but the one that `evaluate` would give is reported."""
    plan, _, members = search.best
    assert plan is not None
    until = max(search.deadline, time.monotonic() + _LEAST_SOLVE_SECONDS)
    schedule = best_schedule(search.prepared, plan, members, deadline=until)
    if schedule.fits:
        scores = with_totals(search.prepared, plan[None], schedule.totals[None])
        search.best = Incumbent(plan, float(search.goal.losses(scores)[0]), schedule.members)


def is_settled(search: Search) -> bool:
    """Its plan is proven the best, or it is proven that there is none."""
    return search.proven or search.lower == math.inf
