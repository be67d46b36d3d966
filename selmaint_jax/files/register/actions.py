"""The actions of a table of components, each of which has a few columns that start with its name."""

import re
from dataclasses import dataclass, field
from typing import Any

from selmaint_jax.errors import nearest, shown
from selmaint_jax.files.columns.doubts import UnusedColumn, unused_columns
from selmaint_jax.files.columns.task_columns import (
    AMOUNTS,
    DEFAULT_AGE_FACTOR,
    amount_meant,
    is_cost_part,
    summed_cost,
)
from selmaint_jax.files.tables.cells import Row, cell_text, is_blank
from selmaint_jax.files.tables.number_reader import is_number
from selmaint_jax.files.tables.reading import Reading
from selmaint_jax.files.tables.table import Table
from selmaint_jax.model.component import NO_ACTION
from selmaint_jax.model.values import to_fraction, to_non_negative

ACTION_FIELDS = (*AMOUNTS, "failed_time", "failed_cost", "age_factor")
ACTION_COLUMN = re.compile(rf"(.+?)_({'|'.join(ACTION_FIELDS)})")
EXTRA_COLUMN = re.compile(r"(.+?)_(skill|uses_.+)")
# A register's "lead time" or "unit cost" describes the part; it is no action that lacks its age factor.
_NOT_AN_ACTION = re.compile(
    r"lead|unit|purchase|acquisition|capital|asset|delivery|shipping|total|annual|original"
    r"|up|down|downtime|run|running|operating|cycle|start|end|date|update|install|installation"
)
_BACKWARDS = re.compile(r"([a-z]+)_(?:to|of|for|per)_(.+)")  # as in `time to repair`


@dataclass
class ActionColumns:
    name: str
    cost_parts: list[str] = field(default_factory=list)
    resources: dict[str, str] = field(default_factory=dict)  # each resource's column

    def read(self, table: Table, row: Row) -> list[dict[str, Any]]:
        """The row's action as plain data: none if its cells are empty, two if it differs once failed."""
        name, given = self.name, {}
        for key in ACTION_FIELDS:
            check = to_fraction if key == "age_factor" else to_non_negative
            if (value := table.number(row, f"{name}_{key}", check)) is not None:
                given[key] = value
        if (cost := summed_cost(table, row, self.cost_parts)) is not None:
            given["cost"] = cost
        if not given:
            return []
        factor = given.get("age_factor", DEFAULT_AGE_FACTOR.get(name))
        if factor is None and is_blank(table.cell(row, f"{name}_age_factor")):
            table.fault(row, f"{name}_age_factor", f"is empty, but this row gives {name} a time or cost")
        usual = {key: given[key] for key in AMOUNTS if key in given}
        failed = {key: given[f"failed_{key}"] for key in AMOUNTS if f"failed_{key}" in given}
        variants: dict[str | None, dict[str, float]] = {None: usual}
        if name == "repair" or (failed and not usual):
            variants = {"failed": usual | failed}
        elif failed:
            variants = {"failed": usual | failed, "working": usual}
        columns = {"time": [f"{name}_time"], "cost": self.cost_parts or [f"{name}_cost"]}
        for key, (column, *_) in columns.items():
            if column in table.columns and any(key not in amounts for amounts in variants.values()):
                table.note(row, column, "is empty, so it counts as 0")
        shared = {"age_factor": factor or 0, **self._needs(table, row)}
        return [
            {"name": name, **({"when": when} if when else {}), **shared, **amounts}
            for when, amounts in variants.items()
        ]

    def _needs(self, table: Table, row: Row) -> dict[str, Any]:
        uses = {name: table.number(row, column, to_non_negative) for name, column in self.resources.items()}
        needs = {
            "uses": {name: amount for name, amount in uses.items() if amount is not None},
            "skill": table.read(row, f"{self.name}_skill", cell_text) or table.read(row, "skill", cell_text),
        }
        return {key: value for key, value in needs.items() if value}


def release_other_columns(table: Table) -> None:
    """Set aside the columns that only look like an action's, for other readers to look at."""
    named = _named_actions(table)
    for column in list(table.columns):
        match = ACTION_COLUMN.fullmatch(column) or EXTRA_COLUMN.fullmatch(column)
        if not match or match[1] in named:
            continue
        action, rest = _split(column, named)
        is_known = action is not None and amount_meant(rest, None) is not None
        if is_known or match.re is EXTRA_COLUMN or _NOT_AN_ACTION.fullmatch(match[1]):
            table.set_aside(column)


def _named_actions(table: Table) -> list[str]:
    """The actions that have an age factor, by default or in a column."""
    own = [column.removesuffix("_age_factor") for column in table.columns if column.endswith("_age_factor")]
    return list(dict.fromkeys([*DEFAULT_AGE_FACTOR, *own]))


