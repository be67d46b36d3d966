"""Failure records, from a file or from columns in memory: a table of lives, or a dated log."""

import datetime
import os
from collections.abc import Iterable, Mapping
from typing import Any

from selmaint_jax.errors import Fault, ProblemError, raise_any, shown
from selmaint_jax.files.columns.doubts import ask_about_misspellings
from selmaint_jax.files.records import event_log, observed_lives
from selmaint_jax.files.records.observed_lives import Records
from selmaint_jax.files.source import read_bytes, refuse
from selmaint_jax.files.tables.appearance import check_appearance
from selmaint_jax.files.tables.cells import Cell, Row, folded, free_text
from selmaint_jax.files.tables.reader import read_table, table_of_rows
from selmaint_jax.files.tables.reading import Reading
from selmaint_jax.files.tables.table import Table
from selmaint_jax.model.values import MAX_MAGNITUDE, plain, spelled

_IN_MEMORY = "records"
_USUAL = {
    "time": (
        *("age", "life", "lifetime", "duration"),
        *("hours", "running_hours", "operating_hours", "cycles", "km"),
    ),
    "event": ("failed", "failure", "status", "state"),
    "entry": ("entry_age", "entry_time", "age_at_entry"),
    "count": ("quantity", "qty", "frequency"),
    "type": ("asset_type", "component_type", "equipment_type", "part_type"),
    "name": ("component", "asset", "tag"),
    "date": ("event_date",),
}


def read_records(source: Any, reading: Reading) -> tuple[Records, list[Fault]]:
    """Each type's lives, and notes on what was not used. Raises `ProblemError` with every fault found."""
    how = _recognise, ("time", "event"), reading.headings, _USUAL
    if isinstance(source, str | os.PathLike):
        table = read_table(read_bytes(source), os.fspath(source), *how)
    else:
        table = table_of_rows(_rows(source), _IN_MEMORY, *how)
    for column, titles in _USUAL.items():
        if len(table.unused_with(titles)) == 1:  # Between two, the user must choose.
            table.adopt(column, *titles)
    is_log = _is_log(table, reading)
    expected = event_log.COLUMNS if is_log else observed_lives.COLUMNS
    if is_log:
        event_log.check_log_header(table, reading)
    else:
        observed_lives.check_lives_header(table)
        reading.units.check(table, "life", "time", "entry")
        if reading.as_of or reading.hours_per_day:
            cause = "gives lives, which are used as they are; --as-of and --hours-per-day are for a log"
            table.faults.append(Fault(cause, place=table.name))
    ask_about_misspellings(table, expected)
    for column in [column for column in table.columns if column not in expected]:
        table.set_aside(column)
    check_appearance(table)
    raise_any([*table.faults, *reading.headings.faults()])
    records = event_log.read_log(table, reading) if is_log else observed_lives.read_lives(table)
    raise_any(table.faults)
    if not records:
        refuse(table.name, "has no records under its header")
    table.note_other_columns(expected)
    table.note_guessed_numbers()
    return records, table.notes + _alike_types(table, records)


def _recognise(title: str) -> str | None:
    return title if title in observed_lives.COLUMNS + event_log.COLUMNS else None


def _is_log(table: Table, reading: Reading) -> bool:
    """Whether it is a dated log. A log may also give a job's hours, and a table of lives an end date."""
    installs = any(
        folded(free_text(cell)) in event_log.INSTALLED_WORDS for cell in set(table.filled("event"))
    )
    if "time" not in table.columns:
        return installs or "date" in table.columns
    return "date" in table.columns and (installs or (reading.as_of is not None and "name" in table.columns))


def _alike_types(table: Table, records: Records) -> list[Fault]:
    first: dict[str, str] = {}
    return [
        Fault(
            f"the types {shown(other)} and {shown(name)} are spelt differently, so each has its own fit",
            place=table.name,
        )
        for name in filter(None, records)
        if (other := first.setdefault(folded(name), name)) != name
    ]


def _rows(columns: Any) -> list[Row]:
    """A mapping or a data frame as a sheet's rows, with the headings in row 1."""
    if hasattr(columns, "columns"):  # a data frame
        named = [(name, columns[name]) for name in columns.columns]
    elif isinstance(columns, Mapping):
        named = list(columns.items())
    else:
        raise ProblemError(
            f"records: expected a path, a mapping of columns or a data frame; got {shown(columns)}"
        )
    sheet = []
    for name, values in named:
        if (
            isinstance(values, str | bytes | Mapping | set)
            or not isinstance(values, Iterable)
            or getattr(values, "ndim", 1) != 1
        ):
            raise ProblemError(
                Fault(f"expected a list of values, got {shown(values)}", (str(name),), _IN_MEMORY)
            )
        sheet.append([str(name), *map(_cell, values)])
        if len(sheet[-1]) != len(sheet[0]):
            cause = f"has {len(sheet[-1]) - 1} values, but {shown(sheet[0][0])} has {len(sheet[0]) - 1}"
            raise ProblemError(Fault(cause, (str(name),), _IN_MEMORY))
    rows = (Row.trimmed(number, list(cells)) for number, cells in enumerate(zip(*sheet, strict=True), 1))
    return [row for row in rows if row.cells]


def _cell(value: Any) -> Cell:
    is_numpy_time = getattr(getattr(value, "dtype", None), "kind", "") in ("M", "m")
    value = value if is_numpy_time else plain(value)  # `plain` would turn a time into nanoseconds
    if isinstance(value, str):
        return value
    if value is None or (text := str(value)) in ("nan", "NaT", "<NA>"):
        return ""
    if isinstance(value, int | float) and abs(value) <= MAX_MAGNITUDE:
        return spelled(float(value), text)
    return value.isoformat() if isinstance(value, datetime.date) else text
