"""Scores of every plan that differs from one plan in a single component, for the price of a few."""

import numpy as np

from selmaint_jax.evaluator.adjoint import run_with_gradients
from selmaint_jax.evaluator.prepared import Prepared
from selmaint_jax.evaluator.reliability import component_chances, with_spread
from selmaint_jax.evaluator.resources import group_totals, settle
from selmaint_jax.evaluator.scoring import Scores, judge
from selmaint_jax.lowering.choices import Picked
from selmaint_jax.lowering.resources.account import Account

_DIRECT_VALUES = 100_000


def neighbour_plans(plan: np.ndarray, components: np.ndarray, options: np.ndarray) -> np.ndarray:
    """Copies of the plan, the i-th with `components[i]` set to `options[i]`."""
    plans = np.tile(plan, (len(components), 1))
    plans[np.arange(len(components)), components] = options
    return plans


def score_changes(
    prepared: Prepared, plan: np.ndarray, components: np.ndarray, options: np.ndarray
) -> Scores:
    """Score `neighbour_plans` without building them.

    Reliability is linear in each component, so one sweep of derivatives gives every change. A change that
    lowers a probability by many orders of magnitude loses as many digits: score a final choice directly.
    """
    if len(components) * prepared.values_per_plan <= _DIRECT_VALUES:
        return prepared.score_few(neighbour_plans(plan, components, options))
    leaves = prepared.tables.leaves
    chances, hazard = component_chances(leaves, Picked(plan[:, None], np))
    here = chances[:, :, 0]  # [2, n, S, Q]
    outputs, gradients = run_with_gradients(prepared.program, here.reshape(prepared.program.inputs, -1))
    outputs = outputs.reshape(2, -1, here.shape[-1])  # [2, levels, Q]
    by_up, by_down = gradients.reshape(*here.shape[:3], *outputs.shape)[:, components]
    gain = (
        leaves.up[components, options] * here[1, components]
        - leaves.down[components, options] * here[0, components]
    )
    changed = np.maximum(outputs[:, None] + np.einsum("cstlq,csq->tclq", by_up - by_down, gain), 0)
    if leaves.spread is not None and hazard is not None:
        hazard = hazard - leaves.spread[components, plan[components]] + leaves.spread[components, options]
    up, down = with_spread(changed[0], changed[1], None if hazard is None else hazard[:, None], np)
    used = _changed_totals(prepared.tables.account, plan, components, options)
    scores = judge(prepared.tables, up @ leaves.weights, down @ leaves.weights, used, np)
    if leaves.races is not None:  # a race is not linear in its runners
        racing = np.isin(components, np.r_[leaves.races.trigger, leaves.races.dependants.ravel()])
        direct = prepared.score_few(neighbour_plans(plan, components[racing], options[racing]))
        for array, exact in zip(scores, direct, strict=True):
            array[racing] = exact
    return scores


def _changed_totals(
    account: Account, plan: np.ndarray, components: np.ndarray, options: np.ndarray
) -> np.ndarray:
    now, old, new = (np.arange(len(plan)), plan), (components, plan[components]), (components, options)
    summed = account.amounts[now].sum(axis=0) - account.amounts[old] + account.amounts[new]
    if account.group is not None and account.curves is not None:
        counts = np.bincount(account.group[now], minlength=len(account.curves) + 1)
        counts[-1] = 1
        steps = np.pad(np.diff(account.curves, axis=1), ((0, 1), (0, 1), (0, 0)))
        leaving, joining = account.group[old], account.group[new]
        summed += group_totals(account.curves, counts[:-1], np) - steps[leaving, counts[leaving] - 1]
        summed += steps[joining, counts[joining] - (joining == leaving)]
    actions = account.acts[now].sum() - account.acts[old] + account.acts[new]
    longest = None
    if account.duration is not None:
        second, first = np.sort(np.r_[0.0, account.duration[now]])[-2:]
        longest = np.maximum(np.where(account.duration[old] == first, second, first), account.duration[new])
    return settle(account, np.where(actions[:, None] > 0, summed, 0.0), np.minimum(actions, 1), longest, np)
