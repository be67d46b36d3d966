"""Leaves, mission quadrature and races against direct integration."""

import itertools
import math
import subprocess
import sys

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy import integrate, special, stats

from selmaint_jax.lowering.survival.lower import lower_survival
from selmaint_jax.model import Problem, ProblemError

ACTIONS = [{"name": "replace", "age_factor": 0}, {"name": "service", "age_factor": 0.5, "hazard_factor": 1.2}]


def weibull(shape, scale):
    return {"weibull": {"shape": shape, "scale": scale}}


def gamma(shape, scale):
    return {"gamma": {"shape": shape, "scale": scale}}


def lognormal(mu, sigma):
    return {"lognormal": {"mu": mu, "sigma": sigma}}


def normal(mean, sd, low, high):
    return {"truncated_normal": {"mean": mean, "sd": sd, "min": low, "max": high}}


def uniform(low, high):
    return {"uniform": {"min": low, "max": high}}


def peer_of(law):
    ((kind, numbers),) = law.items()
    make = {
        "weibull": lambda shape, scale: stats.weibull_min(shape, scale=scale),
        "gamma": lambda shape, scale: stats.gamma(shape, scale=scale),
        "lognormal": lambda mu, sigma: stats.lognorm(sigma, scale=math.exp(mu)),
        "uniform": lambda a, b: stats.uniform(a, b - a),
        "triangular": lambda a, mode, b: stats.triang((mode - a) / (b - a), a, b - a),
        "truncated_normal": lambda m, sd, a, b: stats.truncnorm((a - m) / sd, (b - m) / sd, m, sd),
    }
    return make[kind](*numbers.values())


def problem(components, duration, dependencies=(), averaging="system"):
    return Problem(
        mission={"duration": duration, "averaging": averaging},
        structure={"parallel": list(components)},
        components=components,
        dependencies=[{"trigger": trigger, "isolates": list(names)} for trigger, names in dependencies],
    )


def brute_integral(function, low, high):
    """Simple and dense: 10-point Gauss on 4,000 panels, half of them even in time and half in log time."""
    edges = np.union1d(np.linspace(low, high, 2001), np.geomspace(max(low, 1e-80), high, 2001))
    nodes, weights = special.roots_sh_legendre(10)
    width = np.diff(edges)[:, None]
    return (function(edges[:-1, None] + width * nodes) * width * weights).sum()


def expectation(law, function):
    peer = peer_of(law)
    return brute_integral(lambda t: peer.pdf(t) * function(t), peer.ppf(1e-30), top_of(law, peer))


def top_of(law, peer):
    if "truncated_normal" in law:
        return min(peer.support()[1], peer.median() + 60 * peer.std())
    return peer.isf(1e-30)


def test_options_of_every_kind_of_component():
    components = {
        "worn": {"life": weibull(2, 10), "age": 4, "hazard_factor": 3, "actions": ACTIONS},
        "dead": {
            "life": weibull(2, 10),
            "propagating_life": weibull(1, 50),
            "failed": True,
            "actions": ACTIONS[:1],
        },
        "fixed": {"reliability": 0.9, "actions": [{"name": "fix", "reliability": 0.99}]},
        "graded": {
            "transitions": [[1, 0, 0, 0], [0.5, 0.5, 0, 0], [0.1, 0.2, 0.7, 0], [1e-15, 0.1, 0.2, 0.7]],
            "state": 1,
            "capacity": [0, 5, 5, 9],
            "actions": [{"name": "renew", "to": 3}],
        },
    }
    leaves = lower_survival(problem(components, 5)).leaves
    works = [
        np.exp([-3 * 0.65, -0.25, -1.2 * 0.45]),
        [0, math.exp(-0.25), 0],
        [0.9, 0.99, 0.9],
        [0.5, 1, 0.5],
    ]
    np.testing.assert_allclose(leaves.up[:, :, 0, 0], works, rtol=1e-14)
    np.testing.assert_allclose(leaves.up[:, :, 1, 0], [[0] * 3] * 3 + [[0, 0.7, 0]], rtol=1e-14)
    np.testing.assert_allclose(leaves.up + leaves.down, 1, rtol=1e-15)
    np.testing.assert_allclose(leaves.down[3, 1, 0], 1e-15, rtol=1e-12)
    np.testing.assert_allclose(leaves.spread[:2, :, 0], [[0, 0, 0], [0, 0.1, 0]], rtol=1e-14)


MISSIONS = [
    normal(40, 0.01, 0, 1e4),
    normal(40, 15, 0, 100),
    normal(5, 1, 45, 90),
    uniform(0, 80),
    {"triangular": {"min": 0, "mode": 20, "max": 80}},
    gamma(0.4, 60),
    gamma(9, 5),
    lognormal(3, 0.3),
    lognormal(2, 2.5),
]


