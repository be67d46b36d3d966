"""The laws that only the length of a mission or a break can have."""

import math
from collections.abc import Mapping
from contextlib import suppress
from typing import Any, Self

from pydantic import model_validator

from selmaint_jax.errors import Fault, ProblemError, shown
from selmaint_jax.model.laws.base import Law
from selmaint_jax.model.values import (
    Fraction,
    Many,
    NonNegative,
    Number,
    Positive,
    to_number,
)

SUM_TOLERANCE = 1e-9  # lets probabilities that were rounded to ten digits sum to 1
_NORMAL_REACH = 40  # standard deviations, beyond which a float holds no probability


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
