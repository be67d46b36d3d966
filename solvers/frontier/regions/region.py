"""A region of the plans, and its bound: chords make the risk linear, and prices split it over the stages."""

from typing import NamedTuple

import numpy as np

from selmaint_jax.backend.tolerances import (
    BOUND_MARGIN,
    CERTAIN_FAILURE,
    FORMULA_MARGIN,
    LEAST_SPAN,
)
from selmaint_jax.lowering.resources.account import COST

from ...bounds.chords import Chord, highest_risks, steepness
from ...bounds.knapsack import Knapsack
from ...bounds.prices import Priced, best_prices
from ...bounds.risk_rows import RiskRows, row_weights
from ...reduction.task import Task
from .plant import Plant, overall_risk


class Region(NamedTuple):
    """The plans made of these patterns whose risk in each scenario lies within its range."""

    supplies: np.ndarray  # ascending, among the plant's J
    patterns: np.ndarray  # ascending, among its P
    lowest: np.ndarray  # [levels, K]; `CERTAIN_FAILURE` where the scenario is given up
    highest: np.ndarray  # [levels, K]
    split_on: tuple[int, ...] = ()  # the ranges that were halved on the way here, as flat indices
    costs: tuple[float, float] = (0.0, np.inf)  # in grains; only a total cost is ever divided by these

    @classmethod
    def whole(cls, plant: Plant) -> "Region":
        supplies, patterns = np.arange(plant.weights.shape[1]), np.arange(len(plant.stage_of))
        return cls(supplies, patterns, plant.least_risks, np.full(plant.is_lost.shape, np.inf))

    def rooms(self, task: Task) -> np.ndarray:
        """As `Task.rooms`, narrowed for a total cost by the region's range of costs."""
        rooms, levels = task.rooms(), len(task.levels)
        if task.goal.is_total_cost:
            rooms[levels - 1] = min(
                rooms[levels - 1], task.affordable_risk(task.search.cutoff, self.costs[0])
            )
            rooms[levels + COST] = min(rooms[levels + COST], self.costs[1])
        return rooms

    @property
    def spans(self) -> np.ndarray:
        return np.asarray(np.maximum(self.highest - self.lowest, LEAST_SPAN))

    @property
    def steepness(self) -> np.ndarray:
        """[levels, K] how fast the chord of exp(lowest - Z) falls, rounded down."""
        return np.asarray(steepness(self.spans, np))


class RegionBound(NamedTuple):
    """The region as a knapsack, whose first module is the supplies and whose others are the stages.

    Let w be the supplies' weights, and w0 their least in the region. With `lowest` for Z,

        reliability = sum of w exp(-lowest) - sum of w (exp(-lowest) - exp(-Z))

    The first sum depends on the supplies alone. In the second, w is at least w0, and the difference is
    at least its chord, which is linear in Z. So a level's row is as in `RiskRows`, plus the supplies' drop.
    """

    region: Region
    risks: np.ndarray  # [levels, K, the region's patterns]
    shares: np.ndarray  # [levels, K, its supplies] w exp(base - lowest): the drop if the scenario is lost
    risk_rows: RiskRows
    knapsack: Knapsack  # its features are the resources' use, then the levels' rows
    priced: Priced

    @property
    def gap(self) -> float:
        return self.knapsack.goal_room - self.priced.bound


