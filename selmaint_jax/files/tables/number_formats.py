"""What an XLSX number format shows beside a number, such as the unit in `0 "min"`."""

import re
from functools import lru_cache
from typing import NamedTuple

from selmaint_jax.files.tables.unit_names import known_unit
from selmaint_jax.model.values import SpelledNumber

_TOKEN = re.compile(
    r"""
    "(?P<quoted>[^"]*)"
    | \\(?P<escaped>.)
    | \[\$(?P<currency>[^\]-]*)[^\]]*\]
    | (?P<digits>general|[0#?][0#?.,]*(?:e[-+][0#]+)?)
    | \[[^\]]*\] | [_*].  # colours, conditions and padding
    | (?P<bare>.)
    """,
    re.VERBOSE | re.IGNORECASE,
)
_LONGEST_FORMAT = 255  # characters, in Excel
_SCALE_NAMES = {1: ("k", "thousand"), 2: ("m", "million")}  # by the commas that end the digits


class NumberFormat(NamedTuple):
    unit: str = ""  # of the stored number, as written in the format
    is_percent: bool = False  # 0.8 is shown as 80%
    divisor: int = 1  # by which the number is shown too small, with nothing to say so


class FormattedNumber(SpelledNumber):
    """A workbook's number whose format says something about its size."""

    __slots__ = ("format",)
    format: NumberFormat


@lru_cache(maxsize=1024)  # A workbook has few formats.
def parse_format(code: str) -> NumberFormat | None:
    """What the format says of a positive number; None if it only lays out the digits."""
    text, is_percent, commas = "", False, 0
    for token in _TOKEN.finditer(code[:_LONGEST_FORMAT]):
        if token["bare"] == ";":
            break
        if token["bare"] == "%":
            is_percent = True
        elif digits := token["digits"]:
            commas = len(digits) - len(digits.rstrip(","))
            text += " "
        elif token.lastgroup:
            text += token[token.lastgroup]
    unit = " ".join(text.split()).strip(" ()[]+-/:.,@~")
    found = _divided(unit, commas) if commas else NumberFormat(unit, is_percent)
    return None if found == NumberFormat() else found


def _divided(unit: str, commas: int) -> NumberFormat:
    """Each final comma divides by 1000: `0,"k€"` shows 5000 as 5k€, so the stored number is in €."""
    scale, _, base = (known_unit(unit) or "").rpartition(" ")
    names = _SCALE_NAMES.get(commas, ())
    if scale in names or unit.casefold() in names:
        return NumberFormat(base)
    return NumberFormat(divisor=1000**commas)


def format_unit(cell: object) -> str:
    """The unit in the cell's number format, or ""."""
    return cell.format.unit if isinstance(cell, FormattedNumber) else ""
