"""The tables of `explain`."""

from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

from selmaint_jax.model import Problem
from selmaint_jax.report.layout.blocks import Table, Text, View
from selmaint_jax.report.views.plan import reliabilities
from selmaint_jax.report.views.result import value_of
from selmaint_jax.report.words.verdicts import fault_headline
from selmaint_jax.report.words.why_zero import why_zero
from selmaint_jax.report.words.wording import (
    QUANTITIES,
    amount,
    chance,
    first_of,
    objective_value,
    rough,
)

if TYPE_CHECKING:
    from selmaint_jax.analysis.explain import Explanation
    from selmaint_jax.analysis.explanation.entries import LeftOut


def explanation_view(explanation: "Explanation", most: int = 15, problem: Problem | None = None) -> View:
    """Each table has its `most` weightiest rows."""
    scores, objective = explanation.evaluation, explanation.objective
    totals = (
        f"reliability {reliabilities(scores)[-1]}, time {amount(scores.time)} and cost {amount(scores.cost)}"
    )
    if objective != "max_reliability":
        totals = (
            f"{QUANTITIES[objective]} {objective_value(objective, value_of(scores, objective))}, {totals}"
        )
    opening = Text(
        f"The plan has {totals}." + ("" if scores.feasible else f" {fault_headline(scores)}"),
        [*scores.violations, *(why_zero(problem, scores) if problem else ())],
    )
    measured = "units ready" if objective == "max_ready" else "reliability"
    whole = (
        _dropped(explanation),
        _left_out(explanation),
        _importance(explanation, measured),
        _first_jobs(explanation, measured),
        _sensitivities(explanation, measured),
    )
    tables = [replace(t, rows=t.rows[:most], note=first_of(most, len(t.rows))) for t in whole if t.rows]
    notes = [Text("Notes:", explanation.notes)] if explanation.notes else []
    # The notes on an infeasible plan may say that no plan is feasible, which should be read first.
    return [opening, *tables, *notes] if scores.feasible else [opening, *notes, *tables]


def _dropped(explanation: "Explanation") -> Table:
    rows, objective = explanation.actions, explanation.objective
    marks = [" (pinned)" if row.pinned else " (required)" if row.required else "" for row in rows]
    columns = {
        "Component": [row.component for row in rows],
        "Action": [row.action + mark for row, mark in zip(rows, marks, strict=True)],
    }
    if objective != "max_reliability":
        columns[f"Worth in {QUANTITIES[objective]}"] = [rough(row.objective_loss) for row in rows]
    columns |= {
        "Loss" if objective == "max_reliability" else "Reliability lost": [rough(row.loss) for row in rows],
        "Reliability without": [chance(row.reliability_without) for row in rows],
        "Time saved": [amount(row.time_saved) for row in rows],
        "Cost saved": [amount(row.cost_saved) for row in rows],
    }
    return Table.of_columns("What dropping each action would lose", columns, ["Component", "Action"])


def _left_out(explanation: "Explanation") -> Table:
    rows, objective, signed = explanation.left_out, explanation.objective, partial(rough, signed=True)
    columns = {
        "Component": [row.component for row in rows],
        "Action": [row.action for row in rows],
        "Instead of": [row.instead_of for row in rows],
    }
    text_columns = [*columns, "Needs"]
    if objective != "max_reliability":
        columns[f"Worth in {QUANTITIES[objective]}"] = [signed(row.objective_gain) for row in rows]
    columns |= {
        "Gain" if objective == "max_reliability" else "Reliability gained": [
            signed(row.gain) for row in rows
        ],
        "Time": [signed(row.extra_time) for row in rows],
        "Cost": [signed(row.extra_cost) for row in rows],
        "Needs": list(map(_needs, rows)),
    }
    return Table.of_columns("The best actions left out", columns, text_columns)


def _importance(explanation: "Explanation", measured: str) -> Table:
    title = (
        f"The components that matter most: the {measured} gained if each is sure to last, rather than "
        "sure to fail (Birnbaum importance)"
    )
    rows = [[row.component, rough(row.birnbaum)] for row in explanation.importance]
    return Table(title, ["Component", "Importance"], rows)


def _first_jobs(explanation: "Explanation", measured: str) -> Table:
    title = (
        f"The best first jobs: the share by which each alone raises the {measured} over doing nothing, "
        "where 0.1 is 10% (Zhou's MPOC)"
    )
    rows = [
        [row.component, row.action, rough(row.mpoc), rough(row.per_time), rough(row.per_cost)]
        for row in explanation.priorities
        if row.mpoc is not None  # a note says why it is undefined
    ]
    return Table(title, ["Component", "Action", "MPOC", "Per time", "Per cost"], rows, (0, 1))


def _sensitivities(explanation: "Explanation", measured: str) -> Table:
    title = f"The inputs most worth checking: how the {measured} would move if each grew (sensitivity)"
    rows = [
        [
            row.component or "-",
            row.parameter,
            amount(row.value),
            rough(row.derivative),
            rough(row.per_percent),
        ]
        for row in explanation.sensitivities
    ]
    return Table(title, ["Component", "Parameter", "Value", "Derivative", "For +1%"], rows, (0, 1))


def _needs(row: "LeftOut") -> str:
    """What it would take to add the action to the plan."""
    needs = ["its pin lifted"] if row.pinned else []
    needs += [f"{amount(more)} more {name}" for name, more in row.needs.items()]
    if row.fits is None:
        return ", ".join([*needs, "no schedule found"])
    return ", ".join(needs) or ("nothing: it fits" if row.fits else "it does not fit")
