"""The log-logistic law."""

import math
from collections.abc import Sequence
from types import ModuleType

from selmaint_jax.model.laws.base import Array
from selmaint_jax.model.laws.increments import LOG_LARGEST_HAZARD, Span, with_rate_at_zero
from selmaint_jax.model.laws.shape_scale import ShapeScaleLaw, rate_at_zero


class Loglogistic(ShapeScaleLaw):
    """Survival 1 / (1 + (t / scale)^shape), so `scale` is the median life."""

    key = "loglogistic"

    def hazard_increment(
        self, parameters: Sequence[Array], age: Array, duration: Array, xp: ModuleType
    ) -> Array:
        """log(1 + (odds at the end - odds at the start) / (1 + odds at the start)), by logarithms."""
        (shape, scale), span = parameters, Span.of(age, duration, xp)
        at_start, at_end = (shape * (xp.log(time) - xp.log(scale)) for time in (span.start, span.end))
        growth = shape * span.log_ratio
        aged = xp.where(
            at_start > 0, growth - xp.logaddexp(0.0, -at_start), at_end - xp.logaddexp(0.0, at_start)
        )
        log_odds = xp.where(span.aged, aged, at_end)
        gained = xp.where(span.aged, -xp.expm1(-growth), 1.0)
        moderate = xp.log1p(xp.exp(xp.minimum(log_odds, LOG_LARGEST_HAZARD)) * gained)
        increment = xp.where(log_odds < LOG_LARGEST_HAZARD, moderate, log_odds)
        return with_rate_at_zero(increment, rate_at_zero(shape, scale, xp), age, duration, xp)

    def log_hazard_rate(self, parameters: Sequence[Array], time: Array, xp: ModuleType) -> Array:
        shape, scale = parameters
        return xp.log(shape) - xp.log(time) - xp.logaddexp(0.0, shape * (xp.log(scale) - xp.log(time)))

    def cumulative_hazard(self, time: float) -> float:
        return math.log1p(math.pow(time / self.scale, self.shape))
