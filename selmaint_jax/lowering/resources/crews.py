"""Crews: a plan takes as long as its busiest member, and pays for hours and for hiring."""

from typing import NamedTuple, Self

import numpy as np

from selmaint_jax.backend.arrays import Array
from selmaint_jax.lowering.choices import Choice
from selmaint_jax.lowering.resources.draft import TIME, Draft
from selmaint_jax.lowering.resources.rule import Rule
from selmaint_jax.model import Problem, ProblemError

NO_MEMBER = -1
"""Who does "none". Members are numbered from 0 through all the crews, in their order."""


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
        """[C] members."""
        return np.bincount(self.crew_of)

    def charge(self, choice: Choice, totals: Array) -> Array:
        raise ProblemError("with crews, a plan's time and cost depend on who does each action")
