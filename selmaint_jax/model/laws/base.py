"""What a law is, and what a life law must provide.

Reading a problem loads neither NumPy nor JAX, so the formulas take their array module as `xp`.
"""

from abc import abstractmethod
from collections.abc import Hashable, Mapping, Sequence
from types import ModuleType
from typing import Any, ClassVar, TypeAlias

from pydantic import model_validator

from selmaint_jax.errors import Fault, ProblemError, shown
from selmaint_jax.model.base import Record

Array: TypeAlias = Any
"""As in backend/arrays.py, which cannot be imported without NumPy."""

SHORTEST_TIME = 1e-300  # a shorter one counts as 0, so that its logarithm is never taken
NO_LOG_RATE = -1e200  # below every true one; minus infinity would give NaN in differences and gradients
_NOT_THE_MEAN = ("eta", "median", "meanlog")  # spelt so like it that they would be taken for typing slips


class Law(Record):
    key: ClassVar[str]  # its name in a problem file

    @model_validator(mode="before")
    @classmethod
    def _no_other_quantity_for_the_mean(cls, data: Any) -> Any:
        """Hinting at `mean` for a Weibull scale or a median would lead to a valid, but wrong, law."""
        keys = cls.file_keys().values()
        if isinstance(data, Mapping) and "mean" in keys:
            for key in data:
                if str(key).casefold() in _NOT_THE_MEAN:
                    cause = f"unknown key {shown(key)}, which is not the mean; choose from {', '.join(keys)}"
                    raise ProblemError(Fault(cause, (key,)))
        return data


class LifeLaw(Law):
    """The law of a component's time to failure, with cumulative hazard H.

    One call of a formula serves all components whose laws have the same `formula_key`. So it reads its
    numbers from the argument `parameters`, one array for each, and never from `self`. The
    arrays broadcast. Feed each branch of a `where` harmless inputs where it is not taken, since one
    NaN there would poison the gradient.
    """

    parameter_names: ClassVar[tuple[str, ...]]  # the first two are the columns of `Parameters.life`

    @abstractmethod
    def hazard_increment(
        self, parameters: Sequence[Array], age: Array, duration: Array, xp: ModuleType
    ) -> Array:
        """H(age + duration) - H(age): finite, free of cancellation, and in the shape of all inputs."""

    @abstractmethod
    def log_hazard_rate(self, parameters: Sequence[Array], time: Array, xp: ModuleType) -> Array:
        """log H'(time) for times above 0. It is finite: `NO_LOG_RATE` stands for a rate of 0."""

    def log_rate_after(
        self, parameters: Sequence[Array], age: Array, duration: Array, xp: ModuleType
    ) -> Array:
        """`log_hazard_rate` at age + duration. A law with an onset overrides it, to keep its digits."""
        return self.log_hazard_rate(parameters, xp.maximum(age + duration, SHORTEST_TIME), xp)

    def onsets(self, parameters: Sequence[Array]) -> list[Array]:
        """The ages at which a hazard sets in. H has a kink there, which quadrature must not straddle."""
        return []

    @property
    def waits_for_onset(self) -> bool:
        """Whether there is no hazard before the first of `onsets`."""
        return False

    @property
    def parameters(self) -> dict[str, float]:
        return {name: getattr(self, name) for name in self.parameter_names}

    @property
    def formula_key(self) -> Hashable:
        """Equal for laws that one call of the formulas can serve together."""
        return type(self)

    @property
    def starts_steeply(self) -> bool:
        """Whether the hazard rate is infinite at time 0, where `hazard_increment` must count it as 0."""
        return False

    def is_steep_at(self, age: float) -> bool:
        """Whether the hazard rate is infinite just after this age."""
        return age == 0 and self.starts_steeply

    def cumulative_hazard(self, time: float) -> float:
        """H(time), for hints on input. A law with a closed form overrides this to spare the import."""
        import numpy as np

        parameters = [np.array(value, float) for value in self.parameters.values()]
        return float(self.hazard_increment(parameters, np.array(0.0), np.array(time, float), np))
