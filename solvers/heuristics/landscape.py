"""How the heuristics see a problem: moves, and how far a plan is from its limits, floors and goal."""

from functools import cached_property
from typing import NamedTuple, assert_never

import numpy as np

from selmaint_jax.backend.arrays import minus_log
from selmaint_jax.backend.tolerances import CERTAIN_FAILURE, FORMULA_MARGIN, LEAST_SPAN
from selmaint_jax.evaluator.neighbours import score_changes
from selmaint_jax.evaluator.prepared import Prepared
from selmaint_jax.evaluator.scoring import Scores, unit_floor
from selmaint_jax.lowering.leaves import Leaves
from selmaint_jax.lowering.resources.account import COST
from selmaint_jax.lowering.scenarios import Scenarios

from ..search import Search

DEAD = CERTAIN_FAILURE * (1 - FORMULA_MARGIN)  # the least risk of a system that cannot work
LEAST_PRICE = 1e-30  # a free move ranks by its gain, ahead of every move that costs something
_GHOST_CHANCES = (1e-4, 1e-2, 0.1, 0.45)  # the faintest is taken whose products do not underflow
_NEARLY_SURE = 1e-3  # a power that lifts any chance above 0 close to 1, and keeps their order
_TIE_BREAK = 1e-12  # no action is cheaper than a free one
_LEAST_FLOOR_RISK = 1e-15  # stands for a floor of 1, of which no share can be taken
_DISTANCE_SHARE = 1e-4  # of a unit; breaks ties among units that cannot work, toward the nearest to working


class Standing(NamedTuple):
    """Of B plans. Past CERTAIN_FAILURE, a risk tells how much repair the system needs to work at all."""

    risks: np.ndarray  # [B, levels], and then each unit's where the goal or a floor reads those
    totals: np.ndarray  # [B, K]
    loss: np.ndarray
    risk: np.ndarray  # summed over the levels that the goal or a floor cares about
    spent: np.ndarray  # resources as one number, each in shares of its limit
    excess: np.ndarray  # over the limits, in the same shares
    shortfall: np.ndarray  # risk above the floors

    def take(self, rows: np.ndarray | slice) -> "Standing":
        return Standing(*(array[rows] for array in self))


class Moves(NamedTuple):
    """Every change of one component of a plan, and where each leads."""

    components: np.ndarray
    options: np.ndarray
    there: Standing


