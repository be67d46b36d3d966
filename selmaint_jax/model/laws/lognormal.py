"""The lognormal law."""

import math
from collections.abc import Sequence
from types import ModuleType
from typing import Self

from pydantic import model_validator

from selmaint_jax.errors import Fault, ProblemError
from selmaint_jax.model.laws.base import Array, LifeLaw
from selmaint_jax.model.laws.increments import (
    FRACTION_DEPTH,
    Span,
    special_functions,
    tail_increment,
)
from selmaint_jax.model.values import Number, Positive

_LARGEST_MU = 230  # a median of 1e100
_FAR = 20.0  # deviations, from which the continued fraction takes over before erfc underflows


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
        return (
            -math.log(math.erfc((math.log(time) - self.mu) / self.sigma / math.sqrt(2)) / 2) if time else 0.0
        )


def _tail(mu: Array, sigma: Array, time: Array, xp: ModuleType) -> tuple[Array, Array]:
    """The cumulative hazard H, and log(dH / d log time). JAX's `log_ndtr` is too coarse in both tails."""
    z = (xp.log(time) - mu) / sigma
    log_density = -0.5 * z * z - 0.5 * math.log(2 * math.pi)
    early, far = z < 0, z > _FAR
    smaller_side = 0.5 * special_functions(xp).erfc(xp.where(early, -z, xp.where(far, 0.0, z)) / math.sqrt(2))
    near = xp.where(early, -xp.log1p(-smaller_side), -xp.log(xp.where(early, 1.0, smaller_side)))
    fraction = far_z = xp.where(far, z, _FAR)
    for depth in range(FRACTION_DEPTH, 0, -1):  # Laplace's continued fraction for the normal hazard rate
        fraction = far_z + depth / fraction
    log_rate = xp.where(far, xp.log(fraction), log_density + near)
    return xp.where(far, log_rate - log_density, near), log_rate - xp.log(sigma)
