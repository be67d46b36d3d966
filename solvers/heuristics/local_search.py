"""Turn any plan into a feasible one that no single change, and no promising pair of changes, improves."""

import numpy as np

from selmaint_jax.backend.tolerances import SAME_LOSS
from selmaint_jax.evaluator.neighbours import neighbour_plans
from selmaint_jax.lowering.resources.account import TIME
from selmaint_jax.lowering.resources.longest_action import LongestAction

from ..search import Search
from .greedy import construct
from .landscape import LEAST_PRICE, Landscape, Moves, Standing

_VALUES_PER_ROUND = 300_000  # floats spent on scoring pairs exactly
_VALUES_IN_ALL = 6_000_000  # keeps a repair far cheaper than the search that asks for it
_LEAST_PAIRS, _LEAST_ROUNDS = 4, 3  # even on the largest plants
_SHORTLIST = 64  # moves that give resources back, and as many that take them


def repair(search: Search, plan: np.ndarray) -> None:
    """From any plan, feasible or not, seek feasibility, improve on it, and offer the result."""
    land = Landscape(search)
    plan, here = improve(land, plan)
    longest = search.prepared.tables.account.rule(LongestAction)
    if longest is None or not search.goal.minimises(TIME):
        return
    duration = longest.duration
    # Simultaneous work gets shorter only when all of its longest actions go at once.
    while land.violation(here)[0] == 0 and not search.should_stop():
        land.usable = land.usable & (duration < duration[np.arange(len(plan)), plan].max())
        if not land.usable.any(axis=1).all():
            return
        plan, here = improve(land, plan)


def improve(land: Landscape, plan: np.ndarray) -> tuple[np.ndarray, Standing]:
    plan, here = construct(land, land.within(np.asarray(plan)))
    size = land.prepared.values_per_plan
    pairs = max(_LEAST_PAIRS, _VALUES_PER_ROUND // size)
    for _ in range(max(_LEAST_ROUNDS, _VALUES_IN_ALL // (pairs * size))):
        if land.search.should_stop():
            break
        plans = _candidates(land, plan, here, pairs)
        if not len(plans):
            break
        there = land.assess(plans)
        best = _ranked(land, there)[:1]
        now = land.violation(here)[0], here.loss[0] * (1 - SAME_LOSS)
        if (land.violation(there)[best[0]], there.loss[best[0]]) >= now:
            break
        plan, here = plans[best[0]], there.take(best)
    return plan, here


def _ranked(land: Landscape, standing: Standing) -> np.ndarray:
    return np.lexsort((standing.loss, land.violation(standing)))


def _candidates(land: Landscape, plan: np.ndarray, here: Standing, count: int) -> np.ndarray:
    """The best single change, and the pairs that look best if their effects add up."""
    moves = land.moves(plan, here)
    shortlist = _shortlist(here, moves)
    first, second = (shortlist[side] for side in np.triu_indices(len(shortlist), 1))
    apart = moves.components[first] != moves.components[second]
    first, second = first[apart], second[apart]
    if len(first) > count:
        risks, totals = moves.there.risks, moves.there.totals
        guess = land.standing(
            risks[first] + risks[second] - here.risks, totals[first] + totals[second] - here.totals
        )
        kept = _ranked(land, guess)[:count]
        first, second = first[kept], second[kept]
    single = _ranked(land, moves.there)[:1]
    first, second = np.r_[single, first], np.r_[single, second]
    plans = neighbour_plans(plan, moves.components[first], moves.options[first])
    plans[np.arange(len(plans)), moves.components[second]] = moves.options[second]
    return plans


def _shortlist(here: Standing, moves: Moves) -> np.ndarray:
    if len(moves.components) <= 2 * _SHORTLIST:
        return np.arange(len(moves.components))
    gain, price = here.risk - moves.there.risk, moves.there.spent - here.spent
    order = np.argsort(-gain / np.maximum(np.abs(price), LEAST_PRICE), kind="stable")
    return np.r_[order[price[order] < 0][:_SHORTLIST], order[price[order] >= 0][:_SHORTLIST]]