def relax(plant: Plant, region: Region) -> RegionBound | None:
    """Price the region, less the patterns that no wanted plan in it has. None if it has no such plan."""
    task = plant.task
    while True:
        risks, starts = plant.risks[..., region.patterns], plant.starts(region.patterns)
        least = np.minimum.reduceat(risks, starts, axis=-1)
        most = np.maximum.reduceat(risks, starts, axis=-1).sum(axis=-1) * (1 + BOUND_MARGIN)
        lowest = np.maximum(region.lowest, least.sum(axis=-1) * (1 - BOUND_MARGIN))
        highest = np.minimum(region.highest, np.where(plant.is_lost, np.inf, most))
        rooms = region.rooms(task)[: len(lowest)]
        if not plant.supplies:  # the scenarios are then the mission's own, in their known order
            most = highest_risks(lowest, task.leaves.scenarios, rooms * (1 + BOUND_MARGIN), np)
            highest = np.minimum(highest, most)
        region, weights = region._replace(lowest=lowest, highest=highest), plant.weights[:, region.supplies]
        best_risks = overall_risk(lowest[..., None], weights)  # [levels, supplies]
        base = best_risks.min(axis=1)
        shares = weights * np.where(lowest < CERTAIN_FAILURE, np.exp(base[:, None] - lowest), 0.0)[..., None]
        least_shares = shares.min(axis=-1)
        most_drop = Chord(base, least_shares).most_drop(rooms, np) * (1 + FORMULA_MARGIN)
        if (lowest > highest).any() or (most_drop < 0).any():
            return None
        others = (least.sum(axis=-1, keepdims=True) - least)[..., plant.stage_of[region.patterns]]
        kept = _affordable(region, (risks + others) * (1 - BOUND_MARGIN), least_shares, most_drop)
        if kept.all():
            break
        if not np.logical_or.reduceat(kept, starts).all():
            return None
        region = region._replace(patterns=region.patterns[kept])

    # As in `Chord`, a single scenario's drop is the risk itself.
    rises = least_shares * region.steepness if lowest.shape[1] > 1 else 1.0 * (lowest < CERTAIN_FAILURE)
    risk_rows = RiskRows.of(task, Chord(base, rises), lowest, highest)
    supply_rows = -np.expm1(base[:, None] - best_risks) * (1 - FORMULA_MARGIN)
    level_rows = np.hstack([supply_rows, np.einsum("lk,lkp->lp", rises, risks)])
    knapsack = knapsack_of(
        plant,
        region,
        level_rows,
        risk_rows.rooms(most_drop),
        risk_rows.failure_rise,
        risk_rows.failure_offset,
    )
    priced = prices_of(plant, knapsack)
    if priced.bound > min(knapsack.goal_room, knapsack.most_possible()):
        return None
    return RegionBound(region, risks, shares, risk_rows, knapsack, priced)


def _affordable(region: Region, totals: np.ndarray, shares: np.ndarray, most_drop: np.ndarray) -> np.ndarray:
    """[patterns] from the least total risks [levels, K, patterns] of a plan with each. It needs no chord."""
    drops = np.einsum("lk,lkp->lp", shares, -np.expm1(np.minimum(region.lowest[..., None] - totals, 0.0)))
    is_in_range = (totals <= region.highest[..., None]).all(axis=(0, 1))
    return np.asarray(is_in_range & (drops * (1 - FORMULA_MARGIN) <= most_drop[:, None]).all(axis=0))


def prices_of(plant: Plant, knapsack: Knapsack) -> Priced:
    return best_prices(
        knapsack.rows, knapsack.starts, knapsack.rooms, knapsack.caps, knapsack.goal, plant.task.search
    )


def knapsack_of(
    plant: Plant,
    region: Region,
    level_rows: np.ndarray,
    level_rooms: np.ndarray,
    failure_rise: float,
    failure_offset: float,
) -> Knapsack:
    """`level_rows` is [levels, the region's supplies and then its patterns]. See `RiskRows` for the rest."""
    task, levels = plant.task, len(level_rows)
    use = np.hstack([plant.supply_use[:, region.supplies], plant.use[:, region.patterns]])
    weights = row_weights(task, np.ones((levels, 1)), failure_rise)
    features, rooms = np.vstack([use, level_rows]), np.r_[level_rooms, region.rooms(task)[levels:]]
    starts = np.r_[0, len(region.supplies) + plant.starts(region.patterns)]
    return Knapsack(
        features,
        starts,
        weights,
        weights @ features,
        rooms,
        task.caps,
        task.goal_row,
        task.goal_room(rooms) - failure_offset,
        len(use),
    )
