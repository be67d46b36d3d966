"""Tiny reliabilities and unreliabilities in random missions keep their digits, against closed forms."""

import itertools
import math

import numpy as np
import pytest
from scipy import special

import selmaint_jax as sm
from selmaint_jax.lowering.survival.quadrature import mission_rule
from selmaint_jax.model import Uniform

pytestmark = pytest.mark.filterwarnings("error")


def exponential(rate):
    return {"exponential": {"rate": rate}}


def scored(components, duration, averaging="system", **others):
    mission = {"duration": duration, "averaging": averaging}
    structure = others.pop("structure", {"series": list(components)})
    return sm.evaluate(sm.Problem(mission=mission, structure=structure, components=components, **others), {})


def close_to(expected):
    return pytest.approx(expected, rel=1e-7, abs=0)


def normal(mean, sd):
    return {"truncated_normal": {"mean": mean, "sd": sd, "min": 0, "max": math.inf}}


def normal_transform(mean, sd, rate):
    return special.erfcx((rate * sd - mean / sd) / 2**0.5) / special.erfcx(-mean / sd / 2**0.5)


def lognormal_transform(mu, sigma, rate):
    z = np.linspace(-60, 10, 70_001)
    return np.exp(-rate * np.exp(mu + sigma * z) - z * z / 2).sum() * 1e-3 / math.sqrt(math.tau)


# A mission T, a failure rate r, and E[exp(-r T)].
TRANSFORMS = [
    ({"gamma": {"shape": 40, "scale": 1}}, 7.6, 8.6**-40),
    ({"gamma": {"shape": 100, "scale": 1}}, 900, 901.0**-100),
    ({"gamma": {"shape": 2, "scale": 1}}, 1e40, 1e-80),
    ({"uniform": {"min": 1, "max": 3}}, 600, math.exp(-600) / 1200),
    ({"uniform": {"min": 0, "max": 2}}, 1e50, 0.5e-50),
    ({"triangular": {"min": 1, "mode": 2, "max": 3}}, 400, math.exp(-400) / 400**2),
    ({"triangular": {"min": 0, "mode": 1, "max": 2}}, 1e30, 1e-60),
    (normal(30, 1), 20, normal_transform(30, 1, 20)),
    (normal(20, 1), 1e3, normal_transform(20, 1, 1e3)),
    (normal(2, 1), 1e25, normal_transform(2, 1, 1e25)),
    ({"lognormal": {"mu": 0, "sigma": 0.1}}, 1500, lognormal_transform(0, 0.1, 1500)),
    ({"discrete": {"values": [1, 2], "probabilities": [0.5, 0.5]}}, 600, math.exp(-600) / 2),
]


@pytest.mark.parametrize("averaging", ["system", "component"])
@pytest.mark.parametrize(("mission", "rate", "expected"), TRANSFORMS)
def test_tiny_reliability(mission, rate, expected, averaging):
    assert scored({"a": {"life": exponential(rate)}}, mission, averaging).reliability[0] == close_to(expected)


# A mission T, a power k, and log E[T^k].
MOMENTS = [
    ({"gamma": {"shape": 2, "scale": 1}}, 80, math.lgamma(82)),
    ({"lognormal": {"mu": 0, "sigma": 1}}, 15, 15**2 / 2),
    ({"uniform": {"min": 0, "max": 1}}, 90, -math.log(91)),
    ({"triangular": {"min": 0, "mode": 0, "max": 1}}, 90, math.log(2 / 91 / 92)),
    (normal(0, 1), 100, 50 * math.log(2) + math.lgamma(50.5) - math.lgamma(0.5)),
]


@pytest.mark.parametrize("averaging", ["system", "component"])
@pytest.mark.parametrize("expected", [1e-150, 1e-298])
@pytest.mark.parametrize(("mission", "shape", "log_moment"), MOMENTS)
def test_tiny_unreliability(mission, shape, log_moment, expected, averaging):
    life = {"weibull": {"shape": shape, "scale": math.exp((log_moment - math.log(expected)) / shape)}}
    assert scored({"a": {"life": life}}, mission, averaging).unreliability[0] == close_to(expected)


@pytest.mark.parametrize("failed", [False, True])
def test_every_plan_of_a_series_keeps_its_digits(failed):
    """No one component's chance is tiny, and with failed components most probed plans score 0."""
    factors = np.array([1, 0.3, 0.01])
    actions = [{"name": f"x{i}", "age_factor": 0, "hazard_factor": c} for i, c in enumerate(factors)]
    part = {"life": exponential(0.1), "failed": failed, "actions": actions}
    names = [f"c{i}" for i in range(60)]
    problem = sm.Problem(
        mission={"duration": {"gamma": {"shape": 100, "scale": 1}}},
        structure={"series": names},
        components=dict.fromkeys(names, part),
    )
    for worst, middling in itertools.product(range(0, 61, 6), (0, 9)):
        chosen = ([0] * worst + [1] * middling + [2] * 60)[:60]
        found = sm.evaluate(problem, {name: f"x{i}" for name, i in zip(names, chosen, strict=True)})
        assert found.reliability[0] == close_to((1 + 0.1 * factors[chosen].sum()) ** -100)


def raced(trigger, spreading, mission):
    """Only an escaped failure stops this system."""
    components = {
        "t": {"life": trigger},
        "d": {"life": exponential(1), "propagating_life": spreading},
        "sure": {"reliability": 1},
    }
    dependencies = [{"trigger": "t", "isolates": ["d"]}]
    return scored(components, mission, structure={"parallel": list(components)}, dependencies=dependencies)


@pytest.mark.parametrize(
    "mission", [1, {"uniform": {"min": 1, "max": 2}}, {"gamma": {"shape": 200, "scale": 0.01}}]
)
def test_a_race_that_is_almost_always_lost(mission):
    # The trigger's density is 20 t^19, and the integral of that times exp(-r t) is 20! / r^20.
    found = raced({"weibull": {"shape": 20, "scale": 1}}, exponential(1e4), mission)
    assert found.reliability[0] == close_to(math.factorial(20) / 1e80)


@pytest.mark.parametrize("mission", [1, {"uniform": {"min": 1, "max": 2}}])
def test_a_race_that_is_almost_always_won(mission):
    found = raced(exponential(1e4), {"weibull": {"shape": 20, "scale": 1e3}}, mission)
    assert found.unreliability[0] == close_to(math.factorial(20) / 1e140)


def test_digits_that_cannot_be_had_are_given_up_aloud():
    with pytest.warns(sm.ProblemWarning, match="not to 8 digits"):
        lengths, weights = mission_rule(
            Uniform(1, 2), lambda t: np.stack([1 / t, 1e-40 * np.sin(1e7 * t) ** 2])
        )
    assert weights @ (1 / lengths) == close_to(math.log(2))
