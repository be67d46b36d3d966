"""A bound, a rounded plan and shadow prices from the continuous relaxation, without a search."""

import math
import time
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from selmaint_jax.backend.compiling import float64
from selmaint_jax.backend.tolerances import LEAST_SPAN
from selmaint_jax.display import Displayed
from selmaint_jax.evaluator.prepared import prepare
from selmaint_jax.lowering.resources.account import TIME
from selmaint_jax.lowering.resources.longest_action import LongestAction
from selmaint_jax.lowering.resources.overtime import Overtime
from selmaint_jax.model import Problem

from .branching.boxes import BoxSpace
from .branching.branch_and_bound import EFFORT
from .frontier.nested import bound_nested
from .frontier.passes import LIGHT_EFFORT
from .frontier.series_bound import Series
from .heuristics.local_search import repair
from .reduction.cases import collect
from .reduction.linear_cases import Cases
from .reduction.task import Task
from .search import Goal, Search
from .solve import AUTO_SECONDS, check_time_limit
from .tidy import tidy

_ROUNDS = 10  # the multipliers have mostly settled by then
_ROUND_EVERY = 3  # rounds; repairing a plan costs more than a round does
_SLACK_MULTIPLIER = 1e-5  # a smaller one is the remains of a limit that no longer binds


@dataclass(frozen=True)
class Bound(Displayed):
    """No feasible plan beats `bound`; `plan` is one that was found on the way, if any was."""

    objective: str
    bound: float | None  # None if the problem is proven infeasible
    infeasible: bool
    value: float | None
    plan: dict[str, str] | None
    gap: float | None
    prices: dict[str, float]  # estimated change in the objective per extra unit of each limit
    history: list[float]  # the bound after each round of the optimiser; every one of them is valid
    seconds: float

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)


def bound(problem: Problem, *, time_limit: float | None = None) -> Bound:
    """Bound the objective, round the relaxation to a plan, and price the limits.

    >>> import selmaint_jax as sm
    >>> pump = {"reliability": 0.8, "actions": [{"name": "service", "reliability": 0.9, "cost": 3}]}
    >>> pumps = {"A": pump, "B": pump}
    >>> problem = sm.Problem(structure={"series": ["A", "B"]}, components=pumps, budget={"cost": 4})
    >>> relaxed = sm.bound(problem)
    >>> round(relaxed.value, 6), relaxed.bound >= relaxed.value
    (0.72, True)
    """
    check_time_limit(time_limit)
    started, prepared = time.monotonic(), prepare(problem)
    search = Search(
        prepared, Goal.of(prepared), deadline=started + (AUTO_SECONDS if time_limit is None else time_limit)
    )
    prices: dict[str, float] = {}
    history: list[float] = []
    _Relaxation(search, prices, history).run()
    if search.best.plan is not None:
        search.best = tidy(prepared, search.goal, search.best.plan, search.best.loss, search.deadline)
    found = search.snapshot()
    return Bound(
        objective=problem.objective,
        bound=found.bound,
        infeasible=found.bound is None,
        value=found.value,
        plan=None if search.best.plan is None else prepared.named(search.best.plan),
        gap=found.gap,
        prices={} if found.bound is None else prices,
        history=history,
        seconds=time.monotonic() - started,
    )


