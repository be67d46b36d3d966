"""The tables from which a wide module is scored by layers."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from selmaint_jax.backend.arrays import Array
from selmaint_jax.evaluator.compiled.layer_steps import Schedule, Step
from selmaint_jax.lowering.leaves import Leaves
from selmaint_jax.lowering.structure.layers import FAILS, WORKS

_HOPELESS = 0.05  # the mean plan's reliability. Most batches are of better plans than the mean one.


class LoopTables(NamedTuple):
    next: Array  # [steps, ranks, states]
    starts: Array  # [steps, ranks] where each rank's entries begin
    steps: Array  # as data, or XLA would write out a loop of one step and fuse its look-ups into every state


class LayerTables(NamedTuple):
    chances: Array  # [entries, Q] zeros for padding, then every step's ranks by its combinations of options
    loops: tuple[LoopTables, ...]
    roots: Array  # [levels]
    first_end: Array  # FAILS or WORKS: the end whose chance is computed for every plan


def layer_tables(schedule: Schedule, leaves: Leaves, options: Sequence[np.ndarray]) -> LayerTables:
    """`options` has each step's joint options as [its variables, combinations]."""
    ranks = _rank_chances(leaves)
    parts = [_step_chances(step, ranks, own) for step, own in zip(schedule.steps, options, strict=True)]
    padding = np.zeros((max(part.shape[1] for part in parts), len(leaves.weights)))
    pending, start, loops = zip(schedule.steps, parts, strict=True), len(padding), []
    for steps, states, width in schedule.loops:
        following, starts = np.zeros((steps, width, states), np.uint32), np.zeros((steps, width), np.uint32)
        for index in range(steps):
            step, part = next(pending)
            used, entries, _ = part.shape
            following[index, :used, : len(step.next)] = step.next.T
            starts[index, :used] = start + entries * np.arange(used)
            start += used * entries
        loops.append(LoopTables(following, starts, np.int32(steps)))
    chances = np.concatenate([padding, *(part.reshape(-1, padding.shape[1]) for part in parts)])
    return LayerTables(chances, tuple(loops), schedule.roots, np.int32(_rarer_end(schedule, parts, leaves)))


def _rarer_end(schedule: Schedule, chances: Sequence[np.ndarray], leaves: Leaves) -> int:
    """The end to compute first. This guess at which plans will come affects only the speed."""
    up = np.zeros((2, len(leaves.weights)))
    up[WORKS] = 1.0
    for step, own in zip(schedule.steps, chances, strict=True):
        up = (own.mean(axis=1) * up[step.next]).sum(axis=1)
    return WORKS if leaves.scenarios.mean(up[schedule.roots]).max() < _HOPELESS else FAILS


def _rank_chances(leaves: Leaves) -> np.ndarray:
    """[V, S + 1, J, Q] that just so many events hold, with p - q taken as p (1 - q) - (1 - p) q."""
    one = np.ones_like(leaves.up[:, :, :1])
    up, down = np.concatenate([one, leaves.up, 0 * one], 2), np.concatenate([0 * one, leaves.down, one], 2)
    return np.maximum(up[:, :, :-1] * down[:, :, 1:] - down[:, :, :-1] * up[:, :, 1:], 0.0).swapaxes(1, 2)


def _step_chances(step: Step, ranks: np.ndarray, options: np.ndarray) -> np.ndarray:
    """[the step's ranks, combinations, Q]."""
    chances = np.ones((1, 1, 1))
    for variable, merge, taken in zip(step.variables, step.merges, options, strict=True):
        own = ranks[variable][:, taken]
        before, chances = chances, np.zeros((merge.max() + 1, *own.shape[1:]))
        for (earlier, rank), merged in np.ndenumerate(merge):
            chances[merged] += before[earlier] * own[rank]
    return chances
