"""What a wanted plan may risk and use, with uses counted from the least, as a trellis counts them."""

from typing import NamedTuple

import numpy as np

from selmaint_jax.backend.arrays import Array
from selmaint_jax.backend.tolerances import BOUND_MARGIN

from .trellis import Trellis


class Rooms(NamedTuple):
    """A plan that takes g of the goal's resource has at most g + `goal_offsets` on each row."""

    risks: Array  # [L]
    resources: Array  # [C] finite; negative if no plan fits
    goal_offsets: Array  # [C] infinite on the rows that the goal does not hold
    goal_total: Array  # [] the most that a wanted plan has on the goal's row, with overtime pay
    failure_price: Array  # [] as in `Task`

    def spent(self, used: Array) -> Array:
        """[B] what plans that have `used` [C, B] take at least of the goal's resource, with overtime pay."""
        return (used * (1 - BOUND_MARGIN) - self.goal_offsets[:, None]).max(axis=0)


def rooms_of(trellis: Trellis) -> Rooms:
    """At the search's present cutoff. Rooms only shrink as the search goes on."""
    task = trellis.space.task
    levels, rooms = len(task.levels), task.rooms()
    slack = task.account.margin + BOUND_MARGIN
    most = trellis.most * (1 + slack)

    def above_the_least(amounts: np.ndarray) -> np.ndarray:
        return np.asarray(amounts - trellis.least + slack * (np.abs(amounts) + np.abs(trellis.least)))

    resources = np.minimum(most, above_the_least(rooms[levels:][trellis.rows]))

    rows = [task.rows[row] for row in trellis.rows]
    holds = np.array([task.goal.depends_on(row.column) for row in rows], bool)
    shifts = np.array([row.shift / task.grains[task.columns.index(row.column)] for row in rows])
    offsets = np.where(holds, above_the_least(shifts), np.inf)
    total = task.goal_room(rooms)
    if not task.goal.is_reliability:
        total = min(total + slack * abs(total), (most - offsets).max() + task.failure_price * (1 + slack))
    return Rooms(rooms[:levels], resources, offsets, np.array(total), np.array(task.failure_price))
