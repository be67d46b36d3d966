"""Plan many runs' breaks on the simplified plant, by Lagrangian relaxation. Limits hold only roughly."""

from typing import NamedTuple

import numpy as np

from selmaint_jax.analysis.lookahead.valued.menus import FULL
from selmaint_jax.analysis.lookahead.valued.modules import over_patterns, pattern_sums
from selmaint_jax.analysis.lookahead.valued.prices import Options, Prices, options_of
from selmaint_jax.analysis.lookahead.valued.simplified_plant import SimplifiedPlant
from selmaint_jax.analysis.simulation.runs import RunStates

_SHORTLIST = 24  # patterns of a module, the best at the last break's prices
_PASSES = 5  # each takes new importances
_STEPS = 6  # of the prices, in each pass
_FIRST_STEP = 0.6  # of a price's logarithm; it halves when the row changes from over to under
_LARGEST_RISE = 1.5  # of the price of failure in one pass, or its fall
_LEAST_PRICE = 0.01  # as a share of the loss, where a search starts; a price of 0 could never rise


class _Shortlists(NamedTuple):
    """Each module's best patterns. Axes: M modules, R runs, P patterns, E events, Q scenarios."""

    values: np.ndarray  # [M, R, P] infinite on padding
    shares: np.ndarray  # [M, R, P, rows]
    missed: np.ndarray  # [M, R, P, E, Q] the chance of missing each event
    actions: np.ndarray  # [components, R, P]
    module_of: np.ndarray  # [components]


class Planned(NamedTuple):
    actions: np.ndarray  # [runs, components]
    losses: np.ndarray  # [runs] with the future losses, and with any excess over a limit at its price
    prices: Prices  # at which the search ended


def plan_breaks(
    plant: SimplifiedPlant, states: RunStates, futures: list[np.ndarray], prices: Prices
) -> Planned:
    """A plan for each run's break, by a search that starts from `prices`.

    Each pass takes every module's best pattern, at prices that about fill the rows. Importances are then
    taken at the running mean of the passes' chances, as in the method of Frank and Wolfe. Modules that
    back each other up all react to the same importances at once and overshoot, so the best pass is kept.
    """
    lists = _shortlists(plant, options_of(plant, states, futures, prices), prices)
    modules, runs = np.ogrid[: lists.values.shape[0], : lists.values.shape[1]]
    passes, failures = [], []
    for done in range(_PASSES):
        picks, of_rows = _adjust_row_prices(plant, lists, prices)
        missed = lists.missed[modules, runs, picks].transpose(0, 2, 1, 3)
        passes.append(picks)
        failures.append(plant.modules.importances(missed)[0] @ plant.weights)
        mean = prices.missed + (missed - prices.missed) / (done + 2)
        prices = Prices.at(plant, of_rows, mean, _adjust_failure_price(plant, prices, failures[-1]))
    taken = modules, runs, np.array(passes)
    excess = np.maximum(lists.shares[taken].sum(axis=1) - 1, 0)
    losses = lists.values[taken].sum(axis=1) + prices.of_failure * failures  # [passes, runs]
    losses += (excess * prices.of_rows).sum(axis=-1)
    picks = np.array(passes)[losses.argmin(axis=0), modules, runs]
    actions = lists.actions[np.arange(len(lists.module_of))[:, None], runs, picks[lists.module_of]]
    return Planned(actions.T, losses.min(axis=0), prices)


def _adjust_failure_price(plant: SimplifiedPlant, prices: Prices, failure: np.ndarray) -> np.ndarray:
    """[runs] one step toward the price at which the floor is just met."""
    if plant.most_failure == 1:
        return prices.of_failure
    rise = np.clip(np.sqrt(failure / plant.most_failure), 1 / _LARGEST_RISE, _LARGEST_RISE)
    return np.clip(prices.of_failure * rise, plant.failure_cost, plant.highest_failure_price)


