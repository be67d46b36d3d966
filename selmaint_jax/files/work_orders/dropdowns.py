"""A work order's dropdowns.

Their choices stand on a hidden sheet. Typed into the rule itself, they could hold no comma, no more than
255 characters in all, and a name such as 007 would become a number.
"""

from collections.abc import Iterable
from typing import Any

from openpyxl.worksheet.datavalidation import DataValidation

from selmaint_jax.files.tables.writer import put_cell
from selmaint_jax.model import Problem
from selmaint_jax.model.component import NO_ACTION

_TITLE = "Choices"


class Dropdowns:
    """Adds the hidden sheet to `book`, and gives the formulas that list its choices."""

    def __init__(self, book: Any, problem: Problem, name: str) -> None:
        self._sheet, self._name = book.create_sheet(_TITLE), name
        self._sheet.sheet_state = "hidden"
        # Each set of options is listed once. The first line serves a row whose component is not known.
        actions, starts = [NO_ACTION], dict[tuple[str, ...], int]()
        for options in problem.options.values():
            if options not in starts:
                starts[options] = len(actions)
                actions += options
        self.components = self._column("A", problem.options)
        self._starts = self._column("B", (starts[options] for options in problem.options.values()))
        self._lengths = self._column("C", map(len, problem.options.values()))
        self._column("D", actions)
        self.crews = self._column("E", problem.break_.crews or ())

    def _column(self, letter: str, values: Iterable[Any]) -> str:
        row = 0
        for row, value in enumerate(values, start=1):
            put_cell(self._sheet, row, ord(letter) - ord("A") + 1, value, self._name)
        return f"{_TITLE}!${letter}$1:${letter}${row}"

    def actions(self, component_cell: str) -> str:
        """A formula for the options of the row's component. A sort moves cells, but not their dropdowns."""
        # MATCH would ignore case, and take a * in a name for a wildcard.
        found = f"SUMPRODUCT(EXACT({self.components},{component_cell})*"
        return f"OFFSET({_TITLE}!$D$1,{found}{self._starts}),0,MAX(1,{found}{self._lengths})),1)"


def add_dropdown(sheet: Any, cells: str, choices: str, complaint: str) -> None:
    # It only warns, since reading takes other spellings too, and names the cell of one that it cannot.
    dropdown = DataValidation(
        type="list", formula1=choices, allow_blank=True, showErrorMessage=True, errorStyle="warning"
    )
    dropdown.error = complaint
    dropdown.add(cells)
    sheet.add_data_validation(dropdown)
