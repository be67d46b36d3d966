"""The Weibull law."""

import math
from collections.abc import Hashable, Mapping, Sequence
from types import ModuleType
from typing import Any

from selmaint_jax.errors import Fault, ProblemError, shown
from selmaint_jax.model.laws.base import NO_LOG_RATE, SHORTEST_TIME, Array
from selmaint_jax.model.laws.increments import LOG_LARGEST_HAZARD, Span, with_rate_at_zero
from selmaint_jax.model.laws.mean_life import MeanLifeLaw, checked
from selmaint_jax.model.laws.shape_scale import ShapeScaleLaw, rate_at_zero
from selmaint_jax.model.values import MAX_MAGNITUDE, Number, to_number, to_positive


class Weibull(ShapeScaleLaw, MeanLifeLaw):
    """Survival exp(-((t - location) / scale)^shape), and no failure before the age `location`.

    `mean` or `mtbf` may replace `scale`. It is the whole mean life, with the location in it.
    """

    key = "weibull"
    set_by_mean = "scale"
    location: Number = 0.0

    @classmethod
    def _from_mean(cls, mean: float, others: Mapping[str, Any]) -> float:
        if "shape" not in others:
            raise ProblemError(Fault("is missing; for a constant failure rate it is 1", ("shape",)))
        shape = checked("shape", others["shape"], to_positive)
        location = checked("location", others.get("location", 0), to_number)
        if mean <= location:
            raise ValueError(f"counts from age 0, so it must be above the location ({shown(location)})")
        scale = (mean - location) * math.exp(-math.lgamma(1 + 1 / shape))
        if not 1 / MAX_MAGNITUDE <= scale <= MAX_MAGNITUDE:
            raise ValueError(f"gives a scale that is out of range under a shape of {shown(shape)}")
        return scale

    @property
    def parameters(self) -> dict[str, float]:
        return super().parameters | ({"location": self.location} if self.location else {})

    @property
    def formula_key(self) -> Hashable:
        return type(self), bool(self.location)

    @property
    def waits_for_onset(self) -> bool:
        return bool(self.location)

    def is_steep_at(self, age: float) -> bool:
        return age == self.location and self.shape < 1

    def onsets(self, parameters: Sequence[Array]) -> list[Array]:
        return list(parameters[2:])

    def hazard_increment(
        self, parameters: Sequence[Array], age: Array, duration: Array, xp: ModuleType
    ) -> Array:
        shape, scale, *location = parameters
        if location:
            age, duration = _past_location(age - location[0], duration, xp)
        span = Span.of(age, duration, xp)
        at_end = xp.exp(xp.minimum(shape * xp.log(span.end / scale), LOG_LARGEST_HAZARD))
        increment = at_end * xp.where(span.aged, -xp.expm1(-shape * span.log_ratio), 1.0)
        return with_rate_at_zero(increment, rate_at_zero(shape, scale, xp), age, duration, xp)

    def log_hazard_rate(self, parameters: Sequence[Array], time: Array, xp: ModuleType) -> Array:
        shape, scale, *location = parameters
        past = time - location[0] if location else time
        log_past = xp.log(xp.where(past > 0, past, 1.0)) - xp.log(scale)
        return xp.where(past > 0, xp.log(shape) - xp.log(scale) + (shape - 1) * log_past, NO_LOG_RATE)

    def log_rate_after(
        self, parameters: Sequence[Array], age: Array, duration: Array, xp: ModuleType
    ) -> Array:
        shape, scale, *location = parameters
        past = (age - location[0] if location else age) + duration
        return self.log_hazard_rate((shape, scale), xp.where(past > SHORTEST_TIME, past, 0.0), xp)

    def cumulative_hazard(self, time: float) -> float:
        return math.pow(max(time - self.location, 0) / self.scale, self.shape)


def _past_location(start: Array, duration: Array, xp: ModuleType) -> tuple[Array, Array]:
    """The start and length of the part of a span that lies past the location. Starts count from there."""
    early, end = start < 0, start + duration
    return xp.where(early, 0.0, start), xp.where(early, xp.where(end > 0, end, 0.0), duration)
