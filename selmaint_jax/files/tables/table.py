"""A table whose header has been found, and reading its cells by column."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, TypeVar

from selmaint_jax.errors import Fault, nearest, shown
from selmaint_jax.files.source import add_fault
from selmaint_jax.files.tables.cells import Cell, Row, free_text, is_blank
from selmaint_jax.files.tables.headings import UNIT_IN_BRACKETS, heading
from selmaint_jax.files.tables.number_formats import FormattedNumber
from selmaint_jax.files.tables.number_reader import NumberReader
from selmaint_jax.files.tables.unit_names import known_unit, unit_parts

# Columns of text. A number in one of them says nothing of the table's decimal mark.
WORD_COLUMNS = frozenset(
    {"name", "component", "stage", "unit", "type", "block", "parent", "kind", "action", "setting", "law"}
    | {"description", "skill", "skills", "crew", "failed", "status", "working", "required", "when"}
    | {"last_replaced", "date", "event"}
)
_SYMBOLS = ("beta", "\u03b2", "eta", "\u03b7")  # in brackets, these name the parameter and not its unit

T = TypeVar("T")


def column_letters(index: int) -> str:
    return (column_letters(index // 26 - 1) if index >= 26 else "") + chr(ord("A") + index % 26)


def is_money_column(column: str) -> bool:
    return column.endswith(("cost", "rate", "hire"))


def is_share_column(column: str) -> bool:
    """Whether it holds factors or chances, which may be written as percentages."""
    return column.endswith(("_factor", "switch", "reliability"))


@dataclass
class Table:
    """The rows under a header. Reading a bad cell adds to `faults`, so that all are reported at once.

    A column is given by our name for it, or by its index.
    """

    name: str
    header: Row
    rows: list[Row]
    delimiter: str | None  # None in a workbook.
    notes: list[Fault]
    columns: dict[str, int] = field(default_factory=dict)  # the index of each used column, by our name
    others: dict[int, str] = field(default_factory=dict)  # the heading of each unused column, by index
    faults: list[Fault] = field(default_factory=list)
    mapped: set[str] = field(default_factory=set)  # the columns that the user named with --column
    units: dict[int, str] = field(default_factory=dict)  # by index, from a row or a column of units

    def _index(self, column: str | int) -> int | None:
        return self.columns.get(column) if isinstance(column, str) else column

    def place(self, row: Row, column: str | int | None = None) -> str:
        line = f"{'line' if self.delimiter else 'row'} {row.number}"
        if column is None or (index := self._index(column)) is None:
            return f"{self.name}, {line}"
        detail = f", column {column}" if isinstance(column, str) else ""
        return f"{self.name}, cell {column_letters(index)}{row.number} ({line}{detail})"

    def fault(self, row: Row, column: str | int | None, cause: str) -> None:
        add_fault(self.faults, Fault(cause, place=self.place(row, column)))

    def note(self, row: Row, column: str | int | None, cause: str) -> None:
        self.notes.append(Fault(cause, place=self.place(row, column)))

    def cell(self, row: Row, column: str | int) -> Cell:
        index = self.columns.get(column) if isinstance(column, str) else column
        return "" if index is None or index >= len(row.cells) else row.cells[index]

    def filled(self, column: str | int) -> list[Cell]:
        """The column's cells that are not blank."""
        if (index := self._index(column)) is None:
            return []
        cells = (row.cells[index] for row in self.rows if index < len(row.cells))
        return [cell for cell in cells if not is_blank(cell)]

    def title(self, column: str | int) -> str:
        """The heading as the user wrote it."""
        return free_text(self.cell(self.header, column))

    def unit(self, column: str | int) -> str:
        """The column's unit as written in its heading, or else in its cells' number format."""
        index = self.columns[column] if isinstance(column, str) else column
        in_heading, in_format = self.heading_unit(column), self.format_units.get(index, "")
        known = filter(known_unit, (in_heading, in_format))
        return max(known, key=lambda unit: len(unit_parts(unit)), default=in_heading)  # €/h says more than €

    @cached_property
    def format_units(self) -> dict[int, str]:
        """For each column with units in its number formats, the first of them; a known one if any is."""
        units: dict[int, dict[str, None]] = {}
        for row in self.rows if self.delimiter is None else ():
            for index, cell in enumerate(row.cells):
                if isinstance(cell, FormattedNumber) and cell.format.unit:
                    units.setdefault(index, {})[cell.format.unit] = None
        return {index: max(found, key=lambda unit: bool(known_unit(unit))) for index, found in units.items()}

    def heading_unit(self, column: str | int) -> str:
        """The unit in the heading's brackets, the row under it, or its own words, as in `Running hours`."""
        index = self.columns[column] if isinstance(column, str) else column
        title, unit = heading(self.title(index))
        if unit in _SYMBOLS:
            unit = ""
        words = title.split("_")
        # In our own headings, such as `2_year_service_time`, a unit's name is part of an action's.
        ends = [] if title == column else [word for word in (words[-1], words[0]) if known_unit(word)]
        stated = [unit, self.units.get(index, ""), *ends]
        return next(filter(known_unit, stated), None) or unit

    def title_without_unit(self, column: str | int) -> str:
        return UNIT_IN_BRACKETS.sub("", self.title(column)).strip()

    def read(self, row: Row, column: str, convert: Callable[[Cell], T], *, needed: bool = False) -> T | None:
        """The cell's value; None if it is blank or bad."""
        if column not in self.columns and not needed:
            return None
        try:
            if not is_blank(cell := self.cell(row, column)):
                return convert(cell)
            if needed:
                raise ValueError(f"is empty, but every row needs its {column}")
        except ValueError as error:
            self.fault(row, column, str(error))
        return None

    def number(self, row: Row, column: str, check: Callable[[Any], T], *, needed: bool = False) -> T | None:
        """The cell's number, after `check`; None if it is blank or bad."""
        if column not in self.columns and not needed:
            return None
        if is_blank(cell := self.cell(row, column)):
            return self.read(row, column, check, needed=needed)
        money, percent = is_money_column(column), is_share_column(column)
        try:
            return check(self.numbers(cell, column, money=money, percent=percent))
        except ValueError as error:
            self.fault(row, column, str(error))
            return None

    def number_columns(self) -> list[str]:
        return [c for c in self.columns if c not in WORD_COLUMNS and not c.endswith("_skill")]

    @cached_property
    def numbers(self) -> NumberReader:
        cells = {column: self.filled(column) for column in self.number_columns()}
        return NumberReader(cells, semicolons=self.delimiter == ";")

    def note_guessed_numbers(self) -> None:
        if guess := self.numbers.first_guess:
            cause = f"numbers such as {guess} are read as decimals; if they are thousands, remove the points"
            self.notes.append(Fault(cause, place=self.name))

    def unused_with(self, titles: Sequence[str]) -> list[int]:
        """The unused columns that hold something under one of these titles, in the order of the titles."""
        found = [(heading(title)[0], index) for index, title in self.others.items()]
        ranked = sorted((titles.index(title), index) for title, index in found if title in titles)
        return [index for _, index in ranked if self.filled(index)]

    def adopt(self, column: str, *titles: str, only_if: Callable[[Cell], bool] = lambda cell: True) -> None:
        """Where `column` is absent, let an unused one with another usual title stand in for it."""
        for index in self.unused_with(titles):
            if column not in self.columns and all(map(only_if, self.filled(index))):
                self.use(index, column)

    def use(self, index: int, column: str) -> None:
        self.columns[column] = index
        del self.others[index]

    def set_aside(self, column: str) -> None:
        """Count a recognised column among the unused ones."""
        index = self.columns.pop(column)
        self.others[index] = self.title(index)

    def require(self, *columns: str) -> None:
        """Add a fault for each of these columns that is missing."""
        for column in columns:
            if column not in self.columns:
                self.fault(
                    self.header, None, f"the column {shown(column)} is missing{self._how_to_map(column)}"
                )

    def _how_to_map(self, column: str) -> str:
        if similar := nearest(column, self.others.values()):
            return f'; is {shown(similar)} meant for it? If so, add --column {column}="{similar}"'
        return f'; if it has another heading, add --column {column}="HEADING"' if self.others else ""

    def note_other_columns(self, expected: Sequence[str]) -> None:
        """Warn of the unused columns, and of those that may be misspellings of an `expected` one."""
        absent = [column for column in expected if column not in self.columns]
        described = []
        for index, title in sorted(self.others.items()):
            match = nearest(heading(title)[0], absent) if title else None
            if match == heading(title)[0]:
                if not self.filled(index):
                    continue  # One of ours, left empty.
                match = None
            label = shown(title) if title else f"{column_letters(index)} (no heading)"
            described.append(label + (f" (did you mean {shown(match)}?)" if match else ""))
        if described:
            self.note(self.header, None, f"columns not used: {', '.join(described)}")
