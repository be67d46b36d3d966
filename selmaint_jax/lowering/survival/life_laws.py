"""Cumulative hazards of the life laws, free of cancellation, for NumPy and JAX alike.

A law is a `kind` and two numbers: (shape, scale) for Weibull and gamma, (rate, unused) for the
exponential, (mu, sigma) for the lognormal. Each branch of a `where` is fed harmless inputs where it is
not taken, since one NaN there would poison the gradient.
"""

import math
from collections.abc import Callable
from importlib import import_module
from types import ModuleType

import numpy as np

from selmaint_jax.backend.arrays import Array
from selmaint_jax.model import Exponential, LifeLaw, Lognormal, Weibull

WEIBULL, EXPONENTIAL, LOGNORMAL, GAMMA = range(4)
NO_LAW = -1
"""The kind of a clock that never runs out."""

_LOG_LARGEST_HAZARD = 230.0
_SHORTEST_TIME = 1e-300
_CANCELLING = 0.01
_GAUSS_PLACES, _GAUSS_WEIGHTS = (0.5 - math.sqrt(0.15), 0.5, 0.5 + math.sqrt(0.15)), (5 / 18, 8 / 18, 5 / 18)
_FRACTION_DEPTH = 10


def kind_and_parameters(law: LifeLaw | None) -> tuple[int, float, float]:
    """A law of the model as its kind and its two numbers."""
    if law is None:
        return NO_LAW, 0.0, 0.0
    if isinstance(law, Weibull):
        return WEIBULL, law.shape, law.scale
    if isinstance(law, Exponential):
        return EXPONENTIAL, law.rate, 0.0
    if isinstance(law, Lognormal):
        return LOGNORMAL, law.mu, law.sigma
    return GAMMA, law.shape, law.scale


def hazard_increment(kind: int, parameters: Array, age: Array, duration: Array, xp: ModuleType) -> Array:
    """-log(S(age + duration) / S(age)), finite. `parameters[..., i]`, `age` and `duration` broadcast.

    With a shape below 1 the hazard rate at time 0 is infinite; the derivative counts it as 0 there.
    """
    first, second = parameters[..., 0], parameters[..., 1]
    if kind == NO_LAW:
        return xp.zeros_like(first + age + duration)
    if kind == EXPONENTIAL:
        return first * duration + xp.zeros_like(age)
    aged, running = age > _SHORTEST_TIME, age + duration > _SHORTEST_TIME
    start, end = xp.where(aged, age, 1.0), xp.where(running, age + duration, 1.0)
    brief = duration < start
    log_ratio = xp.where(
        brief,
        xp.log1p(xp.where(brief, duration, 0.0) / xp.where(brief, start, 1.0)),
        xp.log(end) - xp.log(start),
    )
    log_ratio = xp.where(aged, log_ratio, 0.0)
    if kind == WEIBULL:
        at_end = xp.exp(xp.minimum(first * xp.log(end / second), _LOG_LARGEST_HAZARD))
        increment = at_end * xp.where(aged, -xp.expm1(-first * log_ratio), 1.0)
    else:
        tail = _lognormal_tail if kind == LOGNORMAL else _gamma_tail
        increment = _difference(tail, first, second, aged, start, end, log_ratio, xp)
    if kind == LOGNORMAL or xp is np:
        return xp.where(running, increment, 0.0)
    # Worth 0, but carries the slope at time 0, which only a shape of 1 has.
    slope = xp.where(first == 1, 1 / second, 0.0)
    return xp.where(running, increment, slope * (age + duration)) - xp.where(aged, 0.0, slope * age)


def log_hazard_rate(kind: int, parameters: Array, age: Array, duration: Array, xp: ModuleType) -> Array:
    """The log of the hazard rate at `age + duration`, up to a term that does not depend on time."""
    first, second = parameters[..., 0], parameters[..., 1]
    time = xp.maximum(age + duration, _SHORTEST_TIME)
    if kind in (NO_LAW, EXPONENTIAL):
        return xp.zeros_like(first + time)
    if kind == WEIBULL:
        return (first - 1) * xp.log(time)
    tail = _lognormal_tail if kind == LOGNORMAL else _gamma_tail
    return tail(first, second, time, xp)[1] - xp.log(time)


