"""The Gompertz law."""

import math
from collections.abc import Sequence
from types import ModuleType

from selmaint_jax.model.laws.base import Array, LifeLaw
from selmaint_jax.model.laws.increments import LOG_LARGEST_HAZARD
from selmaint_jax.model.values import Positive

# The cap on log(shape exp(rate t)). It means certain failure even at the least rate that a file can hold.
_LOG_LARGEST_LEVEL = 2 * LOG_LARGEST_HAZARD


class Gompertz(LifeLaw):
    """Cumulative hazard shape (exp(rate t) - 1): the failure rate grows exponentially with age."""

    key = "gompertz"
    parameter_names = ("shape", "rate")
    shape: Positive
    rate: Positive

    def hazard_increment(
        self, parameters: Sequence[Array], age: Array, duration: Array, xp: ModuleType
    ) -> Array:
        shape, rate = parameters
        at_end = xp.exp(xp.minimum(xp.log(shape) + rate * (age + duration), _LOG_LARGEST_LEVEL))
        return xp.minimum(at_end * -xp.expm1(-rate * duration), math.exp(LOG_LARGEST_HAZARD))

    def log_hazard_rate(self, parameters: Sequence[Array], time: Array, xp: ModuleType) -> Array:
        shape, rate = parameters
        return xp.minimum(xp.log(shape) + rate * time, _LOG_LARGEST_LEVEL) + xp.log(rate)

    def cumulative_hazard(self, time: float) -> float:
        return self.shape * math.expm1(self.rate * time)
