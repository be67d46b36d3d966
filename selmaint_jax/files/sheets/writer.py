"""Writing the sheets, as a workbook or as a folder of CSV files."""

import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from selmaint_jax.errors import Fault, KeyPath, ProblemError, raise_any
from selmaint_jax.files.atomic import check_writable, write_atomically
from selmaint_jax.files.formats import is_folder
from selmaint_jax.files.sheets.book import Book, SheetFile
from selmaint_jax.files.sheets.finding import open_book, sheet_named
from selmaint_jax.files.sheets.layout import ASSETS, SETTING_ROWS, SETTINGS, Sheet
from selmaint_jax.files.sheets.reader import read_sheets
from selmaint_jax.files.sheets.rows import Records, problem_records
from selmaint_jax.files.sheets.settings import read_settings
from selmaint_jax.files.sheets.styling import styled_workbook
from selmaint_jax.files.source import FilePath, refuse
from selmaint_jax.files.tables.delimited import delimited_bytes
from selmaint_jax.files.tables.number_reader import ONE_GROUP
from selmaint_jax.files.tables.reading import Reading
from selmaint_jax.model import Problem

_INSTEAD = "write .yaml or .json instead"


def save_sheets(problem: Problem, path: FilePath) -> None:
    """Write a problem as sheets, but only if they would read back as the same problem."""
    write_records(problem_records(problem, os.fspath(path)), path, problem)


def write_records(records: Records, path: FilePath, meant: Problem | None = None) -> None:
    """Write the rows as a workbook or a folder. With `meant`, check first that they read back as that."""
    name = os.fspath(path)
    grids = {sheet: _grid(sheet, rows) for sheet, rows in records.items()}
    if is_folder(path):
        texts = {
            sheet: delimited_bytes([list(map(_unambiguous, row)) for row in grid], ",")
            for sheet, grid in grids.items()
        }
        if meant is not None:
            files = {sheet: SheetFile(sheet.title, text) for sheet, text in texts.items()}
            _check_reads_back(Book(name, files), meant, name)
        _write_folder(texts, Path(path))
    else:
        content = styled_workbook(grids, name)
        if meant is not None:
            _check_reads_back(open_book(name, content), meant, name)
        write_atomically(path, content)


def _grid(sheet: Sheet, rows: list[dict[str, Any]]) -> list[list[Any]]:
    """The headings, and then each row's cells."""
    if sheet is SETTINGS:
        helps = {key: setting.help for key, setting in SETTING_ROWS.items()}
        rows = [row | {"help": helps.get(row["setting"], "The most of this resource.")} for row in rows]
    filled = dict.fromkeys(key for row in rows for key, value in row.items() if value is not None)
    keys = [key for key, column in sheet.columns.items() if column.always or key in filled]
    keys += (key for key in filled if key not in sheet.columns)
    titles = ["weibull_location" if sheet is ASSETS and key == "location" else key for key in keys]
    return [titles, *([_cell(row.get(key)) for key in keys] for row in rows)]


def _cell(value: Any) -> Any:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return "" if value is None else value


def _unambiguous(value: Any) -> Any:
    """In text, 1.125 could be taken for thousands, and 1.1250 cannot."""
    return f"{value}0" if isinstance(value, float) and ONE_GROUP.fullmatch(str(value)) else value


def _write_folder(texts: dict[Sheet, bytes], folder: Path) -> None:
    """Every sheet is written, also an empty one, so that none is left from an earlier problem."""
    try:
        folder.mkdir(exist_ok=True)
        earlier = {sheet_named(file.stem): file for file in folder.iterdir() if file.suffix.lower() == ".csv"}
    except (OSError, ValueError) as error:
        refuse(str(folder), f"cannot be written as a folder: {getattr(error, 'strerror', None) or error}")
    files = {earlier.get(sheet, folder / f"{sheet.title.lower()}.csv"): text for sheet, text in texts.items()}
    for file in files:
        check_writable(file)
    for file, text in files.items():
        write_atomically(file, text)


def _check_reads_back(book: Book | None, meant: Problem, name: str) -> None:
    assert book is not None
    reading = Reading()
    try:
        read = Problem.from_dict(read_sheets(book, read_settings(book, reading), {}, reading).data)
    except ProblemError as error:
        refuse(name, f"these sheets would not read back ({error.faults[0]}); {_INSTEAD}")
    cause = f"would read back differently from sheets; {_INSTEAD}"
    raise_any(Fault(cause, path, name) for path in _differences(meant, read))


def _differences(meant: Problem, read: Problem) -> Iterator[KeyPath]:
    """The paths at which the problems differ. A field may move between a component and its type."""
    for field, key in Problem.file_keys().items():
        if key not in ("types", "components") and getattr(meant, field) != getattr(read, field):
            yield (key,)
    for name, component in meant.resolved.items():
        if name not in read.resolved:
            yield ("components", name)
            continue
        fields = vars(read.resolved[name])
        for field, value in vars(component).items():
            if field != "type" and fields[field] != value:
                yield ("components", name, field)
