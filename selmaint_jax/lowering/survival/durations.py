"""Quantiles, tail chances and means of the laws of a random mission or break."""

import math
from typing import assert_never

import numpy as np

from selmaint_jax.backend.tolerances import CHANCE_SLACK, LIMIT_SLACK
from selmaint_jax.lowering.survival.normal import log_ndtr, ndtri_exp
from selmaint_jax.model import Discrete, DurationLaw, Gamma, Lognormal, Triangular, TruncatedNormal, Uniform

_NEAR_MIN = 0.01  # the normal density changes by about this share across the slice that counts as near
_FARTHEST_MIN = 1000  # deviations; further out, the logarithms that give the slice its mass cancel
_NEWTON_STEPS = 8  # each doubles the digits, from a guess that is within a factor of two


def quantile(law: DurationLaw, p: float) -> float:
    """The smallest possible duration x with P(duration <= x) >= p."""
    if isinstance(law, Discrete):
        values, chances = atoms(law)
        reached = np.cumsum(chances)[:-1] >= p * (1 - CHANCE_SLACK)
        return float(values[-1] if p >= 1 or not reached.any() else values[reached.argmax()])
    return float(quantiles(law, np.array(p), np.array(1 - p)))


def longest_sure_time(law: DurationLaw, confidence: float) -> float:
    """The largest x with P(duration >= x) >= confidence."""
    if isinstance(law, Discrete):
        values, chances = atoms(law)
        sure = np.cumsum(chances[::-1])[::-1][1:] >= confidence * (1 - CHANCE_SLACK)
        return float(values[0 if confidence >= 1 else sure.sum()])
    return float(quantiles(law, np.array(1 - confidence), np.array(confidence)))


def chance_at_least(law: DurationLaw, x: float) -> float:
    """P(duration >= x). A time within 1e-9 (relative) of a value that the law takes exactly still fits."""
    if isinstance(law, Discrete):
        values, chances = atoms(law)
        fits = values * (1 + LIMIT_SLACK) >= x
        return 1.0 if fits.all() else float(chances[fits].sum())
    if isinstance(law, Gamma | Lognormal):
        from scipy import special

        if x <= 0:
            return 1.0
        if isinstance(law, Gamma):
            return float(special.gammaincc(law.shape, x / law.scale))
        return float(special.ndtr((law.mu - math.log(x)) / law.sigma))
    if x <= law.min * (1 + LIMIT_SLACK):
        return 1.0
    if x >= law.max:
        return 0.0
    width = law.max - law.min
    if isinstance(law, Uniform):
        return (law.max - x) / width
    if isinstance(law, Triangular):
        if x < law.mode:
            return 1 - (x - law.min) ** 2 / (width * (law.mode - law.min))
        return (law.max - x) ** 2 / (width * (law.max - law.mode))
    if isinstance(law, TruncatedNormal):
        return _normal_chance_at_least(law, x)
    assert_never(law)


def mean(law: DurationLaw) -> float:
    if isinstance(law, Discrete):
        values, chances = atoms(law)
        return float(values @ chances)
    if isinstance(law, Gamma):
        return law.shape * law.scale
    if isinstance(law, Lognormal):
        exponent = law.mu + law.sigma * law.sigma / 2
        return math.exp(exponent) if exponent < 709 else math.inf
    if isinstance(law, Uniform):
        return (law.min + law.max) / 2
    if isinstance(law, Triangular):
        return (law.min + law.mode + law.max) / 3
    if not isinstance(law, TruncatedNormal):
        assert_never(law)
    # The closed form cancels far in a tail; the trapezoid rule over normal scores does not.
    scores = np.linspace(-9, 9, 181)
    return float(np.average(at_normal_scores(law, scores), weights=np.exp(-(scores**2) / 2)))


def atoms(law: Discrete) -> tuple[np.ndarray, np.ndarray]:
    """The distinct possible values, ascending, and their chances."""
    values, index = np.unique(np.array(law.values, dtype=float), return_inverse=True)
    chances = np.bincount(index, weights=law.probabilities)
    return values[chances > 0], chances[chances > 0] / chances.sum()


def at_normal_scores(law: DurationLaw, scores: np.ndarray) -> np.ndarray:
    """The durations that stand in their continuous law where `scores` stand in the standard normal."""
    erfc = np.vectorize(math.erfc, otypes=[float])
    return quantiles(law, erfc(-scores / math.sqrt(2)) / 2, erfc(scores / math.sqrt(2)) / 2)


