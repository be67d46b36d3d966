"""A table of lives: how long each part ran, and whether it failed."""

from typing import NamedTuple

from selmaint_jax.errors import shown
from selmaint_jax.files.columns.conditions import failed_in
from selmaint_jax.files.columns.doubts import unused_columns
from selmaint_jax.files.tables.cells import (
    Cell,
    cell_text,
    flag_in,
    folded,
    free_text,
    is_blank,
    is_total,
    vocabulary,
)
from selmaint_jax.files.tables.table import Table
from selmaint_jax.model.values import to_count, to_non_negative, to_positive

COLUMNS = ("time", "event", "entry", "count", "type")
_SURVIVED = vocabulary(
    "suspended suspension s censored right_censored c survived still_working replaced removed"
)
_ENTRY_WORDS = vocabulary("entry entered start initial begin from truncation truncated left")
_COUNT_TITLES = (
    *("counts", "n", "number", "units", "parts", "weight", "freq"),
    *("number_of_units", "number_of_parts"),
)
_MAX_COUNT = 10**9  # in one row; the sum of any table's counts is then exact in a float


class ObservedLife(NamedTuple):
    time: float  # the age at which it ended, or was last seen
    failed: bool
    entry: float = 0.0  # the age at which records began
    times: int = 1  # how many there were like it


Records = dict[str | None, list[ObservedLife]]
"""By type, which is None where the records name none."""


def check_lives_header(table: Table) -> None:
    table.require("time", "event")
    for unused in unused_columns(table):
        if "entry" not in table.columns and unused.words & _ENTRY_WORDS and unused.has_numbers:
            unused.ask("the age at which records began", "entry")
        elif "count" not in table.columns and unused.title in _COUNT_TITLES and unused.has_numbers:
            unused.ask("how many parts a row stands for", "count")
    title = table.title("event").casefold()
    has_flags = any(flag_in(cell) is not None for cell in table.filled("event"))
    if has_flags and ("censor" in title or "suspen" in title):
        cause = "under this heading 1 may mean still working, but as an event it means failed"
        table.fault(table.header, "event", f"{cause}; give a column event, with 1 for failed")


def read_lives(table: Table) -> Records:
    """The lives by type. What is wrong is added to the table's faults."""
    words = {folded(free_text(cell)) for cell in set(table.filled("event"))}
    has_types = bool(table.filled("type"))
    records: Records = {}
    for row in table.rows:
        if any(map(is_total, row.cells)) or all(is_blank(table.cell(row, column)) for column in COLUMNS):
            table.note(row, None, "this row is skipped, since it is a total or holds no life")
            continue
        kind = table.read(row, "type", cell_text, needed=has_types)
        failed = table.read(row, "event", lambda cell: _is_failure(cell, words), needed=True)
        time = table.number(row, "time", _to_age, needed=True)
        entry = table.number(row, "entry", _to_age) or 0.0
        count = table.number(row, "count", _to_count)
        if time is None or failed is None or count == 0:
            continue
        if time < entry:
            cause = f"is {shown(time)}, before its entry at {shown(entry)}; both are ages, counted from new"
            table.fault(row, "time", cause)
        elif failed and time == entry:
            start = "its entry" if entry else "age 0"
            table.fault(
                row, "time", f"a failure must come after {start}; give the age more exactly, or drop the row"
            )
        records.setdefault(kind, []).append(ObservedLife(time, failed, entry, count or 1))
    return records


def _to_age(value: float) -> float:
    return to_positive(value) if to_non_negative(value) else 0.0


def _to_count(value: float) -> int:
    if (count := to_non_negative(value) and to_count(value)) > _MAX_COUNT:
        raise ValueError(f"must be at most {_MAX_COUNT:,}, got {shown(value)}")
    return int(count)


def _is_failure(cell: Cell, column: set[str]) -> bool:
    """Whether the life ended in a failure. `column` has all the words in the cell's column."""
    word = folded(cell_text(cell))
    if word == "f":  # for failed beside S or C, but for false beside T
        if ("t" in column) == bool(column & {"s", "c"}):
            raise ValueError("F could mean failed or false; write 1 for failed and 0 for still working")
        return "t" not in column
    if word in _SURVIVED:
        return False
    if (failed := failed_in(cell)) is not None:
        return failed
    # An x marks failures in some records and suspensions in others.
    if word != "x" and (failed := flag_in(cell)) is not None:
        return failed
    raise ValueError(
        f"expected 1 (failed) or 0 (still working, or taken out working), got {shown(cell_text(cell))}"
    )
