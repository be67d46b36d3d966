"""Writing a plain table as CSV, TSV or XLSX, and single cells of any workbook."""

import io
import math
import re
from collections.abc import Mapping, Sequence
from pathlib import PurePath
from typing import Any

from selmaint_jax.errors import shown
from selmaint_jax.files.source import refuse
from selmaint_jax.files.tables.delimited import delimited_bytes

_NARROWEST, _WIDEST = 8, 100  # of a column, in characters
_UNWRITABLE = re.compile("[\x00-\x08\x0b-\x1f\ufffe\uffff]")


def table_bytes(sheets: Mapping[str, Sequence[Sequence[Any]]], name: str) -> bytes:
    """The file that `name`'s extension asks for; text formats hold only the first sheet."""
    suffix = PurePath(name).suffix.lower()
    if suffix == ".xlsx":
        return _workbook_bytes(sheets, name)
    return delimited_bytes(next(iter(sheets.values())), "\t" if suffix == ".tsv" else ",")


def put_cell(sheet: Any, row: int, column: int, value: Any, name: str) -> Any:
    """Write a cell and return it. Text never becomes a formula, and a number keeps all its digits."""
    if isinstance(value, str) and _UNWRITABLE.search(value):
        refuse(name, f"a workbook cannot hold the characters of {shown(value)}; write .json instead")
    cell = sheet.cell(row, column, None if value == "" else value)
    if isinstance(cell.value, str):
        cell.data_type = "s"
        if cell.value[0] in "=+-@":
            cell.quotePrefix = True  # It stays text when the cell is edited, too.
    elif isinstance(value, float) and math.isfinite(value):
        cell.value = repr(float(value))  # openpyxl would round it to 16 digits.
        cell.data_type = "n"
    return cell


def _workbook_bytes(sheets: Mapping[str, Sequence[Sequence[Any]]], name: str) -> bytes:
    """A workbook whose sheets each start with a header row."""
    import openpyxl
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    book = openpyxl.Workbook()
    book.remove(book.worksheets[0])
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        widths: dict[int, int] = {}
        for number, row in enumerate(rows, start=1):
            for column, value in enumerate(row, start=1):
                cell = put_cell(sheet, number, column, value, name)
                if number == 1:
                    cell.font = Font(bold=True)
                widths[column] = max(widths.get(column, _NARROWEST), len(str(value)))
        for column, width in widths.items():
            sheet.column_dimensions[get_column_letter(column)].width = min(width + 2, _WIDEST)
        sheet.freeze_panes = "A2"
    book.save(stream := io.BytesIO())
    return stream.getvalue()
