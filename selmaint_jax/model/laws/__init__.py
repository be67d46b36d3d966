"""Probability laws for lives and for durations."""

import math
from collections.abc import Mapping
from contextlib import suppress
from typing import Annotated, Any, ClassVar, Self

from pydantic import PlainValidator, model_validator

from selmaint_jax.errors import Fault, ProblemError, shown, suggestion
from selmaint_jax.model.base import Record
from selmaint_jax.model.laws.foreign import foreign_law
from selmaint_jax.model.values import (
    Fraction,
    Many,
    NonNegative,
    Number,
    Positive,
    defined_as,
    plain,
    to_non_negative,
    to_number,
    to_positive,
)

SUM_TOLERANCE = 1e-9
_NORMAL_REACH = 40  # standard deviations, beyond which a float holds no probability


class Law(Record):
    key: ClassVar[str]


class Weibull(Law):
    """Survival exp(-(t / scale)^shape)."""

    key = "weibull"
    shape: Positive
    scale: Positive


class Exponential(Law):
    """Survival exp(-rate t). Give `rate`, or `mean` for 1 / rate."""

    key = "exponential"
    rate: Positive

    @model_validator(mode="before")
    @classmethod
    def _rate_from_mean(cls, data: Any) -> Any:
        if not isinstance(data, Mapping) or "mean" not in data:
            return data
        if "rate" in data:
            raise ValueError("give rate or mean, not both")
        others = dict(data)
        try:
            return {"rate": 1 / to_positive(others.pop("mean")), **others}
        except ValueError as error:
            raise ProblemError(Fault(str(error), ("mean",))) from None

    @property
    def mean(self) -> float:
        return 1 / self.rate


class Lognormal(Law):
    """The logarithm is normal, with mean `mu` and standard deviation `sigma`."""

    key = "lognormal"
    mu: Number
    sigma: Positive

    @model_validator(mode="after")
    def _median_in_range(self) -> Self:
        if abs(self.mu) > 230:
            cause = f"is the mean of the logarithm, so {self.mu:g} is out of range (-230 to 230)"
            raise ProblemError(Fault(cause, ("mu",)))
        return self


class Gamma(Law):
    """A gamma law with mean shape x scale."""

    key = "gamma"
    shape: Positive
    scale: Positive


class _Bounded(Law):
    """A law with a min and a max."""

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        low, high = self.__dict__["min"], self.__dict__["max"]
        if low >= high:
            raise ValueError(f"min ({shown(low)}) must be below max ({shown(high)})")
        return self


class TruncatedNormal(_Bounded):
    """A normal law cut to [min, max]; `mean` and `sd` are those before the cut."""

    key = "truncated_normal"
    mean: Number
    sd: Positive
    min: NonNegative
    max: NonNegative

    @model_validator(mode="before")
    @classmethod
    def _finite_max(cls, data: Any) -> Any:
        if isinstance(data, Mapping) and isinstance(high := data.get("max"), float) and high == math.inf:
            with suppress(ValueError):  # The fields report their own faults.
                mean, sd, low = (to_number(data.get(key)) for key in ("mean", "sd", "min"))
                return {**data, "max": max(mean, low) + _NORMAL_REACH * sd}
        return data


class Uniform(_Bounded):
    """Equally likely anywhere from min to max."""

    key = "uniform"
    min: NonNegative
    max: NonNegative


class Triangular(_Bounded):
    """A density that rises from min to its peak at mode, then falls to max."""

    key = "triangular"
    min: NonNegative
    mode: NonNegative
    max: NonNegative

    @model_validator(mode="after")
    def _mode_within(self) -> Self:
        if not self.min <= self.mode <= self.max:
            raise ValueError(f"mode ({shown(self.mode)}) must lie between min and max")
        return self


class Discrete(Law):
    """One of a few values, each with its probability."""

    key = "discrete"
    values: Many[NonNegative]
    probabilities: Many[Fraction]

    @model_validator(mode="after")
    def _is_a_distribution(self) -> Self:
        if len(self.values) != len(self.probabilities):
            raise ValueError(f"has {len(self.values)} values but {len(self.probabilities)} probabilities")
        if abs((total := math.fsum(self.probabilities)) - 1) > SUM_TOLERANCE:
            raise ProblemError(Fault(f"must sum to 1, but sum to {shown(total)}", ("probabilities",)))
        return self


LifeLaw = Weibull | Exponential | Lognormal | Gamma
DurationLaw = TruncatedNormal | Uniform | Triangular | Gamma | Lognormal | Discrete

LIFE_LAWS: dict[str, type[Law]] = {law.key: law for law in (Weibull, Exponential, Lognormal, Gamma)}
DURATION_LAWS: dict[str, type[Law]] = {
    law.key: law for law in (TruncatedNormal, Uniform, Triangular, Gamma, Lognormal, Discrete)
}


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
