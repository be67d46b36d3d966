"""What is said about many solves: trade-offs, sweeps and repeated missions."""

from collections.abc import Sequence
from statistics import fmean
from typing import TYPE_CHECKING, TypeVar

from selmaint_jax.report import wording
from selmaint_jax.report.view import Table, Text, View
from selmaint_jax.report.wording import amount, chance, count

if TYPE_CHECKING:
    from selmaint_jax.analysis.simulation.simulate import BreakComparison, Simulation
    from selmaint_jax.analysis.sweep import Sweep
    from selmaint_jax.analysis.tradeoff import Tradeoff, TradeoffPoint

_MOST_STEPS = 60  # about a page; a longer curve is thinned evenly
_Item = TypeVar("_Item")


def limit_name(over: str) -> str:
    return {"time": "Break length", "cost": "Budget"}.get(over, f"Limit on {over}")


def limit_phrase(over: str, limit: float) -> str:
    kind = {"time": "break", "cost": "budget"}.get(over, f"{over} limit")
    return f"{kind} of {amount(limit)}"


def swept_name(over: str) -> str:
    return "Mission length" if over == "mission" else "Demand"


def gives(reliability: float, exact: bool) -> str:
    return f"gives {'' if exact else 'at least '}{chance(reliability)}"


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


def tradeoff_view(curve: "Tradeoff") -> View:
    view: View = [Text(curve_status(curve), [] if curve.complete else ["Try a longer --time-limit."])]
    answer = None if curve.target is None else curve.least_for(curve.target)
    now = present_point(curve)
    if curve.points:
        kept = {id(point) for point in (*_spread(curve.points), answer, now)}
        points = [point for point in curve.points if id(point) in kept]
        columns = {
            limit_name(curve.over): [amount(point.limit) for point in points],
            "Reliability": [chance(point.reliability) for point in points],
        }
        if not all(point.proven for point in points):
            columns["At most"] = ["proven" if p.proven else _ceiling(p.bound) for p in points]
        other = "time" if curve.over == "cost" else "cost"
        columns[other.title()] = [amount(getattr(point, other)) for point in points]
        columns["Work"] = [wording.work(point.plan) for point in points]
        note = f"{len(points)} of {count(len(curve.points), 'point')}; --json lists them all."
        view.append(Table.of_columns("", columns, ["Work"], note if len(points) < len(curve.points) else ""))
    view += _floor_note(curve.floor)
    if now is not None and curve.current is not None:
        view.append(
            Text(f"The present limit of {amount(curve.current)} {gives(now.reliability, curve.complete)}.")
        )
    if answer is not None:
        least = "the least that does" if answer.tight or curve.complete else "less may do"
        view.append(
            Text(f"A {limit_phrase(curve.over, answer.limit)} reaches {curve.target:.15g} ({least}).")
        )
    elif curve.target is not None:
        none = "No plan reaches" if curve.complete else "No plan was found that reaches"
        view.append(Text(f"{none} {curve.target:.15g} within a {limit_phrase(curve.over, curve.up_to)}."))
    return view


def _spread(items: Sequence[_Item]) -> Sequence[_Item]:
    if len(items) <= _MOST_STEPS:
        return items
    return [items[i * (len(items) - 1) // (_MOST_STEPS - 1)] for i in range(_MOST_STEPS)]


def _ceiling(bound: float | None) -> str:
    return "-" if bound is None else wording.bound_value("max_reliability", bound)


def sweep_view(sweep: "Sweep") -> View:
    name, points = swept_name(sweep.over), sweep.points
    columns = {
        name: [amount(point.value) for point in points],
        "Reliability": ["-" if point.reliability is None else chance(point.reliability) for point in points],
        "Time": ["-" if point.time is None else amount(point.time) for point in points],
        "Cost": ["-" if point.cost is None else amount(point.cost) for point in points],
        "Status": [point.status for point in points],
        "Work": ["" if point.plan is None else wording.work(point.plan) for point in points],
    }
    view: View = [Table.of_columns(f"Best plan for each {name.lower()}", columns, words=("Status", "Work"))]
    view += _floor_note(sweep.floor)
    if any(point.status in ("feasible", "unknown") for point in sweep.points):
        view.append(Text("Only the rows marked optimal or infeasible are proven. Try a longer --time-limit."))
    if sweep.target is not None:
        answer, target = sweep.most_for(sweep.target), f"{sweep.target:.15g}"
        if answer is None:
            return [*view, Text(f"No plan was found that reaches {target} at any {name.lower()} tried.")]
        view.append(Text(f"The largest {name.lower()} found to reach {target} is {amount(answer.value)}."))
    return view


def simulation_view(simulation: "Simulation") -> View:
    columns = {
        "Mission": [str(mission + 1) for mission in range(simulation.missions)],
        "Reliability": list(map(chance, simulation.reliability)),
        "95% interval": [" to ".join(map(chance, ends)) if ends else "-" for ends in simulation.interval],
        "Time": wording.means(simulation.time),
        "Cost": wording.means(simulation.cost),
    }
    notes = []
    for heading, runs, meaning in (
        (
            "No plan",
            simulation.infeasible,
            "runs whose break had no feasible plan, and got the most reliable work that fits",
        ),
        ("Unproven", simulation.unproven, "runs whose plan is not proven best"),
        ("Overruns", simulation.overruns, "runs whose work outlasted the break"),
    ):
        if any(runs):
            columns[heading] = list(map(count, runs))
            notes.append(f"{heading}: {meaning}.")
    pause = "" if simulation.break_duration is None else f"break {amount(simulation.break_duration)}, "
    policy = f"method {simulation.method}, seed {simulation.seed}"
    title = f"Means of {count(simulation.runs, 'run')} ({pause}{policy})"
    return [Table.of_columns(title, columns, note=" ".join(notes))]


def breaks_view(comparison: "BreakComparison") -> View:
    runs = comparison.simulations
    columns = {
        "Break": list(map(amount, comparison.breaks)),
        "Mean reliability": [chance(fmean(run.reliability)) for run in runs],
        "Last mission": [chance(run.reliability[-1]) for run in runs],
        "Time per break": wording.means([fmean(run.time) for run in runs]),
        "Cost per break": wording.means([fmean(run.cost) for run in runs]),
    }
    each = [block for simulation in runs for block in simulation_view(simulation)]
    return [*each, Table.of_columns("Break lengths compared", columns)]
