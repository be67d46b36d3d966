"""Dynamic programming over the modules that prices leave in doubt, pruned by bounds and dominance."""

import math
from itertools import combinations, product
from typing import NamedTuple

import numpy as np

from ..bounds.knapsack import Knapsack
from ..bounds.prices import Priced
from ..reduction.dominance import undominated
from ..search import Search

_PAIRS_AT_ONCE = 1 << 16
_TRAIL_ENTRIES = 100_000_000
_ROUNDING = 1e-13
_FEW_STATES = 100


class Core(NamedTuple):
    features: np.ndarray  # [features, plans] totals of the plans that survived
    unseen: float  # a bound on the goal's row in any plan that the width or the clock cut off
    default: np.ndarray  # [modules]
    trail: list[tuple[int, np.ndarray, np.ndarray]]  # per step: module, each state's parent and pattern

    def picks(self, states: np.ndarray) -> np.ndarray:
        """[modules, states] patterns."""
        picks = np.repeat(self.default[:, None], len(states), axis=1)
        for module, parents, patterns in reversed(self.trail):
            picks[module], states = patterns[states], parents[states]
        return picks


def search_core(knapsack: Knapsack, priced: Priced, gap: float, width: int, search: Search) -> Core:
    """Every undominated plan within `gap` of the bound, if no more than `width` states are ever needed."""
    features, rows = knapsack.features, knapsack.rows
    kept = np.flatnonzero(priced.reduced_cost <= max(gap, 0))
    edges = np.append(np.searchsorted(kept, knapsack.starts), len(kept))
    doubtful = np.flatnonzero(np.diff(edges) > 1)
    choices = [kept[edges[m] : edges[m + 1]] for m in doubtful]
    state = features[:, np.delete(priced.pick, doubtful)].sum(axis=1, keepdims=True)
    if not choices:
        return Core(state, math.inf, priced.pick, [])

    module = np.repeat(np.arange(len(knapsack.starts)), np.diff(edges))
    moves = np.abs(rows[:, kept] - rows[:, priced.pick[module]])
    fan = _price_fan(knapsack, priced, moves, priced.reduced_cost[kept])
    # Modules that trade resources most cheaply go first: what is left is then dear to change, and prunes.
    traded = np.delete(priced.prices, knapsack.goal) @ np.delete(moves, knapsack.goal, axis=0)
    dearness = np.where(
        kept == priced.pick[module], np.inf, priced.reduced_cost[kept] / np.maximum(traded, 1e-200)
    )
    order = np.argsort(np.minimum.reduceat(dearness, edges[:-1])[doubtful], kind="stable")
    tests = np.vstack([fan, np.eye(len(rows))])
    least = np.minimum.reduceat(tests @ rows[:, kept], edges[:-1], axis=1)[:, doubtful[order]]
    ahead = np.c_[np.cumsum(least[:, ::-1], axis=1)[:, -2::-1], np.zeros(len(tests))]
    charged = fan @ knapsack.priced_rooms
    ahead[: len(fan)] -= (charged + _ROUNDING * 0.1 * (np.abs(charged) + abs(priced.bound)))[:, None]
    test_weights, target, rooms = tests @ knapsack.weights, priced.bound + gap, knapsack.hard_rooms[:, None]

    reduced_cost, unseen, trail, entries = np.zeros(1), math.inf, [], 0
    compare_at: float = _FEW_STATES
    for step, position in enumerate(order.tolist()):
        if search.should_stop():
            return Core(state[:, :0], priced.bound, priced.pick, [])
        options = choices[position]
        if len(options) > 4 and len(options) * len(reduced_cost) > 2_000:
            options = options[undominated(knapsack.keys(features[:, options]))]
        found = []
        for start in range(0, len(reduced_cost), size := max(1, _PAIRS_AT_ONCE // len(options))):
            parent, choice = np.nonzero(
                reduced_cost[start : start + size, None] + priced.reduced_cost[options] <= gap
            )
            parent, pattern = parent + start, options[choice]
            totals = test_weights @ (state.take(parent, axis=1) + features.take(pattern, axis=1))
            totals += ahead[:, step, None]
            bound = totals[: len(fan)].max(axis=0)
            good = (bound <= target) & (totals[len(fan) :] <= rooms).all(axis=0)
            if search.out_of_time:
                return Core(state[:, :0], priced.bound, priced.pick, [])
            found.append((parent[good], pattern[good], bound[good]))
            if sum(len(part[0]) for part in found) > 4 * width:
                found, unseen = _best_few(found, 2 * width, unseen)
        parent, pattern, bound = map(np.concatenate, zip(*found, strict=True))
        if len(parent) > compare_at:
            best = undominated(
                knapsack.keys(state.take(parent, axis=1) + features.take(pattern, axis=1)), patience=30
            )
            # Dominance is dear, so it is tried again soon only if it paid.
            compare_at = max(_FEW_STATES, len(best) * (1.2 if len(best) < 0.8 * len(parent) else 2))
            parent, pattern, bound = parent[best], pattern[best], bound[best]
        allowed = max(64, min(width, (_TRAIL_ENTRIES - entries) // min(8, len(order) - step)))
        ((parent, pattern, _),), unseen = _best_few([(parent, pattern, bound)], allowed, unseen)
        state = state.take(parent, axis=1) + features.take(pattern, axis=1)
        if not len(parent):
            break
        reduced_cost, entries = reduced_cost[parent] + priced.reduced_cost[pattern], entries + len(parent)
        trail.append((int(doubtful[position]), parent.astype(np.int32), pattern.astype(np.int32)))
    return Core(state, unseen, priced.pick, trail)


_States = list[tuple[np.ndarray, np.ndarray, np.ndarray]]


def _best_few(found: _States, count: int, unseen: float) -> tuple[_States, float]:
    parent, pattern, bound = map(np.concatenate, zip(*found, strict=True))
    if len(bound) <= count:
        return [(parent, pattern, bound)], unseen
    order = np.argpartition(bound, count)
    best = order[:count]
    return [(parent[best], pattern[best], bound[best])], min(unseen, float(bound[order[count]]))


def _price_fan(
    knapsack: Knapsack, priced: Priced, moves: np.ndarray, reduced_costs: np.ndarray
) -> np.ndarray:
    """[prices, rows] around the best prices: a state that over- or underspends is bounded better by those."""
    limits = [
        r for r in np.flatnonzero(np.isfinite(knapsack.rooms) & moves.any(axis=1)) if r != knapsack.goal
    ]
    if not limits:
        return priced.prices[None]
    typical = moves[limits].sum(axis=1) / np.count_nonzero(moves[limits], axis=1)
    unit = (
        np.median(reduced_costs[reduced_costs > 0])
        if reduced_costs.any()
        else priced.prices[limits] @ typical * 1e-3
    ) / typical
    axes = np.eye(len(limits))
    directions = [*axes, *-axes]
    for (a, b), (s, t) in product(combinations(axes[:4], 2), product((1, -1), repeat=2)):
        directions.append(s * a + t * b)
    steps = np.vstack(
        [np.zeros(len(limits)), *(size * np.array(directions) for size in (0.1, 0.3, 1, 3, 10, 100))]
    )
    fan = np.tile(priced.prices, (len(steps), 1))
    fan[:, limits] = np.clip(fan[:, limits] + steps * unit, 0, knapsack.caps[limits])
    return fan
