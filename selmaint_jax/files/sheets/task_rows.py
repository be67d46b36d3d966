"""The rows of the Tasks sheet, each as an action."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from selmaint_jax.errors import shown
from selmaint_jax.files.columns.conditions import failed_in, find_required
from selmaint_jax.files.columns.doubts import UnusedColumn, unused_columns
from selmaint_jax.files.columns.quantities import read_chances
from selmaint_jax.files.columns.task_columns import (
    DEFAULT_AGE_FACTOR,
    amount_meant,
    is_cost_part,
    summed_cost,
)
from selmaint_jax.files.columns.unit_columns import take_columns_of_units
from selmaint_jax.files.sheets.columns import (
    adopt_usual,
    ask_about_amounts,
    finish_header,
    given,
    resource_after,
)
from selmaint_jax.files.sheets.layout import TASKS, USES
from selmaint_jax.files.sheets.skills import task_skill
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
from selmaint_jax.files.tables.table import Table

_EITHER = vocabulary("any always both either all")
_ORDER_WORDS = vocabulary("predecessor predecessors successor successors depends prerequisite")
_EXTRA_TIME_WORDS = vocabulary("setup preparation prep isolation cooling cooldown testing travel")
_AVAILABILITY_WORDS = vocabulary("active enabled available allowed include included scope")
_AMOUNTS = {"time": "the time", "cost": "the cost", "age_factor": "the age factor"}


class Task(NamedTuple):
    action: dict[str, Any]  # as in a problem file
    row: Row
    required: bool

    @property
    def conditions(self) -> set[str]:
        """The conditions of an asset in which the task is open."""
        return {self.action["when"]} if "when" in self.action else {"failed", "working"}

    def without(self, conditions: set[str]) -> list["Task"]:
        """This task, closed in these conditions. The list is empty if it is then never open."""
        left = self.conditions - conditions
        if left == self.conditions:
            return [self]
        return [self._replace(action=self.action | {"when": when}) for when in left]


def read_task_rows(
    table: Table, reading: Reading, types: Names, components: Mapping[str, Mapping[str, Any]], skills: Names
) -> tuple[dict[str, list[Task]], dict[str, list[Task]]]:
    """The tasks by type, and those of single assets by name."""
    _check_header(table, reading)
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
    reading.units.check_signs(table)
    return of_types, of_assets


def _check_header(table: Table, reading: Reading) -> None:
    adopt_usual(table, TASKS)
    if {"type", "name"}.isdisjoint(table.columns):
        table.require("type")
    find_required(table)
    for unused in unused_columns(table):
        _use_or_ask(unused, reading)
    cost_parts = list(filter(is_cost_part, table.columns))
    ask_about_amounts(table, {key: text for key, text in _AMOUNTS.items() if key != "cost" or not cost_parts})
    take_columns_of_units(table)
    reading.units.check(table, "work", "time")
    reading.units.check(table, "money", "cost", *cost_parts)
    finish_header(table, TASKS)


def _use_or_ask(unused: UnusedColumn, reading: Reading) -> None:
    """Take up a column that is clearly an amount, and ask about one that could change the answer."""
    table = unused.table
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
    elif unused.words & _ORDER_WORDS:
        unused.ask("an order among the tasks, which no schedule here keeps")
    elif unused.words & _EXTRA_TIME_WORDS and unused.is_work_time:
        unused.ask("time to add to the task's own")
    elif unused.words & _AVAILABILITY_WORDS and unused.is_flags and not all(map(flag_in, unused.cells)):
        unused.ask("whether the task can be done; delete the row of one that cannot")
    elif "time" not in table.columns and unused.is_work_time and not unused.is_amounts:
        # One with amounts alone is asked about in any case.
        unused.ask_if_it_matters(reading, "time", "the time", "time")


def _resource(table: Table, column: str) -> str:
    """The resource of a `uses` column. Under our own heading, it keeps the user's spelling."""
    written = table.title_without_unit(column)
    return resource_after(USES, written) if heading(written)[0] == column else column.removeprefix(USES)


def _when(cell: Cell) -> str | None:
    if (failed := failed_in(cell)) is None and folded(cell_text(cell)) not in _EITHER:
        raise ValueError(f"cannot be {shown(cell_text(cell))}; write failed or working, or leave it empty")
    return None if failed is None else "failed" if failed else "working"


def _action(table: Table, row: Row, resources: Mapping[str, str], skills: Names) -> dict[str, Any]:
    name = table.read(row, "action", cell_text, needed=True) or ""
    numbers = {key: table.number(row, key, float) for key in (*_AMOUNTS, "hazard_factor")}
    if parts := list(filter(is_cost_part, table.columns)):
        numbers["cost"] = summed_cost(table, row, parts)
    chances = read_chances(table, row)
    if is_blank(table.cell(row, "age_factor")) and name and not chances:
        numbers["age_factor"] = DEFAULT_AGE_FACTOR.get(name.casefold())
        if numbers["age_factor"] is None:
            cause = f"{shown(name)} needs an age_factor; only repair and replace have their own"
            table.fault(row, "age_factor", cause)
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
            "skill": task_skill(table, row, skills),
        }
    )
