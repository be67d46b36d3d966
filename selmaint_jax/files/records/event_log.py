"""A dated log of installations, failures, replacements and removals, turned into lives."""

import datetime
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

from selmaint_jax.errors import Fault, shown
from selmaint_jax.files.columns.conditions import FAILED_WORDS
from selmaint_jax.files.records.observed_lives import ObservedLife, Records
from selmaint_jax.files.tables.cells import Cell, Row, cell_text, folded, vocabulary
from selmaint_jax.files.tables.dates import DateReader
from selmaint_jax.files.tables.reading import Reading
from selmaint_jax.files.tables.table import Table

COLUMNS = ("name", "type", "date", "event")
INSTALLED_WORDS = vocabulary("installed install installation commissioned fitted new")
# In the order in which those of one day are taken: a replacement on the day of a failure is its renewal.
_EVENTS = {
    "failed": FAILED_WORDS,
    "removed": vocabulary("removed removal retired scrapped decommissioned"),
    "replaced": vocabulary("replaced replace replacement renewed renewal"),
    "installed": INSTALLED_WORDS,
}


class _Event(NamedTuple):
    date: datetime.date
    kind: str
    row: Row


def check_log_header(table: Table, reading: Reading) -> None:
    table.require("name", "date", "event")
    for column in ("entry", "count"):
        if table.filled(column):
            fix = f'give a table of lives, or add --ignore-column "{table.title(column)}"'
            table.fault(table.header, column, f"a dated log takes no {column}; {fix}")
    needs = {
        "--as-of (the day up to which it is complete)": reading.as_of,
        "--hours-per-day": reading.hours_per_day,
    }
    if missing := [flag for flag, value in needs.items() if value is None]:
        table.faults.append(Fault(f"a dated log needs {' and '.join(missing)}", place=table.name))


def read_log(table: Table, reading: Reading) -> Records:
    """The lives by type. What is wrong is added to the table's faults."""
    assert reading.as_of is not None and reading.hours_per_day is not None
    dates, has_types = DateReader(table.filled("date"), reading.date_order), bool(table.filled("type"))
    histories: dict[str, list[_Event]] = {}
    types: dict[str, str] = {}
    for row in table.rows:
        name, kind = table.read(row, "name", cell_text, needed=True), table.read(row, "type", cell_text)
        date = table.read(row, "date", dates, needed=True)
        event = table.read(row, "event", _to_event, needed=True)
        if name and kind and types.setdefault(name, kind) != kind:
            cause = f"{shown(name)} is a {shown(types[name])} in an earlier row"
            table.fault(row, "type", f"{cause}; give each part its own name")
        if date and date > reading.as_of:
            table.fault(row, "date", f"{date} is after --as-of ({reading.as_of})")
        if name and date and event:
            histories.setdefault(name, []).append(_Event(date, event, row))
    if table.faults:  # A history with a row missing would only add misleading ones.
        return {}
    _check_spellings(table, histories)
    records: Records = {}
    for name, events in histories.items():
        if has_types and name not in types:
            table.fault(events[0].row, "type", f"is empty, and no other row gives the type of {shown(name)}")
        events.sort(key=lambda event: (event.date, list(_EVENTS).index(event.kind)))
        records.setdefault(types.get(name), []).extend(
            ObservedLife(days * reading.hours_per_day, failed)
            for days, failed in _lives(table, events, reading.as_of)
            if days
        )
    return records


def _to_event(cell: Cell) -> str:
    for event, words in _EVENTS.items():
        if folded(cell_text(cell)) in words:
            return event
    raise ValueError(
        f"expected installed, failed, replaced or removed, got {shown(cell_text(cell))}; "
        "leave out work that does not renew the part"
    )


def _check_spellings(table: Table, histories: dict[str, list[_Event]]) -> None:
    """One part under two spellings would be counted as two, each with gaps in its history."""
    first: dict[str, str] = {}
    for name, events in histories.items():
        if (other := first.setdefault(folded(name), name)) != name:
            cause = (
                f"{shown(name)} is nearly {shown(other)}; spell one part one way, and two parts differently"
            )
            table.fault(events[0].row, "name", cause)


def _lives(table: Table, events: list[_Event], as_of: datetime.date) -> Iterator[tuple[int, bool]]:
    """The days of each of one part's lives, and whether it failed. All but a removal start a new life."""
    _check_first_event(table, events)
    for last, event in pairwise(events):
        days = (event.date - last.date).days
        if last.kind == "removed":
            if event.kind == "failed":
                cause = f"the part was removed on {last.date}, and none has been installed since"
                table.fault(event.row, "date", f"{cause}; if a new one went in then, write replaced")
            continue
        if event.kind == "failed" and not days:
            table.fault(event.row, "date", "the part has already failed on this day; is the row a duplicate?")
        elif event.kind == "installed" and days:
            cause = "a part is already in place, so it counts as taken out working on this date"
            hint = f"; if the place stood empty since the failure, add a row removed on {last.date}"
            table.note(event.row, None, cause + hint * (last.kind == "failed"))
        yield days, event.kind == "failed"
    if events[-1].kind != "removed":
        yield (as_of - events[-1].date).days, False


def _check_first_event(table: Table, events: list[_Event]) -> None:
    """A history that starts with a failure is a fault if an installation follows, and else gets a note."""
    first = events[0]
    if first.kind != "failed":
        return
    start = next((event for event in events if event.kind != "failed"), None)
    if start is not None and start.kind == "installed":
        cause = f"a failure must come after the part is first installed, on {start.date}"
        table.fault(first.row, "date", f"{cause}; if that renewed an older part, write replaced there")
    else:
        table.note(
            first.row, None, "no earlier row tells this failure's age, so it only starts the next life"
        )
