"""What one change to a plan would gain and take: dropping an action, or doing another."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from selmaint_jax.analysis.explanation.rescheduling import Spending, rescheduled, with_one_job_moved
from selmaint_jax.analysis.figures import difference, rounded
from selmaint_jax.analysis.outcomes import Work, scores_of
from selmaint_jax.evaluator.neighbours import neighbour_plans, score_changes
from selmaint_jax.evaluator.prepared import Prepared
from selmaint_jax.evaluator.scheduling.scores import without_resources
from selmaint_jax.evaluator.scoring import Scores
from selmaint_jax.lowering.resources.account import COST, TIME
from selmaint_jax.lowering.resources.crews import NO_MEMBER
from selmaint_jax.model import Problem

_ROUNDING = 1e-13  # a difference of this share comes from the order of operations alone


@dataclass(frozen=True)
class PlannedAction:
    """What dropping one action of the plan, and changing nothing else, would lose and save."""

    component: str
    action: str
    loss: float
    reliability_without: float
    time_saved: float
    cost_saved: float
    required: bool
    pinned: bool
    objective_loss: float  # by the explanation's `objective`; negative if dropping it would be better


@dataclass(frozen=True)
class LeftOut:
    """An action that would raise the plan's reliability, or improve on its objective."""

    component: str
    action: str
    instead_of: str
    gain: float
    reliability: float
    extra_time: float
    extra_cost: float
    needs: dict[str, float]  # how far each limit would be exceeded; empty if the action fits
    fits: bool | None  # None if crews could neither be scheduled for it nor shown to fall short
    pinned: bool  # a pin on the component rules this action out
    objective_gain: float  # by the explanation's `objective`; negative if it costs more than it saves


@dataclass(frozen=True)
class Priority:
    """Zhou's MPOC: reliability after this action alone, over that of doing nothing, less 1."""

    component: str
    action: str
    mpoc: float | None
    per_time: float | None
    per_cost: float | None
    time: float  # of the plan with this action alone
    cost: float


class _Change(NamedTuple):
    component: str
    action: str
    gain: float
    objective_gain: float
    reliability: float
    totals: np.ndarray
    is_settled: bool


