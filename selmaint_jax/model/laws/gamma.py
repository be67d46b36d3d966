"""The gamma law."""

from collections.abc import Sequence
from types import ModuleType

from selmaint_jax.model.laws.base import SHORTEST_TIME, Array
from selmaint_jax.model.laws.increments import (
    FRACTION_DEPTH,
    Span,
    special_functions,
    tail_increment,
    with_rate_at_zero,
)
from selmaint_jax.model.laws.shape_scale import ShapeScaleLaw, rate_at_zero


class Gamma(ShapeScaleLaw):
    """A gamma law with mean shape x scale."""

    key = "gamma"

    def hazard_increment(
        self, parameters: Sequence[Array], age: Array, duration: Array, xp: ModuleType
    ) -> Array:
        shape, scale = parameters
        increment = tail_increment(_tail, parameters, Span.of(age, duration, xp), xp)
        return with_rate_at_zero(increment, rate_at_zero(shape, scale, xp), age, duration, xp)

    def log_hazard_rate(self, parameters: Sequence[Array], time: Array, xp: ModuleType) -> Array:
        shape, scale = parameters
        return _tail(shape, scale, time, xp)[1] - xp.log(time)


def _tail(shape: Array, scale: Array, time: Array, xp: ModuleType) -> tuple[Array, Array]:
    """The cumulative hazard H, and log(dH / d log time)."""
    special = special_functions(xp)
    x = xp.maximum(time / scale, SHORTEST_TIME)
    log_density = shape * xp.log(x) - x - special.gammaln(shape)
    # From here on the continued fraction is exact, and up to here gammaincc does not underflow.
    far_from = shape + 20 * xp.sqrt(shape) + 50
    early, far = x < shape, x > far_from
    near = xp.where(
        early,
        -xp.log1p(-special.gammainc(shape, xp.where(early, x, 1e-3 * shape))),
        -xp.log(special.gammaincc(shape, xp.where(early | far, far_from, x))),
    )
    fraction = excess = xp.where(far, x, far_from) - shape
    for depth in range(FRACTION_DEPTH, 0, -1):  # Legendre's continued fraction
        fraction = excess + 2 * depth - 1 + depth * (shape - depth) / fraction
    log_rate = xp.where(far, xp.log(fraction), log_density + near)
    return xp.where(far, log_rate - log_density, near), log_rate
