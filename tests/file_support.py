"""Shared by the tests of the readers."""

import csv
import io
import warnings

import openpyxl
import pytest

from selmaint_jax import examples
from selmaint_jax.files import load
from selmaint_jax.model import ProblemError, ProblemWarning

ZHOU = examples.path("zhou-9").with_suffix(".csv").read_text(encoding="utf-8")


def zhou_rows(**changes):
    """The table's rows, with cells such as C2="1,200" changed."""
    rows = list(csv.reader(io.StringIO(ZHOU)))
    for cell, value in changes.items():
        row, column = rows[int(cell[1:]) - 1], ord(cell[0]) - ord("A")
        row += [""] * (column + 1 - len(row))
        row[column] = value
    return rows


def as_text(rows, delimiter=","):
    csv.writer(stream := io.StringIO(newline=""), delimiter=delimiter).writerows(rows)
    return stream.getvalue()


def as_workbook(rows, edit=None):
    def typed(cell):
        try:
            return float(cell) if isinstance(cell, str) else cell
        except ValueError:
            return cell or None

    book = openpyxl.Workbook()
    for row in rows:
        book.active.append([typed(cell) for cell in row])
    if edit:
        edit(book)
    book.save(stream := io.BytesIO())
    return stream.getvalue()


def written(folder, name, content):
    (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return folder / name


def load_with_notes(path, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", ProblemWarning)
        problem = load(path, **options)
    return problem, "\n".join(str(w.message) for w in caught if w.category is ProblemWarning)


def refusal(function, *arguments, **options):
    with pytest.raises(ProblemError) as caught:
        function(*arguments, **options)
    return str(caught.value)
