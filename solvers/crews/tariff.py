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


class Tariff(NamedTuple):
    """Prices on each crew's time. Valid for the staffing that they were made for, and any part of that."""

    is_cost: bool  # its row bounds wages, hire and overtime pay; otherwise it must not be above 0
    per_hour: np.ndarray  # [C] by crew
    per_job: np.ndarray | None = None  # [n, O, C] a further charge for each job, from `Shares`
    per_member: np.ndarray | float = 0.0  # [C] the most that one member's jobs total in `per_job`


class Row(NamedTuple):
    """A linear function of a plan: the sum of its options' weights, plus a constant."""

    weights: np.ndarray  # [n, O] never negative
    constant: float

    def at(self, plan: np.ndarray) -> float:
        return float(self.weights[np.arange(len(plan)), plan].sum() + self.constant)


def row_of(tariff: Tariff, workforce: Workforce, staffing: Staffing) -> Row:
    """The tariff's row, for the plans with an action. An option that no crew can do has no weight."""
    crews, able = workforce.crews, workforce.able(staffing)
    charges = crews.duration[..., None] * (tariff.per_hour + tariff.is_cost * workforce.wages)
    if tariff.per_job is not None:
        charges = charges + tariff.per_job
    weights = np.where(able.any(axis=-1), np.where(able, charges, np.inf).min(axis=-1), 0.0)
    return Row(weights, _least_constant(tariff, workforce, staffing))


def _least_constant(tariff: Tariff, workforce: Workforce, staffing: Staffing) -> float:
    """The least that hire and overtime pay, less the members' worth, come to in any of these schedules.

    For given hires that is convex in the makespan, and bends only where a member's room stops growing.
    """
    crews, rooms = workforce.crews, workforce.rooms(staffing.longest)
    bends = np.r_[staffing.shortest, rooms * crews.time_factor, staffing.longest]
    makespans = np.clip(bends, staffing.shortest, staffing.longest)
    hours = np.minimum(rooms, makespans[:, None] / crews.time_factor * (1 + workforce.margin))
    worth = tariff.per_hour * hours + tariff.per_member
    net = tariff.is_cost * crews.hire - worth
    hired = np.where(net < 0, staffing.most, staffing.fewest)
    pay = tariff.is_cost * workforce.overtime_pay(staffing, makespans)
    rounding = 4 * workforce.margin * ((hired * (worth + tariff.is_cost * crews.hire)).sum(axis=1) + abs(pay))
    return float(((hired * net).sum(axis=1) + pay - rounding).min())
