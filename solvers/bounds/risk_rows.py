"""A chord as linear rows over features: the resources' use, then the risks by level and scenario."""

from typing import NamedTuple

import numpy as np

from selmaint_jax.backend.tolerances import PRICE_MARGIN

from ..reduction.task import Task
from .chords import Chord


class RiskRows(NamedTuple):
    """A level's row is the sum of rise * Z over the scenarios, which is the chord's drop plus `origin`.

    For a total cost, the goal's row is the cost plus `failure_rise` times the top level's row. That leaves
    out `failure_offset`, which is the same for every plan.
    """

    task: Task
    chord: Chord
    origin: np.ndarray  # [levels]
    failure_rise: float = 0.0
    failure_offset: float = 0.0

    @classmethod
    def of(cls, task: Task, chord: Chord, lowest: np.ndarray, highest: np.ndarray) -> "RiskRows":
        """The chord spans the risks from `lowest` to `highest` [levels, Q]."""
        origin = (chord.rises * lowest).sum(axis=1)
        if not task.goal.is_total_cost:
            return cls(task, chord, origin)
        start, rise = task.failure_price * np.array(chord.failure_line(highest[-1, 0] - lowest[-1, 0], np))
        return cls(task, chord, origin, float(rise), float(start - rise * origin[-1]))

    def goal_room(self, rooms: np.ndarray, cutoff: float | None = None) -> float:
        """As `Task.goal_room`."""
        return self.task.goal_room(rooms, cutoff) - self.failure_offset

    def stakes(self, prices: np.ndarray) -> np.ndarray:
        """[levels] what a unit of each level's row adds at these prices [rows], with the goal's own part."""
        is_top = np.arange(len(self.origin)) == len(self.origin) - 1
        return np.asarray(prices[: len(self.origin)] + self.failure_rise * is_top)

    def rooms(self, most_drop: np.ndarray) -> np.ndarray:
        """[levels]"""
        return np.asarray((most_drop + self.origin) * (1 + PRICE_MARGIN))

    def least_losses(self, totals: np.ndarray) -> np.ndarray:
        """From bounds on the goal's row to bounds on the loss."""
        task, rows = self.task, totals + self.failure_offset
        if task.goal.is_reliability:
            drops = np.maximum(0.0, totals - self.origin[task.goal_row])
            rows = self.chord.least_risk(drops, task.goal_row, np)
        return np.where(totals == np.inf, np.inf, task.goal_loss(rows))

    def least_loss(self, total: float) -> float:
        return float(self.least_losses(np.array(total)))


def row_weights(task: Task, rises: np.ndarray, failure_rise: float = 0.0) -> np.ndarray:
    """[rows, features] the levels' rows, from their rises [levels, Q], and then the resources' rows."""
    levels, columns = len(rises), len(task.columns)
    weights = np.zeros((levels + len(task.rows), columns + rises.size))
    weights[:levels, columns:] = (np.eye(levels)[..., None] * rises).reshape(levels, rises.size)
    weights[levels:, :columns] = task.weights
    if failure_rise:
        weights[task.goal_row] += failure_rise * weights[levels - 1]
    return weights
