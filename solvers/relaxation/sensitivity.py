"""How the odds of failure move with the weights over options, under NumPy. It steers, and proves nothing."""

from typing import NamedTuple

import numpy as np

from selmaint_jax.backend.arrays import minus_log
from selmaint_jax.backend.tolerances import LEAST_CHANCE
from selmaint_jax.evaluator.adjoint import run_with_gradients
from selmaint_jax.evaluator.prepared import Prepared
from selmaint_jax.evaluator.reliability import chances_by_scenario, reliability, variable_chances
from selmaint_jax.lowering.choices import Weighted
from selmaint_jax.lowering.leaves import Leaves

_SCENARIOS = 3  # a mild, a middling and a harsh one rank the options much as all of them do
_SMALL_STEP = 1e-8  # of a difference, which then keeps about half of its digits


class Sensitivity(NamedTuple):
    log_odds: np.ndarray  # [levels] log(unreliability / reliability)
    rises: np.ndarray  # [levels, n, O] its derivative by each weight, up to a constant for each component


def log_odds(up: np.ndarray, down: np.ndarray) -> np.ndarray:
    """Near the risk where failure is likely and its logarithm where it is rare, so nearly linear in both."""
    return np.asarray(np.log(np.maximum(down, LEAST_CHANCE)) - np.log(np.maximum(up, LEAST_CHANCE)))


def sensitivity(
    prepared: Prepared, weights: np.ndarray, levels: list[int], *, is_exact: bool = False
) -> Sensitivity:
    """At weights [n, O]. Unless `is_exact`, derivatives use a few scenarios, and overlook isolation."""
    leaves, variables = prepared.tables.leaves, prepared.variables
    choice = Weighted(weights[:, None], np)
    up, down = (side[levels, 0] for side in chances_by_scenario(prepared.program, leaves, choice))
    mean_up, mean_down = up @ leaves.weights, down @ leaves.weights
    scenarios, shares = np.arange(len(leaves.weights)), leaves.weights
    if not is_exact and len(scenarios) > _SCENARIOS:
        scenarios, shares = _representatives(leaves.weights, up * minus_log(up, down, np))

    chances, hazard = variable_chances(leaves, choice)
    chances = chances[:, :, 0][..., scenarios]  # [2, V, S, q]
    outputs, gradients = run_with_gradients(prepared.program, chances.reshape(-1, len(scenarios)))
    outputs = outputs.reshape(2, -1, len(scenarios))[:, levels]
    by_up, by_down = gradients.reshape(*chances.shape[:3], 2, -1, len(scenarios))[..., levels, :]
    by_event = by_up - by_down  # [V, S, 2, levels, q]
    # The smaller of the two chances holds the digits.
    by_event = np.where(outputs[1] < 0.5, -by_event[:, :, 1], by_event[:, :, 0])
    shares = shares if hazard is None else shares * np.exp(-hazard[0, scenarios])
    gains = (
        leaves.up[..., scenarios] * chances[1, :, None] - leaves.down[..., scenarios] * chances[0, :, None]
    )
    falls = np.einsum("vslq,vjsq->lvj", by_event * shares, gains)
    if leaves.variables is not None:
        falls = _by_member(prepared, weights, choice.joint(variables, gains.shape[1]).weights[:, 0] * falls)
    hazards = _spreading_hazards(leaves, len(weights))[..., scenarios]
    rises = np.einsum("lq,noq->lno", outputs[0] * shares, hazards) - falls
    rises /= np.maximum(mean_up * mean_down, LEAST_CHANCE)[:, None, None]
    if is_exact and leaves.races is not None:
        for runner in np.union1d(leaves.races.trigger, leaves.races.dependants):
            rises[:, runner] = _differences(prepared, weights, runner)[levels]
    return Sensitivity(log_odds(mean_up, mean_down), rises)


def _differences(prepared: Prepared, weights: np.ndarray, component: int) -> np.ndarray:
    """[all levels, O] derivatives by one component's weights, from a small step toward each option."""
    options = weights.shape[1]
    moved = np.repeat(weights[:, None], options + 1, axis=1)
    moved[component, 1:] += _SMALL_STEP * (np.eye(options) - weights[component])
    odds = log_odds(*reliability(prepared.program, prepared.tables.leaves, Weighted(moved, np)))
    return np.asarray((odds[1:] - odds[0]).T / _SMALL_STEP)


def _representatives(weights: np.ndarray, stakes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A few scenarios, evenly spaced by what is at stake in each [levels, Q], weighted to stand for all."""
    mass = weights * stakes + LEAST_CHANCE
    mass = (mass / mass.sum(axis=1, keepdims=True)).mean(axis=0)
    chosen = np.searchsorted(np.cumsum(mass), (np.arange(_SCENARIOS) + 0.5) / _SCENARIOS)
    return chosen, weights[chosen] / (_SCENARIOS * mass[chosen])


def _spreading_hazards(leaves: Leaves, components: int) -> np.ndarray:
    """[n, O, Q] or, where nothing spreads, zeros that broadcast to that."""
    hazards = np.zeros((components, 1, len(leaves.weights))) if leaves.spread is None else leaves.spread
    if leaves.races is not None:
        racing = np.zeros((components, *leaves.races.hazard_at_end.shape[2:]))
        np.add.at(racing, leaves.races.dependants, leaves.races.hazard_at_end)
        hazards = hazards + racing
    return np.asarray(hazards)


def _by_member(prepared: Prepared, weights: np.ndarray, weighted: np.ndarray) -> np.ndarray:
    """From weighted values of joint options [levels, V, J] to their means by option [levels, n, O]."""
    variables, sums = prepared.variables, np.zeros((len(weighted), *weights.shape))
    for variable, member in np.argwhere(variables.strides > 0):
        options = np.arange(weighted.shape[-1]) // variables.strides[variable, member]
        taken = options[:, None] % variables.counts[variable, member] == np.arange(weights.shape[1])
        sums[:, variables.members[variable, member]] = weighted[:, variable] @ taken
    return np.asarray(sums / np.maximum(weights, LEAST_CHANCE))
