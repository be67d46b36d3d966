"""Decision units: the variables of a circuit, and the one codec between them and a user's plans.

A plan always gives each component an option, and resources are counted by component. Chances belong to
variables. A variable is one component, or several that do not fail independently and so have a table of
chances over their joint options.
"""

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from selmaint_jax.backend.arrays import Array, Namespace


def strides_of(counts: Iterable[int]) -> np.ndarray:
    """What one step of each option adds to a joint option's number. The first digit is the lowest."""
    return np.cumprod([1, *counts])[:-1]


def joint_options(counts: Sequence[int] | np.ndarray) -> np.ndarray:
    """[len(counts), their product] every way to take one option each, in the order of their numbers."""
    counts = np.asarray(counts, int)
    return np.arange(counts.prod()) // strides_of(counts)[:, None] % counts[:, None]


def variable_members(joined: Iterable[Sequence[int]], components: int) -> list[Sequence[int]]:
    """Each variable's components: these sets, each in its lowest one's place, and the others alone."""
    sets = {min(own): own for own in joined}
    inside = {component for own in sets.values() for component in own}
    return [sets.get(i, (i,)) for i in range(components) if i in sets or i not in inside]


class Variables(NamedTuple):
    """Axes: V variables, M members (padded with one that has a single option), J joint options."""

    members: Array  # [V, M] components; padding repeats the first
    counts: Array  # [V, M] their options
    strides: Array  # [V, M] 0 on padding
    owner: Array  # [n] the variable of each component

    @classmethod
    def one_each(cls, counts: np.ndarray) -> "Variables":
        rows = np.arange(len(counts))
        return cls(rows[:, None], counts[:, None], np.ones((len(rows), 1), int), rows)

    @classmethod
    def of(cls, members: Sequence[Sequence[int]], counts: np.ndarray) -> "Variables":
        """From each variable's components, which together must hold each of `counts` [n] once."""
        if sorted(c for own in members for c in own) != list(range(len(counts))):
            raise ValueError("each component must be in exactly one variable")
        shape = (len(members), max(map(len, members)))
        found = cls(np.empty(shape, int), np.ones(shape, int), np.zeros(shape, int), np.empty_like(counts))
        for variable, own in enumerate(map(list, members)):
            found.members[variable] = own + own[:1] * (shape[1] - len(own))
            found.counts[variable, : len(own)] = counts[own]
            found.strides[variable, : len(own)] = strides_of(counts[own])
            found.owner[own] = variable
        return found

    @property
    def sizes(self) -> np.ndarray:
        """[V] how many joint options each has."""
        return self.counts.prod(axis=1)

    def components(self, variables: Sequence[int] | np.ndarray) -> np.ndarray:
        """The members of these variables, one variable after another."""
        return self.members[variables][self.strides[variables] > 0]

    def encode(self, options: Array) -> Array:
        """From options [n, B] to joint options [V, B]."""
        return (options[self.members] * self.strides[..., None]).sum(axis=1)

    def encode_one(self, variable: int, option_of: Callable[[int], Array]) -> Array:
        """One variable's joint option, from its members' options in any shapes that broadcast."""
        digits = zip(self.members[variable].tolist(), self.strides[variable].tolist(), strict=True)
        return sum(stride * option_of(member) for member, stride in digits if stride)

    def encode_changes(self, plan: np.ndarray, components: np.ndarray, options: np.ndarray) -> np.ndarray:
        """The joint option of each component's variable, if that component alone takes its new option."""
        owners = self.owner[components]
        members = self.members[owners]
        changed = np.where(members == components[:, None], options[:, None], plan[members])
        return (changed * self.strides[owners]).sum(axis=1)

    def decode(self, variables: Sequence[int] | np.ndarray, joint: np.ndarray) -> np.ndarray:
        """From these variables' joint options [len(variables), B] to the options of their `components`."""
        if self.members.shape[1] == 1:
            return joint
        strides, counts = self.strides[variables][..., None], self.counts[variables][..., None]
        return (joint[:, None] // np.maximum(strides, 1) % counts)[strides[..., 0] > 0].astype(joint.dtype)

    def plan_of(self, joint: np.ndarray) -> np.ndarray:
        """From every variable's joint option [V] to every component's option [n]."""
        plan, every = np.empty(len(self.owner), int), np.arange(len(joint))
        plan[self.components(every)] = self.decode(every, joint[:, None])[:, 0]
        return plan

    def summed(self, table: np.ndarray) -> np.ndarray:
        """From [n, O, ...] to [V, J, ...], adding over the members."""
        if self.members.shape[1] == 1:
            return table[self.members[:, 0]]
        taken = table[self.members[..., None], self._options(int(self.sizes.max()), np)]
        taken[self.strides == 0] = 0
        return taken.sum(axis=1)

    def allowed(self, options: np.ndarray) -> np.ndarray:
        """From a mask on options [n, O] to the joint options [V, J] that take only those."""
        return (self.summed(~options) == 0) & (np.arange(self.sizes.max()) < self.sizes[:, None])

    def joint_weights(self, weights: Array, width: int, xp: Namespace) -> Array:
        """From [n, B, O] to [V, B, J = width], for members that draw their options independently."""
        taken = weights[self.members[..., None], :, self._options(width, xp)]  # [V, M, J, B]
        product = xp.where(self.strides[..., None, None] > 0, taken, 1.0).prod(axis=1)
        return xp.where((xp.arange(width) < self.sizes[:, None])[..., None], product, 0.0).swapaxes(1, 2)

    def _options(self, width: int, xp: Namespace) -> Array:
        """[V, M, J] each member's option in each joint option."""
        return xp.arange(width) // xp.maximum(self.strides, 1)[..., None] % self.counts[..., None]
