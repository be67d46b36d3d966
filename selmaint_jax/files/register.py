"""A table with one row per component, as a problem."""

import re
from dataclasses import dataclass, field
from pathlib import PurePath
from typing import Any

from selmaint_jax.files.cells import Row, cell_flag, cell_text, is_blank
from selmaint_jax.files.source import Source
from selmaint_jax.files.table import Table, heading, read_table
from selmaint_jax.model.component import NO_ACTION
from selmaint_jax.model.errors import Fault, KeyPath, ProblemError, nearest, raise_any, shown
from selmaint_jax.model.values import to_fraction, to_index, to_non_negative, to_positive

_NEEDED = ("name", "stage", "shape", "scale")
_COLUMNS = (*_NEEDED, "age", "failed", "k", "capacity")
_SYNONYMS = {"beta": "shape", "\u03b2": "shape", "eta": "scale", "\u03b7": "scale"}
_AMOUNTS = ("time", "cost")
_ACTION_FIELDS = (*_AMOUNTS, "failed_time", "failed_cost", "age_factor")
_ACTION_COLUMN = re.compile(rf"(.+?)_({'|'.join(_ACTION_FIELDS)})")
_DEFAULT_AGE_FACTOR = {"repair": 1.0, "replace": 0.0}
_AMBIGUOUS = ("alpha", "\u03b1", "lambda", "\u03bb")
_SHIFTS = ("gamma", "\u03b3", "location", "loc")
_SUMMARY = re.compile(r"(grand )?(totals?|sum):?|#.*", re.IGNORECASE | re.DOTALL)
_SAME_UNIT = {"h": "hour", "hr": "hour", "d": "day", "min": "minute", "y": "year", "yr": "year"}


@dataclass
class _Stage:
    name: str
    members: list[str] = field(default_factory=list)
    k: int | None = None
    k_row: Row | None = None


def _recognise(title: str) -> str | None:
    title = title.removeprefix("weibull_")
    title = _SYNONYMS.get(title, title)
    return title if title in _COLUMNS or _ACTION_COLUMN.fullmatch(title) else None


def read_register(data: bytes, name: str, *, has_state: bool) -> Source:
    table = read_table(data, name, _recognise, _NEEDED)
    actions = _check_header(table, has_state)
    if any(column not in table.columns for column in _NEEDED):
        raise_any(table.faults)
    components: dict[str, Any] = {}
    rows: dict[str, Row] = {}
    stages: dict[str, _Stage] = {}
    for row in table.rows:
        if _is_remark(table, row):
            table.notes.append(Fault("skipped: it is not a component", place=table.place(row)))
            continue
        label = table.read(row, "name", cell_text, needed=True)
        component = _component(table, row, actions, has_state)
        if label in rows:
            table.fault(
                row, "name", f"duplicate name {shown(label)}, first given in row {rows[label].number}"
            )
        elif label is not None:
            components[label], rows[label] = component, row
            _join_stage(table, row, label, stages)
    if not components:
        raise ProblemError(table.faults or Fault("the table has no rows under its header", place=table.name))

    def place(path: KeyPath) -> str:
        if path[:1] != ("components",) or len(path) < 2 or path[1] not in rows:
            return table.name
        return table.place(rows[str(path[1])], str(path[-1]))

    # Stages become named blocks, except where a component has the name.
    nodes = {stage.name: _stage_node(table, stage) for stage in stages.values()}
    problem = {
        "name": PurePath(name).stem.encode(errors="replace").decode(),
        "structure": {"series": [nodes[stage] if stage in components else stage for stage in nodes]},
        "blocks": {stage: node for stage, node in nodes.items() if stage not in components},
        "components": components,
    }
    return Source(problem, place, table.faults, table.notes)


def _check_header(table: Table, has_state: bool) -> list[str]:
    """The actions that the table has columns for."""
    for index, title in table.others.items():
        if (word := heading(title)[0].removeprefix("weibull_")) in _AMBIGUOUS and not _has_law(table):
            cause = "is ambiguous: books and tools use it for the Weibull scale, its shape or a rate"
            table.fault(
                table.header, index, f"the column {shown(title)} {cause}; name the columns shape and scale"
            )
        elif word in _SHIFTS and any(_is_shift(row, index) for row in table.rows if word != "location"):
            cause = "looks like a Weibull location shift, which is not supported; if it is not, rename it"
            table.fault(table.header, index, f"the column {shown(title)} {cause}")
    table.require(*_NEEDED)
    for column, default in (("age", "new"), ("failed", "working")):
        if column in table.columns or has_state:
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
        elif action in _DEFAULT_AGE_FACTOR or f"{action}_age_factor" in table.columns:
            usable.append(action)
        else:
            similar = nearest(action, {*_DEFAULT_AGE_FACTOR, *actions} - {action})
            hint = (
                f"did you mean {shown(similar)}?"
                if similar
                else "add it, or rename a column that is no action"
            )
            cause = f"{shown(table.header.cells[index])} makes an action, which needs a column {action}_age_factor"
            table.fault(table.header, index, f"{cause}; {hint}")
    _check_units(table, [column for column in table.columns if column in ("age", "scale")])
    for amount in _AMOUNTS:
        _check_units(table, [column for column in table.columns if column.endswith(f"_{amount}")])
    likely = [f"{action}_{key}" for action in (*_DEFAULT_AGE_FACTOR, *usable) for key in _ACTION_FIELDS]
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


