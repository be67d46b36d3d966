"""Three ways to say which options B plans take, and the sums over components that formulas ask of them.

A formula that is written against these serves whole plans, weights over options and neighbours alike.
"""

from typing import NamedTuple, TypeAlias

import numpy as np

from selmaint_jax.backend.arrays import Array, Namespace, count_by_row
from selmaint_jax.lowering.variables import Variables


class _Reductions:
    """Tables are [n, O, ...]: a value for every option of every component."""

    __slots__ = ()
    xp: Namespace

    def select(self, table: Array, components: Array | None = None) -> Array:
        """The values taken, [n, B, ...]; with `components`, the table's rows belong to those."""
        raise NotImplementedError

    def counts(self, labels: Array, size: int) -> Array:
        """[B, size] how many of the options taken carry each label."""
        return count_by_row(self.select(labels).T, 1.0, size, self.xp)

    def total(self, table: Array) -> Array:
        """[B, ...]"""
        return self.select(table).sum(axis=0)

    def largest(self, table: Array) -> Array:
        """[B], from a table that is never negative."""
        return self.select(table).max(axis=0)

    def any_of(self, flags: Array) -> Array:
        """[B] 1.0 if an option taken has a flag of 1.0; for weights, the chance of that."""
        return 1 - self.xp.prod(1 - self.select(flags), axis=0)

    def by_count(self, labels: Array, curves: Array) -> Array:
        """[B, K] the sum over labels g of curves[g, how many options taken carry g]. Label G has no curve.

        For weights, the curves run straight between whole counts.
        """
        xp, rows = self.xp, self.xp.arange(len(curves))
        counts = self.counts(labels, len(curves) + 1)[:, :-1]
        whole = xp.clip(xp.floor(counts), 0, curves.shape[1] - 2).astype(int)
        share = (counts - whole)[..., None]
        return ((1 - share) * curves[rows, whole] + share * curves[rows, whole + 1]).sum(axis=-2)


class _Picked(NamedTuple):
    options: Array  # [n, B] integers
    xp: Namespace
    members: Array | None = None  # [n, B] with crews, who does each action


class Picked(_Picked, _Reductions):
    """One option for each component."""

    def select(self, table: Array, components: Array | None = None) -> Array:
        options = self.options if components is None else self.options[components]
        return table[self.xp.arange(len(table))[:, None], options]

    def total_by_member(self, table: Array, size: int) -> Array:
        """[B, size] from a table [n, O] that is 0 for none."""
        assert self.members is not None
        members = self.xp.maximum(self.members, 0).astype(int)
        return count_by_row(members.T, self.select(table).T, size, self.xp)

    def any_by_member(self, flags: Array, size: int) -> Array:
        """[B, size] `any_of` over each member's own actions."""
        return self.xp.minimum(self.total_by_member(flags, size), 1)

    def joint(self, variables: Variables, width: int) -> "Picked":
        """The same plans as a choice among the `width` joint options of each variable."""
        return self._replace(options=variables.encode(self.options))


class _Weighted(NamedTuple):
    weights: Array  # [n, B, O]
    xp: Namespace
    members: Array | None = None  # [n, B, O, M] with crews, each member's share of an option that is taken


class Weighted(_Weighted, _Reductions):
    """A weight on every option."""

    def select(self, table: Array, components: Array | None = None) -> Array:
        weights = self.weights if components is None else self.weights[components]
        return self.xp.einsum("nbo,no...->nb...", weights, table)

    def counts(self, labels: Array, size: int) -> Array:
        weights = self.weights.transpose(1, 0, 2).reshape(-1, labels.size)
        return count_by_row(self.xp.broadcast_to(labels.ravel(), weights.shape), weights, size, self.xp)

    def total_by_member(self, table: Array, size: int) -> Array:
        return self._by_member(table).sum(axis=0)

    def any_by_member(self, flags: Array, size: int) -> Array:
        return 1 - self.xp.prod(1 - self._by_member(flags), axis=0)

    def _by_member(self, table: Array) -> Array:
        return self.xp.einsum("nbo,nbom->nbm", self.weights * table[:, None], self.members)

    def joint(self, variables: Variables, width: int) -> "Weighted":
        return self._replace(weights=variables.joint_weights(self.weights, width, self.xp))


class Changed(_Reductions):
    """Copies of one plan, the i-th with `components[i]` set to `options[i]`. Sums take O(n + B) here."""

    xp = np

    def __init__(self, plan: np.ndarray, components: np.ndarray, options: np.ndarray) -> None:
        self._plan, self._now = plan, (np.arange(len(plan)), plan)
        self._old, self._new = (components, plan[components]), (components, options)

    def plans(self) -> np.ndarray:
        """[B, n]"""
        components, options = self._new
        plans = np.tile(self._plan, (len(components), 1))
        plans[np.arange(len(components)), components] = options
        return plans

    def select(self, table: Array, components: Array | None = None) -> Array:
        return Picked(self.plans().T, np).select(table, components)

    def total(self, table: Array) -> Array:
        return table[self._now].sum(axis=0) - table[self._old] + table[self._new]

    def largest(self, table: Array) -> Array:
        second, first = np.sort(np.r_[0.0, table[self._now]])[-2:]
        return np.maximum(np.where(table[self._old] == first, second, first), table[self._new])

    def any_of(self, flags: Array) -> Array:
        return np.minimum(self.total(flags), 1)

    def by_count(self, labels: Array, curves: Array) -> Array:
        counts = np.bincount(labels[self._now], minlength=len(curves) + 1)
        counts[-1] = 1
        steps = np.pad(np.diff(curves, axis=1), ((0, 1), (0, 1), (0, 0)))
        leaving, joining = labels[self._old], labels[self._new]
        before = curves[np.arange(len(curves)), counts[:-1]].sum(axis=0)
        return (
            before
            - steps[leaving, counts[leaving] - 1]
            + steps[joining, counts[joining] - (joining == leaving)]
        )


Choice: TypeAlias = Picked | Weighted | Changed
