"""A problem under other rules: with another objective, or without its floors, pins or required work."""

from dataclasses import replace

from selmaint_jax.evaluator.evaluation import resolve_plan
from selmaint_jax.evaluator.prepared import Prepared, prepare
from selmaint_jax.model import Problem
from selmaint_jax.model.problem import without_pins


def _most_reliable(prepared: Prepared, floors: tuple[float, ...] = ()) -> Prepared:
    """Under max_reliability, with these floors on the lowest levels and none above them."""
    padded = floors + (0.0,) * (len(prepared.tables.floors.least_reliability) - len(floors))
    return replace(prepared.with_floors(padded), objective="max_reliability")


def without_floors(problem: Problem) -> Prepared:
    """With no floor, under max_reliability; a problem under max_ready keeps that objective."""
    prepared = _most_reliable(prepare(problem)).with_unit_floor(0.0)
    return replace(prepared, objective="max_ready") if problem.objective == "max_ready" else prepared


def curve_objective(problem: Problem, target: float | None) -> str:
    """What a curve's plans are the best for. The least cost or time says little as a limit varies."""
    keeps_own = target is None and problem.objective in ("min_total_cost", "max_ready")
    return problem.objective if keeps_own else "max_reliability"


def floor_set_aside(objective: str, problem: Problem) -> float | None:
    """The top level's floor, if the curve ignores it so as to show where it is crossed."""
    floors = problem.mission.floors
    return floors[-1] if floors and objective == "max_reliability" else None


def aimed_at(objective: str, problem: Problem) -> Problem:
    """The problem that a curve of this objective solves."""
    if objective == problem.objective and not floor_set_aside(objective, problem):
        return problem
    floors = problem.mission.floors
    return problem.with_overrides(objective=objective, min_reliability=floors and (*floors[:-1], 0.0))


def prepared_for(objective: str, problem: Problem) -> Prepared:
    """The same as `prepare(aimed_at(objective, problem))`, without lowering the problem again."""
    if objective != "max_reliability":
        return prepare(problem)
    return _most_reliable(prepare(problem), (problem.mission.floors or ())[:-1])


def has_unit_floors(problem: Problem) -> bool:
    return bool(problem.fleet and problem.fleet.each_min_reliability)


def without_unit_floors(problem: Problem) -> Problem:
    """Without a fleet's `each_min_reliability`, for a problem whose objective needs no floor."""
    if problem.fleet is None or not has_unit_floors(problem):
        return problem
    return problem.model_copy(update={"fleet": problem.fleet.given() | {"each_min_reliability": None}})


def with_free_choice(problem: Problem) -> Problem:
    """With nothing pinned or required, so that each component's option 0 is to do nothing."""
    return resolve_plan(without_pins(problem), {})[0]
