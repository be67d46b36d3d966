"""The best policy as a simulation runs it: each run's state is looked up in its break's table."""

from dataclasses import dataclass

import numpy as np

from selmaint_jax.analysis.lookahead.exact.break_planner import BreakPlanner
from selmaint_jax.analysis.lookahead.exact.state_space import Step
from selmaint_jax.analysis.lookahead.exact.transitions import has_memory
from selmaint_jax.analysis.simulation.given_plans import judged
from selmaint_jax.analysis.simulation.runs import Decisions, RunStates
from selmaint_jax.backend.tolerances import LOOSE_MARGIN
from selmaint_jax.model import Component, Problem, ProblemError


@dataclass(frozen=True, eq=False)
class TablePolicy:
    problem: Problem  # with no required or pinned work
    breaks: list[BreakPlanner]
    tables: list[np.ndarray]

    def __call__(self, states: RunStates, missions_left: int) -> Decisions:
        steps, own = self._locate(states, missions_left)
        # Without the ages that play no part, such as those of failed components, most runs are alike.
        fields = [_state_table(step)[:, state] for step, state in zip(steps, own, strict=True)]
        condition, age, factor = np.stack(fields, axis=-1)
        canonical = RunStates(condition.astype(int), age, factor)
        return judged(self.problem, canonical, self.actions(states, missions_left))

    def _locate(self, states: RunStates, missions_left: int) -> tuple[tuple[Step, ...], list[np.ndarray]]:
        """The break's steps, and for each component the index [runs] of its state in its step."""
        steps, components = self.breaks[-missions_left].cycle.steps, self.problem.resolved.values()
        return steps, list(map(_own_states, components, steps, *(array.T for array in states)))

    def actions(self, states: RunStates, missions_left: int) -> np.ndarray:
        """[runs, components] positions in each component's `actions`, or NONE."""
        planner, (steps, own) = self.breaks[-missions_left], self._locate(states, missions_left)
        joint = np.zeros_like(own[0])
        for step, state in zip(steps, own, strict=True):
            joint = joint * len(step.states) + state
        codes = self.tables[-missions_left][joint]
        return np.column_stack(
            [step.positions[own[i], planner.slots(codes, i)] for i, step in enumerate(steps)]
        )


def _state_table(step: Step) -> np.ndarray:
    """[3, S] the condition, age and hazard factor of the step's states."""
    return np.array([(state.condition, state.age, state.hazard_factor) for state in step.states]).T


def _own_states(
    component: Component, step: Step, condition: np.ndarray, age: np.ndarray, factor: np.ndarray
) -> np.ndarray:
    """[runs] the index of each run's state among the step's. Ages match to within rounding."""
    conditions, ages, factors = _state_table(step)
    distance = (condition[:, None] != conditions).astype(float)
    if component.life is not None:
        apart = (factor[:, None] != factors).astype(float)
        if has_memory(component):
            apart += abs(age[:, None] - ages) / np.where(ages > 0, ages, 1)
        distance += apart * (conditions == 0)
    if (distance.min(axis=1) > LOOSE_MARGIN).any():
        raise ProblemError("the exact policy has no plan for a state that its own problem cannot reach")
    return np.asarray(distance.argmin(axis=1))
