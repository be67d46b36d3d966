"""Bound modules in series by prices, and discard the patterns that the bound rules out."""

import copy
import math

import numpy as np

from selmaint_jax.backend.tolerances import BOUND_MARGIN, PRICE_MARGIN

from ..bounds.chords import Chord, highest_risks, mission_risk
from ..bounds.knapsack import Knapsack
from ..bounds.prices import Priced, best_prices, price_at
from ..bounds.risk_rows import RiskRows, row_weights
from ..bounds.scenario_ranges import Ranges
from ..reduction.space import Space
from .relaxed import Relaxed
from .rounding import fitting_pick

_LOOSE_SPAN = 0.1  # of risk; over less, a chord is within a thousandth of the curve
_WORTH_REPEATING = 0.9  # chords are narrowed again while the gap shrinks to this share
_NEAR_A_FLOOR = 0.9  # of its risk; plans within the gap differ by far less than the rest


class Series:
    """The patterns that a wanted plan may still have, and the range of its risk in each scenario.

    A plan is wanted if it is feasible and beats the cutoff. The cutoff only falls, so whatever has
    been discarded stays so. A total cost is bounded in `regions/` instead.
    """

    def __init__(self, space: Space) -> None:
        self.space, self.task = space, space.task
        self._weights = self.task.leaves.weights
        risks = space.own_risks()
        self._shape = risks.shape[:2]
        use = np.hstack([patterns.use for patterns in space.variables])
        self.features = np.vstack([use, risks.reshape(-1, risks.shape[-1])])  # [C + levels * Q, patterns]
        sizes = [len(patterns) for patterns in space.variables]
        self._module = np.repeat(np.arange(len(sizes)), sizes)
        self._starts = np.cumsum([0, *sizes[:-1]])
        self._pattern = np.arange(len(self._module)) - self._starts[self._module]
        self._ranges = Ranges(np.zeros(self._shape), np.full(self._shape, np.inf))
        self.is_random = self._shape[0] > 0 and self._shape[1] > 1
        self._trial_cutoff = math.inf  # in a trial, only plans with a smaller loss are looked for

    @property
    def _cutoff(self) -> float:
        return min(self._trial_cutoff, self.task.search.cutoff)

    def _rooms(self) -> np.ndarray:
        return self.task.rooms(self._cutoff)

    def plans(self, picks: np.ndarray) -> np.ndarray:
        """From a column of `features` for each module [modules, B] to plans [B, n]."""
        return self.space.plans(self._pattern[picks])

    def prove(self, lower: float) -> None:
        """Record a bound on the wanted plans. Those that a trial left out are at its cutoff or above."""
        self.task.prove(min(lower, self._trial_cutoff))

    def risks(self, features: np.ndarray) -> np.ndarray:
        """[levels, Q, ...] the risks among features [features, ...]."""
        return features[len(self.task.columns) :].reshape(*self._shape, *features.shape[1:])

    def knapsack(self, rises: np.ndarray, risk_rooms: np.ndarray, failure_rise: float = 0.0) -> Knapsack:
        """The choice of patterns, where each level's row is the sum of `rises` [levels, Q] times risks."""
        task, weights = self.task, row_weights(self.task, rises, failure_rise)
        rooms = np.r_[risk_rooms, self._rooms()[len(rises) :]]
        return Knapsack(
            self.features,
            self._starts,
            weights,
            weights @ self.features,
            rooms,
            task.caps,
            task.goal_row,
            task.goal_room(rooms, self._cutoff),
            len(task.columns),
        )

    def priced(self, knapsack: Knapsack) -> Priced:
        return best_prices(
            knapsack.rows, knapsack.starts, knapsack.rooms, knapsack.caps, knapsack.goal, self.task.search
        )

    def least_risks(self) -> np.ndarray:
        """[levels, Q] if each module had its best pattern for each scenario."""
        return np.asarray(np.minimum.reduceat(self.risks(self.features), self._starts, axis=-1).sum(axis=-1))

    def _keep(self, kept: np.ndarray) -> bool:
        """False if some module is left with no pattern."""
        if not np.logical_or.reduceat(kept, self._starts).all():
            return False
        if kept.all():
            return True
        self.features = self.features.compress(kept, axis=1)
        self._module, self._pattern = self._module[kept], self._pattern[kept]
        self._starts = np.flatnonzero(np.diff(self._module, prepend=-1))
        return True

    def relax(self) -> Relaxed | None:
        """Prove a bound and discard the patterns that no wanted plan has. None if there is no such plan.

        A plan's goal row is at least the bound plus its reduced costs, so a pattern whose own exceeds the
        gap can go. With a random mission, a smaller gap narrows the scenarios' ranges, which tightens the
        chords, which shrinks the gap; that is repeated while it pays. Very wide ranges never start to
        narrow that way, so their scenarios are first priced apart.
        """
        task, before = self.task, math.inf
        priced_apart: list[int] = []  # levels
        while True:
            relaxed = self._relax_once()
            if relaxed is not None:
                self.prove(relaxed.least_loss(relaxed.priced.bound))
                if before == math.inf == self._trial_cutoff:
                    self.round_to_a_plan(relaxed)
                    relaxed = self._with_new_cutoff(relaxed)
                if task.search.finished:
                    return None
                knapsack, priced = relaxed.knapsack, relaxed.priced
                kept = knapsack.possible() & (priced.reduced_cost <= relaxed.gap)
            if relaxed is None or not self._keep(kept):
                self.prove(math.inf)
                return None
            knapsack = knapsack._replace(
                features=self.features, starts=self._starts, rows=knapsack.rows.compress(kept, axis=1)
            )
            relaxed = relaxed._replace(
                knapsack=knapsack,
                priced=price_at(priced.prices, knapsack.rows, self._starts, knapsack.priced_rooms),
            )
            if not self.is_random or task.search.should_stop():
                return relaxed
            levels, risks = self._levels_in_play(relaxed), self.risks(self.features)
            spans = self._rooms()[: len(risks)] - mission_risk(self._ranges.lowest, self._weights, np)
            if loose := [
                level for level in levels if level not in priced_apart and spans[level] > _LOOSE_SPAN
            ]:
                self._ranges = self._ranges.within_rooms(knapsack, loose, risks, task.search)
                priced_apart += loose
                before = math.inf
            elif relaxed.gap < _WORTH_REPEATING * before:
                self._ranges = self._ranges.within_gap(knapsack, relaxed.priced, levels, risks, relaxed.gap)
                before = relaxed.gap
            else:
                return relaxed

    def _levels_in_play(self, relaxed: Relaxed) -> list[int]:
        """Those whose chords matter: they have a price, or the prices' own plan comes near their floor."""
        levels, priced = self._shape[0], relaxed.priced
        risks = mission_risk(self.risks(self.features[:, priced.pick].sum(axis=1)), self._weights, np)
        is_near = risks > _NEAR_A_FLOOR * self._rooms()[:levels]
        return np.flatnonzero((priced.prices[:levels] > 0) | is_near).tolist()

    def _relax_once(self) -> Relaxed | None:
        """The knapsack under the chords of today's ranges, priced. None if no wanted plan is left."""
        task, weights = self.task, self._weights
        rooms = self._rooms()[: self._shape[0]]
        risks = self.risks(self.features)
        least = np.minimum.reduceat(risks, self._starts, axis=-1)
        lowest = np.maximum(self._ranges.lowest, least.sum(axis=-1))
        self._ranges = self._ranges._replace(lowest=lowest)
        highest = np.minimum(self._ranges.highest, highest_risks(lowest, task.leaves.scenarios, rooms, np))
        if self.is_random:
            spare = highest * (1 + BOUND_MARGIN) - least.sum(axis=-1)
            kept = np.ones(len(self._module), bool)
            for place in np.ndindex(self._shape):  # one at a time, to stay in cache
                kept &= risks[place] - least[place][self._module] <= spare[place]
            if not self._keep(kept):
                return None
            most = np.maximum.reduceat(self.risks(self.features), self._starts, axis=-1).sum(axis=-1)
            highest = np.minimum(highest, most)
        chord = Chord.over(lowest, highest, weights, np)
        rows = RiskRows.of(task, chord, lowest, highest)
        knapsack = self.knapsack(chord.rises, rows.rooms(chord.most_drop(rooms, np)))
        priced = self.priced(knapsack)
        return None if priced.bound > knapsack.most_possible() else Relaxed(knapsack, priced, rows.least_loss)

    def _with_new_cutoff(self, relaxed: Relaxed) -> Relaxed:
        """With one scenario the rows do not depend on the cutoff, and only the goal's room moves."""
        if self.is_random:
            return relaxed
        rooms = self._rooms()
        rooms[: self._shape[0]] *= 1 + PRICE_MARGIN
        return relaxed._replace(
            knapsack=relaxed.knapsack._replace(
                rooms=rooms, goal_room=self.task.goal_room(rooms, self._cutoff)
            )
        )

    def round_to_a_plan(self, relaxed: Relaxed) -> None:
        pick = fitting_pick(relaxed.knapsack, relaxed.priced, self.task.search)
        if pick is not None:
            self.task.search.offer(self.plans(pick[:, None]))

    def under(self, cutoff: float) -> "Series":
        """A trial that wants only plans under this cutoff. What it discards stays in the original."""
        trial = copy.copy(self)
        trial._trial_cutoff = cutoff
        return trial
