"""Which laws a life and a duration may have, and how one is read.

A new life law is a subclass of `LifeLaw` in a file of its own, an entry in `LIFE_LAWS`, and an
independent formula in analysis/sampling/draws.py.
"""

from collections.abc import Mapping
from typing import Annotated, Any, get_args

from pydantic import PlainValidator

from selmaint_jax.errors import Fault, ProblemError, shown, suggestion
from selmaint_jax.model.laws.base import Law, LifeLaw
from selmaint_jax.model.laws.durations import SUM_TOLERANCE, Discrete, Triangular, TruncatedNormal, Uniform
from selmaint_jax.model.laws.exponential import Exponential
from selmaint_jax.model.laws.foreign import foreign_law
from selmaint_jax.model.laws.gamma import Gamma
from selmaint_jax.model.laws.lognormal import Lognormal
from selmaint_jax.model.laws.weibull import Weibull
from selmaint_jax.model.values import defined_as, plain, to_non_negative

__all__ = [
    "DURATION_LAWS",
    "LIFE_LAWS",
    "SUM_TOLERANCE",
    "Discrete",
    "Duration",
    "DurationLaw",
    "Exponential",
    "Gamma",
    "Law",
    "Life",
    "LifeLaw",
    "Lognormal",
    "Triangular",
    "TruncatedNormal",
    "Uniform",
    "Weibull",
]

LIFE_LAWS: dict[str, type[Law]] = {law.key: law for law in (Weibull, Exponential, Lognormal, Gamma)}

DurationLaw = TruncatedNormal | Uniform | Triangular | Gamma | Lognormal | Discrete
DURATION_LAWS: dict[str, type[Law]] = {law.key: law for law in get_args(DurationLaw)}


def _to_law(value: Any, laws: dict[str, type[Law]], role: str) -> Law:
    if isinstance(value, Law):
        if value.key in laws:
            return value
        value = {value.key: value}
    elif not isinstance(value, Mapping):
        value = foreign_law(value, as_duration=laws is DURATION_LAWS) or value
    if not isinstance(value, Mapping) or len(value) != 1:
        raise ValueError(f"expected a mapping with one key out of {', '.join(laws)}; got {shown(value)}")
    ((key, parameters),) = value.items()
    if key not in laws:
        cause = f"{shown(key)} is not a law for a {role}{suggestion(str(key), laws)}"
        raise ProblemError(Fault(cause, (str(key),)))
    try:
        return laws[key].from_dict(parameters)
    except ProblemError as error:
        raise ProblemError(fault.under(key) for fault in error.faults) from None


def _to_life(value: Any) -> Law:
    return _to_law(value, LIFE_LAWS, "life")


def _to_duration(value: Any) -> float | Law:
    value = plain(value)
    if isinstance(value, str | list) or hasattr(value, "__float__"):
        return to_non_negative(value)
    return _to_law(value, DURATION_LAWS, "duration")


Life = Annotated[LifeLaw, PlainValidator(_to_life), defined_as("life")]
Duration = Annotated[float | DurationLaw, PlainValidator(_to_duration), defined_as("duration")]
