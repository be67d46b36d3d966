"""One break, solved with each option's future loss added to the loss of its mission.

That is a problem of the least total cost. Its cost is what the objective counts of the true cost, plus
the future losses. The true cost moves to a resource of its own, which keeps the budget.

Small stages and crews are left to `auto`. On a large module its proof would take long and gain little,
so the one-break plan is improved by local search instead, as it is under max_ready.
"""

import math
import time
from dataclasses import replace

import numpy as np

from selmaint_jax.analysis.lookahead.model_rules import failure_loss
from selmaint_jax.analysis.outcomes import Work, best_work, scores_of
from selmaint_jax.analysis.searches import best_plan, is_settled, solve_seconds
from selmaint_jax.analysis.simulation.one_break import decision_of
from selmaint_jax.analysis.simulation.runs import Decisions, action_positions
from selmaint_jax.evaluator.prepared import Prepared, prepare
from selmaint_jax.evaluator.scheduling.scheduler import best_schedule
from selmaint_jax.lowering.resources.account import COST, Account
from selmaint_jax.lowering.resources.crews import Crews
from selmaint_jax.lowering.resources.longest_action import LongestAction
from selmaint_jax.lowering.resources.overtime import Overtime
from selmaint_jax.lowering.resources.repeat_saving import RepeatSaving
from selmaint_jax.lowering.resources.rule import Rule
from selmaint_jax.lowering.resources.set_up import SetUp
from selmaint_jax.lowering.structure.circuit import NO_NODE
from selmaint_jax.model import Problem
from selmaint_jax.solvers.goal import Goal
from selmaint_jax.solvers.heuristics.landscape import Landscape, Standing
from selmaint_jax.solvers.heuristics.local_search import improve, polish, repair
from selmaint_jax.solvers.methods import method_named
from selmaint_jax.solvers.search import Incumbent, Search, Settings
from selmaint_jax.solvers.tidy import tidy

_GAP = 5e-4  # the future losses are not known any better
_CREWS_GAP = 0.02  # the best plan comes early there, and the rest of the time goes into its proof
_LARGEST_STAGE = 9  # components
_TRIES = 4  # to keep a budget that wages or overtime pay count against


def valued_decision(problem: Problem, futures: np.ndarray, time_limit: float, seed: int) -> Decisions | None:
    """The best feasible plan found, given future losses [components, actions + 1]. None if there is none.

    The decision is marked unproven if the clock stopped a search, each of which has `time_limit`.
    """
    prepared = prepare(problem)
    by_option = np.take_along_axis(futures, action_positions(problem, prepared.counts.max()), axis=1)
    by_option = np.where(prepared.is_open, by_option, by_option[:, :1])
    is_quick = has_quick_proof(prepared)
    if is_quick:
        work, in_time = _within_budget(problem, by_option, None, time_limit, seed)
        if in_time:
            return None if work is None else decision_of(problem, prepared, work, proven=True)
    alone = best_plan(prepared, time_limit, seed=seed)
    if (start := best_work(alone)) is None:
        return None
    work, in_time = _within_budget(problem, by_option, start, time_limit, seed)
    is_finished = in_time and is_settled(alone) and not is_quick
    return decision_of(problem, prepared, work or start, proven=is_finished)


def _within_budget(
    problem: Problem, futures: np.ndarray, start: Work | None, time_limit: float, seed: int
) -> tuple[Work | None, bool]:
    """A feasible plan or None, and whether its search ended in time.

    The search does not see all wages and overtime pay. If they put its plan over the true budget, it runs
    again with a budget that is lower by the excess.
    """
    prepared, deadline = prepare(problem), time.monotonic() + time_limit
    own = prepared.tables.account
    budget = float(own.limits[COST])
    for _ in range(_TRIES):
        account = _with_futures(own, futures, problem.objective == "min_total_cost", budget)
        valued = replace(
            prepared.with_account(account),
            objective="max_ready" if problem.objective == "max_ready" else "min_total_cost",
            failure_cost=failure_loss(problem),
            resources=(*prepared.resources, "true cost")[: len(account.limits)],
        )
        work, in_time = _best_work(valued, start, solve_seconds(deadline, 1.0), seed)
        if work is None:
            break
        if work.members is not None:  # the schedule that `evaluate` would give
            until = time.monotonic() + solve_seconds(deadline, 1.0)
            work = Work(work.plan, best_schedule(prepared, work.plan, work.members, deadline=until).members)
        scores = scores_of(prepared, work)
        if scores.feasible[0]:
            return work, in_time
        excess = scores.totals[0, COST] - own.limits[COST]
        budget = float(min(budget, scores_of(valued, work).totals[0, -1]) - excess)
        if excess <= 0 or budget < 0:
            break
    return None, in_time


