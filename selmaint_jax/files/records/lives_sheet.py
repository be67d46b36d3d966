"""Writing fitted laws as the Lives sheet of a workbook."""

import os
from collections.abc import Collection, Mapping
from pathlib import Path

from selmaint_jax.errors import shown
from selmaint_jax.files.atomic import write_atomically
from selmaint_jax.files.formats import TABLE_SUFFIXES, ZIP_MAGIC, checked_suffix
from selmaint_jax.files.sheets.finding import holds_sheets
from selmaint_jax.files.source import FilePath, read_bytes, refuse
from selmaint_jax.files.tables.cells import free_text
from selmaint_jax.files.tables.reader import read_table
from selmaint_jax.files.tables.workbook import read_workbook
from selmaint_jax.files.tables.writer import table_bytes
from selmaint_jax.model import Weibull

_SHEET = "Lives"
_ADVICE = "would be lost; write a new file and copy from it"


def check_lives_path(path: FilePath) -> None:
    """Refuse a name that is no table's, and a file that holds other sheets."""
    checked_suffix(path, TABLE_SUFFIXES, "a Lives sheet")
    name = os.fspath(path)
    if os.path.isfile(path) and (data := read_bytes(path)).startswith(ZIP_MAGIC):
        if set(read_workbook(data, name)) - {_SHEET}:
            refuse(name, f"holds other sheets, which {_ADVICE}")
    elif holds_sheets(path) and _SHEET.casefold() not in Path(path).stem.casefold():
        refuse(name, f"is another sheet of a problem, which {_ADVICE}")


def write_lives(path: FilePath, law: str, parameters: Mapping[str, Mapping[str, float]]) -> None:
    """A row for each type in `parameters`. Any law but the Weibull is named in a column."""
    if holds_sheets(path):
        _check_none_is_lost(os.fspath(path), parameters)
    named = {} if law == Weibull.key else {"law": law}
    rows = [{"type": name, **named, **numbers} for name, numbers in parameters.items()]
    sheet: list[list[object]] = [list(rows[0]), *(list(row.values()) for row in rows)]
    write_atomically(path, table_bytes({_SHEET: sheet}, os.fspath(path)))


def _check_none_is_lost(name: str, types: Collection[str]) -> None:
    """A problem's own Lives sheet may be replaced, but only by one that has all of its types."""
    table = read_table(read_bytes(name), name, lambda title: title if title == "type" else None, ["type"])
    if lost := [kind for kind in map(free_text, table.filled("type")) if kind not in types]:
        refuse(name, f"gives the life of {shown(lost[0])}, which has no fit and {_ADVICE}")
