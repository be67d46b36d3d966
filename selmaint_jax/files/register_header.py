"""The columns of a table of components, and what can be wrong with them."""

import re

from selmaint_jax.errors import Fault, nearest, shown
from selmaint_jax.files.cells import Row, is_condition
from selmaint_jax.files.table import Table, heading
from selmaint_jax.model.component import NO_ACTION

NEEDED = ("name", "stage", "shape", "scale")
_COLUMNS = (*NEEDED, "age", "failed", "k", "capacity")
_SYNONYMS = {"beta": "shape", "\u03b2": "shape", "eta": "scale", "\u03b7": "scale"}
AMOUNTS = ("time", "cost")
ACTION_FIELDS = (*AMOUNTS, "failed_time", "failed_cost", "age_factor")
_ACTION_COLUMN = re.compile(rf"(.+?)_({'|'.join(ACTION_FIELDS)})")
DEFAULT_AGE_FACTOR = {"repair": 1.0, "replace": 0.0}
# A register's "lead time" or "unit cost" describes the part; it is no action that lacks its age factor.
_NOT_AN_ACTION = re.compile(
    r"lead|unit|purchase|acquisition|capital|asset|delivery|shipping|total|annual|original"
    r"|up|down|downtime|run|running|operating|cycle|start|end|date|update|install|installation"
)
CONDITION_TITLES = ("condition", "status", "state")
_AMBIGUOUS = ("alpha", "\u03b1", "lambda", "\u03bb")
_SHIFTS = ("gamma", "\u03b3", "location", "loc")
_SAME_UNIT = {"h": "hour", "hr": "hour", "d": "day", "min": "minute", "y": "year", "yr": "year"}


def recognise(title: str) -> str | None:
    title = title.removeprefix("weibull_")
    title = _SYNONYMS.get(title, title)
    return title if title in _COLUMNS or _ACTION_COLUMN.fullmatch(title) else None


def check_header(table: Table, supplied: set[str]) -> list[str]:
    """The actions that the table has columns for. `supplied` names columns that a state stands in for."""
    table.adopt("name", "component", "component_name")
    table.adopt("failed", *CONDITION_TITLES, only_if=is_condition)
    for column in list(table.columns):
        match = _ACTION_COLUMN.fullmatch(column)
        if match and _NOT_AN_ACTION.fullmatch(match[1]) and f"{match[1]}_age_factor" not in table.columns:
            table.set_aside(column)
    for index, title in table.others.items():
        if (word := heading(title)[0].removeprefix("weibull_")) in _AMBIGUOUS and not _has_law(table):
            cause = "is ambiguous: books and tools use it for the Weibull scale, its shape or a rate"
            table.fault(
                table.header, index, f"the column {shown(title)} {cause}; name the columns shape and scale"
            )
        elif word in _SHIFTS and any(_is_shift(row, index) for row in table.rows if word != "location"):
            cause = "looks like a Weibull location shift, which is not supported; if it is not, rename it"
            table.fault(table.header, index, f"the column {shown(title)} {cause}")
    table.require(*NEEDED)
    for column, default in (("age", "new"), ("failed", "working")):
        if column in table.columns or column in supplied:
            continue
        if table.others:  # One of them may be this column under another name.
            table.require(column)
        else:
            cause = f"there is no {shown(column)} column, so every component is taken to be {default}"
            table.notes.append(Fault(cause, place=table.place(table.header)))
    actions: dict[str, int] = {}
    for column, index in table.columns.items():
        if match := _ACTION_COLUMN.fullmatch(column):
            actions.setdefault(match[1], index)
    usable = []
    for action, index in actions.items():
        if action == NO_ACTION:
            table.fault(table.header, index, "an action cannot be named 'none'")
        elif action in DEFAULT_AGE_FACTOR or f"{action}_age_factor" in table.columns:
            usable.append(action)
        else:
            similar = nearest(action, {*DEFAULT_AGE_FACTOR, *actions} - {action})
            hint = f"did you mean {shown(similar)}?" if similar else "add it, or rename the column"
            cause = f"{shown(table.header.cells[index])} makes an action, which needs {action}_age_factor"
            table.fault(table.header, index, f"{cause}; {hint}")
    _check_units(table, [column for column in table.columns if column in ("age", "scale")])
    for amount in AMOUNTS:
        _check_units(table, [column for column in table.columns if column.endswith(f"_{amount}")])
    likely = [f"{action}_{key}" for action in (*DEFAULT_AGE_FACTOR, *usable) for key in ACTION_FIELDS]
    table.note_other_columns([*_COLUMNS, *likely])
    return usable


def _has_law(table: Table) -> bool:
    return "shape" in table.columns and "scale" in table.columns


def _is_shift(row: Row, index: int) -> bool:
    text = "".join(str(getattr(cell, "text", cell)) for cell in row.cells[index : index + 1])
    return bool(re.fullmatch(r"[-+\s0-9.,eE]+", text) and re.search("[1-9]", text))


def _check_units(table: Table, columns: list[str]) -> None:
    first: tuple[str, str] | None = None
    for column in columns:
        unit = heading(table.header.cells[table.columns[column]])[1].removesuffix("s") or None
        if unit is None or _SYNONYMS.get(unit) == column:
            continue
        first = first or (column, _SAME_UNIT.get(unit, unit))
        if _SAME_UNIT.get(unit, unit) != first[1]:
            cause = (
                f"its unit ({unit}) differs from that of {first[0]} ({first[1]}); convert them to one unit"
            )
            table.fault(table.header, column, cause)
