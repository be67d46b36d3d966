"""A large, accurate quadrature rule for a continuous mission length, found by halving panels.

It works on normal scores z, with length = quantile(Phi(z)). That spreads out any law,
however narrow, skewed or unbounded, and damps singularities at the ends of its support. Where a hazard
sets in during the mission, the integrands go as a power of the time since then. A panel starts at each
such onset, with its points crowded towards the start so that the power becomes smooth.
"""

from collections.abc import Callable, Sequence
from statistics import NormalDist
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from selmaint_jax.lowering.survival import gauss
from selmaint_jax.lowering.survival.durations import at_normal_scores, mean, quantile
from selmaint_jax.lowering.survival.gauss import Rule
from selmaint_jax.model import DurationLaw, ProblemError, Triangular

Integrands = Callable[[np.ndarray], np.ndarray]
"""Maps ascending mission lengths [Q] to chances [K, Q]."""

_FIRST_EDGES = (-12.0, -8.0, -5.0, -2.5, 0.0, 2.5, 5.0, 8.0, 12.0)
_TAIL_WEIGHT = 2e-33  # beyond either end of those
_TAIL_EDGES = (12.0, 16.0, 20.0, 24.0, 28.0, 32.0, 35.0, 37.5)  # further out, weights underflow
_SHORTEST, _LONGEST = 1e-200, 1e100  # as multiples of the mean; hazards stay finite between them
_ORDER = 16  # points per panel
_MOST_PANELS = 256  # so at most 4,096 scenarios, without onsets
_PANELS_PER_ONSET, _MOST_PANELS_WITH_ONSETS = 4, 1024
_CROWDING = 4  # a panel that starts at an onset has its points at this power of their usual places
_BISECTIONS = 64  # narrow the range of scores to its last digit
_PANELS_AT_ONCE = 128  # bounds the memory of the integrands
_ABSOLUTE_ERROR, _RELATIVE_ERROR = 1e-10, 1e-8
_PANEL_SHARE = 0.2  # of the tolerance, for one panel or tail; only a few come near theirs


class OutOfPanelsError(ProblemError):
    """The rule would need too many panels to reach its accuracy."""


class AdaptiveRule(NamedTuple):
    scores: np.ndarray  # [Q] ascending normal scores
    masses: np.ndarray  # [Q]
    integrals: np.ndarray  # [K]
    tolerance: np.ndarray  # [K] the error in each that a smaller rule is allowed


def median_and_longest(law: DurationLaw) -> tuple[float, float]:
    """The median length, and the longest that a rule may try, both as multiples of the mean."""
    median, longest = lengths_at(law, np.array([0.0, _TAIL_EDGES[-1]])) / mean(law)
    return float(median), float(longest)


def lengths_at(law: DurationLaw, scores: np.ndarray) -> np.ndarray:
    """The mission lengths at ascending normal scores."""
    unit = mean(law)
    with np.errstate(over="ignore"):
        lengths = np.clip(at_normal_scores(law, scores), _SHORTEST * unit, _LONGEST * unit)
    return np.maximum.accumulate(lengths)  # rounding must not disturb the order


def _scores(law: DurationLaw, lengths: np.ndarray) -> np.ndarray:
    """The normal scores of those ascending `lengths` that lie strictly inside the range of the law."""
    if not len(lengths):
        return lengths
    shortest, longest = lengths_at(law, np.array([-_TAIL_EDGES[-1], _TAIL_EDGES[-1]]))
    inside = lengths[(shortest < lengths) & (lengths < longest)]
    low, high = np.full(len(inside), -_TAIL_EDGES[-1]), np.full(len(inside), _TAIL_EDGES[-1])
    for _ in range(_BISECTIONS if len(inside) else 0):
        middle = (low + high) / 2
        short = lengths_at(law, middle) <= inside
        low, high = np.where(short, middle, low), np.where(short, high, middle)
    return low


def _panel_rule(panels: np.ndarray, rule: Rule, kinks: np.ndarray) -> Rule:
    """Scores and masses [P, order] of `rule` on each of `panels` [P, 2]."""
    width = panels[:, 1:] - panels[:, :1]
    power = np.where(np.isin(panels[:, :1], kinks), _CROWDING, 1)
    scores = panels[:, :1] + width * rule[0] ** power
    weights = rule[1] * power * rule[0] ** (power - 1)
    return scores, width * weights * np.exp(-(scores**2) / 2) / np.sqrt(2 * np.pi)


