"""With one mission left there is nothing to look ahead to, so the answer is `solve`'s at any size."""

import numpy as np

from selmaint_jax.analysis.arguments import seconds
from selmaint_jax.analysis.lookahead.outlook import Forecast, Outlook, Request
from selmaint_jax.analysis.simulation.given_plans import evaluated_decision
from selmaint_jax.analysis.simulation.one_break import decide
from selmaint_jax.analysis.simulation.policy import OneBreakPolicy
from selmaint_jax.analysis.variants import with_free_choice
from selmaint_jax.model import Problem
from selmaint_jax.solvers.solve import AUTO_SECONDS, solve


def one_mission_outlook(problem: Problem, request: Request) -> Outlook:
    limit = AUTO_SECONDS if request.time_limit is None else seconds(request.time_limit)
    result = solve(problem, time_limit=request.time_limit, seed=request.seed)
    if result.evaluation is not None:
        first = evaluated_decision(problem, result.evaluation)
        first = first._replace(unproven=np.array([result.status != "optimal"]))
    elif result.stopped_by == "interrupt":
        raise KeyboardInterrupt
    else:
        first = decide(problem, "auto", max(0.0, limit - result.seconds), request.seed)
    (_, cost, _, *ready), failure = first.outcome[0].tolist(), float(first.unreliability[0])
    if problem.objective == "min_total_cost":
        loss, bound = cost + (problem.mission.failure_cost or 0.0) * failure, result.bound
    else:
        best = len(problem.fleet.units) if problem.fleet and problem.objective == "max_ready" else 1
        loss = best - ready[0] if problem.objective == "max_ready" else failure
        bound = None if result.bound is None else max(0.0, best - result.bound)
    forecast = Forecast(first, np.array([loss]), np.zeros(1), 0.0)
    return Outlook(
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
