"""The best policy as a simulation runs it: each run's state is looked up in its break's table."""

from dataclasses import dataclass

import numpy as np

from selmaint_jax.analysis.lookahead.exact.chains import Link
from selmaint_jax.analysis.lookahead.exact.choosing import Chooser
from selmaint_jax.analysis.lookahead.exact.wear import has_memory
from selmaint_jax.analysis.simulation.given_plans import judged
from selmaint_jax.analysis.simulation.runs import Decisions, RunStates
from selmaint_jax.backend.tolerances import LOOSE_MARGIN
from selmaint_jax.model import Component, Problem, ProblemError


@dataclass(frozen=True, eq=False)
class TablePolicy:
    problem: Problem  # with no required or pinned work
    breaks: list[Chooser]
    tables: list[np.ndarray]

    def __call__(self, states: RunStates, missions_left: int) -> Decisions:
        links, own = self._found(states, missions_left)
        # Without the ages that play no part, such as those of failed components, most runs are alike.
        fields = [_fields(link)[:, state] for link, state in zip(links, own, strict=True)]
        condition, age, factor = np.stack(fields, axis=-1)
        alike = RunStates(condition.astype(int), age, factor)
        return judged(self.problem, alike, self.actions(states, missions_left))

    def _found(self, states: RunStates, missions_left: int) -> tuple[tuple[Link, ...], list[np.ndarray]]:
        links, components = self.breaks[-missions_left].cycle.links, self.problem.resolved.values()
        return links, list(map(_own_states, components, links, *(array.T for array in states)))

    def actions(self, states: RunStates, missions_left: int) -> np.ndarray:
        """[runs, components] positions in each component's `actions`, or NONE."""
        chooser, (links, own) = self.breaks[-missions_left], self._found(states, missions_left)
        joint = np.zeros_like(own[0])
        for link, state in zip(links, own, strict=True):
            joint = joint * len(link.states) + state
        codes = self.tables[-missions_left][joint]
        return np.column_stack(
            [link.positions[own[i], chooser.slots(codes, i)] for i, link in enumerate(links)]
        )


def _fields(link: Link) -> np.ndarray:
    """[3, S] as in `RunStates`."""
    return np.array([(state.condition, state.age, state.hazard_factor) for state in link.states]).T


def _own_states(
    component: Component, link: Link, condition: np.ndarray, age: np.ndarray, factor: np.ndarray
) -> np.ndarray:
    """[runs] among the link's states."""
    conditions, ages, factors = _fields(link)
    distance = (condition[:, None] != conditions).astype(float)
    if component.life is not None:
        apart = (factor[:, None] != factors).astype(float)
        if has_memory(component):
            apart += abs(age[:, None] - ages) / np.where(ages > 0, ages, 1)
        distance += apart * (conditions == 0)
    if (distance.min(axis=1) > LOOSE_MARGIN).any():
        raise ProblemError("the exact policy has no plan for a state that its own problem cannot reach")
    return np.asarray(distance.argmin(axis=1))