def quantiles(law: DurationLaw, below: np.ndarray, above: np.ndarray) -> np.ndarray:
    """Quantiles of a continuous law. `above` is 1 - `below`, given apart so that both tails keep digits."""
    assert not isinstance(law, Discrete)
    if isinstance(law, Gamma | Lognormal):
        from scipy import special

        if isinstance(law, Gamma):
            lower, upper = special.gammaincinv(law.shape, below), special.gammainccinv(law.shape, above)
            return law.scale * np.where(below < 0.5, lower, upper)
        return np.exp(law.mu + law.sigma * np.where(below < 0.5, special.ndtri(below), -special.ndtri(above)))
    width = law.max - law.min
    if isinstance(law, Uniform):
        inside = law.min + width * below
    elif isinstance(law, Triangular):
        rise, fall = law.mode - law.min, law.max - law.mode
        # The falling side is measured from `min` too, so that times near 0 keep their digits.
        divisor = np.maximum(width + np.sqrt(above * width * fall), 1e-300)
        falling = width * (rise + below * fall) / divisor
        inside = law.min + np.where(below * width < rise, np.sqrt(below * width * rise), falling)
    elif isinstance(law, TruncatedNormal):
        inside = _normal_quantiles(law, below, above)
    else:
        assert_never(law)
    return np.where(below <= 0, law.min, np.where(above <= 0, law.max, np.clip(inside, law.min, law.max)))


def _is_nearly_flat(law: TruncatedNormal) -> bool:
    """Whether the support is so thin a slice of the normal that differences of its CDF would cancel."""
    reach = max(abs(law.min - law.mean), abs(law.max - law.mean), law.sd)
    return (law.max - law.min) * reach < law.sd**2


def _relative_density(law: TruncatedNormal, offset: np.ndarray) -> np.ndarray:
    return np.exp(-offset * (offset / 2 + law.min - law.mean) / law.sd**2)


def _relative_mass(law: TruncatedNormal, offset: np.ndarray) -> np.ndarray:
    """The integral of `_relative_density` from `min` to `min + offset`, for a nearly flat law."""
    points, weights = np.polynomial.legendre.leggauss(12)
    return _relative_density(law, offset[..., None] * (points + 1) / 2) @ weights * offset / 2


def _offset_of_mass(law: TruncatedNormal, target: np.ndarray, guess: np.ndarray) -> np.ndarray:
    """Inverts `_relative_mass` by Newton's method."""
    offset = np.asarray(guess)
    for _ in range(_NEWTON_STEPS):
        offset = np.asarray(offset - (_relative_mass(law, offset) - target) / _relative_density(law, offset))
    return offset


def _normal_quantiles(law: TruncatedNormal, below: np.ndarray, above: np.ndarray) -> np.ndarray:
    if _is_nearly_flat(law):
        width = np.array(law.max - law.min)
        return law.min + _offset_of_mass(law, below * _relative_mass(law, width), below * width)
    low, high = (law.min - law.mean) / law.sd, (law.max - law.mean) / law.sd
    with np.errstate(divide="ignore"):
        log_below, log_above = np.log(below), np.log(above)
    left = np.logaddexp(log_above + log_ndtr(low), log_below + log_ndtr(high))
    right = np.logaddexp(log_above + log_ndtr(-low), log_below + log_ndtr(-high))
    lengths = np.array(law.mean + law.sd * np.where(left < right, 1, -1) * ndtri_exp(np.minimum(left, right)))
    # Measured from the mean, a length just above a `min` of 0 has lost its digits; measure it from `min`.
    log_target = log_below + _log_normal_mass(law, law.min) + low * low / 2 + math.log(math.tau) / 2
    near = log_target < math.log(_NEAR_MIN / max(abs(low), 1))
    if law.min < _NEAR_MIN * law.sd and abs(low) < _FARTHEST_MIN and near.any():
        target = law.sd * np.exp(log_target[near])
        lengths[near] = law.min + _offset_of_mass(law, target, target)
    return lengths


def _normal_chance_at_least(law: TruncatedNormal, x: float) -> float:
    if _is_nearly_flat(law):
        part, whole = _relative_mass(law, np.array([x, law.max]) - law.min)
        return float(1 - part / whole)
    return min(1.0, math.exp(_log_normal_mass(law, x) - _log_normal_mass(law, law.min)))


def _log_normal_mass(law: TruncatedNormal, start: float) -> float:
    """Of the uncut normal law, from `start` to `max`."""
    low, high = (start - law.mean) / law.sd, (law.max - law.mean) / law.sd
    smaller, larger = map(log_ndtr, [-high, -low] if low > 0 else [low, high])
    return float(larger + math.log(-math.expm1(smaller - larger))) if smaller < larger else -math.inf
