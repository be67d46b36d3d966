"""From weights over options to a local optimum of the relaxation, by successive linear programmes."""

from typing import NamedTuple

import numpy as np

from selmaint_jax.backend.tolerances import FORMULA_MARGIN

from ..bounds.knapsack import Knapsack
from ..bounds.prices import best_prices
from ..heuristics.landscape import DEAD
from ..search import Search
from .sensitivity import sensitivity
from .tangents import Tangents

_STEPS = 150  # a safety net, since a few dozen are usual
_FIRST_REACH, _MOST_REACH = 0.1, 0.3  # of one step, in each weight
_AFTER_TURNING, _AFTER_GOING_ON = 0.5, 1.3  # a component's reach is multiplied by these
_MOST_TAKEN = 0.9  # of a weight in one step; at 0 the plant might not work at all, and nothing would steer
_SETTLED = 1e-4  # the share of the rows' priced totals that the tangent may still promise or be over by
_NEGLIGIBLE = 1e-7  # in log-odds or grains
_NUDGE = 1e-7  # of a room. A limit that is met exactly is priced by its next unit, and not by its last.


class Settled(NamedTuple):
    log_odds: np.ndarray  # [levels]
    prices: np.ndarray  # [rows] the duals of the tangent


def settle(search: Search, tangents: Tangents, weights: np.ndarray) -> Settled | None:
    """None unless the weights [n, O] come to meet every limit, and their tangent offers nothing better."""
    reach, last = np.full((len(weights), 1), _FIRST_REACH), np.zeros_like(weights)
    for _ in range(_STEPS):
        odds = sensitivity(search.prepared, weights, tangents.levels, is_exact=True)
        knapsack = tangents.knapsack(weights, odds, weights.argmax(axis=1))
        used = knapsack.rows @ tangents.by_pattern(weights)
        rooms = knapsack.rooms + _NUDGE * (np.abs(knapsack.rooms) + 1)
        priced = best_prices(knapsack.rows, knapsack.starts, rooms, knapsack.caps, knapsack.goal, search)
        if search.out_of_time or odds.log_odds.max() >= DEAD:
            return None
        over, is_soft = np.maximum(used - rooms, 0), np.isfinite(knapsack.caps)
        promise = used[knapsack.goal] + knapsack.caps[is_soft] @ over[is_soft] - priced.bound
        fits = (over <= _SETTLED * used + _NEGLIGIBLE)[~is_soft].all()
        if fits and abs(promise) <= _SETTLED * (priced.prices @ used) + _NEGLIGIBLE:
            is_rounding = priced.prices * knapsack.rows.max(axis=1) < FORMULA_MARGIN * (priced.prices @ used)
            return Settled(odds.log_odds, np.where(is_rounding, 0.0, priced.prices))

        down, up = np.minimum(reach, _MOST_TAKEN * weights), np.broadcast_to(reach, weights.shape)
        step = _best_step(knapsack, knapsack.rooms - used, tangents.by_pattern(np.stack([-down, up])))
        if step is None:
            return None
        move = tangents.by_option(step)
        turned = (move * last).sum(axis=1, keepdims=True) < 0
        reach = np.minimum(reach * np.where(turned, _AFTER_TURNING, _AFTER_GOING_ON), _MOST_REACH)
        weights, last = weights + np.maximum(move, -down), move
    return None


def _best_step(knapsack: Knapsack, spare: np.ndarray, reach: np.ndarray) -> np.ndarray | None:
    """[patterns] within `reach` [2, patterns]. If no such step fits in `spare` [rows], the one least over."""
    from scipy import sparse
    from scipy.optimize import linprog

    patterns, is_limit = knapsack.rows.shape[1], np.isfinite(spare) & (np.arange(len(spare)) != knapsack.goal)
    rows, caps = knapsack.rows[is_limit], knapsack.caps[is_limit]
    # The variables are the steps, then each row's excess. A component's steps add up to 0.
    sums = sparse.csr_array(
        (np.ones(patterns), np.arange(patterns), np.r_[knapsack.starts, patterns]),
        shape=(len(knapsack.starts), patterns + len(rows)),
    )
    is_soft = np.isfinite(caps)
    best = np.r_[knapsack.rows[knapsack.goal], np.where(is_soft, caps, 0)], np.where(is_soft, np.inf, 0)
    shares = ~is_soft / np.maximum(np.abs(knapsack.rooms[is_limit]), 1)
    least_over = np.r_[np.zeros(patterns), shares], np.full(len(rows), np.inf)
    for costs, most_excess in (best, least_over):
        bounds = np.c_[reach, np.stack([np.zeros(len(rows)), most_excess])].T
        found = linprog(
            costs, np.c_[rows, -np.eye(len(rows))], spare[is_limit], sums, np.zeros(sums.shape[0]), bounds
        )
        if found.success:
            return np.asarray(found.x[:patterns])
    return None
