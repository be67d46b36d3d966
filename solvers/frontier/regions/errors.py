"""How much a relaxation gives away in each scenario. This guides the search, and proves nothing."""

from typing import NamedTuple

import numpy as np

from selmaint_jax.backend.tolerances import FORMULA_MARGIN, LEAST_SPAN

from .plant import Plant, overall_risk
from .region import RegionBound

_SHORT_SPAN = 1e-3  # below it the formula for a chord's height loses its digits, and span^2 / 8 has them
_TYPICAL_SHARE = 1 / 4  # of the most that unknown weights can hide: half of their range, at half of the span


class Errors(NamedTuple):
    """How far the relaxation may understate a plan, in the units of the goal's row."""

    chords: np.ndarray  # [levels, K]
    weights: np.ndarray  # [levels, K] from not knowing the supplies' pattern
    is_unpriced: bool  # the best priced plan misses a floor that has no price, so units mean nothing

    @property
    def total(self) -> float:
        return float(self.chords.sum() + self.weights.sum())


def errors_of(plant: Plant, relaxation: RegionBound) -> Errors:
    """A chord of exp(-x) from x = 0 that falls at the rate s is highest above it by 1 - s + s log s."""
    region, shares = relaxation.region, relaxation.shares
    spans, rates = region.spans, np.maximum(region.steepness, LEAST_SPAN)
    heights = np.where(spans < _SHORT_SPAN, spans**2 / 8, 1 - rates + rates * np.log(rates))
    chords = shares.min(axis=-1) * heights
    weights = _TYPICAL_SHARE * np.ptp(shares, axis=-1) * -np.expm1(-spans)
    stakes = relaxation.risk_rows.stakes(relaxation.priced.prices)
    if plant.task.goal.is_total_cost and spans.shape[1] == 1:  # the stake is on the risk, not on the chance
        chords[-1] /= rates[-1]
    is_unpriced = (
        (stakes == 0) & _misses(plant, relaxation) & ((chords + weights).sum(axis=1) > FORMULA_MARGIN)
    )
    stakes = (is_unpriced if is_unpriced.any() else stakes)[:, None]
    return Errors(stakes * chords, stakes * weights, bool(is_unpriced.any()))


def _misses(plant: Plant, relaxation: RegionBound) -> np.ndarray:
    """[levels] whether the best priced plan has more risk than is wanted."""
    supplies, pick = relaxation.region.supplies, relaxation.priced.pick
    risks = plant.least_risks + relaxation.risks[..., pick[1:] - len(supplies)].sum(axis=-1)
    overall = overall_risk(risks[..., None], plant.weights[:, supplies[pick[:1]]])[:, 0]
    return np.asarray(overall > plant.task.rooms()[: len(overall)])
