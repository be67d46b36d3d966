"""What a nest's top staircase says of cost: the least that each step takes, and what is worth spending."""

import numpy as np

from selmaint_jax.backend.tolerances import FORMULA_MARGIN, LOOSE_MARGIN
from selmaint_jax.lowering.resources.account import COST

from ..bounds.screens import Screen
from ..bounds.staircases import Staircases
from ..reduction.task import Task


def least_spent(task: Task, stairs: Staircases, rooms: np.ndarray) -> np.ndarray:
    """[K] of the goal's resource, in a plan within the rooms [C] that pays for each step at the top."""
    assert task.goal.spent is not None
    own, spend = task.columns.index(task.goal.spent), stairs.top_chances()[0]
    others = np.delete(stairs.blend, own) @ np.delete(rooms, own)
    return np.asarray((spend * (1 - FORMULA_MARGIN) - others) / stairs.blend[own])


def screens_by_cost(
    task: Task, stairs: Staircases, rooms: np.ndarray, cutoff: float, parts: int
) -> dict[int, Screen] | None:
    """For the plans with a total cost under the cutoff. None if there is no such plan.

    The costs that the top staircase leaves possible are cut into parts. A plan in one part costs no more than
    its end, and may fail only as often as the cutoff less its start would pay for.
    """
    own, all_rooms = task.columns.index(COST), task.rooms(cutoff)
    most = task.goal_room(all_rooms, cutoff) * (1 + LOOSE_MARGIN)
    lowest = np.maximum(least_spent(task, stairs, rooms), 0)
    highest = np.minimum(most - task.failure_price * stairs.top_chances()[2][-1], rooms[own])
    is_possible = lowest <= highest
    if not is_possible.any():
        return None
    edges = np.linspace(lowest[is_possible].min(), highest[is_possible].max(), parts + 1)
    by_part = np.where(np.arange(len(rooms)) == own, edges[1:, None], rooms)
    level = len(task.levels) - 1
    most_down = np.minimum(most - edges[:-1], -task.failure_price * np.expm1(-all_rooms[level]))
    return stairs.screens(level, by_part, most_down / task.failure_price)