def _first_panels(law: DurationLaw, kinks: np.ndarray) -> np.ndarray:
    edges = list(_FIRST_EDGES)
    if isinstance(law, Triangular) and law.min < law.mode < law.max:
        edges.append(NormalDist().inv_cdf(min((law.mode - law.min) / (law.max - law.min), 1 - 1e-15)))
    return _panels_between(edges, kinks)


def _panels_between(edges: Sequence[float], kinks: np.ndarray) -> np.ndarray:
    """Panels [P, 2] between these edges, cut again at each kink among them."""
    distinct = np.union1d(edges, kinks[(min(edges) < kinks) & (kinks < max(edges))])
    return np.stack([distinct[:-1], distinct[1:]], axis=1)


def _tail_panels(
    law: DurationLaw, integrands: Integrands, tolerance: np.ndarray, kinks: np.ndarray
) -> np.ndarray:
    """Panels [P, 2] over each tail that could matter to some integrand.

    A chance rises or falls with the length, so over a tail it is largest at one of the two ends.
    The tail then adds at most that value times its weight.
    """
    panels = [np.empty((0, 2))]
    if _PANEL_SHARE * tolerance.min() < _TAIL_WEIGHT:
        lengths = lengths_at(law, np.array([_FIRST_EDGES[0], _FIRST_EDGES[-1], _TAIL_EDGES[-1]]))
        largest = integrands(np.r_[0.0, lengths]).reshape(-1, 2, 2).max(axis=2)  # [K, lower and upper]
        matters = (largest * _TAIL_WEIGHT > _PANEL_SHARE * tolerance[:, None]).any(axis=0)
        for sign in np.array([-1, 1])[matters]:
            panels.append(_panels_between([sign * edge for edge in _TAIL_EDGES], kinks))
    return np.concatenate(panels)


def adaptive_rule(law: DurationLaw, integrands: Integrands, least: float, onsets: ArrayLike) -> AdaptiveRule:
    """A composite Gauss rule, with the arguments and the accuracy of `mission_rule`."""
    if not quantile(law, _ABSOLUTE_ERROR / 10) > _SHORTEST * mean(law):
        raise ProblemError(
            "mission.duration: this distribution spans more than 200 orders of magnitude, "
            "too many to average over; check its shape or sigma"
        )
    kinks = _scores(law, np.asarray(onsets, float))

    def integrate(panels: np.ndarray, rule: Rule) -> np.ndarray:
        if len(panels) > _PANELS_AT_ONCE:
            return np.hstack([integrate(half, rule) for half in np.array_split(panels, 2)])
        scores, masses = _panel_rule(panels, rule, kinks)
        values = integrands(lengths_at(law, scores.ravel()))
        return (values.reshape(len(values), *masses.shape) * masses).sum(axis=2)

    pending, settled, settled_sum = _first_panels(law, kinks), np.empty((0, 2)), 0.0
    tails_seen = False
    most = min(_MOST_PANELS + _PANELS_PER_ONSET * len(kinks), _MOST_PANELS_WITH_ONSETS)
    cause = "reliability changes too abruptly with the mission's length"
    if most == _MOST_PANELS_WITH_ONSETS:
        cause = f"components reach their Weibull location at {len(kinks):,} different times in the mission"
    while len(pending):
        if len(pending) + len(settled) > most:
            raise OutOfPanelsError(
                "mission.duration: the average over this distribution cannot be computed to 1e-8, because "
                f"{cause}; give a discrete distribution"
            )
        parts = integrate(pending, gauss.legendre(_ORDER))
        error = np.abs(parts - integrate(pending, gauss.lobatto(_ORDER + 3)))
        exact = settled_sum + parts.sum(axis=1)
        tolerance = np.minimum(_RELATIVE_ERROR * np.maximum(np.abs(exact), least), _ABSOLUTE_ERROR)
        good = (error <= _PANEL_SHARE * tolerance[:, None]).all(axis=0)
        settled = np.concatenate([settled, pending[good]])
        settled_sum = settled_sum + parts[:, good].sum(axis=1)
        low, high = pending[~good].T
        pending = np.stack([low, (low + high) / 2, (low + high) / 2, high], axis=1).reshape(-1, 2)
        if not len(pending) and not tails_seen:
            pending, tails_seen = _tail_panels(law, integrands, tolerance, kinks), True
    scores, masses = _panel_rule(settled[settled[:, 0].argsort()], gauss.legendre(_ORDER), kinks)
    # Compiled code takes a subnormal weight for 0.
    weights = np.maximum(masses.ravel() / masses.sum(), np.finfo(float).tiny)
    return AdaptiveRule(scores.ravel(), weights, exact, tolerance)
