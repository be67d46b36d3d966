"""Numbers and model terms as a planner reads them."""

import math
from collections.abc import Mapping, Sequence
from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal

from selmaint_jax.model import DurationLaw
from selmaint_jax.model.component import NO_ACTION
from selmaint_jax.model.fleet import Fleet

UNDEFINED = "undefined"
GOALS = {
    "max_reliability": "highest reliability",
    "min_cost": "lowest cost",
    "min_time": "shortest time",
    "min_total_cost": "lowest total cost",
    "max_ready": "most units ready",
}
QUANTITIES = {
    "max_reliability": "reliability",
    "min_cost": "cost",
    "min_time": "time",
    "min_total_cost": "total cost",
    "max_ready": "units ready",
}
MAXIMISED = ("max_reliability", "max_ready")
STOPS = {
    "time_limit": "The time limit ended the search.",
    "interrupt": "The search was interrupted.",
    "gap": "The search stopped at the gap that was asked for.",
}
_SECONDS_IN = (("years", 31_557_600), ("days", 86_400), ("h", 3_600), ("min", 60))


def chance(value: float, complement: float | None = None) -> str:
    """A probability that is shown as 0 or 1 only if it is. `complement` keeps the digits near 1.

    >>> chance(0.9473963788), chance(0.9999999), chance(1.0, 1.25e-13), chance(3e-9), chance(1.0)
    ('0.947396', '0.9999999', '1 - 1.25e-13', '3e-09', '1')
    """
    missing = 1 - value if complement is None else complement
    if value <= 0 or missing <= 0:
        return "0" if value <= 0 else "1"
    if value < 1e-4:
        return f"{value:.3g}"
    if missing >= 1e-4:
        return f"{value:.6f}"
    if missing < 1e-9:
        return f"1 - {missing:.3g}"
    return f"{1 - missing:.{2 - math.floor(math.log10(missing))}f}".rstrip("0")


def amount(value: float) -> str:
    """A time, cost or output, without binary noise.

    >>> amount(0.1 + 0.2), amount(15000.0), amount(2 / 3)
    ('0.3', '15000', '0.6666666667')
    """
    return f"{value + 0.0:.{15 if abs(value) >= 1e8 else 10}g}"


def expected(value: float) -> str:
    """A mean, such as a risk's cost: to six digits, or to the hundredth if it is large.

    >>> expected(2 / 3), expected(18234.5678), expected(20000.0)
    ('0.666667', '18234.57', '20000')
    """
    return amount(round(value, 2)) if abs(value) >= 1e4 else f"{value + 0.0:.6g}"


def rounded_down(value: float) -> str:
    return amount(float(Context(prec=7, rounding=ROUND_FLOOR).create_decimal(f"{value:.15g}")))


def rounded_up(value: float) -> str:
    return amount(float(Context(prec=7, rounding=ROUND_CEILING).create_decimal(f"{value:.15g}")))


def rough(value: float | None, signed: bool = False) -> str:
    """An estimate or a ratio, to four digits."""
    if value is None or not math.isfinite(value):
        return UNDEFINED
    sign = "+" if signed and value else ""
    return f"{value + 0.0:{sign}.0f}" if 1e4 <= abs(value) + 0.5 < 1e12 else f"{value + 0.0:{sign}.4g}"


def means(values: Sequence[float]) -> list[str]:
    """A column of averages with the same decimals, four digits in the largest.

    >>> means([3.7, 11.2345]), means([0.0])
    (['3.70', '11.23'], ['0'])
    """
    largest = max(values, default=0)
    decimals = max(0, 3 - math.floor(math.log10(largest))) if largest > 0 else 0
    return [f"{value:.{decimals}f}" for value in values]


def percent(gap: float) -> str:
    """A gap, rounded up so that it never promises too much.

    >>> percent(0.012341), percent(0.25), percent(0.0)
    ('1.24%', '25%', '0%')
    """
    return f"{float(Context(prec=3, rounding=ROUND_CEILING).create_decimal(f'{100 * gap:.12g}')):.3g}%"


def count(number: int, noun: str = "") -> str:
    """A whole number of any size.

    >>> count(1, "plan"), count(2176782336, "plan"), count(3**10000)
    ('1 plan', '2,176,782,336 plans', '1.63e+4771')
    """
    digits = f"{number:,}" if number < 10**15 else f"{Decimal(number):.2e}"
    return f"{digits} {noun}{'' if number == 1 else 's'}" if noun else digits