def _split(title: str, actions: list[str]) -> tuple[str | None, str]:
    """The action that a heading is about, and the rest of the heading."""
    if backwards := _BACKWARDS.fullmatch(title):
        title = f"{backwards[2]}_{backwards[1]}"
    if "replacement" not in actions:
        title = re.sub(r"^replacement(?=_|$)", "replace", title)
    for action in sorted(actions, key=len, reverse=True):
        if f"{title}_".startswith(f"{action}_"):
            return action, title[len(action) + 1 :]
    return None, title


def find_actions(table: Table, reading: Reading) -> list[ActionColumns]:
    """The actions that the table has columns for, in the order of those columns."""
    named = _named_actions(table)
    actions = {name: ActionColumns(name) for name in named}
    for unused in unused_columns(table):
        action, rest = _split(unused.title, named)
        if action is not None:
            _adopt(unused, actions[action], rest)
    first: dict[str, int] = {}  # the index of each action's first column
    for column, index in sorted(table.columns.items(), key=lambda item: item[1]):
        owner = next((name for name in named if column in actions[name].cost_parts), None)
        if match := ACTION_COLUMN.fullmatch(column):
            first.setdefault(owner or match[1], index)
        elif (match := EXTRA_COLUMN.fullmatch(column)) and match[2] != "skill":
            actions[match[1]].resources[match[2].removeprefix("uses_")] = column
    for action, index in first.items():
        if action == NO_ACTION:
            table.fault(table.header, index, "an action cannot be named 'none'")
        elif action not in named:
            similar = nearest(action, {*named, *first} - {action})
            hint = f"did you mean {shown(similar)}?" if similar else "add it, or rename the column"
            cause = f"{shown(table.title(index))} makes an action, which needs {action}_age_factor; {hint}"
            table.fault(table.header, index, f'{cause} (--ignore-column "{table.title(index)}" skips it)')
    usable = [actions[name] for name in first if name in named]
    _ask_about_amounts(table, reading, usable, actions)
    return usable


def _adopt(unused: UnusedColumn, action: ActionColumns, rest: str) -> None:
    """Use a column such as `Replace hours` for its action. `rest` is the heading after the action's name."""
    table, meant = unused.table, amount_meant(rest, unused.unit)
    column = f"{action.name}_{meant}"
    if meant is None:
        if unused.has_numbers and unused.words & {"factor", "facter", "reduction", "effectiveness"}:
            unused.ask(f"the share of the age that {action.name} leaves", f"{action.name}_age_factor")
    elif is_cost_part(meant):
        if f"{action.name}_cost" in table.columns or column in table.columns:
            unused.ask(f"a cost to add to {action.name}_cost")
        else:
            table.use(unused.index, column)
            action.cost_parts.append(column)
    elif meant == "cost" and action.cost_parts:
        unused.ask(f"the whole cost of {action.name}, whose parts are given too")
    elif column not in table.columns and (meant == "skill" or any(map(is_number, unused.cells))):
        table.use(unused.index, column)


def _ask_about_amounts(
    table: Table, reading: Reading, usable: list[ActionColumns], every: dict[str, ActionColumns]
) -> None:
    """Where an action has no time or no cost, ask about the unused columns that could give it."""
    untimed = [
        a.name for a in usable if not {f"{a.name}_time", f"{a.name}_failed_time"} & table.columns.keys()
    ]
    unpriced = [
        a.name
        for a in usable
        if not {f"{a.name}_cost", f"{a.name}_failed_cost", *a.cost_parts} & table.columns.keys()
    ]
    for unused in unused_columns(table):
        owner, _ = _split(unused.title, list(every))
        lacks_time, lacks_cost = (
            [name for name in (lacking if usable else ["replace"]) if owner in (None, name)]
            for lacking in (untimed, unpriced)
        )
        if lacks_cost and unused.is_money:
            name = lacks_cost[-1]
            meaning = f"the cost of {name}, which has no other and would count as 0"
            unused.ask_if_it_matters(reading, "cost", meaning, f"{name}_cost")
        elif lacks_time and (unused.is_work_time or (owner and unused.is_amounts)):
            name = lacks_time[-1]
            meaning = f"the time of {name}, which has no other and would count as 0"
            unused.ask_if_it_matters(reading, "time", meaning, f"{name}_time")
    for action in every.values():
        for column in action.resources.values():
            hours = UnusedColumn(table, table.columns[column], [])
            if action not in usable or (action.name in untimed and column.endswith("hours")):
                meaning = f"the time of {action.name}, which has no other"
                hours.ask_if_it_matters(reading, "time", meaning, f"{action.name}_time")