class SingleChanges:
    """Changes to one plan. In `prepared`, nothing is pinned or required, and `problem` says what is."""

    def __init__(self, problem: Problem, prepared: Prepared, work: Work, objective: str) -> None:
        self._problem, self._prepared, self._work, self._objective = problem, prepared, work, objective
        self._here = scores_of(prepared, work)
        self._chances = prepared if work.members is None else without_resources(prepared)
        self.has_rough_schedules = False  # so far, some are not proven the best

    def planned(self, seconds: float) -> list[PlannedAction]:
        plan, here = self._work.plan, self._here.totals[0]
        acting = np.flatnonzero(plan)
        nothing = np.zeros_like(acting)
        # Directly, since a drop may lower the reliability by many orders of magnitude.
        there = self._chances.score_few(neighbour_plans(plan, acting, nothing))
        entries = [
            PlannedAction(
                change.component,
                self._prepared.options[change.component][plan[i]],
                0.0 - change.gain,
                change.reliability,
                difference(here[TIME], change.totals[TIME]),
                difference(here[COST], change.totals[COST]),
                self._problem.resolved[change.component].required,
                change.component in self._problem.pins,
                0.0 - change.objective_gain,
            )
            for i, change in zip(acting, self._judged(acting, nothing, there, seconds, -1), strict=True)
        ]
        return sorted(entries, key=lambda entry: -entry.objective_loss)

    def left_out(self, seconds: float) -> list[LeftOut]:
        account, chosen = self._prepared.tables.account, self._prepared.named(self._work.plan)
        here, entries = self._here.totals[0], []
        for change in self._judged(*self._alternatives(), seconds, 1):
            if change.gain <= 0 and change.objective_gain <= 0:
                continue
            needs = {
                self._prepared.resources[column]: difference(change.totals[column], account.limits[column])
                for column in np.flatnonzero(change.totals > account.ceilings)
            }
            entry = LeftOut(
                change.component,
                change.action,
                chosen[change.component],
                change.gain,
                change.reliability,
                difference(change.totals[TIME], here[TIME]),
                difference(change.totals[COST], here[COST]),
                needs,
                not needs if change.is_settled else None,
                self._problem.pins.get(change.component, change.action) != change.action,
                change.objective_gain,
            )
            entries.append(entry)
        return sorted(entries, key=lambda entry: -entry.objective_gain)

    def priorities(self) -> list[Priority]:
        """They start from doing nothing, whatever the plan."""
        idle = np.zeros_like(self._work.plan)
        work = Work(idle, None if self._work.members is None else np.full_like(idle, NO_MEMBER))
        start = SingleChanges(self._problem, self._prepared, work, self._objective)
        counts_units = self._objective == "max_ready"
        before = start._here.unit_reliability.sum() if counts_units else start._here.reliability[0, -1]
        changes = start._judged(*start._alternatives(), 0.0, 1)
        gains = [change.objective_gain if counts_units else change.gain for change in changes]
        entries = []
        for gain, change in sorted(zip(gains, changes, strict=True), key=lambda pair: -pair[0]):
            mpoc = _ratio(gain, float(before))
            time, cost = rounded(change.totals[TIME]), rounded(change.totals[COST])
            entries.append(Priority(*change[:2], mpoc, _ratio(mpoc, time), _ratio(mpoc, cost), time, cost))
        return entries

    def _alternatives(self) -> tuple[np.ndarray, np.ndarray, Scores]:
        """Each action that the plan does not take."""
        plan, is_open = self._work.plan, self._prepared.is_open
        places = np.arange(is_open.shape[1])
        components, options = np.nonzero(is_open & (places > 0) & (places != plan[:, None]))
        return components, options, score_changes(self._chances, plan, components, options)

    def _judged(
        self, components: np.ndarray, options: np.ndarray, there: Scores, seconds: float, sign: int
    ) -> list[_Change]:
        """With crews, `seconds` go first to the changes with the largest gains, times `sign`."""
        chances = self._here.reliability, self._here.unreliability, there.reliability, there.unreliability
        gains = rises_of(*(levels[:, -1] for levels in chances))
        spending = Spending(there.totals, *np.ones((2, len(gains)), bool))
        if self._work.members is not None:
            spending = with_one_job_moved(self._prepared, self._work, components, options)
            rough = self._objective_gains(there, gains, spending.totals)
            order = np.argsort(-sign * rough, kind="stable")
            if sign > 0 and self._objective != "min_total_cost":  # else a schedule could yet make it a gain
                order = order[rough[order] > 0]
            better = rescheduled(self._prepared, self._work, components[order], options[order], seconds)
            for array, anew in zip(spending, better, strict=True):
                array[order] = anew
            self.has_rough_schedules |= not better.is_best.all()
        names, choices = list(self._prepared.options), self._prepared.options
        by_objective = self._objective_gains(there, gains, spending.totals)
        figures = gains.tolist(), by_objective.tolist(), there.reliability[:, -1].tolist()
        rows = zip(components, options, *figures, spending.totals, spending.is_settled.tolist(), strict=True)
        return [_Change(names[i], choices[names[i]][o], *rest) for i, o, *rest in rows]

    def _objective_gains(self, there: Scores, gains: np.ndarray, totals: np.ndarray) -> np.ndarray:
        if self._objective == "min_total_cost":
            extra = np.array([difference(cost, self._here.totals[0, COST]) for cost in totals[:, COST]])
            return (self._problem.mission.failure_cost or 0.0) * gains - extra
        if self._objective == "max_ready":
            here = self._here.unit_reliability, self._here.unit_unreliability
            return rises_of(*here, there.unit_reliability, there.unit_unreliability).sum(axis=1)
        return gains


def rises_of(up: np.ndarray, down: np.ndarray, new_up: np.ndarray, new_down: np.ndarray) -> np.ndarray:
    """From whichever of reliability and unreliability holds more digits; mere rounding counts as 0."""
    rises = np.where(down < 0.5, down - new_down, new_up - up)
    return np.where(np.abs(rises) > _ROUNDING * np.minimum(up, down), rises, 0.0)


def _ratio(above: float | None, below: float) -> float | None:
    return None if above is None or below == 0 or math.isinf(above / below) else above / below
