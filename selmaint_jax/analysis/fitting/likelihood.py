"""The log-likelihood of censored and truncated lives, from the laws' own hazard formulas.

A life that was watched from the age `entry` to `time` adds -(H(time) - H(entry)), and log H'(time) if it
ended in failure. Parameters are searched in coordinates, their logarithms, which no unit of time affects.
"""

import math
from collections.abc import Callable, Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from selmaint_jax.backend.arrays import Array
from selmaint_jax.backend.compiling import float64, known_options
from selmaint_jax.files.records.observed_lives import ObservedLife
from selmaint_jax.model import Gamma, LifeLaw
from selmaint_jax.model.laws import Gompertz

_BLOCK = 256  # rows in each call, so that a law is compiled once for any records and any number of types
# Compiling well takes four times as long. Only the gamma law's series repay it, and only on many rows.
_MOST_UNOPTIMISED_GAMMA_ROWS = 600
_LOG_LARGEST = 230.0  # a problem file holds nothing larger, and nothing smaller than its inverse
# No real part has lives as scattered or as regular as those beyond these.
_SHAPES, _GAMMA_SHAPES, _SIGMAS = (1e-3, 1e4), (1e-3, 1e5), (1e-4, 1e3)


class Sample(NamedTuple):
    """One type's distinct lives that were watched for some time, as columns."""

    time: np.ndarray
    failed: np.ndarray
    entry: np.ndarray
    weight: np.ndarray  # how many there are of each

    @classmethod
    def of(cls, lives: Sequence[ObservedLife]) -> "Sample":
        rows = np.array([life for life in lives if life.time > life.entry], float).reshape(-1, 4)
        distinct, index = np.unique(rows[:, :3], axis=0, return_inverse=True)
        time, failed, entry = distinct.T
        return cls(time, failed, entry, np.bincount(index.ravel(), rows[:, 3], len(time)))

    @property
    def failures(self) -> float:
        return float(self.weight @ self.failed)

    @property
    def exposure(self) -> float:
        """The running time that was watched."""
        return float(self.weight @ (self.time - self.entry))


def from_coordinates(family: type[LifeLaw], columns: Sequence[Array], exp: Callable = np.exp) -> list[Array]:
    """Each parameter from its coordinate. The lognormal's `mu` is a logarithm already."""
    return [x if name == "mu" else exp(x) for name, x in zip(family.parameter_names, columns, strict=True)]


class Likelihood:
    """The log-likelihood under one family of laws, for several samples at once."""

    def __init__(self, family: type[LifeLaw], samples: Sequence[Sample]) -> None:
        self.family = family
        self.failures = np.array([sample.failures for sample in samples])
        self.lowest, self.highest = np.array([_range(family, name) for name in family.parameter_names]).T
        self._sizes = np.array([len(sample.time) for sample in samples])
        self._firsts = np.cumsum(self._sizes) - self._sizes
        self._rows = np.hstack([np.array(sample) for sample in samples])
        self._kernel = _kernel(family, family is Gamma and self._rows.shape[1] > _MOST_UNOPTIMISED_GAMMA_ROWS)

    def __call__(self, samples: np.ndarray, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Values [K] and gradients [K, P] for the samples numbered [K], each at its own point [K, P]."""
        sizes = self._sizes[samples]
        starts, total = np.cumsum(sizes) - sizes, sizes.sum()
        place = np.minimum(np.arange(total + -total % _BLOCK), total - 1)  # padded with the last row
        owner = np.searchsorted(starts, place, side="right") - 1
        inputs = np.vstack(
            [self._rows[:, self._firsts[samples][owner] + place - starts[owner]], points.T[:, owner]]
        )
        with float64():
            blocks = [self._kernel(block) for block in np.hsplit(inputs, len(place) // _BLOCK)]
            sums = np.add.reduceat(np.hstack(blocks)[:, :total], starts, axis=1)
        return sums[0], sums[1:].T


def _range(family: type[LifeLaw], name: str) -> tuple[float, float]:
    """The least and greatest coordinate of a parameter."""
    if name == "sigma":
        low, high = _SIGMAS
    elif name == "shape" and family is not Gompertz:  # whose shape only multiplies the hazard
        low, high = _GAMMA_SHAPES if family is Gamma else _SHAPES
    else:
        return -_LOG_LARGEST, _LOG_LARGEST
    return math.log(low), math.log(high)


@cache
def _kernel(family: type[LifeLaw], optimised: bool) -> Callable[[np.ndarray], Array]:
    """From a block's `Sample` columns and coordinates [4 + P, B] to each row's term and its gradient."""
    import chex
    import jax
    import jax.numpy as jnp

    width = len(family.parameter_names)
    law = family(*[1.0] * width)  # formulas never read a law's own numbers

    def terms_and_gradients(block: Array) -> Array:
        chex.assert_shape(block, (len(Sample._fields) + width, _BLOCK))
        time, failed, entry, weight = block[:-width]

        def terms(points: Array) -> Array:
            parameters = from_coordinates(family, list(points), jnp.exp)
            log_rate = jnp.where(failed > 0, law.log_hazard_rate(parameters, time, jnp), 0.0)
            return weight * (log_rate - law.hazard_increment(parameters, entry, time - entry, jnp))

        values, pull_back = jax.vjp(terms, block[-width:])
        return jnp.vstack([values, *pull_back(jnp.ones(_BLOCK))])

    options: dict[str, Any] = {"xla_cpu_use_fusion_emitters": False}
    if not optimised:
        options["xla_backend_optimization_level"] = 0
    return jax.jit(terms_and_gradients, compiler_options=known_options(options))
