"""Finding a table in a CSV, TSV or XLSX file, reading its cells by column, and writing one."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from itertools import islice
from pathlib import PurePath
from typing import Any, TypeVar

from selmaint_jax.errors import Fault, ProblemError, nearest, shown
from selmaint_jax.files.cells import Cell, NumberReader, Row, cell_text, is_blank, tidy
from selmaint_jax.files.delimited import DELIMITERS, delimited_bytes, read_delimited
from selmaint_jax.files.size_caps import MAX_COLUMNS, MAX_VALUES
from selmaint_jax.files.source import OLD_OFFICE_MAGIC, ZIP_MAGIC, add_fault, decode, refuse

TABLE_SUFFIXES = (".csv", ".tsv", ".xlsx")

_HEADER_WITHIN = 50  # rows; leaves space for a title and notes above the table
_UNIT = re.compile(r"[(\[]([^()\[\]]*)[)\]]$")

T = TypeVar("T")
Recogniser = Callable[[str], str | None]
"""Gives the standard name of a normalised heading, or None if it is not one of this kind of table."""


def is_table(data: bytes, name: str) -> bool:
    suffix = PurePath(name).suffix.lower()
    return suffix in (*TABLE_SUFFIXES, ".tab", ".txt") or data.startswith((ZIP_MAGIC, OLD_OFFICE_MAGIC))


def heading(cell: Cell) -> tuple[str, str]:
    """A header cell's name, in lower case with underscores, and the unit that follows it in brackets."""
    text = tidy(cell if isinstance(cell, str) else getattr(cell, "text", ""))[:200].casefold()
    unit = _UNIT.search(text)
    words = re.split(r"[\s_\-]+", (text[: unit.start()] if unit else text).strip(" #*?:"))
    return "_".join(filter(None, words)), unit[1].strip() if unit else ""


