"""Repeated breaks and missions: plan, play the mission, carry the components' condition on, plan again."""

import math
import time
from collections.abc import Callable, Iterable
from dataclasses import asdict, dataclass, replace
from functools import partial
from typing import Any, NamedTuple

from selmaint_jax.analysis import arguments, variants
from selmaint_jax.analysis.arguments import whole_number
from selmaint_jax.analysis.lookahead.lookahead import lookahead_policy
from selmaint_jax.analysis.simulation.given_plans import Planner, PlannerPolicy
from selmaint_jax.analysis.simulation.histories import play
from selmaint_jax.analysis.simulation.one_break import decide
from selmaint_jax.analysis.simulation.policy import LARGEST_BATCH, OneBreakPolicy
from selmaint_jax.analysis.simulation.runs import Decisions, Policy
from selmaint_jax.analysis.simulation.summary import Simulation as Simulation
from selmaint_jax.analysis.simulation.summary import Sums, summary
from selmaint_jax.backend.cluster import map_tasks
from selmaint_jax.display import Displayed
from selmaint_jax.errors import shown, suggestion
from selmaint_jax.evaluator.prepared import check_is_problem
from selmaint_jax.model import Problem, ProblemError
from selmaint_jax.solvers.methods import method_named
from selmaint_jax.solvers.solve import AUTO_SECONDS

_POLICIES = ("one_break", "lookahead")
# Each batch has its own random numbers, so changing this changes what a seed gives.
_LEAST_BATCHES = 8  # to share among workers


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
    policy: str | Planner = "one_break",
    seed: int = 0,
    time_limit: float | None = None,
    scheduler: Any = None,
    progress: Callable[[float], None] | None = None,
) -> Simulation:
    """Play `runs` histories of `missions` missions, with `method` planning the break before each.

    Pins, like required work, hold for the first break only.

    Args:
        policy: "one_break" plans each break by itself, and "lookahead" follows `lookahead`'s policy. Or a
            function from the problem as a break finds it, and the missions left, to a plan.
        time_limit: seconds for planning one break, as in `solve`; under "lookahead", for making the policy.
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
    size = min(LARGEST_BATCH, math.ceil(runs / _LEAST_BATCHES))
    first, later, notes = _planners(problem, policy, missions, method, time_limit, seed, size)
    batches = [_Batch(number, min(size, runs - start)) for number, start in enumerate(range(0, runs, size))]
    play_batch = partial(_play, problem, first, later, missions, seed)
    sums: dict[_Batch, Sums] = {}

    def report(share_of_batch: float = 0.0) -> None:
        if progress is not None:
            progress((len(sums) + share_of_batch) / len(batches))

    if scheduler is None:
        played: Iterable[tuple[_Batch, Sums]] = ((batch, play_batch(batch, report)) for batch in batches)
    else:
        played = map_tasks(scheduler, play_batch, batches)
    for batch, own in played:
        sums[batch] = own
        report()
    total = Sums.added(sums[batch] for batch in batches)  # in one order, wherever each was played
    outcome = summary(problem, first, total, runs, seed, method, time.monotonic() - started)
    return replace(
        outcome, policy=policy if isinstance(policy, str) else "given", notes=notes + outcome.notes
    )


def simulate_breaks(
    problem: Problem,
    breaks: Iterable[float],
    missions: int,
    runs: int,
    *,
    method: str = "auto",
    policy: str | Planner = "one_break",
    seed: int = 0,
    time_limit: float | None = None,
    scheduler: Any = None,
    progress: Callable[[float], None] | None = None,
) -> BreakComparison:
    """`simulate` with each of several fixed break lengths, in ascending order."""
    check_is_problem(problem)
    lengths = arguments.amounts("breaks", breaks)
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
                policy=policy,
                seed=seed,
                time_limit=time_limit,
                scheduler=scheduler,
                progress=report,
            )
        )
    return BreakComparison(lengths, simulations)


def _planners(
    problem: Problem,
    policy: str | Planner,
    missions: int,
    method: str,
    time_limit: float | None,
    seed: int,
    batch: int,
) -> tuple[Decisions, Policy, list[str]]:
    """The decision for the first break, the policy for those after it, and notes on that."""
    if not callable(policy) and (not isinstance(policy, str) or policy not in _POLICIES):
        raise ProblemError(f"unknown policy {shown(policy)}{suggestion(str(policy), _POLICIES)}")
    if policy == "one_break":
        limit = AUTO_SECONDS if time_limit is None and method == "auto" else arguments.seconds(time_limit)
        later = OneBreakPolicy(variants.with_free_choice(problem), method, limit, seed, batch)
        return decide(problem, method, limit, seed), later, []
    if method != "auto":
        raise ProblemError(f"the method {method} plans one break, so it goes only with the policy one_break")
    if not callable(policy):
        return lookahead_policy(problem, missions, time_limit=time_limit, seed=seed)
    if time_limit is not None:
        raise ProblemError("a time limit cannot be kept for a policy that is given as a function")
    given = PlannerPolicy(variants.with_free_choice(problem), policy)
    return given.decide(problem, missions), given, []


def _play(
    problem: Problem,
    first: Decisions,
    policy: Policy,
    missions: int,
    seed: int,
    batch: _Batch,
    report: Callable[[float], None] | None = None,
) -> Sums:
    return Sums.of(problem, play(problem, first, policy, missions, batch.runs, [seed, batch.number], report))
