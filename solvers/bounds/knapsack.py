"""Modules in series as a multiple-choice knapsack."""

from typing import NamedTuple

import numpy as np

from ..reduction.dominance import rounded

_ROUNDING = 1e-13


class Knapsack(NamedTuple):
    """Choose one pattern per module. Features add up, less of each is better, and rows weigh them."""

    features: np.ndarray  # [features, patterns]
    starts: np.ndarray  # [modules]
    weights: np.ndarray  # [rows, features]
    rows: np.ndarray  # [rows, patterns]
    rooms: np.ndarray  # [rows]
    caps: np.ndarray  # [rows] the price of exceeding a room
    goal: int
    goal_room: float
    resources: int  # the first features; the others are risks

    def keys(self, features: np.ndarray) -> np.ndarray:
        """Features as dominance compares them. Only risks lose their last bits; see `risk_margin`."""
        return np.vstack([features[: self.resources], rounded(features[self.resources :])])

    @property
    def priced_rooms(self) -> np.ndarray:
        return np.where(np.isfinite(self.rooms) & (np.arange(len(self.rooms)) != self.goal), self.rooms, 0.0)

    @property
    def hard_rooms(self) -> np.ndarray:
        return np.where(np.isinf(self.caps), self.rooms + _ROUNDING * np.abs(self.rooms), np.inf)

    def possible(self) -> np.ndarray:
        """[patterns] false where a pattern breaks a limit even if all other modules use their least."""
        least = np.minimum.reduceat(self.rows, self.starts, axis=1)
        ceilings = (self.hard_rooms - least.sum(axis=1))[:, None] + least
        sizes = np.diff(self.starts, append=self.rows.shape[1])
        return np.asarray((self.rows <= np.repeat(ceilings, sizes, axis=1)).all(axis=0))

    def most_possible(self) -> float:
        """A bound above this shows that no plan fits."""
        most = np.maximum.reduceat(self.rows, self.starts, axis=1).sum(axis=1)
        soft = np.isfinite(self.caps)
        return float(most[self.goal] + self.caps[soft] @ np.maximum(most - self.rooms, 0)[soft]) * (1 + 1e-9)
