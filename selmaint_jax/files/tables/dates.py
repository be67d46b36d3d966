"""Dates in any usual spelling. One that could be two different days is refused."""

import datetime
import re
import unicodedata
from collections.abc import Iterable
from contextlib import suppress
from typing import Literal, get_args

from selmaint_jax.errors import shown
from selmaint_jax.files.tables.cells import Cell, DateCell, cell_text, folded, free_text

DateOrder = Literal["dmy", "mdy", "ymd"]
DATE_ORDERS: tuple[DateOrder, ...] = get_args(DateOrder)

# English, German, French, Spanish, Italian, Portuguese and Dutch. Three letters or more may stand for one.
_MONTHS = (
    "january januar janner janvier enero gennaio janeiro januari",
    "february februar fevrier febrero febbraio fevereiro februari",
    "march marz maerz mrz mars marzo marco maart mrt",
    "april avril abril aprile",
    "may mai mayo maggio maio mei",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august aout agosto augustus",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dicembre dezembro",
)
_FILLER = re.compile(
    r"st|nd|rd|th|er|of|the|de|del|[年月日년월일]|(mon|tues?|wed(nes)?|thu(rs?)?|fri|sat(ur)?|sun)(day)?"
    r"|(mon|diens|donners|frei|sams|sonn)tag|mittwoch|(lun|mar|mercre|jeu|vendre|same)di|dimanche"
)
_TIME_OF_DAY = re.compile(
    r"(?:t|,?\s+(?:at\s+)?)\d\d?:\d\d(?::\d\d(?:[.,]\d+)?)?\s*(?:[ap]\.?m\.?)?\s*(?:z|utc|gmt)?\s*(?:[-+]\d\d(?::?\d\d)?)?$"
)
_ANY_ORDER = "any"  # stands for the order of a date that can be read only one way
_FIRST_SHORT_YEAR = 1969  # where POSIX starts the century of a two-digit year
_YEARS = range(1900, 2200)  # outside them, a year is a typing slip
_LONGEST_DATE = 80  # characters


def _day(year: str, month: str | int, day: str) -> datetime.date | None:
    number = int(year)
    if len(year) == 2:
        number = _FIRST_SHORT_YEAR + (number - _FIRST_SHORT_YEAR) % 100
    with suppress(ValueError):
        if number in _YEARS and len(day) <= 2 and len(str(month)) <= 2:
            return datetime.date(number, int(month), int(day))
    return None


def _month(word: str) -> int | None:
    found = [n for n, names in enumerate(_MONTHS, 1) if any(name.startswith(word) for name in names.split())]
    return found[0] if len(found) == 1 and len(word) >= 3 else None


def _readings(written: str, order: DateOrder | None) -> dict[str, datetime.date]:
    """The day that the text stands for in each order that fits it, or under `_ANY_ORDER` alone."""
    text = _TIME_OF_DAY.sub("", unicodedata.normalize("NFKC", written[:_LONGEST_DATE]).casefold())
    numbers = re.findall(r"[0-9]+", text)
    words = [w for w in re.findall(r"[^\W\d]+", text) if not _FILLER.fullmatch(w)]
    found: dict[str, datetime.date | None] = {}
    if len(words) == 1 and len(numbers) == 2 and (month := _month(folded(words[0]))):
        year_first = len(numbers[0]) == 4 or (order == "ymd" and len(numbers[1]) < 4)
        year, day = numbers if year_first else numbers[::-1]
        found[_ANY_ORDER] = _day(year, month, day)
    elif not words and re.fullmatch(r"[0-9]{8}", text):
        found[_ANY_ORDER] = _day(text[:4], text[4:6], text[6:])
    elif not words and len(numbers) == 3:
        first, second, third = numbers
        if len(first) == 4:
            found[_ANY_ORDER] = _day(first, second, third)
        else:
            found = {"dmy": _day(third, second, first), "mdy": _day(third, first, second)}
            if len(third) <= 2 and (order == "ymd" or re.fullmatch(r"\d\d-\d\d-\d\d", text)):
                found["ymd"] = _day(first, second, third)
    return {key: day for key, day in found.items() if day is not None}


def is_date(cell: Cell) -> bool:
    return isinstance(cell, DateCell) or bool(_readings(free_text(cell), None))


class DateReader:
    """Reads the dates of one column, whose other dates may show whether the day or the month comes first.

    A time of day is dropped.
    """

    def __init__(self, cells: Iterable[Cell], order: DateOrder | None = None) -> None:
        distinct = set(cells)
        self._order = order
        self._readings = {
            t: _readings(t, order) for t in (free_text(c) for c in distinct if isinstance(c, str))
        }
        unclear = [found for found in self._readings.values() if found and _ANY_ORDER not in found]
        self._orders: set[str] = {order} if order else set[str](DATE_ORDERS).intersection(*unclear)
        # A spreadsheet that expects the other order turns 03/04 into a wrong date, and leaves 17/05 as text.
        converted = [cell.date for cell in distinct if isinstance(cell, DateCell)]
        self._half_converted = (
            all(len(set(found.values())) == 1 for found in unclear)
            and all(date.day <= 12 for date in converted)
            and any(date.day != date.month for date in converted)
        )

    def __call__(self, cell: Cell) -> datetime.date:
        if isinstance(cell, DateCell):
            if cell.date.year not in _YEARS[1:]:
                raise ValueError(f"holds {cell.date}, which is a small number shown as a date")
            return cell.date
        text = cell_text(cell)
        if not (found := self._readings.get(text) or _readings(text, self._order)):
            hint = "format the cell as a date, or write" if re.fullmatch(r"[0-9.,]+", text) else "write"
            raise ValueError(f"expected a date, got {shown(text)}; {hint} it as in 2025-04-23")
        if _ANY_ORDER in found:
            return found[_ANY_ORDER]
        if self._half_converted:
            raise ValueError(
                f"{shown(text)} is text among date cells, whose days and months the spreadsheet may have "
                "swapped; check them, and write all as in 2025-04-23"
            )
        days = sorted({day for order, day in found.items() if order in self._orders})
        if len(days) == 1:
            return days[0]
        if days:
            raise ValueError(
                f"{shown(text)} is ambiguous: it could be {' or '.join(map(str, days))}; write the one "
                "that is meant, or add --dates dmy (day first) or --dates mdy (month first)"
            )
        if self._order:
            raise ValueError(f"{shown(text)} is not a date in the order {self._order}")
        raise ValueError(
            f"{shown(text)}: this column's dates are not all in one order; write them as in 2025-04-23"
        )


def read_date(value: Cell | datetime.date, order: DateOrder | None = None) -> datetime.date:
    """A date that stands alone. Raises `ValueError` with the cause."""
    if isinstance(value, datetime.date):
        return datetime.date(value.year, value.month, value.day)
    return DateReader([], order)(value)
