"""How the members of cold standby groups take turns in one mission, for NumPy and for JAX."""

from typing import NamedTuple

import numpy as np

from selmaint_jax.backend.arrays import Array, Namespace
from selmaint_jax.model import Problem

_IN_NO_GROUP = -1


class StandbyGroups(NamedTuple):
    """Axes: n components, G groups, and M members in the order in which they run."""

    members: Array  # [G, M] components; padding repeats the last, and comes too late to matter
    switch: Array  # [G, 1] the chance that a changeover succeeds
    place: Array  # [n] each component's place among the G * M members

    @classmethod
    def of(cls, problem: Problem) -> "StandbyGroups | None":
        groups = [group for group in problem.standby_groups if len(group.of) > 1]
        if not groups:
            return None
        row, width = {name: i for i, name in enumerate(problem.resolved)}, max(len(g.of) for g in groups)
        members, place = np.empty((len(groups), width), int), np.full(len(row), _IN_NO_GROUP)
        for number, group in enumerate(groups):
            own = [row[name] for name in group.of]
            members[number] = np.pad(own, (0, width - len(own)), mode="edge")
            place[own] = number * width + np.arange(len(own))
        return cls(members, np.array([[group.switch] for group in groups]), place)

    def call_times(
        self, works: Array, life: Array, length: Array, uniform: Array, xp: Namespace
    ) -> tuple[Array, Array]:
        """Whether each component [..., n] is called on, and how much of the mission is left by then.

        A member that starts failed is skipped, and that is no changeover. A changeover that fails ends
        the group for this mission, and harms no member.
        """
        works = works[..., self.members]
        ends = xp.cumsum(xp.where(works, life[..., self.members], 0.0), axis=-1)
        starts = xp.concatenate([xp.zeros_like(ends[..., :1]), ends[..., :-1]], axis=-1)
        changes_over = works & (xp.cumsum(works, axis=-1) > 1)
        is_stuck = xp.cumsum(changes_over & (uniform[..., self.members] >= self.switch), axis=-1) > 0
        left = length[..., self.members] - starts
        is_called = (left >= 0) & ~is_stuck

        def by_component(values: Array, otherwise: Array) -> Array:
            own = values.reshape(*values.shape[:-2], -1)[..., self.place]
            return xp.where(self.place == _IN_NO_GROUP, otherwise, own)

        return by_component(is_called, True), by_component(xp.where(is_called, left, 0.0), length)
