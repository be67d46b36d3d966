"""What a plan leaves failed and what it defers, with the risk of each."""

from selmaint_jax.analysis.explanation.remedies import Remedies
from selmaint_jax.evaluator.evaluation import Evaluation
from selmaint_jax.lowering.resources.grain import rounded_total
from selmaint_jax.model import Problem
from selmaint_jax.model.component import NO_ACTION, is_failed
from selmaint_jax.model.findings import Leftover

_FITS = "would fit"
_TOO_MUCH = {"time": "longer than the break", "cost": "more than the budget"}
_USED_UP = {"time": "no time left", "cost": "no budget left"}


def leftovers(problem: Problem, scores: Evaluation) -> tuple[list[Leftover], list[Leftover]]:
    """The components that stay failed, and the working ones that an action would have made more reliable."""
    remedies = Remedies(problem, scores)
    failed: list[Leftover] = []
    deferred: list[Leftover] = []
    for index, (name, component) in enumerate(problem.resolved.items()):
        rows = [row for row in remedies.rows[name] if is_failed(component) or remedies.helps[row]]
        if scores.plan[name] != NO_ACTION or not (rows or is_failed(component)):
            continue
        chance = 1.0 if component.failed else None
        if not component.failed and component.kind != "multi_state" and remedies.has_own_chances[index]:
            chance = float(remedies.planned.fails[index])
        about = " ".join((component.description or "").split())
        entry = Leftover(name, about, "has no action", chance)
        (failed if is_failed(component) else deferred).append(
            _with_best_action(entry, problem, scores, remedies, rows) if rows else entry
        )
    for entries in (failed, deferred):
        entries.sort(key=lambda entry: _rank(problem, entry), reverse=True)
    return failed, deferred


def _rank(problem: Problem, entry: Leftover) -> tuple[float, ...]:
    """Sorts by the gain that the objective counts, then by the other, then by the chance of failure."""
    gains = (entry.gain or 0.0, entry.unit_gain or 0.0)
    return (*(gains[::-1] if problem.objective == "max_ready" else gains), entry.failure_chance or 0.0)


def _with_best_action(
    entry: Leftover, problem: Problem, scores: Evaluation, remedies: Remedies, rows: list[int]
) -> Leftover:
    """The entry with the action of most gain among `rows`, preferring those that would fit."""
    gains, units = remedies.gains
    reasons = {row: _reason(problem, scores, remedies, row) for row in rows}
    row = max(rows, key=lambda r: (reasons[r] == _FITS, gains[r], -remedies.remedied.fails[r]))
    action, gain, failure_cost = remedies.action(row), float(gains[row]), problem.mission.failure_cost
    is_pinned = problem.pins.get(entry.component) == NO_ACTION
    return Leftover(
        entry.component,
        entry.description,
        "pinned to none" if is_pinned else reasons[row],
        entry.failure_chance,
        action=action.name,
        time=action.time,
        cost=action.cost,
        gain=gain,
        unit_gain=None if units is None else float(units[row]),
        risk_cost=None if failure_cost is None else failure_cost * gain,
        full_cost=rounded_total(remedies.extra_costs[row]),
    )


def _reason(problem: Problem, scores: Evaluation, remedies: Remedies, row: int) -> str:
    """Why the plan does without this action, in a few words."""
    gains = remedies.gains.reliability
    if excess := remedies.excess_alone(row):
        return _TOO_MUCH.get(excess.resource, f"takes too much {excess.resource}")
    worth = (problem.mission.failure_cost or 0.0) * gains[row]
    if problem.objective == "min_total_cost" and gains[row] > 0 and worth <= remedies.extra_costs[row]:
        return "not worth its cost"
    if problem.objective in ("min_cost", "min_time") and scores.feasible:
        return "the target is met"
    if remedies.counted_gains[row] <= 0:
        return "gains nothing alone"
    if excess := remedies.excess_if_added(row):
        return _USED_UP.get(excess.resource, f"no {excess.resource} left")
    return _FITS
