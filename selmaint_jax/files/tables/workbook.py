"""Reading an XLSX workbook as rows of cells."""

import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any

from selmaint_jax.errors import ProblemError
from selmaint_jax.files.size_caps import MAX_ROWS, MAX_VALUES, MAX_WORKBOOK_BYTES
from selmaint_jax.files.source import refuse
from selmaint_jax.files.tables.cells import Cell, DateCell, Row, Unreadable
from selmaint_jax.files.tables.number_formats import FormattedNumber, parse_format
from selmaint_jax.model.values import spelled

_LAST_ROW = 1_048_576  # of an Excel sheet
_USUAL_COMPRESSION = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)
_FORMULA = re.compile(rb"<(\w+:)?f[ >/]")
_MERGED = re.compile(rb'mergeCell ref="([A-Z]{1,3})([0-9]{1,7}):[A-Z]{1,3}([0-9]{1,7})"')
_ROW_TAG = re.compile(rb"<(?:\w+:)?row\b([^<>]*)>")
_ROW_NUMBER = re.compile(rb"\sr=.([0-9]{1,7})")
_HIDDEN = re.compile(rb""" h(?:idden=.(?:1|true)|t=.0(?:\.0*)?["'])""")
_PADDED = re.compile(r"(0{1,20})(?:\.(0{1,20}))?")
_NOT_CALCULATED = Unreadable(
    "is a formula with no saved value; open the workbook, let it calculate, and save"
)
_PLACEHOLDER = Unreadable(
    "is a formula that was never calculated, saved with a 0 in place of its value; open the workbook, "
    "let it calculate (Ctrl+Shift+F9 in LibreOffice), and save"
)
_AWAITS_CALCULATION = re.compile(rb"fullCalcOnLoad=.(1|true)")
_STRICT = b"purl.oclc.org/ooxml/spreadsheetml"
_SHEET_TITLE = re.compile(rb'<(?:\w+:)?sheet\s[^<>]*?\bname="([^"]*)"')
_IS_A_DATE = "is a date or a time; format the cell as a number or as text and type it again"


def sheet_titles(data: bytes) -> list[str]:
    """The titles, without reading any cell; none if the workbook is damaged."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            return [title.decode() for title in _SHEET_TITLE.findall(_workbook_xml(archive))]
    except Exception:
        return []


def _workbook_xml(archive: zipfile.ZipFile) -> bytes:
    for member in archive.infolist():
        if member.filename.endswith("workbook.xml") and member.compress_type in _USUAL_COMPRESSION:
            with archive.open(member) as stream:
                return stream.read(MAX_WORKBOOK_BYTES)
    return b""


def read_workbook(
    data: bytes,
    name: str,
    even_hidden: Callable[[str], object] = lambda title: False,
) -> dict[str, list[Row]]:
    """The rows that are not blank, of each sheet that is visible or whose title is wanted `even_hidden`."""
    try:
        with warnings.catch_warnings(), zipfile.ZipFile(io.BytesIO(data)) as archive:
            warnings.simplefilter("ignore")  # openpyxl warns of styles and extensions that it skips.
            _check_archive(archive, name)
            return dict(_sheets(archive, data, name, even_hidden))
    except ProblemError:
        raise
    except Exception as error:  # A damaged workbook fails in zipfile, zlib, expat or openpyxl, in any way.
        refuse(name, f"is not a readable XLSX workbook ({str(error)[:100]}); save it again as .xlsx or CSV")


def _check_archive(archive: zipfile.ZipFile, name: str) -> None:
    # zipfile never reads past a member's declared size.
    if sum(member.file_size for member in archive.infolist()) > MAX_WORKBOOK_BYTES:
        refuse(name, f"the workbook expands past the limit of {MAX_WORKBOOK_BYTES >> 20} MB")
    tags = 0
    for member in archive.infolist():
        if member.compress_type not in _USUAL_COMPRESSION:
            refuse(name, "the workbook uses a compression that spreadsheets do not write")
        with archive.open(member) as stream:
            content = stream.read(member.file_size)
        if b"<!ENTITY" in content.replace(b"\0", b""):
            refuse(name, "the workbook declares XML entities, which spreadsheets do not write")
        if (tags := tags + content.count(b"<") - content.count(b"</")) > MAX_VALUES:
            refuse(name, f"the workbook holds more than the limit of {MAX_VALUES:,} values")
    if _STRICT in _workbook_xml(archive):
        refuse(name, "is saved as Strict Open XML; save it again as a plain Excel Workbook (.xlsx)")


def _sheets(
    archive: zipfile.ZipFile, data: bytes, name: str, even_hidden: Callable[[str], object]
) -> Iterator[tuple[str, list[Row]]]:
    import openpyxl

    def book(data_only: bool) -> Any:
        return openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=data_only, keep_links=False)

    formulas, cells = None, 0
    uncalculated = bool(_AWAITS_CALCULATION.search(_workbook_xml(archive)))
    read_cell = partial(_cell, uncalculated=uncalculated)
    values = book(data_only=True)
    has_struck_font = any(font.strike for font in values._fonts)
    for sheet in values.worksheets:
        if sheet.sheet_state != "visible" and not even_hidden(sheet.title):
            continue
        xml = archive.read(sheet._worksheet_path)
        # Without a saved value a formula reads as blank, which only a second reading can tell apart.
        formula_rows = None
        if _FORMULA.search(xml):
            formulas = formulas or book(data_only=False)
            formula_rows = _all_rows(formulas[sheet.title])
        rows: list[Row] = []
        hidden = _hidden_rows(xml)
        for number, raw in enumerate(_all_rows(sheet), start=1):
            cells += len(raw)
            if cells > MAX_VALUES or number > _LAST_ROW or len(rows) > MAX_ROWS:
                refuse(name, f"the workbook is past the limit of {MAX_ROWS:,} rows or {MAX_VALUES:,} cells")
            row = Row.trimmed(number, list(map(read_cell, raw, next(formula_rows) if formula_rows else raw)))
            if row.cells:
                if has_struck_font or number in hidden:
                    row = Row(number, row.cells, _struck_cells(raw), number in hidden)
                rows.append(row)
        _fill_merged(rows, xml)
        yield sheet.title, rows


def _hidden_rows(xml: bytes) -> set[int]:
    """The numbers of the sheet's rows that are hidden, filtered out or of no height."""
    hidden, number = set(), 0
    for attributes in _ROW_TAG.findall(xml) if _HIDDEN.search(xml) else ():
        given = _ROW_NUMBER.search(attributes)
        number = int(given[1]) if given else number + 1
        if _HIDDEN.search(attributes):
            hidden.add(number)
    return hidden


