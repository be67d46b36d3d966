"""Prices that stand in for the limits and the structure, so that each module can be planned by itself."""

from typing import NamedTuple

import numpy as np

from selmaint_jax.analysis.lookahead.valued.simplified_plant import Offers, SimplifiedPlant
from selmaint_jax.analysis.simulation.runs import RunStates


class Prices(NamedTuple):
    """What each run's break pays for its resources, and for its modules' failures."""

    of_rows: np.ndarray  # [runs, rows] of a row's whole room
    missed: np.ndarray  # [modules, events, runs, scenarios] the chances at which importances are taken
    importances: np.ndarray  # likewise: the loss for each unit of those chances
    failure: np.ndarray  # [runs] the system's chance of failure at those chances
    of_failure: np.ndarray  # [runs] the failure cost, raised as far as a floor needs

    @classmethod
    def at(
        cls, plant: SimplifiedPlant, of_rows: np.ndarray, missed: np.ndarray, of_failure: np.ndarray
    ) -> "Prices":
        failure, derivatives = plant.modules.importances(missed)
        importances = derivatives * plant.weights * of_failure[:, None]
        return cls(of_rows, missed, importances, failure @ plant.weights, of_failure)

    @classmethod
    def initial(cls, plant: SimplifiedPlant, runs: int) -> "Prices":
        """Resources are free, and every module is taken to be fairly good, so each is worth repairing."""
        count = len(plant.modules.each)
        missed = np.full((count, plant.modules.events, runs, len(plant.weights)), 0.5 / count)
        of_failure = max(plant.failure_cost, plant.highest_failure_price / len(plant.menus))
        return cls.at(plant, np.zeros((runs, len(plant.highest_prices))), missed, np.full(runs, of_failure))

    def propagation_loss(self, plant: SimplifiedPlant) -> np.ndarray:
        """[runs] the loss from a propagated failure, which fails a system that would else have worked."""
        return np.asarray(self.of_failure * (1 - self.failure / plant.modules.systems))

    def module_losses(self, plant: SimplifiedPlant, index: int) -> np.ndarray:
        """[runs, scenarios, *ranks] what each joint output of one module's components adds to the loss."""
        misses = plant.modules.each[index].misses
        return np.tensordot(self.importances[index, : len(misses)], misses, (0, 0))


class Options(NamedTuple):
    """One component's options in every run."""

    offers: Offers
    outputs: np.ndarray  # [runs, options, scenarios, ranks] the chance of each rank of output
    values: np.ndarray  # [runs, options] the cost, the expected loss by propagation, and the future loss

    def priced(self, of_rows: np.ndarray) -> np.ndarray:
        """[runs, options] the values, plus the resources used at their prices [runs, rows]."""
        return np.asarray(self.values + (self.offers.shares * of_rows[:, None]).sum(axis=-1))


def options_of(
    plant: SimplifiedPlant, states: RunStates, futures: list[np.ndarray], prices: Prices
) -> list[Options]:
    """Each component's options. `futures` has its future loss by the state of its grid."""
    found, propagation_loss = [], prices.propagation_loss(plant)[:, None]
    for i, (chain, future) in enumerate(zip(plant.chains, futures, strict=True)):
        offers = plant.offers(i, *(array[:, i] for array in states))
        values = offers.costs + offers.places.read(future)
        if chain.propagation.any():
            values += propagation_loss * offers.places.read(chain.propagation)
        found.append(Options(offers, offers.places.read(chain.outputs), values))
    return found
