"""How much more reliable a system, or a fleet's units, would be after each of several changes to a plan."""

from typing import NamedTuple

import numpy as np

from selmaint_jax.evaluator.scoring import Scores

_ROUNDING = 1e-13  # a relative difference this small comes from the order of operations alone


class Gains(NamedTuple):
    reliability: np.ndarray  # [B] at the top demand level
    units: np.ndarray | None  # [B] in the expected number of units ready; None without a fleet

    @classmethod
    def between(cls, before: Scores, after: Scores, *, is_fleet: bool) -> "Gains":
        """From the scores of one plan to those of B changed plans."""
        by_level = _rises(before.reliability, before.unreliability, after.reliability, after.unreliability)
        if not is_fleet:
            return cls(by_level[:, -1], None)
        by_unit = _rises(
            before.unit_reliability,
            before.unit_unreliability,
            after.unit_reliability,
            after.unit_unreliability,
        )
        return cls(by_level[:, -1], by_unit.sum(axis=1))

    def counted_by(self, objective: str) -> np.ndarray:
        """[B] the gains in units ready under max_ready, and in reliability under any other objective."""
        return self.units if self.units is not None and objective == "max_ready" else self.reliability


def _rises(up: np.ndarray, down: np.ndarray, new_up: np.ndarray, new_down: np.ndarray) -> np.ndarray:
    """`new_up - up`, taken from the unreliabilities where they hold more digits. Rounding counts as 0."""
    rises = np.where(down < 0.5, down - new_down, new_up - up)
    return np.where(np.abs(rises) > _ROUNDING * np.minimum(up, down), rises, 0.0)
