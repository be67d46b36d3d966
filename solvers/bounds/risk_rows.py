"""A chord as linear rows over features: the resources' use, then the risks by level and scenario."""

from typing import NamedTuple

import numpy as np

from selmaint_jax.backend.tolerances import PRICE_MARGIN

from ..reduction.task import Task
from .chords import Chord


class RiskRows(NamedTuple):
    """A level's row is the sum of rise * Z over the scenarios, which is the chord's drop plus `origin`."""

    task: Task
    chord: Chord
    origin: np.ndarray  # [levels]

    @classmethod
    def of(cls, task: Task, chord: Chord, lowest: np.ndarray) -> "RiskRows":
        """The chord starts at the risks `lowest` [levels, Q]."""
        return cls(task, chord, (chord.rises * lowest).sum(axis=1))

    def rooms(self, most_drop: np.ndarray) -> np.ndarray:
        """[levels]"""
        return np.asarray((most_drop + self.origin) * (1 + PRICE_MARGIN))

    def least_losses(self, totals: np.ndarray) -> np.ndarray:
        """From bounds on the goal's row to bounds on the loss."""
        task, rows = self.task, totals
        if task.goal.is_reliability:
            drops = np.maximum(0.0, totals - self.origin[task.goal_row])
            rows = self.chord.least_risk(drops, task.goal_row, np)
        return np.where(totals == np.inf, np.inf, task.goal_loss(rows))

    def least_loss(self, total: float) -> float:
        return float(self.least_losses(np.array(total)))


def row_weights(task: Task, rises: np.ndarray) -> np.ndarray:
    """[rows, features] the levels' rows, from their rises [levels, Q], and then the resources' rows."""
    levels, columns = len(rises), len(task.columns)
    weights = np.zeros((levels + len(task.rows), columns + rises.size))
    weights[:levels, columns:] = (np.eye(levels)[..., None] * rises).reshape(levels, rises.size)
    weights[levels:, :columns] = task.weights
    return weights
