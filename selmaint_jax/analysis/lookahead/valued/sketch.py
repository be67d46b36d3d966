"""A problem simplified until many runs' breaks can be planned at once. Values are learnt on it."""

from typing import NamedTuple

import numpy as np

from selmaint_jax.analysis.lookahead.valued.blocks import Block, Blocks, blocks_of
from selmaint_jax.analysis.lookahead.valued.chains import Chain, Places, chain_of
from selmaint_jax.analysis.lookahead.valued.menus import FULL, Menu, menus_of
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
    places: Places  # where they leave it


class Sketch(NamedTuple):
    chains: list[Chain]
    menus: list[Menu]
    blocks: Blocks
    highest_prices: np.ndarray  # [rows]
    weights: np.ndarray  # [scenarios]
    failure_cost: float
    most_failure: float  # the chance that the top floor allows, where it makes a total cost higher; else 1

    @classmethod
    def of(cls, problem: Problem, missions: int) -> "Sketch":
        dynamics, mission = Dynamics.of(problem), _few_lengths(problem)
        components = enumerate(problem.resolved.values())
        chains = [chain_of(component, dynamics, i, mission, missions) for i, component in components]
        menus, highest_prices = menus_of(problem)
        options, ranks = [menu.actions.shape[1] for menu in menus], [c.outputs.shape[-1] for c in chains]
        blocks = blocks_of(prepare(problem), options, ranks)
        floors = problem.mission.floors if problem.objective == "min_total_cost" else None
        most_failure = max(1 - floors[-1], _LEAST_FAILURE) if floors else 1.0
        return cls(chains, menus, blocks, highest_prices, mission[1], cost_of_failure(problem), most_failure)

    @property
    def highest_failure_price(self) -> float:
        """Here a floor is worth all the work there is. One out of reach would raise it for ever."""
        work = sum(menu.costs[menu.costs < np.inf].max() for menu in self.menus)
        return self.failure_cost + (work / self.most_failure if self.most_failure < 1 else 0.0)

    def tight_rows(self, block: Block) -> list[int]:
        """The hard rows that a block could pass by itself. A price is a poor stand-in for those."""
        most = sum(self.menus[i].shares.max(axis=(0, 1)) for i in block.components)
        return np.flatnonzero((most > FULL) & (self.highest_prices == np.inf)).tolist()

    def offers(self, component: int, condition: np.ndarray, age: np.ndarray, factor: np.ndarray) -> Offers:
        actions, costs, shares = (table[condition] for table in self.menus[component])
        return Offers(
            actions, costs, shares, self.chains[component].grid.after(condition, age, factor, actions)
        )


def cost_of_failure(problem: Problem) -> float:
    """What a failed mission adds to the loss; under max_ready, a unit that is not ready."""
    return (problem.mission.failure_cost or 0.0) if problem.objective == "min_total_cost" else 1.0


def _few_lengths(problem: Problem) -> Rule:
    survival = prepare(problem).survival
    lengths, weights = survival.lengths * survival.parameters.mission, survival.weights
    if len(lengths) > _SCENARIOS:
        rules = rules_of_measure(lengths, weights, tuple(range(1, _SCENARIOS + 1)))
        lengths, weights = [rule for rule in rules if rule is not None][-1]
    return lengths, weights
