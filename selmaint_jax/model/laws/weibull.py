"""The Weibull law."""

import math
from collections.abc import Sequence
from types import ModuleType

from selmaint_jax.model.laws.base import Array, LifeLaw
from selmaint_jax.model.laws.increments import (
    Span,
    with_rate_at_zero,
)
from selmaint_jax.model.values import Positive

_LOG_LARGEST_HAZARD = 230.0  # 1e100: certain failure, yet sums and products of it stay finite


class Weibull(LifeLaw):
    """Survival exp(-(t / scale)^shape)."""

    key = "weibull"
    parameter_names = ("shape", "scale")
    shape: Positive
    scale: Positive

    def hazard_increment(
        self, parameters: Sequence[Array], age: Array, duration: Array, xp: ModuleType
    ) -> Array:
        (shape, scale), span = parameters, Span.of(age, duration, xp)
        at_end = xp.exp(xp.minimum(shape * xp.log(span.end / scale), _LOG_LARGEST_HAZARD))
        increment = at_end * xp.where(span.aged, -xp.expm1(-shape * span.log_ratio), 1.0)
        return with_rate_at_zero(increment, xp.where(shape == 1, 1 / scale, 0.0), age, duration, xp)

    def log_hazard_rate(self, parameters: Sequence[Array], time: Array, xp: ModuleType) -> Array:
        shape, _ = parameters
        return (shape - 1) * xp.log(time)

    @property
    def starts_steeply(self) -> bool:
        return self.shape < 1

    def cumulative_hazard(self, time: float) -> float:
        return math.pow(time / self.scale, self.shape)
