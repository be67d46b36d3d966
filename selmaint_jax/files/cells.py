"""What a table's cells mean: names, yes or no, and numbers as people in any country write them."""

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

from selmaint_jax.errors import shown
from selmaint_jax.model.values import to_name


@dataclass(frozen=True)
class Unreadable:
    """A workbook cell that is an error only if its column is used."""

    cause: str


Cell = str | float | Unreadable

_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\u2060\ufeff"))
_YES = {"yes", "y", "true", "t", "1", "x", "failed", "ja", "oui", "si", "sí", "wahr", "vrai", "verdadero"}
_NO = {"no", "n", "false", "f", "0", "working", "ok", "nein", "non", "falsch", "faux", "falso"}

_TOTAL = re.compile(r"(grand |sub-?)?(totals?|sum):?", re.IGNORECASE)
_PLAIN = re.compile(r"[0-9]+(\.[0-9]+)?")
_SIMPLE = re.compile(r"[-+]?([0-9]+[.,]?[0-9]*|[.,][0-9]+)([eE][-+]?[0-9]+)?")
_ONE_GROUP = re.compile(r"[-+]?[1-9][0-9]{0,2}([.,])[0-9]{3}")
_GROUPED = re.compile(r"[-+]?[1-9][0-9]{0,2}([.,'\u2019\s])[0-9]{3}(?:\1[0-9]{3})*(?:(?!\1)([.,])[0-9]+)?")
# Full-width digits and signs, and the typographic minus.
_ASCII_FORMS = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)} | {0x2212: ord("-")}
_CURRENCY = "$€£¥₹"
_LONGEST_NUMBER = 100  # characters; bounds the work on a cell of free text


class Row(NamedTuple):
    number: int
    cells: list[Cell]

    @classmethod
    def trimmed(cls, number: int, cells: list[Cell]) -> "Row":
        while cells and is_blank(cells[-1]):
            cells.pop()
        return cls(number, cells)


def tidy(text: str) -> str:
    return (
        text.strip() if text.isascii() else unicodedata.normalize("NFC", text.translate(_INVISIBLE)).strip()
    )


def is_blank(cell: Cell) -> bool:
    return isinstance(cell, str) and not tidy(cell)


def cell_text(cell: Cell) -> str:
    if isinstance(cell, Unreadable):
        raise ValueError(cell.cause)
    return to_name(tidy(cell) if isinstance(cell, str) else cell)


def is_total(cell: Cell) -> bool:
    """Whether the cell labels a row of sums."""
    return isinstance(cell, str) and bool(_TOTAL.fullmatch(tidy(cell)))


def cell_flag(cell: Cell) -> bool:
    if (word := re.sub(r"[.,]0+$", "", cell_text(cell).casefold())) not in _YES | _NO:
        raise ValueError(f"expected yes or no, got {shown(cell_text(cell))}")
    return word in _YES


def is_condition(cell: Cell) -> bool:
    """Whether the cell says so in a word that means the same under any heading, as yes and no do not."""
    return isinstance(cell, str) and tidy(cell).casefold() in ("failed", "working")


def _bare(text: str) -> str:
    """A number's text without the sign of a currency or a percentage."""
    return tidy(text).translate(_ASCII_FORMS).strip(_CURRENCY + "%").strip()[:_LONGEST_NUMBER]


class NumberReader:
    """Reads the numbers of one table.

    Only the likes of 1,200 and 1.200 can be read two ways. They are taken as decimals where the table's
    other numbers show that mark, and no other, to be its decimal mark. They are never taken as thousands.
    """

    def __init__(self, cells: Iterable[Cell], semicolons: bool) -> None:
        marks: set[str] = set()
        for text in map(_bare, {cell for cell in cells if isinstance(cell, str)}):
            if _SIMPLE.fullmatch(text):
                marks.update(mark for mark in ".," if mark in text and not _ONE_GROUP.fullmatch(text))
            elif (grouped := _GROUPED.fullmatch(text)) and grouped[2]:
                marks.add(grouped[2])
        self._marks = marks or (set() if semicolons else {"."})
        self._currency = ""

    def __call__(self, cell: Cell, *, money: bool = False, percent: bool = False) -> float:
        if isinstance(cell, float):
            return cell
        if isinstance(cell, str) and self._marks == {"."} and _PLAIN.fullmatch(cell):
            return float(cell)
        written = cell_text(cell)
        if written in ("-", "\u2013", "\u2014"):
            raise ValueError("a dash is ambiguous; write 0, or leave the cell empty if it does not apply")
        text = _bare(written)
        sign = written.translate(_ASCII_FORMS).replace(text, "", 1).strip()
        if money and len(sign) == 1 and sign in _CURRENCY:
            self._currency = self._currency or sign
            if sign != self._currency:
                raise ValueError(f"is in {sign}, but earlier costs are in {self._currency}")
        elif sign and not (percent and sign == "%"):
            raise ValueError(f"expected a number, got {shown(written)}")
        if (group := _ONE_GROUP.fullmatch(text)) and self._marks != {group[1]}:
            whole, decimal = text.replace(group[1], ""), float(text.replace(",", "."))
            plain = text[:-1] if text.endswith("0") else f"{text}0"
            raise ValueError(
                f"{shown(written)} is ambiguous: it could be {whole} or {decimal:g}; "
                f"write {whole}, or {plain} for the decimal"
            )
        if not _SIMPLE.fullmatch(text):
            if not (grouped := _GROUPED.fullmatch(text)):
                raise ValueError(f"expected a number, got {shown(written)}")
            text = text.replace(grouped[1], "")
        return float(text.replace(",", ".")) / (100 if sign == "%" else 1)
