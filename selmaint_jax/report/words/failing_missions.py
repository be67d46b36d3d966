"""The verdict on a curve, a sweep, a bound or a simulation in which the mission is all but sure to fail.

Each function gives None where it is not. The causes need the problem, and are left out without it.
"""

from contextlib import suppress
from typing import TYPE_CHECKING, Any

from selmaint_jax.evaluator.evaluation import evaluate
from selmaint_jax.model import Problem, ProblemError
from selmaint_jax.report.words.verdicts import Verdict
from selmaint_jax.report.words.why_zero import NEGLIGIBLE, why_nothing_works, why_zero
from selmaint_jax.report.words.wording import MAXIMISED, amount, listed

if TYPE_CHECKING:
    from selmaint_jax.analysis.simulate import Simulation
    from selmaint_jax.analysis.sweep import Sweep, SweepPoint
    from selmaint_jax.analysis.tradeoff import Tradeoff, TradeoffPoint
    from selmaint_jax.solvers.bound import Bound


def fails(point: "TradeoffPoint | SweepPoint", objective: str) -> bool:
    """Where the units ready are what counts, only if none is."""
    value = point.objective_value if objective == "max_ready" else point.reliability
    return value is not None and value < NEGLIGIBLE


def _verdict(where: str, causes: list[str]) -> Verdict:
    return Verdict("bad", f"The mission fails {where}: the reliability is 0, or next to it.", [], causes)


def _lasting_causes(problem: Problem | None) -> list[str]:
    return why_nothing_works(problem) if problem else []


def tradeoff_verdict(curve: "Tradeoff", problem: Problem | None = None) -> Verdict | None:
    if curve.points and all(fails(point, curve.objective) for point in curve.points):
        return _verdict("at every point of the curve", _lasting_causes(problem))
    if curve.current is not None and curve.current <= curve.up_to:
        now = curve.at(curve.current)
        if now is not None and fails(now, curve.objective):
            return _verdict(f"at the present limit of {amount(curve.current)}", _lasting_causes(problem))
    return None


def sweep_verdict(sweep: "Sweep", problem: Problem | None = None) -> Verdict | None:
    """The causes are those of the first value that fails."""
    if not (failing := [point for point in sweep.points if fails(point, sweep.objective)]):
        return None
    first, causes = failing[0], []
    if problem is not None and first.plan is not None:
        with suppress(ProblemError):  # One demand cannot stand for levels that each have a floor.
            setting: dict[str, Any] = {sweep.over: first.value}
            own = problem.with_overrides(**setting)
            causes = why_zero(own, evaluate(own, first.plan))
    what = "length" if sweep.over == "mission" else "demand"
    return _verdict(f"at a {what} of {listed([amount(point.value) for point in failing])}", causes)


def bound_verdict(bound: "Bound", problem: Problem | None = None) -> Verdict | None:
    is_maximised = bound.objective in MAXIMISED
    if is_maximised and bound.bound is not None and bound.bound < NEGLIGIBLE:
        causes = _rounded_plan_causes(bound, problem) or _lasting_causes(problem)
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


def simulation_verdict(simulation: "Simulation", problem: Problem | None = None) -> Verdict | None:
    counts_units = simulation.ready is not None and (problem is None or problem.objective == "max_ready")
    means = simulation.ready if counts_units else simulation.reliability
    if not (failing := [str(number) for number, mean in enumerate(means or (), 1) if mean < NEGLIGIBLE]):
        return None
    where = "every time" if len(failing) == simulation.missions else f"after break {listed(failing)}"
    return _verdict(where, _lasting_causes(problem) if failing[0] == "1" else [])
