from types import SimpleNamespace

import numpy as np
import pytest
from file_support import refusal
from scipy import stats

from selmaint_jax.model import (
    Component,
    Discrete,
    Exponential,
    Gamma,
    Lognormal,
    Mission,
    Triangular,
    TruncatedNormal,
    Uniform,
    Weibull,
)

TIMES = np.array([5.0, 60.0, 130.0, 300.0])
FAILURES = 20 + 100 * np.random.default_rng(0).weibull(2, 60)


def survival(law, t):
    match law:
        case Weibull():
            return np.exp(-((t / law.scale) ** law.shape))
        case Exponential():
            return np.exp(-law.rate * t)
        case Lognormal():
            return stats.norm.sf((np.log(t) - law.mu) / law.sigma)
    return stats.gamma.sf(t / law.scale, law.shape)


def life(model):
    return Component(life=model).life


@pytest.mark.parametrize(
    "frozen",
    [
        stats.weibull_min(2.5, scale=120),
        stats.weibull_min(c=0.8, loc=0, scale=120),
        stats.weibull_min(2.5, 0, 120),
        stats.exponweib(1, 2.5, 0, 120),
        stats.expon(0, 80),
        stats.lognorm(0.6, scale=90),
        stats.gamma(a=3, scale=25),
    ],
)
def test_scipy_lives_keep_their_survival(frozen):
    np.testing.assert_allclose(survival(life(frozen), TIMES), frozen.sf(TIMES), rtol=1e-12)


@pytest.mark.parametrize(
    ("frozen", "law"),
    [
        (stats.uniform(6, 8), Uniform(6, 14)),
        (stats.triang(0.25, loc=2, scale=8), Triangular(2, 4, 10)),
        (stats.truncnorm(-2, 3, loc=14, scale=2.5), TruncatedNormal(14, 2.5, 9, 21.5)),
        (stats.truncnorm(-7 / 0.3, np.inf, loc=7, scale=0.3), TruncatedNormal(7, 0.3, 0, 19)),
        (stats.expon(scale=4), Gamma(1, 4)),
        (stats.rv_discrete(values=([1, 3], [0.25, 0.75]))(loc=2), Discrete([3, 5], [0.25, 0.75])),
    ],
)
def test_scipy_durations_keep_their_location(frozen, law):
    assert Mission(duration=frozen).duration == law


@pytest.mark.parametrize(
    ("model", "cause"),
    [
        (stats.weibull_min(2, 100), "location shift of 100"),
        (stats.expon(loc=5, scale=80), "location shift of 5"),
        (stats.weibull_max(2), "weibull_max is not supported"),
        (stats.exponweib(2, 2), "exponweib is not supported"),
        (stats.weibull_min, "frozen"),
        (stats.weibull_min([1, 2]), "expected a number"),
        (stats.uniform(0, 5), "not a law for a life"),
        (object(), "expected a mapping"),
    ],
)
def test_other_scipy_laws_are_refused(model, cause):
    assert cause in refusal(life, model)


def stand_in(package, shift=0.0, share=1.0):
    """An object with the attributes that the package's Weibull model has: shape 2, scale 100."""

    def sf(times, show_plot=False):
        return 1 - share + share * survival(Weibull(2, 100), np.maximum(np.array(times) - shift, 0))

    attributes = {
        "reliability": {"name": "Weibull", "alpha": 100, "beta": 2, "gamma": shift, "SF": sf},
        "surpyval": {"dist": SimpleNamespace(name="Weibull"), "params": [100, 2], "gamma": shift, "sf": sf},
        "lifelines": {"alpha": 0.05, "lambda_": 100, "rho_": 2, "survival_function_at_times": sf},
    }[package]
    return type("Model", (SimpleNamespace,), {"__module__": f"{package}.models"})(**attributes)


@pytest.mark.parametrize("package", ["reliability", "surpyval", "lifelines"])
def test_fitted_models_are_read_and_checked(package):
    assert life(stand_in(package)) == Weibull(2, 100)
    assert "not supported" in refusal(life, stand_in(package, shift=10))
    assert "own survival function" in refusal(life, stand_in(package, share=0.9))


def test_reliability_itself():
    fitters = pytest.importorskip("reliability.Fitters")
    quiet = {"failures": FAILURES, "show_probability_plot": False, "print_results": False}
    fit = fitters.Fit_Weibull_2P(**quiet)
    for model in (fit, fit.distribution):
        np.testing.assert_allclose(survival(life(model), TIMES), fit.distribution.SF(TIMES, show_plot=False))
    assert "location shift" in refusal(life, fitters.Fit_Weibull_3P(**quiet))
    for other in (fitters.Fit_Gamma_2P(**quiet), fitters.Fit_Weibull_DS(right_censored=[500] * 20, **quiet)):
        assert "two-parameter Weibull" in refusal(life, other)


def test_surpyval_itself():
    surpyval = pytest.importorskip("surpyval")
    model = surpyval.Weibull.fit(FAILURES)
    np.testing.assert_allclose(survival(life(model), TIMES), model.sf(TIMES))
    assert "location shift" in refusal(life, surpyval.Weibull.fit(FAILURES, offset=True))
    assert "own survival function" in refusal(life, surpyval.Weibull.from_params([100, 2], f0=0.1))
    assert "two-parameter Weibull" in refusal(life, surpyval.Gamma.fit(FAILURES))


def test_lifelines_itself():
    lifelines = pytest.importorskip("lifelines")
    model = lifelines.WeibullFitter().fit(FAILURES)
    np.testing.assert_allclose(survival(life(model), TIMES), model.survival_function_at_times(TIMES))
    for other in (lifelines.WeibullFitter(), lifelines.GeneralizedGammaFitter().fit(FAILURES)):
        assert "two-parameter Weibull" in refusal(life, other)
