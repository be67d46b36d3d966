"""Several failure modes in one component."""

from collections.abc import Hashable, Iterator, Sequence
from functools import reduce
from itertools import islice
from types import ModuleType

from pydantic import InstanceOf

from selmaint_jax.model.laws.base import Array, LifeLaw

MAX_MODES = 32  # each adds a copy of its formula to compiled code


class FailureModes(LifeLaw):
    """Independent modes that share one age. The first to strike ends the life, so their hazards add."""

    key = "modes"
    modes: tuple[InstanceOf[LifeLaw], ...]

    @property
    def parameters(self) -> dict[str, float]:
        return {
            f"mode{number}.{name}": value
            for number, mode in enumerate(self.modes, 1)
            for name, value in mode.parameters.items()
        }

    @property
    def formula_key(self) -> Hashable:
        return tuple(mode.formula_key for mode in self.modes)

    @property
    def starts_steeply(self) -> bool:
        return any(mode.starts_steeply for mode in self.modes)

    @property
    def waits_for_onset(self) -> bool:
        return all(mode.waits_for_onset for mode in self.modes)

    def is_steep_at(self, age: float) -> bool:
        return any(mode.is_steep_at(age) for mode in self.modes)

    def onsets(self, parameters: Sequence[Array]) -> list[Array]:
        return [onset for mode, own in self._by_mode(parameters) for onset in mode.onsets(own)]

    def hazard_increment(
        self, parameters: Sequence[Array], age: Array, duration: Array, xp: ModuleType
    ) -> Array:
        return sum(mode.hazard_increment(own, age, duration, xp) for mode, own in self._by_mode(parameters))

    def log_hazard_rate(self, parameters: Sequence[Array], time: Array, xp: ModuleType) -> Array:
        rates = (mode.log_hazard_rate(own, time, xp) for mode, own in self._by_mode(parameters))
        return reduce(xp.logaddexp, rates)

    def log_rate_after(
        self, parameters: Sequence[Array], age: Array, duration: Array, xp: ModuleType
    ) -> Array:
        rates = (mode.log_rate_after(own, age, duration, xp) for mode, own in self._by_mode(parameters))
        return reduce(xp.logaddexp, rates)

    def cumulative_hazard(self, time: float) -> float:
        return sum(mode.cumulative_hazard(time) for mode in self.modes)

    def _by_mode(self, parameters: Sequence[Array]) -> Iterator[tuple[LifeLaw, list[Array]]]:
        """Each mode, with its own part of the parameters."""
        rest = iter(parameters)
        return ((mode, list(islice(rest, len(mode.parameters)))) for mode in self.modes)
