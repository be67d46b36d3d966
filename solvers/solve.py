"""The one entry to every method."""

import math
import os
import time
import warnings
from collections.abc import Callable
from numbers import Integral, Real
from typing import Any, Literal, assert_never

import numpy as np

from selmaint_jax.backend.devices import on_device, watching_device_work
from selmaint_jax.backend.tolerances import SAME_LOSS
from selmaint_jax.evaluator.evaluation import Evaluation, describe
from selmaint_jax.evaluator.prepared import prepare
from selmaint_jax.evaluator.scheduling.scheduler import best_schedule
from selmaint_jax.evaluator.scheduling.scores import score_plans, with_totals
from selmaint_jax.lowering.deadline import LoweringTimeoutError
from selmaint_jax.lowering.resources.account import COST
from selmaint_jax.model import Problem, ProblemError, ProblemWarning

from .blockers import find_blockers
from .enumeration.leaders import led_by
from .goal import Goal
from .methods import method_named
from .result import Result, Status
from .search import Incumbent, Progress, Search, Settings, relative_gap
from .tidy import tidy

STRATEGIES = ("depth-first", "best-first")
AUTO_SECONDS = 60.0
# Why a problem is infeasible is worth a moment even past the time limit, but never a long wait.
_LEAST_BLOCKER_SECONDS, _MOST_BLOCKER_SECONDS = 1.0, 5.0
_SCHEDULING_GRACE_SECONDS = 1.0  # a plan found at the deadline deserves a good schedule too
_IDLE_GPU = (
    "the GPU was asked for, but no work went to it: this search ran on the CPU under NumPy, "
    "as small and staged problems and the heuristics do"
)


def solve(
    problem: Problem,
    method: str = "auto",
    *,
    time_limit: float | None = None,
    gap: float = 0.0,
    seed: int = 0,
    width: int | None = None,
    strategy: str = "depth-first",
    top: int = 1,
    checkpoint: str | os.PathLike[str] | None = None,
    device: str | None = None,
    float32_screening: bool = False,
    scheduler: Any = None,
    progress: Callable[[Progress], None] | None = None,
) -> Result:
    """Find the best plan. A time limit or Ctrl-C returns the best so far, with an honest gap.

    Args:
        time_limit: seconds; by default 60 for "auto" and none for the other methods.
        gap: stop once the plan is proven within this relative gap of the best.
        seed: for the methods that draw random numbers.
        width: the partial plans that "beam" keeps.
        strategy: the order of search in "branch-and-bound": "depth-first" or "best-first".
        top, checkpoint, float32_screening, scheduler: for "exhaustive", which "auto" then chooses. They
            keep the K best plans, save progress to a file, screen in float32 without changing the answer,
            and spread the work over a Dask scheduler (an address or a client).
        device: "cpu" or "gpu"; by default JAX's own choice.
        progress: called with a `Progress` up to ten times a second.

    >>> import selmaint_jax as sm
    >>> pump = {"reliability": 0.8, "actions": [{"name": "service", "reliability": 0.9, "cost": 3}]}
    >>> components = {"A": pump, "B": {**pump, "reliability": 0.7}}
    >>> problem = sm.Problem(structure={"series": ["A", "B"]}, components=components, budget={"cost": 4})
    >>> result = sm.solve(problem)
    >>> result.status, result.plan, round(result.value, 6)
    ('optimal', {'A': 'none', 'B': 'service'}, 0.72)
    """
    started = time.monotonic()
    settings = Settings(
        gap, seed, width, strategy, top, checkpoint, device, float32_screening, scheduler, progress
    )
    method = _checked_method(method, time_limit, settings)
    run = method_named(method)
    if time_limit is None:
        time_limit = AUTO_SECONDS if method == "auto" else math.inf
    try:
        prepared = prepare(problem, started + time_limit)
    except LoweringTimeoutError as error:
        warnings.warn(str(error), ProblemWarning, stacklevel=2)
        return _not_begun(problem, method, started)
    search = Search(
        prepared,
        Goal.of(prepared),
        settings,
        started + time_limit,
        problem=problem,
        method=method,
        started=started,
    )
    interrupted = False
    try:
        with on_device(device), watching_device_work() as launched:
            run(search)
        if device == "gpu" and scheduler is None and not launched.is_set():
            warnings.warn(_IDLE_GPU, ProblemWarning, stacklevel=2)
    except KeyboardInterrupt:
        interrupted = True
    return _conclude(problem, search, method, interrupted)


def check_time_limit(time_limit: float | None) -> None:
    if time_limit is not None and not (isinstance(time_limit, Real) and time_limit >= 0):
        raise ProblemError(f"time limit must be a number of seconds, 0 or more; got {time_limit!r}")


