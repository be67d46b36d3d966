"""Many life laws evaluated together, with one vectorised formula per kind of law."""

from collections.abc import Callable
from dataclasses import dataclass
from types import ModuleType

import numpy as np

from selmaint_jax.backend.arrays import Array
from selmaint_jax.lowering.survival.life_laws import NO_LAW, hazard_increment, log_hazard_rate


@dataclass(frozen=True, eq=False)
class Clocks:
    """One clock per component, as each of its options leaves it at the start of the mission."""

    kind: np.ndarray  # [n]
    parameters: Array  # [n, 2]
    age: Array  # [n, O]
    factor: Array  # [n, O] multiplies the hazard; 0 stops the clock
    xp: ModuleType

    def take(self, rows: np.ndarray) -> "Clocks":
        return Clocks(self.kind[rows], self.parameters[rows], self.age[rows], self.factor[rows], self.xp)

    def hazard(self, times: Array) -> Array:
        """[n, O, T] cumulative hazard from the start of the mission to each of `times`."""
        return self.factor[..., None] * self._by_kind(hazard_increment, times)

    def log_rate(self, times: Array) -> Array:
        """[n, O, T] log hazard rate, up to a term that does not depend on time."""
        return self._by_kind(log_hazard_rate, times)

    def _by_kind(self, formula: Callable[..., Array], times: Array) -> Array:
        kinds = sorted(set(self.kind.tolist())) or [NO_LAW]
        if len(kinds) == 1:
            return formula(kinds[0], self.parameters[:, None, None], self.age[..., None], times, self.xp)
        groups = [np.flatnonzero(self.kind == kind) for kind in kinds]
        values = self.xp.concatenate([self.take(rows)._by_kind(formula, times) for rows in groups])
        return values[np.argsort(np.concatenate(groups))]
