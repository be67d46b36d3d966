"""A search as the bounding methods see it: only the levels and resources that matter, as linear rows.

Rows are the active levels' risks, then the resource rows. Set-up is taken as paid; the one plan that
does not pay it, doing nothing, is scored on its own.
"""

import math
from typing import NamedTuple

import numpy as np

from selmaint_jax.lowering.resources.account import COST, LIMIT_SLACK, TIME

from ..search import CERTAIN_FAILURE, Search

_FINEST_DECIMALS = 6


class Row(NamedTuple):
    weights: np.ndarray  # [C] on the task's columns
    column: int  # the resource whose limit it enforces
    shift: float  # added to that limit
    cap: float = math.inf  # a finite cap marks overtime: the row may be exceeded at this price


class Task:
    """Amounts are counted in `units`, as whole numbers where they are decimals, so that sums are exact."""

    def __init__(self, search: Search) -> None:
        self.search, self.goal, self.prepared = search, search.goal, search.prepared
        self.leaves, account, floors = search.prepared.tables
        self.account = account
        self.allowed, self.floor_risks = search.open_options, floors.most_risks
        self.levels = [
            i for i, risk in enumerate(self.floor_risks) if risk < np.inf or self.goal == (True, i)
        ]

        limited = [k for k, limit in enumerate(account.limits) if limit < np.inf or self.goal == (False, k)]
        self.pays_overtime = account.overtime is not None and COST in limited
        self.columns = sorted({*limited, TIME} if self.pays_overtime else limited)
        amounts = account.amounts[..., self.columns]
        curves = (
            np.zeros((0, 1, len(self.columns)))
            if account.curves is None
            else account.curves[..., self.columns]
        )
        found = [
            _decimal_unit(np.r_[amounts[..., c].ravel(), curves[..., c].ravel()])
            for c in range(len(self.columns))
        ]
        self._whole = np.array([unit is not None for unit in found], bool)
        self.units = np.array([unit or 1.0 for unit in found])
        self.amounts, self.curves = (
            np.where(self._whole, np.round(x / self.units), x) for x in (amounts, curves)
        )
        self.least = np.where(self.allowed[..., None], self.amounts, np.inf).min(axis=1)  # [n, C]
        self.least[np.isinf(self.least)] = 0  # a component with no option shows up as having no pattern
        self.least_in_all = self.least.sum(axis=0)

        identity = np.eye(len(self.columns))
        self.rows = [Row(identity[c], k, 0.0) for c, k in enumerate(self.columns)]
        if self.pays_overtime and account.overtime is not None:
            start, rate = account.overtime
            free = self._unpaid_time(start)
            exchange = rate * self.units[TIME] / self.units[COST]
            self.rows.append(Row(identity[COST] + exchange * identity[TIME], COST, rate * free))
            if self.goal == (False, COST):
                self.rows.append(Row(identity[TIME], TIME, free, exchange))
        self.weights = np.array([row.weights for row in self.rows]).reshape(len(self.rows), len(self.columns))
        self.caps = np.array([math.inf] * len(self.levels) + [row.cap for row in self.rows])
        own = self.levels if self.goal.is_reliability else self.columns
        self.goal_row = own.index(self.goal.column) + (0 if self.goal.is_reliability else len(self.levels))

    def _unpaid_time(self, start: float) -> float:
        """The most time, set-up aside, that pays no overtime. A hair over the break still fits in it."""
        fixed, unit = self.account.fixed[TIME], self.units[TIME]
        most = start * (1 + LIMIT_SLACK) - fixed
        if self._whole[TIME]:  # grace that no total can use would only loosen the bounds
            most = max(start - fixed, np.floor(most / unit) * unit)
        return float(most + start * LIMIT_SLACK * 1e-3)

    def limits(self, cutoff: float | None = None) -> np.ndarray:
        """[rows] the most that each row may total in a feasible plan that beats the cutoff."""
        cutoff = self.search.cutoff if cutoff is None else cutoff
        risks, ceilings = self.floor_risks[self.levels], self.account.ceilings
        if self.goal.is_reliability:
            risks[self.goal_row] = min(risks[self.goal_row], cutoff)
        else:
            ceilings[self.goal.column] = min(ceilings[self.goal.column], cutoff)
        rooms = []
        for index, row in enumerate(self.rows):
            c = self.columns.index(row.column)
            spare = ceilings[row.column] - self.account.fixed[row.column] if row.cap == math.inf else 0.0
            room = (spare + row.shift) / self.units[c]
            rooms.append(np.floor(room) if index == c and self._whole[c] else room)
        return np.r_[risks, rooms]

    def column_rooms(self, cutoff: float | None = None) -> np.ndarray:
        """[C] the limits on the resources themselves."""
        return self.limits(cutoff)[len(self.levels) :][: len(self.columns)]

    def goal_loss(self, total: np.ndarray) -> np.ndarray:
        """From a bound on the goal's row to a bound on the loss; for reliability, the row must be a risk."""
        if self.goal.is_reliability:
            return np.minimum(total, CERTAIN_FAILURE)
        c = self.columns.index(self.goal.column)
        if self._whole[c] and not (self.pays_overtime and self.goal.column == COST):
            total = np.ceil(total * (1 - 1e-12) - 1e-6)
        return self.account.fixed[self.goal.column] + self.units[c] * total

    def goal_room(self, limits: np.ndarray) -> float:
        """The limit on the goal's row with overtime pay counted in, which is not a whole number of units."""
        paid = self.pays_overtime and self.goal == (False, COST)
        return float(limits[-2] - self.rows[-2].shift / self.units[COST] if paid else limits[self.goal_row])

    def prove(self, lower: float) -> None:
        """Record a bound on the plans that beat the cutoff, the only ones that were searched."""
        lower, column = min(lower, self.search.cutoff), self.goal.column
        if not self.goal.is_reliability and lower < math.inf:  # no total lies between two whole units
            total = (lower - self.account.fixed[column]) / self.units[self.columns.index(column)]
            lower = max(lower, float(self.goal_loss(total)))
        self.search.prove(lower)


def _decimal_unit(values: np.ndarray) -> float | None:
    """The largest decimal that divides every value, if there is one."""
    scaled = values * 10**_FINEST_DECIMALS
    whole = np.round(scaled)
    if whole.sum() >= 2**52 or (np.abs(scaled - whole) > 1e-14 * np.abs(scaled).max(initial=0)).any():
        return None
    if ((whole == 0) & (values != 0)).any() or (np.abs(scaled - whole) > 1e-12 * whole).any():
        return None
    return max(1, int(np.gcd.reduce(whole.astype(np.int64)))) / 10**_FINEST_DECIMALS