def _adjust_row_prices(
    plant: SimplifiedPlant, lists: _Shortlists, prices: Prices
) -> tuple[np.ndarray, np.ndarray]:
    """Each module's pattern [modules, runs], and the rows' prices [runs, rows] after a few steps.

    A step raises the price of a row that is over its room, and lowers that of one that is under.
    """
    modules, runs = np.ogrid[: lists.values.shape[0], : lists.values.shape[1]]
    values = lists.values + np.einsum("mrpeq,merq->mrp", lists.missed, prices.importances)
    scale = np.maximum(prices.of_failure * prices.failure, prices.of_rows.sum(axis=1))
    least = _LEAST_PRICE * np.where(scale > 0, scale, 1.0)[:, None]
    of_rows = np.minimum(np.maximum(prices.of_rows, least), plant.highest_prices)
    steps, last_sides = np.full(of_rows.shape, _FIRST_STEP), np.zeros(of_rows.shape)
    for _ in range(_STEPS):
        picks = (values + (lists.shares @ of_rows[..., None])[..., 0]).argmin(axis=-1)
        sides = np.sign(lists.shares[modules, runs, picks].sum(axis=0) - FULL)
        steps = np.where(sides * last_sides < 0, steps / 2, steps)
        of_rows, last_sides = np.minimum(of_rows * np.exp(sides * steps), plant.highest_prices), sides
    return picks, of_rows


def _shortlists(plant: SimplifiedPlant, options: list[Options], prices: Prices) -> _Shortlists:
    (runs, rows), each = prices.of_rows.shape, plant.modules.each
    most = max(np.prod([options[i].values.shape[1] for i in module.components]) for module in each)
    shape, run = (len(each), runs, min(_SHORTLIST, most)), np.arange(runs)[:, None]
    lists = _Shortlists(
        values=np.full(shape, np.inf),
        shares=np.zeros((*shape, rows)),
        missed=np.zeros((*shape, plant.modules.events, len(plant.weights))),
        actions=np.zeros((len(options), *shape[1:]), int),
        module_of=np.zeros(len(options), int),
    )
    for index, module in enumerate(each):
        own = [options[i] for i in module.components]
        tight = plant.tight_rows(module)
        patterns = _best_patterns(prices.module_losses(plant, index), own, prices.of_rows, tight)
        chosen = np.unravel_index(patterns, [one.values.shape[1] for one in own])
        listed = slice(patterns.shape[1])
        outcomes = np.ones((*patterns.shape, len(plant.weights), 1))  # the chances of the joint outputs
        lists.module_of[module.components] = index
        lists.values[index, :, listed] = 0
        for i, one, option in zip(module.components, own, chosen, strict=True):
            lists.values[index, :, listed] += one.values[run, option]
            lists.shares[index, :, listed] += one.offers.shares[run, option]
            lists.actions[i, :, listed] = one.offers.actions[run, option]
            joint = outcomes[..., None] * one.outputs[run, option][..., None, :]
            outcomes = joint.reshape(*outcomes.shape[:3], -1)
        lists.values[index][(lists.shares[index][..., tight] > FULL).any(axis=-1)] = np.inf
        misses = module.misses.reshape(len(module.misses), outcomes.shape[-1])
        lists.missed[index, :, listed, : len(misses)] = np.tensordot(outcomes, misses, (3, 1)).swapaxes(2, 3)
    return lists


def _best_patterns(
    losses: np.ndarray, own: list[Options], of_rows: np.ndarray, tight: list[int]
) -> np.ndarray:
    """[runs, at most _SHORTLIST] a module's best patterns, and doing nothing, which meets any limit."""
    totals = pattern_sums([one.priced(of_rows) for one in own], len(of_rows))
    if totals.shape[1] <= _SHORTLIST:
        return np.indices(totals.shape)[1]
    totals += over_patterns(losses, [one.outputs for one in own]).sum(axis=1)
    for row in tight:
        totals[pattern_sums([one.offers.shares[..., row] for one in own], len(of_rows)) > FULL] = np.inf
    totals[:, 0] = -np.inf
    return np.argpartition(totals, _SHORTLIST, axis=1)[:, :_SHORTLIST]
