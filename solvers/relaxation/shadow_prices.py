"""What one more unit of each limit is worth to the relaxation.

A price is always the dual of a linear programme. An optimiser's own multipliers are not: they swing for as
long as it runs.
"""

import math

import numpy as np

from selmaint_jax.lowering.resources.account import TIME
from selmaint_jax.lowering.resources.overtime import Overtime

from ..bounds.knapsack import Knapsack
from ..bounds.prices import Priced, best_prices
from ..frontier.series_bound import Series
from ..heuristics.landscape import DEAD, Landscape
from ..reduction.task import Task
from ..search import Search
from .sensitivity import sensitivity
from .tangents import Tangents

# Together they leave under a thousandth of the first weights, and the last moves them by as little.
_STEPS = 0.5 * 0.93 ** np.arange(90)
_LAST_STEPS_OVER = 20  # weights that are over a limit by more than this many last steps have not settled
_NUDGE = 1e-7  # of a row's range. A limit that is met exactly is priced by its next unit, and not its last.


def series_prices(series: Series) -> dict[str, float]:
    """In series the relaxation is itself a linear programme."""
    knapsack, priced, loss_of = series.tangent()
    if priced.bound > knapsack.most_possible():
        return {}
    worth = math.exp(-loss_of(priced.bound)) if series.task.goal.is_reliability else 1.0
    return _by_limit(series.task, priced.prices, worth)


def local_prices(search: Search, weights: np.ndarray) -> dict[str, float]:
    """The duals of the tangent at a local optimum near these weights [n, O]; none if none is reached.

    Ever shorter Frank-Wolfe steps lead there. Each is given the rooms that would bring the weights to the
    limits exactly, so a plan that is over or under is made up for by the next.
    """
    tangents = Tangents(search, Landscape(search).usable)
    task, corners = tangents.task, np.eye(weights.shape[1])
    if task.goal != search.goal or not tangents.levels:  # no limit moves the goal, except in jumps
        return _by_limit(task, np.zeros(len(task.caps)), 0.0)
    for step in _STEPS:
        odds = sensitivity(search.prepared, weights, tangents.levels, is_exact=True)
        knapsack = tangents.knapsack(weights, odds, weights.argmax(axis=1))
        used = knapsack.rows @ tangents.by_pattern(weights)
        pick = _priced(knapsack, used + (knapsack.rooms - used) / step, search).pick
        weights = weights + step * (corners[tangents.plan(pick)] - weights)
        if search.out_of_time:
            return {}

    ranges = np.maximum.reduceat(knapsack.rows, knapsack.starts, axis=1).sum(axis=1)
    priced = _priced(knapsack, knapsack.rooms + _NUDGE * ranges, search)
    is_over = used > knapsack.hard_rooms + _LAST_STEPS_OVER * _STEPS[-1] * ranges
    if is_over.any() or odds.log_odds.max() >= DEAD or priced.bound > knapsack.most_possible():
        return {}
    # Reliability falls by R (1 - R) for each unit of log-odds.
    worth = 0.5 / (1 + math.cosh(odds.log_odds[task.goal_row])) if task.goal.is_reliability else 1.0
    return {} if search.out_of_time else _by_limit(task, priced.prices, worth)


def _priced(knapsack: Knapsack, rooms: np.ndarray, search: Search) -> Priced:
    return best_prices(knapsack.rows, knapsack.starts, rooms, knapsack.caps, knapsack.goal, search)


def _by_limit(task: Task, prices: np.ndarray, worth: float) -> dict[str, float]:
    """From prices on the task's rows to the user's units, where the goal's row is `worth` this much."""
    account, own = task.prepared.tables.account, len(task.columns)
    if not task.goal.is_reliability:
        worth *= -task.grains[task.columns.index(task.goal.column)]
    duals = np.where(np.arange(len(prices)) == task.goal_row, 0.0, prices)[len(task.levels) :]
    # An hour more of break moves the time limit, and the start of overtime with it.
    stretch = np.ones(own)
    if (overtime := account.rule(Overtime)) is not None and overtime.start > 0 and TIME in task.columns:
        stretch[task.columns.index(TIME)] = account.limits[TIME] / overtime.start
    rates = worth * (duals[:own] * stretch + duals[own:] @ task.weights[own:]) / task.grains
    return {
        task.prepared.resources[column]: float(rate) + 0.0
        for column, rate in zip(task.columns, rates, strict=True)
        if np.isfinite(account.limits[column])
    }
