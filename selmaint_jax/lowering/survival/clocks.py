"""Many life laws evaluated together, with one vectorised formula per kind of law."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, replace
from types import ModuleType
from typing import NamedTuple

import numpy as np

from selmaint_jax.backend.arrays import Array
from selmaint_jax.model import LifeLaw
from selmaint_jax.model.laws.increments import SHORTEST_TIME

NO_LAW = 0
"""The row of a `LawTable`, and the formula, of a clock that never runs out."""
LEADING = 2
"""How many of a law's parameters stand in `Parameters`."""


class LawTable(NamedTuple):
    """A row for each law in a problem. It holds what `Parameters` has no column for."""

    formulas: tuple[LifeLaw | None, ...]  # one law of each `formula_key`
    formula: np.ndarray  # [L] which of them serves each row
    further: Array  # [L, F] the parameters after the leading ones, padded with 0


def law_table(laws: Sequence[LifeLaw | None]) -> tuple[LawTable, np.ndarray, np.ndarray]:
    """The table, each law's row in it [m], and each law's leading parameters [m, 2]."""
    listed = [None, *laws]
    keys = [None if law is None else law.formula_key for law in listed]
    formulas: dict[Hashable, LifeLaw | None] = dict(zip(keys, listed, strict=True))
    position = {key: index for index, key in enumerate(formulas)}
    formula = np.array([position[key] for key in keys])
    values = [[] if law is None else list(law.parameters.values()) for law in listed]
    width = max(LEADING, *map(len, values))
    numbers = np.array([row + [0.0] * (width - len(row)) for row in values], float)
    rows = np.where(formula == NO_LAW, NO_LAW, np.arange(len(listed)))
    return LawTable(tuple(formulas.values()), formula, numbers[:, LEADING:]), rows[1:], numbers[1:, :LEADING]


@dataclass(frozen=True, eq=False)
class Clocks:
    """One clock per component, as each of its options leaves it at the start of the mission."""

    laws: LawTable
    kind: np.ndarray  # [n] a row of `laws`
    parameters: Array  # [n, 2]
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
        """[n, O, T] log hazard rate, up to a term that does not depend on time."""

        def rate(law: LifeLaw, parameters: list[Array], age: Array) -> Array:
            return law.log_hazard_rate(parameters, self.xp.maximum(age + times, SHORTEST_TIME), self.xp)

        return self._by_formula(rate, len(times))

    def _by_formula(self, apply: Callable[[LifeLaw, list[Array], Array], Array], times: int) -> Array:
        formula = self.laws.formula[self.kind]
        present = sorted(set(formula.tolist())) or [NO_LAW]
        if len(present) > 1:
            alike = [np.flatnonzero(formula == one) for one in present]
            values = self.xp.concatenate([self.take(rows)._by_formula(apply, times) for rows in alike])
            return values[np.argsort(np.concatenate(alike))]
        law = self.laws.formulas[present[0]]
        if law is None:
            return self.xp.zeros((*self.age.shape, times))
        columns = [
            self.parameters[:, i] if i < LEADING else self.laws.further[self.kind, i - LEADING]
            for i in range(len(law.parameters))
        ]
        return apply(law, [column[:, None, None] for column in columns], self.age[..., None])
