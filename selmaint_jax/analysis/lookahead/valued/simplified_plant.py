"""A problem simplified until many runs' breaks can be planned at once. Values are learned on it."""

from typing import NamedTuple

import numpy as np

from selmaint_jax.analysis.lookahead.model_rules import failure_loss
from selmaint_jax.analysis.lookahead.valued.chains import Chain, GridPlaces, chain_of
from selmaint_jax.analysis.lookahead.valued.menus import FULL, Menu, menus_of
from selmaint_jax.analysis.lookahead.valued.modules import Module, Modules, modules_of
from selmaint_jax.analysis.simulation.dynamics import Dynamics
from selmaint_jax.evaluator.prepared import prepare
from selmaint_jax.lowering.survival.gauss import Rule, rules_of_measure
from selmaint_jax.model import Problem

_SCENARIOS = 3  # lengths that stand for a random mission; they have its first five moments
_LEAST_FAILURE = 1e-15  # in place of what a floor of 1 allows


class Offers(NamedTuple):
    """The options of one component in several states. All [states, options, ...]."""

    actions: np.ndarray
    costs: np.ndarray
    shares: np.ndarray  # [..., rows]
    places: GridPlaces  # where they leave it


class SimplifiedPlant(NamedTuple):
    chains: list[Chain]  # [components]
    menus: list[Menu]  # [components]
    modules: Modules
    highest_prices: np.ndarray  # [rows]
    weights: np.ndarray  # [scenarios]
    failure_cost: float
    most_failure: float  # the chance of failure that the top floor allows under min_total_cost; else 1

    @classmethod
    def of(cls, problem: Problem, missions: int) -> "SimplifiedPlant":
        dynamics, mission = Dynamics.of(problem), _few_lengths(problem)
        components = enumerate(problem.resolved.values())
        chains = [chain_of(component, dynamics, i, mission, missions) for i, component in components]
        menus, highest_prices = menus_of(problem)
        options, ranks = [menu.actions.shape[1] for menu in menus], [c.outputs.shape[-1] for c in chains]
        modules = modules_of(prepare(problem), options, ranks)
        floors = problem.mission.floors if problem.objective == "min_total_cost" else None
        most_failure = max(1 - floors[-1], _LEAST_FAILURE) if floors else 1.0
        return cls(chains, menus, modules, highest_prices, mission[1], failure_loss(problem), most_failure)

    @property
    def highest_failure_price(self) -> float:
        """A price of failure at which the floor is worth all the work there is.

        Without this cap, a floor that is out of reach would raise the price for ever.
        """
        work = sum(menu.costs[menu.costs < np.inf].max() for menu in self.menus)
        return self.failure_cost + (work / self.most_failure if self.most_failure < 1 else 0.0)

    def tight_rows(self, module: Module) -> list[int]:
        """The hard limits that one module's work could exceed. They are enforced, and not only priced."""
        most = sum(self.menus[i].shares.max(axis=(0, 1)) for i in module.components)
        return np.flatnonzero((most > FULL) & (self.highest_prices == np.inf)).tolist()

    def offers(self, component: int, condition: np.ndarray, age: np.ndarray, factor: np.ndarray) -> Offers:
        """A component's options in the states given as three arrays [states]."""
        actions, costs, shares = (table[condition] for table in self.menus[component])
        return Offers(
            actions, costs, shares, self.chains[component].grid.after(condition, age, factor, actions)
        )


def _few_lengths(problem: Problem) -> Rule:
    """A Gauss rule of at most `_SCENARIOS` points for the mission's length."""
    survival = prepare(problem).survival
    lengths, weights = survival.lengths * survival.parameters.mission, survival.weights
    if len(lengths) > _SCENARIOS:
        rules = rules_of_measure(lengths, weights, tuple(range(1, _SCENARIOS + 1)))
        lengths, weights = [rule for rule in rules if rule is not None][-1]
    return lengths, weights
