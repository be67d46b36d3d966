"""The sheets as a workbook that is pleasant to fill in: help above each column, dropdowns, and widths."""

import datetime
import io
from collections.abc import Mapping, Sequence
from typing import Any

from selmaint_jax.files.sheets.layout import SETTING_ROWS, SETTINGS, Column, Sheet
from selmaint_jax.files.tables.headings import heading
from selmaint_jax.files.tables.table_cells import WORD_COLUMNS, column_letters
from selmaint_jax.files.tables.workbook import put_cell

_FIRST_ROW = 3  # under the help and the headings
_SPARE_ROWS = 1000  # that dropdowns reach below the last filled one
_WIDTHS = (16, 70)  # characters; the least leaves a line of help four rows
_HELP_HEIGHT = 52  # points
_RESOURCE = Column("How much of this resource the task takes.")


def styled_workbook(grids: Mapping[Sheet, Sequence[Sequence[Any]]], name: str) -> bytes:
    """Each grid starts with its headings."""
    import openpyxl
    from openpyxl.styles import Alignment, Font, PatternFill

    book = openpyxl.Workbook()
    book.remove(book.worksheets[0])
    ends = {sheet.title: len(grid) + _SPARE_ROWS for sheet, grid in grids.items()}
    left = Alignment(horizontal="left")
    for sheet, (titles, *rows) in grids.items():
        page = book.create_sheet(sheet.title)
        for index, title in enumerate(titles):
            key = sheet.recognise(heading(title)[0]) or title
            column, letter = sheet.columns.get(key, _RESOURCE), column_letters(index)
            note = put_cell(page, 1, index + 1, column.help, name)
            note.font = Font("Calibri", italic=True, size=9, color="595959")
            note.alignment = Alignment(wrap_text=True, vertical="bottom")
            head = put_cell(page, 2, index + 1, title, name)
            head.font, head.fill = (
                Font("Calibri", size=11, bold=True, color="FFFFFF"),
                PatternFill("solid", fgColor="1F4E78"),
            )
            # In a column of text, a tag such as 007 or 1-2 stays as it is typed.
            form = "yyyy-mm-dd" if key == "last_replaced" else "@" if key in WORD_COLUMNS else "General"
            for number, row in enumerate(rows, start=_FIRST_ROW):
                cell = put_cell(page, number, index + 1, row[index], name)
                cell.number_format = "yyyy-mm-dd" if isinstance(row[index], datetime.date) else form
                cell.alignment = left
            longest = max(len(str(row[index])) for row in (titles, *rows))
            page.column_dimensions[letter].width = min(max(longest + 2, _WIDTHS[0]), _WIDTHS[1])
            page.column_dimensions[letter].number_format = form
            page.column_dimensions[letter].alignment = left
            cells = f"{letter}{_FIRST_ROW}:{letter}{ends[sheet.title]}"
            if column.names_from:
                _add_dropdown(
                    page, cells, f"{column.names_from}!$A${_FIRST_ROW}:$A${ends[column.names_from]}"
                )
            elif column.choices:
                _add_dropdown(page, cells, f'"{",".join(column.choices)}"')
        for number, row in enumerate(rows if sheet is SETTINGS else (), start=_FIRST_ROW):
            if row[0] in SETTING_ROWS and (choices := SETTING_ROWS[row[0]].choices):
                _add_dropdown(page, f"B{number}", f'"{",".join(choices)}"')
        page.row_dimensions[1].height = _HELP_HEIGHT
        page.freeze_panes = f"B{_FIRST_ROW}"
        page.page_setup.orientation, page.page_setup.fitToHeight = "landscape", 0
        page.print_title_rows, page.print_options.gridLines = f"{_FIRST_ROW - 1}:{_FIRST_ROW - 1}", True
        page.oddHeader.left.text, page.oddFooter.right.text = "&A", "Page &P of &N"  # &A is the sheet's title
        page.sheet_properties.pageSetUpPr.fitToPage = True
    book.save(stream := io.BytesIO())
    return stream.getvalue()


def _add_dropdown(page: Any, cells: str, choices: str) -> None:
    from openpyxl.worksheet.datavalidation import DataValidation

    # It only warns, since a name may be typed before the row that defines it.
    dropdown = DataValidation(
        type="list", formula1=choices, allow_blank=True, showErrorMessage=True, errorStyle="warning"
    )
    dropdown.add(cells)
    page.add_data_validation(dropdown)
