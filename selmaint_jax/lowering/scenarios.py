"""Conditions that all components meet together, such as the lengths that a random mission may have.

Within a scenario the components are independent. Reliability is the weighted sum over the scenarios.
"""

from typing import NamedTuple

import numpy as np

from selmaint_jax.backend.arrays import Array


class Scenarios(NamedTuple):
    """A bound may use that one scenario is harsher than another only where `chain_ends` says so."""

    weights: Array  # [Q] positive, and sum to 1
    chain_ends: Array  # [Q] from q up to this, exclusive, no scenario leaves any plan more reliable than q
    chain_weights: Array  # [Q] the weight of those scenarios together

    @classmethod
    def certain(cls) -> "Scenarios":
        return cls.worsening(np.ones(1))

    @classmethod
    def worsening(cls, weights: np.ndarray) -> "Scenarios":
        """Each is at least as harsh as the one before, as ascending mission lengths are."""
        return cls(weights, np.full(len(weights), len(weights)), np.cumsum(weights[::-1])[::-1])

    @classmethod
    def unordered(cls, weights: np.ndarray) -> "Scenarios":
        """Nothing is known of which is harsher, as with the states of several shared components."""
        return cls(weights, np.arange(1, len(weights) + 1), weights)

    def mean(self, values: Array) -> Array:
        """From [..., Q] to [...]."""
        return (values * self.weights).sum(axis=-1)
