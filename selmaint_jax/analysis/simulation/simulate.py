"""Repeated breaks and missions: plan, play the mission, carry the components' condition on, plan again."""

import math
import time
from collections.abc import Callable, Iterable
from dataclasses import asdict, dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from selmaint_jax.analysis import variants
from selmaint_jax.analysis.counts import whole_number
from selmaint_jax.analysis.sampling.draws import sample_duration
from selmaint_jax.analysis.simulation.one_break import decide
from selmaint_jax.analysis.simulation.policy import Policy
from selmaint_jax.analysis.simulation.runs import Decisions, RunStates, after_mission
from selmaint_jax.analysis.simulation.summary import Simulation as Simulation
from selmaint_jax.analysis.simulation.summary import Sums, figures, summary
from selmaint_jax.backend.cluster import map_tasks
from selmaint_jax.backend.tolerances import LIMIT_SLACK
from selmaint_jax.display import Displayed
from selmaint_jax.evaluator.prepared import check_is_problem
from selmaint_jax.model import Problem
from selmaint_jax.solvers.methods import method_named
from selmaint_jax.solvers.solve import AUTO_SECONDS

# Each batch has its own random numbers, so changing these changes what a seed gives.
_LEAST_BATCHES = 8  # to share among workers
_LARGEST_BATCH = 256  # runs whose tables are held at once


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

    Pins, like required work, hold for the first break only.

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
    check_is_problem(problem)
    limit = AUTO_SECONDS if time_limit is None and method == "auto" else variants.seconds(time_limit)
    policy = Policy(variants.with_free_choice(problem), method, limit, seed)
    first = decide(problem, method, limit, seed)
    size = min(_LARGEST_BATCH, -(-runs // _LEAST_BATCHES))
    batches = [_Batch(number, min(size, runs - start)) for number, start in enumerate(range(0, runs, size))]
    play = partial(_play, policy, first, missions, size)
    sums: dict[_Batch, Sums] = {}

    def report(share_of_batch: float = 0.0) -> None:
        if progress is not None:
            progress((len(sums) + share_of_batch) / len(batches))

    played = ((batch, play(batch, report)) for batch in batches)
    for batch, outcome in played if scheduler is None else map_tasks(scheduler, play, batches):
        sums[batch] = outcome
        report()
    total = Sums(*(np.sum(parts, axis=0) for parts in zip(*(sums[batch] for batch in batches), strict=True)))
    return summary(problem, first, total, runs, seed, method, time.monotonic() - started)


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
) -> Sums:
    problem, rule = policy.problem, policy.problem.break_.duration
    rng, break_rng = np.random.default_rng([policy.seed, batch.number]).spawn(2)
    states, decisions = RunStates.of(problem, batch.runs), first.take(np.zeros(batch.runs, int))
    rows = []
    for mission in range(missions):
        if mission:
            states = after_mission(problem, states, decisions.actions, rng)
            decisions = policy(states, size)
            report(mission / missions)
        fixed = rule is None or isinstance(rule, int | float)
        length = sample_duration(math.inf if fixed or rule is None else rule, break_rng, batch.runs)
        overruns = decisions.outcome[:, 2] > length * (1 + LIMIT_SLACK)
        drift = figures(problem, decisions) - figures(problem, first)
        counts = np.count_nonzero([decisions.infeasible, decisions.unproven, overruns], axis=1)
        rows.append((drift.sum(axis=0), np.square(drift).sum(axis=0), counts))
    return Sums(*map(np.array, zip(*rows, strict=True)))
