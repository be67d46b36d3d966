"""A crewed problem as linear ones, which any method can search.

A case charges no plan more than its schedules in the case cost, and admits every plan that has one. So its
optimum is a bound on them, and their true optimum once that plan is scheduled for what it was charged.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from selmaint_jax.evaluator.prepared import Prepared
from selmaint_jax.lowering.resources.account import COST, TIME, Account
from selmaint_jax.lowering.resources.repeat_saving import RepeatSaving
from selmaint_jax.lowering.resources.set_up import SetUp

from ..search import Search
from .staffing import Staffing, Workforce
from .tariff import Row, Tariff, row_of

_FEW_COMPONENTS = 30  # a case of so few is solved to the end in the time that a rough answer takes
_ROUGH_GAP = 0.05  # of the loss; a plan so near the bound already shows what its case leaves out


class Case(NamedTuple):
    staffing: Staffing
    charged: Tariff  # its row stands for the crews' cost
    tariffs: tuple[Tariff, ...] = ()  # their rows are limits
    borders: tuple[Row, ...] = ()  # the case holds only plans for which none of these is above 0
    is_rough: bool = False  # any good plan will show where to split it
    switches: int = 0  # how often `charged` has changed since the case was split off
    exclusions: int = 0  # borders that shut out one plan each


@dataclass
class CaseSearch(Search):
    is_rough: bool = False

    @property
    def finished(self) -> bool:
        loss = self.best.loss
        is_near = self.best.members is None and loss - self.lower <= _ROUGH_GAP * loss < np.inf
        return super().finished or (self.is_rough and is_near)


class Cases:
    """No case covers the plan without actions, since all are charged set-up."""

    def __init__(self, search: Search) -> None:
        self.search, self.workforce = search, Workforce(search)
        self.starts_rough = len(search.prepared.counts) > _FEW_COMPONENTS

    def roots(self) -> list[Case]:
        crews = len(self.workforce.prices)
        wages = Tariff(True, np.zeros(crews))
        hours = () if self.search.goal.minimises(TIME) else (Tariff(False, np.ones(crews)),)
        is_timed = self.workforce.others.limits[TIME] < np.inf
        return [
            Case(staffing, wages, hours if is_timed else (), is_rough=self.starts_rough)
            for staffing in self.workforce.whole()
        ]

    def narrowed(self, case: Case) -> Case | None:
        """Less the schedules that are too long to be wanted. None if a component is left with no option."""
        staffing = case.staffing
        if self.search.goal.minimises(TIME):
            wanted = self.search.cutoff * (1 + self.workforce.margin) - self.workforce.setup
            staffing = staffing._replace(longest=min(staffing.longest, wanted))
        if staffing.shortest > staffing.longest or not self.workforce.allowed(staffing).any(axis=1).all():
            return None
        return case._replace(staffing=staffing)

    def least_loss(self, case: Case) -> float:
        """A bound that needs no search."""
        return self.workforce.setup + case.staffing.shortest if self.search.goal.minimises(TIME) else 0.0

    @property
    def most_cost(self) -> float:
        """Of a wanted plan."""
        ceiling = float(self.workforce.others.ceilings[COST])
        return min(ceiling, self.search.cutoff) if self.search.goal.depends_on(COST) else ceiling

    def search_of(self, case: Case) -> CaseSearch:
        """It begins with the best plan so far, which its members tell from any plan that it finds."""
        search = self.search
        return CaseSearch(
            self.linear(case),
            search.goal,
            replace(search.settings, progress=lambda _: search.report()),
            search.deadline,
            search.best,
            allowed=self.workforce.allowed(case.staffing),
            any_plan_will_do=search.any_plan_will_do,
            method=search.method,
            is_rough=case.is_rough,
        )

    def linear(self, case: Case) -> Prepared:
        """The problem without crews, and with one more resource for each of the case's rows."""
        workforce, staffing, prepared = self.workforce, case.staffing, self.search.prepared
        account = workforce.others
        rows = [(row_of(tariff, workforce, staffing), tariff.is_cost) for tariff in case.tariffs]
        rows += [(border, False) for border in case.borders]
        is_cost = np.array([is_cost for _, is_cost in rows], bool)
        spare = self.most_cost * (1 + 4 * account.margin) - account.fixed[COST]
        rooms = np.where(is_cost, spare, 0.0) - [row.constant for row, _ in rows]

        amounts = np.dstack([account.amounts, *(row.weights for row, _ in rows)])
        own = len(account.limits)
        amounts[..., own:] += account.amounts[..., [COST]] * is_cost
        fixed = np.r_[account.fixed, np.zeros(len(rows))]
        limits, ceilings = np.r_[account.limits, rooms], np.r_[account.ceilings, rooms]
        charged = row_of(case.charged, workforce, staffing)
        amounts[..., COST] += charged.weights
        fixed[COST] += charged.constant
        limits[TIME] = ceilings[TIME] = np.inf
        if self.search.goal.minimises(TIME):  # the makespan if all members were equally busy
            pace = (staffing.most / workforce.crews.time_factor).sum() * (1 + account.margin)
            amounts[..., TIME] = workforce.crews.duration / (pace or 1.0)
            limits[TIME] = ceilings[TIME] = (workforce.setup + staffing.longest) * (1 + account.margin)

        rules: tuple[SetUp | RepeatSaving, ...] = (SetUp(account.acts, fixed),)
        if (savings := account.rule(RepeatSaving)) is not None:
            curves = np.dstack([savings.curves, savings.curves[..., [COST]] * is_cost])
            rules = (savings._replace(curves=curves), *rules)
        names = (*prepared.resources, *(f"crew row {index + 1}" for index in range(len(rows))))
        linear = Account(amounts, rules, limits, ceilings).eased()
        return replace(prepared.with_account(linear), resources=names)
