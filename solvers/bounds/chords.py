"""Linear bounds on the risk of a random mission, from the risks at its nodes.

Modules in series add their risks Z at each node, and reliability is the sum of w exp(-Z). Over a known
range of Z the convex exp(-Z) lies under its chord, which is linear and so splits over the modules again.
Arrays are [levels, Q, ...]; with one node, the risk is already linear and nothing is lost.
"""

from typing import NamedTuple

from selmaint_jax.backend.arrays import Array, Namespace, minus_log
from selmaint_jax.backend.tolerances import LEAST_CHANCE
from selmaint_jax.lowering.scenarios import Scenarios

_MARGIN = 1e-12


def mission_risk(risks: Array, weights: Array, xp: Namespace) -> Array:
    """[levels, ...]; `weights` is shaped to broadcast against the risks."""
    if risks.shape[1] == 1:
        return risks[:, 0]
    return minus_log((weights * xp.exp(-risks)).sum(axis=1), -(weights * xp.expm1(-risks)).sum(axis=1), xp)


def highest_risks(lowest: Array, scenarios: Scenarios, rooms: Array, xp: Namespace) -> Array:
    """The most risk Z that each scenario can carry in a plan whose mission risk is within `rooms`.

    The rest of its chain fares no better than scenario q, and the others no better than `lowest`. So

        exp(-room) <= reliability <= chain's weight * exp(-Z) + sum over the others of w exp(-lowest)

    which is solved for Z, on whichever of reliability and unreliability holds more digits.
    """
    rooms = rooms[:, None]
    if lowest.shape[1] == 1:
        return rooms
    weights, ends = _along_scenarios(scenarios.weights, lowest), scenarios.chain_ends

    def outside_chain(values: Array) -> Array:
        zero = xp.zeros_like(values[:, :1])
        before = xp.concatenate([zero, xp.cumsum(values[:, :-1], axis=1)], axis=1)
        from_here = xp.flip(xp.cumsum(xp.flip(values, axis=1), axis=1), axis=1)
        return before + xp.concatenate([from_here, zero], axis=1)[:, ends]

    chain = _along_scenarios(scenarios.chain_weights, lowest)
    up, down = weights * xp.exp(-lowest), -weights * xp.expm1(-lowest)
    least_up = (xp.exp(-rooms) * (1 - _MARGIN) - outside_chain(up)) / chain
    most_down = (-xp.expm1(-rooms) * (1 + _MARGIN) - outside_chain(down)) / chain
    most = minus_log(least_up, xp.maximum(most_down, 0.0), xp)
    return xp.where((least_up > LEAST_CHANCE) | (most_down < 0.5), most, xp.inf)


def _along_scenarios(values: Array, risks: Array) -> Array:
    return values.reshape(-1, *[1] * (risks.ndim - 2))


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
