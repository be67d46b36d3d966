"""Dynamic programming over the modules that prices leave in doubt, pruned by bounds and dominance."""

import math
from itertools import combinations, product
from typing import NamedTuple

import numpy as np

from selmaint_jax.backend.tolerances import LEAST_SPAN, PRICE_MARGIN

from ..bounds.knapsack import Knapsack
from ..bounds.prices import Priced
from ..reduction.dominance import undominated
from ..search import Search

_PAIRS_AT_ONCE = 1 << 16  # stays in cache, and is the work between two looks at the clock
_TRAIL_ENTRIES = 100_000_000  # 800 MB to trace plans back by
_TRAIL_SHARERS = 8  # a step may take this part of what is left, since states peak for a few steps only
_LEAST_WIDTH = 64  # still finds a plan once the trail is full
_FEW_STATES = 100  # fewer are carried along faster than they are compared
_FEW_PATTERNS, _FEW_PAIRS = 4, 2_000  # the same, for one module's patterns
_PATIENCE = 30  # with many keys, few states are dominated
_PAID_OFF = 0.8  # dominance that keeps a smaller share of the states
_SOON, _LATER = 1.2, 2.0  # is tried again after the first growth; otherwise after the second
_FAN_STEPS = (0.1, 0.3, 1, 3, 10, 100)  # in typical reduced costs per typical move
_PAIRED_ROWS = 4  # only these also move two at a time, since pairs grow as the square
_TIE_STEP = 1e-3  # of the prices, where every reduced cost is 0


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
    """Every undominated plan within `gap` of the bound, if no more than `width` states are ever needed.

    A module with one pattern within the gap is settled. A state fixes the others one by one, and is
    dropped if:

    - its reduced costs add up to more than the gap;
    - at some prices p of a fan, p . (its rows) + the least p . rows of each module ahead - p . rooms
      is above bound + gap, since that bounds every plan that completes it;
    - one of its rows, plus the least of each module ahead, passes the room;
    - another state is as good in every feature, and so is with every completion, if the search allows that.

    States dropped for want of width leave their least bound in `unseen`. If the clock stops the search,
    the prices' own bound stands there.
    """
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
        kept == priced.pick[module], np.inf, priced.reduced_cost[kept] / np.maximum(traded, LEAST_SPAN**2)
    )
    order = np.argsort(np.minimum.reduceat(dearness, edges[:-1])[doubtful], kind="stable")
    tests = np.vstack([fan, np.eye(len(rows))])
    least = np.minimum.reduceat(tests @ rows[:, kept], edges[:-1], axis=1)[:, doubtful[order]]
    ahead = np.c_[np.cumsum(least[:, ::-1], axis=1)[:, -2::-1], np.zeros(len(tests))]
    charged = fan @ knapsack.priced_rooms
    ahead[: len(fan)] -= (charged + PRICE_MARGIN * (np.abs(charged) + abs(priced.bound)))[:, None]
    test_weights, target, rooms = tests @ knapsack.weights, priced.bound + gap, knapsack.hard_rooms[:, None]

    reduced_cost, unseen, trail, entries = np.zeros(1), math.inf, [], 0
    compare_at: float = _FEW_STATES
    for step, position in enumerate(order.tolist()):
        if search.should_stop():
            return Core(state[:, :0], priced.bound, priced.pick, [])
        patterns = choices[position]
        are_many = len(patterns) > _FEW_PATTERNS and len(patterns) * len(reduced_cost) > _FEW_PAIRS
        if are_many and search.allows_dominance:
            patterns = patterns[undominated(knapsack.keys(features[:, patterns]), until=search.deadline)]
        found = []
        for start in range(0, len(reduced_cost), size := max(1, _PAIRS_AT_ONCE // len(patterns))):
            parent, choice = np.nonzero(
                reduced_cost[start : start + size, None] + priced.reduced_cost[patterns] <= gap
            )
            parent, pattern = parent + start, patterns[choice]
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
        if len(parent) > compare_at and search.allows_dominance:
            best = undominated(
                knapsack.keys(state.take(parent, axis=1) + features.take(pattern, axis=1)),
                _PATIENCE,
                search.deadline,
            )
            # Dominance is dear, so it is tried again soon only if it paid.
            compare_at = max(
                _FEW_STATES, len(best) * (_SOON if len(best) < _PAID_OFF * len(parent) else _LATER)
            )
            parent, pattern, bound = parent[best], pattern[best], bound[best]
        allowed = max(
            _LEAST_WIDTH, min(width, (_TRAIL_ENTRIES - entries) // min(_TRAIL_SHARERS, len(order) - step))
        )
        ((parent, pattern, _),), unseen = _best_few([(parent, pattern, bound)], allowed, unseen)
        state = state.take(parent, axis=1) + features.take(pattern, axis=1)
        if not len(parent):
            break
        reduced_cost, entries = reduced_cost[parent] + priced.reduced_cost[pattern], entries + len(parent)
        trail.append((int(doubtful[position]), parent.astype(np.int32), pattern.astype(np.int32)))
    return Core(state, unseen, priced.pick, trail)


_States = list[tuple[np.ndarray, np.ndarray, np.ndarray]]


def _best_few(found: _States, count: int, unseen: float) -> tuple[_States, float]:
    """The states with the least bounds, and `unseen` lowered to the least bound of the others."""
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
    limited = [
        r for r in np.flatnonzero(np.isfinite(knapsack.rooms) & moves.any(axis=1)) if r != knapsack.goal
    ]
    if not limited:
        return priced.prices[None]
    typical = moves[limited].sum(axis=1) / np.count_nonzero(moves[limited], axis=1)
    unit = (
        np.median(reduced_costs[reduced_costs > 0])
        if reduced_costs.any()
        else priced.prices[limited] @ typical * _TIE_STEP
    ) / typical
    axes = np.eye(len(limited))
    directions = [*axes, *-axes]
    for (a, b), (s, t) in product(combinations(axes[:_PAIRED_ROWS], 2), product((1, -1), repeat=2)):
        directions.append(s * a + t * b)
    steps = np.vstack([np.zeros(len(limited)), *(size * np.array(directions) for size in _FAN_STEPS)])
    fan = np.tile(priced.prices, (len(steps), 1))
    fan[:, limited] = np.clip(fan[:, limited] + steps * unit, 0, knapsack.caps[limited])
    return fan
