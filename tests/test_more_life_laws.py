"""Locations, mean lives, failure modes and the rarer laws, wherever laws are used."""

import itertools
import math
from decimal import Decimal, localcontext

import jax
import jax.numpy as jnp
import jsonschema
import numpy as np
import pytest
from file_support import refusal
from scipy import integrate, special, stats

import selmaint_jax as sm
from selmaint_jax.analysis.sampling.draws import sample_remaining_life, time_to_gather
from selmaint_jax.files.documents.schema import json_schema
from selmaint_jax.model import Component
from selmaint_jax.model.laws import Exponential, Gompertz, Loglogistic, Normal, Weibull
from selmaint_jax.model.slips import likely_slips

pytestmark = pytest.mark.filterwarnings("error")

TIMES = list(itertools.product([0, 1e-9, 0.3, 7, 40, 400, 3000, 1e5], [1e-11, 1e-3, 0.2, 9, 500]))
RENEW = {"name": "renew", "age_factor": 0, "cost": 1}
SERVICE = {"name": "service", "age_factor": 0.6, "cost": 0.5}
BATHTUB = [
    {"weibull": {"shape": 0.6, "scale": 5000}},
    {"weibull": {"shape": 2, "scale": 400, "location": 500}},
]
LIVES = {
    "location": (
        {"weibull": {"shape": 1.5, "scale": 400, "location": 500}},
        [stats.weibull_min(1.5, 500, 400)],
    ),
    "normal": ({"normal": {"mean": 600, "sd": 400}}, [stats.norm(600, 400)]),
    "gompertz": ({"gompertz": {"shape": 0.01, "rate": 0.005}}, [stats.gompertz(0.01, scale=200)]),
    "loglogistic": ({"loglogistic": {"shape": 3, "scale": 700}}, [stats.fisk(3, scale=700)]),
    "modes": (BATHTUB, [stats.weibull_min(0.6, scale=5000), stats.weibull_min(2, 500, 400)]),
}


def life(data):
    return Component(life=data).life


def located(shape, location, scale=400):
    return {"weibull": {"shape": shape, "scale": scale, "location": location}}


def plant(duration, structure="series", **components):
    return sm.Problem(
        mission={"duration": duration}, structure={structure: list(components)}, components=components
    )


def increments(law, xp):
    with jax.enable_x64(True):
        formula = law.hazard_increment if xp is np else jax.jit(law.hazard_increment, static_argnums=3)
        return np.asarray(formula(list(xp.array(list(law.parameters.values()))), *xp.array(TIMES).T, xp))


@pytest.mark.optimised
@pytest.mark.parametrize("xp", [np, jnp])
@pytest.mark.parametrize(
    ("law", "cumulative"),
    [
        (Weibull(0.5, 10, 7), lambda t: (max(t - 7, Decimal(0)) / 10).sqrt()),
        (Weibull(3, 10, -2), lambda t: ((t + 2) / 10) ** 3),
        (Gompertz(2**-40, 2**-10), lambda t: (t / 2**10).exp() / 2**40),
        (Loglogistic(0.5, 10), lambda t: (1 + (t / 10).sqrt()).ln()),
        (Loglogistic(12, 10), lambda t: (1 + (t / 10) ** 12).ln()),
    ],
)
def test_hazards_keep_their_digits(law, cumulative, xp):
    with localcontext(prec=200):
        expected = [float(cumulative(Decimal(a) + Decimal(t)) - cumulative(Decimal(a))) for a, t in TIMES]
    np.testing.assert_allclose(increments(law, xp), expected, rtol=1e-12)


@pytest.mark.optimised
@pytest.mark.parametrize(("sd", "xp"), [(1.5, np), (100, np), (1.5, jnp)])
def test_the_normal_hazard_is_the_integral_of_its_rate(sd, xp):
    def expected(age, duration):
        def rate(step):
            return math.sqrt(2 / math.pi) / special.erfcx(((age - 40) / sd + step) / math.sqrt(2))

        return integrate.quad(rate, 0, duration / sd, epsabs=0, epsrel=1e-11, limit=200)[0]

    np.testing.assert_allclose(increments(Normal(40, sd), xp), [expected(*t) for t in TIMES], rtol=1e-10)


def test_extreme_numbers_give_a_finite_hazard():
    sizes = [1e-100, 1e-3, 1.0, 1e3, 1e100]
    first, second, age, duration = np.array(list(itertools.product(sizes, sizes, [0, *sizes], [0, *sizes]))).T
    for law in (Normal(1, 1), Gompertz(1, 1), Loglogistic(1, 1)):
        hazard = law.hazard_increment([first, second], age, duration, np)
        assert ((hazard >= 0) & (hazard < 1e105)).all() and not hazard[duration == 0].any()


