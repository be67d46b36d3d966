"""The exponential law."""

from collections.abc import Mapping, Sequence
from types import ModuleType
from typing import Any

from pydantic import model_validator

from selmaint_jax.errors import Fault, ProblemError
from selmaint_jax.model.laws.base import Array, LifeLaw
from selmaint_jax.model.values import Positive, to_positive


class Exponential(LifeLaw):
    """Survival exp(-rate t). Give `rate`, or `mean` for 1 / rate."""

    key = "exponential"
    parameter_names = ("rate",)
    rate: Positive

    @model_validator(mode="before")
    @classmethod
    def _rate_from_mean(cls, data: Any) -> Any:
        if not isinstance(data, Mapping) or "mean" not in data:
            return data
        if "rate" in data:
            raise ValueError("give rate or mean, not both")
        others = dict(data)
        try:
            return {"rate": 1 / to_positive(others.pop("mean")), **others}
        except ValueError as error:
            raise ProblemError(Fault(str(error), ("mean",))) from None

    @property
    def mean(self) -> float:
        return 1 / self.rate

    def hazard_increment(
        self, parameters: Sequence[Array], age: Array, duration: Array, xp: ModuleType
    ) -> Array:
        (rate,) = parameters
        return rate * duration + xp.zeros_like(age)

    def log_hazard_rate(self, parameters: Sequence[Array], time: Array, xp: ModuleType) -> Array:
        return xp.zeros_like(parameters[0] + time)

    def cumulative_hazard(self, time: float) -> float:
        return self.rate * time
