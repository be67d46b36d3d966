"""The remaining lives of standby members, each read at times of its own."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

from selmaint_jax.backend.arrays import Array, Namespace
from selmaint_jax.lowering.survival.clocks import Clocks, Formulas
from selmaint_jax.model import LifeLaw


class RandomTimes(Protocol):
    """Lives, or sums of lives."""

    @property
    def kinks(self) -> Array:
        """[R, W] ascending times at which the chances are not smooth. No life ends before its first."""

    def chances(self, rows: np.ndarray, times: Array) -> Array:
        """[2, P, T] the chance that each of `rows` [P] outlasts its `times` [P, T], and that it does not."""


@dataclass(frozen=True, eq=False)
class Lives:
    """Each life is that of one component under one option, from the moment at which it starts to run."""

    laws: Formulas
    kind: np.ndarray  # [L] one of `laws`
    numbers: Array  # [L, 2 + P] age, hazard factor and the law's parameters; one table is quicker to compile
    xp: Namespace

    @classmethod
    def of(cls, clocks: Clocks, components: np.ndarray, options: np.ndarray) -> "Lives":
        xp = clocks.xp
        state = xp.stack([clocks.age, clocks.factor], axis=2)[components, options]
        numbers = xp.concatenate([state, clocks.parameters[components]], axis=1)
        return cls(clocks.laws, clocks.kind[components], numbers, xp)

    def take(self, rows: np.ndarray) -> "Lives":
        return Lives(self.laws, self.kind[rows], self.numbers[rows], self.xp)

    def hazard(self, times: Array) -> Array:
        """[L, T] the cumulative hazard at each life's own `times`."""
        increment = self._by_formula(times, lambda law, *given: law.hazard_increment(*given, self.xp))
        return self.numbers[:, 1:2] * increment

    def log_rate(self, times: Array) -> Array:
        """[L, T] the log of the hazard rate."""
        log_rate = self._by_formula(times, lambda law, *given: law.log_rate_after(*given, self.xp))
        return self.xp.log(self.numbers[:, 1:2]) + log_rate

    def chances(self, rows: np.ndarray, times: Array) -> Array:
        return chances_of_hazard(self.take(rows).hazard(times), self.xp)

    @cached_property
    def kinks(self) -> Array:
        xp, laws = self.xp, [self.laws[kind] for kind in np.unique(self.kind)]
        width = max(
            len(law.onsets(list(law.parameters.values()))) + (not law.waits_for_onset) for law in laws if law
        )

        def padded(law: LifeLaw, parameters: list[Array], age: Array, zero: Array) -> Array:
            starts = [xp.where(onset > age, onset - age, 0.0) for onset in law.onsets(parameters)]
            starts += [] if law.waits_for_onset else [zero]
            return xp.concatenate(starts + starts[-1:] * (width - len(starts)), axis=1)

        return ascending(self._by_formula(np.zeros((len(self.kind), 1)), padded), xp)

    def _by_formula(self, times: Array, apply: Callable[..., Array]) -> Array:
        """`apply` gets a law, and the parameters, ages and times of the lives that have it."""
        alike = [np.flatnonzero(self.kind == kind) for kind in np.unique(self.kind)]
        if len(alike) > 1:
            values = self.xp.concatenate([self.take(rows)._by_formula(times[rows], apply) for rows in alike])
            return values[np.argsort(np.concatenate(alike))]
        law = self.laws[self.kind[0]]
        assert law is not None
        age, _, *parameters = self.xp.split(self.numbers, self.numbers.shape[1], axis=1)
        return apply(law, parameters[: len(law.parameters)], age, times)


def chances_of_hazard(hazard: Array, xp: Namespace) -> Array:
    """[2, ...] the chances of surviving a cumulative hazard, and of failing."""
    return xp.stack([xp.exp(-hazard), -xp.expm1(-hazard)])


def ascending(times: Array, xp: Namespace) -> Array:
    """Each row of [R, W] sorted. Mostly W is 1, and a sort is slow to compile."""
    return times if times.shape[1] == 1 else xp.sort(times, axis=1)
