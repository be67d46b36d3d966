"""Why a curve never reaches its target, or has no plan at all."""

import time
from decimal import ROUND_CEILING, Context

from selmaint_jax.analysis import variants
from selmaint_jax.analysis.outcomes import reaches
from selmaint_jax.model import Problem
from selmaint_jax.model.problem import without_pins
from selmaint_jax.solvers.result import Blocker, Result
from selmaint_jax.solvers.solve import solve

_SHARE_OF_ONE_SOLVE = 0.1  # of the time that is left; the curve itself is still to be found
_LEAST_SECONDS = 1.0  # the cause is worth a moment even past the time limit


def target_blockers(problem: Problem, target: float, deadline: float) -> list[Blocker]:
    """What keeps a problem from a target reliability, which it is proven not to reach."""
    unlimited = _without_limits(problem)
    most = _solved(unlimited, deadline)
    if most.value is None or not reaches(most.value, target):
        return _beyond_limits(unlimited, most, target, deadline)
    floors = (*(problem.mission.floors or (0.0,) * len(problem.mission.levels))[:-1], target)
    blockers = _solved(problem.with_overrides(min_reliability=floors), deadline).blockers
    top = problem.mission.levels[-1]
    if others := [b for b in blockers if (b.limit, b.demand) != ("min_reliability", top)]:
        return others
    message = (
        f"with every limit lifted the reliability could be {most.value:.9g}, "
        f"but no one limit was found whose lifting alone reaches {target:.12g}"
    )
    return [Blocker("several", None, target, most.value, False, False, message)]


def plan_blockers(problem: Problem, deadline: float) -> list[Blocker]:
    """What leaves a problem with no plan, as it is proven to have."""
    return _solved(problem, deadline).blockers


def _beyond_limits(unlimited: Problem, most: Result, target: float, deadline: float) -> list[Blocker]:
    """The pins or the system itself, if its best result with no limits, `most`, misses the target."""
    if most.value is None or most.bound is None or reaches(most.bound, target):
        return []  # not settled
    free = _solved(without_pins(unlimited), deadline) if unlimited.pins else most
    reached = f"even with every limit lifted, the reliability is at most {_shown_below(most.bound, target)}"
    if free.value is not None and reaches(free.value, target):
        cause, message = "pins", f"the pins are in the way: {reached}; without them, it is {free.value:.9g}"
    elif free.bound is not None and not reaches(free.bound, target):
        cause, message = "structure", reached
    else:
        cause, message = "structure", f"{reached}; the pins may be the cause"
    return [Blocker(cause, None, target, most.value, most.status == "optimal", False, message)]


def _shown_below(bound: float, target: float) -> str:
    """The bound to six digits, rounded up; or to all, if six would not show it to be below the target."""
    above = float(Context(prec=6, rounding=ROUND_CEILING).create_decimal(f"{bound:.15g}"))
    return repr(above if above < target else bound)


def _without_limits(problem: Problem) -> Problem:
    """With no floor, budget or end to the break. Crews only limit the time, so they go too."""
    data = variants.without_unit_floors(problem).given()
    mission = problem.mission.given() | {"min_reliability": None}
    pause = problem.break_.given() | dict.fromkeys(("duration", "confidence", "overtime", "crews"))
    return Problem.from_dict(data | {"mission": mission, "break": pause, "budget": None})


def _solved(problem: Problem, deadline: float) -> Result:
    seconds = max(_LEAST_SECONDS, _SHARE_OF_ONE_SOLVE * (deadline - time.monotonic()))
    result = solve(problem, time_limit=seconds)
    if result.stopped_by == "interrupt":
        raise KeyboardInterrupt
    return result
