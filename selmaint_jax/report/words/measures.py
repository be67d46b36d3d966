"""Chances as percentages, and amounts with the units that the input gave them."""

import math
from decimal import Decimal
from typing import NamedTuple

from selmaint_jax.model import DurationLaw, Problem
from selmaint_jax.report.words import wording

_LEAST_PERCENT = 1e-4  # a smaller figure tells a reader nothing more
_LEADING_SIGNS = ("$", "€", "£", "¥", "₹")


def percentage(value: float, complement: float | None = None) -> str:
    """A chance that is shown as 0% or 100% only if it is. `complement` keeps the digits near 1.

    >>> [percentage(x) for x in (0.966252, 0.999444, 0.00031, 0.0, 1.0, 3e-9)], percentage(1.0, 1e-13)
    (['96.6%', '99.944%', '0.031%', '0%', '100%', 'under 0.0001%'], 'over 99.9999%')
    """
    missing = 1 - value if complement is None else complement
    if value <= 0 or missing <= 0:
        return "0%" if value <= 0 else "100%"
    if (nearest := 100 * min(value, missing)) < _LEAST_PERCENT:
        return f"under {_LEAST_PERCENT}%" if value < missing else f"over {100 - _LEAST_PERCENT}%"
    return f"{100 * value:.{max(1, 1 - math.floor(math.log10(nearest)))}f}%"


def stated_percentage(share: float) -> str:
    """One that the user gave, with all its digits.

    >>> stated_percentage(0.95), stated_percentage(0.99995)
    ('95%', '99.995%')
    """
    return f"{(100 * Decimal(repr(share))).normalize():f}%"


def grouped(value: float, decimals: int = 2) -> str:
    """With thousands apart. A small amount keeps four digits.

    >>> grouped(13750.0), grouped(18234.5678), grouped(18234.5678, 0), grouped(0.1 + 0.2), grouped(1 / 300)
    ('13,750', '18,234.57', '18,235', '0.3', '0.003333')
    """
    if abs(value) < 100 or abs(value) >= 1e15:
        return f"{value + 0.0:.4g}"
    return f"{value:,.{decimals}f}".removesuffix("." + "0" * decimals)


class Measures(NamedTuple):
    """Each is None where the input does not say."""

    life: str | None = None
    work: str | None = None
    currency: str | None = None

    @classmethod
    def of(cls, problem: Problem | None) -> "Measures":
        if problem is None:
            return cls()
        origin = problem.origin
        return cls(origin.life_unit, origin.work_unit, problem.currency or origin.money_unit)

    def money(self, value: float, decimals: int = 2) -> str:
        if self.currency in _LEADING_SIGNS:
            return "-" * (value < 0) + f"{self.currency}{grouped(abs(value), decimals)}"
        return f"{grouped(value, decimals)} {self.currency or ''}".rstrip()

    def time(self, value: float | DurationLaw) -> str:
        return _length(value, self.work)

    def mission(self, value: float | DurationLaw) -> str:
        return _length(value, self.life)

    def amount(self, resource: str, value: float) -> str:
        if resource == "time":
            return self.time(value)
        return self.money(value) if resource == "cost" else _length(value, None)

    def labelled(self, label: str, resource: str | None = None) -> str:
        """A heading with its unit. `resource` says what it measures, if the label itself does not."""
        unit = {"time": self.work, "cost": self.currency}.get(resource or label.lower())
        return f"{label} ({unit})" if unit else label


def _length(value: float | DurationLaw, unit: str | None) -> str:
    if not isinstance(value, int | float):
        return wording.length(value) + f" {unit}" * bool(unit)
    if unit and value == 1 and " " not in unit:
        unit = unit.removesuffix("s")
    return f"{f'{value:,.10g}' if value < 1e10 else wording.amount(value)} {unit or ''}".rstrip()
