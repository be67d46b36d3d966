"""Random lives and durations. No formula here is shared with the evaluator, so each checks the other."""

from typing import assert_never

import numpy as np
from numpy.typing import ArrayLike, NDArray

from selmaint_jax.model import (
    Discrete,
    DurationLaw,
    Exponential,
    Gamma,
    LifeLaw,
    Lognormal,
    Triangular,
    TruncatedNormal,
    Uniform,
    Weibull,
)
from selmaint_jax.model.laws import FailureModes, Gompertz, Loglogistic, Normal

Floats = NDArray[np.float64]
Shape = int | tuple[int, ...]

_GAMMA_TAIL = 600.0  # Cumulative hazard past which the survival function is about to underflow.
_NORMAL_TAIL = 100.0  # Standard deviations past which the normal hazard rate is z + 1/z, to 2e-8.


def sample_duration(duration: float | DurationLaw, rng: np.random.Generator, size: Shape) -> Floats:
    """Independent lengths of a mission or a break."""
    match duration:
        case Uniform():
            return rng.uniform(duration.min, duration.max, size)
        case Triangular():
            return rng.triangular(duration.min, duration.mode, duration.max, size)
        case Gamma():
            return rng.gamma(duration.shape, duration.scale, size)
        case Lognormal():
            return rng.lognormal(duration.mu, duration.sigma, size)
        case Discrete():
            return rng.choice(np.array(duration.values, float), size, p=duration.probabilities)
        case TruncatedNormal():
            return _truncated_normal(duration, rng.random(size))
        case int() | float():
            return np.full(size, float(duration))
        case _:
            assert_never(duration)


def sample_remaining_life(
    law: LifeLaw, age: ArrayLike, hazard_factor: ArrayLike, rng: np.random.Generator, size: Shape
) -> Floats:
    """Times to failure, all above 0, of components that work at `age`.

    `age` and `hazard_factor` broadcast to `size`. A component fails once it has gathered an
    exponentially distributed amount of hazard, and a hazard factor makes it gather faster.

    >>> lives = sample_remaining_life(Exponential(mean=50), 30, 2, np.random.default_rng(0), 100_000)
    >>> round(float(lives.mean()))
    25
    """
    if isinstance(law, FailureModes):
        return np.min([sample_remaining_life(mode, age, hazard_factor, rng, size) for mode in law.modes], 0)
    hazard = rng.standard_exponential(size) / np.asarray(hazard_factor, float)
    return time_to_gather(law, np.asarray(age, float), hazard)


def time_to_gather(law: LifeLaw, age: Floats, hazard: Floats) -> Floats:
    """The time after `age` in which the law's cumulative hazard grows by `hazard`."""
    with np.errstate(all="ignore"):  # Each law computes both sides of a `where`.
        match law:
            case Exponential():
                life = hazard / law.rate
            case Weibull():
                past = age - law.location
                life = np.maximum(-past, 0) + _weibull(law, np.maximum(past, 0), hazard)
            case Normal():
                life = law.sd * _normal((age - law.mean) / law.sd, hazard)
            case Gompertz():
                life = np.logaddexp(0, np.log(hazard / law.shape) - law.rate * age) / law.rate
            case Loglogistic():
                life = _loglogistic(law, age, hazard)
            case Lognormal():
                life = _lognormal(law, age, hazard)
            case Gamma():
                life = law.scale * _gamma(law.shape, age / law.scale, hazard)
            case _:
                raise NotImplementedError(f"no formula draws lives from the {law.key} law")
    return np.maximum(life, np.finfo(float).tiny)


def _truncated_normal(law: TruncatedNormal, uniform: Floats) -> Floats:
    from scipy.special import log_ndtr, ndtri_exp

    # Mirrored into the lower tail, where log_ndtr keeps its digits.
    sd = law.sd if law.min < law.mean else -law.sd
    low, high = (log_ndtr((end - law.mean) / sd) for end in (law.min, law.max))
    with np.errstate(divide="ignore"):
        mixed = np.logaddexp(low + np.log1p(-uniform), high + np.log(uniform))
    return np.clip(law.mean + sd * ndtri_exp(np.minimum(mixed, 0)), law.min, law.max)


def _weibull(law: Weibull, age: Floats, hazard: Floats) -> Floats:
    when_new = law.scale * hazard ** (1 / law.shape)
    if not age.any():
        return when_new
    # log(age at failure / age), so that a short life after a great age is not lost in a subtraction.
    growth = np.logaddexp(0, np.log(hazard) - law.shape * np.log(age / law.scale)) / law.shape
    return np.where(age > 0, np.exp(np.log(age) + growth) * -np.expm1(-growth), when_new)


def _lognormal(law: Lognormal, age: Floats, hazard: Floats) -> Floats:
    from scipy.special import log_ndtr, ndtri_exp

    z = (np.log(age) - law.mu) / law.sigma
    near = np.exp(law.mu - law.sigma * ndtri_exp(log_ndtr(-z) - hazard)) - age
    return np.where(z < _NORMAL_TAIL, near, age * np.expm1(law.sigma * _far_normal(z, hazard)))


def _normal(z: Floats, hazard: Floats) -> Floats:
    """In standard deviations, from an age of `z` of them past the mean."""
    from scipy.special import log_ndtr, ndtri_exp

    return np.where(z < _NORMAL_TAIL, -ndtri_exp(log_ndtr(-z) - hazard) - z, _far_normal(z, hazard))


def _far_normal(z: Floats, hazard: Floats) -> Floats:
    rate = z + 1 / z
    return 2 * hazard / (rate + np.sqrt(rate * rate + 2 * hazard))


def _loglogistic(law: Loglogistic, age: Floats, hazard: Floats) -> Floats:
    log_odds = hazard + np.log(-np.expm1(-hazard))  # of failing in that time
    log_failed = -np.logaddexp(0, -law.shape * np.log(age / law.scale))  # a new part's chance, by this age
    growth = np.logaddexp(0, log_odds - log_failed) / law.shape
    aged = np.exp(np.log(age) + growth) * -np.expm1(-growth)
    return np.where(age > 0, aged, law.scale * np.exp(log_odds / law.shape))


def _gamma(shape: float, age: Floats, hazard: Floats) -> Floats:
    from scipy.special import gammaincc, gammainccinv

    age, hazard, before = np.broadcast_arrays(age, hazard, -np.log(gammaincc(shape, age)))
    before = np.minimum(before, _GAMMA_TAIL)
    end = np.maximum(age, gammainccinv(shape, np.exp(-np.minimum(before + hazard, _GAMMA_TAIL))))
    life, left_over = np.array(end - age), hazard - (_GAMMA_TAIL - before)
    if (in_tail := left_over > 0).any():
        life[in_tail] += _gamma_tail(shape, end[in_tail], left_over[in_tail])
    return life


def _gamma_tail(shape: float, start: Floats, hazard: Floats) -> Floats:
    """Newton's method on log survival = log density + log(1 / hazard rate), neither of which underflows."""
    nodes, weights = np.polynomial.laguerre.laggauss(6)

    def inverse_rate(x: Floats) -> Floats:
        steps = nodes / (x[:, None] - shape + 1)
        return np.exp((shape - 1) * (np.log1p(steps) - steps)) @ weights * x / (x - shape + 1)

    at_start = inverse_rate(start)
    life = hazard * at_start
    for _ in range(12):
        here = inverse_rate(start + life)
        gathered = life - (shape - 1) * np.log1p(life / start) - np.log(here / at_start)
        life = life + (hazard - gathered) * here
    return life
