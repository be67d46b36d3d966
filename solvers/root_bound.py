"""The work behind `bound`: the descent, each engine's bound before any branching, and shadow prices."""

import math
from itertools import islice

import numpy as np

from selmaint_jax.lowering.resources.account import TIME
from selmaint_jax.lowering.resources.longest_action import LongestAction

from .branching.boxes import BoxSpace
from .branching.branch_and_bound import EFFORT
from .conditioning import engine as conditioning
from .frontier.nested import bound_nested
from .frontier.passes import LIGHT_EFFORT
from .frontier.regions.best_first import ROOT_STEPS, RegionSearch
from .frontier.regions.plant import Plant
from .frontier.series import bound_series
from .frontier.series_bound import Series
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

_ROUNDS = 10  # the multipliers have mostly settled by then
_ROUND_EVERY = 3  # rounds; repairing a plan costs more than a round does
_STARTS = 4  # the relaxation has local optima, and the prices are those of the best one found
_PRICING_SHARE = 0.5  # of the time left, so that the bound can still be tightened


class RootBound:
    """`run` leaves its plan and bound in the search, and fills `prices` and `history` as `Bound` has them."""

    def __init__(self, search: Search) -> None:
        self._search = search
        self.prices: dict[str, float] = {}
        self.history: list[float] = []

    def run(self) -> None:
        search, cases = self._search, Cases(self._search)
        if cases.root is None:
            search.prove(math.inf)
            return
        _, space = cases.condensed(cases.root, LIGHT_EFFORT, keep_goal=True)
        if not space.is_series:
            _, space = cases.condensed(cases.root, EFFORT, keep_goal=True)
        if space.is_empty:
            space.task.prove(math.inf)
        else:
            self._bound_and_price(space)
        collect(search, space.task.search)
        self._record(space.task.search)

    def _bound_and_price(self, space: Space) -> None:
        search, is_total_cost = self._search, self._search.goal.is_total_cost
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
            bound_series(series)
        elif not space.is_series:
            self._tighten(space, boxes)
        if search.lower < math.inf:
            self.prices = rough_prices(search, relaxed) if prices is None else prices
        if search.prepared.tables.account.rule(LongestAction) is not None:  # time gains only in jumps
            self.prices.pop(search.prepared.resources[TIME], None)

    def _by_regions(self, space: Space) -> dict[str, float] | None:
        """Bound a total cost in series. Returns the prices at the best plan, if there is one."""
        RegionSearch(Plant.of_series(space)).run(ROOT_STEPS)
        plan = space.task.search.best.plan
        plan = self._search.best.plan if plan is None else plan
        return None if plan is None else total_cost_prices(space, plan)

    def _tighten(self, space: Space, boxes: BoxSpace) -> None:
        """Raise the bound by the root bound of each engine that suits the structure."""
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
        """Take over the root case's bound, and add it to the history."""
        search = self._search
        search.prove(inner.lower)
        value = search.goal.value(search.lower)
        if search.lower < math.inf and not (if_higher and self.history[-1:] == [value]):
            self.history.append(value)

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
