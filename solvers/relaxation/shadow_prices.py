"""What one more unit of each limit is worth to the relaxation.

A price is the dual of a linear programme wherever one is reached. An optimiser's own multipliers swing for
as long as it runs, so they are the last resort, and come with a warning.
"""

import copy
import math
import warnings
from dataclasses import replace

import numpy as np

from selmaint_jax.lowering.resources.account import TIME
from selmaint_jax.lowering.resources.overtime import Overtime
from selmaint_jax.model import ProblemWarning

from ..frontier.series_bound import Series
from ..frontier.series_tangent import tangent_of
from ..heuristics.landscape import Landscape
from ..reduction.space import Space
from ..reduction.task import Task
from ..search import Search
from .settling import settle
from .starts import Round
from .tangents import Tangents


def series_prices(series: Series, failure_rise: float = 0.0) -> dict[str, float]:
    """In series the relaxation is itself a linear programme."""
    knapsack, priced, loss_of = tangent_of(series, failure_rise)
    if priced.bound > knapsack.most_possible():
        return {}
    worth = math.exp(-loss_of(priced.bound)) if series.task.goal.is_reliability else 1.0
    return _by_limit(series.task, priced.prices, worth)


def total_cost_prices(space: Space, plan: np.ndarray) -> dict[str, float]:
    """In series, with risk valued as at the best plan: a unit of it costs the failure cost x reliability."""
    task = copy.copy(space.task)
    task.search = task.search.variant(task.prepared, task.goal)  # a cutoff's rooms would take prices too
    reliability = float(task.prepared.score_few(plan[None]).reliability[0, -1])
    return series_prices(Series(replace(space, task=task)), task.failure_price * reliability)


def hides_a_limit(space: Space, prices: dict[str, float]) -> bool:
    """Whether prices from the patterns are too low, since a module has lost its patterns beyond a limit.

    Other modules still compete for the limit, unless that one is most of the plant or none seems to bind.
    """
    task = space.task
    most = np.where(task.allowed[..., None], task.amounts, 0).max(axis=1)
    extra = most - task.least
    spare = task.column_rooms(math.inf) - task.least_in_all
    modules = [own.components for own in space.variables if len(own.components) > 1]
    wanted = np.array([extra[own].sum(axis=0) for own in modules]).reshape(len(modules), len(spare))
    is_large = 2 * wanted > extra.sum(axis=0)
    return bool(((wanted > spare) & (is_large | (not any(prices.values())))).any())


def local_prices(search: Search, weights: np.ndarray) -> dict[str, float] | None:
    """The duals of the tangent at a local optimum near these weights [n, O]; None if none is reached."""
    tangents = Tangents(search, Landscape(search).usable)
    task = tangents.task
    if task.goal != search.goal or not tangents.levels:  # no limit moves the goal, except in jumps
        return _by_limit(task, np.zeros(len(task.caps)), 0.0)
    settled = settle(search, tangents, weights)
    if settled is None:
        return None
    # Reliability falls by R (1 - R) for each unit of log-odds.
    worth = 0.5 / (1 + math.cosh(settled.log_odds[task.goal_row])) if task.goal.is_reliability else 1.0
    return _by_limit(task, settled.prices, worth)


def rough_prices(search: Search, relaxed: Round) -> dict[str, float]:
    """The descent's own multipliers, in the user's units."""
    prepared, limits = search.prepared, search.prepared.tables.account.limits
    worth = math.exp(-relaxed.loss) if search.goal.is_reliability else -1.0
    by_resource = zip(prepared.resources, limits, relaxed.rates[-len(limits) :], strict=True)
    prices = {name: float(worth * rate) + 0.0 for name, limit, rate in by_resource if limit < math.inf}
    if prices:
        warnings.warn(
            "the relaxation did not settle, so its shadow prices are rough; `tradeoff` has exact figures",
            ProblemWarning,
            stacklevel=5,
        )
    return prices


def _by_limit(task: Task, prices: np.ndarray, worth: float) -> dict[str, float]:
    """From prices on the task's rows to the user's units, where the goal's row is `worth` this much."""
    account, own = task.prepared.tables.account, len(task.columns)
    if not task.goal.is_reliability:
        worth *= -task.goal_grain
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
