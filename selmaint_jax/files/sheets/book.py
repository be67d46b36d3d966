"""The sheets of one problem, and the table on each."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from selmaint_jax.errors import Fault, KeyPath, raise_any
from selmaint_jax.files.sheets.layout import SETTINGS, Sheet
from selmaint_jax.files.source import read_bytes
from selmaint_jax.files.tables.appearance import check_appearance
from selmaint_jax.files.tables.cells import Row, free_text, is_blank, is_total
from selmaint_jax.files.tables.delimited import unguarded
from selmaint_jax.files.tables.headings import Headings
from selmaint_jax.files.tables.number_reader import is_number
from selmaint_jax.files.tables.reader import read_table, table_of_rows
from selmaint_jax.files.tables.table import Table
from selmaint_jax.model.input_warnings import first_of_each_cause

Content = list[Row] | Path | bytes  # a workbook's sheet, a CSV file, or such a file's content


class SheetFile(NamedTuple):
    place: str  # its name in messages
    content: Content


@dataclass
class Book:
    """The sheets, and the row behind each part of the problem that has been read from them."""

    name: str
    sheets: dict[Sheet, SheetFile] = field(default_factory=dict)
    notes: list[Fault] = field(default_factory=list)
    tables: dict[Sheet, Table] = field(default_factory=dict)
    # By path in the problem: the table and row that it came from, and the column to point at by default.
    origins: dict[KeyPath, tuple[Table, Row, str]] = field(default_factory=dict)

    def table(self, sheet: Sheet, headings: Headings) -> Table | None:
        """The sheet's table without its remarks and totals. None if the sheet is absent or empty."""
        name, content = self.sheets.get(sheet, ("", []))
        header_search = (name, sheet.recognise, list(sheet.columns)[:3], headings, sheet.usual)
        if isinstance(content, list):
            if not content:
                return None
            table = table_of_rows(content, *header_search)
        else:
            table = read_table(read_bytes(content) if isinstance(content, Path) else content, *header_search)
            for row in table.rows:
                row.cells[:] = map(unguarded, row.cells)
        self.tables[sheet] = table
        table.rows = [row for row in table.rows if not _is_remark(table, row)]
        return table

    def finish(self, headings: Headings) -> list[Fault]:
        """Once all sheets are read: raise their faults if they have any, and else return all notes."""
        tables = self.tables.values()
        for table in tables:
            check_appearance(table)
        # Left to validation, a cell that could not be read would come up again as a missing value.
        if faults := [fault for table in tables for fault in table.faults]:
            raise_any([*first_of_each_cause(faults), *headings.faults()])
        for table in tables:
            table.note_guessed_numbers()
        return list(dict.fromkeys([*self.notes, *(note for table in tables for note in table.notes)]))

    def place(self, path: KeyPath) -> str:
        """The sheet and cell behind a path in the problem, as closely as they are known."""
        for end in range(len(path), 0, -1):
            if origin := self.origins.get(path[:end]):
                table, row, column = origin
                keys = [key for key in path[end:] if isinstance(key, str) and key in table.columns]
                return table.place(row, keys[-1] if keys else column)
        is_setting = path[:1] in (("mission",), ("break",), ("budget",), ("objective",))
        return self.tables[SETTINGS].name if is_setting else self.name


def _is_remark(table: Table, row: Row) -> bool:
    """Whether the row is a comment, or a row of totals, which gets a note."""
    filled = [cell for cell in row.cells if not is_blank(cell)]
    is_comment = len(filled) == 1 and free_text(filled[0]).startswith("# ")
    if is_sum := bool(filled) and is_total(filled[0]) and all(map(is_number, filled[1:])):
        table.note(row, None, "skipped: it is a row of totals")
    return is_comment or is_sum