def column_letters(index: int) -> str:
    return (column_letters(index // 26 - 1) if index >= 26 else "") + chr(ord("A") + index % 26)


@dataclass
class Table:
    """The rows under a header. Reading a bad cell adds to `faults`, so that all are told at once."""

    name: str
    header: Row
    rows: list[Row]
    delimiter: str | None  # None in a workbook.
    notes: list[Fault]
    columns: dict[str, int] = field(default_factory=dict)
    others: dict[int, str] = field(default_factory=dict)
    faults: list[Fault] = field(default_factory=list)

    def place(self, row: Row, column: str | int | None = None) -> str:
        line = f"{'line' if self.delimiter else 'row'} {row.number}"
        index = self.columns.get(column) if isinstance(column, str) else column
        if index is None:
            return f"{self.name}, {line}"
        detail = f", column {column}" if isinstance(column, str) else ""
        return f"{self.name}, cell {column_letters(index)}{row.number} ({line}{detail})"

    def fault(self, row: Row, column: str | int | None, cause: str) -> None:
        add_fault(self.faults, Fault(cause, place=self.place(row, column)))

    def cell(self, row: Row, column: str) -> Cell:
        index = self.columns.get(column)
        return "" if index is None or index >= len(row.cells) else row.cells[index]

    def read(self, row: Row, column: str, convert: Callable[[Cell], T], *, needed: bool = False) -> T | None:
        """The cell's value; None if it is blank or bad."""
        try:
            if not is_blank(cell := self.cell(row, column)):
                return convert(cell)
            if needed:
                raise ValueError(f"is empty, but every row needs a {column}")
        except ValueError as error:
            self.fault(row, column, str(error))
        return None

    def number(self, row: Row, column: str, check: Callable[[Any], T], *, needed: bool = False) -> T | None:
        money, percent = column.endswith("_cost"), column.endswith("_factor")
        return self.read(
            row, column, lambda cell: check(self._numbers(cell, money=money, percent=percent)), needed=needed
        )

    @cached_property
    def _numbers(self) -> NumberReader:
        numeric = [column for column in self.columns if column not in ("name", "stage")]
        cells = (self.cell(row, column) for row in self.rows for column in numeric)
        return NumberReader(cells, semicolons=self.delimiter == ";")

    def adopt(self, column: str, *titles: str, only_if: Callable[[Cell], bool] = lambda cell: True) -> None:
        """Where `column` is absent, let an unused one with another usual title stand in for it."""
        for index, title in list(self.others.items()):
            if column in self.columns or heading(title)[0] not in titles:
                continue
            cells = [cell for row in self.rows for cell in row.cells[index : index + 1] if not is_blank(cell)]
            if cells and all(map(only_if, cells)):
                self.columns[column] = index
                del self.others[index]

    def set_aside(self, column: str) -> None:
        """Count a recognised column among the unused ones."""
        index = self.columns.pop(column)
        self.others[index] = cell_text(self.header.cells[index])

    def require(self, *columns: str) -> None:
        for column in columns:
            if column not in self.columns:
                similar = nearest(column, self.others.values())
                hint = f"; is {shown(similar)} meant for it?" if similar else ""
                self.fault(self.header, None, f"the column {shown(column)} is missing{hint}")

    def note_other_columns(self, expected: Sequence[str]) -> None:
        absent = [column for column in expected if column not in self.columns]
        described = []
        for index, title in self.others.items():
            match = nearest(heading(title)[0], absent) if title else None
            label = shown(title) if title else f"{column_letters(index)} (no heading)"
            described.append(label + (f" (did you mean {shown(match)}?)" if match else ""))
        if described:
            self.notes.append(
                Fault(f"columns not used: {', '.join(described)}", place=self.place(self.header))
            )

    def _name_columns(self, recognise: Recogniser) -> None:
        width = max(len(row.cells) for row in (self.header, *self.rows))
        if width > MAX_COLUMNS:
            refuse(self.name, f"the table has more than the limit of {MAX_COLUMNS:,} columns")
        if width * len(self.rows) > MAX_VALUES:
            refuse(self.name, f"the table holds more than the limit of {MAX_VALUES:,} cells")
        filled = {i for row in self.rows for i, cell in enumerate(row.cells) if not is_blank(cell)}
        for index, cell in enumerate([*self.header.cells, *[""] * (width - len(self.header.cells))]):
            column = recognise(title := heading(cell)[0])
            if column in self.columns:
                first = column_letters(self.columns[column or ""])
                self.fault(
                    self.header,
                    index,
                    f"duplicate column: {shown(cell)} and column {first} both give {column}",
                )
            elif column is not None:
                self.columns[column] = index
            elif title or index in filled:
                self.others[index] = tidy(str(getattr(cell, "text", cell)))
        # In a workbook a cell stays in its column; in text, one delimiter too many shifts the rest.
        for row in self.rows if self.delimiter else ():
            if len(row.cells) > len(self.header.cells):
                cause = f"has {len(row.cells)} cells under {len(self.header.cells)} headings"
                self.fault(row, None, f"{cause}; put quotes around any value that holds a {self.delimiter!r}")


def read_table(data: bytes, name: str, recognise: Recogniser, expected: Sequence[str]) -> Table:
    """The table whose header, below any title rows, has the most recognised columns."""
    if data.startswith(OLD_OFFICE_MAGIC):
        refuse(name, "is an old-style (.xls) or password-protected workbook; save it as plain .xlsx or CSV")
    sheets: dict[str, list[Row]] = {}
    if data.startswith(ZIP_MAGIC):
        from selmaint_jax.files.workbook import read_workbook

        sheets, notes = read_workbook(data, name), list[Fault]()
        headers = {title: _best_header(iter(rows), recognise) for title, rows in sheets.items()}
    else:
        text, notes = decode(data, name)
        headers = {d: _best_header(read_delimited(text[: 2**18], d, name), recognise) for d in DELIMITERS}
    best = max(headers, key=lambda key: headers[key][0], default=None)
    if best is None or not headers[best][0]:
        refuse(name, f"no header row found; expected columns such as {', '.join(expected)}")
    start = headers[best][1]
    header, *rows = (sheets[best] if sheets else list(read_delimited(text, best, name)))[start:]
    if len(sheets) > 1:
        rivals = [shown(title) for title in sheets if title != best and headers[title][0] >= len(expected)]
        name = f"{name}, sheet {shown(best)}"
        if rivals:
            notes.append(Fault(f"only this sheet was read, not {', '.join(rivals)}", place=name))
    # Long printed lists repeat their header, and a pasted one may keep the fence that closed it.
    rows = [row for row in rows if row.cells not in (header.cells, ["```"])]
    table = Table(name, header, rows, None if sheets else best, notes)
    table._name_columns(recognise)
    return table


def _best_header(rows: Iterator[Row], recognise: Recogniser) -> tuple[int, int]:
    """The most recognised headings in one of the first rows, and that row's index."""
    scores = [0]
    with suppress(
        ProblemError
    ):  # A wrong delimiter can misplace quotes; the right one is read again in full.
        for row in islice(rows, _HEADER_WITHIN):
            scores.append(len({recognise(heading(cell)[0]) for cell in row.cells[:MAX_COLUMNS]} - {None}))
    return max(scores), scores.index(max(scores)) - 1


def table_bytes(sheets: Mapping[str, Sequence[Sequence[Any]]], name: str) -> bytes:
    """The file that `name`'s extension asks for; text formats hold only the first sheet."""
    suffix = PurePath(name).suffix.lower()
    if suffix == ".xlsx":
        from selmaint_jax.files.workbook import workbook_bytes

        return workbook_bytes(sheets, name)
    return delimited_bytes(next(iter(sheets.values())), "\t" if suffix == ".tsv" else ",")