def _is_remark(table: Table, row: Row) -> bool:
    """A row of totals, a comment, or one with nothing in the columns that are used."""
    if not is_blank(table.cell(row, "shape")) or not is_blank(table.cell(row, "scale")):
        return False
    first = next(cell for cell in row.cells if not is_blank(cell))
    if isinstance(first, str) and _SUMMARY.fullmatch(first.strip()):
        return first is table.cell(row, "stage") or is_blank(table.cell(row, "stage"))
    return all(is_blank(table.cell(row, column)) for column in table.columns)


def _component(table: Table, row: Row, actions: list[str], has_state: bool) -> dict[str, Any]:
    # A bad cell is already a fault; 1 stands in for it so that the other checks still run.
    law = {key: table.number(row, key, to_positive, needed=True) or 1 for key in ("shape", "scale")}
    if "age" in table.columns and is_blank(table.cell(row, "age")) and not has_state:
        table.fault(row, "age", "is empty; write 0 for a new component")
    component = {
        "life": {"weibull": law},
        "age": table.number(row, "age", to_non_negative),
        "failed": table.read(row, "failed", cell_flag),
        "capacity": table.number(row, "capacity", to_non_negative),
        "actions": [variant for action in actions for variant in _action(table, row, action)],
    }
    return {key: value for key, value in component.items() if value is not None}


def _action(table: Table, row: Row, name: str) -> list[dict[str, Any]]:
    """No entry where the action is not open; two where a failed component's time or cost differs."""
    given = {}
    for key in _ACTION_FIELDS:
        if (column := f"{name}_{key}") in table.columns:
            value = table.number(row, column, to_fraction if key == "age_factor" else to_non_negative)
            if value is not None:
                given[key] = value
    if not given:
        return []
    factor = given.get("age_factor", _DEFAULT_AGE_FACTOR.get(name))
    if factor is None and is_blank(table.cell(row, f"{name}_age_factor")):
        table.fault(row, f"{name}_age_factor", f"is empty, but this row gives {name} a time or cost")
    usual = {key: given[key] for key in _AMOUNTS if key in given}
    failed = {key: given[f"failed_{key}"] for key in _AMOUNTS if f"failed_{key}" in given}
    variants: dict[str | None, dict[str, float]] = {None: usual}
    if name == "repair" or (failed and not usual):
        variants = {"failed": usual | failed}
    elif failed:
        variants = {"failed": usual | failed, "working": usual}
    for key in _AMOUNTS:
        if f"{name}_{key}" in table.columns and any(key not in amounts for amounts in variants.values()):
            table.notes.append(Fault("is empty, so it counts as 0", place=table.place(row, f"{name}_{key}")))
    return [
        {"name": name, **({"when": when} if when else {}), "age_factor": factor or 0, **amounts}
        for when, amounts in variants.items()
    ]


def _join_stage(table: Table, row: Row, member: str, stages: dict[str, _Stage]) -> None:
    name = table.read(row, "stage", cell_text, needed=True) or member
    stage = stages.setdefault(" ".join(name.casefold().split()), _Stage(name))
    stage.members.append(member)
    if name != stage.name and name is not member:
        cause = f"{shown(name)} is ambiguous beside the stage {shown(stage.name)}; spell them alike, or apart"
        table.fault(row, "stage", cause)
    if (k := table.number(row, "k", to_index)) is None:
        return
    if stage.k_row is None:
        stage.k, stage.k_row = k, row
    elif k != stage.k:
        table.fault(row, "k", f"is {k}, but row {stage.k_row.number} gives {stage.k} for the same stage")


def _stage_node(table: Table, stage: _Stage) -> dict[str, Any]:
    if stage.k is not None and stage.k_row is not None:
        if 1 <= stage.k <= len(stage.members):
            return {"k_of_n": {"k": stage.k, "of": stage.members}}
        cause = f"must be from 1 to the number of rows in stage {shown(stage.name)} ({len(stage.members)})"
        table.fault(stage.k_row, "k", f"{cause}, got {shown(stage.k)}")
    return {"parallel": stage.members}