@pytest.mark.parametrize("name", LIVES)
def test_scores_rates_and_draws_agree_with_scipy(name):
    data, modes = LIVES[name]
    law, rng = life(data), np.random.default_rng(0)
    for age in (0, 400, 650):
        expected = math.prod(mode.sf(age + 300) / mode.sf(age) for mode in modes) ** 1.5
        problem = plant(300, a={"life": data, "age": age, "hazard_factor": 1.5})
        assert sm.evaluate(problem, {}).reliability[0] == pytest.approx(expected, rel=1e-12)
        lives = sample_remaining_life(law, age, 1.5, rng, 40_000)
        assert (lives > 300).mean() == pytest.approx(expected, abs=0.01)
    times = np.array([100.0, 700.0])
    rates = np.exp(law.log_hazard_rate(list(law.parameters.values()), times, np))
    np.testing.assert_allclose(rates, sum(mode.pdf(times) / mode.sf(times) for mode in modes), rtol=1e-12)


@pytest.mark.parametrize("law", [Weibull(3, 10, 7), Normal(40, 2), Gompertz(1e-9, 1e-3), Loglogistic(12, 10)])
def test_draws_invert_the_hazard_at_any_age(law):
    age, hazard = np.array(list(itertools.product([0, 3, 45, 230, 1e5], [1e-3, 1, 30]))).T
    gathered = law.hazard_increment(list(law.parameters.values()), age, time_to_gather(law, age, hazard), np)
    np.testing.assert_allclose(gathered, hazard, rtol=1e-6)


def test_a_mean_is_the_whole_mean_life():
    for key in ("mean", "mtbf"):
        law = life({"weibull": {"shape": 2.3, key: 11000, "location": 3000}})
        assert stats.weibull_min(law.shape, law.location, law.scale).mean() == pytest.approx(11000, rel=1e-14)
        assert life({"exponential": {key: 50}}) == Exponential(0.02)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        ({"exponential": {"lambda": 1}}, "choose from rate, mean, mtbf"),
        ({"weibull": {"shape": 2, "eta": 90}}, "'eta', which is not the mean; choose from shape, scale"),
        ({"exponential": {"Median": 90}}, "'Median', which is not the mean"),
        ({"weibull": {"shape": 2, "mtfb": 9}}, "did you mean 'mtbf'"),
        ({"weibull": {"shape": 2, "scale": 9, "mtbf": 9}}, "give scale or mtbf, not both"),
        ({"weibull": {"mtbf": 9}}, "life.weibull.shape: is missing"),
        ({"weibull": {"shape": -1, "mtbf": 9}}, "life.weibull.shape: must be above 0"),
        ({"weibull": {"shape": 2, "mean": 9, "location": 9}}, "mean: counts from age 0"),
        ({"weibull": {"shape": 1e-5, "mean": 9}}, "out of range"),
        ([], "from 1 to 32 laws"),
        ([BATHTUB], "life[0]: expected a mapping"),
        ([*BATHTUB, {"normal": {"mean": 5, "sd": 0}}], "life[2].normal.sd: must be above 0"),
    ],
)
def test_faulty_laws_are_refused(data, cause):
    assert cause in refusal(life, data)


def test_laws_are_saved_and_fit_the_schema(tmp_path):
    lives = [data for data, _ in LIVES.values()] + [{"weibull": {"shape": 2, "mtbf": 9}}, Exponential(mtbf=4)]
    problem = plant(300, **{f"c{i}": {"life": data} for i, data in enumerate(lives)})
    for name in ("p.yaml", "p.json"):
        sm.save(problem, tmp_path / name)
        assert sm.load(tmp_path / name) == problem
    assert problem.to_dict()["components"]["c4"]["life"] == BATHTUB
    validator = jsonschema.Draft202012Validator(json_schema())
    assert validator.is_valid(problem.to_dict())
    for data, valid in [
        ({"weibull": {"shape": 2, "mtbf": 9, "location": 1}}, True),
        ({"exponential": {"mtbf": 9}}, True),
        ({"weibull": {"shape": 2, "mtbf": 9, "scale": 1}}, False),
        ({"weibull": {"shape": 2}}, False),
        ([], False),
    ]:
        assert validator.is_valid({"structure": "a", "components": {"a": {"life": data}}}) == valid


def hazard(shape, location, age, t, scale=400):
    return (max(age + t - location, 0) / scale) ** shape - (max(age - location, 0) / scale) ** shape


def integral(function, edges):
    """By pieces, each in a variable that smooths a power of the time since its start."""
    return sum(
        integrate.quad(
            lambda u, a=a, b=b: function(a + (b - a) * u**5) * 5 * (b - a) * u**4,
            0,
            1,
            epsabs=0,
            epsrel=1e-10,
        )[0]
        for a, b in itertools.pairwise(sorted(set(edges)))
    )


@pytest.mark.parametrize("shape", [0.4, 1, 1.5, 3])
def test_a_random_mission_follows_each_options_kink(shape):
    parts = {"a": (500, 400), "b": (350, 310), "c": (420, 30)}
    components = {
        name: {"life": located(shape, location), "age": age, "actions": [SERVICE, RENEW]}
        for name, (location, age) in parts.items()
    }
    problem = plant({"gamma": {"shape": 9, "scale": 30}}, "parallel", **components)
    for option, factor in enumerate([1, 0.6, 0]):

        def failing(t, factor=factor):
            chances = (-math.expm1(-hazard(shape, at, age * factor, t)) for at, age in parts.values())
            return math.prod(chances) * t**8 * math.exp(-t / 30) / 30**9 / math.factorial(8)

        start = max(at - age * factor for at, age in parts.values())
        plan = dict.fromkeys(parts, ["none", "service", "renew"][option])
        expected = integral(failing, [start, 4000])
        assert sm.evaluate(problem, plan).unreliability[0] == pytest.approx(expected, rel=1e-8, abs=0)


