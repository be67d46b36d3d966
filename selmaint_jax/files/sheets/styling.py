"""The sheets as a workbook that is pleasant to fill in: help above each column, dropdowns, and widths."""

import datetime
import io
from collections.abc import Mapping, Sequence
from typing import Any

from selmaint_jax.files.sheets.layout import SETTING_ROWS, SETTINGS, Column, Sheet
from selmaint_jax.files.tables.headings import heading
from selmaint_jax.files.tables.table import WORD_COLUMNS, column_letters
from selmaint_jax.files.tables.writer import put_cell

_FIRST_ROW = 3  # under the help and the headings
_SPARE_ROWS = 1000  # that dropdowns reach below the last filled one
_LEAST_WIDTH, _MOST_WIDTH = 16, 70  # characters; at the least, a line of help wraps to four lines
_HELP_HEIGHT = 52  # points
_DATE_FORMAT = "yyyy-mm-dd"
_RESOURCE = Column("How much of this resource the task takes.")


def styled_workbook(grids: Mapping[Sheet, Sequence[Sequence[Any]]], name: str) -> bytes:
    """The XLSX file's content. Each grid starts with its headings, and `name` is for messages."""
    import openpyxl

    book = openpyxl.Workbook()
    book.remove(book.worksheets[0])
    last_rows = {sheet.title: len(grid) + _SPARE_ROWS for sheet, grid in grids.items()}
    for sheet, grid in grids.items():
        page = book.create_sheet(sheet.title)
        for index, (title, *values) in enumerate(zip(*grid, strict=True)):
            key = sheet.recognise(heading(title)[0]) or title
            column, letter = sheet.columns.get(key, _RESOURCE), column_letters(index)
            _put_heading(page, index, title, column.help, name)
            _put_values(page, index, key, values, name)
            longest = max(len(str(value)) for value in (title, *values))
            page.column_dimensions[letter].width = min(max(longest + 2, _LEAST_WIDTH), _MOST_WIDTH)
            cells = f"{letter}{_FIRST_ROW}:{letter}{last_rows[sheet.title]}"
            if source := column.names_from:
                _add_dropdown(page, cells, f"{source}!$A${_FIRST_ROW}:$A${last_rows[source]}")
            elif column.choices:
                _add_dropdown(page, cells, _listed(column.choices))
        if sheet is SETTINGS:
            for number, (setting, *_) in enumerate(grid[1:], start=_FIRST_ROW):
                if setting in SETTING_ROWS and (choices := SETTING_ROWS[setting].choices):
                    _add_dropdown(page, f"B{number}", _listed(choices))
        _set_up_page(page)
    book.save(stream := io.BytesIO())
    return stream.getvalue()


def _put_heading(page: Any, index: int, title: str, help_: str, name: str) -> None:
    from openpyxl.styles import Alignment, Font, PatternFill

    note = put_cell(page, 1, index + 1, help_, name)
    note.font = Font("Calibri", italic=True, size=9, color="595959")
    note.alignment = Alignment(wrap_text=True, vertical="bottom")
    head = put_cell(page, 2, index + 1, title, name)
    head.font = Font("Calibri", size=11, bold=True, color="FFFFFF")
    head.fill = PatternFill("solid", fgColor="1F4E78")


def _put_values(page: Any, index: int, key: str, values: Sequence[Any], name: str) -> None:
    from openpyxl.styles import Alignment

    left = Alignment(horizontal="left")
    # In a column of text, a tag such as 007 or 1-2 stays as it is typed.
    form = _DATE_FORMAT if key == "last_replaced" else "@" if key in WORD_COLUMNS else "General"
    for number, value in enumerate(values, start=_FIRST_ROW):
        cell = put_cell(page, number, index + 1, value, name)
        cell.number_format = _DATE_FORMAT if isinstance(value, datetime.date) else form
        cell.alignment = left
    empty_cells = page.column_dimensions[column_letters(index)]
    empty_cells.number_format, empty_cells.alignment = form, left


def _set_up_page(page: Any) -> None:
    """Keep the headings in view on the screen, and print one page wide."""
    page.row_dimensions[1].height = _HELP_HEIGHT
    page.freeze_panes = f"B{_FIRST_ROW}"
    page.page_setup.orientation = "landscape"
    page.page_setup.fitToHeight = 0
    page.sheet_properties.pageSetUpPr.fitToPage = True
    page.print_title_rows = f"{_FIRST_ROW - 1}:{_FIRST_ROW - 1}"
    page.print_options.gridLines = True
    page.oddHeader.left.text = "&A"  # the sheet's title
    page.oddFooter.right.text = "Page &P of &N"


def _listed(choices: Sequence[str]) -> str:
    return f'"{",".join(choices)}"'


def _add_dropdown(page: Any, cells: str, choices: str) -> None:
    from openpyxl.worksheet.datavalidation import DataValidation

    # It only warns, since a name may be typed before the row that defines it.
    dropdown = DataValidation(
        type="list", formula1=choices, allow_blank=True, showErrorMessage=True, errorStyle="warning"
    )
    dropdown.add(cells)
    page.add_data_validation(dropdown)
