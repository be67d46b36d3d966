"""Repeated breaks and missions: plan, play the mission, carry the components' condition on, plan again."""

import math
import time
from collections.abc import Callable, Iterable
from dataclasses import asdict, dataclass, field
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from selmaint_jax.analysis import variants
from selmaint_jax.analysis.counts import whole_number
from selmaint_jax.analysis.sampling.draws import sample_duration
from selmaint_jax.analysis.simulation.policy import Policy, decide
from selmaint_jax.analysis.simulation.runs import Decisions, RunStates, after_mission
from selmaint_jax.backend.cluster import map_tasks
from selmaint_jax.backend.tolerances import LIMIT_SLACK
from selmaint_jax.display import Displayed
from selmaint_jax.evaluator.evaluation import resolve_plan
from selmaint_jax.model import Problem
from selmaint_jax.solvers.methods import method_named
from selmaint_jax.solvers.solve import AUTO_SECONDS

# Each batch has its own random numbers, so changing these changes what a seed gives.
_LEAST_BATCHES = 8  # to share among workers
_LARGEST_BATCH = 256  # runs whose tables are held at once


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

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)


@dataclass(frozen=True)
class BreakComparison(Displayed):
    """One simulation per break length, all on the same random numbers."""

    breaks: list[float]
    simulations: list[Simulation]

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)


class _Batch(NamedTuple):
    number: int  # seeds it, so that it plays the same wherever and whenever it runs
    runs: int


def simulate(
    problem: Problem,
    missions: int,
    runs: int,
    *,
    method: str = "auto",
    seed: int = 0,
    time_limit: float | None = None,
    scheduler: Any = None,
    progress: Callable[[float], None] | None = None,
) -> Simulation:
    """Play `runs` histories of `missions` missions, with `method` planning the break before each.

    Args:
        time_limit: seconds for planning one break, as in `solve`.
        scheduler: a Dask address or client to spread the runs over; the result is the same without.
        progress: called now and then with the fraction done.

    >>> problem = Problem(structure="A", components={"A": {"reliability": 0.5}})
    >>> [round(mean, 1) for mean in simulate(problem, missions=4, runs=4000).reliability[::3]]
    [0.5, 0.1]
    """
    started = time.monotonic()
    missions, runs = whole_number("missions", missions, 1), whole_number("runs", runs, 1)
    seed = whole_number("seed", seed, 0)
    method_named(method)
    limit = AUTO_SECONDS if time_limit is None and method == "auto" else variants.seconds(time_limit)
    policy = Policy(resolve_plan(problem, {})[0], method, limit, seed)
    first = decide(problem, method, limit, seed)
    size = min(_LARGEST_BATCH, -(-runs // _LEAST_BATCHES))
    batches = [_Batch(number, min(size, runs - start)) for number, start in enumerate(range(0, runs, size))]
    play = partial(_play, policy, first, missions, size)
    sums: dict[_Batch, np.ndarray] = {}

    def report(share_of_batch: float = 0.0) -> None:
        if progress is not None:
            progress((len(sums) + share_of_batch) / len(batches))

    played = ((batch, play(batch, report)) for batch in batches)
    for batch, outcome in played if scheduler is None else map_tasks(scheduler, play, batches):
        sums[batch] = outcome
        report()
    drift, squares, counts = np.sum([sums[batch] for batch in batches], axis=0).transpose(1, 2, 0)
    reliability, cost, work = np.maximum(first.outcome.T + drift / runs, 0).tolist()
    errors = np.sqrt(np.maximum(squares - drift**2 / runs, 0) / (runs * max(1, runs - 1)))
    error, cost_error, time_error = (errors if runs > 1 else np.full(errors.shape, None)).tolist()
    infeasible, unproven, overruns = counts.astype(int).tolist()
    duration = problem.break_.duration
    return Simulation(
        missions=missions,
        runs=runs,
        seed=seed,
        method=method,
        break_duration=duration if isinstance(duration, int | float) else None,
        reliability=reliability,
        standard_error=error,
        interval=[_interval(*pair, runs) for pair in zip(reliability, error, strict=True)],
        cost=[variants.rounded(mean) for mean in cost],
        cost_standard_error=cost_error,
        time=[variants.rounded(mean) for mean in work],
        time_standard_error=time_error,
        infeasible=infeasible,
        unproven=unproven,
        overruns=overruns,
        seconds=time.monotonic() - started,
    )


def simulate_breaks(
    problem: Problem,
    breaks: Iterable[float],
    missions: int,
    runs: int,
    *,
    method: str = "auto",
    seed: int = 0,
    time_limit: float | None = None,
    scheduler: Any = None,
    progress: Callable[[float], None] | None = None,
) -> BreakComparison:
    """`simulate` with each of several fixed break lengths, in ascending order."""
    lengths = variants.amounts("breaks", breaks)
    simulations: list[Simulation] = []

    def report(fraction: float) -> None:
        if progress is not None:
            progress((len(simulations) + fraction) / len(lengths))

    for length in lengths:
        variant = problem.with_overrides(break_duration=length)
        simulations.append(
            simulate(
                variant,
                missions,
                runs,
                method=method,
                seed=seed,
                time_limit=time_limit,
                scheduler=scheduler,
                progress=report,
            )
        )
    return BreakComparison(lengths, simulations)


def _play(
    policy: Policy,
    first: Decisions,
    missions: int,
    size: int,
    batch: _Batch,
    report: Callable[[float], None] = lambda share: None,
) -> np.ndarray:
    """[missions, 3, 3] sums over the runs: outcomes less the first break's, their squares, and the counts."""
    problem, rule = policy.problem, policy.problem.break_.duration
    rng, break_rng = np.random.default_rng([policy.seed, batch.number]).spawn(2)
    states, decisions = RunStates.of(problem, batch.runs), first.take(np.zeros(batch.runs, int))
    sums = np.zeros((missions, 3, 3))
    for mission in range(missions):
        if mission:
            states = after_mission(problem, states, decisions.actions, rng)
            decisions = policy(states, size)
            report(mission / missions)
        fixed = rule is None or isinstance(rule, int | float)
        length = sample_duration(math.inf if fixed or rule is None else rule, break_rng, batch.runs)
        overruns = decisions.outcome[:, 2] > length * (1 + LIMIT_SLACK)
        drift = decisions.outcome - first.outcome
        counts = np.count_nonzero([decisions.infeasible, decisions.unproven, overruns], axis=1)
        sums[mission] = drift.sum(axis=0), np.square(drift).sum(axis=0), counts
    return sums


def _interval(mean: float, error: float | None, runs: int) -> list[float] | None:
    if error is None:
        return None
    from scipy.special import stdtrit

    half = float(stdtrit(runs - 1, 0.975)) * error
    return [max(0.0, mean - half), min(1.0, mean + half)]
