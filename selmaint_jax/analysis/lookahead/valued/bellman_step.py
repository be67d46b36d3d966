"""One step of Bellman's recursion for each component, with the others as the runs found them.

In each run's break, one component is put in every state of its grid. Its module is planned anew around it, at
that break's prices and importances. The mean loss over the runs is that state's value. So a failed spare
is cheap where its partners are good, or can be made so cheaply, and dear where they cannot.
"""

import numpy as np

from selmaint_jax.analysis.lookahead.valued.chains import Chain
from selmaint_jax.analysis.lookahead.valued.menus import FULL
from selmaint_jax.analysis.lookahead.valued.modules import over_patterns, pattern_sums
from selmaint_jax.analysis.lookahead.valued.prices import Options, Prices, options_of
from selmaint_jax.analysis.lookahead.valued.simplified_plant import Offers, SimplifiedPlant
from selmaint_jax.analysis.simulation.runs import RunStates


def bellman_step(
    plant: SimplifiedPlant, states: RunStates, prices: Prices, futures: list[np.ndarray]
) -> list[np.ndarray]:
    """Each component's future losses [states] for the mission before a break, from those for the next.

    `states` are what the break finds. Only differences matter, so each component's least is made 0.
    """
    options, propagation_loss = options_of(plant, states, futures, prices), prices.propagation_loss(plant)
    earlier = list(futures)
    for index, module in enumerate(plant.modules.each):
        losses, tight = prices.module_losses(plant, index), plant.tight_rows(module)
        for axis, i in enumerate(module.components):
            chain, partners = plant.chains[i], [options[j] for j in module.components if j != i]
            offers = plant.offers(i, *chain.grid.states())
            own = futures[i][:, None] + chain.propagation[:, None] * propagation_loss
            # [states, options, runs] the loss from this break on
            to_go = offers.places.read(own) + offers.costs[..., None] + offers.shares @ prices.of_rows.T
            to_go += _with_best_partners(
                np.moveaxis(losses, 2 + axis, -1), chain, offers, partners, prices, tight
            )
            value = chain.transitions @ to_go.min(axis=1).mean(axis=-1)
            earlier[i] = value - value.min()
    return earlier


def _with_best_partners(
    losses: np.ndarray,
    chain: Chain,
    offers: Offers,
    partners: list[Options],
    prices: Prices,
    tight: list[int],
) -> np.ndarray:
    """[states, options, runs] the module's loss plus the partners' values, at their best pattern that fits.

    The partners are the module's other components. `losses` has the component's rank as its last axis.
    """
    runs, outputs = len(losses), chain.outputs.reshape(len(chain.outputs), -1)
    is_new = np.r_[True, (outputs[1:] != outputs[:-1]).any(axis=1)]  # failed states are all alike
    by_rank = over_patterns(losses, [one.outputs for one in partners]).reshape(runs, outputs.shape[1], -1)
    totals = outputs[is_new] @ by_rank  # [runs, distinct outputs, patterns]
    totals += pattern_sums([one.priced(prices.of_rows) for one in partners], runs)[:, None]

    def best(totals: np.ndarray) -> np.ndarray:
        return offers.places.read(totals.min(axis=-1).T[is_new.cumsum() - 1])

    if not tight:
        return best(totals)
    taken = np.stack(
        [pattern_sums([one.offers.shares[..., row] for one in partners], runs) for row in tight], -1
    )
    # Options that use the same share of the tight rows leave the partners the same patterns.
    found, shares = np.zeros((*offers.costs.shape, runs)), offers.shares[..., tight]
    for own in np.unique(shares.reshape(-1, len(tight)), axis=0):
        fits = (taken + own <= FULL).all(axis=-1)
        fits[:, 0] = True  # an option that is too large by itself has an infinite cost already
        is_alike = (shares == own).all(axis=-1)
        found[is_alike] = best(np.where(fits[:, None], totals, np.inf))[is_alike]
    return found
