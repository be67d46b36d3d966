"""The backward bound as it looks from one depth. Axes as in `forward.py`."""

from typing import NamedTuple

import numpy as np

from selmaint_jax.backend.arrays import Array, Namespace

from .borders import best_share


class Ahead(NamedTuple):
    """The backward bound at one depth."""

    values: Array  # [S, Q, K * N]
    typical: Array  # [K * N] their mean over a typical plan's states
    weights: Array  # [K, C] cells for each unit of a row
    nudges: Array  # [K] cells that the layers ahead take whatever is chosen
    margin: Array  # []
    rest: Array | None = None  # [L, Q, K * N] beyond the next border, if there is one; only under NumPy

    def of_weighting(self, place: int) -> "Ahead":
        cells = len(self.typical) // len(self.weights)
        own = slice(place * cells, (place + 1) * cells)
        rest = None if self.rest is None else self.rest[..., own]
        return Ahead(
            self.values[..., own],
            self.typical[own],
            self.weights[place : place + 1],
            self.nudges[place : place + 1],
            self.margin,
            rest,
        )


def means_at(places: Array, counts_success: bool, ahead: Ahead, states: Array, xp: Namespace) -> Array:
    """[readings, L, B] the tables' values at `places` [readings, B], averaged over each plan's states."""
    if xp is not np:
        values = ahead.values.take(places, axis=-1, mode="clip")
        return (values[:, :, :, None] * states.swapaxes(1, 2)[:, :, None]).sum(axis=(0, 1))
    if ahead.rest is None:
        return np.einsum("sqkb,slqb->klb", ahead.values.take(places, axis=-1), states)
    means, cells = np.empty((*places.shape, states.shape[1])), ahead.values.shape[-1] // len(ahead.weights)
    for first in np.unique(places // cells) * cells:
        own, is_read = slice(first, first + cells), (first <= places) & (places < first + cells)
        read = states.take(np.nonzero(is_read)[1], axis=-1)
        left = places[is_read] - first
        means[is_read] = best_share(
            ahead.values[..., own], ahead.rest[..., own], read, left, counts_success
        ).T
    return means.swapaxes(1, 2)
