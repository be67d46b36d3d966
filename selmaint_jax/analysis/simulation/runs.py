"""Many copies of one system, each in its own condition, and what a policy decides for them."""

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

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
    unreliability: np.ndarray  # [runs] at the top level; 1 - reliability would lose a rare failure
    infeasible: np.ndarray  # [runs]
    unproven: np.ndarray  # [runs]

    @classmethod
    def of_one(
        cls, actions: ArrayLike, outcome: ArrayLike, unreliability: float, infeasible: bool, unproven: bool
    ) -> "Decisions":
        """For a single run."""
        fields = actions, outcome, max(0.0, unreliability), infeasible, unproven
        return cls(*(np.array([field]) for field in fields))

    def take(self, runs: np.ndarray) -> "Decisions":
        return Decisions(*(array[runs] for array in self))

    @classmethod
    def joined(cls, parts: Iterable["Decisions"]) -> "Decisions":
        return cls(*map(np.concatenate, zip(*parts, strict=True)))


Policy: TypeAlias = Callable[[RunStates, int], Decisions]
"""From the runs' states, and the missions left with the coming one, to a plan for each run."""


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


def distinct_rows(*arrays: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """One run of each kind, by its rows in all `arrays`, and which of those each run equals."""
    _, first, inverse = np.unique(np.hstack(arrays), axis=0, return_index=True, return_inverse=True)
    return first, inverse.ravel()
