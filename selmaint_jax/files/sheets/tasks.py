"""Giving the tasks to the types and assets: an asset's own beside its type's, and required ones alone."""

from collections.abc import Iterable, Mapping
from typing import Any

from selmaint_jax.errors import Fault, KeyPath, shown
from selmaint_jax.files.sheets.book import Book
from selmaint_jax.files.sheets.layout import ASSETS, TASKS
from selmaint_jax.files.sheets.task_rows import Task, read_task_rows
from selmaint_jax.files.tables.cells import folded
from selmaint_jax.files.tables.names import Names
from selmaint_jax.files.tables.reading import Reading
from selmaint_jax.files.tables.table import Table


def read_tasks(
    book: Book,
    reading: Reading,
    types: dict[str, dict[str, Any]],
    components: dict[str, dict[str, Any]],
    skills: Iterable[str],
    state: Mapping[str, Mapping[str, Any]],
) -> None:
    """Add `actions` to the types and components, in place.

    `skills` are the crews'. `state` is today's, whose conditions decide which required tasks are open.
    """
    if (table := book.table(TASKS, reading.headings)) is None or not table.rows:
        book.notes.append(Fault("there are no Tasks, so no maintenance can be done", place=book.name))
        return
    of_types, of_assets = read_task_rows(table, reading, Names(types), components, Names(skills))
    known = Names(components)
    failed_today = {
        known.find(name): fields["failed"] for name, fields in state.items() if "failed" in fields
    }

    def attach(owner: dict[str, Any], path: KeyPath, tasks: list[Task]) -> None:
        owner["actions"] = [task.action for task in tasks]
        book.origins |= {(*path, "actions", i): (table, task.row, "action") for i, task in enumerate(tasks)}

    for name, tasks in of_types.items():
        attach(types[name], ("types", name), tasks)
    for name, component in components.items():
        shared = of_types.get(component.get("type", ""), [])
        tasks = _with_own(shared, of_assets.get(name, []))
        condition = "failed" if failed_today.get(name, component.get("failed")) else "working"
        if any(task.required and condition in task.conditions for task in tasks):
            component["required"] = True
            tasks = _only_required(table, tasks, condition)
        if tasks != shared:
            attach(component, ("components", name), tasks)
        if not tasks and "type" in component and not types[component["type"]] and ASSETS in book.sheets:
            cause = f"the type {shown(component['type'])} is in neither Lives nor Tasks, so it has no tasks"
            book.notes.append(Fault(cause, place=book.place(("components", name, "type"))))


def _with_own(shared: list[Task], own: list[Task]) -> list[Task]:
    """An asset's own task replaces its type's of the same name, and stands beside the others."""
    taken: dict[str, set[str]] = {}
    for task in own:
        taken.setdefault(folded(task.action["name"]), set()).update(task.conditions)
    if not taken:
        return shared
    left = (task.without(taken.get(folded(task.action["name"]), set())) for task in shared)
    return [*(task for tasks in left for task in tasks), *own]


def _only_required(table: Table, tasks: list[Task], condition: str) -> list[Task]:
    """An asset gets one action, so a required task leaves no place for one that is not."""
    kept = []
    for task in tasks:
        kept += [task] if task.required else task.without({condition})
        if not task.required and condition in task.conditions:
            cause = "is not offered where another task is required; mark both to allow either"
            table.note(task.row, "action", cause)
    return kept
