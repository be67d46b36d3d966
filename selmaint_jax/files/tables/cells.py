"""A table's rows and cells, and reading a cell as text or as yes or no."""

import datetime
import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

from selmaint_jax.errors import shown
from selmaint_jax.model.values import to_name, to_text


@dataclass(frozen=True)
class Unreadable:
    """A workbook cell that is an error only if its column is used."""

    cause: str


@dataclass(frozen=True)
class DateCell(Unreadable):
    """A workbook's date, which only a column of dates can use."""

    date: datetime.date


Cell = str | float | Unreadable

DASHES = ("-", "\u2013", "\u2014")

_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\u2060\ufeff"))
_TOTAL = re.compile(r"(grand |sub-?)?(totals?|sum):?", re.IGNORECASE)


class Row(NamedTuple):
    number: int
    cells: list[Cell]
    struck: tuple[int, ...] = ()  # the indices of a workbook's cells that are struck through
    is_hidden: bool = False  # in a workbook, by hand or by a filter

    @classmethod
    def trimmed(cls, number: int, cells: list[Cell]) -> "Row":
        while cells and is_blank(cells[-1]):
            cells.pop()
        return cls(number, cells)


def tidy(text: str) -> str:
    """The text without invisible characters or outer spaces."""
    if not text.isascii():
        text = unicodedata.normalize("NFC", text.translate(_INVISIBLE))
    return text.strip()


def is_blank(cell: Cell) -> bool:
    return isinstance(cell, str) and not (cell.strip() if cell.isascii() else tidy(cell))


def cell_text(cell: Cell) -> str:
    """The cell as a name or a word. Raises `ValueError` if it cannot be one."""
    if isinstance(cell, Unreadable):
        raise ValueError(cell.cause)
    return to_name(tidy(cell) if isinstance(cell, str) else cell)


def is_total(cell: Cell) -> bool:
    """Whether the cell labels a row of sums."""
    return isinstance(cell, str) and bool(_TOTAL.fullmatch(tidy(cell)))


@lru_cache(maxsize=1024)  # A column repeats a few words.
def folded(text: str) -> str:
    """The words of a text, without case, accents or the marks that join them."""
    letters = (c for c in unicodedata.normalize("NFKD", text.casefold()) if not unicodedata.combining(c))
    return " ".join(re.split(r"[\s_\-]+", "".join(letters))).strip()


def vocabulary(words: str) -> frozenset[str]:
    """A set of folded words, from a list separated by spaces. Underscores join the words of a phrase."""
    return frozenset(map(folded, words.split()))


# Yes and no, then what spreadsheets call true and false in each of their languages.
_YES = vocabulary(
    "yes y t 1 x ✓ ✔ ja oui si sim tak ano kyllä igen evet да 是 はい true wahr vrai verdadero verdadeiro "
    "vero waar sant sand sann tosi prawda pravda igaz doğru adevărat истина істина αληθές"
)
_NO = vocabulary(
    "no n f 0 nein non não nee nej nei nie ne ei nem hay\u0131r нет 否 いいえ false falsch faux falso onwaar "
    "falskt falsk usann epätosi fałsz nepravda hamis yanl\u0131ş YANLIŞ fals ложь хибність ψευδές"
)


def flag_in(cell: Cell) -> bool | None:
    """Yes or no, if the cell says either."""
    text = free_text(cell)
    word = text if text.startswith("-") else folded(re.sub(r"[.,]0+$", "", text))
    return True if word in _YES else False if word in _NO else None


def cell_flag(cell: Cell) -> bool:
    if (flag := flag_in(cell)) is None:
        raise ValueError(f"expected yes or no, got {shown(cell_text(cell))}")
    return flag


def free_text(cell: Cell) -> str:
    """The cell as text, where no content is an error: an unreadable cell is empty."""
    if isinstance(cell, Unreadable):
        return cell.date.isoformat() if isinstance(cell, DateCell) else ""
    return to_text(tidy(cell) if isinstance(cell, str) else cell)
