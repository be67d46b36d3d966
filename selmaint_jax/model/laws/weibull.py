"""The Weibull law."""

import math
from collections.abc import Sequence
from types import ModuleType

from selmaint_jax.model.laws.base import Array
from selmaint_jax.model.laws.increments import (
    Span,
    with_rate_at_zero,
)
from selmaint_jax.model.laws.shape_scale import ShapeScaleLaw, rate_at_zero

_LOG_LARGEST_HAZARD = 230.0  # 1e100: certain failure, yet sums and products of it stay finite


class Weibull(ShapeScaleLaw):
    """Survival exp(-(t / scale)^shape)."""

    key = "weibull"

    def hazard_increment(
        self, parameters: Sequence[Array], age: Array, duration: Array, xp: ModuleType
    ) -> Array:
        (shape, scale), span = parameters, Span.of(age, duration, xp)
        at_end = xp.exp(xp.minimum(shape * xp.log(span.end / scale), _LOG_LARGEST_HAZARD))
        increment = at_end * xp.where(span.aged, -xp.expm1(-shape * span.log_ratio), 1.0)
        return with_rate_at_zero(increment, rate_at_zero(shape, scale, xp), age, duration, xp)

    def log_hazard_rate(self, parameters: Sequence[Array], time: Array, xp: ModuleType) -> Array:
        shape, _ = parameters
        return (shape - 1) * xp.log(time)

    def cumulative_hazard(self, time: float) -> float:
        return math.pow(time / self.scale, self.shape)
