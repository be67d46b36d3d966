"""An account's limits as linear rows over the resources that matter, counted in grains.

Axes: n components, O options, K all resources, C the columns, which are the resources that matter.
"""

import math
from typing import NamedTuple

import numpy as np

from selmaint_jax.lowering.resources.account import COST, TIME, Account
from selmaint_jax.lowering.resources.grain import decimal_grain
from selmaint_jax.lowering.resources.overtime import Overtime
from selmaint_jax.lowering.resources.repeat_saving import RepeatSaving

from ..goal import Goal


class Row(NamedTuple):
    weights: np.ndarray  # [C]
    column: int  # the resource whose limit it enforces
    shift: float  # added to that limit; infinite on the row of a total cost, which enforces none
    cap: float = math.inf  # a finite cap marks overtime: the row may be exceeded at this price

    def room(self, spares: np.ndarray) -> float:
        """In its resource's own unit, given what each limit leaves after set-up [K]."""
        return float((spares[self.column] if self.cap == math.inf else 0.0) + self.shift)


class InGrains(NamedTuple):
    grains: np.ndarray  # [C] 1 where the amounts are no decimals
    is_whole: np.ndarray  # [C] every total is a whole number of grains
    amounts: np.ndarray  # [n, O, C]
    curves: np.ndarray  # [groups, counts, C] of the repeat savings


def in_grains(account: Account, columns: list[int]) -> InGrains:
    """The amounts as whole numbers where they are decimals, so that their sums are exact."""
    savings, amounts = account.rule(RepeatSaving), account.amounts[..., columns]
    curves = np.zeros((0, 1, len(columns))) if savings is None else savings.curves[..., columns]
    found = [
        decimal_grain(np.r_[amounts[..., c].ravel(), curves[..., c].ravel()]) for c in range(len(columns))
    ]
    is_whole = np.array([grain is not None for grain in found], bool)
    grains = np.array([grain or 1.0 for grain in found])
    amounts, curves = (np.where(is_whole, np.round(x / grains), x) for x in (amounts, curves))
    return InGrains(grains, is_whole, amounts, curves)


def resource_rows(
    account: Account, goal: Goal, columns: list[int], grains: np.ndarray, is_whole: np.ndarray
) -> list[Row]:
    """One for each column, then overtime's, then a total cost's."""
    identity = np.eye(len(columns))
    rows = [Row(identity[c], k, 0.0) for c, k in enumerate(columns)]
    if COST in columns and (overtime := account.rule(Overtime)) is not None:
        # The pay is at least rate * (time - free), so a plan within the budget also keeps
        # cost + rate * time <= budget + rate * free.
        rate = float(overtime.rate)
        free = _free_time(account, overtime, grains[TIME] if is_whole[TIME] else None)
        exchange = rate * grains[TIME] / grains[COST]
        rows.append(Row(identity[COST] + exchange * identity[TIME], COST, rate * free))
        if goal.depends_on(COST):  # time <= free may then be exceeded at the rate
            rows.append(Row(identity[TIME], TIME, free, exchange))
    if goal.is_total_cost:
        rows.append(Row(identity[COST], COST, math.inf))
    return rows


def _free_time(account: Account, overtime: Overtime, grain: float | None) -> float:
    """The time after set-up that earns no overtime pay."""
    setup = account.fixed[TIME]
    free = overtime.grace_end - setup
    if grain is not None:  # grace that no total can use would only loosen the bounds
        free = max(overtime.start - setup, np.floor(free / grain) * grain)
    return float(free + account.margin * overtime.start)
