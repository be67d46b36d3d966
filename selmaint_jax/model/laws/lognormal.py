"""The lognormal law."""

import math
from collections.abc import Sequence
from types import ModuleType
from typing import Self

from pydantic import model_validator

from selmaint_jax.errors import Fault, ProblemError
from selmaint_jax.model.laws.base import Array, LifeLaw
from selmaint_jax.model.laws.increments import Span, tail_increment
from selmaint_jax.model.laws.normal import standard_tail
from selmaint_jax.model.values import Number, Positive

_LARGEST_MU = 230  # a median of 1e100


class Lognormal(LifeLaw):
    """The logarithm is normal, with mean `mu` and standard deviation `sigma`."""

    key = "lognormal"
    parameter_names = ("mu", "sigma")
    mu: Number
    sigma: Positive

    @model_validator(mode="after")
    def _median_in_range(self) -> Self:
        if abs(self.mu) > _LARGEST_MU:
            span = f"-{_LARGEST_MU} to {_LARGEST_MU}"
            cause = f"is the mean of the logarithm, so {self.mu:g} is out of range ({span})"
            raise ProblemError(Fault(cause, ("mu",)))
        return self

    def hazard_increment(
        self, parameters: Sequence[Array], age: Array, duration: Array, xp: ModuleType
    ) -> Array:
        return tail_increment(_tail, parameters, Span.of(age, duration, xp), xp)

    def log_hazard_rate(self, parameters: Sequence[Array], time: Array, xp: ModuleType) -> Array:
        mu, sigma = parameters
        return _tail(mu, sigma, time, xp)[1] - xp.log(time)

    def cumulative_hazard(self, time: float) -> float:
        if not time:
            return 0.0
        return -math.log(math.erfc((math.log(time) - self.mu) / self.sigma / math.sqrt(2)) / 2)


def _tail(mu: Array, sigma: Array, time: Array, xp: ModuleType) -> tuple[Array, Array]:
    """The cumulative hazard H, and log(dH / d log time)."""
    hazard, log_rate = standard_tail((xp.log(time) - mu) / sigma, xp)
    return hazard, log_rate - xp.log(sigma)
