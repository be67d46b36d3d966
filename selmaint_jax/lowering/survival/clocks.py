"""Many life laws evaluated together, with one vectorised formula per kind of law."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, replace
from types import ModuleType

import numpy as np

from selmaint_jax.backend.arrays import Array
from selmaint_jax.model import LifeLaw
from selmaint_jax.model.laws.base import SHORTEST_TIME

NO_LAW = 0
"""The formula of a clock that never runs out."""
LEADING = 2
"""How many of a law's parameters stand in `Parameters.life`."""

Formulas = tuple[LifeLaw | None, ...]
"""One law of each `formula_key`."""


def law_table(laws: Sequence[LifeLaw | None]) -> tuple[Formulas, np.ndarray, np.ndarray]:
    """The formulas, which of them serves each law [m], and each law's parameters [m, P] padded with 0."""
    listed = [None, *laws]
    keys = [None if law is None else law.formula_key for law in listed]
    formulas: dict[Hashable, LifeLaw | None] = dict(zip(keys, listed, strict=True))
    position = {key: index for index, key in enumerate(formulas)}
    formula = np.array([position[key] for key in keys])
    values = [[] if law is None else list(law.parameters.values()) for law in listed]
    width = max(LEADING, *map(len, values))
    numbers = np.array([row + [0.0] * (width - len(row)) for row in values], float)
    return tuple(formulas.values()), formula[1:], numbers[1:]


@dataclass(frozen=True, eq=False)
class Clocks:
    """One clock per component, as each of its options leaves it at the start of the mission."""

    laws: Formulas
    kind: np.ndarray  # [n] one of `laws`
    parameters: Array  # [n, P]
    age: Array  # [n, O]
    factor: Array  # [n, O] multiplies the hazard; 0 stops the clock
    xp: ModuleType

    def take(self, rows: np.ndarray) -> "Clocks":
        return replace(
            self,
            kind=self.kind[rows],
            parameters=self.parameters[rows],
            age=self.age[rows],
            factor=self.factor[rows],
        )

    def hazard(self, times: Array) -> Array:
        """[n, O, T] cumulative hazard from the start of the mission to each of `times`."""

        def increment(law: LifeLaw, parameters: list[Array], age: Array) -> Array:
            return law.hazard_increment(parameters, age, times, self.xp)

        return self.factor[..., None] * self._by_formula(increment, len(times))

    def log_rate(self, times: Array) -> Array:
        """[n, O, T] log hazard rate, without `factor`."""

        def rate(law: LifeLaw, parameters: list[Array], age: Array) -> Array:
            return law.log_hazard_rate(parameters, self.xp.maximum(age + times, SHORTEST_TIME), self.xp)

        return self._by_formula(rate, len(times))

    def onsets(self) -> np.ndarray:
        """The times after the mission's start at which a running clock's hazard sets in, ascending."""
        times = [np.empty(0)]
        for kind, law in enumerate(self.laws):
            if law is not None:
                alike = self.take(np.flatnonzero(self.kind == kind))
                ages = law.onsets(alike._columns(law))
                times += [(age[..., 0] - alike.age)[alike.factor > 0] for age in ages]
        distinct = np.unique(np.concatenate(times))
        return distinct[distinct > 0]

    def _columns(self, law: LifeLaw) -> list[Array]:
        return [self.parameters[:, i, None, None] for i in range(len(law.parameters))]

    def _by_formula(self, apply: Callable[[LifeLaw, list[Array], Array], Array], times: int) -> Array:
        present = sorted(set(self.kind.tolist())) or [NO_LAW]
        if len(present) > 1:
            alike = [np.flatnonzero(self.kind == one) for one in present]
            values = self.xp.concatenate([self.take(rows)._by_formula(apply, times) for rows in alike])
            return values[np.argsort(np.concatenate(alike))]
        law = self.laws[present[0]]
        if law is None:
            return self.xp.zeros((*self.age.shape, times))
        return apply(law, self._columns(law), self.age[..., None])
