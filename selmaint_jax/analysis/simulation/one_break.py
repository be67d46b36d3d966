"""One break planned by a method, and what is done when no plan is feasible or none makes the system work."""

import time

import numpy as np

from selmaint_jax.analysis.outcomes import Work, best_work, scores_of
from selmaint_jax.analysis.searches import best_plan, is_settled
from selmaint_jax.analysis.simulation.runs import Decisions, action_positions
from selmaint_jax.analysis.variants import has_unit_floors, without_floors
from selmaint_jax.backend.tolerances import CERTAIN_FAILURE
from selmaint_jax.evaluator.evaluation import resolve_plan
from selmaint_jax.evaluator.prepared import Prepared, prepare
from selmaint_jax.evaluator.scheduling.scheduler import best_schedule, crews_of
from selmaint_jax.lowering.resources.account import COST, TIME
from selmaint_jax.model import Problem
from selmaint_jax.solvers.goal import Goal
from selmaint_jax.solvers.heuristics.greedy import construct
from selmaint_jax.solvers.heuristics.landscape import Landscape
from selmaint_jax.solvers.search import Search

_RECOVERY_WORK = 100_000  # on scheduling each further repair; one that is harder to fit in waits a break


def decide(problem: Problem, method: str, time_limit: float, seed: int) -> Decisions:
    """One run's decision for a break, planned by `method`.

    Without a feasible plan, the floors are given up, and if need be required and pinned work too.
    """
    search = best_plan(prepare(problem), time_limit, method, seed)
    infeasible, proven = search.best.plan is None, is_settled(search)
    if infeasible:
        search = best_plan(without_floors(problem), time_limit, method, seed)
        proven &= is_settled(search)
    if search.best.plan is None:
        problem = resolve_plan(problem, {})[0]
        search = best_plan(without_floors(problem), time_limit, method, seed)
        proven &= is_settled(search)
    prepared, work = search.prepared, best_work(search) or Work.idle(problem)
    is_sure_to_fail = search.goal.is_reliability and search.best.loss >= CERTAIN_FAILURE
    if is_sure_to_fail and (infeasible or only_wants_reliability(problem)):
        work = _recovery(prepared, work, time.monotonic() + time_limit)
    return decision_of(problem, prepared, work, infeasible, proven)


def decision_of(
    problem: Problem, prepared: Prepared, work: Work, infeasible: bool = False, proven: bool = False
) -> Decisions:
    """A plan as the decision of one run, which finds `problem`."""
    scores = scores_of(prepared, work)
    actions = action_positions(problem, prepared.counts.max())[np.arange(len(work.plan)), work.plan]
    outcome = [scores.reliability[0, -1], *scores.totals[0, [COST, TIME]]]
    if problem.fleet is not None:
        outcome.append(scores.unit_reliability[0].sum())
    return Decisions.of_one(actions, outcome, scores.unreliability[0, -1], infeasible, not proven)


def only_wants_reliability(problem: Problem) -> bool:
    """Whether the objective is max_reliability, with no floor."""
    has_floor = any(problem.mission.floors or ()) or has_unit_floors(problem)
    return problem.objective == "max_reliability" and not has_floor


def _recovery(prepared: Prepared, work: Work, deadline: float) -> Work:
    """Add repairs that bring a system nearer to working; else one that needs two breaks would stay down."""
    rows, possible = np.arange(len(work.plan)), prepared.tables.leaves.up.any(axis=-1)
    variables, allowed = prepared.variables, prepared.is_open.copy()
    components, options = np.nonzero(allowed)
    now, changed = (
        variables.encode_changes(work.plan, components, o) for o in (work.plan[components], options)
    )
    owners = variables.owner[components]
    allowed[components, options] = (possible[owners, changed] & ~possible[owners, now]).any(axis=-1)
    allowed[rows, work.plan] = True
    if work.members is not None:
        return _crewed_recovery(prepared, work, allowed, deadline)
    return Work(construct(Landscape(Search(prepared, Goal.of(prepared), allowed=allowed)), work.plan)[0])


def _crewed_recovery(prepared: Prepared, work: Work, allowed: np.ndarray, deadline: float) -> Work:
    """Add `allowed` [n, O] repairs, the shortest first, each only if the crews can still be scheduled."""
    components, options = np.nonzero(allowed & prepared.is_open)
    lengths = crews_of(prepared.tables.account).duration[components, options]
    start = work.plan
    for i, option in np.c_[components, options][np.argsort(lengths, kind="stable")]:
        if time.monotonic() > deadline:
            break
        if option == start[i] or work.plan[i] != start[i]:
            continue
        plan = np.where(np.arange(len(start)) == i, option, work.plan)
        schedule = best_schedule(prepared, plan, work.members, work=_RECOVERY_WORK)
        if schedule.fits:
            work = Work(plan, schedule.members)
    return work
