"""Plan many runs' breaks on the sketch, by prices on its limits. The plans fit only about."""

from typing import NamedTuple

import numpy as np

from selmaint_jax.analysis.lookahead.valued.blocks import Block, over_patterns, pattern_sums
from selmaint_jax.analysis.lookahead.valued.menus import FULL
from selmaint_jax.analysis.lookahead.valued.sketch import Offers, Sketch
from selmaint_jax.analysis.simulation.runs import RunStates

_SHORTLIST = 24  # patterns of a block, the best at the last break's prices
_PASSES = 5  # each takes new importances
_STEPS = 6  # of the prices, in each pass
_FIRST_STEP = 0.6  # of a price's logarithm; it halves when the row changes from over to under
_LARGEST_RISE = 1.5  # of the price of failure in one pass, or its fall
_LEAST_PRICE = 0.01  # of the loss, where a search starts; a price of 0 could never rise


class Market(NamedTuple):
    """What each run's blocks trade against."""

    prices: np.ndarray  # [runs, rows] of a row's whole room
    missed: np.ndarray  # [blocks, events, runs, scenarios] the chances at which importances are taken
    importances: np.ndarray  # likewise: the loss for each unit of those chances
    failure: np.ndarray  # [runs] the system's chance of it
    failure_price: np.ndarray  # [runs] its cost, raised as far as a floor needs

    @classmethod
    def at(
        cls, sketch: Sketch, prices: np.ndarray, missed: np.ndarray, failure_price: np.ndarray
    ) -> "Market":
        failure, derivatives = sketch.blocks.importances(missed)
        importances = derivatives * sketch.weights * failure_price[:, None]
        return cls(prices, missed, importances, failure @ sketch.weights, failure_price)

    @classmethod
    def opening(cls, sketch: Sketch, runs: int) -> "Market":
        """Every block is taken to be fairly good, so that each is worth repairing."""
        blocks = sketch.blocks
        missed = np.full((len(blocks.each), blocks.events, runs, len(sketch.weights)), 0.5 / len(blocks.each))
        price = max(sketch.failure_cost, sketch.highest_failure_price / len(sketch.menus))
        return cls.at(sketch, np.zeros((runs, len(sketch.highest_prices))), missed, np.full(runs, price))

    def stakes(self, sketch: Sketch) -> np.ndarray:
        """[runs] what a propagated failure loses."""
        return np.asarray(self.failure_price * (1 - self.failure / sketch.blocks.systems))

    def losses(self, index: int, block: Block) -> np.ndarray:
        """[runs, scenarios, *ranks] what each outcome of a block adds to the loss."""
        return np.tensordot(self.importances[index, : len(block.misses)], block.misses, (0, 0))


class Options(NamedTuple):
    """One component's, in every run."""

    offers: Offers
    outputs: np.ndarray  # [runs, options, scenarios, ranks]
    values: np.ndarray  # [runs, options] the cost, the risk of spreading a failure, and the future

    def priced(self, prices: np.ndarray) -> np.ndarray:
        return np.asarray(self.values + (self.offers.shares * prices[:, None]).sum(axis=-1))


def options_of(sketch: Sketch, states: RunStates, futures: list[np.ndarray], market: Market) -> list[Options]:
    found, stakes = [], market.stakes(sketch)[:, None]
    for i, (chain, future) in enumerate(zip(sketch.chains, futures, strict=True)):
        offers = sketch.offers(i, *(array[:, i] for array in states))
        values = offers.costs + offers.places.read(future)
        if chain.spreads.any():
            values += stakes * offers.places.read(chain.spreads)
        found.append(Options(offers, offers.places.read(chain.outputs), values))
    return found


class _Shortlists(NamedTuple):
    """Axes: B blocks, R runs, P patterns, E events, Q scenarios."""

    values: np.ndarray  # [B, R, P] infinite on padding
    shares: np.ndarray  # [B, R, P, rows]
    missed: np.ndarray  # [B, R, P, E, Q]
    actions: np.ndarray  # [components, R, P]
    block_of: np.ndarray  # [components]


class Planned(NamedTuple):
    actions: np.ndarray  # [runs, components]
    losses: np.ndarray  # [runs] with their futures, and with any excess at its price
    market: Market  # that they clear


def plan_breaks(sketch: Sketch, states: RunStates, futures: list[np.ndarray], market: Market) -> Planned:
    """The search starts from `market`.

    Each pass takes every block's best pattern, at prices that about fill the rows. Importances are then
    taken at the running mean of the passes' chances, as in the method of Frank and Wolfe. Blocks that
    back each other up all answer the same importances at once and overshoot, so the best pass is kept.
    """
    lists = _shortlists(sketch, options_of(sketch, states, futures, market), market)
    blocks, runs = np.ogrid[: lists.values.shape[0], : lists.values.shape[1]]
    passes, failures = [], []
    for done in range(_PASSES):
        picks, prices = _clear(sketch, lists, market)
        missed = lists.missed[blocks, runs, picks].transpose(0, 2, 1, 3)
        passes.append(picks)
        failures.append(sketch.blocks.importances(missed)[0] @ sketch.weights)
        mean = market.missed + (missed - market.missed) / (done + 2)
        market = Market.at(sketch, prices, mean, _failure_price(sketch, market, failures[-1]))
    taken = blocks, runs, np.array(passes)
    excess = np.maximum(lists.shares[taken].sum(axis=1) - 1, 0)
    losses = lists.values[taken].sum(axis=1) + market.failure_price * failures
    losses += (excess * market.prices).sum(axis=-1)
    picks = np.array(passes)[losses.argmin(axis=0), blocks, runs]
    actions = lists.actions[np.arange(len(lists.block_of))[:, None], runs, picks[lists.block_of]]
    return Planned(actions.T, losses.min(axis=0), market)


