"""One component as a small Markov chain, with its age on a grid.

A state is a condition, a variant and an age. The variant is an ageing component's hazard factor, or the
action that sets a fixed component's reliability for one mission.
"""

from typing import NamedTuple, assert_never

import numpy as np

from selmaint_jax.analysis.simulation.dynamics import Dynamics
from selmaint_jax.analysis.simulation.runs import NONE
from selmaint_jax.lowering.survival.gauss import Rule
from selmaint_jax.model import Component, LifeLaw
from selmaint_jax.model.component import fixed_chances

_AGES = 24  # values are smooth in age, and are read between the points
_CROWDING = 1.5  # the grid's power: most components are kept young
_WORN_OUT = 12.0  # a cumulative hazard that hardly any component outlives
_MOMENTS = 3  # of a mission at which a component may fail, and so stop ageing


class Places(NamedTuple):
    """States, each between two points of the grid."""

    younger: np.ndarray
    older: np.ndarray
    share: np.ndarray  # of the older

    def read(self, table: np.ndarray) -> np.ndarray:
        """From a table [states, ...] to its values at these places."""
        share = self.share.reshape(*self.share.shape, *[1] * (table.ndim - 1))
        return np.asarray(table[self.younger] * (1 - share) + table[self.older] * share)


class Grid(NamedTuple):
    """Arrays by action have "none" last, where `NONE` finds it."""

    conditions: int
    factors: np.ndarray  # [variants] ascending
    ages: np.ndarray
    by_action: bool  # the variant is the last action, and not a hazard factor
    leads_to: np.ndarray  # [actions + 1]
    age_factor: np.ndarray
    hazard_factor: np.ndarray

    def states(self) -> list[np.ndarray]:
        """The condition, age and hazard factor of every state, in the order of their numbers."""
        axes = np.meshgrid(np.arange(self.conditions), self.factors, self.ages, indexing="ij")
        return [axes[0].ravel(), axes[2].ravel(), axes[1].ravel()]

    def after(
        self, condition: np.ndarray, age: np.ndarray, factor: np.ndarray, actions: np.ndarray
    ) -> Places:
        """Where actions [runs, options] leave a component whose state is [runs]."""
        acted = actions != NONE
        condition = np.where(acted, self.leads_to[actions], condition[:, None])
        factor = np.where(acted, self.hazard_factor[actions], factor[:, None])
        variant = actions + 1 if self.by_action else np.searchsorted(self.factors[:-1], factor)
        return self.at(condition, variant, age[:, None] * self.age_factor[actions])

    def at(self, condition: np.ndarray | int, variant: np.ndarray, age: np.ndarray) -> Places:
        point = np.interp(age, self.ages, np.arange(len(self.ages)))
        first, below = (condition * len(self.factors) + variant) * len(self.ages), point.astype(int)
        return Places(first + below, first + np.minimum(below + 1, len(self.ages) - 1), point - below)


class Chain(NamedTuple):
    grid: Grid
    outputs: np.ndarray  # [states, scenarios, ranks] the chance of each rank of output in the mission
    spreads: np.ndarray  # [states] the chance of a propagated failure
    moves: np.ndarray  # [states, states] from the start of a mission to its end


def chain_of(component: Component, dynamics: Dynamics, row: int, mission: Rule, missions: int) -> Chain:
    """`mission` holds a few lengths and their chances."""
    effects = dynamics.leads_to[row], dynamics.age_factor[row], dynamics.hazard_factor[row]
    match component.kind:
        case "ageing":
            factors = np.unique([component.hazard_factor, *(a.hazard_factor for a in component.actions)])
            ages = _ages(component, factors[0], mission, missions)
            return _ageing(component, Grid(2, factors, ages, False, *effects), mission)
        case "fixed":
            grid = Grid(2, np.ones(1 + len(component.actions)), np.zeros(1), True, *effects)
            chances = [fixed_chances(component), *map(fixed_chances, component.actions)]
            outputs = np.array([(c.fails, c.works) for c in chances] + [(1.0, 0.0)] * len(chances))
            moves = np.zeros((len(outputs), len(outputs)))
            moves[:, [len(chances), 0]] = outputs
        case "multi_state":
            moves, capacity = np.array(component.transitions), np.array(component.capacity)
            grid = Grid(len(moves), np.ones(1), np.zeros(1), False, *effects)
            outputs = moves @ (capacity[:, None] == np.unique(capacity))
        case _:
            assert_never(component.kind)
    return Chain(grid, np.repeat(outputs[:, None], len(mission[0]), axis=1), np.zeros(len(moves)), moves)


def _ages(component: Component, least_factor: float, mission: Rule, missions: int) -> np.ndarray:
    """Up to the age that it can reach, or the one that it will not outlive."""
    lengths, weights = mission
    spans = np.linspace(0, 1, 257)[1:] * (lengths.max() + (missions - 1) * (lengths @ weights))
    hazards = least_factor * _hazard(component.life, np.array(component.age), spans)
    oldest = component.age + spans[np.searchsorted(hazards[:-1], _WORN_OUT)]
    return np.asarray((oldest or 1.0) * np.linspace(0, 1, _AGES) ** _CROWDING)


def _ageing(component: Component, grid: Grid, mission: Rule) -> Chain:
    lengths, weights = mission
    condition, age, factor = (array[:, None, None] for array in grid.states())
    times = lengths[:, None] * np.linspace(0, 1, _MOMENTS + 1)  # [scenarios, moments + 1]
    local, spreading = (
        factor * _hazard(component.life, age, times),
        _hazard(component.propagating_life, age, times),
    )
    running = condition == 0
    works = np.where(running, np.exp(-local), 0)[..., -1]
    fails = np.where(running, -np.expm1(-local), 1)[..., -1]
    alive = np.where(running, np.exp(-local - spreading), 0) * weights[:, None]

    moves = np.diag(1.0 - running.ravel())
    state, variant = np.arange(len(moves))[:, None, None], np.searchsorted(grid.factors[:-1], factor)
    for places, chance in (
        (grid.at(0, variant, age + times[:, -1:]), alive[..., -1:]),
        (grid.at(1, variant, age + (times[:, 1:] + times[:, :-1]) / 2), -np.diff(alive)),
    ):
        np.add.at(moves, (state, places.younger), chance * (1 - places.share))
        np.add.at(moves, (state, places.older), chance * places.share)
    spreads = np.where(running, -np.expm1(-spreading), 0)[..., -1] @ weights
    return Chain(grid, np.stack([fails, works], axis=-1), spreads, moves)


def _hazard(law: LifeLaw | None, age: np.ndarray, times: np.ndarray) -> np.ndarray:
    if law is None:
        return np.zeros(np.broadcast_shapes(age.shape, times.shape))
    parameters = [np.array(value, float) for value in law.parameters.values()]
    return np.asarray(law.hazard_increment(parameters, age, times, np))
