"""Prices on the members' time, and the linear row that any such prices give.

Charge each job for the time that it takes from a member, and give it to the crew for which it is then
cheapest. No schedule is charged less, and none is charged more than all its members' time is worth. So

    sum over jobs of the least charge - the worth of all hired members <= 0

and with wages added to the charges, and hire and overtime pay to the rest, the left side is a bound on what
the crews cost. This holds for any prices that are not negative, so no proof rests on how they were chosen.
"""

from typing import NamedTuple

import numpy as np

from .staffing import Staffing, Workforce

_LONGEST_SHARED = 5  # jobs to a member; counting more says little that hours do not
_MOST_THRESHOLDS = 16  # for one crew, besides those that count
_UNITS_WITHOUT_GRAIN = 1 << 20  # in a room


class Tariff(NamedTuple):
    """Valid for the staffing that it was made for, and for any part of that."""

    is_cost: bool  # its row bounds wages, hire and overtime pay; otherwise it must not be above 0
    per_hour: np.ndarray  # [C]
    per_job: np.ndarray | None = None  # [n, O, C] from `shares`
    per_member: np.ndarray | float = 0.0  # [C] the most that one member's jobs total in `per_job`


class Row(NamedTuple):
    weights: np.ndarray  # [n, O] never negative
    constant: float

    def at(self, plan: np.ndarray) -> float:
        return float(self.weights[np.arange(len(plan)), plan].sum() + self.constant)


def row_of(tariff: Tariff, workforce: Workforce, staffing: Staffing) -> Row:
    """For the plans with an action. An option that no crew can do has no weight."""
    crews, able = workforce.crews, workforce.able(staffing)
    charges = crews.duration[..., None] * (tariff.per_hour + tariff.is_cost * workforce.prices)
    if tariff.per_job is not None:
        charges = charges + tariff.per_job
    weights = np.where(able.any(axis=-1), np.where(able, charges, np.inf).min(axis=-1), 0.0)

    # For given hires the constant is convex in the makespan, and bends only where a room stops growing.
    rooms = workforce.rooms(staffing.longest)
    bends = np.r_[staffing.shortest, rooms * crews.time_factor, staffing.longest]
    makespans = np.clip(bends, staffing.shortest, staffing.longest)
    hours = np.minimum(rooms, makespans[:, None] / crews.time_factor * (1 + workforce.margin))
    worth = tariff.per_hour * hours + tariff.per_member
    net = tariff.is_cost * crews.hire - worth
    hired = np.where(net < 0, staffing.most, staffing.fewest)
    pay = tariff.is_cost * workforce.overtime_pay(staffing, makespans)
    rounding = 4 * workforce.margin * ((hired * (worth + tariff.is_cost * crews.hire)).sum(axis=1) + abs(pay))
    return Row(weights, float(((hired * net).sum(axis=1) + pay - rounding).min()))


class Shares:
    """Ways to measure a job as a share of one member, such that the jobs of a member total 1 at most.

    They see what hours do not: that two jobs of 7 hours each take a whole member's 12. They are the dual
    feasible functions of Martello and Toth (1990), and of Carlier, Clautiaux and Moukrim (2007).
    """

    def __init__(self, room: float, grain: float, jobs: np.ndarray) -> None:
        """The thresholds are chosen to suit jobs of these hours."""
        self._grain, self._unit = grain, grain or room / _UNITS_WITHOUT_GRAIN or 1.0
        self._room = whole = max(1, round(room / self._unit))
        sizes = self._sizes(jobs)
        own = np.unique(np.where(2 * sizes > whole, whole - sizes + 1, sizes))
        own = own[own > whole // (_LONGEST_SHARED + 1)]
        own = own[:: 1 + len(own) // _MOST_THRESHOLDS]
        self._steps = np.unique(np.r_[own, whole // np.arange(2, _LONGEST_SHARED + 2) + 1])[:, None]
        self._edges = own[2 * own <= whole][:, None]

    def _sizes(self, hours: np.ndarray) -> np.ndarray:
        """In whole units, rounded down by one more where there is no grain, to be clear of rounding."""
        units = np.round(hours / self._unit) - (0 if self._grain else 1)
        return np.clip(units, 0, self._room).astype(np.int64)

    def __call__(self, hours: np.ndarray) -> np.ndarray:
        """[ways, jobs]"""
        sizes, room, steps, edges = self._sizes(hours), self._room, self._steps, self._edges
        small = np.where(2 * sizes == room, 0.5, (sizes // steps) / (room // steps))
        counted = np.where(2 * sizes > room, 1 - ((room - sizes) // steps) / (room // steps), small)
        crowding = np.where(sizes > room - edges, 1.0, np.where(sizes < edges, 0.0, sizes / room))
        return np.vstack([counted, crowding])
