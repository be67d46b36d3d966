"""What a problem's pins cost: its best plan against the best plan without them."""

import math
import time
from dataclasses import asdict, dataclass, replace
from typing import Any

from selmaint_jax.analysis import arguments
from selmaint_jax.analysis.outcomes import difference, is_maximised
from selmaint_jax.display import Displayed
from selmaint_jax.evaluator.prepared import check_is_problem
from selmaint_jax.model import Problem, ProblemError
from selmaint_jax.model.problem import without_pins
from selmaint_jax.solvers.result import Result
from selmaint_jax.solvers.solve import AUTO_SECONDS, solve

_SHARE_OF_PINNED = 2 / 3  # of the time limit, at most: the pinned plan is the one that will be carried out


@dataclass(frozen=True)
class PlanChange:
    """A component that the best plans with and without the pins treat differently."""

    component: str
    pinned: str
    free: str


@dataclass(frozen=True)
class PinCost(Displayed):
    """Losses are in the objective's own terms, such as reliability or total cost, and never negative."""

    pins: dict[str, str]
    objective: str
    pinned: Result
    free: Result | None  # None if Ctrl-C came first
    loss: float | None  # between the best plans found; None unless there is one on each side
    at_least: float | None  # the loss between the two true optima lies in this range
    at_most: float | None
    proven: bool  # both sides are settled: `loss` is exact, or the pinned problem is infeasible
    changes: list[PlanChange]  # empty unless the free plan is better

    def to_dict(self) -> dict[str, Any]:
        return asdict(self) | {"pinned": self.pinned.to_dict(), "free": self.free and self.free.to_dict()}


def pin_cost(
    problem: Problem, method: str = "auto", *, time_limit: float | None = None, **settings: Any
) -> PinCost:
    """Solve a problem with its pins, and then without them by "auto", within one `time_limit`.

    `method` and the other arguments are those of `solve`, whose answer is the result's `pinned`.

    >>> pump = {"reliability": 0.8, "actions": [{"name": "service", "reliability": 0.9}]}
    >>> problem = Problem(structure="A", components={"A": pump}).with_overrides(pins={"A": "none"})
    >>> price = pin_cost(problem)
    >>> round(price.loss, 6), price.proven, price.changes
    (0.1, True, [PlanChange(component='A', pinned='none', free='service')])
    """
    started = time.monotonic()
    check_is_problem(problem)
    if not problem.pins:
        raise ProblemError("the problem has no pins; give some with with_overrides(pins={...})")
    limit = AUTO_SECONDS if time_limit is None and method == "auto" else arguments.seconds(time_limit)
    pinned = solve(problem, method, time_limit=_SHARE_OF_PINNED * limit, **settings)
    free = None
    if pinned.stopped_by != "interrupt":
        unlimited = time_limit is None and limit == math.inf
        left = AUTO_SECONDS if unlimited else max(0.0, started + limit - time.monotonic())
        shared = {key: settings[key] for key in ("gap", "seed", "progress") if key in settings}
        try:
            free = solve(without_pins(problem), time_limit=left, **shared)
        except KeyboardInterrupt:  # before the search had begun; the pinned answer must not be lost
            free = None
    return _compared(problem, pinned, free)


def _compared(problem: Problem, pinned: Result, free: Result | None) -> PinCost:
    proven = free is not None and {pinned.status, free.status} <= {"optimal", "infeasible"}
    unpriced = PinCost(
        dict(problem.pins),
        problem.objective,
        pinned,
        free,
        loss=None,
        at_least=None,
        at_most=None,
        proven=proven,
        changes=[],
    )
    if free is None or pinned.value is None or pinned.bound is None or free.bound is None:
        return unpriced
    sign = -1 if is_maximised(problem.objective) else 1

    def excess(worse: float, better: float) -> float:
        return max(0.0, difference(sign * worse, sign * better))

    at_most = excess(pinned.value, free.bound)
    if free.value is None:
        return replace(unpriced, at_least=0.0, at_most=at_most, proven=False)
    loss, at_least = excess(pinned.value, free.value), excess(pinned.bound, free.value)
    assert pinned.plan is not None and free.plan is not None
    changes = [
        PlanChange(name, action, free.plan[name])
        for name, action in pinned.plan.items()
        if loss and action != free.plan[name]
    ]
    return replace(unpriced, loss=loss, at_least=at_least, at_most=at_most, changes=changes)
