"""The valued route: learn a policy, and judge it beside the one-break policy."""

import math
import time
from collections.abc import Callable

import numpy as np

from selmaint_jax.analysis.lookahead.comparison import PolicyComparison, Request
from selmaint_jax.analysis.lookahead.valued import judging
from selmaint_jax.analysis.lookahead.valued.learning import learn
from selmaint_jax.analysis.lookahead.valued.policy import ValuedPolicy
from selmaint_jax.analysis.lookahead.valued.valued_break import has_quick_proof
from selmaint_jax.analysis.simulation.histories import Histories
from selmaint_jax.analysis.simulation.one_break import decide
from selmaint_jax.analysis.simulation.policy import OneBreakPolicy
from selmaint_jax.analysis.simulation.runs import Decisions
from selmaint_jax.analysis.variants import with_free_choice
from selmaint_jax.evaluator.prepared import prepare
from selmaint_jax.model import Problem, ProblemError
from selmaint_jax.solvers.solve import AUTO_SECONDS

LEARNING_CUT_SHORT = "The time limit cut learning short, so a longer one may give a better policy."
_NO_SPREAD = (
    "Every run of a policy had the same loss, so its error is unknown. "
    "Failures too rare to be drawn in so few runs can make the true loss larger."
)

_DEFAULT_SECONDS = 240.0
# Shares of the time:
_LEARNING_SHARE = 0.35
_FIRST_BREAK_SHARE = 0.06  # for each policy's plan for this break, which is the one carried out
_LEARNING_PROGRESS = 0.2  # for the progress bar
_LEAST_SECONDS = 0.25  # for one break; enough for some plan

_FEWEST_RUNS, _MOST_RUNS = 8, 400  # unless the user says
_WORK = 40_000  # components over all of one policy's breaks: about a minute for both, on staged plants
_OVERHEAD = 15  # what any solve takes, in components
_SCENARIOS_PER_SOLVE = 8  # so many mission lengths add the time of one solve with a fixed mission
_LARGE_MODULE_SLOWDOWN, _CREWS_SLOWDOWN = 4, 12


def valued_policy(problem: Problem, request: Request) -> tuple[Decisions, ValuedPolicy]:
    """This break's decision, and the policy for the later ones."""
    return _learned_policy(problem, request, request.progress, AUTO_SECONDS, batch=1)


def compare_valued(problem: Problem, request: Request) -> PolicyComparison:
    seconds, missions, seed = _seconds(request), request.missions, request.seed
    deadline, runs = time.monotonic() + seconds, request.runs or _default_runs(problem, missions)
    first, policy = _learned_policy(
        problem,
        request,
        lambda share: request.progress(_LEARNING_PROGRESS * share),
        _later_break_seconds(seconds, missions),
        judging.batch_size(runs),
    )
    one_break_first = decide(problem, "auto", _first_break_seconds(seconds), seed)
    (ahead, one_break), stopped_by = judging.play_both(
        problem,
        [(first, policy), (one_break_first, policy.one_break)],
        missions,
        runs,
        seed,
        deadline,
        lambda share: request.progress(_LEARNING_PROGRESS + (1 - _LEARNING_PROGRESS) * share),
    )
    saving = judging.Saving.of(ahead, one_break)
    forecasts = judging.forecast(first, ahead), judging.forecast(one_break_first, one_break)
    saving_error, notes = saving.error, _notes(policy, ahead, one_break)
    if any(math.isnan(forecast.total_error) for forecast in forecasts):
        saving_error, notes = saving_error or math.nan, (*notes, _NO_SPREAD)
    return PolicyComparison(
        *forecasts,
        saving_error,
        judging.first_work(problem, ahead if saving.is_shown else one_break),
        policy,
        is_recommended=saving.is_shown,
        runs=ahead.loss.shape[1],
        stopped_by=stopped_by or ("time_limit" if policy.futures.is_cut_short else None),
        notes=notes,
    )


def _default_runs(problem: Problem, missions: int) -> int:
    """From the problem alone, and not from the clock, so that a seed gives one answer."""
    prepared = prepare(problem)
    work = (len(prepared.counts) + _OVERHEAD) * max(1, missions - 1)
    work *= 1 + len(prepared.survival.lengths) // _SCENARIOS_PER_SOLVE
    if not has_quick_proof(prepared):
        work *= _LARGE_MODULE_SLOWDOWN if problem.break_.crews is None else _CREWS_SLOWDOWN
    return int(np.clip(_WORK // work, _FEWEST_RUNS, _MOST_RUNS))


def _learned_policy(
    problem: Problem, request: Request, progress: Callable[[float], None], break_seconds: float, batch: int
) -> tuple[Decisions, ValuedPolicy]:
    """This break's decision and the policy, which has `break_seconds` for each later break."""
    if problem.objective == "max_ready" and problem.break_.crews is not None:
        raise ProblemError(
            "the valued policy does not take max_ready with crews; use max_reliability or min_total_cost"
        )
    seconds, free = _seconds(request), with_free_choice(problem)
    futures = learn(
        free, request.missions, request.seed, time.monotonic() + _LEARNING_SHARE * seconds, progress
    )
    policy = ValuedPolicy(futures, OneBreakPolicy(free, "auto", break_seconds, request.seed, batch))
    return policy.first(problem, _first_break_seconds(seconds)), policy


def _seconds(request: Request) -> float:
    return _DEFAULT_SECONDS if request.time_limit is None else request.time_limit


def _first_break_seconds(seconds: float) -> float:
    return float(np.clip(_FIRST_BREAK_SHARE * seconds, _LEAST_SECONDS, AUTO_SECONDS))


def _later_break_seconds(seconds: float, missions: int) -> float:
    """The time limit of one simulated break, out of `seconds` for everything.

    The fewest runs would fit even if every search reached it. Where that is under a second, it is raised
    toward one for as long as two runs would still fit.
    """
    for_one_run = seconds / (2 * missions)  # of both policies
    limit = max(for_one_run / _FEWEST_RUNS, min(1.0, for_one_run / 2))
    return float(np.clip(limit, _LEAST_SECONDS, AUTO_SECONDS))


def _notes(policy: ValuedPolicy, ahead: Histories, one_break: Histories) -> tuple[str, ...]:
    notes = []
    if policy.futures.is_cut_short:
        notes.append(LEARNING_CUT_SHORT)
    if policy.is_cut_short or one_break.unproven.any():
        notes.append(
            "Some breaks' searches were stopped by the clock and kept their best plan, "
            "so the same seed may give other figures."
        )
    if ahead.infeasible.any() or one_break.infeasible.any():
        notes.append(
            f"No plan met every limit and floor in {ahead.infeasible.mean():.1%} of the breaks when looking "
            f"ahead, and in {one_break.infeasible.mean():.1%} otherwise. The loss has no penalty for that."
        )
    return tuple(notes)