class Landscape:
    def __init__(self, search: Search) -> None:
        self.search, self.prepared, self.goal = search, search.prepared, search.goal
        account, floors = self.prepared.tables.account, self.prepared.tables.floors
        self.most_risk = floors.most_risks
        self.watched = np.isfinite(self.most_risk)
        self._levels = len(self.watched)
        self.watched |= [self.goal.watches(level) for level in range(self._levels)]
        fleet = self.prepared.fleet
        if fleet is not None and self.goal.reads_units(self.prepared):
            self.most_risk = np.r_[self.most_risk, np.repeat(unit_floor(fleet).most_risks, fleet.size)]
            self.watched = np.r_[self.watched, np.ones(fleet.size, bool)]

        alone = account.amounts + sum(rule.alone() for rule in account.rules)
        self.ceilings = account.ceilings
        everything = alone.max(axis=1).sum(axis=0)
        scale = np.where(account.limits > LEAST_SPAN, np.minimum(account.limits, everything), everything)
        self.shares = 1 / np.where(scale > LEAST_SPAN, scale, 1.0)
        self.prices = np.where(np.isfinite(account.limits), self.shares, 0.0)
        if (spent := self.goal.spent) is not None:
            self.prices[spent] = self.shares[spent]

        allowed = search.open_options
        self.usable = self.prepared.is_open
        for narrower in (allowed, allowed & (alone <= self.ceilings).all(axis=-1)):
            self.usable = np.where(narrower.any(axis=1, keepdims=True), narrower, self.usable)
        self._effort = alone @ self.prices + _TIE_BREAK * account.acts

    def cheapest(self) -> np.ndarray:
        """The plan that does only the required work, in its cheapest form."""
        return np.where(self.usable, self._effort, np.inf).argmin(axis=1)

    def within(self, plan: np.ndarray) -> np.ndarray:
        """The plan with each option that is ruled out replaced by the cheapest."""
        return np.where(self.usable[np.arange(len(plan)), plan], plan, self.cheapest())

    def assess(self, plans: np.ndarray, scores: Scores | None = None) -> Standing:
        """Score plans [B, n], count them, and offer the best of them."""
        scores = self.prepared.score_few(plans) if scores is None else scores
        self.search.plans_evaluated += len(plans)
        self.search.offer(plans, scores)
        risks = self._risks(scores)
        dead = self.is_failed(risks)
        if dead.any():
            risks[dead] += np.where(risks[dead] >= DEAD, self._risks(self._ghost.score_few(plans[dead])), 0)
        return self.standing(risks, scores.totals)

    def moves(self, plan: np.ndarray, here: Standing) -> Moves:
        components, options = np.nonzero(self.usable & (np.arange(self.usable.shape[1]) != plan[:, None]))
        scores = score_changes(self.prepared, plan, components, options)
        self.search.plans_evaluated += len(components)
        risks, distance = self._risks(scores), np.array(CERTAIN_FAILURE)
        if self.is_failed(here.risks)[0]:
            distance = self._risks(score_changes(self._ghost, plan, components, options))
        risks += np.where(risks >= DEAD, distance, 0)
        return Moves(components, options, self.standing(risks, scores.totals))

    def standing(self, risks: np.ndarray, totals: np.ndarray) -> Standing:
        return Standing(
            risks,
            totals,
            loss=self._loss(risks, totals),
            risk=risks @ self.watched,
            spent=totals @ self.prices,
            excess=np.maximum(totals - self.ceilings, 0) @ self.shares,
            shortfall=np.maximum(risks - self.most_risk, 0).sum(axis=1),
        )

    def _loss(self, risks: np.ndarray, totals: np.ndarray) -> np.ndarray:
        goal = self.goal
        match goal.kind:
            case "reliability":
                return risks[:, goal.column]
            case "resource":
                return totals[:, goal.column]
            case "total_cost":  # risks that are guessed by adding up changes may be below 0
                return totals[:, COST] - goal.failure_cost * np.expm1(-np.maximum(risks[:, goal.column], 0))
            case "ready":
                units = np.maximum(risks[:, self._levels :], 0)
                return np.asarray(
                    (_DISTANCE_SHARE * np.maximum(units - DEAD, 0) - np.expm1(-units)).sum(axis=1)
                )
            case _:
                assert_never(goal.kind)

    def _risks(self, scores: Scores) -> np.ndarray:
        risks = minus_log(scores.reliability, scores.unreliability, np)
        if len(self.watched) == self._levels:
            return np.asarray(risks)
        return np.hstack([risks, minus_log(scores.unit_reliability, scores.unit_unreliability, np)])

    def violation(self, standing: Standing) -> np.ndarray:
        """0 for a feasible plan. Limits and floors are both counted in shares of themselves."""
        return standing.excess + np.log1p(standing.shortfall / max(self.most_risk.min(), _LEAST_FLOOR_RISK))

    def is_failed(self, risks: np.ndarray) -> np.ndarray:
        return np.asarray((risks[:, self.watched] >= DEAD).any(axis=1))

    @cached_property
    def _ghost(self) -> Prepared:
        """The system with its repairable failures given a small chance to work, and the rest nearly sure.

        Where no single repair lifts reliability from 0, this one still tells useful repairs from others.
        """
        leaves = self.prepared.tables.leaves
        up = (leaves.up @ leaves.weights)[..., None]
        usable = self.prepared.variables.allowed(self.usable)
        repairable = (up * usable[..., None, None]).any(axis=1, keepdims=True)
        for chance in _GHOST_CHANCES:
            faint = np.where(up > 0, np.minimum(up, 1) ** _NEARLY_SURE, chance * repairable)
            ghost = self.prepared.with_leaves(
                Leaves(faint, 1 - faint, Scenarios.certain(), None, None, leaves.variables)
            )
            if not self.is_failed(self._risks(ghost.score_few(self.cheapest()[None])))[0]:
                break
        return ghost
