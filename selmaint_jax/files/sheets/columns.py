"""What the readers of all sheets share: the steps that a header goes through, names, and units."""

from collections.abc import Mapping
from typing import Any

from selmaint_jax.errors import Fault, raise_any, shown
from selmaint_jax.files.columns.doubts import ask_about_misspellings, unused_columns
from selmaint_jax.files.sheets.layout import Sheet
from selmaint_jax.files.tables.cells import Row, cell_text, is_blank
from selmaint_jax.files.tables.table import Table
from selmaint_jax.files.tables.unit_names import is_currency, known_unit, unit_parts
from selmaint_jax.files.tables.units import Quantity, Units

# These are taken up only once their cells have been looked at, by the readers of ages and conditions.
_FOUND_ELSEWHERE = ("age", "last_replaced", "status", "failed", "working", "required")


def adopt_usual(table: Table, sheet: Sheet) -> None:
    """Take up columns under other usual titles, and stop if one that the sheet needs is missing."""
    for column, titles in sheet.usual.items():
        if column not in _FOUND_ELSEWHERE:
            table.adopt(column, *titles)
    table.require(*sheet.needed)
    if not table.columns.keys() >= set(sheet.needed):
        raise_any(table.faults)


def ask_about_amounts(table: Table, meanings: Mapping[str, str]) -> None:
    """Where one of these columns is absent, any unused column of numbers could be it."""
    for unused in unused_columns(table):
        if unused.is_amounts and (absent := [column for column in meanings if column not in table.columns]):
            unused.ask(" or ".join(meanings[column] for column in absent), absent[0])


def finish_header(table: Table, sheet: Sheet) -> None:
    """Report the columns that are still unused, and drop the rows that have nothing in the others."""
    ask_about_misspellings(table, sheet.columns)
    table.note_other_columns(list(sheet.columns))
    table.rows = [row for row in table.rows if _is_used(table, row)]


def _is_used(table: Table, row: Row) -> bool:
    if not (used := any(not is_blank(table.cell(row, column)) for column in table.columns)):
        table.note(row, None, "skipped: it has nothing in the columns that are read")
    return used


def rows_by_name(table: Table, column: str) -> dict[str, Row]:
    rows: dict[str, Row] = {}
    first_spelt: dict[str, str] = {}  # by the name without its case and spacing
    for row in table.rows:
        if (name := table.read(row, column, cell_text, needed=True)) in rows:
            cause = f"duplicate {column} {shown(name)}, first given in row {rows[name].number}"
            table.fault(row, column, cause)
        elif name is not None:
            rows[name] = row
            if (first := first_spelt.setdefault(" ".join(name.casefold().split()), name)) != name:
                cause = f"differs from {shown(first)} in row {rows[first].number} only in case or spacing"
                table.note(row, column, f"{cause}, and is read as another")
    return rows


def resource_after(prefix: str, title: str) -> str:
    """The resource in a title such as `Uses Seal kits`, as the user spelt it."""
    return title.strip(" #*?:")[len(prefix) :].strip(" _-")


def check_rate_unit(table: Table, units: Units, written: str, name: str, place: str) -> None:
    """Compare a rate's unit, such as `EUR/h`, with those of the costs and of the task times."""
    parts = unit_parts(written)
    known = list(filter(None, map(known_unit, parts)))
    for unit in known:
        quantity: Quantity = "money" if is_currency(unit) else "work"
        table.faults += units.claim(quantity, unit, f"{name} in {table.name}", place)
    is_per_something = any(part != written for part in parts)
    if is_per_something and all(map(is_currency, known)):
        cause = f"{shown(written)} names no known unit of time, so it is read as per unit of the task times"
        table.notes.append(Fault(cause, place=place))


def given(fields: Mapping[str, Any]) -> dict[str, Any]:
    """The fields that are not None."""
    return {key: value for key, value in fields.items() if value is not None}
