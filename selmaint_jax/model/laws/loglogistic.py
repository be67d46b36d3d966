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
        shape, scale = parameters
        span = Span.of(age, duration, xp)
        log_start_odds, log_end_odds = (shape * (xp.log(t) - xp.log(scale)) for t in (span.start, span.end))
        log_growth = shape * span.log_ratio  # log(end odds / start odds), with every digit
        # The logarithm of end odds / (1 + start odds), in whichever form does not cancel.
        if_aged = xp.where(
            log_start_odds > 0,
            log_growth - xp.logaddexp(0.0, -log_start_odds),
            log_end_odds - xp.logaddexp(0.0, log_start_odds),
        )
        log_ratio = xp.where(span.aged, if_aged, log_end_odds)
        new_share = xp.where(span.aged, -xp.expm1(-log_growth), 1.0)  # 1 - start odds / end odds
        moderate = xp.log1p(xp.exp(xp.minimum(log_ratio, LOG_LARGEST_HAZARD)) * new_share)
        increment = xp.where(log_ratio < LOG_LARGEST_HAZARD, moderate, log_ratio)
        return with_rate_at_zero(increment, rate_at_zero(shape, scale, xp), age, duration, xp)

    def log_hazard_rate(self, parameters: Sequence[Array], time: Array, xp: ModuleType) -> Array:
        shape, scale = parameters
        return xp.log(shape) - xp.log(time) - xp.logaddexp(0.0, shape * (xp.log(scale) - xp.log(time)))

    def cumulative_hazard(self, time: float) -> float:
        return math.log1p(math.pow(time / self.scale, self.shape))
