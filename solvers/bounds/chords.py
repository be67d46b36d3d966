"""Linear bounds on the risk of a random mission, from the risks in its scenarios.

Modules in series add their risks Z in each scenario, and reliability is the sum of w exp(-Z). Over a known
range of Z the convex exp(-Z) lies under its chord, which is linear and so splits over the modules again.
Arrays are [levels, Q, ...]; with one scenario, the risk is already linear and nothing is lost.
"""

from typing import NamedTuple

from selmaint_jax.backend.arrays import Array, Namespace, minus_log
from selmaint_jax.backend.tolerances import FORMULA_MARGIN, LEAST_CHANCE, LEAST_SPAN
from selmaint_jax.lowering.scenarios import Scenarios

_MOST_SPARE = 25.0  # of risk; with more, the largest drop is within `FORMULA_MARGIN` of 1, or nearly so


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
    least_up = (xp.exp(-rooms) * (1 - FORMULA_MARGIN) - outside_chain(up)) / chain
    most_down = (-xp.expm1(-rooms) * (1 + FORMULA_MARGIN) - outside_chain(down)) / chain
    most = minus_log(least_up, xp.maximum(most_down, 0.0), xp)
    return xp.where((least_up > LEAST_CHANCE) | (most_down < 0.5), most, xp.inf)


def steepness(spans: Array, xp: Namespace) -> Array:
    """How fast the chord of exp(-Z) falls between 0 and each span, rounded down."""
    spans = xp.maximum(spans, LEAST_SPAN)
    return -xp.expm1(-spans) / spans * (1 - FORMULA_MARGIN)


def _along_scenarios(values: Array, risks: Array) -> Array:
    return values.reshape(-1, *[1] * (risks.ndim - 2))


class Chord(NamedTuple):
    """A line under the mission risk, for plans whose risks Z lie between `lowest` and `highest`.

    With span = highest - lowest, convexity gives

        exp(-Z) <= exp(-lowest) * (1 - (Z - lowest) * (1 - exp(-span)) / span)

    Summing over the scenarios with their weights w, and with exp(-base) = sum of w exp(-lowest),

        reliability <= exp(-base) * (1 - drop),  where drop = sum of rise * (Z - lowest)

    and rise = w exp(base - lowest) (1 - exp(-span)) / span. With one scenario, drop = Z - lowest.
    """

    base: Array  # [levels, ...] the mission risk if every scenario is at its lowest
    rises: Array  # [levels, Q, ...]

    @classmethod
    def over(cls, lowest: Array, highest: Array, weights: Array, xp: Namespace) -> "Chord":
        base = mission_risk(lowest, weights, xp)
        if lowest.shape[1] == 1:
            return cls(base, xp.ones_like(lowest))
        span = xp.maximum(highest - lowest, LEAST_SPAN)
        rises = weights * xp.exp(base[:, None] - lowest) * -xp.expm1(-span) / span
        # Near a drop of 1, a rise that was rounded up would take a large share of what is left.
        return cls(base, rises * (1 - FORMULA_MARGIN))

    def least_risk(self, drop: Array, level: int, xp: Namespace) -> Array:
        """The least mission risk of a plan with at least this drop: base - log(1 - drop)."""
        if self.rises.shape[1] == 1:
            return self.base[level] + drop
        return self.base[level] - xp.log1p(-xp.minimum(drop, 1 - FORMULA_MARGIN))

    def failure_line(self, span: Array, xp: Namespace) -> tuple[Array, Array]:
        """At the last level, a plan fails with a chance of at least start + rise * drop. Returns those two.

        With one scenario the drop is a risk, in which that chance is concave. It then lies above its chord
        over the `span` that the drop can have.
        """
        rise = xp.exp(-self.base[-1]) * (1 - FORMULA_MARGIN)
        start = -xp.expm1(-self.base[-1]) * (1 - FORMULA_MARGIN)
        return start, rise * steepness(span, xp) if self.rises.shape[1] == 1 else rise

    def most_drop(self, rooms: Array, xp: Namespace) -> Array:
        """[levels, ...] the largest drop of a plan whose risk is within the rooms: 1 - exp(base - room)."""
        spare = rooms - self.base
        if self.rises.shape[1] == 1:
            return spare
        # Any negative drop rules out every plan, so the exponential is kept from overflowing.
        return xp.where(spare > _MOST_SPARE, xp.inf, -xp.expm1(-xp.maximum(spare, -1.0)))
