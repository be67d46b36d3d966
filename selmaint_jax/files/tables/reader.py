"""Finding a table in a CSV, TSV or XLSX file: its sheet or delimiter, its header and its columns."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import islice
from typing import NamedTuple

from selmaint_jax.errors import Fault, ProblemError, shown
from selmaint_jax.files.formats import OLD_OFFICE_MAGIC, ZIP_MAGIC
from selmaint_jax.files.size_caps import MAX_COLUMNS, MAX_VALUES
from selmaint_jax.files.source import decode, refuse
from selmaint_jax.files.tables.cells import DASHES, Cell, Row, free_text
from selmaint_jax.files.tables.delimited import DELIMITERS, read_delimited
from selmaint_jax.files.tables.headings import Headings, heading
from selmaint_jax.files.tables.number_reader import is_number
from selmaint_jax.files.tables.table import WORD_COLUMNS, Table, column_letters
from selmaint_jax.files.tables.unit_names import is_unit, known_unit, may_be_same
from selmaint_jax.files.tables.workbook import read_workbook

_HEADER_WITHIN = 50  # rows; leaves space for a title and notes above the table
_HEADER_CHARACTERS = 2**18  # of a text file, in which each delimiter is tried
# What a row of units holds under a column of words.
_NO_UNIT = re.compile(r"[-\u2013\u2014]?|[(\[].*[)\]]|units?:?|text|n/?a|y(es)? ?/ ?no?|true ?/ ?false", re.I)

Recogniser = Callable[[str], str | None]
"""Gives the standard name of a normalised heading, or None if it is not one of this kind of table."""
Usual = Mapping[str, Sequence[str]]
"""Columns with other titles that people give them, which a reader may `adopt` where ours is absent."""


class _Header(NamedTuple):
    known_columns: int  # 0 if no row looks like a header
    row_index: int


@dataclass
class _Finder:
    """Finds the header of one kind of table, and names the columns under it."""

    recognise: Recogniser
    usual: Usual
    headings: Headings
    _by_title: dict[str, str] = field(init=False)

    def __post_init__(self) -> None:
        self._by_title = {title: column for column, titles in self.usual.items() for title in titles}

    def mapped(self, cell: Cell) -> str | None:
        """The column that the user has said this heading stands for, if this kind of table has it."""
        ours = self.headings.meanings.get(self.headings.given_as(cell) or "")
        return ours and (self.recognise(ours) or (ours if ours in self.usual else self._by_title.get(ours)))

    def best_header(self, rows: Iterator[Row]) -> _Header:
        """Among the first rows, the one with the most known headings."""
        scores = [0]
        # A wrong delimiter can misplace quotes; the right one is read again in full.
        with suppress(ProblemError):
            for row in islice(rows, _HEADER_WITHIN):
                titled = ((cell, heading(cell)[0]) for cell in row.cells[:MAX_COLUMNS])
                known = {
                    self.mapped(cell) or self.recognise(t) or self._by_title.get(t) for cell, t in titled
                }
                scores.append(len(known - {None}))
        return _Header(max(scores), scores.index(max(scores)) - 1)

    def table(self, name: str, rows: list[Row], delimiter: str | None, notes: list[Fault]) -> Table:
        header, *rows = rows
        # Long printed lists repeat their header, and a pasted one may keep the fence that closed it.
        table = Table(
            name, header, [r for r in rows if r.cells not in (header.cells, ["```"])], delimiter, notes
        )
        self._name_columns(table)
        _take_row_of_units(table)
        # In a workbook a cell stays in its column; in text, one delimiter too many shifts the rest.
        for row in table.rows if delimiter else ():
            if len(row.cells) > len(header.cells):
                cause = f"has {len(row.cells)} cells under {len(header.cells)} headings"
                table.fault(row, None, f"{cause}; put quotes around any value that holds a {delimiter!r}")
        return table

    def _name_columns(self, table: Table) -> None:
        width = max(len(row.cells) for row in (table.header, *table.rows))
        if width > MAX_COLUMNS:
            refuse(table.name, f"the table has more than the limit of {MAX_COLUMNS:,} columns")
        if width * len(table.rows) > MAX_VALUES:
            refuse(table.name, f"the table holds more than the limit of {MAX_VALUES:,} cells")
        table.mapped = set(filter(None, map(self.mapped, table.header.cells)))
        for index in range(width):
            cell = table.cell(table.header, index)
            column = self.mapped(cell)
            self.headings.saw(cell, used=column is not None)
            if (given := self.headings.given_as(cell)) and self.headings.meanings[given] is None:
                continue
            title = heading(cell)[0]
            if column is None and (column := self.recognise(title)) in table.mapped:
                column = None  # The user's choice goes before a column that bears our name.
            if column in table.columns:
                first = column_letters(table.columns[column or ""])
                cause = f"duplicate column: {shown(cell)} and column {first} both give {column}"
                table.fault(table.header, index, cause)
            elif column is not None:
                table.columns[column] = index
            elif title or table.filled(index):
                table.others[index] = table.title(index)


def _take_row_of_units(table: Table) -> None:
    """Take a first row of units or dashes, with no name and no number, as part of the header."""
    if len(table.rows) < 2 or any(map(is_number, (row := table.rows[0]).cells)):
        return
    text_columns = {0} if WORD_COLUMNS.isdisjoint(table.columns) else set()
    text_columns |= {index for column, index in table.columns.items() if column in WORD_COLUMNS}
    texts = dict(enumerate(map(free_text, row.cells)))
    units = {
        index: text
        for index, text in texts.items()
        if (is_unit(text) or text.strip("()[]") == "%") and any(map(is_number, table.filled(index)))
    }
    only_dashes = all(not text.strip("".join(DASHES) + ":") for text in texts.values()) and any(
        texts.values()
    )
    if only_dashes or (units and all(_NO_UNIT.fullmatch(texts.get(index, "")) for index in text_columns)):
        for index, text in units.items():
            above, below = known_unit(table.heading_unit(index)), known_unit(text)
            if above and below and not may_be_same(above, below):
                table.fault(row, index, f"says {below}, but the heading says {above}")
        table.units = units
        table.rows = [other for other in table.rows if other.cells != row.cells]


def read_table(
    data: bytes,
    name: str,
    recognise: Recogniser,
    expected: Sequence[str],
    headings: Headings | None = None,
    usual: Usual | None = None,
) -> Table:
    """The table whose header, below any title rows, has the most known columns.

    `expected` are the columns to name if no header is found.
    """
    if data.startswith(OLD_OFFICE_MAGIC):
        refuse(name, "is an old-style (.xls) or password-protected workbook; save it as plain .xlsx or CSV")
    if data.startswith(ZIP_MAGIC):
        sheets = read_workbook(data, name)
        return best_table(sheets, name, recognise, expected, headings, usual, is_named=len(sheets) > 1)
    finder = _Finder(recognise, usual or {}, headings or Headings())
    text, notes = decode(data, name)
    headers = {d: finder.best_header(read_delimited(text[:_HEADER_CHARACTERS], d, name)) for d in DELIMITERS}
    best = _most_known(headers, name, expected)
    return finder.table(name, list(read_delimited(text, best, name))[headers[best].row_index :], best, notes)


def best_table(
    sheets: Mapping[str, list[Row]],
    name: str,
    recognise: Recogniser,
    expected: Sequence[str],
    headings: Headings | None = None,
    usual: Usual | None = None,
    *,
    is_named: bool,
) -> Table:
    """As `read_table`, among a workbook's sheets. `is_named` says whether messages name the sheet."""
    finder = _Finder(recognise, usual or {}, headings or Headings())
    headers = {title: finder.best_header(iter(rows)) for title, rows in sheets.items()}
    best = _most_known(headers, name, expected)
    rivals = [
        shown(title) for title in sheets if title != best and headers[title].known_columns >= len(expected)
    ]
    name = f"{name}, sheet {shown(best)}" if is_named else name
    notes = [Fault(f"only this sheet was read, not {', '.join(rivals)}", place=name)] if rivals else []
    return finder.table(name, sheets[best][headers[best].row_index :], None, notes)


def _most_known(headers: Mapping[str, _Header], name: str, expected: Sequence[str]) -> str:
    best = max(headers, key=lambda key: headers[key].known_columns, default=None)
    if best is None or not headers[best].known_columns:
        refuse(name, _no_header(expected))
    return best


def table_of_rows(
    rows: list[Row],
    name: str,
    recognise: Recogniser,
    expected: Sequence[str],
    headings: Headings | None = None,
    usual: Usual | None = None,
) -> Table:
    """As `read_table`, for rows that are already at hand, such as one sheet's."""
    return best_table({name: rows}, name, recognise, expected, headings, usual, is_named=False)


def _no_header(expected: Sequence[str]) -> str:
    return (
        f"no header row found; expected columns such as {', '.join(expected)} (--column maps others to them)"
    )
