"""One limit of a problem as a variable: the break's length, or a budget."""

import math
from typing import NamedTuple

import numpy as np

from selmaint_jax.analysis.variants import rounded, without_top_floor
from selmaint_jax.backend.arrays import Array
from selmaint_jax.backend.tolerances import LIMIT_SLACK
from selmaint_jax.errors import shown, suggestion
from selmaint_jax.evaluator.prepared import Prepared
from selmaint_jax.lowering.resources.account import COST, TIME
from selmaint_jax.lowering.resources.overtime import Overtime
from selmaint_jax.model import Problem, ProblemError

CLEARANCE = LIMIT_SLACK / 20
"""Totals within this share are one step. It is far above what the order of adding can change."""
_PLAIN_SHARE = 100 * LIMIT_SLACK
"""A step is shown at its plain value, such as 3 and not 2.999999997, if that is within this share."""
_RISES = (0.0, *(10.0**power for power in range(-13, 0)))  # shares to try on a need that was rounded down


class Threshold(NamedTuple):
    """Where a plan becomes feasible. Both ends are the evaluator's own verdicts."""

    start: float  # it is feasible from here on
    below: float  # and not at this limit, or any smaller; negative if it is feasible at 0


class LimitAxis:
    """A break's length is its scheduled duration, before overtime; for a random break, its sure time.

    A larger limit admits every plan that a smaller one does. All claims about a curve rest on that.
    """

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
            account = account.with_rule(Overtime, Overtime.after(limit, self._rate))
            if not pays_overtime or limit == math.inf:
                # The budget keeps its ceiling, which could move by a rounding with the rule gone.
                account = account.with_rule(Overtime, None)._replace(ceilings=account.ceilings)
        return self.prepared.with_account(account)

    def fits(self, plan: np.ndarray, limit: float) -> bool:
        return bool(self.at(limit).score_few(plan[None]).feasible[0])

    def threshold(self, plan: np.ndarray, enough: float) -> Threshold:
        """For a plan that is feasible at the limit `enough`. A formula proposes, and the evaluator decides.

        The ends lie about one slack apart. But the budget has a slack too, which buys overtime: where that
        is little they lie up to `_PLAIN_SHARE` apart, and where it is much the start moves down with it.
        """
        need = self.need(plan)
        tries = (min(enough, rounded(need * (1 + rise))) for rise in _RISES)
        start = next((limit for limit in tries if self.fits(plan, limit)), enough)
        if start == 0:
            return Threshold(0.0, -1.0)
        below = just_below(need)
        if start * (1 - _PLAIN_SHARE) <= below < start and not self.fits(plan, below):
            return Threshold(start, below)
        if self.fits(plan, 0.0):
            return Threshold(0.0, -1.0)
        low, high = 0.0, start
        while high - low > LIMIT_SLACK * high / 2 and low < (middle := rounded((low + high) / 2)) < high:
            low, high = (low, middle) if self.fits(plan, middle) else (middle, high)
        return Threshold(start if low >= start * (1 - _PLAIN_SHARE) else high, low)

    def need(self, plan: np.ndarray) -> float:
        """The least limit that a plan keeps without any slack, up to rounding."""
        totals = self.at(math.inf).score_few(plan[None]).totals[0]
        need = totals[self.column] / self.stretch
        if self.moves_cost:
            need = max(need, totals[TIME] - max(self._budget - totals[COST], 0) / self._rate)
        return rounded(need)


def just_below(need: Array) -> Array:
    """A limit that, for all its slack, shuts out a total of `need` in any order of adding."""
    return need * (1 - LIMIT_SLACK - CLEARANCE)