def test_a_location_far_in_the_missions_tail_keeps_its_tiny_chance():
    problem = plant({"gamma": {"shape": 1, "scale": 10}}, a={"life": located(1, 2000)})
    expected = math.exp(-200) * 10 / 410
    assert sm.evaluate(problem, {}).unreliability[0] == pytest.approx(expected, rel=1e-8, abs=0)


def race(duration, trigger, spreading):
    components = {
        "t": {"life": trigger, "age": 400, "actions": [SERVICE]},
        "d": {"life": Exponential(1e-3), "propagating_life": spreading, "age": 100},
        "sure": {"reliability": 1},
    }
    data = plant(duration, "parallel", **components).to_dict()
    return sm.Problem(**data, dependencies=[{"trigger": "t", "isolates": ["d"]}])


@pytest.mark.parametrize("random", [False, True])
@pytest.mark.parametrize(("first", "second", "start"), [(0.5, 1.5, 50), (1, 1, 180), (2.5, 1.2, 100)])
def test_races_follow_the_kinks(first, second, start, random):
    duration = {"uniform": {"min": 0, "max": 300}} if random else 300
    problem = race(duration, [located(first, 500), Exponential(1e-3)], located(second, 100 + start))

    def escaping(t):
        density = second / 400 * ((t - start) / 400) ** (second - 1) * math.exp(-hazard(second, start, 0, t))
        return density * math.exp(-hazard(first, 500, 400, t) - t / 1000) * (1 - t / 300 if random else 1)

    expected = integral(escaping, [start, max(start, 100), 300])
    assert sm.evaluate(problem, {}).unreliability[0] == pytest.approx(expected, rel=1e-8)


def test_gradients_reach_every_number_of_every_mode():
    def build(numbers):
        rate, shape, scale, location, mean, sd, odds, median, level, growth = numbers
        trigger = [Exponential(rate), Weibull(shape, scale, location)]
        return race(300, trigger, [Normal(mean, sd), Loglogistic(odds, median), Gompertz(level, growth)])

    numbers = np.array([1e-3, 1, 400, 500, 600, 200, 3, 700, 0.01, 0.005])
    model = sm.differentiable(build(numbers))
    with jax.enable_x64(True):
        gradient = jax.grad(lambda p: model(np.eye(2)[[0, 0, 0]], p).reliability[0])
        found = jax.jit(gradient)(model.parameters)
    assert found.life.shape == found.propagating_life.shape == (3, 2)
    rows = (
        found.life[0],
        found.further_life[0, :2],
        found.propagating_life[1],
        found.further_propagating_life[1],
    )
    for index, derivative in enumerate(np.concatenate(rows)):
        step = 1e-5 * numbers * (np.arange(len(numbers)) == index)
        ahead, behind = (sm.evaluate(build(numbers + way * step), {}).reliability[0] for way in (1, -1))
        assert derivative == pytest.approx((ahead - behind) / (2 * step[index]), rel=1e-5)


def test_explain_names_each_modes_numbers():
    components = {"a": {"life": BATHTUB, "age": 400}, "b": {"life": located(0.5, 9), "age": 9}}
    why = sm.explain(plant(300, **components, c={"life": Weibull(2, 900)}), {})
    found = {(entry.component, entry.parameter): entry.derivative for entry in why.sensitivities}
    expected = why.evaluation.reliability[0] * 2 * 200 / 400**2
    assert found["a", "life.mode2.location"] == pytest.approx(expected, rel=1e-12)
    assert found["b", "life.location"] is found["b", "age"] is None
    assert ("c", "life.location") not in found


def test_simulation_ages_parts_towards_their_location():
    assert sm.simulate(
        plant(300, a={"life": located(1.5, 520)}), missions=2, runs=4
    ).reliability == pytest.approx([1, math.exp(-(0.2**1.5))])
    # Each run now has its own age, and so its own kink. Two missions add up to a triangular law.
    problem = plant({"uniform": {"min": 100, "max": 500}}, a={"life": [located(0.5, 520), Exponential(1e-9)]})
    found = sm.simulate(problem, missions=2, runs=40)
    expected = integral(
        lambda t: math.exp(-hazard(0.5, 520, 0, t)) * (400 - abs(t - 600)) / 400**2, [200, 520, 600, 1000]
    )
    assert found.reliability[1] == pytest.approx(expected, abs=3 * found.standard_error[1])


def test_a_modes_swapped_numbers_are_noted():
    [slip] = likely_slips(plant(1, a={"life": [Exponential(1), Weibull(900, 2)]}))
    assert slip.path == ("components", "a", "life", 1, "weibull", "shape")
