"""Turn any plan into a feasible one that no single change, and no promising pair of changes, improves."""

import math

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
_CHAINS_FROM = 200  # components; among fewer, the effects of many changes do not add up
_CHAIN_LENGTHS = (2, 4, 8, 16, 32)  # in pairs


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


def polish(search: Search) -> None:
    """Repair the best plan for as long as that gains, which on a large plant is longer than one repair."""
    loss = math.inf
    while search.best.plan is not None and search.best.loss < loss and not search.should_stop():
        loss = search.best.loss
        repair(search, search.best.plan)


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
    """The best single change, and the pairs and chains of pairs that look best if their effects add up."""
    moves = land.moves(plan, here)
    shortlist = _shortlist(here, moves)
    first, second = (shortlist[side] for side in np.triu_indices(len(shortlist), 1))
    apart = moves.components[first] != moves.components[second]
    first, second = first[apart], second[apart]
    chains = _chains(land, plan, here, moves, first, second) if len(plan) >= _CHAINS_FROM else []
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
    return np.vstack([plans, *chains])


def _chains(
    land: Landscape, plan: np.ndarray, here: Standing, moves: Moves, first: np.ndarray, second: np.ndarray
) -> list[np.ndarray]:
    """Plans that take one pair of moves after another, each the best that still seems to fit."""
    risks = moves.there.risks[first] + moves.there.risks[second] - 2 * here.risks
    totals = moves.there.totals[first] + moves.there.totals[second] - 2 * here.totals
    components = moves.components[np.stack([first, second])]
    left, chained = np.arange(len(first)), plan.copy()
    chains: list[np.ndarray] = []
    for length in range(1, max(_CHAIN_LENGTHS) + 1):
        guess = land.standing(here.risks + risks[left], here.totals + totals[left])
        losses = np.where(land.violation(guess) == 0, guess.loss, np.inf)
        if not (losses < here.loss).any():
            return [*chains, chained] if length > 1 else []
        best = losses.argmin()
        pair, here = left[best], guess.take(np.array([best]))
        chained[components[:, pair]] = moves.options[[first[pair], second[pair]]]
        left = left[(chained[components[:, left]] == plan[components[:, left]]).all(axis=0)]
        if length in _CHAIN_LENGTHS:
            chains.append(chained.copy())
    return chains


def _shortlist(here: Standing, moves: Moves) -> np.ndarray:
    if len(moves.components) <= 2 * _SHORTLIST:
        return np.arange(len(moves.components))
    gain, price = here.risk - moves.there.risk, moves.there.spent - here.spent
    order = np.argsort(-gain / np.maximum(np.abs(price), LEAST_PRICE), kind="stable")
    return np.r_[order[price[order] < 0][:_SHORTLIST], order[price[order] >= 0][:_SHORTLIST]]
