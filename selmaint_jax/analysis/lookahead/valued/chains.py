"""One component as a small Markov chain, with its age on a grid.

A state is a condition, a variant and an age. The variant is an ageing component's hazard factor, or the
action that sets a fixed component's reliability for one mission.
"""

from typing import NamedTuple, assert_never

import numpy as np

from selmaint_jax.analysis.lookahead.model_rules import cumulative_hazard
from selmaint_jax.analysis.simulation.dynamics import Dynamics
from selmaint_jax.analysis.simulation.runs import NONE
from selmaint_jax.lowering.survival.gauss import Rule
from selmaint_jax.model import Component
from selmaint_jax.model.component import fixed_chances

_AGES = 24  # points of the grid; values are smooth in age, so they are interpolated
_CROWDING = 1.5  # the power that crowds the points toward age 0, where most components are kept
_WORN_OUT = 12.0  # a cumulative hazard that hardly any component outlives
_SPANS = 256  # running times among which the oldest age is sought
_FAILURE_TIMES = 3  # in a mission, at which a component may fail and so stop ageing


class GridPlaces(NamedTuple):
    """States of any age, each as the numbers of the two states of the grid that it lies between."""

    younger: np.ndarray
    older: np.ndarray
    share: np.ndarray  # the weight of the older in the interpolation

    def read(self, table: np.ndarray) -> np.ndarray:
        """Interpolate a table [states, ...] at these places."""
        share = self.share.reshape(*self.share.shape, *[1] * (table.ndim - 1))
        return np.asarray(table[self.younger] * (1 - share) + table[self.older] * share)


class Grid(NamedTuple):
    """One component's states, and what its actions do to them.

    Arrays by action have "none" last, so that the index `NONE` reads it.
    """

    conditions: int
    factors: np.ndarray  # [variants] hazard factors, ascending
    ages: np.ndarray  # ascending
    by_action: bool  # the variant is the last action, and not a hazard factor
    leads_to: np.ndarray  # [actions + 1] the condition that each leaves
    age_factor: np.ndarray  # [actions + 1]
    hazard_factor: np.ndarray  # [actions + 1]

    def states(self) -> list[np.ndarray]:
        """The condition, age and hazard factor of every state, in the order of their numbers."""
        condition, factor, age = np.meshgrid(range(self.conditions), self.factors, self.ages, indexing="ij")
        return [condition.ravel(), age.ravel(), factor.ravel()]

    def after(
        self, condition: np.ndarray, age: np.ndarray, factor: np.ndarray, actions: np.ndarray
    ) -> GridPlaces:
        """Where actions [runs, options] leave a component whose state is [runs]."""
        acted = actions != NONE
        condition = np.where(acted, self.leads_to[actions], condition[:, None])
        factor = np.where(acted, self.hazard_factor[actions], factor[:, None])
        variant = actions + 1 if self.by_action else np.searchsorted(self.factors[:-1], factor)
        return self.at(condition, variant, age[:, None] * self.age_factor[actions])

    def at(self, condition: np.ndarray | int, variant: np.ndarray, age: np.ndarray) -> GridPlaces:
        point = np.interp(age, self.ages, np.arange(len(self.ages)))
        first, below = (condition * len(self.factors) + variant) * len(self.ages), point.astype(int)
        return GridPlaces(first + below, first + np.minimum(below + 1, len(self.ages) - 1), point - below)


class Chain(NamedTuple):
    """What a mission does from each state. A rank is an index among the component's distinct outputs."""

    grid: Grid
    outputs: np.ndarray  # [states, scenarios, ranks] the chance of each rank of output in the mission
    propagation: np.ndarray  # [states] the chance of a propagated failure
    transitions: np.ndarray  # [states, states] from the start of a mission to its end


def chain_of(component: Component, dynamics: Dynamics, row: int, mission: Rule, missions: int) -> Chain:
    """The chain of the component in `row` of `dynamics`. `mission` holds a few lengths and their chances."""
    effects = dynamics.leads_to[row], dynamics.age_factor[row], dynamics.hazard_factor[row]
    match component.kind:
        case "ageing":
            factors = np.unique([component.hazard_factor, *(a.hazard_factor for a in component.actions)])
            ages = _age_grid(component, factors[0], mission, missions)
            return _ageing_chain(component, Grid(2, factors, ages, False, *effects), mission)
        case "fixed":
            grid = Grid(2, np.ones(1 + len(component.actions)), np.zeros(1), True, *effects)
            chances = [fixed_chances(component), *map(fixed_chances, component.actions)]
            outputs = np.array([(c.fails, c.works) for c in chances] + [(1.0, 0.0)] * len(chances))
            transitions = np.zeros((len(outputs), len(outputs)))
            transitions[:, [len(chances), 0]] = outputs  # to failed or working; the action's effect ends
        case "multi_state":
            transitions, capacity = np.array(component.transitions), np.array(component.capacity)
            grid = Grid(len(transitions), np.ones(1), np.zeros(1), False, *effects)
            outputs = transitions @ (capacity[:, None] == np.unique(capacity))
        case _:
            assert_never(component.kind)
    return Chain(
        grid, np.repeat(outputs[:, None], len(mission[0]), axis=1), np.zeros(len(transitions)), transitions
    )


def _age_grid(component: Component, least_factor: float, mission: Rule, missions: int) -> np.ndarray:
    """Ages from 0 to the oldest that the missions can reach, or to where the component is worn out."""
    lengths, weights = mission
    spans = np.linspace(0, 1, _SPANS + 1)[1:] * (lengths.max() + (missions - 1) * (lengths @ weights))
    hazards = least_factor * cumulative_hazard(component.life, component.age, spans)
    oldest = component.age + spans[np.searchsorted(hazards[:-1], _WORN_OUT)]
    return np.asarray((oldest or 1.0) * np.linspace(0, 1, _AGES) ** _CROWDING)


def _ageing_chain(component: Component, grid: Grid, mission: Rule) -> Chain:
    lengths, weights = mission
    condition, age, factor = (array[:, None, None] for array in grid.states())
    times = lengths[:, None] * np.linspace(0, 1, _FAILURE_TIMES + 1)  # [scenarios, failure times + 1]
    local = factor * cumulative_hazard(component.life, age, times)
    spreading = cumulative_hazard(component.propagating_life, age, times)
    running = condition == 0
    works = np.where(running, np.exp(-local), 0)[..., -1]
    fails = np.where(running, -np.expm1(-local), 1)[..., -1]
    alive = np.where(running, np.exp(-local - spreading), 0) * weights[:, None]

    transitions = np.diag(1.0 - running.ravel())  # a failed component stays as it is
    state, variant = np.arange(len(transitions))[:, None, None], np.searchsorted(grid.factors[:-1], factor)
    survived = grid.at(0, variant, age + times[:, -1:]), alive[..., -1:]
    failed = grid.at(1, variant, age + (times[:, 1:] + times[:, :-1]) / 2), -np.diff(alive)
    for places, chance in (survived, failed):
        np.add.at(transitions, (state, places.younger), chance * (1 - places.share))
        np.add.at(transitions, (state, places.older), chance * places.share)
    propagation = np.where(running, -np.expm1(-spreading), 0)[..., -1] @ weights
    return Chain(grid, np.stack([fails, works], axis=-1), propagation, transitions)