def _failure_price(sketch: Sketch, market: Market, failure: np.ndarray) -> np.ndarray:
    """One step toward the price at which the floor is just met."""
    if sketch.most_failure == 1:
        return market.failure_price
    rise = np.clip(np.sqrt(failure / sketch.most_failure), 1 / _LARGEST_RISE, _LARGEST_RISE)
    return np.clip(market.failure_price * rise, sketch.failure_cost, sketch.highest_failure_price)


def _clear(sketch: Sketch, lists: _Shortlists, market: Market) -> tuple[np.ndarray, np.ndarray]:
    """Each block's pattern [blocks, runs] and the prices, after some steps that follow the rows' excess."""
    blocks, runs = np.ogrid[: lists.values.shape[0], : lists.values.shape[1]]
    values = lists.values + np.einsum("brpeq,berq->brp", lists.missed, market.importances)
    scale = np.maximum(market.failure_price * market.failure, market.prices.sum(axis=1))
    least = _LEAST_PRICE * np.where(scale > 0, scale, 1.0)[:, None]
    prices = np.minimum(np.maximum(market.prices, least), sketch.highest_prices)
    steps, last_sides = np.full(prices.shape, _FIRST_STEP), np.zeros(prices.shape)
    for _ in range(_STEPS):
        picks = (values + (lists.shares @ prices[..., None])[..., 0]).argmin(axis=-1)
        sides = np.sign(lists.shares[blocks, runs, picks].sum(axis=0) - FULL)
        steps = np.where(sides * last_sides < 0, steps / 2, steps)
        prices, last_sides = np.minimum(prices * np.exp(sides * steps), sketch.highest_prices), sides
    return picks, prices


def _shortlists(sketch: Sketch, options: list[Options], market: Market) -> _Shortlists:
    (runs, rows), each = market.prices.shape, sketch.blocks.each
    most = max(np.prod([options[i].values.shape[1] for i in block.components]) for block in each)
    shape, run = (len(each), runs, min(_SHORTLIST, most)), np.arange(runs)[:, None]
    lists = _Shortlists(
        np.full(shape, np.inf),
        np.zeros((*shape, rows)),
        np.zeros((*shape, sketch.blocks.events, len(sketch.weights))),
        np.zeros((len(options), *shape[1:]), int),
        np.zeros(len(options), int),
    )
    for index, block in enumerate(each):
        own = [options[i] for i in block.components]
        tight = sketch.tight_rows(block)
        patterns = _best_patterns(market.losses(index, block), own, market.prices, tight)
        digits = np.unravel_index(patterns, [one.values.shape[1] for one in own])
        listed, outcomes = slice(patterns.shape[1]), np.ones((*patterns.shape, len(sketch.weights), 1))
        lists.values[index, :, listed], lists.block_of[block.components] = 0, index
        for i, one, option in zip(block.components, own, digits, strict=True):
            lists.values[index, :, listed] += one.values[run, option]
            lists.shares[index, :, listed] += one.offers.shares[run, option]
            lists.actions[i, :, listed] = one.offers.actions[run, option]
            outcomes = (outcomes[..., None] * one.outputs[run, option][..., None, :]).reshape(
                *outcomes.shape[:3], -1
            )
        lists.values[index][(lists.shares[index][..., tight] > FULL).any(axis=-1)] = np.inf
        misses = block.misses.reshape(len(block.misses), outcomes.shape[-1])
        lists.missed[index, :, listed, : len(misses)] = np.tensordot(outcomes, misses, (3, 1)).swapaxes(2, 3)
    return lists


def _best_patterns(
    losses: np.ndarray, own: list[Options], prices: np.ndarray, tight: list[int]
) -> np.ndarray:
    """[runs, at most _SHORTLIST]. Doing nothing is always one, so that any limit can be met."""
    totals = pattern_sums([one.priced(prices) for one in own], len(prices))
    if totals.shape[1] <= _SHORTLIST:
        return np.indices(totals.shape)[1]
    totals += over_patterns(losses, [one.outputs for one in own]).sum(axis=1)
    for row in tight:
        totals[pattern_sums([one.offers.shares[..., row] for one in own], len(prices)) > FULL] = np.inf
    totals[:, 0] = -np.inf
    return np.argpartition(totals, _SHORTLIST, axis=1)[:, :_SHORTLIST]
