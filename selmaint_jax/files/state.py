"""Reading this break's ages and conditions from a table, a document or a mapping."""

import os
from collections.abc import Mapping
from typing import Any

from selmaint_jax.errors import Fault, KeyPath, raise_any, shown
from selmaint_jax.files.columns.ages import AGE_TITLES, Ages
from selmaint_jax.files.columns.conditions import (
    CONDITION_TITLES,
    REQUIRED_TITLES,
    failed_in,
    find_condition,
    read_failed,
)
from selmaint_jax.files.columns.doubts import ask_about_misspellings, unused_columns
from selmaint_jax.files.columns.unit_columns import take_columns_of_units
from selmaint_jax.files.documents.reader import read_document
from selmaint_jax.files.formats import is_table
from selmaint_jax.files.register.header import NAME_TITLES
from selmaint_jax.files.source import FilePath, Source, read_bytes, refuse
from selmaint_jax.files.tables.appearance import check_appearance
from selmaint_jax.files.tables.cells import Row, cell_text, flag_in, is_total
from selmaint_jax.files.tables.reader import read_table
from selmaint_jax.files.tables.reading import Reading
from selmaint_jax.files.tables.table import Table
from selmaint_jax.model.fleet import SEPARATOR
from selmaint_jax.model.state import STATE_FIELDS, state_changes
from selmaint_jax.model.values import to_index, to_named, to_positive

_USUAL = {"name": NAME_TITLES, **CONDITION_TITLES, **AGE_TITLES}
_UNIT_TITLES = ("unit", "unit_name", "unit_id", "vehicle", "truck", "bus", "aircraft", "train", "ship")
UNIT = "unit"  # `place((component, UNIT))` is where a fleet's state names that component's unit.


def read_state(state: FilePath | Mapping[str, Any], reading: Reading, *, of_fleet: bool) -> Source:
    """A source whose `data` has the fields that change, by component (`unit/component` in a fleet)."""
    if isinstance(state, Mapping):
        source = Source(state, lambda path: "state")
    elif not isinstance(state, str | bytes | os.PathLike):
        refuse("state", f"expected a path, or a mapping of components to their state; got {shown(state)}")
    else:
        data, name = read_bytes(state), os.fspath(state)
        source = (
            _from_table(data, name, reading, of_fleet) if is_table(data, name) else _from_document(data, name)
        )
    try:
        source.data = to_named(source.data)
        if of_fleet:
            source = _by_full_name(source)
        given = source.data
    except ValueError as error:
        given = {}
        source.faults += source.located([Fault(str(error))])
    source.data = {}
    for component, fields in given.items():
        source.data[component], faults = state_changes(fields)
        source.faults += source.located(fault.under(component) for fault in faults)
    return source


def _from_document(data: bytes, name: str) -> Source:
    """The states may stand under `components`, or under `fleet` and `units`, as they do in a problem file."""
    source = read_document(data, name)
    for key in ("components", "fleet", "units"):
        if isinstance(source.data, dict) and list(source.data) == [key]:
            inner = source.data[key]
            if isinstance(inner, dict) and all(isinstance(fields, dict) for fields in inner.values()):
                source = source.within(key)
    return source


def _by_full_name(source: Source) -> Source:
    """The source with any states that are nested unit by unit renamed `unit/component`."""
    states: dict[str, Any] = {}
    paths: dict[str | int, KeyPath] = {}
    for key, value in source.data.items():
        entries: list[tuple[KeyPath, Any]] = [((key,), value)]
        is_nested = isinstance(value, Mapping) and all(isinstance(v, Mapping) for v in value.values())
        if is_nested and SEPARATOR not in key:
            entries = [((key, name), fields) for name, fields in to_named(value).items()]
        for path, fields in entries:
            if (full_name := SEPARATOR.join(map(str, path))) in states:
                raise ValueError(f"{shown(full_name)} is given twice")
            states[full_name], paths[full_name] = fields, path

    def place(path: KeyPath) -> str:
        written = paths[path[0]] if path else ()
        return source.place((written[0], UNIT) if path[1:] == (UNIT,) else (*written, *path[1:]))

    return Source(states, place, source.faults, source.notes)


def _recognise(title: str) -> str | None:
    return "name" if title in ("name", "component") else title if title in STATE_FIELDS else None


def _check_header(table: Table, reading: Reading, of_fleet: bool) -> None:
    if of_fleet:
        table.adopt("unit", *_UNIT_TITLES)
    table.adopt("name", *NAME_TITLES)
    table.require("name")
    if any(failed_in(cell) is not None for cell in table.filled("state")):
        table.set_aside("state")  # It holds conditions, not the numbers of a multi-state component.
    for unused in unused_columns(table):
        if unused.title in REQUIRED_TITLES and any(map(flag_in, unused.cells)):
            unused.ask("work that must be done, which belongs in the model or in --pin")
    find_condition(table, given_elsewhere="state" in table.columns)
    if "state" not in table.columns or table.unused_with([*AGE_TITLES["age"], *AGE_TITLES["last_replaced"]]):
        Ages(table, reading).find()
    take_columns_of_units(table)
    ask_about_misspellings(table, ["hazard_factor"])
    if not table.faults and table.columns.keys().isdisjoint({*STATE_FIELDS, *CONDITION_TITLES, *AGE_TITLES}):
        table.fault(table.header, None, f"needs at least one of the columns {', '.join(STATE_FIELDS)}")
    raise_any(table.faults)
    table.note_other_columns(list(STATE_FIELDS))
    if "state" not in table.columns and unused_columns(table):
        for what, titles in (("ages", AGE_TITLES), ("conditions", CONDITION_TITLES)):
            if titles.keys().isdisjoint(table.columns):
                table.note(table.header, None, f"no column is read for the {what}, so the model's are kept")


def _from_table(data: bytes, name: str, reading: Reading, of_fleet: bool) -> Source:
    usual = _USUAL | ({"unit": _UNIT_TITLES} if of_fleet else {})
    table = read_table(data, name, _recognise, ("name", "age", "failed"), reading.headings, usual)
    _check_header(table, reading, of_fleet)
    reading.units.check(table, "life", "age")
    check_appearance(table)
    ages = Ages(table, reading)
    state: dict[str, Any] = {}
    rows: dict[str | int, Row] = {}
    for row in table.rows:
        if is_total(table.cell(row, "unit")):
            continue
        component, unit = table.read(row, "name", cell_text, needed=True), table.read(row, "unit", cell_text)
        if component and unit and not component.startswith(unit + SEPARATOR):
            component = unit + SEPARATOR + component
        fields = {
            "age": ages.read(row),
            "failed": read_failed(table, row),
            "state": table.number(row, "state", to_index),
            "hazard_factor": table.number(row, "hazard_factor", to_positive),
        }
        if component in rows:
            cause = f"duplicate name {shown(component)}, first given in row {rows[component].number}"
            table.fault(row, "name", cause)
        elif component is not None:
            state[component], rows[component] = fields, row
    table.note_guessed_numbers()

    def place(path: KeyPath) -> str:
        if not path:
            return table.name
        stand_ins = {"failed": CONDITION_TITLES, "age": AGE_TITLES}.get(str(path[-1]), ())
        columns = [*map(str, path[1:2]), *stand_ins, "name"]
        return table.place(rows[path[0]], next(column for column in columns if column in table.columns))

    return Source(state, place, table.faults, table.notes)
