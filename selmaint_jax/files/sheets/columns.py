"""The steps that every sheet's header goes through."""

from collections.abc import Mapping
from typing import Any

from selmaint_jax.errors import raise_any, shown
from selmaint_jax.files.columns.doubts import ask_about_misspellings, unused_columns
from selmaint_jax.files.sheets.layout import Sheet
from selmaint_jax.files.tables.cells import Row, cell_text, is_blank
from selmaint_jax.files.tables.table_cells import Table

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
    ask_about_misspellings(table, sheet.columns)
    table.note_other_columns(list(sheet.columns))
    table.rows = [row for row in table.rows if _is_used(table, row)]


def _is_used(table: Table, row: Row) -> bool:
    if not (used := any(not is_blank(table.cell(row, column)) for column in table.columns)):
        table.note(row, None, "skipped: it has nothing in the columns that are read")
    return used


def rows_by_name(table: Table, column: str) -> dict[str, Row]:
    rows: dict[str, Row] = {}
    for row in table.rows:
        if (name := table.read(row, column, cell_text, needed=True)) in rows:
            table.fault(
                row, column, f"duplicate {column} {shown(name)}, first given in row {rows[name].number}"
            )
        elif name is not None:
            rows[name] = row
    return rows


def given(fields: Mapping[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in fields.items() if value is not None}
