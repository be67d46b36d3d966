"""The units of time, use and money, as people write them."""

import re

from selmaint_jax.files.cells import folded

_SPELLINGS = {
    "seconds": "s sec secs second seconds",
    "minutes": "min mins minute minutes minuten",
    "hours": "h hr hrs hour hours std stunden heures horas ore uur manhours",
    "days": "d day days tage jours dias giorni dagen",
    "weeks": "wk wks week weeks wochen semaines semanas",
    "months": "mo month months monate mois meses",
    "years": "y yr yrs year years jahre ans anos anni jaar",
    "km": "km kms kilometres kilometers",
    "miles": "mi mile miles",
    "cycles": "cycle cycles",
}
_MEASURES = {word: unit for unit, words in _SPELLINGS.items() for word in words.split()}
_SIGN_OF = {
    **dict.fromkeys(("USD", "CAD", "AUD", "NZD", "SGD", "HKD", "MXN"), "$"),
    **{"EUR": "€", "GBP": "£", "JPY": "¥", "CNY": "¥", "INR": "₹"},
    **dict.fromkeys(("CHF", "SEK", "NOK", "DKK", "PLN", "CZK", "ZAR", "BRL"), ""),
}
_CURRENCIES = {code.lower(): code for code in _SIGN_OF} | {sign: sign for sign in _SIGN_OF.values() if sign}
_CURRENCIES |= {"euro": "EUR", "euros": "EUR", "dollars": "$", "pounds": "£"}
_THOUSANDS = re.compile(r"k|kilo|thousands?|1?000s?")


def known_unit(text: str) -> str | None:
    """The one name of the unit that the text mentions: hours for `running hrs`, thousand EUR for `kEUR`."""
    words = re.findall(r"\w+|[^\w\s]", folded(text))
    scale = "thousand " if any(map(_THOUSANDS.fullmatch, words)) else ""
    for word in words:
        if unit := _MEASURES.get(word) or _CURRENCIES.get(word):
            return scale + unit
        if word.startswith("k") and (unit := {"h": "hours", **_CURRENCIES}.get(word[1:])):
            return f"thousand {unit}"
    return None


def is_unit(text: str) -> bool:
    """Whether the text is a unit and nothing else."""
    return len(text.split()) <= 2 and not re.search(r"[1-9]", text) and known_unit(text) is not None


def is_currency(unit: str | None) -> bool:
    return unit is not None and unit.removeprefix("thousand ") in _CURRENCIES.values()


def may_be_same(first: str, second: str) -> bool:
    """A sign may stand for any of the currencies that use it."""

    def signed(unit: str) -> str:
        scale, space, name = unit.rpartition(" ")
        return scale + space + (_SIGN_OF.get(name) or name)

    return first in (second, signed(second)) or signed(first) == second
