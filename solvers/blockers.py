"""Why a problem is infeasible: which limit blocks it, and what is reachable."""

import time

import numpy as np

from selmaint_jax.evaluator.prepared import Prepared, prepare
from selmaint_jax.evaluator.scheduling.obstacles import obstacles
from selmaint_jax.evaluator.scheduling.scheduler import best_schedule
from selmaint_jax.evaluator.scheduling.scores import without_resources
from selmaint_jax.lowering.deadline import LoweringTimeoutError
from selmaint_jax.lowering.resources.account import TIME
from selmaint_jax.model import Problem
from selmaint_jax.model.problem import without_pins

from .goal import Goal
from .result import Blocker
from .search import Incumbent, Method, Search

_SIDE_SHARE = 0.3  # of the time, for the pins and again for the units' floor
_NAMED_PINS = 6  # in a message
_FLOOR_PRECISION = 0.01  # of the weakest unit's chance of failure
_NAMING_SECONDS = 0.3  # to schedule one plan, even once the time is up


def find_blockers(problem: Problem, prepared: Prepared, method: Method, seconds: float) -> list[Blocker]:
    """The pins, the units' floor and the limits that stand in the way."""
    until = time.monotonic() + seconds
    blockers = _pin_blockers(problem, method, time.monotonic() + _SIDE_SHARE * seconds)
    blockers += _unit_floor_blockers(prepared, method, time.monotonic() + _SIDE_SHARE * seconds)
    return blockers + _limit_blockers(problem, prepared, method, until)


def _any_plan(prepared: Prepared, method: Method, until: float) -> Search:
    goal = Goal.reliability(len(prepared.demands) - 1)
    search = Search(prepared, goal, deadline=until, any_plan_will_do=True)
    method(search)
    return search


def _pin_blockers(problem: Problem, method: Method, until: float) -> list[Blocker]:
    """If there is a plan without the pins, put back all that can be, and name the others."""
    if not problem.pins:
        return []
    free, pins = without_pins(problem), dict(problem.pins)

    def plan_with(kept: dict[str, str]) -> dict[str, str] | None:
        try:
            prepared = prepare(free.with_overrides(pins=kept) if kept else free, until)
        except LoweringTimeoutError:
            return None
        found = _any_plan(prepared, method, until).best.plan
        return None if found is None else prepared.named(found)

    kept: dict[str, str] = {}
    if (plan := plan_with(kept)) is None:
        return []
    for name, action in pins.items():
        if plan[name] != action and time.monotonic() < until:
            plan = plan_with(kept | {name: action}) or plan
        if plan[name] == action:
            kept[name] = action
    lifted = [f"{name}={action}" for name, action in pins.items() if plan[name] != action]
    more = f" and {len(lifted) - _NAMED_PINS} more" if len(lifted) > _NAMED_PINS else ""
    message = f"the pins are in the way: a plan exists without {', '.join(lifted[:_NAMED_PINS])}{more}"
    return [Blocker("pins", None, len(pins), len(pins) - len(lifted), len(lifted) == 1, True, message)]


def _unit_floor_blockers(prepared: Prepared, method: Method, until: float) -> list[Blocker]:
    """If there is a plan without the units' floor, bisect for the highest floor that a plan can meet."""
    if prepared.fleet is None or not (required := prepared.fleet.floor):
        return []

    def least_reliability(plan: np.ndarray) -> float:
        units = without_resources(prepared).score_few(plan[None]).unit_reliability
        assert units is not None
        return float(units.min())

    plan = _any_plan(prepared.with_unit_floor(0.0), method, until).best.plan
    if plan is None:
        return []
    reached, missed = least_reliability(plan), required
    while missed - reached > _FLOOR_PRECISION * (1 - reached) and time.monotonic() < until:
        middle = (reached + missed) / 2
        plan = _any_plan(prepared.with_unit_floor(middle), method, until).best.plan
        if plan is None:
            missed = middle
        else:
            reached = max(middle, least_reliability(plan))
    message = (
        f"each unit's reliability must be {required:.12g}, but the most found for the weakest unit "
        f"within the other limits is {_shown_below(reached, required)}"
    )
    return [Blocker("each_min_reliability", None, required, reached, False, True, message)]


