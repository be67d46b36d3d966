"""This break's ages and conditions, laid over a standing model."""

import os
from collections.abc import Mapping
from typing import Any

from selmaint_jax.errors import Fault, KeyPath, Suggester, raise_any, shown
from selmaint_jax.files.cells import Row, cell_flag, cell_text, is_blank, is_condition, is_total
from selmaint_jax.files.documents import read_document
from selmaint_jax.files.register_header import CONDITION_TITLES
from selmaint_jax.files.source import FilePath, Source, read_bytes
from selmaint_jax.files.table import is_table, read_table
from selmaint_jax.model.state import STATE_FIELDS, state_changes
from selmaint_jax.model.values import to_named


def read_state(state: FilePath | Mapping[str, Any]) -> Source:
    """`data` maps component names to the fields that change."""
    if isinstance(state, Mapping):
        source = Source(state, lambda path: "state")
    else:
        data, name = read_bytes(state), os.fspath(state)
        source = _from_table(data, name) if is_table(data, name) else _from_document(data, name)
    try:
        given = to_named(source.data)
    except ValueError as error:
        given = {}
        source.faults += source.located([Fault(str(error))])
    source.data = {}
    for component, fields in given.items():
        source.data[component], faults = state_changes(fields)
        source.faults += source.located(fault.under(component) for fault in faults)
    return source


def _from_document(data: bytes, name: str) -> Source:
    """The components may stand under `components`, as they do in a problem file."""
    source = read_document(data, name)
    if isinstance(source.data, dict) and list(source.data) == ["components"]:
        inner = source.data["components"]
        if isinstance(inner, dict) and all(isinstance(fields, dict) for fields in inner.values()):
            return source.within("components")
    return source


def _recognise(title: str) -> str | None:
    return "name" if title in ("name", "component") else title if title in STATE_FIELDS else None


def _from_table(data: bytes, name: str) -> Source:
    table = read_table(data, name, _recognise, ("name", "age", "failed"))
    table.require("name")
    states = [cell for row in table.rows if not is_blank(cell := table.cell(row, "state"))]
    if states and "failed" not in table.columns and all(map(is_condition, states)):
        table.set_aside("state")
    table.adopt("failed", *CONDITION_TITLES, only_if=is_condition)
    if table.columns.keys().isdisjoint(STATE_FIELDS):
        table.fault(table.header, None, f"needs at least one of the columns {', '.join(STATE_FIELDS)}")
    raise_any(table.faults)
    table.note_other_columns(list(STATE_FIELDS))
    state: dict[str, Any] = {}
    rows: dict[str | int, Row] = {}
    for row in table.rows:
        component = table.read(row, "name", cell_text, needed=True)
        fields = {
            key: table.read(row, key, cell_flag) if key == "failed" else table.number(row, key, check)
            for key, check in STATE_FIELDS.items()
        }
        if component in rows:
            cause = f"duplicate name {shown(component)}, first given in row {rows[component].number}"
            table.fault(row, "name", cause)
        elif component is not None:
            state[component], rows[component] = fields, row

    def place(path: KeyPath) -> str:
        return table.place(rows[path[0]], str(path[1]) if path[1:] else "name") if path else table.name

    return Source(state, place, table.faults, table.notes)


def lay_over(problem: dict[str, Any], state: Source) -> dict[str, Any]:
    """The problem's data with the state written in. What does not fit is added to the state's faults."""
    components = problem.get("components")
    if not isinstance(components, dict):
        return problem
    suggest = Suggester(components)
    unknown = [name for name in state.data if name not in components and not is_total(name)]
    state.faults += state.located(Fault(f"unknown component {shown(n)}{suggest(n)}", (n,)) for n in unknown)
    if absent := [name for name in components if name not in state.data]:
        names = ", ".join(map(shown, absent[:5])) + (f" and {len(absent) - 5} more" if absent[5:] else "")
        state.notes += state.located([Fault(f"not listed, so left as in the model: {names}")])
    updated = {
        name: (fields or {}) | state.data.get(name, {}) if isinstance(fields, dict | None) else fields
        for name, fields in components.items()
    }
    return problem | {"components": updated}
