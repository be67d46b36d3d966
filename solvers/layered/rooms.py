"""What a wanted plan may risk and use, with uses counted from the least, as a chain counts them."""

from typing import NamedTuple

import numpy as np

from selmaint_jax.backend.arrays import Array
from selmaint_jax.backend.tolerances import BOUND_MARGIN

from .chain import Chain


class Rooms(NamedTuple):
    """Where the goal is a resource, a plan with a total of g has at most g + `goal_offsets` on each row."""

    risks: Array  # [L]
    resources: Array  # [C] finite; negative if no plan fits
    goal_offsets: Array  # [C] infinite on the rows that the goal does not hold
    goal_total: Array  # [] the most that a wanted plan has on the goal's row, with overtime pay


def rooms_of(chain: Chain) -> Rooms:
    """At the search's present cutoff. Rooms only shrink as the search goes on."""
    task = chain.space.task
    levels, rooms = len(task.levels), task.rooms()
    slack = task.account.margin + BOUND_MARGIN
    most = chain.most * (1 + slack)
    resources = rooms[levels:][chain.rows]
    resources = np.minimum(most, resources - chain.least + slack * (np.abs(resources) + np.abs(chain.least)))

    rows = [task.rows[row] for row in chain.rows]
    holds = np.array([task.goal.minimises(row.column) for row in rows], bool)
    shifts = np.array([row.shift / task.grains[task.columns.index(row.column)] for row in rows])
    offsets = np.where(holds, shifts - chain.least + slack * (np.abs(shifts) + np.abs(chain.least)), np.inf)
    total = task.goal_room(rooms)
    if not task.goal.is_reliability:
        total = min(total + slack * abs(total), (most - offsets).max())
    return Rooms(rooms[:levels], resources, offsets, np.array(total))
