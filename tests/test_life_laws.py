"""Hazard increments against arithmetic of 250 digits, and their gradients against finite differences."""

import itertools
import math
from decimal import Decimal, localcontext

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy import integrate, special

from selmaint_jax.model import Exponential, Gamma, Lognormal, Weibull

# A formula reads its numbers from its arguments, so any law of the kind will do.
WEIBULL, EXPONENTIAL, LOGNORMAL, GAMMA = Weibull(9, 9), Exponential(9), Lognormal(9, 9), Gamma(9, 9)


def hazard_increment(law, parameters, age, duration, xp):
    return law.hazard_increment([parameters[..., i] for i in range(len(law.parameters))], age, duration, xp)


TIMES = list(itertools.product([0, 1e-9, 0.3, 7, 40, 400, 3000, 1e5], [1e-11, 1e-3, 0.2, 9, 500]))
compiled_increment = jax.jit(hazard_increment, static_argnums=(0, 4))


def increments(kind, parameters, xp):
    with jax.enable_x64(True):
        age, duration = xp.asarray(np.array(TIMES).T)
        formula = hazard_increment if xp is np else compiled_increment
        return np.asarray(formula(kind, xp.asarray(parameters), age, duration, xp))


def decimal_increments(cumulative):
    with localcontext(prec=250):
        return [float(cumulative(Decimal(a) + Decimal(t)) - cumulative(Decimal(a))) for a, t in TIMES]


@pytest.mark.optimised
@pytest.mark.parametrize("xp", [np, jnp])
@pytest.mark.parametrize("shape", [0.25, 1.0, 3.0, 20.0])
def test_weibull_keeps_its_digits(shape, xp):
    expected = decimal_increments(lambda t: (t / 10).sqrt().sqrt() ** int(4 * shape))
    np.testing.assert_allclose(increments(WEIBULL, [shape, 10.0], xp), expected, rtol=1e-12)


@pytest.mark.optimised
@pytest.mark.parametrize("xp", [np, jnp])
@pytest.mark.parametrize("shape", [1, 2, 12])
def test_gamma_keeps_its_digits_where_survival_underflows(shape, xp):
    def cumulative(t):
        return t / 4 - (Decimal(1) + sum((t / 4) ** j / math.factorial(j) for j in range(1, shape))).ln()

    expected = decimal_increments(cumulative)
    np.testing.assert_allclose(increments(GAMMA, [float(shape), 4.0], xp), expected, rtol=1e-11)


@pytest.mark.optimised
@pytest.mark.parametrize("xp", [np, jnp])
@pytest.mark.parametrize("sigma", [0.05, 0.6, 3.0])
def test_lognormal_is_the_integral_of_its_hazard_rate(sigma, xp):
    def expected(age, duration):
        if age == 0:
            return -special.log_ndtr((2 - math.log(duration)) / sigma)
        start, span = (math.log(age) - 2) / sigma, math.log1p(duration / age) / sigma

        def rate(step):
            return math.sqrt(2 / math.pi) / special.erfcx((start + step) / math.sqrt(2))

        return integrate.quad(rate, 0, span, epsabs=0, epsrel=1e-13, limit=200)[0]

    found = increments(LOGNORMAL, [2.0, sigma], xp)
    np.testing.assert_allclose(found, [expected(*times) for times in TIMES], rtol=1e-10, atol=1e-290)


@pytest.mark.parametrize("kind", [LOGNORMAL, GAMMA])
def test_plain_numbers_are_accepted(kind):
    found = hazard_increment(kind, np.array([2.0, 3.0]), 7.0, 1e-3, np)
    assert found == increments(kind, [2.0, 3.0], np)[TIMES.index((7, 1e-3))]


def test_exponential_has_no_memory():
    assert increments(EXPONENTIAL, [0.3, 0.0], np).tolist() == [0.3 * duration for _, duration in TIMES]


@pytest.mark.parametrize("kind", [WEIBULL, EXPONENTIAL, LOGNORMAL, GAMMA])
def test_gradients_are_finite_and_match_finite_differences(kind):
    def hazard(x, xp=np):
        return hazard_increment(kind, x[..., :2], x[..., 2], x[..., 3], xp)

    grid = itertools.product([0.4, 1.0, 3.0], [0.1, 2.0], [0.0, 0.5, 6.0, 900.0], [0.0, 1e-3, 0.5, 6.0])
    points = np.array(list(grid))
    with jax.enable_x64(True):
        gradient = np.asarray(jax.jit(jax.grad(lambda x: hazard(x, jnp).sum()))(points))
    assert np.isfinite(gradient).all()
    for axis in range(4):
        at_zero = points[:, axis] == 0
        step = np.outer(np.where(at_zero, 1e-9, 1e-4 * points[:, axis]), np.eye(4)[axis])
        back = np.where(at_zero[:, None], 0, step)
        slope = (hazard(points + step) - hazard(points - back)) / (step + back)[:, axis]
        usable = ~at_zero | ((points[:, 0] >= 1) & (hazard(points) < 100))
        error = np.abs(gradient[:, axis] - slope) - 1e-4 * np.abs(slope) - 1e-7 * hazard(points)
        assert (error <= np.where(at_zero, 1e-4, 1e-12))[usable].all()