@pytest.mark.parametrize("mission", MISSIONS)
@pytest.mark.parametrize("life", [weibull(0.3, 90), weibull(3, 1e7), weibull(25, 45), lognormal(4, 0.5)])
def test_random_mission_matches_dense_integration(mission, life):
    leaves = lower_survival(problem({"A": {"life": life}}, mission)).leaves
    assert (leaves.weights > 0).all()
    assert (np.diff(leaves.down[0, 0, 0]) >= 0).all()
    for power in (1, 2):
        expected = expectation(mission, lambda t, power=power: peer_of(life).cdf(t) ** power)
        error = abs(leaves.down[0, 0, 0] ** power @ leaves.weights - expected)
        assert error <= min(5e-10, 3e-8 * expected + 1e-24)


def test_probe_makes_the_rule_fit_a_steep_system():
    def at_least_half(up):
        return stats.binom.sf(499, 1000, up)

    single, mission = {"A": {"life": weibull(1, 50)}}, uniform(10, 80)
    expected = expectation(mission, lambda t: at_least_half(np.exp(-t / 50)))
    plain = lower_survival(problem(single, mission)).leaves
    probed = lower_survival(problem(single, mission), lambda leaves: at_least_half(leaves.up[0, 0])).leaves
    assert len(plain.weights) == 16
    assert abs(at_least_half(plain.up[0, 0, 0]) @ plain.weights - expected) > 1e-5
    assert abs(at_least_half(probed.up[0, 0, 0]) @ probed.weights - expected) < 2e-10


def test_crossing_options_do_not_inflate_the_rule():
    components = {"A": {"life": lognormal(3, 1), "age": 30, "actions": ACTIONS}}
    assert len(lower_survival(problem(components, lognormal(3, 0.3))).weights) == 16


def test_unreachable_accuracy_is_refused():
    with pytest.raises(ProblemError, match="cannot be computed to 1e-8"):
        single = problem({"A": {"life": weibull(1, 50)}}, uniform(10, 80))
        lower_survival(single, lambda leaves: np.sin(1e7 * leaves.up[0, 0]) ** 2)


@pytest.mark.parametrize("mission", [gamma(0.01, 100), lognormal(1, 40)])
def test_mission_wider_than_floating_point_is_refused(mission):
    with pytest.raises(ProblemError, match="orders of magnitude"):
        lower_survival(problem({"A": {"life": weibull(1, 50)}}, mission))


def test_discrete_mission_is_exact():
    mission = {"discrete": {"values": [30, 0, 10], "probabilities": [0.5, 0.2, 0.3]}}
    leaves = lower_survival(problem({"A": {"life": weibull(0.5, 10)}}, mission)).leaves
    np.testing.assert_allclose(leaves.weights, [0.2, 0.3, 0.5])
    np.testing.assert_allclose(leaves.up[0, 0, 0], np.exp(-np.sqrt([0, 1, 3])), rtol=1e-14)


def test_component_averaging_keeps_a_component_s_two_clocks_on_one_length():
    components = {"A": {"life": weibull(2, 50), "propagating_life": weibull(1, 70)}}
    leaves = lower_survival(problem(components, uniform(0, 80), averaging="component")).leaves
    contained = integrate.quad(lambda t: math.exp(-t / 70) / 80, 0, 80)[0]
    works = integrate.quad(lambda t: math.exp(-t / 70 - (t / 50) ** 2) / 80, 0, 80)[0]
    assert leaves.spread.item() == pytest.approx(-math.log(contained), rel=1e-9)
    assert leaves.up.item() == pytest.approx(works / contained, rel=1e-9)


def race(trigger_life, spreading_life, age, duration, **options):
    components = {
        "T": {"life": trigger_life, "age": age, "actions": ACTIONS},
        "D": {"life": weibull(2, 90), "propagating_life": spreading_life, "age": age, "actions": ACTIONS},
    }
    return problem(components, duration, [("T", "D")], **options)


CLOCKS = [
    weibull(0.3, 60),
    weibull(30, 25),
    weibull(2, 1e6),
    gamma(0.5, 40),
    lognormal(2, 0.1),
    weibull(1, 0.02),
]


@pytest.mark.parametrize(("trigger", "spreading"), list(itertools.product(CLOCKS, CLOCKS)))
def test_race_matches_dense_integration(trigger, spreading):
    leaves = lower_survival(race(trigger, spreading, 3, 40)).leaves
    races, first, second = leaves.races, peer_of(trigger), peer_of(spreading)
    np.testing.assert_allclose(races.mass[0] @ races.before, leaves.down[0, :, 0], rtol=1e-13)
    for (i, trigger_age), (j, age) in itertools.product(enumerate([3, 0]), repeat=2):

        def too_late(t, trigger_age=trigger_age, age=age):
            density = np.exp(first.logpdf(trigger_age + t) - first.logsf(trigger_age))
            return density * -np.expm1(second.logsf(age + t) - second.logsf(age))

        found = races.mass[0, i] @ -np.expm1(-races.hazard[0, 0, j])
        assert found == pytest.approx(brute_integral(too_late, 0, 40), rel=1e-10, abs=1e-25)


