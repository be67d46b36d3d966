"""The one entry to every method."""

import math
import os
import time
from collections.abc import Callable
from dataclasses import replace
from numbers import Integral, Real
from typing import Any

from selmaint_jax.backend.devices import check_device_name, on_device, watching_device_work
from selmaint_jax.errors import kept_warnings, warn
from selmaint_jax.evaluator.prepared import prepare
from selmaint_jax.lowering.deadline import LoweringTimeoutError
from selmaint_jax.model import Problem, ProblemError

from .conclusion import conclude, not_begun
from .goal import Goal
from .methods import method_named
from .result import Result
from .search import Progress, Search, Settings

STRATEGIES = ("depth-first", "best-first")
AUTO_SECONDS = 60.0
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
    if time_limit is None:
        time_limit = AUTO_SECONDS if method == "auto" else math.inf
    with kept_warnings() as raised:
        result = _searched(problem, method, settings, started, time_limit)
    known = result.evaluation.warnings if result.evaluation else problem.origin.warnings
    return replace(result, warnings=list(dict.fromkeys([*known, *raised])))


def _searched(problem: Problem, method: str, settings: Settings, started: float, time_limit: float) -> Result:
    run, device = method_named(method), settings.device
    try:
        prepared = prepare(problem, started + time_limit)
    except LoweringTimeoutError as error:
        warn(str(error))
        return not_begun(problem, method, started)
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
        # With a scheduler, the device is each worker's, and this machine need not have one.
        with on_device(device if settings.scheduler is None else None), watching_device_work() as launched:
            run(search)
        if device == "gpu" and settings.scheduler is None and not launched.is_set():
            warn(_IDLE_GPU)
    except KeyboardInterrupt:
        interrupted = True
    return conclude(problem, search, method, interrupted)


def check_time_limit(time_limit: float | None) -> None:
    if time_limit is not None and not (isinstance(time_limit, Real) and time_limit >= 0):
        raise ProblemError(f"time limit must be a number of seconds, 0 or more; got {time_limit!r}")


def _checked_method(method: str, time_limit: float | None, settings: Settings) -> str:
    method_named(method)
    check_time_limit(time_limit)
    check_device_name(settings.device)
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
