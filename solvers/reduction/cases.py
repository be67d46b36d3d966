"""Split what is not a sum over modules, the longest action and wide repeat savings, into linear cases.

A case holds the longest action and each wide group's size to a range, and charges no more than any plan
in those ranges would pay. Its optimum is a bound, and a true optimum once that plan is charged in full.
"""

import heapq
import math
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from itertools import count
from typing import NamedTuple

import numpy as np

from selmaint_jax.lowering.resources.account import TIME, Account

from ..heuristics.local_search import repair
from ..search import Goal, Incumbent, Search
from .space import Effort, Space, condense
from .task import Task


class Case(NamedTuple):
    longest: tuple[int, int]  # positions among the sorted action times
    sizes: dict[int, tuple[int, int]]  # group -> fewest and most members
    enforced: frozenset[int] = frozenset()  # groups whose range is a limit too, and not only a price
    thorough: bool = False  # solve it to the end; otherwise any good plan shows where to split


def solve_by_cases(
    search: Search, effort: Effort, method: Callable[[Space], None], most_cases: float = math.inf
) -> None:
    """Run a method for linear accounts on any problem, taking the case with the least bound first."""
    cases = Cases(search)
    if cases.root is None:
        search.prove(math.inf)
        return
    ticket = count()
    queue, closed = [(search.lower, next(ticket), cases.root)], math.inf
    while queue and most_cases > 0 and not search.should_stop():
        lower, _, case = heapq.heappop(queue)
        case = cases.affordable(case)
        if lower < search.cutoff and not cases.has_plans(case):
            lower = search.cutoff
        children = []
        if lower < search.cutoff:
            case, space = cases.condensed(case, effort)
            inner, most_cases = space.task.search, most_cases - 1
            try:
                if space.is_empty:
                    space.task.prove(math.inf)
                else:
                    method(space)
            finally:  # Ctrl-C keeps the case's plan and bound too
                cases.collect(inner)
                lower = max(lower, cases.lower_of(case, inner))
                search.prove(min(lower, closed, queue[0][0] if queue else math.inf))
            if inner is not search and inner.best.plan is not None and lower < search.cutoff:
                children = cases.split(case, inner.best.plan)
                if not children and inner.any_plan_will_do and not case.thorough:
                    children = [case._replace(thorough=True)]
        for child in children:
            heapq.heappush(queue, (max(lower, cases.least_loss(child)), next(ticket), child))
        if not children:
            closed = min(closed, lower)
        search.prove(min(closed, queue[0][0] if queue else math.inf))