@pytest.mark.parametrize("mission", [uniform(0, 80), gamma(3, 10)])
def test_race_in_a_random_mission_matches_the_closed_form(mission):
    leaves = lower_survival(race(weibull(0.5, 25), weibull(0.5, 100), 0, mission)).leaves
    isolated = (leaves.races.mass[0, 0] * np.exp(-leaves.races.hazard[0, 0, 0])) @ leaves.races.before
    expected = expectation(mission, lambda t: 2 / 3 * -np.expm1(-0.3 * np.sqrt(t)))
    assert isolated @ leaves.weights == pytest.approx(expected, abs=2e-10)


def test_failed_trigger_isolates_from_the_start_and_entries_merge():
    spreading = {"life": weibull(2, 90), "propagating_life": weibull(1, 50)}
    components = {"T": {"reliability": 0.5, "failed": True}, "A": spreading, "B": spreading}
    leaves = lower_survival(problem(components, 10, [("T", "A"), ("T", "AB")])).leaves
    assert leaves.spread is None
    assert leaves.races.dependants.tolist() == [[1, 2]]
    assert leaves.races.mass[0, 0, 0] == leaves.races.mass.sum() == 1
    assert not leaves.races.hazard[..., 0].any()


@pytest.mark.parametrize(
    ("dependencies", "cause"),
    [
        ([("A", "B"), ("B", "D")], "chained triggers"),
        ([("A", "D"), ("B", "D")], "two triggers for one dependant"),
        ([("F", "D")], "fixed trigger 'F'"),
        ([("M", "A")], "multi-state"),
    ],
)
def test_inexact_arrangements_are_refused_by_name(dependencies, cause):
    plain = {"life": weibull(2, 90)}
    components = {"A": plain, "B": plain, "D": plain | {"propagating_life": weibull(1, 50)}}
    components |= {
        "F": {"reliability": 0.9},
        "M": {"transitions": [[1, 0], [0.1, 0.9]], "state": 1, "capacity": [0, 1]},
    }
    assert lower_survival(problem(components, 10, [("A", "B"), ("F", "B")])).leaves.races is None
    with pytest.raises(ProblemError, match=cause):
        lower_survival(problem(components, 10, dependencies))


def test_component_averaging_of_a_race_is_refused():
    with pytest.raises(ProblemError, match="averaging: system"):
        lower_survival(race(weibull(2, 30), weibull(2, 30), 0, uniform(1, 9), averaging="component"))


@pytest.mark.parametrize(
    ("averaging", "dependencies"), [("system", [("A", "BC"), ("D", "E")]), ("component", [])]
)
def test_jax_equals_numpy_and_gradients_match_finite_differences(averaging, dependencies):
    """Compiled as `explain` does it, where a race's gradient must not depend on how XLA fuses."""
    lives = {
        "A": {"life": weibull(0.6, 60), "propagating_life": weibull(2, 300), "failed": True},
        "B": {"life": {"exponential": {"rate": 0.01}}, "propagating_life": weibull(0.7, 200)},
        "C": {"life": weibull(0.7, 80), "propagating_life": weibull(1.5, 150)},
        "D": {"life": lognormal(3.5, 0.5) if dependencies else weibull(2, 40), "hazard_factor": 1.5},
        "E": {"life": weibull(3, 50), "propagating_life": weibull(1, 400)},
    }
    components = {name: life | {"age": 12, "actions": ACTIONS} for name, life in lives.items()}
    survival = lower_survival(
        problem(components | {"F": {"reliability": 0.9}}, uniform(10, 30), dependencies, averaging)
    )

    def score(parameters, xp=np):
        arrays = jax.tree.leaves(survival.leaves_at(parameters, xp))
        rng = np.random.default_rng(0)  # under equal weights, the gradients of up and down would cancel
        return sum((array * rng.random(array.shape)).mean() for array in arrays)

    with jax.enable_x64(True):
        value, gradient = jax.jit(jax.value_and_grad(lambda p: score(p, jnp)))(survival.parameters)
    assert float(value) == pytest.approx(score(survival.parameters), rel=1e-13)
    for field, numbers in survival.parameters._asdict().items():
        for index in np.ndindex(numbers.shape):
            step = np.zeros_like(numbers)
            step[index] = 1e-5 * (numbers[index] or 1)
            above, below = (
                score(survival.parameters._replace(**{field: numbers + s})) for s in (step, -step)
            )
            found = np.asarray(getattr(gradient, field))[index] * 2 * step[index]
            assert found == pytest.approx(above - below, rel=1e-6, abs=1e-14)


def test_fixed_weibull_mission_imports_neither_scipy_nor_jax():
    code = f"""
import sys
from selmaint_jax.lowering.survival.lower import lower_survival
from selmaint_jax.model import Problem
components = {{"A": {{"life": {weibull(2, 9)}}}}}
problem = Problem(mission={{"duration": 3}}, structure={{"series": ["A"]}}, components=components)
lower_survival(problem).leaves
assert not {{"scipy", "jax"}} & set(sys.modules)
"""
    subprocess.run([sys.executable, "-c", code], check=True)
