"""The verdict on a curve, a sweep, a bound or a simulation in which the mission is all but sure to fail.

Each function gives None where it is not. The causes need the problem, and are left out without it.
"""

from contextlib import suppress
from typing import TYPE_CHECKING, Any

from selmaint_jax.evaluator.evaluation import evaluate
from selmaint_jax.model import Problem, ProblemError
from selmaint_jax.report.words.curve_points import present_point
from selmaint_jax.report.words.verdicts import Verdict
from selmaint_jax.report.words.why_zero import NEGLIGIBLE, why_nothing_works, why_zero
from selmaint_jax.report.words.wording import MAXIMISED, amount, listed

if TYPE_CHECKING:
    from selmaint_jax.analysis.simulate import Simulation
    from selmaint_jax.analysis.sweep import Sweep, SweepPoint
    from selmaint_jax.analysis.tradeoff import Tradeoff, TradeoffPoint
    from selmaint_jax.solvers.bound import Bound

_UNPROVEN = "A better plan may exist: the search is not finished."


def fails(point: "TradeoffPoint | SweepPoint", objective: str) -> bool:
    """Whether the point's plan is all but sure to fail. Under max_ready, only if no unit is ready."""
    value = point.objective_value if objective == "max_ready" else point.reliability
    return value is not None and value < NEGLIGIBLE


def _verdict(where: str, causes: list[str], is_proven: bool = True) -> Verdict:
    """Without a proof it speaks of the plans found, and not of the problem."""
    subject, details = ("The mission", []) if is_proven else ("The best plan found", [_UNPROVEN])
    return Verdict("bad", f"{subject} fails {where}: the reliability is 0, or next to it.", details, causes)


def _causes_in_every_plan(problem: Problem | None) -> list[str]:
    return why_nothing_works(problem) if problem else []


def tradeoff_verdict(curve: "Tradeoff", problem: Problem | None = None) -> Verdict | None:
    now = present_point(curve)
    if curve.points and all(fails(point, curve.objective) for point in curve.points):
        where = "at every point of the curve"
    elif curve.current is not None and now is not None and fails(now, curve.objective):
        where = f"at the present {'limit' if curve.crew is None else 'size'} of {amount(curve.current)}"
    else:
        return None
    return _verdict(where, _causes_in_every_plan(problem), curve.complete)


def sweep_verdict(sweep: "Sweep", problem: Problem | None = None) -> Verdict | None:
    """The causes are those of the first value that fails."""
    if not (failing := [point for point in sweep.points if fails(point, sweep.objective)]):
        return None
    first, causes = failing[0], []
    if problem is not None and first.plan is not None:
        with suppress(ProblemError):  # One demand cannot stand for levels that each have a floor.
            setting: dict[str, Any] = {sweep.over: first.value}
            there = problem.with_overrides(**setting)
            causes = why_zero(there, evaluate(there, first.plan))
    what = "length" if sweep.over == "mission" else "demand"
    where = f"at a {what} of {listed([amount(point.value) for point in failing])}"
    return _verdict(where, causes, all(point.status == "optimal" for point in failing))


def bound_verdict(bound: "Bound", problem: Problem | None = None) -> Verdict | None:
    is_maximised = bound.objective in MAXIMISED
    if is_maximised and bound.bound is not None and bound.bound < NEGLIGIBLE:
        causes = _rounded_plan_causes(bound, problem) or _causes_in_every_plan(problem)
        return _verdict("with every plan within the limits", causes)
    if is_maximised and (bound.value is None or bound.value >= NEGLIGIBLE):
        return None
    causes = _rounded_plan_causes(bound, problem)
    return _verdict("with the rounded plan", causes) if is_maximised or causes else None


def _rounded_plan_causes(bound: "Bound", problem: Problem | None) -> list[str]:
    if problem is None or bound.plan is None:
        return []
    scores = evaluate(problem, bound.plan)
    return why_zero(problem, scores) if scores.reliability[-1] < NEGLIGIBLE else []


def simulation_verdict(
    simulation: "Simulation", problem: Problem | None = None, *, names_break: bool = False
) -> Verdict | None:
    """`problem` has the simulation's own break length. With `names_break`, the verdict says which that is."""
    counts_units = simulation.ready is not None and (problem is None or problem.objective == "max_ready")
    means = simulation.ready if counts_units else simulation.reliability
    if not (failing := [mission for mission, mean in enumerate(means or ()) if mean < NEGLIGIBLE]):
        return None
    breaks = listed([str(mission + 1) for mission in failing])
    where = "every time" if len(failing) == simulation.missions else f"after break {breaks}"
    if names_break and simulation.break_duration is not None:
        where += f" with breaks of {amount(simulation.break_duration)}"
    causes = _causes_in_every_plan(problem) if failing[0] == 0 else []
    return _verdict(where, causes, not any(simulation.unproven[mission] for mission in failing))
