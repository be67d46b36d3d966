"""Which laws a life and a duration may have, and how one is read.

A new life law is a subclass of `LifeLaw` in a file of its own, an entry in `LIFE_LAWS`, and an
independent formula in analysis/sampling/draws.py.
"""

from collections.abc import Mapping
from typing import Annotated, Any, get_args

from pydantic import PlainValidator

from selmaint_jax.errors import Fault, ProblemError, raise_any, shown, suggestion
from selmaint_jax.model.laws.base import Law, LifeLaw
from selmaint_jax.model.laws.durations import SUM_TOLERANCE, Discrete, Triangular, TruncatedNormal, Uniform
from selmaint_jax.model.laws.exponential import Exponential
from selmaint_jax.model.laws.foreign import foreign_law
from selmaint_jax.model.laws.gamma import Gamma
from selmaint_jax.model.laws.gompertz import Gompertz
from selmaint_jax.model.laws.loglogistic import Loglogistic
from selmaint_jax.model.laws.lognormal import Lognormal
from selmaint_jax.model.laws.modes import MAX_MODES, FailureModes
from selmaint_jax.model.laws.normal import Normal
from selmaint_jax.model.laws.weibull import Weibull
from selmaint_jax.model.values import defined_as, is_list, plain, to_non_negative

__all__ = [
    "DURATION_LAWS",
    "LIFE_LAWS",
    "SUM_TOLERANCE",
    "Discrete",
    "Duration",
    "DurationLaw",
    "Exponential",
    "FailureModes",
    "Gamma",
    "Gompertz",
    "Law",
    "Life",
    "LifeLaw",
    "Loglogistic",
    "Lognormal",
    "Normal",
    "Triangular",
    "TruncatedNormal",
    "Uniform",
    "Weibull",
]

LIFE_LAWS: dict[str, type[LifeLaw]] = {
    law.key: law for law in (Weibull, Exponential, Lognormal, Gamma, Normal, Gompertz, Loglogistic)
}

DurationLaw = TruncatedNormal | Uniform | Triangular | Gamma | Lognormal | Discrete
DURATION_LAWS: dict[str, type[Law]] = {law.key: law for law in get_args(DurationLaw)}


def _to_law(value: Any, laws: Mapping[str, type[Law]], role: str) -> Law:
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
        # The nearest spelling, lognormal, would be another law altogether.
        hint = "; use truncated_normal, with a min of 0" if key == Normal.key else suggestion(str(key), laws)
        cause = f"{shown(key)} is not a law for a {role}{hint}"
        raise ProblemError(Fault(cause, (str(key),)))
    try:
        return laws[key].from_dict(parameters)
    except ProblemError as error:
        raise ProblemError(fault.under(key) for fault in error.faults) from None


def _to_life(value: Any) -> Law:
    if isinstance(value, FailureModes):
        return value
    if not is_list(value):
        return _to_law(value, LIFE_LAWS, "life")
    if not 1 <= len(value) <= MAX_MODES:
        raise ValueError(f"a list of failure modes needs from 1 to {MAX_MODES} laws, got {len(value):,}")
    modes, faults = [], list[Fault]()
    for index, mode in enumerate(value):
        try:
            modes.append(_to_law(mode, LIFE_LAWS, "failure mode"))
        except ProblemError as error:
            faults += (fault.under(index) for fault in error.faults)
        except ValueError as error:
            faults.append(Fault(str(error), (index,)))
    raise_any(faults)
    return FailureModes.from_dict({"modes": modes}) if len(modes) > 1 else modes[0]


def _to_duration(value: Any) -> float | Law:
    value = plain(value)
    if isinstance(value, str | list) or hasattr(value, "__float__"):
        return to_non_negative(value)
    return _to_law(value, DURATION_LAWS, "duration")


Life = Annotated[LifeLaw, PlainValidator(_to_life), defined_as("life")]
Duration = Annotated[float | DurationLaw, PlainValidator(_to_duration), defined_as("duration")]
