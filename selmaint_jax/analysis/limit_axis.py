"""One limit of a problem as a variable: the break's length, or a budget."""

import math

import numpy as np

from selmaint_jax.analysis.variants import rounded, without_top_floor
from selmaint_jax.backend.tolerances import LIMIT_SLACK
from selmaint_jax.errors import shown, suggestion
from selmaint_jax.evaluator.prepared import Prepared
from selmaint_jax.lowering.resources.account import COST, TIME
from selmaint_jax.lowering.resources.overtime import Overtime
from selmaint_jax.model import Problem, ProblemError


class LimitAxis:
    """A break's length is its scheduled duration, before overtime; for a random break, its sure time."""

    def __init__(self, problem: Problem, over: str) -> None:
        self.prepared = without_top_floor(problem)
        resources, account = self.prepared.resources, self.prepared.tables.account
        if over not in resources:
            raise ProblemError(f"there is no limit {shown(over)} to vary{suggestion(str(over), resources)}")
        self.column = resources.index(over)
        overtime = problem.break_.overtime if self.column == TIME else None
        self.stretch = 1 + (overtime.max_fraction if overtime else 0.0)
        self._rate = overtime.cost_rate if overtime else 0.0
        self._budget = float(account.limits[COST])
        # A shorter break then also leaves less of the budget, so the plan's time alone does not place it.
        self.moves_cost = self._rate > 0 and self._budget < math.inf
        own = float(account.limits[self.column]) / self.stretch
        self.current = rounded(own) if own < math.inf else None

    def at(self, limit: float, *, pays_overtime: bool = True) -> Prepared:
        account = self.prepared.tables.account
        limits = account.limits.copy()
        limits[self.column] = limit * self.stretch
        account = account.with_limits(limits)
        if self._rate:
            paid = pays_overtime and limit < math.inf
            account = account.with_rule(Overtime, Overtime.after(limit, self._rate) if paid else None)
        return self.prepared.with_account(account)

    def need(self, plan: np.ndarray) -> float:
        """The least limit under which a plan is feasible."""
        totals = self.prepared.score_few(plan[None]).totals[0]
        need = totals[self.column] / self.stretch
        if self.moves_cost:
            overtime = self.prepared.tables.account.rule(Overtime)
            cost = totals[COST] - (0.0 if overtime is None else overtime.pay(totals[TIME]))
            need = max(need, totals[TIME] - max(self._budget - cost, 0) / self._rate)
        return rounded(need)

    def just_below(self, limit: float) -> float:
        """A limit that only just, for all the slack in fitting, shuts out a plan that needs `limit`."""
        blur = limit * self.stretch + self._budget / self._rate if self.moves_cost else limit
        return limit - 2 * LIMIT_SLACK * blur
