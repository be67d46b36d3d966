"""Replace a case by narrower ones, in which its own best plan is shut out or charged more nearly in full.

Each method returns cases that cover the old one, the most promising first, or none if it sees no gain.
"""

import math

import numpy as np

from selmaint_jax.lowering.resources.account import COST

from .cases import CrewCase, CrewCases
from .pooling import Pooled, pooled
from .staffing import Staffing
from .tariff import Row, Tariff, row_of

_MOST_TARIFFS = 24  # each row slows every search of the case; past this, its plans are listed instead
_MOST_SWITCHES = 2  # then the best plan is taken to lie where two rows of cost meet
_MOST_EXTRA_ROWS = 4  # each weakens dominance
_CLEAR_EXCESS = 32  # margins; a row that is broken by less might admit the plan again
_FRACTION = 1e-6  # of a member; less is the noise of the linear programme
_SLACK_SHARE = 0.03  # of a row's total; a row with more to spare is dropped, and comes back if needed
_NARROWEST_OVERTIME = 0.004  # of the makespan; listing plans settles a narrower range sooner than halving


class Refining:
    """The ways to refine one case, given its best plan."""

    def __init__(self, cases: CrewCases, case: CrewCase, plan: np.ndarray) -> None:
        self._cases, self._workforce, self._case, self._plan = cases, cases.workforce, case, plan
        self._crewless_cost = cases.workforce.crewless_cost(plan)
        self._pooled: Pooled | None = None

    def by_hours(self) -> list[CrewCase]:
        """Add the row of pooled hours that the plan breaks, or else split where it hires part of a member."""
        case, plan = self._case, self._plan
        allowed = self._workforce.allowed(case.staffing)
        if not allowed[np.arange(len(plan)), plan].all():  # a heuristic need not keep to the allowed options
            return [case._replace(extra_rows=(*case.extra_rows, Row((~allowed).astype(float), 0.0)))]
        self._pooled = pooled(self._workforce, case.staffing, plan, by_shares=False)
        if self._pooled is None:
            return []
        return self._by_whole_members(self._pooled) or self._with_tariff(self._pooled.tariff)

    def by_shares(self) -> list[CrewCase]:
        """The same, with a row that counts the long jobs."""
        if len(self._case.tariffs) >= _MOST_TARIFFS:
            return []
        found = pooled(self._workforce, self._case.staffing, self._plan, by_shares=True)
        return [] if found is None else self._by_whole_members(found) or self._with_tariff(found.tariff)

    def by_staffing(self) -> list[CrewCase]:
        """Split by the number of members hired, or else by the makespan where overtime is paid."""
        staffing = self._case.staffing
        if (spreads := (staffing.most - staffing.fewest) * self._workforce.crews.hire).any():
            crew = int(spreads.argmax())
            hired = staffing.most[crew] if self._pooled is None else round(self._pooled.hired[crew])
            return self._by_hires(crew, hired)
        is_wide = staffing.longest - staffing.shortest > _NARROWEST_OVERTIME * staffing.longest
        return self.halved() if is_wide and self._workforce.overtime_rate(staffing) else []

    def halved(self, least_time: float = 0.0) -> list[CrewCase]:
        """Split by the makespan, over the part of its range that a bound on the time leaves open."""
        staffing = self._case.staffing
        shortest = min(max(staffing.shortest, least_time - self._workforce.setup), staffing.longest)
        parts = self._workforce.divided(staffing, (shortest + staffing.longest) / 2)
        return [self._part(part) for part in parts if part.shortest <= part.longest]

    def without_the_plan(self) -> CrewCase:
        """The case with a row that shuts out this plan and no other."""
        case, plan = self._case, self._plan
        is_taken = np.arange(self._workforce.crews.duration.shape[1]) == plan[:, None]
        row = Row(is_taken.astype(float), 1.0 - len(plan))
        return case._replace(extra_rows=(*case.extra_rows, row), exclusions=case.exclusions + 1)

    def _by_whole_members(self, found: Pooled) -> list[CrewCase]:
        """Split on the crew for which the pooling pays least of a whole hire.

        Not before the case has the pooling's row, since its best plan may then need other members.
        """
        if not found.tariff.is_cost or self._is_broken(found.tariff) or self._raises_loss(found.tariff):
            return []
        unpaid = (np.ceil(found.hired - _FRACTION) - found.hired) * self._workforce.crews.hire
        crew, staffing = int(unpaid.argmax()), self._case.staffing
        if unpaid[crew] <= _FRACTION * self._workforce.crews.hire[crew]:
            return []
        hired = math.ceil(found.hired[crew] - _FRACTION)
        return self._by_hires(crew, hired) if staffing.fewest[crew] < staffing.most[crew] else []

    def _by_hires(self, crew: int, hired: int) -> list[CrewCase]:
        """Split into exactly so many members of a crew, fewer, and more."""
        staffing = self._case.staffing
        ranges = (hired, hired), (staffing.fewest[crew], hired - 1), (hired + 1, staffing.most[crew])
        return [self._part(staffing.hiring(crew, low, high)) for low, high in ranges if low <= high]

    def _part(self, staffing: Staffing) -> CrewCase:
        """A part of the case, with the rows that are likely to bind there."""
        case = self._case
        tariffs = [case.cost_tariff, *case.tariffs]
        if self._workforce.cost_matters and (
            found := pooled(self._workforce, staffing, self._plan, by_shares=False)
        ):
            is_new = not any(_are_alike(found.tariff, tariff) for tariff in tariffs)
            tariffs += [found.tariff] if is_new else []
        spares = [self._spare(tariff, staffing) for tariff in tariffs]
        costs = [index for index, tariff in enumerate(tariffs) if tariff.is_cost]
        dearest = max(
            costs, key=lambda index: row_of(tariffs[index], self._workforce, staffing).at(self._plan)
        )
        kept = tuple(
            tariff
            for index, (tariff, spare) in enumerate(zip(tariffs, spares, strict=True))
            if index != dearest and (tariff.per_job is not None or spare <= _SLACK_SHARE)
        )
        return case._replace(
            staffing=staffing,
            cost_tariff=tariffs[dearest],
            tariffs=kept,
            is_rough=self._cases.starts_rough,
            switches=0,
        )

    def _spare(self, tariff: Tariff, staffing: Staffing) -> float:
        """By how much the plan is within a tariff's row, as a share of the row's terms."""
        row = row_of(tariff, self._workforce, staffing)
        crewless_cost, most = (self._crewless_cost, self._cases.most_cost) if tariff.is_cost else (0.0, 0.0)
        total = row.at(self._plan)
        terms = crewless_cost + total - row.constant + abs(row.constant)
        return (most - crewless_cost - total) / (terms or 1.0)

    def _is_broken(self, tariff: Tariff) -> bool:
        """Whether the plan is clearly over the tariff's row."""
        return self._spare(tariff, self._case.staffing) < -_CLEAR_EXCESS * self._workforce.margin

    def _raises_loss(self, tariff: Tariff) -> bool:
        """Whether the tariff charges the plan clearly more than the case does, where cost is minimised."""
        if not (tariff.is_cost and self._cases.search.goal.depends_on(COST)):
            return False
        old, new = (
            row_of(own, self._workforce, self._case.staffing) for own in (self._case.cost_tariff, tariff)
        )
        terms = self._crewless_cost + new.at(self._plan) + 2 * (abs(new.constant) + abs(old.constant))
        return new.at(self._plan) - old.at(self._plan) > _CLEAR_EXCESS * self._workforce.margin * terms

    def _with_tariff(self, tariff: Tariff) -> list[CrewCase]:
        """Bring in a tariff: as the cost if it charges the plan more, or as a limit if the plan breaks it."""
        case, is_broken = self._case, self._is_broken(tariff)
        if self._raises_loss(tariff):
            if case.switches < _MOST_SWITCHES:
                return [self._charging(tariff)._replace(switches=case.switches + 1)]
            if len(case.extra_rows) < _MOST_EXTRA_ROWS and not (is_broken and tariff.per_job is not None):
                return self._on_either_side(tariff)
        if not is_broken:
            return []
        if tariff.is_cost and not self._cases.search.goal.depends_on(COST):
            return [self._charging(tariff)]
        return [case._replace(tariffs=(*case.tariffs, tariff))]

    def _charging(self, tariff: Tariff) -> CrewCase:
        """The case with this tariff as its cost, and the former one as a limit."""
        case = self._case
        kept = tuple(own for own in (*case.tariffs, case.cost_tariff) if not _are_alike(own, tariff))
        return case._replace(cost_tariff=tariff, tariffs=kept)

    def _on_either_side(self, tariff: Tariff) -> list[CrewCase]:
        """Split into the plans that this tariff charges more than the case's own does, and the others.

        A goal is one row, while cost is the largest of several. So each is charged where it is larger.
        """
        case, margin = self._case, self._workforce.margin
        old, new = (row_of(own, self._workforce, case.staffing) for own in (case.cost_tariff, tariff))
        return [
            self._charging(tariff)._replace(extra_rows=(*case.extra_rows, _excess(old, new, margin))),
            case._replace(extra_rows=(*case.extra_rows, _excess(new, old, margin))),
        ]


def _excess(row: Row, other: Row, margin: float) -> Row:
    """One row less another, shifted so that no weight is negative, and lowered by the rounding of that."""
    weights = row.weights - other.weights
    least = weights.min(axis=1, keepdims=True)
    terms = np.abs(weights).max(axis=1).sum() + abs(row.constant) + abs(other.constant)
    return Row(weights - least, float(row.constant - other.constant + least.sum() - 4 * margin * terms))


def _are_alike(one: Tariff, other: Tariff) -> bool:
    is_same_kind = one.is_cost == other.is_cost and one.per_job is other.per_job
    return is_same_kind and np.array_equal(one.per_hour, other.per_hour)
