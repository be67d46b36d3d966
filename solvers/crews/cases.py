"""A crewed problem as linear ones, which any method can search.

A case charges no plan more than its schedules in the case cost, and admits every plan that has one. So its
optimum is a bound on them, and their true optimum once that plan is scheduled for what it was charged.
"""

import time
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


class CrewCase(NamedTuple):
    """Some of the plans and schedules, and the linear rows that stand in for the crews there."""

    staffing: Staffing
    cost_tariff: Tariff  # its row is charged as the crews' cost
    tariffs: tuple[Tariff, ...] = ()  # their rows are limits
    extra_rows: tuple[Row, ...] = ()  # the case holds only plans for which none of these is above 0
    is_rough: bool = False  # it need not be solved to the end, since any good plan shows where to split it
    switches: int = 0  # how often `cost_tariff` has changed since the case was split off
    exclusions: int = 0  # extra rows that shut out one plan each


@dataclass
class CaseSearch(Search):
    """The search of one case. Its incumbent is at first the whole problem's, which has members."""

    is_rough: bool = False

    @property
    def own_plan(self) -> np.ndarray | None:
        """The best plan, if this search found it. It is not scheduled yet."""
        return self.best.plan if self.best.members is None else None

    @property
    def finished(self) -> bool:
        loss = self.best.loss
        is_near = self.own_plan is not None and loss - self.lower <= _ROUGH_GAP * loss
        return super().finished or (self.is_rough and is_near)


class CrewCases:
    """Makes the cases of a search. None covers the plan without actions, since all are charged set-up."""

    def __init__(self, search: Search) -> None:
        self.search, self.workforce = search, Workforce(search)
        self.starts_rough = len(search.prepared.counts) > _FEW_COMPONENTS

    def roots(self) -> list[CrewCase]:
        """Cases that cover every schedule, with the least wages as the cost and all hours pooled."""
        crews = len(self.workforce.wages)
        wages = Tariff(True, np.zeros(crews))
        hours = () if self.search.goal.minimises(TIME) else (Tariff(False, np.ones(crews)),)
        is_timed = self.workforce.crewless.limits[TIME] < np.inf
        return [
            CrewCase(staffing, wages, hours if is_timed else (), is_rough=self.starts_rough)
            for staffing in self.workforce.whole()
        ]

    def narrowed(self, case: CrewCase) -> CrewCase | None:
        """The case less the schedules that are too long to be wanted. None if no plan is left in it."""
        staffing = case.staffing
        if self.search.goal.minimises(TIME):
            wanted = self.search.cutoff * (1 + self.workforce.margin) - self.workforce.setup
            staffing = staffing._replace(longest=min(staffing.longest, wanted))
        if staffing.shortest > staffing.longest or not self.workforce.allowed(staffing).any(axis=1).all():
            return None
        return case._replace(staffing=staffing)

    def least_loss(self, case: CrewCase) -> float:
        """A bound that needs no search."""
        return self.workforce.setup + case.staffing.shortest if self.search.goal.minimises(TIME) else 0.0

    @property
    def most_cost(self) -> float:
        """The most that a wanted plan may cost."""
        ceiling = float(self.workforce.crewless.ceilings[COST])
        return min(ceiling, self.search.cutoff) if self.search.goal.depends_on(COST) else ceiling

    def search_of(self, case: CrewCase, time_share: float) -> CaseSearch:
        """A search of the case, which gets this share of the time that is left."""
        search = self.search
        return CaseSearch(
            self._linear(case),
            search.goal,
            replace(search.settings, progress=lambda _: search.report()),
            min(search.deadline, time.monotonic() + time_share * search.remaining),
            search.best,
            allowed=self.workforce.allowed(case.staffing),
            any_plan_will_do=search.any_plan_will_do,
            is_subproblem=True,
            method=search.method,
            is_rough=case.is_rough,
        )

    def _linear(self, case: CrewCase) -> Prepared:
        """The problem without crews, and with one more resource for each of the case's rows."""
        workforce, staffing, prepared = self.workforce, case.staffing, self.search.prepared
        account = workforce.crewless
        rows = [(row_of(tariff, workforce, staffing), tariff.is_cost) for tariff in case.tariffs]
        rows += [(row, False) for row in case.extra_rows]
        is_cost = np.array([is_cost for _, is_cost in rows], bool)
        # A row of cost totals the crewless cost too, and may take all that a wanted plan can spend.
        spare = self.most_cost * (1 + 4 * account.margin) - account.fixed[COST]
        rooms = np.where(is_cost, spare, 0.0) - [row.constant for row, _ in rows]

        amounts = np.dstack([account.amounts, *(row.weights for row, _ in rows)])
        own = len(account.limits)
        amounts[..., own:] += account.amounts[..., [COST]] * is_cost
        fixed = np.r_[account.fixed, np.zeros(len(rows))]
        limits, ceilings = np.r_[account.limits, rooms], np.r_[account.ceilings, rooms]

        crew_cost = row_of(case.cost_tariff, workforce, staffing)
        amounts[..., COST] += crew_cost.weights
        fixed[COST] += crew_cost.constant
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
