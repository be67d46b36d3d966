"""What is said about why a plan is what it is."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from selmaint_jax.model import Problem
from selmaint_jax.report.layout.blocks import Table, Text, View
from selmaint_jax.report.views.plan import chances
from selmaint_jax.report.views.result import value_of
from selmaint_jax.report.words.why_zero import why_zero
from selmaint_jax.report.words.wording import QUANTITIES, amount, chance, count, objective_value, rough

if TYPE_CHECKING:
    from selmaint_jax.analysis.explain import Explanation
    from selmaint_jax.analysis.explanation.single_changes import LeftOut


def explanation_view(explanation: "Explanation", most: int = 15, problem: Problem | None = None) -> View:
    """Each table has its `most` weightiest rows."""

    def table(title: str, headings: str, rows: Sequence[Sequence[str]], *words: int) -> View:
        note = f"The first {most} of {count(len(rows))}." if len(rows) > most else ""
        return [Table(title, headings.split("|"), rows[:most], words, note)] if rows else []

    scores = explanation.evaluation
    totals = f"reliability {chances(scores)[-1]}, time {amount(scores.time)} and cost {amount(scores.cost)}"
    # Under another objective than reliability, each action's worth in its terms comes first.
    worth = [] if explanation.objective == "max_reliability" else [QUANTITIES[explanation.objective]]
    if worth:
        value = objective_value(explanation.objective, value_of(scores, explanation.objective))
        totals = f"{worth[0]} {value}, {totals}"
    dropped = [
        [
            *(row.component, row.action + (" (pinned)" if row.pinned else " (required)" * row.required)),
            *(rough(row.objective_loss) for _ in worth),
            *(rough(row.loss), chance(row.reliability_without)),
            *(amount(row.time_saved), amount(row.cost_saved)),
        ]
        for row in explanation.actions
    ]
    left_out = [
        [
            *(row.component, row.action, row.instead_of),
            *(rough(row.objective_gain, signed=True) for _ in worth),
            *(rough(change, signed=True) for change in (row.gain, row.extra_time, row.extra_cost)),
            _needs(row),
        ]
        for row in explanation.left_out
    ]
    own = "".join(f"Worth in {quantity}|" for quantity in worth)
    loss, gain = ("Reliability lost", "Reliability gained") if worth else ("Loss", "Gain")
    measured = "units ready" if explanation.objective == "max_ready" else "reliability"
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
            f"The plan has {totals}." + ("" if scores.feasible else " It is not feasible:"),
            [*scores.violations, *(why_zero(problem, scores) if problem else ())],
        ),
        *([] if scores.feasible else notes),  # they may say that no plan is feasible
        *table(
            "What dropping each action would lose",
            f"Component|Action|{own}{loss}|Reliability without|Time saved|Cost saved",
            dropped,
            0,
            1,
        ),
        *table(
            "The best actions left out",
            f"Component|Action|Instead of|{own}{gain}|Time|Cost|Needs",
            left_out,
            0,
            1,
            2,
            6 + len(worth),
        ),
        *table(
            f"The components that matter most: the {measured} gained if each is sure to last, rather than "
            "sure to fail (Birnbaum importance)",
            "Component|Importance",
            importance,
            0,
        ),
        *table(
            f"The best first jobs: the share by which each alone raises the {measured} over doing nothing, "
            "where 0.1 is 10% (Zhou's MPOC)",
            "Component|Action|MPOC|Per time|Per cost",
            priorities,
            0,
            1,
        ),
        *table(
            f"The inputs most worth checking: how the {measured} would move if each grew (sensitivity)",
            "Component|Parameter|Value|Derivative|For +1%",
            sensitivities,
            0,
            1,
        ),
        *(notes if scores.feasible else []),
    ]


def _needs(row: "LeftOut") -> str:
    needs = ["its pin lifted"] * row.pinned
    needs += [f"{amount(more)} more {name}" for name, more in row.needs.items()]
    if row.fits is None:
        return ", ".join([*needs, "no schedule found"])
    return ", ".join(needs) or ("nothing: it fits" if row.fits else "it does not fit")
