"""Sums of two lives, then of three, and so on, each from the tables of those before."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from selmaint_jax.backend.arrays import Array, Namespace
from selmaint_jax.lowering.survival.standby.convolution import POINTS, Convolution, Panels
from selmaint_jax.lowering.survival.standby.curves import Curves, Pieces, fitted_curves, segment_edges
from selmaint_jax.lowering.survival.standby.lives import Lives, RandomTimes

_PER_LIFE = 1e-4  # shrinks a table's allowed error for each life to come, whose integral would resolve it
_LEAST_NEGLIGIBLE = 1e-250  # far above the least chance that a table holds, where it has a step


class Step(NamedTuple):
    """The sums of one more life than in the step before."""

    earlier: np.ndarray  # [R] a row of that step; in the first, a life
    life: np.ndarray  # [R]


class Horizon(NamedTuple):
    """The times at which sums will be read."""

    short: float  # the shortest at which a chance of failure must keep its digits
    long: float  # the longest at which a chance of surviving must
    reach: float  # no time is longer
    is_tabulated: bool  # the times are so many that every sum is read from a table


class _RecordedStep(NamedTuple):
    step: Step
    table: tuple[Pieces, Panels] | None
    at_times: Panels | None  # None where they are read from the table


class _SolvedStep(NamedTuple):
    sums: Convolution
    negligible: np.ndarray  # [2, R]
    curves: Curves | None  # where the sums are read from a table, or the next step needs one


class Recording(NamedTuple):
    """The quadrature points of some `Sums`, to evaluate them again with other numbers under JAX."""

    steps: list[_RecordedStep]

    @property
    def points(self) -> int:
        panels = [step.table[1] for step in self.steps if step.table is not None]
        panels += [step.at_times for step in self.steps if step.at_times is not None]
        return POINTS * sum(len(own.target) for own in panels)

    def chances(self, lives: Lives, times: Array) -> Array:
        """As `Sums.chances`."""
        xp, found = lives.xp, [_read(lives, len(lives.kind), times, lives.xp)]
        earlier: RandomTimes = lives
        for step, table, at_times in self.steps:
            sums, count = Convolution(earlier, lives, *step), len(step.life)
            if table is not None:
                pieces, panels = table
                edges = segment_edges(sums.kinks, xp.where(times[-1] > 0, times[-1], 1.0), xp)
                heights = pieces.heights(sums.on_panels(*pieces.targets(edges), panels), xp)
                earlier = Curves(sums.kinks, edges, pieces, heights, xp)
            if at_times is None:
                found.append(_read(earlier, count, times, xp))
            else:
                found.append(sums.on_panels(*_targets(count, times, xp), at_times).reshape(2, count, -1))
        return xp.concatenate(found, axis=1)


@dataclass(frozen=True, eq=False)
class Sums:
    """The sums of lives that the steps call for, under NumPy, on points chosen for these lives."""

    lives: Lives
    steps: tuple[Step, ...]
    horizon: Horizon
    negligible: np.ndarray  # [2, L] an error in either chance of any sum with this life

    def chances(self, times: np.ndarray) -> np.ndarray:
        """[2, S, Q] of lasting and of not lasting: for the lives, and then for the sums of each step."""
        found = [_read(self.lives, len(self.lives.kind), times, np)]
        for sums, negligible, curves in self._solved:
            count = len(sums.life)
            if curves is not None and self.horizon.is_tabulated:
                found.append(_read(curves, count, times, np))
            else:
                chances, _ = sums.refined(*_targets(count, times, np), negligible)
                found.append(chances.reshape(2, count, -1))
        return np.concatenate(found, axis=1)

    def recorded(self, times: np.ndarray) -> Recording:
        """The points that `chances` needs at ascending `times`, which end at the horizon's reach."""
        steps = []
        for step, (sums, negligible, curves) in zip(self.steps, self._solved, strict=True):
            table, at_times = None, None
            if curves is not None:
                targets = curves.pieces.targets(curves.edges)
                table = curves.pieces, sums.refined(*targets, negligible, keeps_empty=True)[1]
            if not self.horizon.is_tabulated:
                targets = _targets(len(step.life), times, np)
                at_times = sums.refined(*targets, negligible, keeps_empty=True)[1]
            steps.append(_RecordedStep(step, table, at_times))
        return Recording(steps)

    def kinks(self) -> Iterator[np.ndarray]:
        return (step.sums.kinks.ravel() for step in self._solved)

    @cached_property
    def _solved(self) -> list[_SolvedStep]:
        solved = []
        earlier: RandomTimes = self.lives
        for index, step in enumerate(self.steps):
            later, curves = self.steps[index + 1 :], None
            sums = Convolution(earlier, self.lives, *step)
            negligible = np.maximum(
                self.negligible[:, step.life] * _PER_LIFE ** len(later), _LEAST_NEGLIGIBLE
            )
            if later or self.horizon.is_tabulated:
                rows = np.arange(len(step.life)) if self.horizon.is_tabulated else np.unique(later[0].earlier)
                earlier = curves = fitted_curves(
                    sums, rows, self.horizon.long, self.horizon.reach, negligible
                )
            solved.append(_SolvedStep(sums, negligible, curves))
        return solved


def _read(source: RandomTimes, count: int, times: Array, xp: Namespace) -> Array:
    """[2, count, Q] the chances of every row at every time."""
    return source.chances(np.arange(count), xp.broadcast_to(times, (count, len(times))))


def _targets(count: int, times: Array, xp: Namespace) -> tuple[np.ndarray, Array]:
    """Every row at every time."""
    return np.repeat(np.arange(count), len(times)), xp.tile(times, count)
