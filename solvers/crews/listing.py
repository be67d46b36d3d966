"""Schedule every plan of a case that its rows cannot rule out.

A plan that uses less of every row may still be harder to pack, so nothing is dropped by dominance.
"""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from selmaint_jax.evaluator.prepared import Prepared
from selmaint_jax.evaluator.scoring import Scores
from selmaint_jax.lowering.resources.account import TIME

from ..branching.branch_and_bound import branch_and_bound
from ..frontier.series import solve_series
from ..goal import Goal
from ..reduction.linear_cases import Cases
from ..reduction.space import Effort, Space
from ..search import Incumbent, Search
from .plan_scheduler import PlanScheduler

_WHOLE_STAGES = Effort(work=1_000_000, patterns=5_000, prune=False, all_or_nothing=True)
_SMALL_MODULES = Effort(work=100_000, patterns=128, prune=False)  # boxes are as wide as their widest variable


@dataclass
class _SchedulingSearch(Search):
    """A search under linear charges, whose plans count only once they are scheduled."""

    outer: Search = field(kw_only=True)
    scheduler: PlanScheduler = field(kw_only=True)

    def offer(self, plans: np.ndarray, scores: Scores | None = None) -> bool:
        if not len(plans):
            return False
        if scores is None:
            scores = self.prepared.score_few(plans)
            self.plans_evaluated += len(plans)
        losses, before = np.where(scores.feasible, self.goal.losses(scores), np.inf), self.best.loss
        for index in np.argsort(losses, kind="stable"):
            if losses[index] >= self.outer.cutoff:
                break
            self.scheduler.set_aside(plans[index], float(losses[index]))
        self.best = Incumbent(None, self.outer.best.loss)
        if self.best.loss < before and self.goal.minimises(TIME):  # every room has shrunk, so begin again
            self.deadline = -math.inf
        return self.best.loss < before

    def variant(self, prepared: Prepared, goal: Goal) -> Search:
        return replace(self, prepared=prepared) if goal == self.goal else super().variant(prepared, goal)


class PlanListing:
    """Hands the scheduler every plan of a case's `linear` search that might beat the `outer` cutoff."""

    def __init__(self, linear: Search, outer: Search, scheduler: PlanScheduler) -> None:
        self._search = _SchedulingSearch(
            linear.prepared,
            linear.goal,
            linear.settings,
            linear.deadline,
            Incumbent(None, outer.best.loss),
            allowed=linear.allowed,
            allows_dominance=False,
            outer=outer,
            scheduler=scheduler,
        )
        self._cases = Cases(self._search)
        self._stages = self._space(_WHOLE_STAGES)

    def _space(self, effort: Effort) -> Space | None:
        root = self._cases.root
        if root is None:
            return None
        return self._cases.condensed(root._replace(thorough=True), effort, keep_goal=True)[1]

    @property
    def is_quick(self) -> bool:
        """Whether the plant is a series of stages, whose plans come in order of loss by the thousand."""
        return self._stages is None or self._stages.is_series

    def run(self) -> float:
        """List the plans, and return a bound on those that were not handed to the scheduler."""
        lower = 0.0
        if self.is_quick:
            lower = self._bound(self._stages, is_staged=True)
        if lower < self._search.outer.cutoff and not self._search.out_of_time:
            lower = max(lower, self._bound(self._space(_SMALL_MODULES), is_staged=False))
        return lower

    def _bound(self, space: Space | None, *, is_staged: bool) -> float:
        if space is None or space.is_empty:
            return self._search.outer.cutoff
        search, counted = space.task.search, space.task.search.plans_evaluated
        (solve_series if is_staged else branch_and_bound)(space)
        self._search.outer.plans_evaluated += search.plans_evaluated - counted
        self._search.deadline = search.deadline
        return search.lower
