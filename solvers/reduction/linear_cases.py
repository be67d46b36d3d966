"""Turn the rules that are not sums over modules into cases in which they are.

A case holds each rule to a span, and charges no more than any plan in those spans would pay. Its optimum
is therefore a bound on them, and their true optimum once the plan that attains it is charged in full.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from selmaint_jax.backend.tolerances import LEAST_CHANCE
from selmaint_jax.lowering.choices import Picked
from selmaint_jax.lowering.resources.account import COST, TIME, Account
from selmaint_jax.lowering.resources.overtime import Overtime
from selmaint_jax.lowering.resources.rule import LinearCharges, Span, Stakes
from selmaint_jax.lowering.resources.set_up import SetUp

from ..goal import Goal
from ..search import Incumbent, Search
from .saving_groups import groups_across_stages, has_ranges, with_more_resources, with_ranges
from .space import Effort, Space, condense
from .task import Task

_EVERY_PLAN = Effort(work=100_000, patterns=128, prune=False)  # small modules, since none can be thinned


class Case(NamedTuple):
    spans: tuple[Span, ...]  # one for each of the account's rules
    thorough: bool = False  # solve it to the end; otherwise any good plan shows where to split

    def with_span(self, rule: int, span: Span) -> "Case":
        return Case((*self.spans[:rule], span, *self.spans[rule + 1 :]))


class Cases:
    """Making one offers the plan without actions, which no case covers, since all are charged set-up."""

    def __init__(self, search: Search, *, ranges_groups: bool = True) -> None:
        self._search, self._ranges_groups = search, ranges_groups
        account = self._account = search.prepared.tables.account
        self._allowed = search.open_options
        if not account.acts[:, 0].any():
            search.offer(np.zeros((1, len(self._allowed)), int))
        self.root: Case | None = None  # None if no plan with an action is worth finding
        if self._allowed.any(axis=1).all():
            whole = Case(tuple(rule.whole_span(self._allowed) for rule in account.rules))
            self.root = self.narrowed(whole, math.inf)
        if self.root is not None:
            self._allowed = self._charges(self.root).allowed
        if self.root is not None and ranges_groups:
            self.root = self._with_ranges(self.root, self.wide_groups())

    def wide_groups(self) -> list[int]:
        """Repeat-saving groups with members in more than one stage, which no variable could hold whole."""
        return groups_across_stages(self._search.prepared, self._allowed)

    def _with_ranges(self, case: Case, groups: list[int]) -> Case:
        return case._replace(spans=with_ranges(self._account, case.spans, groups, self._allowed))

    def narrowed(self, case: Case, best_loss: float | None = None) -> Case | None:
        """Less the plans in which one rule's charge passes a limit or the best loss. None if all do."""
        account, goal = self._account, self._search.goal
        ceilings = account.ceilings.copy()
        if goal.spent is not None:
            best_loss = self._search.best.loss if best_loss is None else best_loss
            ceilings[goal.spent] = min(ceilings[goal.spent], best_loss)
        rooms = ceilings * (1 + account.margin) - account.fixed
        spans = [rule.narrowed(span, rooms) for rule, span in zip(account.rules, case.spans, strict=True)]
        if (rooms < 0).any() or any(span is None for span in spans):
            return None
        case = case._replace(spans=tuple(spans))
        return case if self._charges(case).allowed.any(axis=1).all() else None

    def _charges(self, case: Case) -> LinearCharges:
        linear = LinearCharges(self._account.amounts, np.zeros_like(self._account.fixed), self._allowed)
        for rule, span in zip(self._account.rules, case.spans, strict=True):
            rule.relax(span, linear)
        return linear

    def least_loss(self, case: Case) -> float:
        """A bound that needs no search: what every plan in the case is charged at once."""
        spent = self._search.goal.spent
        return 0.0 if spent is None else float(self._charges(case).fixed[spent])

    def condensed(self, case: Case, effort: Effort, *, keep_goal: bool = False) -> tuple[Case, Space]:
        """The case's space. Groups that its variables turn out to split are given a range too."""
        return self._space(case, effort, lambda case: Task(self._linear_search(case, keep_goal)))

    def unreduced(self, case: Case) -> Space:
        """Every plan of the case, bounded by its linear charges and judged by the true ones."""

        def task(case: Case) -> Task:
            linear = self._charges(case)
            inner = self._inner(self._account, self._search.goal, linear.allowed)
            return Task(inner, self._linear_account(linear))

        return self._space(case, _EVERY_PLAN, task)[1]

    def _space(self, case: Case, effort: Effort, task: Callable[[Case], Task]) -> tuple[Case, Space]:
        while (space := condense(task(case), effort)).open_groups and self._ranges_groups:
            case = self._with_ranges(case, sorted(space.open_groups))
        return case, space

    def _linear_account(self, linear: LinearCharges) -> Account:
        """Each counter becomes one more resource. The limits are eased, since the sums are new ones.

        A line under a steep curve starts far below 0, so a total is a small difference of large terms. The
        start is lowered by the margin of those terms, or their rounding could overcharge a plan.
        """
        account, extra = self._account, len(linear.counters)
        fixed = linear.fixed + 2 * account.margin * np.minimum(linear.fixed, 0)
        most = [most for _, most in linear.counters]
        kept = (with_more_resources(rule, extra) for rule in linear.kept)
        return Account(
            amounts=np.dstack([linear.amounts, *(options for options, _ in linear.counters)]),
            rules=(SetUp(account.acts, np.r_[fixed, np.zeros(extra)]), *kept),
            limits=np.r_[account.limits, most],
            ceilings=np.r_[account.ceilings, most],
        ).eased()

    def _linear_search(self, case: Case, keep_goal: bool) -> Search:
        """A search under the case's linear charges. Where those are exact, the search itself."""
        search, linear = self._search, self._charges(case)
        if linear.is_exact:
            return search
        account, goal = self._linear_account(linear), search.goal
        if not (keep_goal or goal.kind != "resource" or account.with_rule(SetUp, None).is_used(goal.column)):
            # The goal is constant within the case, so any feasible plan will do. Reliability is the guide.
            top_level = len(search.prepared.tables.floors.least_reliability) - 1
            inner = self._inner(account, Goal.reliability(top_level), linear.allowed)
            inner.any_plan_will_do = True
            return inner
        inner = self._inner(account, goal, linear.allowed)
        inner.any_plan_will_do |= has_ranges(self._account, case.spans) and not case.thorough
        return inner

    def _inner(self, account: Account, goal: Goal, allowed: np.ndarray) -> Search:
        search = self._search
        inner = search.subproblem(search.prepared.with_account(account), goal)
        inner.allowed = allowed
        if goal == search.goal:
            inner.best = Incumbent(None, search.best.loss)
        return inner

    def split(self, case: Case, plan: np.ndarray) -> list[Case]:
        """Narrower cases, in which the case's own best plan is charged more nearly in full."""
        account, goal = self._account, self._search.goal
        minimised = np.array([goal.depends_on(k) for k in range(len(account.limits))])
        matters = minimised | np.isfinite(account.limits)
        minimised[TIME] |= account.rule(Overtime) is not None and matters[COST]
        totals = account.totals(Picked(plan[:, None], np))[0]
        stakes = Stakes((matters | minimised) / np.maximum(totals, LEAST_CHANCE), minimised)
        # From the last rule, so that the longest action, which needs few splits, comes before the groups.
        for index in reversed(range(len(account.rules))):
            if spans := account.rules[index].split(case.spans[index], plan, stakes):
                return [case.with_span(index, span) for span in spans]
        return []
