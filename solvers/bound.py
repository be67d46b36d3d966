"""A bound, a rounded plan and shadow prices from the continuous relaxation, without a search."""

import math
import time
import warnings
from dataclasses import asdict, dataclass
from itertools import islice
from typing import Any

import numpy as np

from selmaint_jax.display import Displayed
from selmaint_jax.evaluator.prepared import prepare
from selmaint_jax.lowering.deadline import LoweringTimeoutError
from selmaint_jax.lowering.resources.account import TIME
from selmaint_jax.lowering.resources.longest_action import LongestAction
from selmaint_jax.model import Problem, ProblemWarning

from .branching.boxes import BoxSpace
from .branching.branch_and_bound import EFFORT
from .branching.partial_bounds import refuse_crews
from .conclusion import trivial_bound
from .conditioning import engine as conditioning
from .frontier.nested import bound_nested
from .frontier.passes import LIGHT_EFFORT
from .frontier.regions.best_first import ROOT_STEPS, RegionSearch
from .frontier.regions.plant import Plant
from .frontier.series_bound import Series
from .goal import Goal
from .heuristics.local_search import repair
from .layered import engine as layered
from .reduction.cases import collect
from .reduction.linear_cases import Cases
from .reduction.space import Space
from .reduction.task import Task
from .relaxation.shadow_prices import (
    hides_a_limit,
    local_prices,
    rough_prices,
    series_prices,
    total_cost_prices,
)
from .relaxation.starts import Round, rounds
from .search import Search
from .solve import AUTO_SECONDS, check_time_limit
from .tidy import tidy

_ROUNDS = 10  # the multipliers have mostly settled by then
_ROUND_EVERY = 3  # rounds; repairing a plan costs more than a round does
_STARTS = 4  # the relaxation has local optima, and the prices are those of the best one found
_PRICING_SHARE = 0.5  # of the time left, so that the bound can still be tightened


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
    history: list[float]  # the bound after each round of the optimiser and each tightening; all are valid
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
    started = time.monotonic()
    deadline = started + (AUTO_SECONDS if time_limit is None else time_limit)
    try:
        prepared = prepare(problem, deadline)
    except LoweringTimeoutError as error:
        warnings.warn(str(error), ProblemWarning, stacklevel=2)
        trivial = trivial_bound(problem)
        return Bound(problem.objective, trivial, False, None, None, None, {}, [], time.monotonic() - started)
    refuse_crews(problem, "bound")
    search = Search(prepared, Goal.of(prepared), deadline=deadline)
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
            is_total_cost = search.goal.is_total_cost
            boxes, series = BoxSpace(space), Series(space) if space.is_series and not is_total_cost else None
            prices = None if series is None else series_prices(series)
            relaxed = self._descend(boxes)
            if space.is_series and is_total_cost:
                prices = self._by_regions(space)
            if prices and hides_a_limit(space, prices):
                prices = None
            if prices is None and search.lower < math.inf:
                with search.within(_PRICING_SHARE * search.remaining):
                    prices = local_prices(search, relaxed.weights[0])
            if series is not None:
                series.tightest_bound()
            elif not space.is_series:
                self._tighten(space, boxes)
            if search.lower < math.inf:
                self._prices.update(rough_prices(search, relaxed) if prices is None else prices)
            if search.prepared.tables.account.rule(LongestAction) is not None:  # time gains only in jumps
                self._prices.pop(search.prepared.resources[TIME], None)
        collect(search, inner)
        self._record(inner)

    def _by_regions(self, space: Space) -> dict[str, float] | None:
        """Bound a total cost in series. Returns the prices at the best plan, if there is one."""
        RegionSearch(Plant.of_series(space)).run(ROOT_STEPS)
        plan = space.task.search.best.plan
        plan = self._search.best.plan if plan is None else plan
        return None if plan is None else total_cost_prices(space, plan)

    def _tighten(self, space: Space, boxes: BoxSpace) -> None:
        """By the root bound of each engine that suits the structure."""
        search, inner = self._search, space.task.search
        if not boxes.root().size:
            return
        self._record(inner)
        if not search.should_stop() and conditioning.suits(search):
            conditioning.prove_root_bound(search)
            self._record(inner)
        if not search.should_stop():
            if layered.suits(search.prepared):
                layered.prove_root(space)
            else:
                bound_nested(space)

    def _record(self, inner: Search, *, if_higher: bool = True) -> None:
        search = self._search
        search.prove(inner.lower)
        value = search.goal.value(search.lower)
        if search.lower < math.inf and not (if_higher and self._history[-1:] == [value]):
            self._history.append(value)

    def _descend(self, boxes: BoxSpace) -> Round:
        """Any prices give a dual bound, so the multipliers give one at every round."""
        search, task = self._search, boxes.task
        for turn, relaxed in enumerate(islice(rounds(search, _STARTS), _ROUNDS)):
            if turn % _ROUND_EVERY == 0:
                repair(search, relaxed.plans[0])
                if task.search is not search and search.best.plan is not None:
                    task.search.best = task.search.best._replace(loss=search.best.loss)
            dual = boxes.bound(boxes.whole(), _row_prices(task, relaxed.rates)).bound[0]
            task.prove(dual if dual == math.inf else float(task.goal_loss(dual)))
            self._record(task.search, if_higher=False)
            if search.out_of_time or search.lower == math.inf:
                break
        return relaxed


def _row_prices(task: Task, rates: np.ndarray) -> np.ndarray:
    """[R, 1] from rates of exchange in the user's units to prices on the task's rows."""
    prices, levels = np.zeros(len(task.caps)), len(task.floor_risks)
    own = np.r_[rates[task.levels], rates[levels:][task.columns] * task.grains]
    prices[: len(own)] = own / task.goal_grain
    return prices[:, None]
