"""The normal law."""

import math
from collections.abc import Sequence
from types import ModuleType

from selmaint_jax.model.laws.base import Array, LifeLaw
from selmaint_jax.model.laws.increments import (
    CANCELLING,
    FRACTION_DEPTH,
    GAUSS_PLACES,
    GAUSS_WEIGHTS,
    special_functions,
)
from selmaint_jax.model.values import Positive

_FAR = 20.0  # deviations, from which the continued fraction takes over before erfc underflows
_FARTHEST = 1e50  # deviations; the hazard there is certain failure, and still finite


class Normal(LifeLaw):
    """Normally distributed lives. Survival is conditional on age, so the part below 0 never counts."""

    key = "normal"
    parameter_names = ("mean", "sd")
    mean: Positive
    sd: Positive

    def hazard_increment(
        self, parameters: Sequence[Array], age: Array, duration: Array, xp: ModuleType
    ) -> Array:
        mean, sd = parameters
        # Standard scores at the start, at the end, and at the Gauss points between them.
        scores = [(age - mean + place * duration) / sd for place in (0.0, 1.0, *GAUSS_PLACES)]
        hazards, log_rates = standard_tail(xp.clip(xp.stack(scores), -_FARTHEST, _FARTHEST), xp)
        difference = hazards[1] - hazards[0]
        # Where the two nearly cancel the rate hardly changes, so three points integrate it.
        rate = sum(weight * xp.exp(log_rates[2 + i]) for i, weight in enumerate(GAUSS_WEIGHTS))
        integral = xp.minimum(duration / sd, _FARTHEST) * rate
        return xp.where(difference <= CANCELLING * hazards[1], integral, difference)

    def log_hazard_rate(self, parameters: Sequence[Array], time: Array, xp: ModuleType) -> Array:
        mean, sd = parameters
        return standard_tail(xp.clip((time - mean) / sd, -_FARTHEST, _FARTHEST), xp)[1] - xp.log(sd)

    def cumulative_hazard(self, time: float) -> float:
        smaller_side = math.erfc(abs(time - self.mean) / self.sd / math.sqrt(2)) / 2
        return -math.log1p(-smaller_side) if time < self.mean else -math.log(smaller_side)


def standard_tail(z: Array, xp: ModuleType) -> tuple[Array, Array]:
    """The standard normal's H, and log(dH / dz). JAX's `log_ndtr` is too coarse in both tails."""
    log_density = -0.5 * z * z - 0.5 * math.log(2 * math.pi)
    early, far = z < 0, z > _FAR
    smaller_side = 0.5 * special_functions(xp).erfc(xp.where(early, -z, xp.where(far, 0.0, z)) / math.sqrt(2))
    near = xp.where(early, -xp.log1p(-smaller_side), -xp.log(xp.where(early, 1.0, smaller_side)))
    fraction = far_z = xp.where(far, z, _FAR)
    for depth in range(FRACTION_DEPTH, 0, -1):  # Laplace's continued fraction for the normal hazard rate
        fraction = far_z + depth / fraction
    log_rate = xp.where(far, xp.log(fraction), log_density + near)
    return xp.where(far, log_rate - log_density, near), log_rate
