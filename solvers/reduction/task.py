"""A search as the bounding methods see it: only the levels and resources that matter, as linear rows.

Rows are the active levels' risks, then the resource rows. Set-up is taken as paid; the one plan that
does not pay it, doing nothing, is scored on its own.

A total cost has a last row of its own, since the budget needs a price apart from it. Here that row holds
only the cost. Each engine adds what it knows of the chance of failure, at `failure_price`.

The rows add up in another order than the evaluator does, so they are eased by the margins of
`backend/tolerances.py`. They then admit every feasible plan, and a few that the evaluator rejects.
"""

import math

import numpy as np

from selmaint_jax.backend.tolerances import (
    BOUND_MARGIN,
    CERTAIN_FAILURE,
    FORMULA_MARGIN,
    GRAIN_NOISE,
    risk_margin,
)
from selmaint_jax.errors import ProblemError
from selmaint_jax.evaluator.scoring import Scores, judge
from selmaint_jax.lowering.choices import Picked
from selmaint_jax.lowering.resources.account import COST, TIME, Account
from selmaint_jax.lowering.resources.overtime import Overtime
from selmaint_jax.lowering.resources.repeat_saving import RepeatSaving

from ..search import Search
from .resource_rows import in_grains, resource_rows


class Task:
    """Amounts are counted in `grains`, as whole numbers where they are decimals, so that sums are exact.

    It charges set-up, overtime, and repeat savings within a module. `Cases` relaxes every other rule.
    """

    def __init__(self, search: Search, account: Account | None = None) -> None:
        """`account` replaces the search's own in the rows, and must charge no plan more than that does."""
        self.search, self.goal, self.prepared = search, search.goal, search.prepared
        _refuse_single_units(search)
        self.leaves, own, floors = search.prepared.tables
        self.allowed = search.open_options
        self._eased = search.prepared.tables._replace(
            account=own.eased(), floors=floors.eased(risk_margin(len(self.allowed)))
        )
        account = self.account = self._eased.account if account is None else account.eased()
        # From a dominated plan's total to the rows is one margin, and on to its survivor's total another.
        self._for_survivors = self._eased._replace(account=self._eased.account.eased())
        self.floor_risks = self._eased.floors.most_risks
        self.levels = [i for i, risk in enumerate(self.floor_risks) if risk < np.inf or self.goal.watches(i)]
        self._in_doubt = math.inf  # no plan that a rejected one stood for has a smaller loss

        limited = [k for k, limit in enumerate(account.limits) if limit < np.inf or self.goal.depends_on(k)]
        self.overtime = account.rule(Overtime) if COST in limited else None
        self.savings = account.rule(RepeatSaving)
        self.columns = sorted({*limited} if self.overtime is None else {*limited, TIME})
        self.grains, self._whole, self.amounts, self.curves = in_grains(account, self.columns)
        self.least = np.where(self.allowed[..., None], self.amounts, np.inf).min(axis=1)  # [n, C]
        self.least[np.isinf(self.least)] = 0  # a component with no option shows up as having no pattern
        self.least_in_all = self.least.sum(axis=0)

        self.rows = resource_rows(account, self.goal, self.columns, self.grains, self._whole)
        self.weights = np.array([row.weights for row in self.rows]).reshape(len(self.rows), len(self.columns))
        self.caps = np.array([math.inf] * len(self.levels) + [row.cap for row in self.rows])
        self.goal_row = self._goal_row()
        # What a sure failure adds to the goal's row. The top level, which it is read at, is the last one.
        self.failure_price = self.goal.failure_cost / self.goal_grain

    def _goal_row(self) -> int:
        if self.goal.is_reliability:
            return self.levels.index(self.goal.column)
        own = len(self.rows) - 1 if self.goal.is_total_cost else self.columns.index(self.goal.column)
        return len(self.levels) + own

    @property
    def goal_grain(self) -> float:
        """The loss for one unit of the goal's row."""
        return 1.0 if self.goal.spent is None else float(self.grains[self.columns.index(self.goal.spent)])

    def rooms(self, cutoff: float | None = None) -> np.ndarray:
        """[rows] the most that each row may total in a feasible plan that beats the cutoff.

        A resource's room is (ceiling - set-up) / grain, rounded down where every total is a whole number.
        """
        cutoff = self.search.cutoff if cutoff is None else cutoff
        risks, ceilings = self.floor_risks[self.levels], self.account.ceilings.copy()
        if (spent := self.goal.spent) is None:
            risks[self.goal_row] = min(risks[self.goal_row], cutoff)
        else:
            ceilings[spent] = min(ceilings[spent], cutoff)
        if self.goal.is_total_cost:
            risks[-1] = min(risks[-1], self.affordable_risk(cutoff, self.least_in_all[COST]))
        rooms = self.unrounded_rooms(ceilings)
        own = rooms[: len(self.columns)]
        own[self._whole] = np.floor(own[self._whole])
        return np.r_[risks, rooms]

    def unrounded_rooms(self, ceilings: np.ndarray) -> np.ndarray:
        """[resource rows] what each may total under these ceilings [K], in fractions of a grain."""
        spares = ceilings - self.account.fixed
        return np.array([row.room(spares) / self.grains[self.columns.index(row.column)] for row in self.rows])

    def affordable_risk(self, cutoff: float, least_cost: float) -> float:
        """The most risk that keeps a total cost under the cutoff, with at least so many grains of cost."""
        fixed, least = float(self.account.fixed[COST]), self.goal_grain * float(least_cost)
        spare = cutoff - fixed - least + FORMULA_MARGIN * (abs(cutoff) + abs(fixed) + least)
        if spare >= self.goal.failure_cost:
            return math.inf
        return -math.log1p(-spare / self.goal.failure_cost) if spare >= 0 else -1.0

    def column_rooms(self, cutoff: float | None = None) -> np.ndarray:
        """[C] the rooms of the resources themselves."""
        return self.rooms(cutoff)[len(self.levels) :][: len(self.columns)]

    def rooms_for(self, components: np.ndarray) -> np.ndarray:
        """[C] what these components may use if every other uses its least."""
        return np.asarray(self.column_rooms() - (self.least_in_all - self.least[components].sum(axis=0)))

    @property
    def _goal_has_extras(self) -> bool:
        """Whether the loss adds overtime pay, or the cost of failure, to the grains of its resource."""
        return self.goal.is_total_cost or (self.overtime is not None and self.goal.depends_on(COST))

    def goal_loss(self, total: np.ndarray) -> np.ndarray:
        """From a bound on the goal's row to a bound on the loss; for reliability, the row must be a risk.

        No sum of whole grains lies between two whole numbers, so such a bound is rounded up.
        """
        if (spent := self.goal.spent) is None:
            return np.minimum(total, CERTAIN_FAILURE)
        if self._whole[self.columns.index(spent)] and not self._goal_has_extras:
            total = np.ceil(total * (1 - self.account.margin - BOUND_MARGIN) - GRAIN_NOISE)
        return self.account.fixed[spent] + self.goal_grain * total

    def goal_room(self, rooms: np.ndarray, cutoff: float | None = None) -> float:
        """The room of the goal's row, given all the `rooms` at that cutoff, with any extras counted in.

        Those are no whole number of grains, so that room is not rounded down.
        """
        if not self._goal_has_extras:
            return float(rooms[self.goal_row])
        most = self.account.ceilings[COST] + self.goal.failure_cost * (1 + FORMULA_MARGIN)
        ceiling = min(most, self.search.cutoff if cutoff is None else cutoff)
        return float((ceiling - self.account.fixed[COST]) / self.grains[COST])

    def ranked(self, risks: np.ndarray, use: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Of plans with risks [levels, B] and use [C, B], those that fit, best first, with their losses."""
        rooms, totals = self.rooms()[:, None], np.vstack([risks, self.weights @ use])
        excess = np.maximum(totals - rooms - BOUND_MARGIN * np.abs(rooms), 0)
        is_hard = np.isinf(self.caps)
        losses = totals[self.goal_row] + self.caps[~is_hard] @ excess[~is_hard]
        if self.goal.is_total_cost:
            losses = losses - self.failure_price * np.expm1(-risks[-1])
        fitting = np.flatnonzero(~excess[is_hard].any(axis=0))
        order = fitting[np.argsort(losses[fitting], kind="stable")]
        return order, self.goal_loss(losses[order])

    def at_best(self, plans: np.ndarray, scores: Scores) -> Scores:
        """The scores of plans [B, n] under the eased rules. No plan that one dominates does better."""
        totals = self._for_survivors.account.totals(Picked(plans.T, np))
        return judge(self._for_survivors, scores.reliability, scores.unreliability, totals, np)

    def offer_survivors(self, plans: np.ndarray) -> None:
        """Offer plans [B, n] that stand for all those that they have dominated.

        Dominance compares the rows' sums, and a dominated plan may be kinder in the evaluator's. So where
        a survivor is rejected, or overcharged, by less than the margins, what it stood for is not ruled
        out. `prove` never goes above the loss that those plans might have.
        """
        scores = self.prepared.score_few(plans)
        self.search.plans_evaluated += len(plans)
        self.search.offer(plans, scores)
        eased = self.at_best(plans, scores)
        self._in_doubt = float(self.goal.losses(eased)[eased.feasible].min(initial=self._in_doubt))

    def prove(self, lower: float) -> None:
        """Record a bound on the plans that beat the cutoff, the only ones that were searched.

        Any other plan has a loss of at least the cutoff, or was dominated by a plan in doubt, so the least
        of the three holds for all. A resource's bound is then raised to the next whole grain.
        """
        lower, column = min(lower, self.search.cutoff, self._in_doubt), self.goal.column
        if self.goal.kind == "resource" and lower < math.inf:
            spent = lower * (1 - self.account.margin) - self.account.fixed[column]
            lower = max(lower, float(self.goal_loss(spent / self.goal_grain)))
        self.search.prove(lower)


def _refuse_single_units(search: Search) -> None:
    """No row says anything of a fleet's single units. `solve` takes such a problem to `fleet/` instead."""
    prepared = search.prepared
    if search.goal.kind == "ready":
        what = "max_ready"
    elif prepared.spreads_within_units:
        what = "propagated failures in a fleet that has units to spare"
    elif prepared.is_judged_by_unit:
        what = "each_min_reliability"
    else:
        return
    raise ProblemError(f"this bound does not take {what}; solve proves a bound for it")
