"""Chances as percentages, and amounts with the units that the input gave them."""

import math
from decimal import Decimal
from typing import NamedTuple

from selmaint_jax.model import DurationLaw, Problem
from selmaint_jax.report.words import wording

_LEAST_PERCENT = 1e-4  # a smaller figure tells a reader nothing more
_CURRENCY_PREFIXES = ("$", "€", "£", "¥", "₹")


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
    """A chance that the user gave, as a percentage with all its digits.

    >>> stated_percentage(0.95), stated_percentage(0.99995)
    ('95%', '99.995%')
    """
    return f"{(100 * Decimal(repr(share))).normalize():f}%"


def grouped(value: float, decimals: int = 2) -> str:
    """A number with commas between its thousands. A small amount keeps four digits.

    >>> grouped(13750.0), grouped(18234.5678), grouped(18234.5678, 0), grouped(0.1 + 0.2), grouped(1 / 300)
    ('13,750', '18,234.57', '18,235', '0.3', '0.003333')
    """
    if abs(value) < 100 or abs(value) >= 1e15:
        return f"{value + 0.0:.4g}"
    return f"{value:,.{decimals}f}".removesuffix("." + "0" * decimals)


class Measures(NamedTuple):
    """A problem's units of measure. Each is None where the input does not say."""

    life_unit: str | None = None  # of lives, ages and the mission
    work_unit: str | None = None  # of jobs and the break
    currency: str | None = None

    @classmethod
    def of(cls, problem: Problem | None) -> "Measures":
        if problem is None:
            return cls()
        origin = problem.origin
        return cls(origin.life_unit, origin.work_unit, problem.currency or origin.money_unit)

    def money(self, value: float, decimals: int = 2) -> str:
        if self.currency in _CURRENCY_PREFIXES:
            return ("-" if value < 0 else "") + f"{self.currency}{grouped(abs(value), decimals)}"
        return f"{grouped(value, decimals)} {self.currency or ''}".rstrip()

    def time(self, value: float | DurationLaw) -> str:
        return _with_unit(value, self.work_unit)

    def mission(self, value: float | DurationLaw) -> str:
        return _with_unit(value, self.life_unit)

    def amount(self, resource: str, value: float) -> str:
        if resource == "time":
            return self.time(value)
        return self.money(value) if resource == "cost" else _with_unit(value, None)

    def labelled(self, label: str, resource: str | None = None) -> str:
        """A heading with its unit. `resource` says what it measures, if the label itself does not."""
        unit = {"time": self.work_unit, "cost": self.currency}.get(resource or label.lower())
        return f"{label} ({unit})" if unit else label


def _with_unit(value: float | DurationLaw, unit: str | None) -> str:
    if not isinstance(value, int | float):
        text = wording.length(value)
    else:
        text = f"{value:,.10g}" if value < 1e10 else wording.amount(value)
    if unit and value == 1 and " " not in unit:
        unit = unit.removesuffix("s")
    return f"{text} {unit}" if unit else text


def fixed_break(problem: Problem | None) -> float | None:
    """The break's length; None if it is random, unlimited or not known."""
    duration = problem.break_.duration if problem else None
    return duration if isinstance(duration, int | float) else None
