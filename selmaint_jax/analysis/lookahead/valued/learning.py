"""Learn what each component's state will cost in the missions to come.

A round plays some runs on the sketch, goes back through their breaks, and moves the values toward what
it finds.
"""

import math
import time
from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from selmaint_jax.analysis.lookahead.valued.chains import Grid
from selmaint_jax.analysis.lookahead.valued.mission_earlier import mission_earlier
from selmaint_jax.analysis.lookahead.valued.priced_breaks import Market, Planned, plan_breaks
from selmaint_jax.analysis.lookahead.valued.sketch import Sketch
from selmaint_jax.analysis.simulation.dynamics import Dynamics
from selmaint_jax.analysis.simulation.histories import advance
from selmaint_jax.analysis.simulation.runs import RunStates
from selmaint_jax.backend.blas import single_threaded_blas
from selmaint_jax.model import Problem

LEARNING_STREAM = 1  # after the seed; the runs that judge the policy have another
_ROUNDS = 10
_LEAST_STEP = 0.3  # toward a round's values; whole steps would swing with the prices
_LONGEST = 16  # missions that are learnt on; a longer horizon repeats the middle one
_RUNS = (8, 48)  # the fewest and the most in a round
_WORK = 10_000_000  # patterns and operations in a round, over its runs and missions
_OPENING_SEARCHES = 2  # the first break has no earlier market to start from
_TRUSTS = (1.0, 0.6, 0.35, 0.15)  # where a few jobs fill a break, values that add up overstate the future
_TRUST_RUNS = 8  # times a round's, at most

Values: TypeAlias = list[list[np.ndarray]]
"""[missions learnt on][components][states]"""


class Futures(NamedTuple):
    """The loss to come after each mission, by the state in which its break leaves each component."""

    grids: list[Grid]
    values: Values
    missions: int
    rounds: int  # that were finished
    is_cut_short: bool  # by the clock

    def of_actions(self, states: RunStates, missions_left: int) -> np.ndarray:
        """[runs, components, most actions + 1] by position, with "none" last."""
        learnt = len(self.values)
        values = self.values[
            max(min(max(self.missions - missions_left, 0), learnt // 2), learnt - missions_left)
        ]
        positions = np.r_[np.arange(len(self.grids[0].leads_to) - 1), -1]
        actions, found = np.tile(positions, (len(states.age), 1)), []
        for i, (grid, own) in enumerate(zip(self.grids, values, strict=True)):
            known = np.where(actions + 1 < len(grid.factors), actions, -1) if grid.by_action else actions
            condition, age, factor = (array[:, i] for array in states)
            found.append(grid.after(condition, age, factor, known).read(own))
        return np.stack(found, axis=1)


def learn(
    problem: Problem, missions: int, seed: int, deadline: float, progress: Callable[[float], None]
) -> Futures:
    """For a problem with no required or pinned work. A round that the deadline cuts is dropped."""
    horizon = min(missions, _LONGEST)
    sketch, rng = Sketch.of(problem, missions), np.random.default_rng([seed, LEARNING_STREAM])
    values = [[np.zeros(len(chain.moves)) for chain in sketch.chains] for _ in range(horizon)]
    affordable, rounds = _affordable_runs(sketch, horizon), 0
    runs = int(np.clip(affordable, *_RUNS))
    with single_threaded_blas():
        while rounds < _ROUNDS:
            breaks = _forward(problem, sketch, values, runs, rng, deadline)
            fresh = breaks and _backward(sketch, breaks, deadline)
            if not fresh:
                break
            rounds += 1
            step = max(_LEAST_STEP, 1 / rounds)
            values = [
                [a + step * (b - a) for a, b in zip(*pair, strict=True)]
                for pair in zip(values, fresh, strict=True)
            ]
            progress(rounds / _ROUNDS)
        if rounds and any(map(sketch.tight_rows, sketch.blocks.each)):
            values = _trusted(
                problem, sketch, values, int(np.clip(affordable, runs, _TRUST_RUNS * runs)), seed, deadline
            )
    return Futures(
        [chain.grid for chain in sketch.chains], values, missions, rounds, time.monotonic() > deadline
    )


def _affordable_runs(sketch: Sketch, horizon: int) -> int:
    patterns = sum(
        math.prod(sketch.menus[i].actions.shape[1] for i in b.components) for b in sketch.blocks.each
    )
    work = horizon * (patterns + len(sketch.weights) * sketch.blocks.derivatives.slots)
    return _WORK // work


def _forward(
    problem: Problem, sketch: Sketch, values: Values, runs: int, rng: np.random.Generator, deadline: float
) -> list[tuple[RunStates, Planned]] | None:
    """The states that each break finds, and its plans."""
    dynamics, states, market = Dynamics.of(problem), RunStates.of(problem, runs), Market.opening(sketch, runs)
    for _ in range(_OPENING_SEARCHES):
        market = plan_breaks(sketch, states, values[0], market).market
    breaks: list[tuple[RunStates, Planned]] = []
    for futures in values:
        if time.monotonic() > deadline:
            return None
        if breaks:
            states, market = (
                advance(problem, dynamics, states, breaks[-1][1].actions, rng),
                breaks[-1][1].market,
            )
        breaks.append((states, plan_breaks(sketch, states, futures, market)))
    return breaks


def _trusted(
    problem: Problem, sketch: Sketch, values: Values, runs: int, seed: int, deadline: float
) -> Values:
    """The multiple of the values that does best on the sketch, with all on the same random numbers."""
    best, least = values, math.inf
    for trust in _TRUSTS:
        scaled = [[trust * own for own in futures] for futures in values]
        breaks = _forward(
            problem, sketch, scaled, runs, np.random.default_rng([seed, LEARNING_STREAM, 1]), deadline
        )
        if breaks is None:
            break
        loss = 0.0
        for (states, planned), futures in zip(breaks, scaled, strict=True):
            loss += planned.losses.sum()
            for i, (chain, own) in enumerate(zip(sketch.chains, futures, strict=True)):
                condition, age, factor = (array[:, i] for array in states)
                loss -= chain.grid.after(condition, age, factor, planned.actions[:, [i]]).read(own).sum()
        if loss < least:
            best, least = scaled, loss
    return best


def _backward(sketch: Sketch, breaks: list[tuple[RunStates, Planned]], deadline: float) -> Values | None:
    values = [[np.zeros(len(chain.moves)) for chain in sketch.chains]]
    for states, planned in reversed(breaks[1:]):
        if time.monotonic() > deadline:
            return None
        values.insert(0, mission_earlier(sketch, states, planned.market, values[0]))
    return values
