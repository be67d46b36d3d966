"""A life law that the package has never seen works once it is registered."""

import math

import jax
import numpy as np
import pytest
from scipy import integrate

import selmaint_jax as sm
from selmaint_jax.analysis.sampling.draws import sample_duration
from selmaint_jax.analysis.sampling.sampled_structure import SampledStructure
from selmaint_jax.files.documents.schema import json_schema
from selmaint_jax.lowering.survival import durations
from selmaint_jax.model import LifeLaw, Weibull
from selmaint_jax.model.laws import LIFE_LAWS
from selmaint_jax.model.values import Positive


class Cubic(LifeLaw):
    """H(t) = a t + b t^2 + c t^3."""

    key = "cubic"
    parameter_names = ("a", "b", "c")
    a: Positive
    b: Positive
    c: Positive

    def hazard_increment(self, parameters, age, duration, xp):
        (a, b, c), end = parameters, age + duration
        return duration * (a + b * (age + end) + c * (age * age + age * end + end * end))

    def log_hazard_rate(self, parameters, time, xp):
        a, b, c = parameters
        return xp.log(a + 2 * b * time + 3 * c * time * time)


@pytest.fixture(autouse=True)
def registered(monkeypatch):
    monkeypatch.setitem(LIFE_LAWS, Cubic.key, Cubic)


LIFE = {"cubic": {"a": 0.01, "b": 0.002, "c": 0.0003}}
# From age 2 to age 5, beside a Weibull hazard of 0.09 and a new cubic one of 0.03 + 0.09 + 0.27.
RISES = {"life.a": 3, "life.b": 21, "life.c": 117, "age": 0.002 * 6 + 0.0003 * 63}
RELIABILITY = math.exp(-(0.01 * 3 + 0.002 * 21 + 0.0003 * 117) - 0.09 - 0.39)


def plant():
    components = {
        "new": {"life": {"cubic": {"a": 0.01, "b": 0.01, "c": 0.01}}},
        "usual": {"life": Weibull(2, 10)},
        "toy": {"life": LIFE, "age": 2, "actions": [{"name": "renew", "age_factor": 0}]},
    }
    return sm.Problem(mission={"duration": 3}, structure={"series": list(components)}, components=components)


def test_it_is_scored_saved_and_described(tmp_path):
    problem = plant()
    assert sm.evaluate(problem, {}).reliability[0] == pytest.approx(RELIABILITY, rel=1e-14)
    sm.save(problem, tmp_path / "toy.yaml")
    assert sm.load(tmp_path / "toy.yaml") == problem
    assert json_schema()["$defs"]["Cubic"]["required"] == ["a", "b", "c"]


def test_its_leading_parameters_have_gradients():
    model = sm.differentiable(plant())
    weights = np.eye(2)[[0, 0, 0]]
    with jax.enable_x64(True):
        gradient = jax.jit(jax.grad(lambda p: model(weights, p).reliability[-1]))(model.parameters)
    assert gradient.life.shape == (3, 2)
    np.testing.assert_allclose(gradient.life[2], [-3 * RELIABILITY, -21 * RELIABILITY], rtol=1e-12)


def test_all_of_its_parameters_are_explained():
    found = {s.parameter: s.derivative for s in sm.explain(plant(), {}).sensitivities if s.component == "toy"}
    assert found == pytest.approx({name: -rise * RELIABILITY for name, rise in RISES.items()}, rel=1e-12)


def test_it_can_race():
    spreading = {"life": Weibull(2, 10), "propagating_life": {"exponential": {"rate": 0.2}}}
    problem = sm.Problem(
        mission={"duration": 9},
        structure={"parallel": ["toy", "d", "sure"]},
        components={"toy": {"life": LIFE}, "d": spreading, "sure": {"reliability": 1}},
        dependencies=[{"trigger": "toy", "isolates": ["d"]}],
    )
    escape = integrate.quad(lambda t: 0.2 * math.exp(-0.21 * t - 0.002 * t**2 - 0.0003 * t**3), 0, 9)[0]
    assert sm.evaluate(problem, {}).unreliability[0] == pytest.approx(escape, rel=1e-9)


def test_unknown_kinds_raise():
    with pytest.raises(NotImplementedError, match="cubic"):
        sm.monte_carlo(plant(), {}, 10)
    stranger = Weibull(2, 10)
    for call in (
        lambda: sample_duration(stranger, np.random.default_rng(0), 1),
        lambda: durations.mean(stranger),
        lambda: SampledStructure(plant(), 1)._gate(stranger, [np.ones(1)]),
    ):
        with pytest.raises(AssertionError, match="unreachable"):
            call()
