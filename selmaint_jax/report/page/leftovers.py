"""What stays failed and what is deferred, as tables for a manager."""

from collections.abc import Callable, Sequence

from selmaint_jax.model import Problem
from selmaint_jax.model.findings import Leftover
from selmaint_jax.report.layout.blocks import Table, View
from selmaint_jax.report.words.measures import Measures, grouped, percentage
from selmaint_jax.report.words.summary import added_risk, counted_gain
from selmaint_jax.report.words.wording import amount, count

_MOST_ROWS = 200  # about six pages; the rest matter least


def leftover_view(
    entries: Sequence[Leftover], problem: Problem, are_failed: bool, most: int = _MOST_ROWS
) -> View:
    """The `most` entries with the largest risk, which come first."""
    if not entries:
        return []
    shown, measures = entries[:most], Measures.of(problem)

    def cells(values: Sequence[float | None], write: Callable[[float], str]) -> list[str]:
        return ["-" if value is None else write(value) for value in values]

    columns = {"Component": [entry.component for entry in shown]}
    if any(entry.description for entry in shown):
        columns["Description"] = [entry.description for entry in shown]
    columns["Why it is left"] = [entry.reason for entry in shown]
    columns["Best action"] = [entry.action or "-" for entry in shown]
    words = list(columns)
    columns[measures.labelled("Time")] = cells([entry.time for entry in shown], amount)
    columns[measures.labelled("Cost")] = cells([entry.full_cost for entry in shown], grouped)
    if not are_failed and any(entry.failure_chance is not None for entry in shown):
        columns["Chance that it fails"] = cells([entry.failure_chance for entry in shown], percentage)
    columns["Risk added (points)"] = cells([counted_gain(problem, entry) for entry in shown], added_risk)
    if problem.mission.failure_cost is not None:
        costs = [entry.risk_cost for entry in shown]
        columns[measures.labelled("Risk cost", "cost")] = cells(costs, lambda x: grouped(x, 0))
    whose = "its own unit" if problem.objective == "max_ready" else "the mission"
    note = (
        f"Risk added is how far the chance that {whose} fails would fall, in percentage points, if that one "
        "action were done as well. The rows do not add up."
    )
    if any(entry.cost != entry.full_cost for entry in shown):
        note += " Cost is all that the job would add, with any wages, hire, set-up and savings."
    if len(entries) > len(shown):
        note = f"The {len(shown)} with the most risk, of {count(len(entries))}. {note}"
    return [Table.of_columns("", columns, words, note)]
