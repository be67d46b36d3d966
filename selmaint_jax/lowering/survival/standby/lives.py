"""The remaining lives of standby members, each read at times of its own."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

from selmaint_jax.backend.arrays import Array, Namespace, held
from selmaint_jax.lowering.survival.clocks import Clocks, Formulas
from selmaint_jax.model import LifeLaw


class RandomTimes(Protocol):
    """Lives, or sums of lives."""

    @property
    def kinks(self) -> Array:
        """[R, W] ascending times, past which the chances go as a power. None ends before its first."""

    def chances(self, rows: np.ndarray, times: Array) -> Array:
        """[2, P, T] that each of `rows` [P] outlasts its `times` [P, T], and that it does not."""


@dataclass(frozen=True, eq=False)
class Lives:
    """Each is one component's under one option, from the moment at which it starts to run."""

    laws: Formulas
    kind: np.ndarray  # [L] one of `laws`
    parameters: Array  # [L, P]
    age: Array  # [L]
    factor: Array  # [L]
    xp: Namespace

    @classmethod
    def of(cls, clocks: Clocks, components: np.ndarray, options: np.ndarray) -> "Lives":
        age, factor = clocks.age[components, options], clocks.factor[components, options]
        return cls(
            clocks.laws, clocks.kind[components], clocks.parameters[components], age, factor, clocks.xp
        )

    def hazard(self, rows: np.ndarray, times: Array) -> Array:
        """[P, T] the cumulative hazard."""
        return self.factor[rows, None] * self._by_formula(
            rows, lambda law, numbers, age, own: law.hazard_increment(numbers, age, times[own], self.xp)
        )

    def log_rate(self, rows: np.ndarray, times: Array) -> Array:
        """[P, T] the log of the hazard rate."""
        return self.xp.log(self.factor[rows, None]) + self._by_formula(
            rows, lambda law, numbers, age, own: law.log_rate_after(numbers, age, times[own], self.xp)
        )

    def chances(self, rows: np.ndarray, times: Array) -> Array:
        return chances_of_hazard(self.hazard(rows, times), self.xp)

    @cached_property
    def kinks(self) -> Array:
        xp, laws = self.xp, [self.laws[kind] for kind in np.unique(self.kind)]
        width = max(
            len(law.onsets(list(law.parameters.values()))) + (not law.waits_for_onset) for law in laws if law
        )

        def padded(law: LifeLaw, numbers: list[Array], age: Array, _: object) -> Array:
            starts = [xp.where(onset > age, onset - age, 0.0) for onset in law.onsets(numbers)]
            starts += [] if law.waits_for_onset else [xp.zeros_like(age)]
            return xp.concatenate(starts + starts[-1:] * (width - len(starts)), axis=1)

        return ascending(self._by_formula(np.arange(len(self.kind)), padded), xp)

    def _by_formula(self, rows: np.ndarray, apply: Callable[..., Array]) -> Array:
        """`apply` gets a law, its parameters and ages as columns, and which of `rows` have that law."""
        kinds, values, places = self.kind[rows], [], []
        for kind in np.unique(kinds):
            law, own = self.laws[kind], np.flatnonzero(kinds == kind)
            assert law is not None
            numbers = [self.parameters[rows[own], i, None] for i in range(len(law.parameters))]
            values.append(
                held(apply(law, *held((numbers, self.age[rows[own], None]), self.xp), own), self.xp)
            )
            places.append(own)
        if len(values) == 1:
            return values[0]
        return self.xp.concatenate(values)[np.argsort(np.concatenate(places))]


def chances_of_hazard(hazard: Array, xp: Namespace) -> Array:
    """[2, ...] of lasting, and of not lasting."""
    return xp.stack([xp.exp(-hazard), -xp.expm1(-hazard)])


def ascending(times: Array, xp: Namespace) -> Array:
    """Each row of [R, W] sorted. Mostly W is 1, and a sort is slow to compile."""
    return times if times.shape[1] == 1 else xp.sort(times, axis=1)
