"""Crews: a plan takes as long as its busiest member, and pays for hours and for hiring."""

from typing import NamedTuple, Self

import numpy as np

from selmaint_jax.backend.arrays import Array
from selmaint_jax.lowering.choices import Changed, Choice, Picked, Weighted
from selmaint_jax.lowering.resources.draft import COST, TIME, Draft
from selmaint_jax.lowering.resources.rule import Rule
from selmaint_jax.model import Problem, ProblemError

NO_MEMBER = -1
"""For a component without an action. Members are numbered from 0 through all the crews, in their order."""


class _Tables(NamedTuple):
    duration: Array  # [n, O] at a time factor of 1
    able: Array  # [n, O, C] true where a crew has the skill for an action; false for none
    rate: Array  # [C]
    hire: Array  # [C]
    time_factor: Array  # [C]
    crew_of: Array  # [M] ascending


class Crews(_Tables, Rule):
    """The charge depends on who does each action, so a plan alone has no totals."""

    name = "crews"

    @classmethod
    def lower(cls, problem: Problem, draft: Draft) -> Self | None:
        if problem.break_.crews is None:
            return None
        crews = list(problem.break_.crews.values())
        able = np.zeros((*draft.acts.shape, len(crews)), bool)
        for i, row in enumerate(problem.open_actions.values()):
            for o, action in enumerate(row + row[:1] * (able.shape[1] - len(row))):
                able[i, o] = [action is not None and crew.can_do(action) for crew in crews]
        draft.amounts[..., TIME] = 0
        rate, hire, time_factor = np.array([(crew.rate, crew.hire, crew.time_factor) for crew in crews]).T
        crew_of = np.repeat(np.arange(len(crews)), [crew.count for crew in crews])
        return cls(draft.stated[..., TIME], able, rate, hire, time_factor, crew_of)

    @property
    def counts(self) -> np.ndarray:
        """[C] how many members each crew has."""
        return np.bincount(self.crew_of)

    @property
    def first_members(self) -> np.ndarray:
        """[C] the number of each crew's first member."""
        return np.cumsum(self.counts) - self.counts

    def lengths(self, plan: np.ndarray, members: np.ndarray) -> np.ndarray:
        """[n] how long each action of one plan takes its member; 0 for none."""
        return self.duration[np.arange(len(plan)), plan] * self.time_factor[self.crew_of[members]]

    def loads(self, choice: Choice) -> Array:
        """[B, M] how long each member works."""
        stated = _assigned(choice).total_by_member(self.duration, len(self.crew_of))
        return stated * self._by_member(self.time_factor)

    def wages(self, loads: Array) -> Array:
        """[B] the pay for loads [B, M]."""
        return (loads * self._by_member(self.rate)).sum(axis=-1)

    def hire_charges(self, choice: Choice) -> Array:
        """[B] the hire of every member who has a job, even one that takes no time."""
        acts = self.able.any(axis=-1).astype(float)
        is_hired = _assigned(choice).any_by_member(acts, len(self.crew_of))
        return (is_hired * self._by_member(self.hire)).sum(axis=-1)

    def charge(self, choice: Choice, totals: Array) -> Array:
        loads, columns = self.loads(choice), np.arange(totals.shape[1])
        cost = self.wages(loads) + self.hire_charges(choice)
        return cost[:, None] * (columns == COST) + loads.max(axis=-1)[:, None] * (columns == TIME)

    def terms(self, resource: int) -> np.ndarray:
        lengths = np.unique(self.duration)[:, None] * self.time_factor
        if resource == COST:
            return np.r_[(lengths * self.rate).ravel(), self.hire]
        return lengths.ravel() if resource == TIME else np.zeros(0)

    def _by_member(self, by_crew: Array) -> Array:
        return by_crew[self.crew_of]


def _assigned(choice: Choice) -> Picked | Weighted:
    if isinstance(choice, Changed) or choice.members is None:
        raise ProblemError("with crews, a plan's time and cost depend on who does each action")
    return choice
