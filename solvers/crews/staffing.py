"""Sets of schedules, by how many members each crew hires and by how long the busiest member works."""

import math
from typing import NamedTuple

import numpy as np

from selmaint_jax.evaluator.scheduling.scheduler import crews_of
from selmaint_jax.lowering.choices import Picked
from selmaint_jax.lowering.resources.account import COST, TIME
from selmaint_jax.lowering.resources.crews import Crews
from selmaint_jax.lowering.resources.grain import decimal_grain
from selmaint_jax.lowering.resources.overtime import Overtime

from ..search import Search


class Staffing(NamedTuple):
    """The schedules whose hires and makespan lie in these ranges. A makespan leaves set-up out."""

    fewest: np.ndarray  # [C] members hired. Where hiring costs nothing, all are.
    most: np.ndarray  # [C]
    shortest: float  # makespan
    longest: float

    def hiring(self, crew: int, fewest: int, most: int) -> "Staffing":
        """The same, with another range for one crew's hires."""
        is_own = np.arange(len(self.most)) == crew
        return self._replace(
            fewest=np.where(is_own, fewest, self.fewest), most=np.where(is_own, most, self.most)
        )


class Workforce:
    """What the crews of one search can do, eased so that no schedule is lost to rounding.

    Hours are those of an action's `time`, before any crew's time factor.
    """

    def __init__(self, search: Search) -> None:
        account = search.prepared.tables.account.eased()
        self.crews = crews = crews_of(account)
        self.margin, self.setup = account.margin, float(account.fixed[TIME])
        # Every charge that does not depend on who does the work:
        self.crewless = account._replace(
            rules=tuple(rule for rule in account.rules if not isinstance(rule, Crews | Overtime))
        )
        self.wages = crews.rate * crews.time_factor  # [C] for an hour
        self.cost_matters = search.goal.depends_on(COST) or bool(np.isfinite(account.limits[COST]))
        self._overtime = account.rule(Overtime) if self.cost_matters else None
        self._longest_unpaid = (
            math.inf if self._overtime is None else float(self._overtime.grace_end) - self.setup
        )
        self._able = crews.able & search.open_options[..., None]
        self._needs_nobody = search.open_options & (account.acts == 0)
        grains = [decimal_grain(np.unique(crews.duration[able])) for able in self._able.transpose(2, 0, 1)]
        self.grains = np.array([grain or 0.0 for grain in grains])  # [C] 0 where there is none

    def whole(self) -> list[Staffing]:
        """Staffings that cover every schedule within the break. Those with overtime pay stand apart."""
        crews = self.crews
        most = np.minimum(crews.counts, self._able.any(axis=1).sum(axis=0))
        fewest = np.where((crews.hire > 0) & self.cost_matters, 0, most)
        all_work = crews.duration.max(axis=1).sum() * crews.time_factor.max() * (1 + self.margin)
        whole = Staffing(fewest, most, 0.0, float(min(all_work, self.crewless.ceilings[TIME] - self.setup)))
        parts = (
            self.divided(whole, self._longest_unpaid)
            if 0 <= self._longest_unpaid < whole.longest
            else [whole]
        )
        return [part for part in parts if part.shortest <= part.longest]

    def rooms(self, makespan: float) -> np.ndarray:
        """[C] the hours that one member of each crew can do within a makespan."""
        hours, grains = makespan / self.crews.time_factor * (1 + self.margin), self.grains
        whole = np.floor(hours / np.where(grains > 0, grains, 1)) * grains * (1 + self.margin)
        return np.where(grains > 0, whole, hours)

    def _next_makespan(self, makespan: float) -> float:
        """The shortest load that is longer than a makespan, given that loads are whole grains."""
        steps = (self.rooms(makespan) + self.grains) * self.crews.time_factor
        return max(makespan, float(steps.min()) * (1 - 3 * self.margin))

    def divided(self, staffing: Staffing, makespan: float) -> list[Staffing]:
        """The schedules up to a makespan, and those beyond it."""
        return [
            staffing._replace(longest=makespan),
            staffing._replace(shortest=self._next_makespan(makespan)),
        ]

    def able(self, staffing: Staffing) -> np.ndarray:
        """[n, O, C] where a crew has the skill, the time and a member for an action."""
        return (
            self._able
            & (self.crews.duration[..., None] <= self.rooms(staffing.longest))
            & (staffing.most > 0)
        )

    def allowed(self, staffing: Staffing) -> np.ndarray:
        """[n, O] the options that need nobody, or that some crew can do."""
        return self._needs_nobody | self.able(staffing).any(axis=-1)

    def overtime_rate(self, staffing: Staffing) -> float:
        """0 unless every schedule of the staffing earns overtime pay."""
        if self._overtime is None or staffing.shortest < self._longest_unpaid:
            return 0.0
        return float(self._overtime.rate)

    def overtime_pay(self, staffing: Staffing, makespans: np.ndarray) -> np.ndarray:
        """The pay for each of some makespans; 0 where `overtime_rate` is."""
        start = 0.0 if self._overtime is None else float(self._overtime.start)
        return self.overtime_rate(staffing) * (self.setup + makespans - start)

    def crewless_cost(self, plan: np.ndarray) -> float:
        """What a plan costs whoever does it."""
        return float(self.crewless.totals(Picked(plan[:, None], np))[0, COST])
