"""Scores of every plan that differs from one plan in a single component, for the price of a few."""

import numpy as np

from selmaint_jax.evaluator.adjoint import run_with_gradients
from selmaint_jax.evaluator.prepared import Prepared
from selmaint_jax.evaluator.reliability import unit_chances, variable_chances, with_spread
from selmaint_jax.evaluator.scoring import Scores, judge, judge_units
from selmaint_jax.lowering.choices import Changed, Picked
from selmaint_jax.lowering.structure.fleet import FleetProgram

_DIRECT_VALUES = 100_000  # below this, scoring each neighbour is quicker than the sweep
_CHUNK_VALUES = 1 << 21  # 16 MB of floats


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
    if prepared.fleet is not None:
        return _score_in_fleet(prepared, prepared.fleet, plan, components, options)
    leaves = prepared.tables.leaves
    chances, hazard = variable_chances(leaves, Picked(plan[:, None], np))
    here = chances[:, :, 0]  # [2, V, S, Q]
    outputs, gradients = run_with_gradients(prepared.program, here.reshape(prepared.program.inputs, -1))
    outputs = outputs.reshape(2, -1, here.shape[-1])  # [2, levels, Q]
    variables = prepared.variables
    owners = variables.owner[components]
    joint = variables.encode_changes(plan, components, options)
    by_up, by_down = gradients.reshape(*here.shape[:3], *outputs.shape)[:, owners]
    gain = leaves.up[owners, joint] * here[1, owners] - leaves.down[owners, joint] * here[0, owners]
    changed = np.maximum(outputs[:, None] + np.einsum("cstlq,csq->tclq", by_up - by_down, gain), 0)
    if leaves.spread is not None and hazard is not None:
        hazard = hazard - leaves.spread[components, plan[components]] + leaves.spread[components, options]
    up, down = with_spread(changed[0], changed[1], None if hazard is None else hazard[:, None], np)
    used = _totals(prepared, Changed(plan, components, options))
    scores = judge(prepared.tables, up @ leaves.weights, down @ leaves.weights, used, np)
    if leaves.races is not None:  # a race is not linear in its runners
        racing = np.isin(components, np.r_[leaves.races.trigger, leaves.races.dependants.ravel()])
        direct = prepared.score_few(neighbour_plans(plan, components[racing], options[racing]))
        for array, exact in zip(scores, direct, strict=True):
            array[racing] = exact
    return scores


def _totals(prepared: Prepared, changes: Changed) -> np.ndarray:
    """[B, K] the totals. Taking out the last action must leave 0, and not the rounding of a difference."""
    account = prepared.tables.account
    return np.asarray(account.totals(changes) * changes.any_of(account.acts)[:, None])


def _score_in_fleet(
    prepared: Prepared, fleet: FleetProgram, plan: np.ndarray, components: np.ndarray, options: np.ndarray
) -> Scores:
    """`score_changes` for a fleet.

    A change touches one unit, so a single carrier plan can hold one change for every unit. The vote is
    linear in each unit's chances, so one sweep of its derivatives then gives the fleet's.
    """
    leaves, units = prepared.tables.leaves, components // (len(plan) // fleet.size)
    order, rows = np.argsort(units, kind="stable"), np.empty(len(units), int)
    rows[order] = 1 + np.arange(len(units)) - np.searchsorted(units[order], units[order])  # of each carrier
    carriers = np.tile(plan, (rows.max() + 1, 1))  # the first stays the plan itself
    carriers[rows, components] = options
    chunks = min(len(carriers), 1 + len(carriers) * prepared.values_per_plan // _CHUNK_VALUES)
    by_chunk = [unit_chances(fleet, leaves, Picked(own.T, np)) for own in np.array_split(carriers, chunks)]
    chances: np.ndarray = np.concatenate(by_chunk, axis=3)  # [2, levels, units, carriers, Q]
    before = chances[:, :, :, 0].swapaxes(1, 2)  # [2, units, levels, Q]
    after = chances[:, :, units, rows].swapaxes(1, 2)  # [2, changes, levels, Q] of the changed unit

    outputs, gradients = run_with_gradients(fleet.vote, before.reshape(fleet.vote.inputs, -1))
    by_up, by_down = gradients.reshape(2, fleet.size, 2, *before.shape[2:])[:, units]
    gain = after[0] * before[1, units] - after[1] * before[0, units]
    changed = np.maximum(outputs.reshape(2, *before.shape[2:]) + (by_up - by_down) * gain[:, None], 0)
    up, down = (changed @ leaves.weights).swapaxes(0, 1)
    scores = judge(prepared.tables, up, down, _totals(prepared, Changed(plan, components, options)), np)

    own = np.repeat(before[:, None, :, -1] @ leaves.weights, len(units), axis=1)  # [2, changes, units]
    own[:, np.arange(len(units)), units] = after[:, :, -1] @ leaves.weights
    return judge_units(fleet, scores, own[0], own[1], np)
