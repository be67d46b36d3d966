"""Share one plan's jobs among the crews as if they could be split, to learn which prices hold it back.

The linear programme only guides. Its duals become a `Tariff`, whose row is valid whatever they are.
"""

from typing import NamedTuple

import numpy as np

from .shares import Shares
from .staffing import Staffing, Workforce
from .tariff import Tariff

_DIGITS = 12  # of a dual; without the noise, a row of decimals keeps its grain


class Pooled(NamedTuple):
    tariff: Tariff
    hired: np.ndarray  # [C] in fractions of a member


def pooled(workforce: Workforce, staffing: Staffing, plan: np.ndarray, *, by_shares: bool) -> Pooled | None:
    """The cheapest sharing, or else the one that overflows least. None if the solver finds neither.

    `by_shares` also limits each crew's long jobs, as `Shares` counts them.
    """
    programme = _Programme(workforce, staffing, plan, by_shares)
    cheapest = programme.solved(is_cost=True) if workforce.cost_matters else None
    return cheapest or programme.solved(is_cost=False)


class _Programme:
    """Columns: the part of each kind of job that goes to each crew, the hires, the makespan, the overflow."""

    def __init__(self, workforce: Workforce, staffing: Staffing, plan: np.ndarray, by_shares: bool) -> None:
        self._workforce, self._staffing = workforce, staffing
        taken, rooms = (np.arange(len(plan)), plan), workforce.rooms(staffing.longest)
        able = workforce.able(staffing)[taken]
        able, hours = able[able.any(axis=1)], workforce.crews.duration[taken][able.any(axis=1)]
        # Jobs are of one kind if the same crews can do them and, by shares, they are equally long.
        kinds, kind_of = np.unique(np.c_[able, hours * by_shares], axis=0, return_inverse=True)
        kind, crew = np.nonzero(kinds[:, :-1])
        self._parts, self._crew = len(kind), crew
        self._hours = np.bincount(kind_of.ravel(), hours, len(kinds))[kind]
        # Equations: the parts of each kind add up to 1.
        self._equations = np.pad(kind == np.arange(len(kinds))[:, None], ((0, 0), (0, len(rooms) + 2)))

        self._rows: list[np.ndarray] = []
        self._limits: list[float] = []
        self._hour_rows = [self._add_hours(c, room) for c, room in enumerate(rooms)]
        self._share_rows: dict[int, tuple[Shares, list[int]]] = {}
        jobs = np.bincount(kind_of.ravel(), minlength=len(kinds))[kind]
        for c in np.unique(crew).tolist() if by_shares else ():
            shares = Shares(rooms[c], workforce.grains[c], hours[able[:, c]])
            ways = shares(kinds[kind, -1]) * jobs * rooms[c]  # in hours, so that overflows compare
            self._share_rows[c] = shares, [self._add(c, way, rooms[c]) for way in ways]

    def _add(
        self, crew: int, use: np.ndarray, by_member: float, by_makespan: float = 0, spare: float = 0
    ) -> int:
        """Add the row: a crew's use <= by_member * hires + by_makespan * makespan + spare + overflow.

        Returns its index.
        """
        hires = by_member * (np.arange(len(self._staffing.most)) == crew)
        self._rows.append(np.concatenate([use * (self._crew == crew), -hires, [-by_makespan, -1]]))
        self._limits.append(spare)
        return len(self._rows) - 1

    def _add_hours(self, crew: int, room: float) -> list[int]:
        """Add the rows that limit a crew's hours, and return their indices.

        Members times makespan is no linear term, so it is held under two planes (McCormick 1976).
        """
        staffing, pace = self._staffing, 1 / self._workforce.crews.time_factor[crew]
        rows = [self._add(crew, self._hours, room)]
        if self._workforce.overtime_rate(staffing):
            for members, makespan in (
                (staffing.fewest[crew], staffing.longest),
                (staffing.most[crew], staffing.shortest),
            ):
                hours = pace * makespan
                rows.append(self._add(crew, self._hours, hours, pace * members, -hours * members))
        return rows

    def solved(self, *, is_cost: bool) -> Pooled | None:
        """With the least cost and no overflow if `is_cost`, or else with the least overflow."""
        from scipy.optimize import linprog

        workforce, staffing = self._workforce, self._staffing
        wages = self._hours * workforce.wages[self._crew]
        costs = np.r_[wages, workforce.crews.hire, workforce.overtime_rate(staffing), 0]
        scale = costs.max() or 1.0
        is_overflow = np.arange(len(costs)) == len(costs) - 1
        lowest = np.r_[np.zeros(self._parts), staffing.fewest, staffing.shortest, 0]
        highest = np.r_[
            np.full(self._parts, np.inf), staffing.most, staffing.longest, 0 if is_cost else np.inf
        ]
        found = linprog(
            costs / scale if is_cost else is_overflow,
            A_ub=np.array(self._rows),
            b_ub=self._limits,
            A_eq=self._equations,
            b_eq=np.ones(len(self._equations)),
            bounds=np.c_[lowest, highest],
        )
        if found.status:
            return None
        duals = np.maximum(-found.ineqlin.marginals, 0)
        duals = duals * scale if is_cost else duals / (duals.max() or 1.0)
        duals = np.array([float(f"{dual:.{_DIGITS}g}") for dual in duals])
        return Pooled(self._tariff(is_cost, duals), found.x[self._parts : -2])

    def _tariff(self, is_cost: bool, duals: np.ndarray) -> Tariff:
        per_hour = np.array([duals[rows].sum() for rows in self._hour_rows])
        if not any(duals[rows].any() for _, rows in self._share_rows.values()):
            return Tariff(is_cost, per_hour)
        duration, rooms = self._workforce.crews.duration, self._workforce.rooms(self._staffing.longest)
        per_job, per_member = np.zeros((*duration.shape, len(rooms))), np.zeros(len(rooms))
        for crew, (shares, rows) in self._share_rows.items():
            prices = duals[rows] * rooms[crew]
            per_job[..., crew] = (prices @ shares(duration.ravel())).reshape(duration.shape)
            per_member[crew] = prices.sum()
        return Tariff(is_cost, per_hour, per_job, per_member)
