"""Learn each component's future loss: what its state at the start of a mission adds to the later missions.

A round plays some runs on the simplified plant, goes back through their breaks, and moves the values toward
what it finds.
"""

import math
import time
from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from selmaint_jax.analysis.lookahead.valued.bellman_step import bellman_step
from selmaint_jax.analysis.lookahead.valued.chains import Grid
from selmaint_jax.analysis.lookahead.valued.priced_breaks import Planned, plan_breaks
from selmaint_jax.analysis.lookahead.valued.prices import Prices
from selmaint_jax.analysis.lookahead.valued.simplified_plant import SimplifiedPlant
from selmaint_jax.analysis.simulation.dynamics import Dynamics
from selmaint_jax.analysis.simulation.histories import advance
from selmaint_jax.analysis.simulation.runs import RunStates
from selmaint_jax.backend.blas import single_threaded_blas
from selmaint_jax.model import Problem

LEARNING_STREAM = 1  # joins the seed; the runs that judge the policy have other random numbers
_ROUNDS = 10
_LEAST_STEP = 0.3  # toward a round's values; whole steps would swing with the prices
_MOST_MISSIONS = 16  # missions that are learned on; a longer horizon repeats the middle one
_RUNS = (8, 48)  # the fewest and the most in a round
_WORK = 10_000_000  # patterns and operations in a round, over its runs and missions
_OPENING_SEARCHES = 2  # the first break has no earlier prices to start from
_SCALES = (1.0, 0.6, 0.35, 0.15)  # where a few jobs fill a break, a sum of values overstates the future
_SCALING_RUNS = 8  # the runs that choose a scale are at most so many times a round's

Values: TypeAlias = list[list[np.ndarray]]
"""[missions learned on][components][states]"""


class FutureLosses(NamedTuple):
    """The loss to come after each mission, by the state in which its break leaves each component."""

    grids: list[Grid]
    values: Values
    missions: int
    rounds: int  # of learning that were finished
    is_cut_short: bool  # by the clock

    def of_actions(self, states: RunStates, missions_left: int) -> np.ndarray:
        """[runs, components, most actions + 1] the future loss after each action, with "none" last."""
        values = self._values_at(missions_left)
        positions = np.r_[np.arange(len(self.grids[0].leads_to) - 1), -1]
        actions, found = np.tile(positions, (len(states.age), 1)), []
        for i, (grid, own) in enumerate(zip(self.grids, values, strict=True)):
            known = np.where(actions + 1 < len(grid.factors), actions, -1) if grid.by_action else actions
            condition, age, factor = (array[:, i] for array in states)
            found.append(grid.after(condition, age, factor, known).read(own))
        return np.stack(found, axis=1)

    def _values_at(self, missions_left: int) -> list[np.ndarray]:
        """The first and the last missions have values of their own, and any between share the middle's."""
        learned, done = len(self.values), max(self.missions - missions_left, 0)
        return self.values[max(min(done, learned // 2), learned - missions_left)]


def learn(
    problem: Problem, missions: int, seed: int, deadline: float, progress: Callable[[float], None]
) -> FutureLosses:
    """For a problem with no required or pinned work. A round that the deadline cuts is dropped."""
    horizon = min(missions, _MOST_MISSIONS)
    plant, rng = SimplifiedPlant.of(problem, missions), np.random.default_rng([seed, LEARNING_STREAM])
    values = [[np.zeros(len(chain.transitions)) for chain in plant.chains] for _ in range(horizon)]
    affordable, rounds = _affordable_runs(plant, horizon), 0
    runs = int(np.clip(affordable, *_RUNS))
    with single_threaded_blas():
        while rounds < _ROUNDS:
            breaks = _forward(problem, plant, values, runs, rng, deadline)
            fresh = breaks and _backward(plant, breaks, deadline)
            if not fresh:
                break
            rounds += 1
            step = max(_LEAST_STEP, 1 / rounds)
            values = [
                [old + step * (new - old) for old, new in zip(olds, news, strict=True)]
                for olds, news in zip(values, fresh, strict=True)
            ]
            progress(rounds / _ROUNDS)
        if rounds and any(map(plant.tight_rows, plant.modules.each)):
            scaling_runs = int(np.clip(affordable, runs, _SCALING_RUNS * runs))
            values = _best_scaled(problem, plant, values, scaling_runs, seed, deadline)
    grids = [chain.grid for chain in plant.chains]
    return FutureLosses(grids, values, missions, rounds, is_cut_short=time.monotonic() > deadline)


def _affordable_runs(plant: SimplifiedPlant, horizon: int) -> int:
    patterns = sum(
        math.prod(plant.menus[i].actions.shape[1] for i in module.components) for module in plant.modules.each
    )
    work = horizon * (patterns + len(plant.weights) * plant.modules.derivatives.slots)
    return _WORK // work


def _forward(
    problem: Problem,
    plant: SimplifiedPlant,
    values: Values,
    runs: int,
    rng: np.random.Generator,
    deadline: float,
) -> list[tuple[RunStates, Planned]] | None:
    """Play the runs under these values: each break's states and plans. None if the deadline passes."""
    dynamics, states, prices = Dynamics.of(problem), RunStates.of(problem, runs), Prices.initial(plant, runs)
    for _ in range(_OPENING_SEARCHES):
        prices = plan_breaks(plant, states, values[0], prices).prices
    breaks: list[tuple[RunStates, Planned]] = []
    for futures in values:
        if time.monotonic() > deadline:
            return None
        if breaks:
            _, last = breaks[-1]
            states, prices = advance(problem, dynamics, states, last.actions, rng), last.prices
        breaks.append((states, plan_breaks(plant, states, futures, prices)))
    return breaks


def _best_scaled(
    problem: Problem, plant: SimplifiedPlant, values: Values, runs: int, seed: int, deadline: float
) -> Values:
    """The multiple of the values that loses least on the simplified plant, on the same random numbers."""
    best, least = values, math.inf
    for scale in _SCALES:
        scaled = [[scale * own for own in futures] for futures in values]
        rng = np.random.default_rng([seed, LEARNING_STREAM, 1])
        breaks = _forward(problem, plant, scaled, runs, rng, deadline)
        if breaks is None:
            break
        loss = 0.0
        for (states, planned), futures in zip(breaks, scaled, strict=True):
            loss += planned.losses.sum()  # less the future losses in it, which later breaks count
            for i, (chain, own) in enumerate(zip(plant.chains, futures, strict=True)):
                condition, age, factor = (array[:, i] for array in states)
                loss -= chain.grid.after(condition, age, factor, planned.actions[:, [i]]).read(own).sum()
        if loss < least:
            best, least = scaled, loss
    return best


def _backward(
    plant: SimplifiedPlant, breaks: list[tuple[RunStates, Planned]], deadline: float
) -> Values | None:
    """New values from the breaks that were played. None if the deadline passes."""
    values = [[np.zeros(len(chain.transitions)) for chain in plant.chains]]
    for states, planned in reversed(breaks[1:]):
        if time.monotonic() > deadline:
            return None
        values.insert(0, bellman_step(plant, states, planned.prices, values[0]))
    return values
