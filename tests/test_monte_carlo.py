import itertools
import json
import math
import random

import numpy as np
import pytest
import random_problems
import reference
import reference_laws
from scipy import integrate, stats

import selmaint_jax as sm
from selmaint_jax.analysis.monte_carlo import monte_carlo
from selmaint_jax.analysis.sampling.draws import sample_duration, sample_remaining_life, time_to_gather
from selmaint_jax.model import Component, Gamma, Lognormal, Mission, Weibull

WORN = {"life": {"weibull": {"shape": 2, "scale": 20}}, "age": 5}
SPREADING = WORN | {"propagating_life": {"exponential": {"mean": 30}}}


def assert_plausible(estimate, exact):
    """Fails by chance once in a million."""
    for share, truth in zip(estimate.reliability, exact, strict=True):
        low, high = stats.binom.interval(1 - 1e-6, estimate.samples, min(truth, 1))
        assert low <= round(share * estimate.samples) <= high, (share, truth)


def estimate(samples=20_000, **spec):
    return monte_carlo(sm.Problem(**spec), {}, samples)


@pytest.mark.parametrize("seed", range(48))
def test_sampling_agrees_with_the_reference(seed):
    busy = {"random_mission", "dependencies", "propagation", "capacities", "levels"}
    spec = random_problems.draw(seed, features=busy if seed % 3 == 0 else None)
    plan = random_problems.random_plan(spec, random.Random(seed))
    sampled = monte_carlo(sm.Problem(**spec), plan, 70_000, seed=seed)
    assert_plausible(sampled, reference.evaluate(spec, plan).reliability)


@pytest.mark.parametrize(
    "law",
    [
        {"weibull": {"shape": 0.5, "scale": 40}},
        {"weibull": {"shape": 3, "scale": 40}},
        {"exponential": {"mean": 40}},
        {"lognormal": {"mu": 3, "sigma": 0.5}},
        {"gamma": {"shape": 0.6, "scale": 20}},
        {"gamma": {"shape": 7, "scale": 5}},
    ],
    ids=str,
)
def test_remaining_lives_follow_their_law(law):
    ages, factors = np.array([0, 30, 200]), np.array([1, 0.5, 3])
    lives = sample_remaining_life(
        Component(life=law).life, ages, factors, np.random.default_rng(1), (9000, 3)
    )
    for column, age, factor in zip(lives.T, ages, factors, strict=True):
        assert stats.kstest(column, reference_laws.Clock(law, age, factor).failure).pvalue > 1e-4


@pytest.mark.parametrize(
    ("law", "age", "rate"),
    [
        (Weibull(shape=3, scale=1), 1e7, 3e14),
        (Gamma(shape=3, scale=2), 1e9, 0.5),
        (Gamma(shape=0.5, scale=2), 1e20, 0.5),
        (Lognormal(mu=0, sigma=1e-3), math.e**5, 5e6 / math.e**5),
        (Lognormal(mu=0, sigma=1e-8), math.e, 1e16 / math.e),
    ],
)
def test_a_great_age_leaves_a_constant_hazard_rate(law, age, rate):
    hazard = np.array([0.1, 1, 5])
    assert time_to_gather(law, np.array(age), hazard) * rate == pytest.approx(hazard, rel=1e-5)


@pytest.mark.parametrize(
    ("shape", "age"), [(3, 0), (3, 610), (3, 900), (0.4, 700), (5000, 8000), (5000, 5100)]
)
def test_gamma_lives_are_right_where_survival_underflows(shape, age):
    def log_survival(x):
        def relative_density(u):
            return math.exp((shape - 1) * math.log1p(u / x) - u)

        return stats.gamma.logpdf(x, shape) + math.log(integrate.quad(relative_density, 0, np.inf)[0])

    hazard = np.array([1.0, 30, 2000])
    lives = time_to_gather(Gamma(shape=shape, scale=1), np.array(float(age)), hazard)
    before = log_survival(age) if age else 0
    assert [before - log_survival(age + life) for life in lives] == pytest.approx(hazard, rel=1e-6)


@pytest.mark.parametrize(
    "law",
    [
        {"truncated_normal": {"mean": 14, "sd": 2.5, "min": 10, "max": 25}},
        {"truncated_normal": {"mean": 14, "sd": 0.001, "min": 0, "max": 1000}},
        {"truncated_normal": {"mean": 0, "sd": 1, "min": 50, "max": 60}},
        {"truncated_normal": {"mean": 90, "sd": 1, "min": 1, "max": 40}},
        {"uniform": {"min": 2, "max": 9}},
        {"triangular": {"min": 2, "mode": 3, "max": 9}},
        {"gamma": {"shape": 2, "scale": 9}},
        {"lognormal": {"mu": 2, "sigma": 0.3}},
    ],
    ids=str,
)
def test_durations_follow_their_law(law):
    lengths = sample_duration(Mission(duration=law).duration, np.random.default_rng(2), 9000)
    scipy_law, arguments = reference_laws.frozen(law)
    assert stats.kstest(lengths, scipy_law(**arguments).cdf).pvalue > 1e-4


