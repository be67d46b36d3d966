"""A simulation's means by mission, and break lengths compared."""

from statistics import fmean
from typing import TYPE_CHECKING

from selmaint_jax.report.layout.blocks import Table, Text, View
from selmaint_jax.report.words import wording
from selmaint_jax.report.words.failing_missions import simulation_verdict
from selmaint_jax.report.words.verdicts import Verdict
from selmaint_jax.report.words.wording import amount, chance, count

if TYPE_CHECKING:
    from selmaint_jax.analysis.simulate import BreakComparison, Simulation

_OPTIONAL_MEANS = {"Total cost": "total_cost", "Units ready": "ready"}


def simulation_view(simulation: "Simulation", verdict: Verdict | None = None) -> View:
    verdict = verdict or simulation_verdict(simulation)
    columns = {
        "Mission": [str(mission + 1) for mission in range(simulation.missions)],
        "Reliability": list(map(chance, simulation.reliability)),
        "95% interval": [" to ".join(map(chance, ends)) if ends else "-" for ends in simulation.interval],
        "Time": wording.means(simulation.time),
        "Cost": wording.means(simulation.cost),
    }
    for heading, field in _OPTIONAL_MEANS.items():
        if (means := getattr(simulation, field)) is not None:
            columns[heading] = wording.means(means)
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
    planner = (
        f"method {simulation.method}" if simulation.policy == "one_break" else f"{simulation.policy} policy"
    )
    title = f"Means of {count(simulation.runs, 'run')} ({pause}{planner}, seed {simulation.seed})"
    table = Table.of_columns(title, columns, note=" ".join(notes))
    return [*([verdict.text] if verdict else []), table, *map(Text, simulation.notes)]


def breaks_view(comparison: "BreakComparison", verdict: Verdict | None = None) -> View:
    """`verdict` is that on the shortest break, which comes first."""
    runs = comparison.simulations
    columns = {
        "Break": list(map(amount, comparison.breaks)),
        "Mean reliability": [chance(fmean(run.reliability)) for run in runs],
        "Last mission": [chance(run.reliability[-1]) for run in runs],
        "Time per break": wording.means([fmean(run.time) for run in runs]),
        "Cost per break": wording.means([fmean(run.cost) for run in runs]),
    }
    for heading, field in _OPTIONAL_MEANS.items():
        if getattr(runs[0], field) is not None:
            columns[f"Mean {heading.lower()}"] = wording.means([fmean(getattr(run, field)) for run in runs])
    view = simulation_view(runs[0], verdict or simulation_verdict(runs[0], names_break=True))
    for run in runs[1:]:
        view += simulation_view(run, simulation_verdict(run, names_break=True))
    return [*view, Table.of_columns("Break lengths compared", columns)]
