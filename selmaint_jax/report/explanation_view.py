"""What is said about why a plan is what it is."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from selmaint_jax.report.plan_views import chances
from selmaint_jax.report.view import Table, Text, View
from selmaint_jax.report.wording import amount, chance, count, rough

if TYPE_CHECKING:
    from selmaint_jax.analysis.explain import Explanation


def explanation_view(explanation: "Explanation", most: int = 15) -> View:
    """Each table has its `most` weightiest rows."""

    def table(title: str, headings: str, rows: Sequence[Sequence[str]], *words: int) -> View:
        note = f"The first {most} of {count(len(rows))}." if len(rows) > most else ""
        return [Table(title, headings.split("|"), rows[:most], words, note)] if rows else []

    scores = explanation.evaluation
    totals = f"reliability {chances(scores)[-1]}, time {amount(scores.time)} and cost {amount(scores.cost)}"
    dropped = [
        [
            *(row.component, row.action + " (required)" * row.required),
            *(
                rough(row.loss),
                chance(row.reliability_without),
                amount(row.time_saved),
                amount(row.cost_saved),
            ),
        ]
        for row in explanation.actions
    ]
    left_out = [
        [
            *(row.component, row.action, row.instead_of, rough(row.gain, signed=True)),
            *(rough(row.extra_time, signed=True), rough(row.extra_cost, signed=True)),
            ", ".join(f"{amount(more)} more {name}" for name, more in row.needs.items())
            or "nothing: it fits",
        ]
        for row in explanation.left_out
    ]
    importance = [[row.component, rough(row.birnbaum)] for row in explanation.importance]
    priorities = [
        [row.component, row.action, *map(rough, (row.mpoc, row.per_time, row.per_cost))]
        for row in explanation.priorities
        if row.mpoc is not None  # a note says why it is not
    ]
    sensitivities = [
        [
            row.component or "-",
            row.parameter,
            amount(row.value),
            *map(rough, (row.derivative, row.per_percent)),
        ]
        for row in explanation.sensitivities
    ]
    notes: View = [Text("Notes:", explanation.notes)] if explanation.notes else []
    return [
        Text(
            f"The plan has {totals}." + ("" if scores.feasible else " It is not feasible:"), scores.violations
        ),
        *([] if scores.feasible else notes),  # they may say that no plan is feasible
        *table(
            "What dropping each action would lose",
            "Component|Action|Loss|Reliability without|Time saved|Cost saved",
            dropped,
            0,
            1,
        ),
        *table(
            "The best actions left out",
            "Component|Action|Instead of|Gain|Time|Cost|Needs",
            left_out,
            0,
            1,
            2,
            6,
        ),
        *table(
            "Birnbaum importance: system reliability gained per unit of component reliability",
            "Component|Importance",
            importance,
            0,
        ),
        *table(
            "Maintenance priority (Zhou's MPOC)", "Component|Action|MPOC|Per time|Per cost", priorities, 0, 1
        ),
        *table(
            "Sensitivity of the reliability",
            "Component|Parameter|Value|Derivative|For +1%",
            sensitivities,
            0,
            1,
        ),
        *(notes if scores.feasible else []),
    ]
