"""What a simulation reports: means over the runs, and their errors."""

from collections.abc import Iterable
from dataclasses import asdict, dataclass, field
from typing import Any, NamedTuple

import numpy as np

from selmaint_jax.analysis.simulation.histories import Histories
from selmaint_jax.analysis.simulation.runs import Decisions
from selmaint_jax.backend.arrays import Array
from selmaint_jax.display import Displayed
from selmaint_jax.lowering.resources.grain import rounded_total
from selmaint_jax.model import Problem

_PINS_HOLD_ONCE = "The pins hold for the first break only, since later breaks find other states."


@dataclass(frozen=True)
class Simulation(Displayed):
    """Every list has one entry per mission. Means are over the runs; a single run has no errors."""

    missions: int
    runs: int
    seed: int
    method: str
    break_duration: float | None  # None if random or unlimited
    reliability: list[float]  # of the chosen plan, at the top level
    standard_error: list[float | None]
    interval: list[list[float] | None]  # 95%, for the mean reliability
    cost: list[float]
    cost_standard_error: list[float | None]
    time: list[float]
    time_standard_error: list[float | None]
    infeasible: list[int]  # runs for which the method had no feasible plan
    unproven: list[int]  # runs whose decision is not proven the best
    overruns: list[int]  # runs whose random break turned out shorter than the work
    seconds: float
    total_cost: list[float] | None = None  # with a failure cost: the cost, and that times the unreliability
    total_cost_standard_error: list[float | None] | None = None
    ready: list[float] | None = None  # in a fleet: the expected number of units that meet the top demand
    ready_standard_error: list[float | None] | None = None
    notes: list[str] = field(default_factory=list)
    policy: str = "one_break"  # or "lookahead", or "given" for a function

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)


class Sums(NamedTuple):
    """Sums over runs of each figure less its first value, so that small spreads keep their digits."""

    drift: np.ndarray  # [missions, figures] of those differences
    squares: np.ndarray  # [missions, figures] of their squares
    counts: np.ndarray  # [missions, 3] runs that were infeasible, were unproven, or overran

    @classmethod
    def of(cls, problem: Problem, runs: Histories) -> "Sums":
        figures = _figures(problem, runs.unreliability, runs.reliability, runs.cost, runs.time, runs.ready)
        drift = figures - figures[0, 0]
        counts = np.count_nonzero([runs.infeasible, runs.unproven, runs.overran], axis=2).T
        return cls(drift.sum(axis=1), np.square(drift).sum(axis=1), counts)

    @classmethod
    def added(cls, parts: Iterable["Sums"]) -> "Sums":
        return cls(*(np.sum(arrays, axis=0) for arrays in zip(*parts, strict=True)))


def _figures(
    problem: Problem, failure: Array, reliability: Array, cost: Array, time: Array, ready: Array = 0.0
) -> np.ndarray:
    """[..., 5] reliability, cost, time, units ready and total cost; 0 stands for what does not apply."""
    total = cost + (problem.mission.failure_cost or 0.0) * failure
    return np.stack(np.broadcast_arrays(reliability, cost, time, ready, total), axis=-1)


def summary(
    problem: Problem, first: Decisions, sums: Sums, runs: int, seed: int, method: str, seconds: float
) -> Simulation:
    start = _figures(problem, first.unreliability, *first.outcome.T)
    reliability, *amounts = np.maximum(start + sums.drift / runs, 0).T.tolist()
    cost, time, ready, total = ([rounded_total(mean) for mean in means] for means in amounts)
    spread = np.sqrt(np.maximum(sums.squares - sums.drift**2 / runs, 0) / (runs * max(1, runs - 1))).T
    errors = (spread if runs > 1 else np.full(spread.shape, None)).tolist()
    error, cost_error, time_error, ready_error, total_error = errors
    infeasible, unproven, overruns = sums.counts.T.tolist()
    duration, prices_failure = problem.break_.duration, problem.mission.failure_cost is not None
    return Simulation(
        missions=len(reliability),
        runs=runs,
        seed=seed,
        method=method,
        break_duration=duration if isinstance(duration, int | float) else None,
        reliability=reliability,
        standard_error=error,
        interval=[_interval(*pair, runs) for pair in zip(reliability, error, strict=True)],
        cost=cost,
        cost_standard_error=cost_error,
        time=time,
        time_standard_error=time_error,
        infeasible=infeasible,
        unproven=unproven,
        overruns=overruns,
        seconds=seconds,
        total_cost=total if prices_failure else None,
        total_cost_standard_error=total_error if prices_failure else None,
        ready=ready if problem.fleet else None,
        ready_standard_error=ready_error if problem.fleet else None,
        notes=[_PINS_HOLD_ONCE] if problem.pins else [],
    )


def _interval(mean: float, error: float | None, runs: int) -> list[float] | None:
    """Student's 95% interval for a mean reliability."""
    if error is None:
        return None
    from scipy.special import stdtrit

    half = float(stdtrit(runs - 1, 0.975)) * error
    return [max(0.0, mean - half), min(1.0, mean + half)]