def _crew_in_the_way(problem: Problem, prepared: Prepared, found: Incumbent, until: float) -> str:
    """A clause that names the crew or job that keeps the quickest plan from ending in time, if any."""
    if found.plan is None or found.members is None:
        return ""
    deadline = max(until, time.monotonic() + _NAMING_SECONDS)
    schedule = best_schedule(prepared, found.plan, found.members, by_time=True, deadline=deadline)
    cause = obstacles(problem, found.plan, schedule, {}).get(TIME)
    return f"; in that plan, {cause}" if cause else ""


def _limit_blockers(problem: Problem, prepared: Prepared, method: Method, until: float) -> list[Blocker]:
    """Push each limit as far as the others allow. If no one limit is enough, test each alone."""
    floors, limits = _floors(problem), prepared.tables.account.limits
    goals = [Goal.reliability(int(level)) for level in np.flatnonzero(floors)]
    goals += [Goal.resource(int(column)) for column in np.flatnonzero(np.isfinite(limits))]
    for keeps_others in (True, False):
        blockers = []
        for done, goal in enumerate(goals):
            # Tests of one limit alone are quick, and together get the time of one other search.
            searches_left, now = len(goals) - done + keeps_others, time.monotonic()
            lifted = _lifted(prepared, floors, goal, keeps_others)
            search = Search(lifted, goal, deadline=now + (until - now) / searches_left)
            method(search)
            if search.best.plan is not None and (keeps_others or search.lower > _most_loss(prepared, goal)):
                blockers.append(_limit_blocker(problem, prepared, search, keeps_others, until))
        if blockers:
            return blockers
    return []


def _floors(problem: Problem) -> np.ndarray:
    """[levels] as stated, with 0 where there is none."""
    return np.array(problem.mission.floors or [0.0] * len(problem.mission.levels))


def _lifted(prepared: Prepared, floors: np.ndarray, goal: Goal, keeps_others: bool) -> Prepared:
    """The problem without the goal's own floor or limit, or else without any."""
    floors, limits = floors.copy(), prepared.tables.account.limits.copy()
    if not keeps_others:
        prepared, floors[:], limits[:] = prepared.with_unit_floor(0.0), 0, np.inf
    elif goal.is_reliability:
        floors[goal.column] = 0
    else:
        limits[goal.column] = np.inf
    return prepared.with_floors(floors).with_limits(limits)


def _limit_blocker(
    problem: Problem, prepared: Prepared, search: Search, keeps_others: bool, until: float
) -> Blocker:
    """The floor or limit that a search has pushed, with the nearest that its best plan came."""
    goal, floors = search.goal, _floors(problem)
    required = float((floors if goal.is_reliability else prepared.tables.account.limits)[goal.column])
    reachable = float(f"{goal.value(search.best.loss):.13g}")
    within = "within the other limits" if keeps_others else "even with every other limit lifted"
    if goal.is_reliability:
        name, demand = "min_reliability", problem.mission.levels[goal.column]
        at = f" at demand {demand:g}" if len(floors) > 1 else ""
        best = "the most reachable" if search.proven else "the most found"
        shown = _shown_below(reachable, required)
        message = f"reliability{at} must be {required:.12g}, but {best} {within} is {shown}"
    else:
        name, demand = prepared.resources[goal.column], None
        least = "the least needed" if search.proven else "the least found"
        message = f"{name} is limited to {required:.12g}, but {least} {within} is {reachable:.12g}"
        if goal.minimises(TIME):
            message += _crew_in_the_way(problem, prepared, search.best, until)
    return Blocker(name, demand, required, reachable, search.proven, keeps_others, message)


def _most_loss(prepared: Prepared, goal: Goal) -> float:
    """What the goal's own floor or limit lets pass. Only a bound above it shows that it cannot be met."""
    tables = prepared.tables
    return float((tables.floors.most_risks if goal.is_reliability else tables.account.ceilings)[goal.column])


def _shown_below(reachable: float, required: float) -> str:
    """Six decimals, or as many as show that the floor is missed."""
    return next(
        (text for digits in (6, 9, 12) if float(text := f"{reachable:.{digits}f}") < required),
        repr(reachable),
    )
