"""Many copies of one system, each in its own condition, and what a break and a mission do to them."""

from typing import Any, NamedTuple

import numpy as np

from selmaint_jax.analysis.sampling.draws import sample_duration, sample_remaining_life
from selmaint_jax.model import Component, Problem

NONE = -1
"""In place of a position in a component's `actions`."""


class RunStates(NamedTuple):
    """The components as each run finds them at a break. All [runs, components]."""

    condition: np.ndarray  # the state of a multi-state component; otherwise 1 if failed
    age: np.ndarray
    hazard_factor: np.ndarray

    @classmethod
    def of(cls, problem: Problem, runs: int) -> "RunStates":
        rows = [
            (int(c.failed) if c.state is None else c.state, c.age, c.hazard_factor)
            for c in problem.resolved.values()
        ]
        return cls(*(np.tile(column, (runs, 1)) for column in zip(*rows, strict=True)))

    def take(self, runs: np.ndarray) -> "RunStates":
        return RunStates(*(array[runs] for array in self))

    def problem_of(self, problem: Problem, run: int) -> Problem:
        """The problem as one run finds it."""
        rows = zip(problem.resolved.items(), *(array[run].tolist() for array in self), strict=True)
        return problem.with_state({name: _state(component, *row) for (name, component), *row in rows})


class Decisions(NamedTuple):
    """What a policy does with each run's break."""

    actions: np.ndarray  # [runs, components] positions in each component's `actions`, or NONE
    outcome: np.ndarray  # [runs, 3 or 4] top-level reliability, cost, time, and a fleet's units ready
    infeasible: np.ndarray  # [runs]
    unproven: np.ndarray  # [runs]

    def take(self, runs: np.ndarray) -> "Decisions":
        return Decisions(*(array[runs] for array in self))


def _state(component: Component, condition: int, age: float, hazard_factor: float) -> dict[str, Any]:
    if component.kind == "multi_state":
        return {"state": condition}
    ageing = {"age": age, "hazard_factor": hazard_factor} if component.kind == "ageing" else {}
    return {"failed": bool(condition), **ageing}


def action_positions(problem: Problem, width: int) -> np.ndarray:
    """[components, width] where each option stands in its component's `actions`."""
    positions = np.full((len(problem.resolved), width), NONE)
    for row, (name, component) in enumerate(problem.resolved.items()):
        place = {id(action): position for position, action in enumerate(component.actions)}
        options = problem.open_actions[name]
        positions[row, : len(options)] = [place.get(id(action), NONE) for action in options]
    return positions


def after_mission(
    problem: Problem, states: RunStates, actions: np.ndarray, rng: np.random.Generator
) -> RunStates:
    """Do the actions, then play one mission. The numbers drawn do not depend on the actions."""
    condition, age, factor = (array.copy() for array in states)
    runs, duration = len(actions), problem.mission.duration or 0.0
    length = sample_duration(duration, rng, runs)
    for i, component in enumerate(problem.resolved.values()):
        chosen, acted = actions[:, i], actions[:, i] != NONE
        if component.transitions is not None:
            start = _effect(component, "to", chosen, condition[:, i]).astype(int)
            below = np.cumsum(component.transitions, axis=1)[start]
            condition[:, i] = (rng.random((runs, 1)) * below[:, -1:] >= below).sum(axis=1)
            continue
        running = acted | (condition[:, i] == 0)
        if component.life is None:
            survives = rng.random(runs) < _effect(component, "reliability", chosen, component.reliability)
        else:
            if problem.mission.averaging == "component":
                length = sample_duration(duration, rng, runs)
            age[:, i] *= _effect(component, "age_factor", chosen, 1.0)
            factor[:, i] = _effect(component, "hazard_factor", chosen, factor[:, i])
            life = sample_remaining_life(component.life, age[:, i], factor[:, i], rng, runs)
            if component.propagating_life is not None:
                life = np.minimum(
                    life, sample_remaining_life(component.propagating_life, age[:, i], 1, rng, runs)
                )
            survives = life > length
            age[:, i] += np.where(running, np.minimum(life, length), 0)
        condition[:, i] = ~(running & survives)
    return RunStates(condition, age, factor)


def _effect(component: Component, field: str, chosen: np.ndarray, otherwise: Any) -> np.ndarray:
    by_position = np.array([*(getattr(action, field) for action in component.actions), 0], float)
    return np.where(chosen == NONE, otherwise, by_position[chosen])
