"""The units of time, use and money, as people write them."""

import re

from selmaint_jax.files.tables.cells import folded

_SPELLINGS = {
    "seconds": "s sec secs second seconds sekunden secondes segundos",
    "minutes": "min mins minute minutes minuten minutos minuti",
    "hours": "h hr hrs hour hours std stunde stunden heure heures hora horas ore uur uren manhours",
    "days": "d day days tage tagen jour jours dias giorni dagen",
    "weeks": "wk wks week weeks woche wochen semaine semaines semanas settimane weken",
    "months": "mo mos mth mths month months monat monate monaten mois meses mesi maanden",
    "years": "y yr yrs year years jahr jahre jahren ans annees ano anos anni jaar jaren",
    "km": "km kms kilometres kilometers",
    "miles": "mi mile miles",
    "cycles": "cycle cycles zyklen ciclos cicli",
}
_MEASURES = {word: unit for unit, words in _SPELLINGS.items() for word in words.split()}
_SIGN_OF = {
    **dict.fromkeys(("USD", "CAD", "AUD", "NZD", "SGD", "HKD", "MXN"), "$"),
    **{"EUR": "€", "GBP": "£", "JPY": "¥", "CNY": "¥", "INR": "₹"},
    **dict.fromkeys(("CHF", "SEK", "NOK", "DKK", "PLN", "CZK", "ZAR", "BRL"), ""),
}
_CURRENCIES = {code.lower(): code for code in _SIGN_OF} | {sign: sign for sign in _SIGN_OF.values() if sign}
_CURRENCIES |= {"euro": "EUR", "euros": "EUR", "dollars": "$", "pounds": "£"}
_SCALE_NAMES = {3: "thousand", 6: "million"}
_SCALE_WORDS = {
    **dict.fromkeys(("k", "kilo", "thousand", "thousands", "tsd", "tausend"), 3),
    **dict.fromkeys(("million", "millions", "millionen", "mio", "mn", "mln"), 6),
}
_PREFIXES = {"k": 3, "t": 3, "m": 6, "mm": 6}  # of a currency, as in kEUR, TEUR and M€
_PERCENT = re.compile(r"%|(?<![a-z])(per ?cent(age)?|pct)(?![a-z])", re.IGNORECASE)
_POWER_OF_TEN = re.compile(r"(?<![0-9.])(?:(?:10 ?\^ ?|1e)([1-9])|(?:1?000|100)(?:[,.' ]?0){0,9})(?![0-9])")


def known_unit(text: str) -> str | None:
    """The one name of the unit that the text mentions: hours for `running hrs`, thousand EUR for `kEUR`."""
    text = folded(text.replace("³", "^3").replace("⁶", "^6"))
    words = re.findall(r"\w+|[^\w\s]", _POWER_OF_TEN.sub(" ", text))
    for word in words:
        if unit := _MEASURES.get(word):
            return _scaled(unit, _power(text, _SCALE_WORDS))
        if unit := _CURRENCIES.get(word):
            return _scaled(unit, _power(text, _SCALE_WORDS | _PREFIXES))
        if word in ("kh", "khr", "khrs"):
            return _scaled("hours", 3)
        if word[0] in _PREFIXES and (unit := _CURRENCIES.get(word[1:])):
            return _scaled(unit, _PREFIXES[word[0]])
    return None


def _power(text: str, scales: dict[str, int]) -> int:
    """The power of ten that multiplies the unit. What follows a slash, as in `EUR/t`, is no scale."""
    text = text.partition("/")[0]
    if found := _POWER_OF_TEN.search(text):
        return int(found[1] or found[0].count("0"))
    return next((scales[word] for word in re.findall(r"\w+", text) if word in scales), 0)


def _scaled(unit: str, power: int) -> str:
    return f"{_SCALE_NAMES.get(power, 10**power)} {unit}" if power else unit


def is_unit(text: str) -> bool:
    """Whether the text is a unit and nothing else."""
    return len(text.split()) <= 2 and not re.search(r"[1-9]", text) and known_unit(text) is not None


def is_currency(unit: str | None) -> bool:
    return unit is not None and unit.rpartition(" ")[2] in _CURRENCIES.values()


def is_unusual(unit: str) -> bool:
    """Whether a known unit is other than hours or whole money, which amounts with no unit are likely in."""
    return unit != "hours" and (" " in unit or not is_currency(unit))


def is_percent(text: str) -> bool:
    return bool(_PERCENT.search(text))


def unit_parts(text: str) -> list[str]:
    """The two sides of a rate such as `EUR/h` or `EUR per hour`; of any other unit, the unit alone."""
    return [part for part in map(str.strip, re.split(r"/|\bper\b", text)) if part]


def may_be_same(first: str, second: str) -> bool:
    """Whether two known units may be one. A sign such as $ stands for any currency that uses it."""

    def signed(unit: str) -> str:
        scale, space, name = unit.rpartition(" ")
        return scale + space + (_SIGN_OF.get(name) or name)

    return first in (second, signed(second)) or signed(first) == second
