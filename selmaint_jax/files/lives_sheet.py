"""Writing fitted laws as the Lives sheet of a workbook."""

import os
from collections.abc import Mapping

from selmaint_jax.files.atomic import write_atomically
from selmaint_jax.files.saving import checked_suffix
from selmaint_jax.files.source import ZIP_MAGIC, FilePath, read_bytes, refuse
from selmaint_jax.files.table import TABLE_SUFFIXES, table_bytes
from selmaint_jax.model import Weibull

_SHEET = "Lives"


def check_lives_path(path: FilePath) -> None:
    """Refuse a name that is no table's, and a workbook whose other sheets would be lost."""
    checked_suffix(path, TABLE_SUFFIXES, "a Lives sheet")
    if os.path.isfile(path) and (data := read_bytes(path)).startswith(ZIP_MAGIC):
        from selmaint_jax.files.workbook import read_workbook

        if set(read_workbook(data, os.fspath(path))) - {_SHEET}:
            refuse(
                os.fspath(path), "holds other sheets, which would be lost; write a new file and copy from it"
            )


def write_lives(path: FilePath, law: str, parameters: Mapping[str, Mapping[str, float]]) -> None:
    """A row for each type in `parameters`. Any law but the Weibull is named in a column."""
    named = {} if law == Weibull.key else {"law": law}
    rows = [{"type": name, **named, **numbers} for name, numbers in parameters.items()]
    sheet: list[list[object]] = [list(rows[0]), *(list(row.values()) for row in rows)]
    write_atomically(path, table_bytes({_SHEET: sheet}, os.fspath(path)))
