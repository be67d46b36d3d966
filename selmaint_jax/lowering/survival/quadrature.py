"""A small quadrature rule for a random mission length, checked against an adaptive one.

The adaptive rule works on normal scores z, with length = quantile(Phi(z)). That spreads out any law,
however narrow, skewed or unbounded, and damps singularities at the ends of its support.
"""

from collections.abc import Callable, Iterator
from statistics import NormalDist

import numpy as np

from selmaint_jax.lowering.survival import gauss
from selmaint_jax.lowering.survival.durations import at_normal_scores, atoms, mean, quantile
from selmaint_jax.lowering.survival.gauss import Rule
from selmaint_jax.model import Discrete, DurationLaw, ProblemError, Triangular

Integrands = Callable[[np.ndarray], np.ndarray]
"""Maps ascending mission lengths [Q] to chances [K, Q]."""

_SIZES = (16, 32, 64, 128, 256)
_FIRST_EDGES = (-12.0, -8.0, -5.0, -2.5, 0.0, 2.5, 5.0, 8.0, 12.0)  # the tails left out weigh 2e-33
_SHORTEST = 1e-200  # as a multiple of the mean
_ORDER = 16
_MOST_PANELS = 256
_ABSOLUTE_ERROR, _RELATIVE_ERROR = 1e-10, 1e-8
_NEGLIGIBLE_RELIABILITY, _NEGLIGIBLE_UNRELIABILITY = 1e-14, 1e-26


def mission_rule(law: DurationLaw, integrands: Integrands) -> Rule:
    """Mission lengths and weights that average every one of `integrands` to 1e-10, small ones to 8 digits."""
    if isinstance(law, Discrete):
        return atoms(law)
    if not quantile(law, _ABSOLUTE_ERROR / 10) > _SHORTEST * mean(law):
        raise ProblemError(
            "mission.duration: this distribution spans more than 200 orders of magnitude, "
            "too many to average over; check its shape or sigma"
        )
    scores, masses, exact, tolerance = _adaptive_rule(law, integrands)
    for lengths, weights in _gaussian_rules(law, scores, masses):
        if (np.abs(integrands(lengths) @ weights - exact) <= tolerance).all():
            return lengths, weights
    # Repeating the heaviest node fills the rule to a power of two, so that its shape seldom changes.
    repeats = np.ones(len(scores), dtype=int)
    repeats[masses.argmax()] += (1 << (len(scores) - 1).bit_length()) - len(scores)
    return np.repeat(_lengths(law, scores), repeats), np.repeat(masses / repeats, repeats)


def _lengths(law: DurationLaw, scores: np.ndarray) -> np.ndarray:
    lengths = np.maximum(at_normal_scores(law, scores), _SHORTEST * mean(law))
    return np.maximum.accumulate(lengths)  # rounding must not disturb the order


def _panel_rule(panels: np.ndarray, rule: Rule) -> Rule:
    """Scores and masses [P, order] of `rule` on each of `panels` [P, 2]."""
    width = panels[:, 1:] - panels[:, :1]
    scores = panels[:, :1] + width * rule[0]
    return scores, width * rule[1] * np.exp(-(scores**2) / 2) / np.sqrt(2 * np.pi)


def _first_panels(law: DurationLaw) -> np.ndarray:
    edges = list(_FIRST_EDGES)
    if isinstance(law, Triangular) and law.min < law.mode < law.max:
        edges.append(NormalDist().inv_cdf(min((law.mode - law.min) / (law.max - law.min), 1 - 1e-15)))
    distinct = np.unique(edges)
    return np.stack([distinct[:-1], distinct[1:]], axis=1)


def _adaptive_rule(law: DurationLaw, integrands: Integrands) -> tuple[np.ndarray, ...]:
    """Scores and masses of a composite rule, its integrals [K], and the error [K] allowed to another rule."""

    def integrate(panels: np.ndarray, rule: Rule) -> np.ndarray:
        scores, masses = _panel_rule(panels, rule)
        values = integrands(_lengths(law, scores.ravel()))
        return (values.reshape(len(values), *masses.shape) * masses).sum(axis=2)

    shortest, longest = integrands(_lengths(law, np.array([_FIRST_EDGES[0], _FIRST_EDGES[-1]]))).T
    floor = np.where(shortest > longest, _NEGLIGIBLE_RELIABILITY, _NEGLIGIBLE_UNRELIABILITY)
    pending, settled, settled_sum = _first_panels(law), np.empty((0, 2)), 0.0
    while len(pending):
        if len(pending) + len(settled) > _MOST_PANELS:
            raise ProblemError(
                "mission.duration: the average over this distribution cannot be computed to 1e-8, because "
                "reliability changes too abruptly with the mission's length; give a discrete distribution"
            )
        parts = integrate(pending, gauss.legendre(_ORDER))
        error = np.abs(parts - integrate(pending, gauss.lobatto(_ORDER + 3)))
        exact = settled_sum + parts.sum(axis=1)
        tolerance = np.clip(_RELATIVE_ERROR * np.abs(exact), floor, _ABSOLUTE_ERROR)
        good = (error <= 0.2 * tolerance[:, None]).all(axis=0)
        settled, settled_sum = (
            np.concatenate([settled, pending[good]]),
            settled_sum + parts[:, good].sum(axis=1),
        )
        low, high = pending[~good].T
        pending = np.stack([low, (low + high) / 2, (low + high) / 2, high], axis=1).reshape(-1, 2)
    scores, masses = _panel_rule(settled[settled[:, 0].argsort()], gauss.legendre(_ORDER))
    return scores.ravel(), masses.ravel() / masses.sum(), exact, tolerance


def _gaussian_rules(law: DurationLaw, scores: np.ndarray, masses: np.ndarray) -> Iterator[Rule]:
    """The measure's Gaussian rules, smallest first, in each variable that may make the integrands smooth."""
    lengths = _lengths(law, scores)
    variables: list[tuple[np.ndarray, Callable[[np.ndarray], np.ndarray]]] = [
        (lengths, lambda nodes: nodes),
        (lengths**0.5, lambda nodes: nodes**2),
        (lengths**0.2, lambda nodes: nodes**5),
        (np.log(np.maximum(lengths, 1e-300)), np.exp),
        (scores, lambda nodes: _lengths(law, nodes)),
    ]
    sizes = tuple(size for size in _SIZES if size < len(scores) or size == _SIZES[0])
    families = [gauss.rules_of_measure(points, masses, sizes) for points, _ in variables]
    for _ in sizes:
        for family, (_, to_lengths) in zip(families, variables, strict=True):
            if (rule := next(family)) is not None:
                yield to_lengths(rule[0]), rule[1]
