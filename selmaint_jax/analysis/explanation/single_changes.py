"""What one change to a plan would gain and use: dropping an action, or doing another."""

import math
from typing import NamedTuple

import numpy as np

from selmaint_jax.analysis.explanation.entries import LeftOut, PlannedAction, Priority
from selmaint_jax.analysis.explanation.gains import Gains
from selmaint_jax.analysis.explanation.rescheduling import Spending, reschedule, with_one_job_moved
from selmaint_jax.analysis.outcomes import Work, difference, scores_of
from selmaint_jax.evaluator.neighbours import neighbour_plans, score_changes
from selmaint_jax.evaluator.prepared import Prepared
from selmaint_jax.evaluator.scheduling.scores import without_resources
from selmaint_jax.evaluator.scoring import Scores
from selmaint_jax.lowering.resources.account import COST, TIME
from selmaint_jax.lowering.resources.grain import rounded_total
from selmaint_jax.model import Problem


class _Change(NamedTuple):
    """One component's option changed, with the figures of the changed plan."""

    component: str
    action: str
    gain: float
    objective_gain: float
    reliability: float
    totals: np.ndarray  # [K]
    is_settled: bool  # as in `Spending`


class SingleChanges:
    """The plans that differ from one plan in a single component.

    `prepared` has nothing pinned or required, so that every change can be scored; `problem` says what is.
    With crews, each list spends up to `seconds` on scheduling its changes afresh.
    """

    def __init__(self, problem: Problem, prepared: Prepared, work: Work, objective: str) -> None:
        self._problem, self._prepared, self._work, self._objective = problem, prepared, work, objective
        self._scores = scores_of(prepared, work)
        # With crews, a changed plan has no totals until it is scheduled, so it is scored without them.
        self._scorer = prepared if work.members is None else without_resources(prepared)
        self.has_unproven_schedules = False  # in the lists made so far

    def planned(self, seconds: float) -> list[PlannedAction]:
        """Each action of the plan, the one whose loss would matter most first."""
        plan, totals = self._work.plan, self._scores.totals[0]
        acting = np.flatnonzero(plan)
        nothing = np.zeros_like(acting)
        # Not by `score_changes`, since a drop may lower the reliability by many orders of magnitude.
        changed = self._scorer.score_few(neighbour_plans(plan, acting, nothing))
        chosen = self._prepared.named(plan)
        entries = [
            PlannedAction(
                component=change.component,
                action=chosen[change.component],
                loss=0.0 - change.gain,  # never -0.0
                reliability_without=change.reliability,
                time_saved=difference(totals[TIME], change.totals[TIME]),
                cost_saved=difference(totals[COST], change.totals[COST]),
                required=self._problem.resolved[change.component].required,
                pinned=change.component in self._problem.pins,
                objective_loss=0.0 - change.objective_gain,
            )
            for change in self._changes(acting, nothing, changed, seconds, are_drops=True)
        ]
        return sorted(entries, key=lambda entry: -entry.objective_loss)

    def left_out(self, seconds: float) -> list[LeftOut]:
        """Each action outside the plan that would gain something, the largest gain first."""
        account, chosen = self._prepared.tables.account, self._prepared.named(self._work.plan)
        totals, entries = self._scores.totals[0], []
        for change in self._alternatives(seconds):
            if change.gain <= 0 and change.objective_gain <= 0:
                continue
            needs = {
                self._prepared.resources[column]: difference(change.totals[column], account.limits[column])
                for column in np.flatnonzero(change.totals > account.ceilings)
            }
            entry = LeftOut(
                component=change.component,
                action=change.action,
                instead_of=chosen[change.component],
                gain=change.gain,
                reliability=change.reliability,
                extra_time=difference(change.totals[TIME], totals[TIME]),
                extra_cost=difference(change.totals[COST], totals[COST]),
                needs=needs,
                fits=not needs if change.is_settled else None,
                pinned=self._problem.pins.get(change.component, change.action) != change.action,
                objective_gain=change.objective_gain,
            )
            entries.append(entry)
        return sorted(entries, key=lambda entry: -entry.objective_gain)

    def priorities(self) -> list[Priority]:
        """The MPOC of every action, the largest first. It starts from doing nothing, whatever the plan."""
        idle = SingleChanges(self._problem, self._prepared, Work.idle(self._problem), self._objective)
        counts_units = self._objective == "max_ready"
        before = idle._scores.unit_reliability.sum() if counts_units else idle._scores.reliability[0, -1]

        def gain(change: _Change) -> float:
            return change.objective_gain if counts_units else change.gain

        entries = []
        for change in sorted(idle._alternatives(seconds=0.0), key=gain, reverse=True):
            mpoc = _ratio(gain(change), float(before))
            time, cost = rounded_total(change.totals[TIME]), rounded_total(change.totals[COST])
            per_time, per_cost = _ratio(mpoc, time), _ratio(mpoc, cost)
            entries.append(Priority(change.component, change.action, mpoc, per_time, per_cost, time, cost))
        return entries

    def _alternatives(self, seconds: float) -> list[_Change]:
        """A change for each action that the plan does not take."""
        plan, is_open = self._work.plan, self._prepared.is_open
        places = np.arange(is_open.shape[1])
        components, options = np.nonzero(is_open & (places > 0) & (places != plan[:, None]))
        changed = score_changes(self._scorer, plan, components, options)
        return self._changes(components, options, changed, seconds, are_drops=False)

    def _changes(
        self, components: np.ndarray, options: np.ndarray, changed: Scores, seconds: float, *, are_drops: bool
    ) -> list[_Change]:
        """Each of `components` [B] given its one of `options` [B], for which the scores are `changed`."""
        gains = Gains.between(self._scores, changed, is_fleet=self._prepared.fleet is not None)
        if self._work.members is None:
            totals, is_settled = changed.totals, np.ones(len(components), bool)
        else:
            totals, is_settled, _ = self._scheduled(components, options, gains, seconds, are_drops)
        names, objective_gains = list(self._prepared.options), self._objective_gains(gains, totals)
        return [
            _Change(
                component=names[component],
                action=self._prepared.options[names[component]][options[row]],
                gain=float(gains.reliability[row]),
                objective_gain=float(objective_gains[row]),
                reliability=float(changed.reliability[row, -1]),
                totals=totals[row],
                is_settled=bool(is_settled[row]),
            )
            for row, component in enumerate(components)
        ]

    def _scheduled(
        self, components: np.ndarray, options: np.ndarray, gains: Gains, seconds: float, are_drops: bool
    ) -> Spending:
        """Schedules for the changes. The time goes first to those that will head their list."""
        spending = with_one_job_moved(self._prepared, self._work, components, options)
        estimates = self._objective_gains(gains, spending.totals)
        rows = np.argsort(estimates if are_drops else -estimates, kind="stable")
        if not are_drops and self._objective != "min_total_cost":  # no schedule can turn a loss into a gain
            rows = rows[estimates[rows] > 0]
        reschedule(spending, rows, self._prepared, self._work, components, options, seconds)
        self.has_unproven_schedules |= not spending.is_best[rows].all()
        return spending

    def _objective_gains(self, gains: Gains, totals: np.ndarray) -> np.ndarray:
        """[B] how much better each changed plan, with these totals [B, K], is by the objective."""
        if self._objective != "min_total_cost":
            return gains.counted_by(self._objective)
        extra_costs = np.array([difference(cost, self._scores.totals[0, COST]) for cost in totals[:, COST]])
        return (self._problem.mission.failure_cost or 0.0) * gains.reliability - extra_costs


def _ratio(above: float | None, below: float) -> float | None:
    """None where the ratio is undefined or infinite."""
    return None if above is None or below == 0 or math.isinf(above / below) else above / below
