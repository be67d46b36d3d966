"""Why a search chose to do nothing."""

from collections import defaultdict

from selmaint_jax.analysis.explanation.remedies import Remedies
from selmaint_jax.evaluator.evaluation import Evaluation
from selmaint_jax.model import Component, Exponential, Problem, Weibull
from selmaint_jax.model.component import NO_ACTION
from selmaint_jax.report.words.why_zero import NEGLIGIBLE, excess_in_words
from selmaint_jax.report.words.wording import listed

_NO_FIT = "No action that helps fits the limits"


def why_no_work(problem: Problem, scores: Evaluation, is_proven: bool) -> list[str]:
    """Sentences on why a plan has no work, each naming the components that it holds for; else none."""
    if any(action != NO_ACTION for action in scores.plan.values()):
        return []
    if problem.objective in ("min_cost", "min_time"):
        return ["Doing nothing already reaches the reliability that is required."]
    if is_proven and problem.objective != "max_ready" and scores.reliability[-1] < NEGLIGIBLE:
        if problem.objective == "min_total_cost":
            return ["No work is planned: none that fits would avert the failure for less than it costs."]
        return ["No work is planned, since none that fits would raise the reliability."]
    remedies, names = Remedies(problem, scores), defaultdict(list)
    for name in problem.resolved:
        names[_reason(problem, remedies, name, is_proven)].append(name)
    reasons = {reason: f"{reason}: {listed(own)}." for reason, own in names.items()}
    if _NO_FIT in names:
        rows = ((name, row) for name in names[_NO_FIT] for row in remedies.rows[name] if remedies.helps[row])
        excesses = [(excess, name, row) for name, row in rows if (excess := remedies.excess_alone(row))]
        excess, name, row = min(excesses, key=lambda each: each[0].total - each[0].limit)
        reasons[_NO_FIT] += (
            f" For {name}, {remedies.action(row).name} alone {excess_in_words(excess, problem)}."
        )
    return list(reasons.values())


def _reason(problem: Problem, remedies: Remedies, name: str, is_proven: bool) -> str:
    """Why one component gets no work."""
    component = problem.resolved[name]
    if not remedies.rows[name]:
        return "No action is open in the present condition"
    if name in problem.pins:
        return "A pin forbids work"
    if not (rows := [row for row in remedies.rows[name] if remedies.helps[row]]):
        if _has_constant_hazard(component):
            return "Under a constant failure rate, replacing a working part gains nothing"
        if component.life is not None and component.age == 0:
            return "A part of age 0 is as good as new already"
        return "No action would make the part more reliable"
    if not (rows := [row for row in rows if remedies.excess_alone(row) is None]):
        return _NO_FIT
    gains = remedies.counted_gains
    if all(gains[row] <= 0 for row in rows):
        return "Work on any one of these would not change the system's reliability"
    failure_cost = problem.mission.failure_cost or 0.0
    if problem.objective == "min_total_cost" and all(
        failure_cost * gains[r] <= remedies.extra_costs[r] for r in rows
    ):
        return "No action is worth its cost, which is more than the risk that it removes"
    if is_proven:
        return "Work would gain too little to measure"
    return "The search ended before it chose work that helps"


def _has_constant_hazard(component: Component) -> bool:
    life = component.life
    return isinstance(life, Exponential) or (isinstance(life, Weibull) and life.shape == 1)
