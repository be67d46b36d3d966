"""Checks of the numbers that the analyses take as arguments. Each returns the value as a plain number."""

import math
from numbers import Integral, Real
from typing import Any

import numpy as np

from selmaint_jax.errors import ProblemError, shown


def whole_number(name: str, value: Any, least: int) -> int:
    """A float with no fraction is accepted, since large counts are often written as 1e5."""
    is_whole = value.is_integer() if isinstance(value, float) else isinstance(value, Integral)
    if isinstance(value, bool) or not is_whole or int(value) < least:
        raise ProblemError(f"{name} must be a whole number, {least} or more; got {shown(value)}")
    return int(value)


def amount(name: str, value: Any) -> float:
    if not 0 <= _as_float(value) < math.inf:
        raise ProblemError(f"{name} must be a finite number, 0 or more; got {shown(value)}")
    return float(value)


def amounts(name: str, values: Any) -> list[float]:
    """At least one amount, in ascending order and with none repeated."""
    listed = [] if isinstance(values, str) or not np.iterable(values) else list(values)
    if not listed:
        raise ProblemError(f"{name} must be a list of at least one number; got {shown(values)}")
    return sorted({amount(f"each of {name}", value) for value in listed})


def seconds(time_limit: Any) -> float:
    """A time limit in seconds; infinite for None."""
    return math.inf if time_limit is None or time_limit == math.inf else amount("time limit", time_limit)


def target_reliability(value: Any) -> float:
    if not 0 < _as_float(value) <= 1:
        raise ProblemError(
            f"a target must be a reliability above 0 and at most 1, such as 0.95; got {shown(value)}"
        )
    return float(value)


def _as_float(value: Any) -> float:
    """NaN, which is in no range, for anything but a number that a float can hold."""
    try:
        return float(value) if isinstance(value, Real) and not isinstance(value, bool) else math.nan
    except OverflowError:
        return math.nan
