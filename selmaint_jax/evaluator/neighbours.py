"""Scores of every plan that differs from one plan in a single component, for the price of a few."""

import numpy as np

from selmaint_jax.evaluator.adjoint import run_with_gradients
from selmaint_jax.evaluator.prepared import Prepared
from selmaint_jax.evaluator.reliability import variable_chances, with_spread
from selmaint_jax.evaluator.scoring import Scores, judge
from selmaint_jax.lowering.choices import Changed, Picked

_DIRECT_VALUES = 100_000  # below this, scoring each neighbour is quicker than the sweep


def neighbour_plans(plan: np.ndarray, components: np.ndarray, options: np.ndarray) -> np.ndarray:
    """Copies of the plan, the i-th with `components[i]` set to `options[i]`."""
    return Changed(plan, components, options).plans()


def score_changes(
    prepared: Prepared, plan: np.ndarray, components: np.ndarray, options: np.ndarray
) -> Scores:
    """Score `neighbour_plans` without building them.

    Reliability is linear in each variable, so one sweep of derivatives gives every change. A change that
    lowers a probability by many orders of magnitude loses as many digits: score a final choice directly.
    """
    if len(components) * prepared.values_per_plan <= _DIRECT_VALUES:
        return prepared.score_few(neighbour_plans(plan, components, options))
    leaves = prepared.tables.leaves
    chances, hazard = variable_chances(leaves, Picked(plan[:, None], np))
    here = chances[:, :, 0]  # [2, V, S, Q]
    outputs, gradients = run_with_gradients(prepared.program, here.reshape(prepared.program.inputs, -1))
    outputs = outputs.reshape(2, -1, here.shape[-1])  # [2, levels, Q]
    variables, changes = prepared.variables, Changed(plan, components, options)
    owners = variables.owner[components]
    joint = variables.encode_changes(plan, components, options)
    by_up, by_down = gradients.reshape(*here.shape[:3], *outputs.shape)[:, owners]
    gain = leaves.up[owners, joint] * here[1, owners] - leaves.down[owners, joint] * here[0, owners]
    changed = np.maximum(outputs[:, None] + np.einsum("cstlq,csq->tclq", by_up - by_down, gain), 0)
    if leaves.spread is not None and hazard is not None:
        hazard = hazard - leaves.spread[components, plan[components]] + leaves.spread[components, options]
    up, down = with_spread(changed[0], changed[1], None if hazard is None else hazard[:, None], np)
    account = prepared.tables.account
    # Taking out the last action must leave 0, and not the rounding of a difference.
    used = account.totals(changes) * changes.any_of(account.acts)[:, None]
    scores = judge(prepared.tables, up @ leaves.weights, down @ leaves.weights, used, np)
    if leaves.races is not None:  # a race is not linear in its runners
        racing = np.isin(components, np.r_[leaves.races.trigger, leaves.races.dependants.ravel()])
        direct = prepared.score_few(neighbour_plans(plan, components[racing], options[racing]))
        for array, exact in zip(scores, direct, strict=True):
            array[racing] = exact
    return scores