def _struck_cells(cells: Sequence[Any]) -> tuple[int, ...]:
    return tuple(index for index, cell in enumerate(cells) if cell.value is not None and cell.font.strike)


def _all_rows(sheet: Any) -> Iterator[Any]:
    sheet.reset_dimensions()  # Some writers declare a wrong size.
    return iter(sheet.iter_rows())


def _cell(cell: Any, as_written: Any, uncalculated: bool) -> Cell:
    """`cell` has the saved value, and `as_written` any formula behind it."""
    value = cell.value
    if value is None:
        return _NOT_CALCULATED if as_written.data_type == "f" and cell.data_type != "str" else ""
    if uncalculated and as_written.data_type == "f" and value in (0, "0"):
        return _PLACEHOLDER
    if cell.data_type == "e":
        return Unreadable(f"holds the spreadsheet error {value}")
    if isinstance(value, datetime.date):
        return DateCell(_IS_A_DATE, datetime.date(value.year, value.month, value.day))
    if isinstance(value, datetime.time | datetime.timedelta):
        return Unreadable(_IS_A_DATE)
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, str):
        return value
    return _number(value, cell.number_format or "")


def _number(value: float, number_format: str) -> float:
    text = str(value).removesuffix(".0")
    # As a name, 7 shown as 007 or 1.1 shown as 1.10 is what the user sees.
    if padded := _PADDED.fullmatch(number_format):
        displayed = f"{value:0{len(padded[0])}.{len(padded[2] or '')}f}"
        text = displayed if float(displayed) == value else text
    if (form := parse_format(number_format)) is None:
        return spelled(value, text)
    number = FormattedNumber(value)
    number.text, number.format = text, form
    return number


def _fill_merged(rows: list[Row], xml: bytes) -> None:
    """Repeat the value of cells merged down a column, as a stage's often are, in each of their rows."""
    from openpyxl.utils import column_index_from_string

    by_number, budget = {row.number: row.cells for row in rows}, MAX_VALUES
    for letters, first, last in _MERGED.findall(xml):
        column, top = column_index_from_string(letters.decode()) - 1, by_number.get(int(first), [])
        if column >= len(top) or (budget := budget - abs(int(last) - int(first))) < 0:
            continue
        for number in range(int(first) + 1, int(last) + 1):
            if cells := by_number.get(number):
                cells += [""] * (column + 1 - len(cells))
                cells[column] = top[column]
