"""What the Weibull, gamma and log-logistic laws have in common."""

from types import ModuleType

from selmaint_jax.model.laws.base import Array, LifeLaw
from selmaint_jax.model.values import Positive


class ShapeScaleLaw(LifeLaw):
    """A law whose hazard rate starts at 1 / scale for a shape of 1, and falls from infinity under it."""

    parameter_names = ("shape", "scale")
    shape: Positive
    scale: Positive

    @property
    def starts_steeply(self) -> bool:
        return self.shape < 1


def rate_at_zero(shape: Array, scale: Array, xp: ModuleType) -> Array:
    """The hazard rate at time 0, with an infinite one counted as 0."""
    return xp.where(shape == 1, 1 / scale, 0.0)
