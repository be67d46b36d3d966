"""What is said about many solves: trade-offs, sweeps and repeated missions."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, TypeVar

from selmaint_jax.report.layout.blocks import Table, Text, View
from selmaint_jax.report.words import wording
from selmaint_jax.report.words.failing_missions import fails, sweep_verdict, tradeoff_verdict
from selmaint_jax.report.words.verdicts import Verdict
from selmaint_jax.report.words.wording import amount, chance, count

if TYPE_CHECKING:
    from selmaint_jax.analysis.sweep import Sweep, SweepPoint
    from selmaint_jax.analysis.tradeoff import Tradeoff, TradeoffPoint

_MOST_STEPS = 60  # about a page; a longer curve is thinned evenly
_Item = TypeVar("_Item")


def limit_name(curve: "Tradeoff") -> str:
    if curve.crew is not None:
        return f"Members of {curve.crew}"
    return {"time": "Break length", "cost": "Budget"}.get(curve.over, f"Limit on {curve.over}")


def limit_phrase(curve: "Tradeoff", limit: float) -> str:
    if curve.crew is not None:
        return f"size of {amount(limit)} for {curve.crew}"
    kind = {"time": "break", "cost": "budget"}.get(curve.over, f"{curve.over} limit")
    return f"{kind} of {amount(limit)}"


def swept_name(over: str) -> str:
    return "Mission length" if over == "mission" else "Demand"


def height(point: "TradeoffPoint | SweepPoint") -> float:
    """Where a point with a plan stands, by its curve's objective."""
    return (point.reliability or 0.0) if point.objective_value is None else point.objective_value


def gives(objective: str, value: float, exact: bool) -> str:
    side = "" if exact else "at least " if objective in wording.MAXIMISED else "at most "
    said = side + wording.objective_value(objective, value)
    if objective in wording.MAXIMISED:
        return f"gives {said}" + " units ready" * (objective == "max_ready")
    return f"gives a {wording.QUANTITIES[objective]} of {said}"


def _objective_column(objective: str, points: Sequence["TradeoffPoint | SweepPoint"]) -> dict[str, list[str]]:
    values = [None if point.plan is None else height(point) for point in points]
    return {wording.heading(objective): [wording.objective_value(objective, value) for value in values]}


def present_point(curve: "Tradeoff") -> "TradeoffPoint | None":
    """The best plan under the problem's own limit, if the curve reaches that far."""
    return None if curve.current is None or curve.current > curve.up_to else curve.at(curve.current)


def _floor_note(floor: float | None) -> View:
    said = "The required reliability of {:.15g} is set aside here, so some plans may fall short of it."
    return [Text(said.format(floor))] if floor else []


def curve_status(curve: "Tradeoff") -> str:
    if not curve.points:
        return "No plan meets the other limits." if curve.complete else "No plan was found in the time given."
    if curve.complete:
        return "The curve is exact: every step is proven."
    return "The curve is partial: each point is a real plan, but better plans may lie between the points."


def tradeoff_view(curve: "Tradeoff", said: Verdict | None = None) -> View:
    said = said or tradeoff_verdict(curve)
    advice = "The search was interrupted." if curve.interrupted else "Try a longer --time-limit."
    reasons = [blocker.message for blocker in curve.blockers]
    points = [advice] * (not curve.complete) + reasons * (not curve.points)
    view: View = [*([said.text] if said else []), Text(curve_status(curve), points)]
    answer = None if curve.target is None else curve.least_for(curve.target)
    now = present_point(curve)
    if curve.points:
        view.append(_steps_table(curve, [answer, now]))
    view += [*_floor_note(curve.floor), *map(Text, curve.notes)]
    if now is not None and curve.current is not None:
        present = f"The present {'limit' if curve.crew is None else 'size'} of {amount(curve.current)}"
        view.append(Text(f"{present} {gives(curve.objective, height(now), curve.complete)}."))
    if answer is not None:
        least = "the least that does" if answer.tight or curve.complete else "less may do"
        view.append(Text(f"A {limit_phrase(curve, answer.limit)} reaches {curve.target:.15g} ({least})."))
    elif curve.target is not None and reasons and all(b.limit != curve.over for b in curve.blockers):
        view.append(Text(f"No plan reaches {curve.target:.15g}.", reasons * bool(curve.points)))
    elif curve.target is not None:
        none = "No plan reaches" if curve.complete else "No plan was found that reaches"
        within = f"within a {limit_phrase(curve, curve.up_to)}"
        view.append(Text(f"{none} {curve.target:.15g} {within}.", reasons * bool(curve.points)))
    return view


def _steps_table(curve: "Tradeoff", wanted: Sequence["TradeoffPoint | None"]) -> Table:
    kept = {id(point) for point in (*_spread(curve.points), *wanted)}
    points = [point for point in curve.points if id(point) in kept]
    columns = {limit_name(curve): [amount(point.limit) for point in points]}
    columns |= _objective_column(curve.objective, points)
    if not all(point.proven for point in points):
        columns["At most" if curve.objective in wording.MAXIMISED else "At least"] = [
            "proven" if point.proven else wording.bound_value(curve.objective, point.bound)
            for point in points
        ]
    columns["Reliability"] = [chance(point.reliability) for point in points]
    for other in ["time", "cost"] if curve.crew else ["time" if curve.over == "cost" else "cost"]:
        columns[other.title()] = [amount(getattr(point, other)) for point in points]
    columns["Work"] = [wording.work(point.plan) for point in points]
    note = f"{len(points)} of {count(len(curve.points), 'point')}; --json lists them all."
    return Table.of_columns("", columns, ["Work"], note if len(points) < len(curve.points) else "")


def _spread(items: Sequence[_Item]) -> Sequence[_Item]:
    if len(items) <= _MOST_STEPS:
        return items
    return [items[i * (len(items) - 1) // (_MOST_STEPS - 1)] for i in range(_MOST_STEPS)]


def sweep_view(sweep: "Sweep", said: Verdict | None = None) -> View:
    said = said or sweep_verdict(sweep)
    name, points = swept_name(sweep.over), sweep.points
    columns = {
        name: [amount(point.value) for point in points],
        **_objective_column(sweep.objective, points),
        "Reliability": ["-" if point.reliability is None else chance(point.reliability) for point in points],
        "Time": ["-" if point.time is None else amount(point.time) for point in points],
        "Cost": ["-" if point.cost is None else amount(point.cost) for point in points],
        "Status": [point.status + ", but fails" * fails(point, sweep.objective) for point in points],
        "Work": ["" if point.plan is None else wording.work(point.plan) for point in points],
    }
    view: View = [said.text] if said else []
    view.append(Table.of_columns(f"Best plan for each {name.lower()}", columns, words=("Status", "Work")))
    view += _floor_note(sweep.floor)
    if any(point.status in ("feasible", "unknown") for point in sweep.points):
        view.append(Text("Only the rows marked optimal or infeasible are proven. Try a longer --time-limit."))
    if sweep.target is not None:
        answer, target = sweep.most_for(sweep.target), f"{sweep.target:.15g}"
        if answer is None:
            return [*view, Text(f"No plan was found that reaches {target} at any {name.lower()} tried.")]
        view.append(Text(f"The largest {name.lower()} found to reach {target} is {amount(answer.value)}."))
    return view
