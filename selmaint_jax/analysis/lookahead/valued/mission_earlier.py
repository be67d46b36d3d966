"""One step of Bellman's recursion for each component, among the others as some runs found them.

In each run's break, one component is put in every state of its grid. Its block plans anew around it, at
that break's prices and importances. The mean loss over the runs is that state's value. So a failed spare
is cheap where its partners are good, or can be made so cheaply, and dear where they cannot.
"""

import numpy as np

from selmaint_jax.analysis.lookahead.valued.blocks import over_patterns, pattern_sums
from selmaint_jax.analysis.lookahead.valued.chains import Chain
from selmaint_jax.analysis.lookahead.valued.menus import FULL
from selmaint_jax.analysis.lookahead.valued.priced_breaks import Market, Options, options_of
from selmaint_jax.analysis.lookahead.valued.sketch import Offers, Sketch
from selmaint_jax.analysis.simulation.runs import RunStates


def mission_earlier(
    sketch: Sketch, states: RunStates, market: Market, futures: list[np.ndarray]
) -> list[np.ndarray]:
    """From each component's future after a break's mission, to that after the mission before it."""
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
