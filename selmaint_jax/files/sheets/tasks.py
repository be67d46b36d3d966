"""The Tasks sheet: the actions of each type, and of single assets."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from selmaint_jax.errors import Fault, KeyPath, shown
from selmaint_jax.files.columns.conditions import failed_in, find_required
from selmaint_jax.files.columns.doubts import unused_columns
from selmaint_jax.files.columns.quantities import read_chances
from selmaint_jax.files.columns.task_columns import DEFAULT_AGE_FACTOR, amount_meant, is_cost_part, total
from selmaint_jax.files.columns.unit_columns import take_columns_of_units
from selmaint_jax.files.sheets.columns import adopt_usual, ask_about_amounts, finish_header, given
from selmaint_jax.files.sheets.contents import Book
from selmaint_jax.files.sheets.crews import SKILL_SEPARATOR
from selmaint_jax.files.sheets.layout import ASSETS, TASKS, USES
from selmaint_jax.files.tables.cells import (
    Cell,
    Row,
    cell_flag,
    cell_text,
    flag_in,
    folded,
    free_text,
    is_blank,
    vocabulary,
)
from selmaint_jax.files.tables.headings import heading
from selmaint_jax.files.tables.names import Names
from selmaint_jax.files.tables.reading import Reading
from selmaint_jax.files.tables.table_cells import Table

_EITHER = vocabulary("any always both either all")
_OF_ORDER = vocabulary("predecessor predecessors successor successors depends prerequisite")
_OF_EXTRA_TIME = vocabulary("setup preparation prep isolation cooling cooldown testing travel")
_OF_OFFER = vocabulary("active enabled available allowed include included scope")
_CONDITIONS = ("failed", "working")
_AMOUNTS = {"time": "the time", "cost": "the cost", "age_factor": "the age factor"}


class Task(NamedTuple):
    action: dict[str, Any]
    row: Row
    required: bool

    @property
    def conditions(self) -> set[str]:
        return {self.action["when"]} if "when" in self.action else set(_CONDITIONS)

    def only(self, conditions: set[str]) -> list["Task"]:
        """This task, open in no other conditions than these."""
        left = self.conditions & conditions
        if left == self.conditions:
            return [self]
        return [self._replace(action=self.action | {"when": when}) for when in left]


def read_tasks(
    book: Book,
    reading: Reading,
    types: dict[str, dict[str, Any]],
    components: dict[str, dict[str, Any]],
    skills: Iterable[str],
    failed_today: Mapping[str, bool],
) -> None:
    """Give the types and components their actions."""
    if (table := book.table(TASKS, reading.headings)) is None or not table.rows:
        book.notes.append(Fault("there are no Tasks, so no maintenance can be done", place=book.name))
        return
    _check_header(table, reading)
    of_types, of_assets = _tasks(table, Names(types), components, Names(skills))
    reading.units.check_signs(table)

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
    left = (task.only(set(_CONDITIONS) - taken.get(folded(task.action["name"]), set())) for task in shared)
    return [*(task for tasks in left for task in tasks), *own]


def _only_required(table: Table, tasks: list[Task], condition: str) -> list[Task]:
    """An asset gets one action, so a required task leaves no place for one that is not."""
    kept = []
    for task in tasks:
        kept += [task] if task.required else task.only(set(_CONDITIONS) - {condition})
        if not task.required and condition in task.conditions:
            cause = "is not offered where another task is required; mark both to allow either"
            table.note(task.row, "action", cause)
    return kept


def _check_header(table: Table, reading: Reading) -> None:
    adopt_usual(table, TASKS)
    if {"type", "name"}.isdisjoint(table.columns):
        table.require("type")
    find_required(table)
    for unused in unused_columns(table):
        meant = amount_meant(unused.title, unused.unit)
        if meant is not None and is_cost_part(meant) and "cost" in table.columns:
            unused.ask("a cost to add to the column cost")
        elif meant is not None and meant.startswith("failed_"):
            unused.ask("the amount for a failed asset, which needs a row of its own with failed under when")
        elif meant is not None and meant.startswith(USES) and "time" not in table.columns:
            unused.ask("the time", "time")
        elif meant == "cost" and any(map(is_cost_part, table.columns)):
            unused.ask("the whole cost, whose parts are given too")
        elif meant is not None and meant not in table.columns and unused.has_numbers:
            table.use(unused.index, meant)
        elif unused.is_money:
            unused.ask_if_it_matters(reading, "cost", "a cost", "cost")
        elif "when" not in table.columns and any(failed_in(cell) for cell in unused.cells):
            unused.ask("the condition in which a task can be done", "when")
        elif unused.words & _OF_ORDER:
            unused.ask("an order among the tasks, which no schedule here keeps")
        elif unused.words & _OF_EXTRA_TIME and unused.is_work_time:
            unused.ask("time to add to the task's own")
        elif unused.words & _OF_OFFER and unused.is_flags and not all(map(flag_in, unused.cells)):
            unused.ask("whether the task can be done; delete the row of one that cannot")
    is_split = any(map(is_cost_part, table.columns))
    ask_about_amounts(
        table, {key: text for key, text in _AMOUNTS.items() if not (is_split and key == "cost")}
    )
    take_columns_of_units(table)
    reading.units.check(table, "work", "time")
    reading.units.check(table, "money", "cost", *filter(is_cost_part, table.columns))
    finish_header(table, TASKS)


def _tasks(
    table: Table, types: Names, components: Mapping[str, Mapping[str, Any]], skills: Names
) -> tuple[dict[str, list[Task]], dict[str, list[Task]]]:
    of_types: dict[str, list[Task]] = {}
    of_assets: dict[str, list[Task]] = {}
    assets = Names(components)
    resources = {_resource(table, column): column for column in table.columns if column.startswith(USES)}
    for row in table.rows:
        type_ = table.read(row, "type", lambda cell: types.get(cell_text(cell), "type"))
        name = table.read(row, "name", lambda cell: assets.get(cell_text(cell), "asset"))
        task = Task(_action(table, row, resources, skills), row, bool(table.read(row, "required", cell_flag)))
        if name is not None:
            of_assets.setdefault(name, []).append(task)
            if type_ not in (None, components[name].get("type")):
                table.fault(row, "type", f"is not the type of {shown(name)}")
        elif type_ is not None:
            of_types.setdefault(type_, []).append(task)
        elif is_blank(table.cell(row, "type")) and is_blank(table.cell(row, "name")):
            table.fault(row, "type", "a task needs a type, or the name of an asset")
    return of_types, of_assets


def _resource(table: Table, column: str) -> str:
    """As the user spelt it, where the heading is ours."""
    written = table.title_without_unit(column)
    return (
        written.strip(" #*?:")[len(USES) :].strip(" _-")
        if heading(written)[0] == column
        else column[len(USES) :]
    )


def _when(cell: Cell) -> str | None:
    if (failed := failed_in(cell)) is None and folded(cell_text(cell)) not in _EITHER:
        raise ValueError(f"cannot be {shown(cell_text(cell))}; write failed or working, or leave it empty")
    return None if failed is None else "failed" if failed else "working"


def _action(table: Table, row: Row, resources: Mapping[str, str], skills: Names) -> dict[str, Any]:
    name, skill = table.read(row, "action", cell_text, needed=True) or "", table.read(row, "skill", cell_text)
    if skill and SKILL_SEPARATOR.search(skill):
        table.note(row, "skill", f"a task has one skill, so {shown(skill)} is read as one that no crew lists")
    numbers = {key: table.number(row, key, float) for key in (*_AMOUNTS, "hazard_factor")}
    if parts := list(filter(is_cost_part, table.columns)):
        numbers["cost"] = total(table, row, parts)
    chances = read_chances(table, row)
    if is_blank(table.cell(row, "age_factor")) and name and not chances:
        numbers["age_factor"] = DEFAULT_AGE_FACTOR.get(name.casefold())
        if numbers["age_factor"] is None:
            table.fault(
                row,
                "age_factor",
                f"{shown(name)} needs an age_factor; only repair and replace have their own",
            )
    for key in ("time", "cost"):
        if key in table.columns and is_blank(table.cell(row, key)):
            table.note(row, key, "is empty, so it counts as 0")
    uses = given({resource: table.number(row, column, float) for resource, column in resources.items()})
    return given(
        {
            "name": name,
            "description": table.read(row, "description", free_text) or None,
            "when": table.read(row, "when", _when),
            **numbers,
            **chances,
            "uses": uses or None,
            "skill": skill and (skills.find(skill) or skill),
        }
    )
