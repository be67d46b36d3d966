"""The entry to planning ahead: it checks the request, and picks the exact route or the valued one."""

import time
from collections.abc import Callable

from selmaint_jax.analysis.arguments import seconds, whole_number
from selmaint_jax.analysis.lookahead.comparison import PolicyComparison, Request
from selmaint_jax.analysis.lookahead.exact.route import compare_exactly, solve_exactly
from selmaint_jax.analysis.lookahead.exact.size_caps import NotExactError
from selmaint_jax.analysis.lookahead.one_mission import compare_one_mission
from selmaint_jax.analysis.lookahead.result import Lookahead, Route, summarise
from selmaint_jax.analysis.lookahead.valued.route import LEARNING_CUT_SHORT, compare_valued, valued_policy
from selmaint_jax.analysis.simulation.runs import Decisions, Policy
from selmaint_jax.errors import shown, suggestion
from selmaint_jax.evaluator.prepared import prepare
from selmaint_jax.model import Problem, ProblemError

METHODS = ("auto", "exact", "valued")
_OBJECTIVES = ("max_reliability", "min_total_cost", "max_ready")
_MOST_MISSIONS = 10_000  # results hold a figure for every mission and deferred job


def lookahead(
    problem: Problem,
    missions: int,
    *,
    method: str = "auto",
    runs: int | None = None,
    seed: int = 0,
    time_limit: float | None = None,
    progress: Callable[[float], None] | None = None,
) -> Lookahead:
    """Plan this break for the least expected loss over `missions` missions, each with a break before it.

    Breaks and missions follow `simulate`'s rules, and each break sees the state that it finds.

    Args:
        method: "exact" finds the best policy or refuses; "valued" learns a value for each component's
            state, and is judged by simulation; "auto" is exact where it can be.
        runs, seed: the number of runs of that simulation, and its seed.
        time_limit: seconds in all. The exact route gives up once it sees that it cannot keep to them.
        progress: called now and then with the fraction done.

    Servicing this pump costs more than it saves in one mission, but a failure must be repaired too:

    >>> service = {"name": "service", "when": "working", "reliability": 1, "cost": 25}
    >>> repair = {"name": "repair", "when": "failed", "reliability": 1, "cost": 90}
    >>> pump = {"reliability": 0.8, "actions": [service, repair]}
    >>> goal = {"objective": "min_total_cost", "mission": {"failure_cost": 100}}
    >>> ahead = lookahead(Problem(structure="A", components={"A": pump}, **goal), missions=2)
    >>> ahead.plan, ahead.one_break_plan, round(ahead.value, 6), round(ahead.one_break_value, 6)
    ({'A': 'service'}, {'A': 'none'}, 45.0, 54.0)
    """
    started = time.monotonic()
    request = _request(problem, missions, method, runs, seed, time_limit, progress)
    comparison, route, reason = _compare(problem, request, method, started)
    request.progress(1.0)
    return summarise(problem, comparison, route, reason, request.seed, time.monotonic() - started)


def lookahead_policy(
    problem: Problem, missions: int, *, time_limit: float | None = None, seed: int = 0
) -> tuple[Decisions, Policy, list[str]]:
    """For `simulate`: this break's decision, the policy for the later ones, and notes on that policy.

    Unlike `lookahead`, it does not compare the policy with the one-break policy.
    """
    started = time.monotonic()
    request = _request(problem, missions, "auto", None, seed, time_limit, None)
    if request.missions == 1:
        comparison = compare_one_mission(problem, request)
        return comparison.ahead.first, comparison.policy, []
    try:
        solved = solve_exactly(problem, request)
        return solved.first, solved.policy, []
    except NotExactError as cause:
        notes = [f"{_why_not_exact(cause)} This is the valued policy; lookahead tells whether it pays."]
    first, policy = valued_policy(problem, _with_time_left(request, started))
    if not policy.futures.rounds:
        notes.append("The time limit left no time for learning, so each break was planned by itself.")
    elif policy.futures.is_cut_short:
        notes.append(LEARNING_CUT_SHORT)
    return first, policy, notes


def _request(
    problem: Problem,
    missions: int,
    method: str,
    runs: int | None,
    seed: int,
    time_limit: float | None,
    progress: Callable[[float], None] | None,
) -> Request:
    missions, seed = whole_number("missions", missions, 1), whole_number("seed", seed, 0)
    if missions > _MOST_MISSIONS:
        raise ProblemError(f"missions must be at most {_MOST_MISSIONS:,}; got {shown(missions)}")
    runs = None if runs is None else whole_number("runs", runs, 2)
    limit = None if time_limit is None else seconds(time_limit)
    if not isinstance(method, str) or method not in METHODS:
        raise ProblemError(f"unknown method {shown(method)}{suggestion(str(method), METHODS)}")
    prepare(problem)  # raises for a problem that cannot be lowered
    if problem.objective not in _OBJECTIVES:
        raise ProblemError(
            f"planning ahead has no loss to add up under {problem.objective}; use max_reliability, "
            "max_ready or min_total_cost (with a failure cost of 0, the least cost that keeps the floors)"
        )
    return Request(missions, seed, runs, limit, progress or (lambda share: None))


def _compare(
    problem: Problem, request: Request, method: str, started: float
) -> tuple[PolicyComparison, Route, str]:
    """The comparison of the two policies, the route that gave it, and the reason for that route."""
    if request.missions == 1:
        comparison = compare_one_mission(problem, request)
        if comparison.ahead.first.unproven[0]:
            _refuse_if_exact(method, NotExactError("the search stopped before it had a proof"))
        return comparison, "solve", "With one mission there is nothing to look ahead to."
    reason = "The valued policy was asked for."
    if method != "valued":
        try:
            return _compare_exactly(problem, request)
        except NotExactError as cause:
            _refuse_if_exact(method, cause)
            reason = _why_not_exact(cause)
    return compare_valued(problem, _with_time_left(request, started)), "valued", reason


def _compare_exactly(problem: Problem, request: Request) -> tuple[PolicyComparison, Route, str]:
    """A function of its own, so that its tables are freed before the valued route takes over."""
    solution = solve_exactly(problem, request)
    reason = f"Every state was examined: at most {solution.process.most_states:,} in a break."
    return compare_exactly(solution, request.seed), "exact", reason


def _why_not_exact(cause: NotExactError) -> str:
    return f"The best policy cannot be computed exactly: {cause}."


def _refuse_if_exact(method: str, cause: NotExactError) -> None:
    if method == "exact":
        hint = "the method auto steps down to a policy without proof"
        raise ProblemError(f"the best policy cannot be computed exactly: {cause}; {hint}") from None


def _with_time_left(request: Request, started: float) -> Request:
    if request.time_limit is None:
        return request
    return request._replace(time_limit=max(0.0, request.time_limit - (time.monotonic() - started)))