def has_quick_proof(prepared: Prepared) -> bool:
    """Whether `auto` solves a valued break quickly: small stages, no crews, and not max_ready."""
    circuit = prepared.circuit
    stages = (prepared.components_below(circuit, f.node) for f in circuit.factors if f.node != NO_NODE)
    is_plain = prepared.tables.account.rule(Crews) is None and prepared.objective != "max_ready"
    return is_plain and all(len(own) <= _LARGEST_STAGE for own in stages)


def _best_work(
    valued: Prepared, start: Work | None, time_limit: float, seed: int
) -> tuple[Work | None, bool]:
    """The best that is found, and whether the search ended before its time did."""
    goal, has_crews = Goal.of(valued), valued.tables.account.rule(Crews) is not None
    settings = Settings(gap=_CREWS_GAP if has_crews else _GAP, seed=seed)
    search = Search(valued, goal, settings, time.monotonic() + time_limit, method="auto")
    if start is not None and goal.kind == "ready":
        return Work(improve(_WithFutures(search), start.plan)[0]), not search.out_of_time
    if start is not None and (scores := scores_of(valued, start)).feasible[0]:
        search.best = Incumbent(start.plan, float(goal.losses(scores)[0]), start.members)
    if start is None or has_crews:
        method_named("auto")(search)
    else:
        repair(search, start.plan)
        polish(search)
    in_time, (plan, loss, members) = search.finished or not search.out_of_time, search.best
    if plan is not None:
        search.best = tidy(valued, goal, plan, loss, members=members)
    return best_work(search), in_time


class _WithFutures(Landscape):
    """The local search's loss under max_ready, plus the future losses, which stand in the cost column."""

    def standing(self, risks: np.ndarray, totals: np.ndarray) -> Standing:
        found = super().standing(risks, totals)
        return found._replace(loss=found.loss + totals[:, COST])


def _with_futures(account: Account, futures: np.ndarray, counts_cost: bool, budget: float) -> Account:
    """The account with the future losses in its cost, and under a budget the true cost as a last resource.

    Rules charge wages and overtime only to the cost column, so that last resource has just the least wages.
    """
    has_budget = budget < math.inf

    def moved(amounts: np.ndarray) -> np.ndarray:
        """From [..., resources] to the new columns."""
        found = np.concatenate([amounts, amounts[..., [COST]]], axis=-1) if has_budget else amounts.copy()
        found[..., COST] *= counts_cost
        return found

    amounts = moved(account.amounts)
    amounts[..., COST] += futures
    amounts[..., COST] -= amounts[..., COST].min(axis=1, keepdims=True)
    rules: list[Rule] = []
    for rule in account.rules:
        match rule:
            case SetUp():
                rules.append(rule._replace(fixed=moved(rule.fixed)))
            case RepeatSaving():
                rules.append(rule._replace(curves=moved(rule.curves)))
            case LongestAction():
                rules.append(rule._replace(is_time=moved(rule.is_time)))
            case Overtime():
                if counts_cost:
                    rules.append(rule)
            case Crews():
                rules.append(rule._replace(rate=rule.rate * counts_cost, hire=rule.hire * counts_cost))
                if has_budget:
                    rates = np.where(rule.able, rule.rate * rule.time_factor, np.inf).min(axis=-1)
                    amounts[..., -1] += rule.duration * np.where(rates < np.inf, rates, 0)
            # Any other rule is left to the evaluator, which has the last word on the plan.
    limits = np.r_[math.inf, account.limits[1:], [budget] * has_budget]
    return Account.of(amounts, tuple(rules), limits)
