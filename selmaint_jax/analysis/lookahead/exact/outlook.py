"""The exact route: the best policy and the one-break policy, and what each brings."""

import math
from typing import NamedTuple

import numpy as np

from selmaint_jax.analysis.arguments import seconds
from selmaint_jax.analysis.lookahead.exact import backward, forward, size_caps
from selmaint_jax.analysis.lookahead.exact.process import Process
from selmaint_jax.analysis.lookahead.exact.recovery import Recovery
from selmaint_jax.analysis.lookahead.exact.size_caps import NotExactError, Pace
from selmaint_jax.analysis.lookahead.exact.table_policy import TablePolicy
from selmaint_jax.analysis.lookahead.outlook import Forecast, Outlook, Request
from selmaint_jax.analysis.simulation.given_plans import judged
from selmaint_jax.analysis.simulation.one_break import decide
from selmaint_jax.analysis.simulation.runs import Decisions, RunStates, action_positions
from selmaint_jax.analysis.variants import with_free_choice
from selmaint_jax.backend.tolerances import FORMULA_MARGIN
from selmaint_jax.evaluator.evaluation import resolve_plan
from selmaint_jax.evaluator.prepared import prepare
from selmaint_jax.model import Problem
from selmaint_jax.solvers.solve import AUTO_SECONDS

_TIE_WORK = 2  # choosing with a second measure, against choosing without


class Solved(NamedTuple):
    process: Process
    first: Decisions
    policy: TablePolicy
    usual: Decisions  # the first break, planned by itself
    usual_code: np.ndarray  # [1]


def solve_exactly(problem: Problem, request: Request, may_compile: bool = True) -> Solved:
    """Raises NotExactError, and does so before any long work unless the time runs out."""
    pace = Pace(seconds(request.time_limit), request.progress)
    process = Process.of(problem, request.missions, pace, may_compile)
    _checked_work(process)
    usual = decide(problem, "auto", min(AUTO_SECONDS, pace.seconds), request.seed)
    pace.advance()
    if usual.unproven[0]:
        raise NotExactError("the best plan for this break alone could not be proven")
    is_open = action_positions(problem, prepare(problem).counts.max()) == usual.actions.T
    keeps_required = (is_open & prepare(problem).is_open).any(axis=1).all()
    if not keeps_required:  # it does not fit, so it is given up
        process = Process.of(resolve_plan(problem, {})[0], request.missions, pace, may_compile)
    pace.expected = _checked_work(process)
    chooser = process.breaks[0]
    usual_code = np.array([chooser.code_of([0] * len(problem.resolved), usual.actions[0])], chooser.code_type)
    tables = backward.best_policy(process, usual_code, bool(keeps_required))
    policy, now = TablePolicy(with_free_choice(problem), process.breaks, tables), RunStates.of(problem, 1)
    first = judged(problem, now, policy.actions(now, request.missions))
    return Solved(process, first, policy, usual, usual_code)


def exact_outlook(solved: Solved, seed: int) -> Outlook:
    process, tables = solved.process, solved.policy.tables
    alone, recovery = backward.one_break_policy(process), Recovery(process, tables, seed)

    def one_break_table(number: int, chances: np.ndarray) -> np.ndarray:
        return (
            recovery.amended(number, alone(process.breaks[number]), chances) if number else solved.usual_code
        )

    losses = forward.losses_by_mission(process, lambda number, _: tables[number])
    one_break_losses = forward.losses_by_mission(process, one_break_table)
    first_work, no_errors, notes = forward.first_work(process, tables), np.zeros(len(tables)), []
    if recovery.unasked > FORMULA_MARGIN:
        notes.append(
            "Where no plan makes the system work, all plans tie for one break. Such states are too many to "
            "repair each as simulate does, so the one-break figures follow the best policy in the rarest: "
            f"{recovery.unasked:.2g} breaks are expected to find one."
        )
    return Outlook(
        Forecast(solved.first, losses, no_errors, 0.0),
        Forecast(solved.usual, one_break_losses, no_errors, 0.0),
        saving_error=0.0,
        first_work=first_work,
        policy=solved.policy,
        is_recommended=True,
        bound=math.fsum(losses),
        notes=tuple(notes),
    )


def _checked_work(process: Process) -> float:
    """About all the work of both policies, in comparisons."""
    breaks, distinct = process.breaks, set(process.breaks)
    has_floors = process.mission.is_judged_by_unit or any(process.problem.mission.floors or ())
    work = sum(chooser.work for chooser in breaks) * (1 + has_floors * _TIE_WORK)
    work += sum(chooser.work for chooser in distinct) * (1 + has_floors) * _TIE_WORK
    work += sum(process.scoring_work(chooser.cycle) for chooser in distinct)
    passes = 3 + len(process.problem.resolved)  # backward, forward twice, and for each one's first work
    work += sum(process.contracting_work(chooser.cycle) for chooser in breaks[:-1]) * passes
    if work > size_caps.MOST_WORK:
        raise NotExactError(
            f"it would take about {work:.1e} comparisons, more than the size cap of {size_caps.MOST_WORK:.0e}"
        )
    return work
