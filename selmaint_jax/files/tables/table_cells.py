"""Reading a table's cells by column."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, TypeVar

from selmaint_jax.errors import Fault, nearest, shown
from selmaint_jax.files.source import add_fault
from selmaint_jax.files.tables.cells import Cell, Row, free_text, is_blank
from selmaint_jax.files.tables.headings import UNIT_IN_BRACKETS, heading
from selmaint_jax.files.tables.number_reader import NumberReader
from selmaint_jax.files.tables.unit_names import known_unit

# Whatever looks like a number in these says nothing of how the table writes numbers.
WORD_COLUMNS = frozenset(
    {"name", "component", "stage", "unit", "type", "block", "parent", "kind", "action", "setting", "law"}
    | {"description", "skill", "skills", "crew", "failed", "status", "working", "required", "when"}
    | {"last_replaced", "date", "event"}
)
_SYMBOLS = ("beta", "\u03b2", "eta", "\u03b7")  # in brackets, these name the parameter and not its unit

T = TypeVar("T")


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
    mapped: set[str] = field(default_factory=set)  # the columns that the user pointed out
    units: dict[int, str] = field(default_factory=dict)  # those that are stated outside the headings

    def place(self, row: Row, column: str | int | None = None) -> str:
        line = f"{'line' if self.delimiter else 'row'} {row.number}"
        index = self.columns.get(column) if isinstance(column, str) else column
        if index is None:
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
        if (index := self.columns.get(column) if isinstance(column, str) else column) is None:
            return []
        return [cells[index] for _, cells in self.rows if index < len(cells) and not is_blank(cells[index])]

    def title(self, column: str | int) -> str:
        """The heading as the user wrote it."""
        return free_text(self.cell(self.header, column))

    def unit(self, column: str | int) -> str:
        """From the heading's brackets, the row under it, or its own words, as in `Running hours`."""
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
        if column not in self.columns and not needed:
            return None
        if is_blank(cell := self.cell(row, column)):
            return self.read(row, column, check, needed=needed)
        money = column.endswith(("cost", "rate", "hire"))
        percent = column.endswith(("_factor", "switch", "reliability"))
        try:
            return check(self.numbers(cell, column, money=money, percent=percent))
        except ValueError as error:
            self.fault(row, column, str(error))
            return None

    @cached_property
    def numbers(self) -> NumberReader:
        numeric = [c for c in self.columns if c not in WORD_COLUMNS and not c.endswith("_skill")]
        return NumberReader({c: self.filled(c) for c in numeric}, semicolons=self.delimiter == ";")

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
        for column in columns:
            if column not in self.columns:
                similar = nearest(column, self.others.values())
                hint = (
                    f"; is {shown(similar)} meant for it? If so,"
                    if similar
                    else "; if it has another heading,"
                )
                fix = f'{hint} add --column {column}="{similar or "HEADING"}"' if self.others else ""
                self.fault(self.header, None, f"the column {shown(column)} is missing{fix}")

    def note_other_columns(self, expected: Sequence[str]) -> None:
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
