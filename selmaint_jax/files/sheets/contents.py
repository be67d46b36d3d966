"""The sheets of one problem, and the table on each."""

from dataclasses import dataclass, field
from pathlib import Path

from selmaint_jax.errors import Fault, KeyPath
from selmaint_jax.files.sheets.layout import SETTINGS, Sheet
from selmaint_jax.files.source import read_bytes
from selmaint_jax.files.tables.cells import Row, free_text, is_blank, is_total
from selmaint_jax.files.tables.delimited import unguarded
from selmaint_jax.files.tables.headings import Headings
from selmaint_jax.files.tables.number_reader import is_number
from selmaint_jax.files.tables.table import read_table, table_of_rows
from selmaint_jax.files.tables.table_cells import Table

Content = list[Row] | Path | bytes  # a workbook's sheet, a CSV file, or such a file's content


@dataclass
class Book:
    """The sheets, and the row behind each part of the problem that has been read from them."""

    name: str
    sheets: dict[Sheet, tuple[str, Content]] = field(default_factory=dict)  # each with its name in messages
    notes: list[Fault] = field(default_factory=list)
    tables: dict[Sheet, Table] = field(default_factory=dict)
    # With each row, the column to point at when a path names none.
    origins: dict[KeyPath, tuple[Table, Row, str]] = field(default_factory=dict)

    def table(self, sheet: Sheet, headings: Headings) -> Table | None:
        """The sheet's table without its remarks and totals. None if the sheet is absent or empty."""
        name, content = self.sheets.get(sheet, ("", []))
        finding = (name, sheet.recognise, list(sheet.columns)[:3], headings, sheet.usual)
        if isinstance(content, list):
            if not content:
                return None
            table = table_of_rows(content, *finding)
        else:
            table = read_table(read_bytes(content) if isinstance(content, Path) else content, *finding)
            for row in table.rows:
                row.cells[:] = map(unguarded, row.cells)
        self.tables[sheet] = table
        table.rows = [row for row in table.rows if not _is_remark(table, row)]
        return table

    def place(self, path: KeyPath) -> str:
        for end in range(len(path), 0, -1):
            if origin := self.origins.get(path[:end]):
                table, row, column = origin
                keys = [key for key in path[end:] if isinstance(key, str) and key in table.columns]
                return table.place(row, keys[-1] if keys else column)
        is_setting = path[:1] in (("mission",), ("break",), ("budget",), ("objective",))
        return self.tables[SETTINGS].name if is_setting else self.name


def _is_remark(table: Table, row: Row) -> bool:
    filled = [cell for cell in row.cells if not is_blank(cell)]
    is_comment = len(filled) == 1 and free_text(filled[0]).startswith("# ")
    if is_sum := bool(filled) and is_total(filled[0]) and all(map(is_number, filled[1:])):
        table.note(row, None, "skipped: it is a row of totals")
    return is_comment or is_sum
