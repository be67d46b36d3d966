from types import SimpleNamespace

import numpy as np
import pytest
from file_support import refusal
from scipy import stats

from selmaint_jax.model import (
    Component,
    Discrete,
    Gamma,
    Mission,
    Triangular,
    TruncatedNormal,
    Uniform,
    Weibull,
)
from selmaint_jax.model.laws import Normal

TIMES = np.array([5.0, 60.0, 130.0, 300.0])
FAILURES = 20 + 100 * np.random.default_rng(0).weibull(2, 60)


def survival(law, times):
    return np.exp([-law.cumulative_hazard(time) for time in times])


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
        stats.weibull_min(2.5, 40, 120),
        stats.weibull_min(2.5, -40, 120),
        stats.expon(loc=50, scale=80),
        stats.norm(100, 40),
        stats.gompertz(0.1, scale=70),
        stats.fisk(3, scale=70),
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
        (stats.gamma(2, loc=5, scale=80), "location shift of 5"),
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


@pytest.mark.skipif(not hasattr(stats, "make_distribution"), reason="needs SciPy 1.15")
def test_scipy_random_variables_are_read_or_get_the_right_hint():
    bell = stats.Normal(mu=900, sigma=150)
    assert life(bell) == Normal(900, 150)
    assert Mission(duration=stats.Uniform(a=6, b=14)).duration == Uniform(6, 14)
    assert "use truncated_normal" in refusal(lambda: Mission(duration=bell))
    for other in (100 * stats.make_distribution(stats.weibull_min)(c=2), stats.exp(bell), 2 * bell):
        assert "as in scipy.stats.weibull_min(2, scale=100)" in refusal(life, other)


def stand_in(package, shift=0.0, share=1.0):
    """An object with the attributes that the package's Weibull model has: shape 2, scale 100."""

    def sf(times, show_plot=False):
        return 1 - share + share * survival(Weibull(2, 100), np.array(times) - shift)

    attributes = {
        "reliability": {"name": "Weibull", "alpha": 100, "beta": 2, "gamma": shift, "SF": sf},
        "surpyval": {"dist": SimpleNamespace(name="Weibull"), "params": [100, 2], "gamma": shift, "sf": sf},
        "lifelines": {"alpha": 0.05, "lambda_": 100, "rho_": 2, "survival_function_at_times": sf},
    }[package]
    return type("Model", (SimpleNamespace,), {"__module__": f"{package}.models"})(**attributes)


@pytest.mark.parametrize("package", ["reliability", "surpyval", "lifelines"])
def test_fitted_models_are_read_and_checked(package):
    assert life(stand_in(package)) == Weibull(2, 100)
    if package == "lifelines":  # which has no location to read
        assert "not supported" in refusal(life, stand_in(package, shift=10))
    else:
        assert life(stand_in(package, shift=10)) == Weibull(2, 100, 10)
    assert "own survival function" in refusal(life, stand_in(package, share=0.9))


def test_reliability_itself():
    fitters = pytest.importorskip("reliability.Fitters")
    quiet = {"failures": FAILURES, "show_probability_plot": False, "print_results": False}
    kinds = (
        "Weibull_2P Weibull_3P Exponential_1P Exponential_2P Gamma_2P Normal_2P Lognormal_2P Loglogistic_2P"
    )
    for fit in (getattr(fitters, f"Fit_{kind}")(**quiet) for kind in kinds.split()):
        own = fit.distribution.SF(TIMES, show_plot=False)
        for model in (fit, fit.distribution):
            np.testing.assert_allclose(survival(life(model), TIMES), own, atol=1e-12)
    assert "location shift" in refusal(life, fitters.Loglogistic_Distribution(100, 2, gamma=5))
    assert "not a fitted model" in refusal(life, fitters.Fit_Weibull_DS(right_censored=[500] * 20, **quiet))


def test_surpyval_itself():
    surpyval = pytest.importorskip("surpyval")
    families = "Weibull Exponential Gamma Normal LogNormal LogLogistic"
    shifted = surpyval.Weibull.fit(FAILURES, offset=True)
    for model in (shifted, *(getattr(surpyval, family).fit(FAILURES) for family in families.split())):
        np.testing.assert_allclose(survival(life(model), TIMES[1:]), model.sf(TIMES[1:]), atol=1e-12)
    assert life(shifted).location == shifted.gamma != 0
    assert "own survival function" in refusal(life, surpyval.Weibull.from_params([100, 2], f0=0.1))
    assert "not a fitted model" in refusal(life, surpyval.Gumbel.from_params([100, 2]))


def test_lifelines_itself():
    lifelines = pytest.importorskip("lifelines")
    for family in ("Weibull", "Exponential", "LogNormal", "LogLogistic"):
        model = getattr(lifelines, f"{family}Fitter")().fit(FAILURES)
        own = model.survival_function_at_times(TIMES)
        np.testing.assert_allclose(survival(life(model), TIMES), own, atol=1e-12)
    assert "not a fitted model" in refusal(life, lifelines.WeibullFitter())
    assert "not a fitted model" in refusal(life, lifelines.GeneralizedGammaFitter().fit(FAILURES))
