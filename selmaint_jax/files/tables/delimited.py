"""CSV and TSV text, to rows of cells and back."""

import csv
import io
import re
from collections.abc import Iterator, Sequence
from typing import Any

from selmaint_jax.files.size_caps import MAX_ROWS, MAX_VALUES
from selmaint_jax.files.source import refuse
from selmaint_jax.files.tables.cells import Cell, Row

DELIMITERS = ",;\t|"

# A spreadsheet would run these as formulas, or trim them. The apostrophe is the guard, so it is guarded too.
_NEEDS_GUARD = re.compile(r"[=+\-@\s']")


def read_delimited(text: str, delimiter: str, name: str) -> Iterator[Row]:
    """The rows that are not blank, each numbered by the line it starts on."""
    if text.count(delimiter) > MAX_VALUES or max(text.count("\n"), text.count("\r")) > MAX_VALUES:
        refuse(name, f"the table holds more than the limit of {MAX_VALUES:,} cells")
    # An unclosed quote would swallow the rows after it; this last line shows whether one did.
    lines = io.StringIO(text + "\n\0", newline="")
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    line, count = 1, 0
    try:
        for cells in reader:
            if cells == ["\0"]:
                return
            if cells and cells[-1].endswith("\0"):
                refuse(f"{name}, line {line}", "a quote is opened and never closed")
            for cell in cells:
                if any(part.count(delimiter) >= len(cells) - 1 > 1 for part in cell.splitlines()[1:-1]):
                    refuse(f"{name}, line {line}", "a quote is left open and swallows the rows below it")
            row = Row.trimmed(line, list(cells))
            line = reader.line_num + 1
            if row.cells:
                if (count := count + 1) > MAX_ROWS:
                    refuse(name, f"the table has more than the limit of {MAX_ROWS:,} rows")
                yield row
    except csv.Error as error:
        refuse(f"{name}, line {line}", f"is not a readable table ({error}); is a quote left open?")


def unguarded(cell: Cell) -> Cell:
    """The cell as it was before `delimited_bytes` guarded it."""
    return cell[1:] if isinstance(cell, str) and cell[:1] == "'" and _NEEDS_GUARD.match(cell, 1) else cell


def delimited_bytes(rows: Sequence[Sequence[Any]], delimiter: str) -> bytes:
    stream = io.StringIO(newline="")
    csv.writer(stream, delimiter=delimiter).writerows(
        [f"'{cell}" if isinstance(cell, str) and _NEEDS_GUARD.match(cell) else cell for cell in row]
        for row in rows
    )
    text = stream.getvalue()
    # Excel takes a file without a byte-order mark to be in the local code page.
    return text.encode("ascii" if text.isascii() else "utf-8-sig")
