"""Trade-offs and sweeps as tables."""

from collections.abc import Sequence
from itertools import pairwise
from typing import TYPE_CHECKING, TypeVar

from selmaint_jax.model import Problem
from selmaint_jax.report.layout.blocks import Table, Text, View
from selmaint_jax.report.words import wording
from selmaint_jax.report.words.curve_points import (
    curve_status,
    gives,
    limit_name,
    limit_phrase,
    point_value,
    present_point,
    swept_name,
)
from selmaint_jax.report.words.failing_missions import fails, sweep_verdict, tradeoff_verdict
from selmaint_jax.report.words.measures import Measures
from selmaint_jax.report.words.verdicts import Verdict
from selmaint_jax.report.words.wording import amount, chance, count

if TYPE_CHECKING:
    from selmaint_jax.analysis.sweep import Sweep, SweepPoint
    from selmaint_jax.analysis.tradeoff import Tradeoff, TradeoffPoint

_MOST_STEPS = 60  # about a page; a longer curve is thinned evenly
_OWN_CURVES = ("min_total_cost", "max_ready")  # curves follow these objectives, unless there is a target
_Item = TypeVar("_Item")


def _objective_column(objective: str, points: Sequence["TradeoffPoint | SweepPoint"]) -> dict[str, list[str]]:
    values = [None if point.plan is None else point_value(point) for point in points]
    return {wording.heading(objective): [wording.objective_value(objective, value) for value in values]}


def _set_aside(curve: "Tradeoff | Sweep", problem: Problem | None) -> View:
    """Notes on what the problem asks for and the curve ignores."""
    notes = []
    if problem is not None and problem.objective in _OWN_CURVES and problem.objective != curve.objective:
        own, used = wording.GOALS[problem.objective], wording.GOALS[curve.objective]
        notes.append(f"These plans have the {used}. The problem's own goal, the {own}, is set aside here.")
    if curve.floor:
        required = f"The required reliability of {curve.floor:.15g}"
        notes.append(f"{required} is set aside here, so some plans may fall short of it.")
    return list(map(Text, notes))


def tradeoff_view(curve: "Tradeoff", problem: Problem | None = None, verdict: Verdict | None = None) -> View:
    verdict = verdict or tradeoff_verdict(curve, problem)
    points = [] if curve.points else [blocker.message for blocker in curve.blockers]
    if not curve.complete:
        points.insert(0, wording.STOPS["interrupt"] if curve.interrupted else "Try a longer --time-limit.")
    view: View = [verdict.text] if verdict else []
    view.append(Text(curve_status(curve), points))
    answer = None if curve.target is None else curve.least_for(curve.target)
    now = present_point(curve)
    if curve.points:
        view.append(_steps_table(curve, [answer, now], Measures.of(problem)))
    view += [*_set_aside(curve, problem), *map(Text, curve.notes)]
    if now is not None and curve.current is not None:
        present = f"The present {'limit' if curve.crew is None else 'size'} of {amount(curve.current)}"
        view.append(Text(f"{present} {gives(curve.objective, point_value(now), curve.complete)}."))
    if curve.target is not None:
        view.append(_target_text(curve, answer))
    return view


def _target_text(curve: "Tradeoff", answer: "TradeoffPoint | None") -> Text:
    """The least limit that reaches the target, or what stands in the way."""
    target = f"{curve.target:.15g}"
    if answer is not None:
        least = "the least that does" if answer.tight or curve.complete else "less may do"
        return Text(f"A {limit_phrase(curve, answer.limit)} reaches {target} ({least}).")
    # A curve with no points has given these reasons already.
    reasons = [blocker.message for blocker in curve.blockers] if curve.points else []
    if curve.blockers and all(blocker.limit != curve.over for blocker in curve.blockers):
        return Text(f"No plan reaches {target}.", reasons)
    none = "No plan reaches" if curve.complete else "No plan was found that reaches"
    return Text(f"{none} {target} within a {limit_phrase(curve, curve.up_to)}.", reasons)


def _steps_table(curve: "Tradeoff", wanted: Sequence["TradeoffPoint | None"], measures: Measures) -> Table:
    """A long curve is thinned, but keeps the `wanted` points."""
    kept = {id(point) for point in (*_spread(curve.points), *wanted)}
    points = [point for point in curve.points if id(point) in kept]
    limit = limit_name(curve) if curve.crew else measures.labelled(limit_name(curve), curve.over)
    columns = {limit: [amount(point.limit) for point in points]}
    columns |= _objective_column(curve.objective, points)
    if not all(point.proven for point in points):
        columns["At most" if curve.objective in wording.MAXIMISED else "At least"] = [
            "proven" if point.proven else wording.bound_value(curve.objective, point.bound)
            for point in points
        ]
    columns["Reliability"] = [chance(point.reliability) for point in points]
    if curve.crew or curve.over == "cost":
        columns[measures.labelled("Time")] = [amount(point.time) for point in points]
    if curve.crew or curve.over != "cost":
        columns[measures.labelled("Cost")] = [amount(point.cost) for point in points]
    columns["Work"] = [wording.work(point.plan) for point in points]
    note = f"{len(points)} of {count(len(curve.points), 'point')}; --json lists them all."
    return Table.of_columns("", columns, ["Work"], note if len(points) < len(curve.points) else "")


def _spread(items: Sequence[_Item]) -> Sequence[_Item]:
    if len(items) <= _MOST_STEPS:
        return items
    return [items[i * (len(items) - 1) // (_MOST_STEPS - 1)] for i in range(_MOST_STEPS)]


def sweep_view(sweep: "Sweep", problem: Problem | None = None, verdict: Verdict | None = None) -> View:
    verdict = verdict or sweep_verdict(sweep, problem)
    name, points, measures = swept_name(sweep.over), sweep.points, Measures.of(problem)
    columns = {
        name: [amount(point.value) for point in points],
        **_objective_column(sweep.objective, points),
        "Reliability": ["-" if point.reliability is None else chance(point.reliability) for point in points],
        measures.labelled("Time"): ["-" if point.time is None else amount(point.time) for point in points],
        measures.labelled("Cost"): ["-" if point.cost is None else amount(point.cost) for point in points],
        "Status": [
            point.status + (", but fails" if fails(point, sweep.objective) else "") for point in points
        ],
        "Work": _work_column(points),
    }
    view: View = [verdict.text] if verdict else []
    view.append(
        Table.of_columns(f"Best plan for each {name.lower()}", columns, text_columns=("Status", "Work"))
    )
    view += _set_aside(sweep, problem)
    if any(point.status in ("feasible", "unknown") for point in sweep.points):
        view.append(Text("Only the rows marked optimal or infeasible are proven. Try a longer --time-limit."))
    if sweep.target is not None:
        answer, target = sweep.most_for(sweep.target), f"{sweep.target:.15g}"
        if answer is None:
            return [*view, Text(f"No plan was found that reaches {target} at any {name.lower()} tried.")]
        view.append(Text(f"The largest {name.lower()} found to reach {target} is {amount(answer.value)}."))
    return view


def _work_column(points: Sequence["SweepPoint"]) -> list[str]:
    """One plan is often the best for many values, so each change of plan stands out."""
    plans = [point.plan for point in points]
    return [
        "" if plan is None else "as above" if plan == above else wording.work(plan)
        for above, plan in pairwise([None, *plans])
    ]
