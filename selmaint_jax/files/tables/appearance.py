"""What a person sees in a table beyond its values: number formats, and rows struck through or hidden.

None of it changes what is read. A unit that conflicts is a fault, and the rest are warnings.
"""

import re
from collections.abc import Sequence
from itertools import product

from selmaint_jax.errors import Fault, shown
from selmaint_jax.files.tables.cells import Cell, Row, folded, free_text
from selmaint_jax.files.tables.number_formats import FormattedNumber, format_unit
from selmaint_jax.files.tables.number_reader import is_number
from selmaint_jax.files.tables.table import Table, is_share_column
from selmaint_jax.files.tables.unit_names import (
    is_currency,
    is_percent,
    is_unusual,
    known_unit,
    may_be_same,
    unit_parts,
)

_ROWS_SHOWN = 8


def check_appearance(table: Table) -> None:
    """Add to the table's faults and notes. Call this once it is settled which columns are used."""
    check_number_columns(table)
    used = set(table.columns.values())
    struck = [row for row in (table.header, *table.rows) if not used.isdisjoint(row.struck)]
    note_rows(table, struck, "struck through, but still read; delete what should not count")
    hidden = [row for row in table.rows if row.is_hidden]
    note_rows(table, hidden, "hidden or filtered out, but still read; delete what should not count")


def note_rows(table: Table, rows: Sequence[Row], cause: str) -> None:
    """One note for all these rows."""
    if rows:
        numbers = ", ".join(str(row.number) for row in rows[:_ROWS_SHOWN])
        more = f" and {len(rows) - _ROWS_SHOWN} more" if len(rows) > _ROWS_SHOWN else ""
        place = f"{table.name}, {'row' if len(rows) == 1 else 'rows'} {numbers}{more}"
        table.notes.append(Fault(cause, place=place))


def check_number_columns(table: Table) -> None:
    for column in table.number_columns():
        if is_share_column(column):
            _check_percentages(table, column)
        # In a list of settings, each row has a unit of its own.
        if table.columns[column] in table.format_units and "setting" not in table.columns:
            _check_format_units(table, column)
        if table.delimiter is None:
            _note_divided(table, column)


def _check_percentages(table: Table, column: str) -> None:
    """Under `Age factor (%)`, a bare 0.5 could be a half or half a percent."""
    is_in_percent = is_percent(table.title(column)) or is_percent(table.units.get(table.columns[column], ""))
    for row in table.rows:
        cell = table.cell(row, column)
        if (is_in_percent or is_percent(format_unit(cell))) and _is_bare_number(cell):
            number = free_text(cell)
            cause = f"{number} could be {number}% or a plain factor; type it with its % sign"
            table.fault(row, column, f"{cause}, or take the % out of the heading and the number format")


def _is_bare_number(cell: Cell) -> bool:
    """A number other than 0 that was not entered as a percentage."""
    if not is_number(cell) or (isinstance(cell, FormattedNumber) and cell.format.is_percent):
        return False
    return "%" not in (text := free_text(cell)) and bool(re.search("[1-9]", text))


def _check_format_units(table: Table, column: str) -> None:
    first_rows: dict[str, Row] = {}  # by the unit that they show, which is "" for none
    for row in table.rows:
        if isinstance(cell := table.cell(row, column), float) and cell:
            first_rows.setdefault(format_unit(cell), row)
    without_unit = first_rows.pop("", None)
    in_heading = table.heading_unit(column)
    earlier = {"the heading says": in_heading}
    for unit, row in first_rows.items():
        shows = f"its number format shows {shown(unit)}"
        if source := next((source for source, other in earlier.items() if _conflict(unit, other)), None):
            cause = f"{shows}, but {source} {shown(earlier[source])}"
            table.fault(row, column, f"{cause}; convert them to one unit, or correct the format")
        elif not all(map(known_unit, unit_parts(unit))):
            is_checked = is_percent(unit) and is_share_column(column)
            if not is_checked and folded(unit) != folded(in_heading):
                fix = "if the whole column is in that unit, put it in the heading's brackets"
                table.note(row, column, f"{shows}, but only the number is read; {fix}")
        elif without_unit and not known_unit(in_heading) and is_unusual(known_unit(unit) or ""):
            cause = f"{shows}, but row {without_unit.number} shows no unit"
            table.note(row, column, f"{cause}; nothing is converted, so both must be in that unit")
        earlier[f"row {row.number} shows"] = unit


def _conflict(first: str, second: str) -> bool:
    """Whether they name two currencies or two other units, as `€/h` and `€/day` do."""
    known = [filter(None, map(known_unit, unit_parts(unit))) for unit in (first, second)]
    return any(is_currency(a) == is_currency(b) and not may_be_same(a, b) for a, b in product(*known))


def _note_divided(table: Table, column: str) -> None:
    for row in table.rows:
        if isinstance(cell := table.cell(row, column), FormattedNumber) and cell and cell.format.divisor > 1:
            cause = f"is read as {cell.text}, though its number format divides it by {cell.format.divisor:,}"
            table.note(row, column, cause)
            return
