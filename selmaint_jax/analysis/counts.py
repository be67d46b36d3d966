"""Arguments that count something: samples, runs, missions."""

from numbers import Integral
from typing import Any

from selmaint_jax.errors import ProblemError, shown


def whole_number(name: str, value: Any, least: int) -> int:
    """A float with no fraction is accepted, since large counts are often written as 1e5."""
    is_whole = value.is_integer() if isinstance(value, float) else isinstance(value, Integral)
    if isinstance(value, bool) or not is_whole or int(value) < least:
        raise ProblemError(f"{name} must be a whole number, {least} or more; got {shown(value)}")
    return int(value)
