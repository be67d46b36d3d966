"""Linear bounds on the risk of a random mission, from the risks at its nodes.

Modules in series add their risks Z at each node, and reliability is the sum of w exp(-Z). Over a known
range of Z the convex exp(-Z) lies under its chord, which is linear and so splits over the modules again.
Arrays are [levels, Q, ...]; with one node, the risk is already linear and nothing is lost.
"""

from typing import NamedTuple

from selmaint_jax.backend.arrays import Array, Namespace, minus_log

_MARGIN = 1e-12


def mission_risk(risks: Array, weights: Array, xp: Namespace) -> Array:
    """[levels, ...]; `weights` is shaped to broadcast against the risks."""
    if risks.shape[1] == 1:
        return risks[:, 0]
    return minus_log((weights * xp.exp(-risks)).sum(axis=1), -(weights * xp.expm1(-risks)).sum(axis=1), xp)


def highest_risks(lowest: Array, weights: Array, limits: Array, xp: Namespace) -> Array:
    """The most risk that each node can carry in a plan whose mission risk is within `limits` [levels, ...].

    No plan is more reliable on a longer mission, so the later nodes fare no better than this one.
    """
    limits = limits[:, None]
    if lowest.shape[1] == 1:
        return limits
    up, down = weights * xp.exp(-lowest), -weights * xp.expm1(-lowest)
    from_here = xp.flip(xp.cumsum(xp.flip(weights, axis=0), axis=0), axis=0)
    least_up = (xp.exp(-limits) * (1 - _MARGIN) - _before(up, xp)) / from_here
    most_down = (-xp.expm1(-limits) * (1 + _MARGIN) - _before(down, xp)) / from_here
    most = minus_log(least_up, xp.maximum(most_down, 0.0), xp)
    return xp.where((least_up > 1e-300) | (most_down < 0.5), most, xp.inf)


def _before(values: Array, xp: Namespace) -> Array:
    return xp.concatenate([xp.zeros_like(values[:, :1]), xp.cumsum(values[:, :-1], axis=1)], axis=1)


class Chord(NamedTuple):
    """A plan's `drop` is the sum over nodes of slope * (risk - lowest risk)."""

    base: Array  # [levels, ...] the mission risk if every node is at its lowest
    slopes: Array  # [levels, Q, ...]

    @classmethod
    def over(cls, lowest: Array, highest: Array, weights: Array, xp: Namespace) -> "Chord":
        base = mission_risk(lowest, weights, xp)
        if lowest.shape[1] == 1:
            return cls(base, xp.ones_like(lowest))
        span = xp.maximum(highest - lowest, 1e-30)
        return cls(base, weights * xp.exp(base[:, None] - lowest) * -xp.expm1(-span) / span)

    def least_risk(self, drop: Array, level: int, xp: Namespace) -> Array:
        if self.slopes.shape[1] == 1:
            return self.base[level] + drop
        return self.base[level] - xp.log1p(-xp.minimum(drop, 1 - _MARGIN))

    def most_drop(self, limits: Array, xp: Namespace) -> Array:
        """[levels, ...] the largest drop of a plan whose risk is within the limits."""
        spare = limits - self.base
        if self.slopes.shape[1] == 1:
            return spare
        return xp.where(
            spare > 25, xp.inf, -xp.expm1(-xp.maximum(spare, -1.0))
        )  # further on, it would round to 1