@pytest.mark.parametrize(
    ("capacities", "demand", "met"),
    [([0.1, 0.7], 0.8, 1), ([0.1, 0.7], 0.800000001, 0), ([1 / 3] * 3, 1, 1), ([1e-30, 100, 100], 200, 1)],
)
@pytest.mark.parametrize("gate", ["parallel", "network"])
def test_capacities_add_exactly(gate, capacities, demand, met):
    components = {f"c{i}": {"reliability": 1, "capacity": c} for i, c in enumerate(capacities)}
    network = {"source": "s", "sink": "t", "edges": [{"from": "s", "to": "t", "via": c} for c in components]}
    structure = {gate: network if gate == "network" else list(components)}
    result = estimate(10, mission={"demand": demand}, structure=structure, components=components)
    assert result.reliability == (met,)


def test_a_network_of_more_edges_than_bits():
    components = {f"c{i}": {"reliability": 0.99} for i in range(70)}
    edges = [{"from": f"n{i}", "to": f"n{i + 1}", "via": name} for i, name in enumerate(components)]
    structure = {"network": {"source": "n0", "sink": "n70", "edges": edges}}
    assert_plausible(estimate(structure=structure, components=components), [0.99**70])


def test_deep_blocks_are_evaluated_once_each():
    names = [f"b{depth}" for depth in range(200)] + ["pump"]
    blocks = {name: {"series": [inner, inner]} for name, inner in itertools.pairwise(names)}
    assert_plausible(
        estimate(structure="b0", blocks=blocks, components={"pump": {"reliability": 0.7}}), [0.7]
    )


@pytest.mark.parametrize(("averaging", "exact"), [("system", 0.5), ("component", 0.25)])
def test_averaging_decides_whether_components_share_a_length(averaging, exact):
    mission = {
        "duration": {"discrete": {"values": [0, 999], "probabilities": [0.5, 0.5]}},
        "averaging": averaging,
    }
    result = estimate(mission=mission, structure={"series": ["a", "b"]}, components={"a": WORN, "b": WORN})
    assert_plausible(result, [exact])


@pytest.mark.parametrize("reliability", [0, 0.3, 1])
def test_the_interval_is_wilsons(reliability):
    result = estimate(50, structure="a", components={"a": {"reliability": reliability}})
    wilson = stats.binomtest(round(result.reliability[0] * 50), 50).proportion_ci(method="wilson")
    assert json.loads(json.dumps(result.to_dict()))["interval"] == [pytest.approx(list(wilson))]
    assert result.interval[0][0] <= result.reliability[0] <= result.interval[0][1]


def test_the_seed_fixes_the_result():
    problem = sm.Problem(mission={"duration": 9}, structure="a", components={"a": WORN})
    first, again, other = (monte_carlo(problem, {}, 9999, seed=seed).reliability for seed in (1, 1, 2))
    assert first == again != other


@pytest.mark.parametrize(
    ("plan", "samples", "seed", "cause"),
    [({}, 0, 0, "samples"), ({}, 2.5, 0, "samples"), ({}, 9, -1, "seed"), ({"b": "none"}, 9, 0, "unknown")],
)
def test_bad_arguments_are_refused(plan, samples, seed, cause):
    with pytest.raises(sm.ProblemError, match=cause):
        monte_carlo(sm.Problem(structure="a", components={"a": {"reliability": 1}}), plan, samples, seed=seed)


@pytest.mark.parametrize(
    ("trigger", "chain", "averaging", "cause"),
    [
        (WORN, [{"trigger": "c", "isolates": ["a"]}], "system", "chained"),
        ({"reliability": 0.9}, [], "system", "moment of failure"),
        (WORN, [], "component", "averaging: system"),
    ],
)
def test_undefined_races_are_refused(trigger, chain, averaging, cause):
    with pytest.raises(sm.ProblemError, match=cause):
        estimate(
            mission={"duration": {"uniform": {"min": 1, "max": 9}}, "averaging": averaging},
            structure={"parallel": ["b", "c"]},
            dependencies=[{"trigger": "a", "isolates": ["b"]}, *chain],
            components={"a": trigger, "b": SPREADING, "c": WORN},
        )
