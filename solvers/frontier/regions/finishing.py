"""Finish a region whose supplies are decided: list its undominated plans near the bound, and judge them."""

import math

import numpy as np

from selmaint_jax.backend.tolerances import CERTAIN_FAILURE, LEAST_SPAN

from ..core_search import search_core
from ..offering import offer_in_order
from .plant import Plant, overall_risk
from .region import RegionBound

_TRIAL_RATES = 2.0 ** np.arange(0, 8)  # per gap; each gives an upper count, and the least is kept


def log_plans_within(relaxation: RegionBound, gap: float) -> float:
    """The log of how many plans have reduced costs within the gap, overstated by Chernoff's bound."""
    priced, starts = relaxation.priced, relaxation.knapsack.starts
    rates = np.r_[0.0, _TRIAL_RATES]
    costs = np.minimum(priced.reduced_cost / max(gap, LEAST_SPAN), 2.0)
    terms = np.where(costs <= 1, np.exp(-rates[:, None] * costs), 0.0)
    return float((rates + np.log(np.add.reduceat(terms, starts, axis=1)).sum(axis=1)).min())


def finish(plant: Plant, relaxation: RegionBound, gap: float, width: int) -> tuple[float, bool]:
    """A bound on the region's wanted plans, and whether all of those within `gap` of the bound were seen.

    States are compared in every scenario that still counts, so one that is dropped has a better one kept.
    That one may lie outside the region, and is judged all the same.
    """
    task, knapsack, region = plant.task, relaxation.knapsack, relaxation.region
    (supply,), search = region.supplies, plant.task.search
    levels, scenarios = np.nonzero((region.lowest < CERTAIN_FAILURE) & (plant.weights[:, supply] > 0))
    columns = knapsack.resources
    weights = np.zeros((len(knapsack.rows), columns + len(levels)))
    weights[:, :columns] = knapsack.weights[:, :columns]
    weights[levels, columns + np.arange(len(levels))] = relaxation.risk_rows.chord.rises[levels, scenarios]
    if relaxation.risk_rows.failure_rise:
        weights[knapsack.goal] += relaxation.risk_rows.failure_rise * weights[len(region.lowest) - 1]
    risks = np.pad(relaxation.risks[levels, scenarios], ((0, 0), (1, 0)))
    knapsack = knapsack._replace(features=np.vstack([knapsack.features[:columns], risks]), weights=weights)
    core = search_core(knapsack, relaxation.priced, gap, width, search)

    totals = np.full((*region.lowest.shape, core.features.shape[1]), CERTAIN_FAILURE)
    totals[levels, scenarios] = core.features[columns:]
    states, losses = task.ranked(overall_risk(totals, plant.weights[:, [supply]]), core.features[:columns])

    def offer(batch: np.ndarray) -> None:
        plans = plant.plans(supply, region.patterns[core.picks(batch)[1:] - 1])
        if search.allows_dominance:
            task.offer_survivors(plans)
        else:
            search.offer(plans)

    unjudged = offer_in_order(search, states, losses, offer)
    beyond = math.inf if gap >= relaxation.gap else relaxation.priced.bound + gap
    unseen = relaxation.risk_rows.least_loss(min(core.unseen, beyond))
    return min(unjudged, unseen), core.unseen == math.inf
