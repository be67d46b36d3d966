"""The actions open to the components that a plan leaves alone, and what each would gain and use."""

from collections import defaultdict
from functools import cached_property
from typing import NamedTuple

import numpy as np

from selmaint_jax.analysis.explanation.gains import Gains
from selmaint_jax.analysis.explanation.rescheduling import with_one_job_moved
from selmaint_jax.analysis.outcomes import Work, scores_of, work_of
from selmaint_jax.analysis.variants import with_free_choice
from selmaint_jax.evaluator.evaluation import Evaluation
from selmaint_jax.evaluator.neighbours import score_changes
from selmaint_jax.evaluator.prepared import prepare
from selmaint_jax.evaluator.scheduling.scores import without_resources
from selmaint_jax.lowering.choices import Changed
from selmaint_jax.lowering.resources.account import COST
from selmaint_jax.lowering.resources.grain import rounded_total
from selmaint_jax.model import Action, Problem

_ROUNDING = 1e-9  # an action that changes a component's chances by a smaller share changes nothing


class Chances(NamedTuple):
    """Components' own chances over the mission. One that shares a variable has that variable's."""

    reaches: np.ndarray  # [B, S] of each of its outputs above the lowest, ascending
    misses: np.ndarray  # [B, S] the complement
    spreads: np.ndarray  # [B] of a failure that takes the whole system down, and that nothing can isolate

    @property
    def lasts(self) -> np.ndarray:
        """[B] the chance of ending above the lowest output, with no propagated failure."""
        return self.reaches[:, 0] * (1 - self.spreads)

    @property
    def fails(self) -> np.ndarray:
        """[B] the complement of `lasts`, with all its digits."""
        return self.misses[:, 0] + self.reaches[:, 0] * self.spreads


class Excess(NamedTuple):
    """A total that is over its limit."""

    resource: str
    total: float
    limit: float


class Remedies:
    """The B actions open to the components that a plan leaves alone, with pins set aside.

    Each has a row in the arrays here, which are worked out when first asked for.
    """

    def __init__(self, problem: Problem, scores: Evaluation) -> None:
        self._free = with_free_choice(problem)
        self._prepared, self._work = prepare(self._free), work_of(self._free, scores)
        is_open, self._names = self._prepared.is_open, list(problem.resolved)
        is_action = np.arange(is_open.shape[1]) > 0
        self._components, self._options = np.nonzero(is_open & is_action & (self._work.plan == 0)[:, None])
        self.rows: dict[str, list[int]] = defaultdict(list)  # by component
        for row, component in enumerate(self._components.tolist()):
            self.rows[self._names[component]].append(row)

    def action(self, row: int) -> Action:
        action = self._free.open_actions[self._names[self._components[row]]][self._options[row]]
        assert action is not None
        return action

    @cached_property
    def planned(self) -> Chances:
        """The n components' chances under the plan."""
        return self._chances(np.arange(len(self._names)), self._work.plan)

    @cached_property
    def remedied(self) -> Chances:
        """For each action, its component's chances after it."""
        return self._chances(self._components, self._options)

    @cached_property
    def has_own_chances(self) -> np.ndarray:
        """[n] false where `planned` holds a group's, or leaves out a failure that may be isolated."""
        owners, races = self._prepared.variables.owner, self._prepared.tables.leaves.races
        is_own = np.bincount(owners)[owners] == 1
        if races is not None:
            is_own[races.dependants[races.dependants != races.trigger[:, None]]] = False
        return is_own

    @cached_property
    def helps(self) -> np.ndarray:
        """[B] whether the action improves the component's own chances, or the system's."""
        before, after = Chances(*(side[self._components] for side in self.planned)), self.remedied
        better = (after.reaches > before.reaches * (1 + _ROUNDING)) | (
            after.misses < before.misses * (1 - _ROUNDING)
        )
        unseen = ~self.has_own_chances[self._components] & (self.counted_gains > 0)
        return better.any(axis=1) | (after.spreads < before.spreads * (1 - _ROUNDING)) | unseen

    @cached_property
    def gains(self) -> Gains:
        prepared = self._prepared if self._work.members is None else without_resources(self._prepared)
        here = prepared.score_few(self._work.plan[None])
        there = score_changes(prepared, self._work.plan, self._components, self._options)
        return Gains.between(here, there, is_fleet=prepared.fleet is not None)

    @property
    def counted_gains(self) -> np.ndarray:
        """[B] the gains in units ready under max_ready, and in reliability under any other objective."""
        return self.gains.counted_by(self._free.objective)

    @cached_property
    def extra_costs(self) -> np.ndarray:
        """[B] what each action would add to the plan's cost, with wages, hire, set-up and savings."""
        return self._totals_if_added[:, COST] - scores_of(self._prepared, self._work).totals[0, COST]

    def excess_alone(self, row: int) -> Excess | None:
        """A limit that the action breaks even as the only work."""
        return self._excess(self._totals_alone[row])

    def excess_if_added(self, row: int) -> Excess | None:
        """A limit that the plan breaks with the action added. The plan's jobs stay with their members."""
        return self._excess(self._totals_if_added[row])

    @cached_property
    def _totals_alone(self) -> np.ndarray:
        return self._totals(Work.idle(self._free))

    @cached_property
    def _totals_if_added(self) -> np.ndarray:
        return self._totals(self._work)

    def _totals(self, work: Work) -> np.ndarray:
        """[B, K] the totals of `work` with each action added."""
        if work.members is not None:
            return with_one_job_moved(self._prepared, work, self._components, self._options).totals
        return self._prepared.tables.account.totals(Changed(work.plan, self._components, self._options))

    def _excess(self, totals: np.ndarray) -> Excess | None:
        account = self._prepared.tables.account
        for column in np.flatnonzero(totals > account.ceilings):
            return Excess(
                self._prepared.resources[column], rounded_total(totals[column]), float(account.limits[column])
            )
        return None

    def _chances(self, components: np.ndarray, options: np.ndarray) -> Chances:
        leaves, variables = self._prepared.tables.leaves, self._prepared.variables
        place = variables.owner[components], variables.encode_changes(self._work.plan, components, options)
        spreads = np.zeros(len(components))
        if leaves.spread is not None:
            spreads = -np.expm1(-leaves.spread[components, options]) @ leaves.weights
        return Chances(leaves.up[place] @ leaves.weights, leaves.down[place] @ leaves.weights, spreads)
