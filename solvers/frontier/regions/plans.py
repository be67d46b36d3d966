"""Good plans, by solving again and again the knapsack of what each single change of pattern would do."""

import numpy as np

from ..core_search import search_core
from ..rounding import fitting_pick
from .plant import Plant, overall_risk
from .region import Region, knapsack_of, prices_of

_ROUNDS = 6  # most starts have settled by then
_WIDTH = 256  # states; a wider search seldom finds a better plan
_GAP_FACTOR = 2.0  # times the gap that puts a handful of patterns in doubt
_PLANS_PER_ROUND = 32  # changes do not quite add up, so the best by the knapsack may not be the best


def improve_from(plant: Plant, region: Region, pick: np.ndarray, *, is_brief: bool = False) -> None:
    """Offer plans made of the region's patterns. `pick` [1 + stages] counts the supplies' patterns first.

    A brief try only rounds each knapsack.
    """
    task, search, count = plant.task, plant.task.search, len(region.supplies)
    risks, weights = plant.risks[..., region.patterns], plant.weights[:, region.supplies]
    stage_of, seen = plant.stage_of[region.patterns], set()
    for _ in range(_ROUNDS):
        if pick.tobytes() in seen or search.should_stop():
            return
        seen.add(pick.tobytes())
        picked = risks[..., pick[1:] - count]
        totals = (plant.least_risks + picked.sum(axis=-1))[..., None]
        changed = np.maximum(totals - picked[..., stage_of] + risks, 0.0)
        rows = np.hstack([overall_risk(totals, weights), overall_risk(changed, weights[:, pick[:1]])])
        here, starts = rows[:, pick[0]], np.r_[0, count + plant.starts(region.patterns)]
        least = np.minimum.reduceat(rows, starts, axis=1)
        rows = rows - np.repeat(least, np.diff(starts, append=rows.shape[1]), axis=1)
        rooms = task.rooms()[: len(rows)] - here + rows[:, pick].sum(axis=1)
        rise = offset = 0.0
        if task.goal.is_total_cost:  # the tangent of the cost of failure
            rise = task.failure_price * np.exp(-here[-1])
            offset = -task.failure_price * np.expm1(-here[-1]) - rise * rows[-1, pick].sum()
        knapsack = knapsack_of(plant, region, rows, rooms, rise, offset)
        priced = prices_of(plant, knapsack)
        pick, found = priced.pick, fitting_pick(knapsack, priced, search)
        if found is not None:
            _offer(plant, region, found[:, None])
            if is_brief:
                continue
        gap = _GAP_FACTOR * priced.first_gap()
        core = search_core(knapsack, priced, min(gap, knapsack.goal_room - priced.bound), _WIDTH, search)
        best = np.argsort(knapsack.weights[knapsack.goal] @ core.features)[:_PLANS_PER_ROUND]
        if len(best):
            _offer(plant, region, core.picks(best))


def most_reliable_pick(plant: Plant, region: Region) -> np.ndarray:
    """[1 + stages] about the most reliable pick, whatever it takes.

    A total cost is sought from here. From a plant that hardly works, no single repair would seem to pay.
    """
    risks, starts = plant.risks[-1][:, region.patterns], plant.starts(region.patterns)
    weights = plant.weights[:, region.supplies]
    picks = np.lexsort((weights.mean(axis=1) @ risks, plant.stage_of[region.patterns]))[starts]
    totals = plant.least_risks[-1] + risks[:, picks].sum(axis=1)
    return np.r_[(np.exp(-totals) @ weights).argmax(), len(region.supplies) + picks]


def _offer(plant: Plant, region: Region, picks: np.ndarray) -> None:
    """The best of picks [1 + stages, B], if the tables say that it is wanted."""
    supplies, patterns = region.supplies[picks[0]], region.patterns[picks[1:] - len(region.supplies)]
    risks = plant.least_risks[..., None] + plant.risks[..., patterns].sum(axis=2)
    use = plant.supply_use[:, supplies] + plant.use[:, patterns].sum(axis=1)
    order, losses = plant.task.ranked(overall_risk(risks, plant.weights[:, supplies]), use)
    if len(order) and losses[0] < plant.task.search.cutoff:
        plant.task.search.offer(plant.plans(supplies[order[0]], patterns[:, order[:1]]))
