"""Modules in series as a multiple-choice knapsack."""

from typing import NamedTuple

import numpy as np

from selmaint_jax.backend.tolerances import BOUND_MARGIN, LOOSE_MARGIN

from ..reduction.dominance import rounded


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
        """[rows] 0 for the goal's row and for unlimited ones, which have no price to pay back."""
        return np.where(np.isfinite(self.rooms) & (np.arange(len(self.rooms)) != self.goal), self.rooms, 0.0)

    @property
    def hard_rooms(self) -> np.ndarray:
        """[rows] eased for rounding; infinite for a row that may be exceeded at a price."""
        return np.where(np.isinf(self.caps), self.rooms + BOUND_MARGIN * np.abs(self.rooms), np.inf)

    def possible(self) -> np.ndarray:
        """[patterns] false where a pattern passes a room even if all other modules use their least."""
        least = np.minimum.reduceat(self.rows, self.starts, axis=1)
        own_rooms = (self.hard_rooms - least.sum(axis=1))[:, None] + least
        sizes = np.diff(self.starts, append=self.rows.shape[1])
        return np.asarray((self.rows <= np.repeat(own_rooms, sizes, axis=1)).all(axis=0))

    def most_possible(self) -> float:
        """More than any plan's loss, with excess paid for. So a bound above it shows that no plan fits."""
        most = np.maximum.reduceat(self.rows, self.starts, axis=1).sum(axis=1)
        soft = np.isfinite(self.caps)
        return float(most[self.goal] + self.caps[soft] @ np.maximum(most - self.rooms, 0)[soft]) * (
            1 + LOOSE_MARGIN
        )
