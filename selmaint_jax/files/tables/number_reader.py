"""Numbers as people in any country write them."""

import re
from collections.abc import Iterable, Mapping

from selmaint_jax.errors import shown
from selmaint_jax.files.tables.cells import DASHES, Cell, cell_text, tidy

CURRENCY_SIGNS = "$€£¥₹"

_POINT_CURRENCIES = ("$", "£", "¥", "₹")  # In $1,200 the comma parts thousands; in €1,200 it may not.
_WHOLE = re.compile(r"[0-9]+")
_UNAMBIGUOUS = re.compile(r"[0-9]+(\.([0-9]{1,2}|[0-9]{4,20}))?")
_UNGROUPED = re.compile(r"[-+]?([0-9]+[.,]?[0-9]*|[.,][0-9]+)([eE][-+]?[0-9]+)?")
ONE_GROUP = re.compile(r"[-+]?[1-9][0-9]{0,2}([.,])[0-9]{3}")  # 1,200 or 1.200
_GROUPED = re.compile(r"[-+]?[1-9][0-9]{0,2}([.,'\u2019\s])[0-9]{3}(?:\1[0-9]{3})*(?:(?!\1)([.,])[0-9]+)?")
# Full-width digits and signs, and the typographic minus.
_ASCII_FORMS = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)} | {0x2212: ord("-")}
_LONGEST_NUMBER = 100  # characters; bounds the work on a cell of free text
_NEVER_THOUSANDS = ("shape", "sigma", "mu", "_factor", "reliability")  # how the names of such columns end
# Read as a decimal, 1.500 is out of place in a column of whole numbers that are all this many times larger.
_OUT_OF_PLACE = 50


def _bare(text: str) -> str:
    """A number's text without the sign of a currency or a percentage."""
    return tidy(text).translate(_ASCII_FORMS).strip(CURRENCY_SIGNS + "%").strip()[:_LONGEST_NUMBER]


def is_number(cell: Cell) -> bool:
    if not isinstance(cell, str):
        return isinstance(cell, float)
    return bool(_UNGROUPED.fullmatch(text := _bare(cell)) or _GROUPED.fullmatch(text))


class NumberReader:
    """Reads the numbers of one table.

    Only the likes of 1,200 and 1.200 can be read two ways. They are taken as decimals where the table's
    other numbers show that mark, and no other, to be its decimal mark, unless their own column speaks
    against it. They are taken as thousands only after a sign that settles it, as in $1,200.
    """

    def __init__(self, columns: Mapping[str, Iterable[Cell]], semicolons: bool) -> None:
        self._marks: set[str] = set()
        self._least_whole: dict[str, float] = {}  # of each column that shows no decimals
        has_whole_numbers = False
        for column, cells in columns.items():
            whole: list[float] = []
            marks: set[str] = set()
            for cell in set(cells):
                text = _bare(cell) if isinstance(cell, str) else ""
                if isinstance(cell, float) and cell.is_integer():
                    whole.append(cell)
                elif _WHOLE.fullmatch(text):
                    whole.append(float(text))
                elif _UNGROUPED.fullmatch(text):
                    if column.endswith(_NEVER_THOUSANDS) or not ONE_GROUP.fullmatch(text):
                        marks.update(mark for mark in ".," if mark in text)
                elif (grouped := _GROUPED.fullmatch(text)) and grouped[2]:
                    marks.add(grouped[2])
            self._marks |= marks
            has_whole_numbers |= any(whole)
            if any(whole) and not marks:
                self._least_whole[column] = min(filter(None, whole))
        self._mark_is_assumed = not (self._marks or semicolons or has_whole_numbers)
        if self._mark_is_assumed:
            self._marks = {"."}
        self.currency = ""
        self.first_guess = ""  # a number that was read as a decimal with nothing to show that it is one

    def __call__(self, cell: Cell, column: str, *, money: bool = False, percent: bool = False) -> float:
        """The cell's number, which may carry a currency sign if `money`, or a % sign if `percent`."""
        if isinstance(cell, float):
            return cell
        if isinstance(cell, str) and _UNAMBIGUOUS.fullmatch(cell):
            return float(cell)
        written = cell_text(cell)
        if written in DASHES:
            raise ValueError("a dash is ambiguous; write 0, or leave the cell empty if it does not apply")
        text = _bare(written)
        sign = written.translate(_ASCII_FORMS).replace(text, "", 1).strip()
        if money and len(sign) == 1 and sign in CURRENCY_SIGNS:
            self.currency = self.currency or sign
            if sign != self.currency:
                raise ValueError(f"is in {sign}, but earlier costs are in {self.currency}")
        elif sign and not (percent and sign == "%"):
            raise ValueError(f"expected a number, got {shown(written)}")
        if group := ONE_GROUP.fullmatch(text):
            if group[1] == "," and "," not in self._marks and written.startswith(_POINT_CURRENCIES):
                return float(text.replace(",", ""))
            self._check_is_decimal(written, text, group[1], column, is_percentage=sign == "%")
        if not _UNGROUPED.fullmatch(text):
            if not (grouped := _GROUPED.fullmatch(text)):
                raise ValueError(f"expected a number, got {shown(written)}")
            text = text.replace(grouped[1], "")
        return float(text.replace(",", ".")) / (100 if sign == "%" else 1)

    def _check_is_decimal(self, written: str, text: str, mark: str, column: str, is_percentage: bool) -> None:
        """Raise `ValueError` unless the table shows that the mark in 1,200 or 1.200 is a decimal mark."""
        whole, decimal = text.replace(mark, ""), float(text.replace(",", "."))
        out_of_place = not is_percentage and self._least_whole.get(column, 0) > _OUT_OF_PLACE * abs(decimal)
        if self._marks != {mark} or out_of_place:
            plain = text[:-1] if text.endswith("0") else f"{text}0"
            raise ValueError(
                f"{shown(written)} is ambiguous: it could be {whole} or {decimal:g}; "
                f"write {whole}, or {plain} for the decimal"
            )
        if self._mark_is_assumed:
            self.first_guess = self.first_guess or text
