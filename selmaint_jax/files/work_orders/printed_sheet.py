"""A sheet that is filled from the top down, and prints one page wide."""

import textwrap
from collections.abc import Sequence
from typing import Any

from openpyxl.styles import Alignment, Border, Font, NamedStyle, PatternFill, Side
from openpyxl.worksheet.dimensions import RowDimension
from openpyxl.worksheet.page import PageMargins

from selmaint_jax.errors import printable
from selmaint_jax.files.tables.table import column_letters
from selmaint_jax.files.tables.writer import put_cell

RED = "B00020"
RULE = Side("thin", color="BFBFBF")

_LINE = 15  # points
_TALLEST_ROW = 409  # points, in Excel
_FOOTER_LENGTH = 80  # characters; Excel takes 255 in all, and an & counts twice


def _style(name: str, align: str = "left", form: str = "General", **font: Any) -> NamedStyle:
    return NamedStyle(
        f"Order {name}",
        font=Font("Calibri", **{"size": 11, **font}),
        alignment=Alignment(horizontal=align, vertical="center", wrap_text=name != "label"),
        number_format=form,
    )


def add_styles(book: Any) -> None:
    free = [
        _style("title", bold=True, size=16),
        _style("verdict", bold=True),
        _style("paragraph"),
        _style("warning", bold=True, color=RED),
        _style("hint", italic=True, size=9, color="595959"),
        _style("label"),
    ]
    headings = [
        _style(name, align, bold=True, color="FFFFFF")
        for name, align in (("heading", "left"), ("centred heading", "center"))
    ]
    for style in headings:
        style.fill, style.alignment.vertical = PatternFill("solid", fgColor="1F4E78"), "top"
    ruled = [
        _style("name", form="@"),  # What is typed or picked there stays text, even 007 or 1-2.
        _style("hidden", form="@"),
        _style("words"),
        _style("number", "right"),  # A fixed format would round the times when the sheet is saved as CSV.
        _style("money", "right"),
        _style("chance", "right"),
    ]
    for style in (*headings, *ruled):
        style.border = Border(RULE, RULE, RULE, RULE)
    for style in (*free, *headings, *ruled):
        book.add_named_style(style)


class _RefittedRow(RowDimension):  # type: ignore[misc]
    """A row with a height, which LibreOffice needs on opening, that is still refitted after a sort."""

    @property
    def customHeight(self) -> bool:
        return False


class PrintedSheet:
    """`widths` are in characters, and 0 hides a column. `row` is the last one written."""

    def __init__(self, sheet: Any, widths: Sequence[float], footer: str, name: str, *, is_wide: bool) -> None:
        self.sheet, self.row, self._widths, self._name = sheet, 0, widths, name
        for index, width in enumerate(widths):
            column = sheet.column_dimensions[column_letters(index)]
            column.width, column.hidden = width or column.width, not width
        sheet.sheet_view.showGridLines = False
        sheet.sheet_properties.pageSetUpPr.fitToPage = True
        sheet.page_setup.fitToWidth, sheet.page_setup.fitToHeight = 1, 0
        sheet.page_setup.paperSize = sheet.PAPERSIZE_A4
        sheet.page_setup.orientation = "landscape" if is_wide else "portrait"
        sheet.page_margins = PageMargins(left=0.5, right=0.5, top=0.5, bottom=0.7, footer=0.35)
        sheet.oddFooter.left.text = one_line(footer)[:_FOOTER_LENGTH].replace("&", "&&")
        sheet.oddFooter.right.text = "Page &P of &N"

    def put(self, column: int, value: Any, style: str) -> Any:
        self.sheet.cell(self.row, column).style = f"Order {style}"
        is_prose = isinstance(value, str) and style not in ("name", "hidden")
        return put_cell(self.sheet, self.row, column, one_line(value) if is_prose else value, self._name)

    def add_row(self, values: Sequence[Any], styles: Sequence[str], least_height: float) -> list[Any]:
        self.row += 1
        widths = zip(values, self._widths, strict=False)
        lines = [_lines(value, width) for value, width in widths if width and isinstance(value, str)]
        self.sheet.row_dimensions[self.row] = _RefittedRow(self.sheet, self.row)
        self._set_height(max(least_height, _LINE * max(lines, default=1) + 3))
        return [self.put(i, *pair) for i, pair in enumerate(zip(values, styles, strict=True), start=1)]

    def add_paragraph(self, text: str, style: str = "paragraph", line: float = _LINE) -> None:
        """Write text across all columns. Spreadsheets do not fit merged cells, so the height is set."""
        self.row += 1
        self.sheet.merge_cells(None, self.row, 1, self.row, len(self._widths))
        self.put(1, text, style)
        self._set_height(line * _lines(text, sum(self._widths) * _LINE / line) + 3)

    def add_gap(self) -> None:
        self.row += 1
        self._set_height(_LINE / 2)

    def _set_height(self, points: float) -> None:
        self.sheet.row_dimensions[self.row].height = min(points, _TALLEST_ROW)


def one_line(text: str) -> str:
    """Prose, without the control characters that a workbook cannot hold."""
    return printable(" ".join(text.split()))


def _lines(text: str, width: float) -> int:
    return 1 if len(text) < width else max(1, len(textwrap.wrap(text, max(1, int(width) - 1))))
