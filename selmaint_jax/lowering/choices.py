"""Two ways to say which options are taken: one each, or a weight on every one. B counts the plans."""

from typing import NamedTuple, TypeAlias

from selmaint_jax.backend.arrays import Array, Namespace, count_by_row


class Picked(NamedTuple):
    options: Array  # [n, B] integers
    xp: Namespace

    def select(self, table: Array, components: Array | None = None) -> Array:
        """From [n, O, ...] to [n, B, ...]; with `components`, the table's rows belong to those."""
        options = self.options if components is None else self.options[components]
        return table[self.xp.arange(len(table))[:, None], options]

    def counts(self, labels: Array, size: int) -> Array:
        """How many of the options taken carry each label: [B, size], from labels [n, O]."""
        return count_by_row(self.select(labels).T, 1.0, size, self.xp)


class Weighted(NamedTuple):
    weights: Array  # [n, B, O]
    xp: Namespace

    def select(self, table: Array, components: Array | None = None) -> Array:
        weights = self.weights if components is None else self.weights[components]
        return self.xp.einsum("nbo,no...->nb...", weights, table)

    def counts(self, labels: Array, size: int) -> Array:
        weights = self.weights.transpose(1, 0, 2).reshape(-1, labels.size)
        return count_by_row(self.xp.broadcast_to(labels.ravel(), weights.shape), weights, size, self.xp)


Choice: TypeAlias = Picked | Weighted
