"""A plan's jobs as a table: by component, or with crews by member."""

from collections.abc import Mapping
from typing import NamedTuple

from selmaint_jax.evaluator.evaluation import Evaluation
from selmaint_jax.files.descriptions import action_named, condition, description
from selmaint_jax.model import Problem
from selmaint_jax.model.component import NO_ACTION, is_failed
from selmaint_jax.report.layout.blocks import Table, Text
from selmaint_jax.report.words import wording
from selmaint_jax.report.words.measures import Measures, grouped
from selmaint_jax.report.words.members import members_of
from selmaint_jax.report.words.wording import amount, count


class _Column(NamedTuple):
    """Kept in a list, and not by heading: a resource may have the name of another column."""

    heading: str
    cells: list[str]
    is_text: bool = False


def jobs_table(scores: Evaluation, problem: Problem | None, on_page: bool = False) -> Table | Text:
    """The work order. `on_page` puts descriptions beside the names, and leaves out the note on idle parts."""
    jobs, measures = scores.schedule or [], Measures.of(problem)
    note = _left_alone(scores.plan, problem) if problem and not on_page else ""
    names = [job["component"] for job in jobs] or [n for n, a in scores.plan.items() if a != NO_ACTION]
    if not names:
        return Text(f"No maintenance is done. {note}".strip())
    columns: list[_Column] = []
    if jobs:
        columns += [
            _Column(
                "Member", [member.name for member in members_of(jobs) for _ in member.jobs], is_text=True
            ),
            _Column(measures.labelled("Start", "time"), [amount(job["start"]) for job in jobs]),
            _Column(measures.labelled("End", "time"), [amount(job["end"]) for job in jobs]),
        ]
    columns.append(_Column("Component", names, is_text=True))
    if problem is None:
        columns.append(_Column("Action", [scores.plan[name] for name in names], is_text=True))
    else:
        columns += _details(scores, problem, names, on_page)
    title = f"Work on {count(len(names))} of {count(len(scores.plan), 'component')}"
    rows = list(zip(*(column.cells for column in columns), strict=True))
    text_columns = [place for place, column in enumerate(columns) if column.is_text]
    return Table(title, [column.heading for column in columns], rows, text_columns, note)


def _details(scores: Evaluation, problem: Problem, names: list[str], on_page: bool) -> list[_Column]:
    """The columns that only the problem can fill."""
    measures = Measures.of(problem)
    parts = [problem.resolved[name] for name in names]
    actions = [action for n in names if (action := action_named(problem.resolved[n], scores.plan[n]))]
    labels = [
        f"{action.name} (pinned)" if problem.pins.get(name) == action.name else action.name
        for name, action in zip(names, actions, strict=True)
    ]
    columns = [
        _Column("Condition", list(map(condition, parts)), is_text=True),
        _Column("Action", labels, is_text=True),
    ]
    if not scores.schedule:
        columns.append(_Column(measures.labelled("Time"), [amount(action.time) for action in actions]))
    money = grouped if on_page else amount
    columns.append(_Column(measures.labelled("Cost"), [money(action.cost) for action in actions]))
    for resource, used in scores.uses.items():
        if used:
            columns.append(_Column(resource, [amount(action.uses.get(resource, 0)) for action in actions]))
    if any(descriptions := list(map(description, parts, actions))):
        columns.insert(0 if on_page else len(columns), _Column("Description", descriptions, is_text=True))
    return columns


def _left_alone(plan: Mapping[str, str], problem: Problem) -> str:
    idle = [name for name, action in plan.items() if action == NO_ACTION]
    lists = {
        "Left failed": [name for name in idle if is_failed(problem.resolved[name])],
        "Pinned to none": [name for name in idle if problem.pins.get(name) == NO_ACTION],
    }
    return ". ".join(f"{label}: {wording.listed(names)}" for label, names in lists.items() if names)