def _checked_method(method: str, time_limit: float | None, settings: Settings) -> str:
    method_named(method)
    check_time_limit(time_limit)
    if not (isinstance(settings.gap, Real) and 0 <= settings.gap < 1):
        raise ProblemError(f"gap must be at least 0 and below 1, such as 0.001; got {settings.gap!r}")
    width = 1 if settings.width is None else settings.width
    for name, number, least in (("seed", settings.seed, 0), ("width", width, 1), ("top", settings.top, 1)):
        if not (isinstance(number, Integral) and number >= least):
            raise ProblemError(f"{name} must be a whole number, {least} or more; got {number!r}")
    if settings.strategy not in STRATEGIES:
        raise ProblemError(f"strategy must be {' or '.join(STRATEGIES)}; got {settings.strategy!r}")
    enumerating = {
        "top": settings.top > 1,
        "checkpoint": settings.checkpoint is not None,
        "float32 screening": settings.float32_screening,
        "scheduler": settings.scheduler is not None,
    }
    asked = [name for name, given in enumerating.items() if given]
    if asked and method not in ("auto", "exhaustive"):
        raise ProblemError(
            f"{' and '.join(asked)} can be used only with the exhaustive method, not with {method}"
        )
    return "exhaustive" if asked else method


def trivial_bound(problem: Problem) -> float:
    if problem.objective == "max_ready" and problem.fleet is not None:
        return float(len(problem.fleet.units))
    return 1.0 if problem.objective == "max_reliability" else 0.0


def _not_begun(problem: Problem, method: str, started: float) -> Result:
    """The time ran out in lowering, so no plan could be scored, and only the trivial bound holds."""
    return Result(
        status="unknown",
        objective=problem.objective,
        value=None,
        bound=trivial_bound(problem),
        gap=None,
        method=method,
        seconds=time.monotonic() - started,
        plans_evaluated=0,
        devices=1,
        stopped_by="time_limit",
        evaluation=None,
    )


def _conclude(problem: Problem, search: Search, method: str, interrupted: bool) -> Result:
    out_of_time, close_enough = search.out_of_time, search.finished
    if search.best.plan is None and search.lower < math.inf:  # stopped before any plan was tried
        _offer_first_options(search)
    evaluation, blockers = None, []
    status: Status = "unknown"
    plan, loss, members = search.best
    if plan is not None:
        search.best = tidy(search.prepared, search.goal, plan, loss, search.deadline, members)
        evaluation = _described(problem, search)
        status = "optimal" if search.proven else "feasible"
    elif search.lower == math.inf:
        status = "infeasible"
        seconds = min(_MOST_BLOCKER_SECONDS, max(_LEAST_BLOCKER_SECONDS, search.remaining))
        blockers = find_blockers(problem, search.prepared, method_named("auto"), seconds)
    value, bound = None, search.snapshot().bound
    if evaluation is not None and bound is not None:
        value = _value(search.goal, evaluation)
        bound = max(bound, value) if search.goal.is_maximised else min(bound, value)
        if search.lower >= search.best.loss * (1 - SAME_LOSS):
            bound = value
    stopped_by: Literal["time_limit", "interrupt", "gap"] | None = None
    if status in ("feasible", "unknown"):
        stopped_by = (
            "interrupt" if interrupted else "gap" if close_enough else "time_limit" if out_of_time else None
        )
    return Result(
        status=status,
        objective=problem.objective,
        value=value,
        bound=bound,
        gap=relative_gap(value, bound),
        method=method,
        seconds=time.monotonic() - search.started,
        plans_evaluated=search.plans_evaluated,
        devices=search.devices,
        stopped_by=stopped_by,
        evaluation=evaluation,
        blockers=blockers,
        top=[
            describe(problem, plan) if rank or evaluation is None else evaluation
            for rank, plan in enumerate(led_by(search.best.plan, search.runners_up))
        ],
    )


def _offer_first_options(search: Search) -> None:
    plans = np.zeros((1, len(search.prepared.counts)), int)
    found = score_plans(search.prepared, plans, any_will_do=True, deadline=_with_grace(search))
    if search.offer(plans, found.scores) and found.members is not None:
        search.best = search.best._replace(members=found.members[0])


def _with_grace(search: Search) -> float:
    return max(search.deadline, time.monotonic() + _SCHEDULING_GRACE_SECONDS)


def _described(problem: Problem, search: Search) -> Evaluation:
    """A search needs only some schedule that fits. The one that is reported is the best that can be found."""
    plan, _, members = search.best
    assert plan is not None
    if members is None:
        return describe(problem, plan)
    schedule = best_schedule(search.prepared, plan, members, deadline=_with_grace(search))
    if not schedule.fits:  # it sought a schedule that differs from a limit by rounding alone
        return describe(problem, plan, members)
    scores = with_totals(search.prepared, plan[None], schedule.totals[None])
    search.best = Incumbent(plan, float(search.goal.losses(scores)[0]), schedule.members)
    return describe(problem, plan, schedule)


def _value(goal: Goal, evaluation: Evaluation) -> float:
    match goal.kind:
        case "reliability":
            return evaluation.reliability[-1]
        case "resource":
            return evaluation.cost if goal.column == COST else evaluation.time
        case "total_cost":
            assert evaluation.total_cost is not None
            return evaluation.total_cost
        case "ready":
            assert evaluation.units is not None
            return math.fsum(evaluation.units.values())
        case _:
            assert_never(goal.kind)
