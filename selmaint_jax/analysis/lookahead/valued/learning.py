"""Learn what each component's state will cost in the missions to come.

A round plays some runs on the sketch, and then goes back through their breaks. In each run's break, one
component is put in every state of its grid. Its block plans anew around it, at that break's prices and
importances. The mean loss over the runs is that state's value. So a failed spare is cheap where its
partners are good, or can be made so cheaply, and dear where they cannot.
"""

import math
import time
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from selmaint_jax.analysis.lookahead.valued.blocks import over_patterns, pattern_sums
from selmaint_jax.analysis.lookahead.valued.chains import Chain, Grid
from selmaint_jax.analysis.lookahead.valued.menus import FULL
from selmaint_jax.analysis.lookahead.valued.priced_breaks import Market, Options, options_of, plan_breaks
from selmaint_jax.analysis.lookahead.valued.sketch import Offers, Sketch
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
_OPENING_SEARCHES = 3  # the first break has no earlier market to start from


class Futures(NamedTuple):
    """The loss to come after each mission, by the state in which its break leaves each component."""

    grids: list[Grid]
    values: list[list[np.ndarray]]  # [missions learnt on][components][states]
    missions: int
    rounds: int  # that were finished

    @property
    def is_cut_short(self) -> bool:
        return self.rounds < _ROUNDS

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
    runs, rounds = _runs(sketch, horizon), 0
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
    return Futures([chain.grid for chain in sketch.chains], values, missions, rounds)


def _runs(sketch: Sketch, horizon: int) -> int:
    patterns = sum(
        math.prod(sketch.menus[i].actions.shape[1] for i in b.components) for b in sketch.blocks.each
    )
    work = horizon * (patterns + len(sketch.weights) * sketch.blocks.derivatives.slots)
    return int(np.clip(_WORK // work, *_RUNS))


def _forward(
    problem: Problem,
    sketch: Sketch,
    values: list[list[np.ndarray]],
    runs: int,
    rng: np.random.Generator,
    deadline: float,
) -> list[tuple[RunStates, Market]] | None:
    """The states that each break after the first finds, and its market."""
    dynamics, states, market = Dynamics.of(problem), RunStates.of(problem, runs), Market.opening(sketch, runs)
    for _ in range(_OPENING_SEARCHES):
        actions, market = plan_breaks(sketch, states, values[0], market)
    breaks = []
    for futures in values[1:]:
        if time.monotonic() > deadline:
            return None
        states = advance(problem, dynamics, states, actions, rng)
        actions, market = plan_breaks(sketch, states, futures, market)
        breaks.append((states, market))
    return breaks


def _backward(
    sketch: Sketch, breaks: list[tuple[RunStates, Market]], deadline: float
) -> list[list[np.ndarray]] | None:
    values = [[np.zeros(len(chain.moves)) for chain in sketch.chains]]
    for states, market in reversed(breaks):
        if time.monotonic() > deadline:
            return None
        values.insert(0, _mission_earlier(sketch, states, market, values[0]))
    return values


def _mission_earlier(
    sketch: Sketch, states: RunStates, market: Market, futures: list[np.ndarray]
) -> list[np.ndarray]:
    options, stakes = options_of(sketch, states, futures, market), market.stakes(sketch)
    earlier = list(futures)
    for index, block in enumerate(sketch.blocks.each):
        losses, tight = market.losses(index, block), sketch.tight_rows(block)
        for axis, i in enumerate(block.components):
            chain, partners = sketch.chains[i], [options[j] for j in block.components if j != i]
            offers = sketch.offers(i, *chain.grid.states())
            own = futures[i][:, None] + chain.spreads[:, None] * stakes
            before = offers.places.read(own) + offers.costs[..., None] + offers.shares @ market.prices.T
            before += _with_best_partners(
                np.moveaxis(losses, 2 + axis, -1), chain, offers, partners, market, tight
            )
            value = chain.moves @ before.min(axis=1).mean(axis=-1)
            earlier[i] = value - value.min()
    return earlier


def _with_best_partners(
    losses: np.ndarray,
    chain: Chain,
    offers: Offers,
    partners: list[Options],
    market: Market,
    tight: list[int],
) -> np.ndarray:
    """[states, options, runs] the block's loss and the partners' own, under their best pattern that fits.

    `losses` has the component's rank as its last axis.
    """
    runs, outputs = len(losses), chain.outputs.reshape(len(chain.outputs), -1)
    is_new = np.r_[True, (outputs[1:] != outputs[:-1]).any(axis=1)]  # failed states are all alike
    by_rank = over_patterns(losses, [one.outputs for one in partners]).reshape(runs, outputs.shape[1], -1)
    totals = outputs[is_new] @ by_rank  # [runs, distinct outputs, patterns]
    totals += pattern_sums([one.priced(market.prices) for one in partners], runs)[:, None]

    def best(totals: np.ndarray) -> np.ndarray:
        return offers.places.read(totals.min(axis=-1).T[is_new.cumsum() - 1])

    if not tight:
        return best(totals)
    taken = np.stack(
        [pattern_sums([one.offers.shares[..., row] for one in partners], runs) for row in tight], -1
    )
    found, shares = np.zeros((*offers.costs.shape, runs)), offers.shares[..., tight]
    for own in np.unique(shares.reshape(-1, len(tight)), axis=0):
        fits = (taken + own <= FULL).all(axis=-1)
        fits[:, 0] = True  # an option that is too large by itself has an infinite cost already
        takes_that = (shares == own).all(axis=-1)
        found[takes_that] = best(np.where(fits[:, None], totals, np.inf))[takes_that]
    return found