def _difference(
    tail: Callable[..., tuple[Array, Array]],
    first: Array,
    second: Array,
    aged: Array,
    start: Array,
    end: Array,
    log_ratio: Array,
    xp: ModuleType,
) -> Array:
    """H(end) - H(start); where the two nearly cancel, the integral of the slope of H in log time."""
    short = aged & (log_ratio < 0.05)
    span = xp.where(short, log_ratio, 0.0)
    inner = [start * xp.exp(place * span) for place in _GAUSS_PLACES]
    if xp is np:  # the slopes are seldom needed, and NumPy can skip them
        at_start, at_end = tail(first, second, start, xp)[0], tail(first, second, end, xp)[0]
        close = short & (at_end - at_start <= _CANCELLING * at_end)
        one, other, *times = (np.broadcast_to(x, close.shape)[close] for x in (first, second, *inner))
        log_slopes = np.zeros((len(inner), *close.shape))
        log_slopes[:, close] = tail(one, other, np.stack(times), xp)[1]
    else:  # one call, because each copy of the formula is slow to compile
        hazards, log_slopes = tail(
            first, second, xp.stack(xp.broadcast_arrays(start, end, *inner, first)[:-1]), xp
        )
        at_start, at_end, log_slopes = hazards[0], hazards[1], log_slopes[2:]
        close = short & (at_end - at_start <= _CANCELLING * at_end)
    slope = sum(weight * xp.exp(log_slopes[i]) for i, weight in enumerate(_GAUSS_WEIGHTS))
    return xp.where(close, span * slope, at_end - xp.where(aged, at_start, 0.0))


def _special(xp: ModuleType) -> ModuleType:
    return import_module("scipy.special" if xp is np else "jax.scipy.special")


def _lognormal_tail(mu: Array, sigma: Array, time: Array, xp: ModuleType) -> tuple[Array, Array]:
    """The cumulative hazard H, and log(dH / d log time). JAX's `log_ndtr` is too coarse in both tails."""
    z = (xp.log(time) - mu) / sigma
    log_density = -0.5 * z * z - 0.5 * math.log(2 * math.pi)
    early, far = z < 0, z > 20
    smaller_side = 0.5 * _special(xp).erfc(xp.where(early, -z, xp.where(far, 0.0, z)) / math.sqrt(2))
    near = xp.where(early, -xp.log1p(-smaller_side), -xp.log(xp.where(early, 1.0, smaller_side)))
    fraction = far_z = xp.where(far, z, 20.0)
    for depth in range(_FRACTION_DEPTH, 0, -1):  # Laplace's continued fraction for the normal hazard rate
        fraction = far_z + depth / fraction
    log_rate = xp.where(far, xp.log(fraction), log_density + near)
    return xp.where(far, log_rate - log_density, near), log_rate - xp.log(sigma)


def _gamma_tail(shape: Array, scale: Array, time: Array, xp: ModuleType) -> tuple[Array, Array]:
    """The cumulative hazard H, and log(dH / d log time)."""
    special = _special(xp)
    x = xp.maximum(time / scale, _SHORTEST_TIME)
    log_density = shape * xp.log(x) - x - special.gammaln(shape)
    far_from = shape + 20 * xp.sqrt(shape) + 50
    early, far = x < shape, x > far_from
    near = xp.where(
        early,
        -xp.log1p(-special.gammainc(shape, xp.where(early, x, 1e-3 * shape))),
        -xp.log(special.gammaincc(shape, xp.where(early | far, far_from, x))),
    )
    fraction = excess = xp.where(far, x, far_from) - shape
    for depth in range(_FRACTION_DEPTH, 0, -1):  # Legendre's continued fraction
        fraction = excess + 2 * depth - 1 + depth * (shape - depth) / fraction
    log_slope = xp.where(far, xp.log(fraction), log_density + near)
    return xp.where(far, log_slope - log_density, near), log_slope
