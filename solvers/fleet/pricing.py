"""Prices on the resources that a fleet shares, which let each unit be planned by itself.

Give each unit the priced loss `penalty(its reliability) + prices . its use`. Where the goal is a sum over
units, a feasible plan's loss is at least the sum of those, less prices . rooms. For any other goal the
penalty only stands in for it: it guides the listing, and bounds nothing.
"""

import math
from typing import NamedTuple

import numpy as np

from selmaint_jax.backend.tolerances import CERTAIN_FAILURE, FORMULA_MARGIN, LEAST_CHANCE

from ..bounds.prices import best_prices
from .stages import Stage, Units

_MOST_STEPS = 128  # of a staircase; every pair of patterns is tried against each step
_LEAST_ROOM = 1e-10  # stands for a room of 0, to keep its first price finite


class Staircase(NamedTuple):
    """Whatever some stages do, one step costs no more and is as reliable in every scenario."""

    cost: np.ndarray  # [J] priced use, ascending
    up: np.ndarray  # [J, Q] at the top level
    example: np.ndarray  # [J, Q + C] the chances and the use of an actual pattern of that cost


def staircases(stages: list[Stage], prices: np.ndarray) -> list[Staircase]:
    """A staircase for the stages from each position on, at prices [C]. The last is of no stage."""
    scenarios = stages[0].up.shape[1]
    found = [Staircase(np.zeros(1), np.ones((1, scenarios)), np.r_[np.ones(scenarios), 0 * prices][None])]
    for stage in reversed(stages):
        rest, own = found[-1], np.vstack([stage.up[-1], stage.use]).T
        cost, up, kept = _steps(prices @ stage.use, stage.up[-1].T)
        cost, up, pairs = _steps(
            (cost[:, None] + rest.cost).ravel(), (up[:, None] * rest.up).reshape(-1, scenarios)
        )
        first, second = own[kept[pairs // len(rest.cost)]], rest.example[pairs % len(rest.cost)]
        example = first + second
        example[:, :scenarios] = first[:, :scenarios] * second[:, :scenarios]
        found.append(Staircase(cost, up, example))
    return found[::-1]


def _steps(cost: np.ndarray, up: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """From points with a cost [P] and chances [P, Q] to a few steps.

    Returns each step's least cost and best chances among the points that it stands for, and its first point.
    """
    order = np.argsort(cost)
    best = np.maximum.accumulate(up[order])
    starts = np.flatnonzero(np.concatenate([[True], (best[1:] > best[:-1]).any(axis=1)]))
    starts = starts[:: -(-len(starts) // _MOST_STEPS)] if cost.any() else starts[:1]
    return cost[order[starts]], best[np.append(starts[1:], len(best)) - 1], order[starts]


class Pricing:
    """Keeps the patterns that it has seen, and the prices that are best for those."""

    def __init__(self, units: Units) -> None:
        self._units, task, goal, fleet = units, units.task, units.search.goal, units.search.prepared.fleet
        assert fleet is not None
        is_series = fleet.need == fleet.size and len(units.weights) == 1
        self._adds_risks = is_series and goal.maximises(task.levels[-1])
        self.is_a_bound = self._adds_risks or goal.kind in ("ready", "resource")
        self._failure_price = 1.0 if goal.spent is None else goal.failure_cost / task.goal_grain
        # The first row is the objective's, and the others are the task's resource rows.
        first = len(task.levels)
        self._goal_weights = (
            np.zeros(len(task.columns)) if goal.spent is None else task.weights[task.goal_row - first]
        )
        self._rooms, self._caps = np.r_[np.inf, task.rooms()[first:]], np.r_[np.inf, task.caps[first:]]
        self._seen = [np.zeros((len(self._rooms), 0)) for _ in units.stages]
        # At first, each limit is priced as if it were worth the whole objective.
        is_priced = np.isfinite(self._rooms) & np.isinf(self._caps)
        scale = np.abs(task.amounts).max(axis=1).sum(axis=0) @ self._goal_weights or len(units.stages)
        self._row_prices = np.where(is_priced, scale / np.maximum(np.abs(self._rooms), _LEAST_ROOM), 0)

    @property
    def prices(self) -> np.ndarray:
        """[C] the priced loss for a grain of each resource."""
        return np.asarray(self._goal_weights + self._row_prices[1:] @ self._units.task.weights)

    def penalty(self, up: np.ndarray) -> np.ndarray:
        """What a unit with this reliability adds to the loss. It errs downwards."""
        up = up * (1 + FORMULA_MARGIN)
        return -np.log(np.maximum(up, LEAST_CHANCE)) if self._adds_risks else self._failure_price * (1 - up)

    def record(self, unit: int, up: np.ndarray, use: np.ndarray) -> None:
        """Keep patterns of one unit, by their reliability [P] and use [C, P]."""
        rows = np.vstack(
            [np.maximum(self.penalty(up), 0) + self._goal_weights @ use, self._units.task.weights @ use]
        )
        self._seen[unit] = np.hstack([self._seen[unit], rows])

    def least_seen(self) -> np.ndarray:
        """[units] the least priced loss among the patterns seen."""
        prices = np.r_[1.0, self._row_prices[1:]]
        return np.array([(prices @ rows).min(initial=np.inf) for rows in self._seen])

    def improve(self) -> None:
        """Move to the best prices for the patterns seen, once every unit has some."""
        sizes = [rows.shape[1] for rows in self._seen]
        if all(sizes):
            starts, search = np.cumsum([0, *sizes[:-1]]), self._units.search
            self._row_prices = best_prices(
                np.hstack(self._seen), starts, self._rooms, self._caps, 0, search
            ).prices

    def _priced_rooms(self, total: float) -> float:
        """Prices . rooms, raised by what rounding can do to its difference from this total."""
        prices, rooms = self._row_prices[1:], np.where(np.isfinite(self._rooms), self._rooms, 0)[1:]
        return float(prices @ rooms + FORMULA_MARGIN * (abs(total) + prices @ np.abs(rooms)))

    def least_loss(self, total: float) -> float:
        """A bound on the loss of a feasible plan whose units' priced losses add up to at least `total`."""
        if total == math.inf or (spare := total - self._priced_rooms(total)) > self._most_possible():
            return math.inf
        if not self.is_a_bound:
            return 0.0
        is_ready = self._units.search.goal.kind == "ready"
        return spare if is_ready else float(self._units.task.goal_loss(np.array(spare)))

    def most_total(self) -> float:
        """About the largest sum of priced losses in a plan that beats the cutoff."""
        search, task = self._units.search, self._units.task
        if not self.is_a_bound:
            return math.inf
        fixed = 0.0 if search.goal.spent is None else task.account.fixed[search.goal.spent]
        return float(search.best.loss - fixed) / task.goal_grain + self._priced_rooms(0.0)

    def _most_possible(self) -> float:
        """More than any plan's objective, with its overtime paid for."""
        task, is_soft = self._units.task, np.isfinite(self._caps)
        most = np.abs(task.amounts).max(axis=1).sum(axis=0)
        excess = np.maximum(np.r_[0.0, task.weights @ most] - self._rooms, 0)
        penalty = CERTAIN_FAILURE if self._adds_risks else self._failure_price
        return 2 * float(
            len(self._seen) * penalty + self._goal_weights @ most + self._caps[is_soft] @ excess[is_soft]
        )