class _Relaxation:
    def __init__(self, search: Search, prices: dict[str, float], history: list[float]) -> None:
        self._search, self._prices, self._history = search, prices, history
        self._cases = Cases(search)

    def run(self) -> None:
        search, cases = self._search, self._cases
        if cases.root is None:
            search.prove(math.inf)
            return
        _, space = cases.condensed(cases.root, LIGHT_EFFORT, keep_goal=True)
        if not space.is_series:
            _, space = cases.condensed(cases.root, EFFORT, keep_goal=True)
        inner = space.task.search
        if space.is_empty:
            space.task.prove(math.inf)
        else:
            boxes, series = BoxSpace(space), Series(space) if space.is_series else None
            exact_prices = {} if series is None else _knapsack_prices(series)
            self._descend(boxes)
            self._prices.update({name: exact_prices[name] for name in self._prices if name in exact_prices})
            if series is not None:
                series.tightest_bound()
            elif boxes.root().size and not search.out_of_time:
                bound_nested(space)
        collect(search, inner)
        search.prove(inner.lower)

    def _descend(self, boxes: BoxSpace) -> None:
        """Any prices give a dual bound, so the optimiser's multipliers give one at every round."""
        from .relaxation.descent import Iterate, descend

        search, task = self._search, boxes.task
        prepared, levels = search.prepared, len(task.floor_risks)
        limits = np.r_[task.floor_risks, prepared.tables.account.limits]
        goal = search.goal.column + (0 if search.goal.is_reliability else levels)
        rounded = set()
        with float64():
            iterate = Iterate.first(prepared.is_open, len(limits))
            for turn in range(_ROUNDS):
                iterate = descend(prepared.program, goal, prepared.tables, prepared.is_open, limits, iterate)
                quantities = np.nan_to_num(np.asarray(iterate.quantities))
                rates = (
                    np.nan_to_num(np.asarray(iterate.multipliers))
                    * quantities[goal]
                    / np.maximum(quantities, LEAST_SPAN)
                )
                plan = np.where(prepared.is_open, iterate.logits, -np.inf).argmax(axis=1)
                if turn % _ROUND_EVERY == 0 and plan.tobytes() not in rounded:
                    rounded.add(plan.tobytes())
                    repair(search, plan)
                    if task.search is not search and search.best.plan is not None:
                        task.search.best = task.search.best._replace(loss=search.best.loss)
                dual = boxes.bound(boxes.whole(), _row_prices(task, rates, levels)).bound[0]
                task.prove(dual if dual == math.inf else float(task.goal_loss(dual)))
                search.prove(task.search.lower)
                if search.lower < math.inf:
                    self._history.append(search.goal.value(search.lower))
                if search.out_of_time or search.lower == math.inf:
                    break
        rates[np.asarray(iterate.multipliers) < _SLACK_MULTIPLIER] = 0
        gain = math.exp(-quantities[goal]) if search.goal.is_reliability else -1.0
        for column in np.flatnonzero(np.isfinite(limits[levels:])):
            is_filter = (
                column == TIME and prepared.tables.account.rule(LongestAction) is not None
            )  # only jumps
            if not is_filter:
                self._prices[prepared.resources[column]] = float(gain * rates[levels + column]) + 0.0


def _knapsack_prices(series: Series) -> dict[str, float]:
    """In series the relaxation is a linear programme, whose duals need no estimating."""
    task, (knapsack, priced, loss_of) = series.task, series.tangent()
    if priced.bound > knapsack.most_possible():
        return {}
    if task.goal.is_reliability:
        gain = math.exp(-loss_of(priced.bound))
    else:
        gain = -task.grains[task.columns.index(task.goal.column)]
    duals = np.where(np.arange(len(priced.prices)) == task.goal_row, 0.0, priced.prices)[len(task.levels) :]
    # An hour more of break moves the time limit, and the start of overtime with it.
    stretch = np.ones(len(task.columns))
    if (overtime := task.account.rule(Overtime)) is not None and overtime.start > 0:
        stretch[task.columns.index(TIME)] = task.account.limits[TIME] / overtime.start
    own = len(task.columns)
    rates = (duals[:own] * stretch + duals[own:] @ task.weights[own:]) / task.grains
    names = [task.prepared.resources[column] for column in task.columns]
    return dict(zip(names, (gain * rates + 0.0).tolist(), strict=True))


def _row_prices(task: Task, rates: np.ndarray, levels: int) -> np.ndarray:
    """[R, 1] from rates of exchange in the user's units to prices on the task's rows."""
    prices = np.zeros(len(task.caps))
    own = np.r_[rates[task.levels], rates[levels:][task.columns] * task.grains]
    prices[: len(own)] = own / (
        1.0 if task.goal.is_reliability else task.grains[task.columns.index(task.goal.column)]
    )
    return prices[:, None]
