"""The exponential law."""

from collections.abc import Mapping, Sequence
from types import ModuleType
from typing import Any

from selmaint_jax.model.laws.base import Array
from selmaint_jax.model.laws.mean_life import MeanLifeLaw
from selmaint_jax.model.values import Positive


class Exponential(MeanLifeLaw):
    """Survival exp(-rate t). Give `rate`, or `mean` or `mtbf` for 1 / rate."""

    key = "exponential"
    parameter_names = ("rate",)
    set_by_mean = "rate"
    rate: Positive

    @classmethod
    def _from_mean(cls, mean: float, others: Mapping[str, Any]) -> float:
        return 1 / mean

    @property
    def mean(self) -> float:
        return 1 / self.rate

    def hazard_increment(
        self, parameters: Sequence[Array], age: Array, duration: Array, xp: ModuleType
    ) -> Array:
        (rate,) = parameters
        return rate * duration + xp.zeros_like(age)

    def log_hazard_rate(self, parameters: Sequence[Array], time: Array, xp: ModuleType) -> Array:
        (rate,) = parameters
        return xp.log(rate) + xp.zeros_like(time)

    def cumulative_hazard(self, time: float) -> float:
        return self.rate * time