class Cases:
    def __init__(self, search: Search) -> None:
        self._search, prepared = search, search.prepared
        account = self._account = prepared.tables.account
        self._allowed = account.fitting(search.open_options)
        if not account.acts[:, 0].any():
            search.offer(np.zeros((1, len(self._allowed)), int))
        self._times = np.zeros(1)
        if account.duration is not None:
            unavoidable = np.where(self._allowed, account.duration, np.inf).min(axis=1).max()
            self._times = np.unique(account.duration[self._allowed & (account.duration >= unavoidable)])
        self._time_is_goal = account.duration is not None and search.goal == (False, TIME)
        self.root = None
        if self._allowed.any(axis=1).all():
            self.root = Case(
                (0, len(self._times) - 1), {group: self._whole_range(group) for group in self._wide_groups()}
            )

    @cached_property
    def _task(self) -> Task:
        return Task(self._search)

    def _whole_range(self, group: int) -> tuple[int, int]:
        return 0, int(((self._account.group == group) & self._allowed).sum())

    def _wide_groups(self) -> list[int]:
        """Groups with members in more than one factor, which no variable could hold whole."""
        account, circuit = self._account, self._search.prepared.circuit
        if account.group is None or account.curves is None:
            return []
        factors = np.zeros(len(account.curves) + 1, int)
        for factor in circuit.factors:
            below = circuit.variables_below(factor.node)
            factors[np.unique(account.group[below][self._allowed[below]])] += 1
        return np.flatnonzero(factors[:-1] > 1).tolist()

    def condensed(self, case: Case, effort: Effort, *, keep_goal: bool = False) -> tuple[Case, Space]:
        """The case's space. Groups that its variables turn out to split are given a range too."""
        while True:
            space = condense(Task(self._linear_search(case, keep_goal)), effort)
            if not space.open_groups:
                return case, space
            case = case._replace(
                sizes=case.sizes | {group: self._whole_range(group) for group in space.open_groups}
            )

    def _line(self, group: int, fewest: int, most: int) -> tuple[np.ndarray, np.ndarray]:
        """Intercept and slope [K] of the chord over a range, lowered until it is nowhere above the curve."""
        assert self._account.curves is not None
        curve = self._account.curves[group]
        first = min(fewest, len(curve) - 2)
        last = max(most, first + 1)
        slope = (curve[last] - curve[first]) / (last - first)
        return (curve[fewest : most + 1] - slope * np.arange(fewest, most + 1)[:, None]).min(axis=0), slope

    def _allowed_in(self, case: Case) -> np.ndarray:
        account, allowed = self._account, self._allowed
        if account.duration is not None:
            allowed = allowed & (account.duration <= self._times[case.longest[1]])
        if account.group is not None:
            allowed = allowed & ~np.isin(
                account.group, [g for g, (_, most) in case.sizes.items() if not most]
            )
        return allowed

    def has_plans(self, case: Case) -> bool:
        """False where a range is empty, or the ranges leave a required component nothing to do."""
        return all(fewest <= most for fewest, most in case.sizes.values()) and bool(
            self._allowed_in(case).any(axis=1).all()
        )

    def affordable(self, case: Case) -> Case:
        """Without the sizes at which a group alone passes a limit or the incumbent: they spoil the chords."""
        search, account = self._search, self._account
        if account.curves is None:
            return case
        ceilings = account.ceilings
        if not search.goal.is_reliability:
            ceilings[search.goal.column] = min(ceilings[search.goal.column], search.best.loss)
        largest = (account.curves <= ceilings).all(axis=-1).sum(axis=1) - 1
        return case._replace(
            sizes={g: (fewest, min(most, int(largest[g]))) for g, (fewest, most) in case.sizes.items()}
        )

    def _linear_search(self, case: Case, keep_goal: bool) -> Search:
        search, account = self._search, self._account
        if account.duration is None and not case.sizes:
            return search
        amounts, fixed = account.amounts.copy(), account.fixed.copy()
        if account.duration is not None:
            fixed[TIME] += self._times[case.longest[0]]
        group = None if account.group is None else account.group.copy()
        counters: list[np.ndarray] = []
        counter_limits: list[int] = []
        for index, (fewest, most) in case.sizes.items():
            assert group is not None and account.curves is not None
            members = np.asarray(account.group == index)
            intercept, slope = self._line(index, fewest, most)
            amounts[members] += slope
            fixed += intercept
            group[members] = len(account.curves)
            if most and index in case.enforced:
                able = (members & self._allowed).any(axis=1, keepdims=True)
                counters += [members, able & ~members]
                counter_limits += [most, able.sum() - fewest]
        linear = _with_counters(
            account._replace(amounts=amounts, fixed=fixed, duration=None, group=group),
            counters,
            counter_limits,
        )
        prepared = replace(search.prepared, tables=search.prepared.tables._replace(account=linear))
        if self._time_is_goal and not keep_goal:
            # Time is constant within a case, so any feasible plan will do; reliability guides the search.
            inner = search.variant(prepared, Goal(True, len(prepared.tables.floors.least_reliability) - 1))
            inner.any_plan_will_do = True
        else:
            inner = search.variant(prepared, search.goal)
            inner.best = Incumbent(None, search.best.loss)
            inner.any_plan_will_do = search.any_plan_will_do or (bool(case.sizes) and not case.thorough)
        inner.allowed = self._allowed_in(case)
        inner.settings = replace(inner.settings, progress=lambda _: search.report())
        return inner

    def collect(self, inner: Search) -> None:
        search = self._search
        if inner is not search:
            search.plans_evaluated += inner.plans_evaluated
            if (
                inner.best.plan is not None
                and not search.offer(inner.best.plan[None])
                and not search.out_of_time
            ):
                repair(search, inner.best.plan)

    def least_loss(self, case: Case) -> float:
        return float(self._account.fixed[TIME] + self._times[case.longest[0]]) if self._time_is_goal else 0.0

    def lower_of(self, case: Case, inner: Search) -> float:
        return self.least_loss(case) if self._time_is_goal and inner.lower < math.inf else inner.lower

    def split(self, case: Case, plan: np.ndarray) -> list[Case]:
        """Narrower cases, in which the case's own best plan is charged more nearly in full."""
        account, chosen, task = self._account, (np.arange(len(plan)), plan), self._task
        first, last = case.longest
        time_matters = self._time_is_goal or task.pays_overtime
        if (
            time_matters
            and account.duration is not None
            and account.duration[chosen].max() > self._times[first]
        ):
            middle = (first + last) // 2
            return [case._replace(longest=(first, middle)), case._replace(longest=(middle + 1, last))]
        if account.group is None or account.curves is None:
            return []
        sizes = np.bincount(account.group[chosen], minlength=len(account.curves) + 1)
        scale = np.maximum(task.prepared.score_few(plan[None]).totals[0], 1e-300)
        unpaid = {}
        for group, (fewest, most) in case.sizes.items():
            intercept, slope = self._line(group, fewest, most)
            short = account.curves[group, sizes[group]] - intercept - slope * sizes[group]
            unpaid[group] = (short[task.columns] / scale[task.columns]).max(initial=0)
        group = max(unpaid, key=unpaid.__getitem__, default=-1)
        if unpaid.get(group, 0) <= 1e-13:
            return []
        fewest, most = case.sizes[group]
        if not fewest <= sizes[group] <= most:
            return [case._replace(enforced=case.enforced | {group})]
        # The first member costs most, so "none at all" is split off first.
        middle = 0 if fewest == 0 else min(int(sizes[group]), most - 1)
        return [
            case._replace(sizes=case.sizes | {group: part}, thorough=False)
            for part in ((fewest, middle), (middle + 1, most))
        ]


def _with_counters(account: Account, counters: list[np.ndarray], limits: list[int]) -> Account:
    """Append resources that count options."""
    if not counters:
        return account
    assert account.curves is not None
    return account._replace(
        amounts=np.dstack([account.amounts, *counters]),
        fixed=np.r_[account.fixed, np.zeros(len(limits))],
        limits=np.r_[account.limits, limits],
        curves=np.pad(account.curves, ((0, 0), (0, 0), (0, len(limits)))),
    )
