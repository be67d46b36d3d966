"""The exact route: the best policy and the one-break policy, and the expected losses of each."""

import math
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from selmaint_jax.analysis.arguments import seconds
from selmaint_jax.analysis.lookahead.comparison import Forecast, PolicyComparison, Request
from selmaint_jax.analysis.lookahead.exact import backward, forward, size_caps
from selmaint_jax.analysis.lookahead.exact.process import Process
from selmaint_jax.analysis.lookahead.exact.recovery import Recovery
from selmaint_jax.analysis.lookahead.exact.size_caps import NotExactError, Pace
from selmaint_jax.analysis.lookahead.exact.table_policy import TablePolicy
from selmaint_jax.analysis.simulation.given_plans import judged
from selmaint_jax.analysis.simulation.one_break import decide
from selmaint_jax.analysis.simulation.runs import Decisions, RunStates, action_positions
from selmaint_jax.analysis.variants import with_free_choice
from selmaint_jax.backend.tolerances import FORMULA_MARGIN
from selmaint_jax.evaluator.evaluation import resolve_plan
from selmaint_jax.evaluator.prepared import prepare
from selmaint_jax.model import Problem
from selmaint_jax.solvers.solve import AUTO_SECONDS

_TIE_WORK = 2  # planning a break with a criterion for ties takes about this many times as long


class Solution(NamedTuple):
    process: Process
    first: Decisions  # the best policy's decision for this break
    policy: TablePolicy
    one_break_first: Decisions  # this break, planned by itself
    one_break_code: np.ndarray  # [1] of that plan


def solve_exactly(problem: Problem, request: Request, may_compile: bool = True) -> Solution:
    """The best policy. Raises NotExactError before any long work, or later if the time runs out."""
    pace = Pace(seconds(request.time_limit), request.progress)
    process = Process.of(problem, request.missions, pace, may_compile)
    _checked_work(process)
    one_break_first = decide(problem, "auto", min(AUTO_SECONDS, pace.seconds), request.seed)
    pace.advance()
    if one_break_first.unproven[0]:
        raise NotExactError("the best plan for this break alone could not be proven")
    keeps_required = _keeps_required_work(problem, one_break_first)
    if not keeps_required:  # it does not fit, so it is given up
        process = Process.of(resolve_plan(problem, {})[0], request.missions, pace, may_compile)
    pace.expected = _checked_work(process)

    planner, present = process.breaks[0], [0] * len(problem.resolved)  # the first break has one state
    one_break_code = np.array([planner.code_of(present, one_break_first.actions[0])], planner.code_type)
    tables = backward.best_policy(process, one_break_code, keeps_floors=keeps_required)
    policy, now = TablePolicy(with_free_choice(problem), process.breaks, tables), RunStates.of(problem, 1)
    first = judged(problem, now, policy.actions(now, request.missions))
    return Solution(process, first, policy, one_break_first, one_break_code)


def _keeps_required_work(problem: Problem, decision: Decisions) -> bool:
    """Whether every component gets an option that `required` and the pins leave open."""
    prepared = prepare(problem)
    is_chosen = action_positions(problem, prepared.counts.max()) == decision.actions.T
    return bool((is_chosen & prepared.is_open).any(axis=1).all())


def compare_exactly(solution: Solution, seed: int) -> PolicyComparison:
    process, tables = solution.process, solution.policy.tables
    planned_alone = cache(partial(backward.one_break_table, process))
    recovery = Recovery(process, tables, seed)

    def one_break_table(number: int, chances: np.ndarray) -> np.ndarray:
        if number == 0:
            return solution.one_break_code
        return recovery.amended(number, planned_alone(process.breaks[number]), chances)

    losses = forward.losses_by_mission(process, lambda number, _: tables[number])
    one_break_losses = forward.losses_by_mission(process, one_break_table)
    notes = []
    if recovery.unsolved > FORMULA_MARGIN:
        notes.append(
            "Where no plan makes the system work, all plans tie for one break. Such states are too many to "
            "repair each as simulate does, so the one-break figures follow the best policy in the rarest: "
            f"{recovery.unsolved:.2g} breaks are expected to find one."
        )
    return PolicyComparison(
        Forecast.exact(solution.first, losses),
        Forecast.exact(solution.one_break_first, one_break_losses),
        saving_error=0.0,
        first_work=forward.first_work(process, tables),
        policy=solution.policy,
        is_recommended=True,
        bound=math.fsum(losses),
        notes=tuple(notes),
    )


def _checked_work(process: Process) -> float:
    """An estimate of the comparisons that both policies take. Raises if it is over the size cap."""
    breaks, distinct = process.breaks, set(process.breaks)
    has_floors = process.mission.is_judged_by_unit or any(process.problem.mission.floors or ())
    # The best policy plans every break, and the one-break policy each distinct one. Floors add a call.
    work = sum(planner.work for planner in breaks) * (1 + has_floors * _TIE_WORK)
    work += sum(planner.work for planner in distinct) * (1 + has_floors) * _TIE_WORK
    work += sum(process.scoring_work(planner.cycle) for planner in distinct)
    passes = 3 + len(process.problem.resolved)  # backward, forward twice, and for each component's first work
    work += sum(process.contracting_work(planner.cycle) for planner in breaks[:-1]) * passes
    if work > size_caps.MOST_WORK:
        raise NotExactError(
            f"it would take about {work:.1e} comparisons, more than the size cap of {size_caps.MOST_WORK:.0e}"
        )
    return work