def first_of(shown: int, total: int) -> str:
    """The note under a table that is cut short, or nothing if it is whole."""
    return f"The first {shown} of {count(total)}." if total > shown else ""


def duration(seconds: float) -> str:
    """A computing time."""
    for unit, length in _SECONDS_IN:
        if seconds >= 2 * length:
            return f"{seconds / length:.3g} {unit}"
    return f"{seconds:.{2 if seconds < 1 else 1 if seconds < 10 else 0}f} s"


def heading(objective: str) -> str:
    return QUANTITIES[objective].capitalize()


def objective_value(objective: str, value: float | None) -> str:
    if value is None:
        return "-"
    if objective in ("min_total_cost", "max_ready"):
        return expected(value)
    return chance(value) if objective == "max_reliability" else amount(value)


def bound_value(objective: str, bound: float) -> str:
    """A bound, rounded outwards so that what is printed is a bound too.

    >>> bound_value("max_reliability", 0.9473961), bound_value("min_cost", 2 / 3)
    ('0.947397', '0.6666666')
    """
    exact = f"{bound:.15g}"
    if objective != "max_reliability":
        return rounded_up(bound) if objective in MAXIMISED else rounded_down(bound)
    digits = 6 if bound < 0.9999 or bound >= 1 else min(15, 2 - math.floor(math.log10(1 - bound)))
    return f"{float(Context(prec=digits, rounding=ROUND_CEILING).create_decimal(exact)):.15g}"


def failure_chances(of_plan: float, bound: float) -> tuple[str, str]:
    """A plan's unreliability and the least that a bound on reliability leaves, to digits that differ.

    The second is rounded down, so that what is printed is a bound too.

    >>> failure_chances(0.0538, 0.99583), failure_chances(0.000324, 0.99968), failure_chances(0.5, 1.0)
    (('5.4%', '0.41%'), ('0.0324%', '0.0319%'), ('50%', '0%'))
    """
    least = max(Decimal(0), 1 - Decimal(bound) - Decimal(math.ulp(bound)))
    for digits in range(2, 13):
        plan = Context(prec=digits).create_decimal(100 * Decimal(of_plan))
        limit = Context(prec=digits, rounding=ROUND_FLOOR).create_decimal(100 * least)
        # A difference of one in the last digit may be all rounding.
        if plan - limit > Decimal(1).scaleb(plan.adjusted() + 1 - digits) and (plan < 100 or of_plan == 1):
            break
    return f"{float(plan):.12g}%", f"{float(limit):.12g}%"


def length(value: float | DurationLaw) -> str:
    """A mission's or a break's duration."""
    if isinstance(value, int | float):
        return amount(value)
    terms = [f"{key} {amount(x)}" for key, x in value.given().items() if isinstance(x, int | float)]
    return f"random ({', '.join([value.key.replace('_', ' '), *terms])})"


def listed(names: Sequence[str], most: int = 10) -> str:
    return ", ".join(names[:most]) + (f" and {count(len(names) - most)} more" if names[most:] else "")


def work(plan: Mapping[str, str], most: int = 8) -> str:
    """A plan on one line. With more than `most` jobs, they are counted and not named.

    >>> work({"A": "repair", "B": "none", "C": "replace", "D": "repair"})
    'repair A, D; replace C'
    >>> work({"A": "repair", "C": "replace", "D": "repair"}, most=2)
    '3 jobs: 2 repair, 1 replace'
    """
    groups: dict[str, list[str]] = {}
    for name, action in plan.items():
        if action != NO_ACTION:
            groups.setdefault(action, []).append(name)
    if (jobs := sum(map(len, groups.values()))) > most:
        kinds = ", ".join(f"{count(len(names))} {action}" for action, names in groups.items())
        return f"{count(jobs, 'job')}: {kinds}"
    return "; ".join(f"{action} {', '.join(names)}" for action, names in groups.items()) or "do nothing"


def units_needed(fleet: Fleet) -> str:
    """Such as "all 4 units", or "at least 3 of 4 units"."""
    units = count(len(fleet.units), "unit")
    return f"all {units}" if 1 < fleet.needed == len(fleet.units) else f"at least {fleet.needed} of {units}"
