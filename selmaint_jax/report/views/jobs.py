"""A plan's jobs as a table: by component, or with crews by member."""

from collections.abc import Mapping

from selmaint_jax.evaluator.evaluation import Evaluation
from selmaint_jax.files.descriptions import action_named, condition, description
from selmaint_jax.model import Problem
from selmaint_jax.model.component import NO_ACTION, is_failed
from selmaint_jax.report.layout.blocks import Table, Text
from selmaint_jax.report.words import wording
from selmaint_jax.report.words.measures import Measures, grouped
from selmaint_jax.report.words.members import members_of
from selmaint_jax.report.words.wording import amount, count

_Column = tuple[str, list[str], bool]  # heading, cells, and whether they are words; headings may repeat


def work_order(scores: Evaluation, problem: Problem | None, on_page: bool = False) -> Table | Text:
    """A page has room for descriptions beside the names, and lists what is left alone by itself."""
    jobs, measures = scores.schedule or [], Measures.of(problem)
    note = _left_alone(scores.plan, problem) if problem and not on_page else ""
    names = [job["component"] for job in jobs] or [n for n, a in scores.plan.items() if a != NO_ACTION]
    if not names:
        return Text(f"No maintenance is done. {note}".strip())
    columns: list[_Column] = []
    if jobs:
        columns += [
            ("Member", [member.name for member in members_of(jobs) for _ in member.jobs], True),
            (measures.labelled("Start", "time"), [amount(job["start"]) for job in jobs], False),
            (measures.labelled("End", "time"), [amount(job["end"]) for job in jobs], False),
        ]
    columns.append(("Component", names, True))
    if problem is None:
        columns.append(("Action", [scores.plan[name] for name in names], True))
    else:
        columns += _details(scores, problem, names, on_page)
    headings, cells, are_words = zip(*columns, strict=True)
    title = f"Work on {count(len(names))} of {count(len(scores.plan), 'component')}"
    words = [place for place, is_words in enumerate(are_words) if is_words]
    return Table(title, headings, list(zip(*cells, strict=True)), words, note)


def _details(scores: Evaluation, problem: Problem, names: list[str], on_page: bool) -> list[_Column]:
    measures = Measures.of(problem)
    parts = [problem.resolved[name] for name in names]
    actions = [action for n in names if (action := action_named(problem.resolved[n], scores.plan[n]))]
    pinned = [" (pinned)" * (problem.pins.get(name) == scores.plan[name]) for name in names]
    columns: list[_Column] = [
        ("Condition", list(map(condition, parts)), True),
        ("Action", [action.name + mark for action, mark in zip(actions, pinned, strict=True)], True),
    ]
    if not scores.schedule:
        columns.append((measures.labelled("Time"), [amount(action.time) for action in actions], False))
    columns.append(
        (measures.labelled("Cost"), [(grouped if on_page else amount)(a.cost) for a in actions], False)
    )
    for key in (key for key, used in scores.uses.items() if used):
        columns.append((key, [amount(action.uses.get(key, 0)) for action in actions], False))
    about = list(map(description, parts, actions))
    described = [("Description", about, True)] * any(about)
    return described + columns if on_page else columns + described


def _left_alone(plan: Mapping[str, str], problem: Problem) -> str:
    idle = [name for name, action in plan.items() if action == NO_ACTION]
    lists = {
        "Left failed": [name for name in idle if is_failed(problem.resolved[name])],
        "Pinned to none": [name for name in idle if problem.pins.get(name) == NO_ACTION],
    }
    return ". ".join(f"{label}: {wording.listed(names)}" for label, names in lists.items() if names)
