"""With one mission left there is nothing to look ahead to, so the answer is `solve`'s at any size."""

import numpy as np

from selmaint_jax.analysis.lookahead.comparison import Forecast, PolicyComparison, Request
from selmaint_jax.analysis.lookahead.model_rules import failure_loss
from selmaint_jax.analysis.simulation.given_plans import evaluated_decision
from selmaint_jax.analysis.simulation.one_break import decide
from selmaint_jax.analysis.simulation.policy import OneBreakPolicy
from selmaint_jax.analysis.simulation.runs import Decisions
from selmaint_jax.analysis.variants import with_free_choice
from selmaint_jax.model import Problem
from selmaint_jax.solvers.solve import AUTO_SECONDS, solve


def compare_one_mission(problem: Problem, request: Request) -> PolicyComparison:
    limit = AUTO_SECONDS if request.time_limit is None else request.time_limit
    result = solve(problem, time_limit=request.time_limit, seed=request.seed)
    if result.evaluation is not None:
        first = evaluated_decision(problem, result.evaluation)
        first = first._replace(unproven=np.array([result.status != "optimal"]))
    elif result.stopped_by == "interrupt":
        raise KeyboardInterrupt
    else:
        first = decide(problem, "auto", max(0.0, limit - result.seconds), request.seed)
    loss, bound = _loss_and_bound(problem, first, result.bound)
    forecast = Forecast.exact(first, np.array([loss]))
    return PolicyComparison(
        forecast,
        forecast,
        saving_error=0.0,
        first_work=np.zeros((1, len(problem.resolved), 1)),  # nothing is deferred
        policy=OneBreakPolicy(with_free_choice(problem), "auto", limit, request.seed),
        is_recommended=True,
        bound=None if bound is None else min(loss, bound),
        stopped_by=None if result.stopped_by == "gap" else result.stopped_by,
        evaluation=result.evaluation,
    )


def _loss_and_bound(problem: Problem, first: Decisions, bound: float | None) -> tuple[float, float | None]:
    """The decision's loss, and the lower bound on it that follows from `solve`'s bound on the objective."""
    _, cost, _, *ready = first.outcome[0].tolist()
    failure = float(first.unreliability[0])
    if problem.objective == "min_total_cost":
        return cost + failure_loss(problem) * failure, bound
    if problem.objective == "max_ready":
        assert problem.fleet is not None
        perfect = len(problem.fleet.units)
        loss = perfect - ready[0]
    else:
        perfect, loss = 1, failure
    return loss, None if bound is None else max(0.0, perfect - bound)
