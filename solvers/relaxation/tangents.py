"""The problem as it looks from some weights over options: a knapsack, with one pattern for each option."""

import numpy as np

from selmaint_jax.lowering.choices import Changed, Picked
from selmaint_jax.lowering.resources.longest_action import LongestAction
from selmaint_jax.lowering.resources.overtime import Overtime
from selmaint_jax.lowering.resources.set_up import SetUp

from ..bounds.knapsack import Knapsack
from ..goal import Goal
from ..reduction.task import Task
from ..search import Search
from .sensitivity import Sensitivity, log_odds

_JITTER = 0.02  # on the goal's row, or identical components would all change at one price


class Tangents:
    """Rows are those of a `Task`, with the log-odds of failure in place of risks. They bound nothing."""

    def __init__(self, search: Search, usable: np.ndarray, random: np.random.Generator | None = None) -> None:
        account = search.prepared.tables.account
        # Set-up is a constant, overtime has rows of its own, and the longest action only rules options out.
        self._charges = account._replace(rules=tuple(r for r in account.rules if not isinstance(r, Overtime)))
        self._sums = account._replace(
            rules=tuple(r for r in self._charges.rules if not isinstance(r, SetUp | LongestAction))
        )
        if search.goal.kind == "resource" and not self._sums.is_used(search.goal.column):
            top_level = len(search.prepared.tables.floors.least_reliability) - 1
            search = search.variant(search.prepared, Goal.reliability(top_level))
        self.task, self._usable = Task(search), usable
        self.levels = self.task.levels
        self._starts = np.cumsum(usable.sum(axis=1)) - usable.sum(axis=1)
        self._options = np.nonzero(usable)[1]
        self._jitter = 1.0 if random is None else 1 + _JITTER * random.random((len(usable), 1))
        # Weights, unlike plans, can use a part of a grain.
        self._rooms = self.task.unrounded_rooms(self.task.account.ceilings)
        risks = self.task.floor_risks[self.levels]
        self.floors = np.where(np.isfinite(risks), log_odds(np.exp(-risks), -np.expm1(-risks)), np.inf)

    def knapsack(
        self, weights: np.ndarray, odds: Sensitivity, plan: np.ndarray, least_reliability: float = 0.0
    ) -> Knapsack:
        """Reliability as at the weights [n, O], and charges such as repeat savings as at a recent plan.

        Where a plant hardly works, no repair seems worth its cost. So a total cost values them as if the
        reliability were `least_reliability` or more.
        """
        task, levels = self.task, len(self.levels)
        uses, unlisted = self._uses(plan)
        exchange = task.weights / task.grains
        rows = np.concatenate([odds.rises, np.moveaxis(uses[..., task.columns] @ exchange.T, -1, 0)])
        least = np.where(self._usable, rows, np.inf).min(axis=2, keepdims=True)
        rows -= least
        rooms = np.r_[
            self.floors - odds.log_odds + (rows[:levels] * weights).sum(axis=(1, 2)),
            self._rooms - exchange @ unlisted[task.columns] - least[levels:].sum(axis=(1, 2)),
        ]
        if task.goal.is_total_cost:  # the chance of failure rises by R (1 - R) for each unit of log-odds
            up, down = np.exp(-np.logaddexp(0, [odds.log_odds[-1], -odds.log_odds[-1]]))
            rows[task.goal_row] += task.failure_price * max(up, least_reliability) * down * rows[levels - 1]
        rows[task.goal_row] *= self._jitter
        rows = self.by_pattern(rows)
        return Knapsack(
            rows, self._starts, np.eye(len(rows)), rows, rooms, task.caps, task.goal_row, np.inf, 0
        )

    def plan(self, pick: np.ndarray) -> np.ndarray:
        return np.asarray(self._options[pick])

    def by_pattern(self, table: np.ndarray) -> np.ndarray:
        """From [..., n, O] to [..., patterns]."""
        return np.asarray(table[..., self._usable])

    def by_option(self, values: np.ndarray) -> np.ndarray:
        """From [patterns] to [n, O], with 0 for the options that are ruled out."""
        table = np.zeros(self._usable.shape)
        table[self._usable] = values
        return table

    def _uses(self, plan: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """What each option adds [n, O, K], and what the plan takes beyond those and the set-up [K]."""
        uses = self._sums.amounts
        if self._sums.rules:
            components, options = np.indices(self._usable.shape).reshape(2, -1)
            uses = self._sums.totals(Changed(plan, components, options)).reshape(uses.shape)
            uses = uses - uses[:, :1]
        taken = Picked(plan[:, None], np)
        set_up = taken.any_of(self._charges.acts) * self._charges.fixed
        return uses, (self._charges.totals(taken) - taken.total(uses))[0] - set_up
