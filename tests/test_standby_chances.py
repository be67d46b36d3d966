"""A standby group's chances, against closed forms and SciPy's adaptive quadrature."""

import math
from decimal import Decimal, localcontext

import numpy as np
import pytest
from scipy import integrate, special, stats
from standby_problems import group

import selmaint_jax as sm
from selmaint_jax.evaluator.prepared import prepare
from selmaint_jax.lowering.survival.standby import convolution

pytestmark = [
    pytest.mark.filterwarnings("ignore::selmaint_jax.model.ProblemWarning"),
    pytest.mark.filterwarnings("error::RuntimeWarning"),
]


def exponential(rate):
    return {"exponential": {"rate": rate}}


def weibull(shape, scale, location=0):
    return {"weibull": {"shape": shape, "scale": scale, "location": location}}


def assert_chances(spec, up, down, plan=None):
    found = sm.evaluate(sm.Problem(**spec), plan)
    assert found.reliability[0] == pytest.approx(up, rel=2e-9, abs=1e-245)
    assert found.unreliability[0] == pytest.approx(down, rel=2e-9, abs=1e-245)


@pytest.mark.parametrize(("members", "switch"), [(1, 0.9), (2, 1), (3, 0.9), (8, 1)])
@pytest.mark.parametrize("rate", [1e-25, 1e-4, 1, 30, 500, 1e9])
def test_equal_rates_give_erlang_laws(members, rate, switch):
    counts = np.arange(1, members + 1)
    shares = switch ** (counts - 1.0) * np.where(counts < members, 1 - switch, 1)
    up, down = shares @ special.gammaincc(counts, rate), shares @ special.gammainc(counts, rate)
    assert_chances(group([exponential(rate)] * members, 1, switch, age=3), up, down)


@pytest.mark.parametrize(
    "rates", [(1, 2), (1e-9, 1e7), (1e7, 1e-9), (1e30, 0.5), (1e-7, 3e-7, 2e-8), (1e6, 1e-3, 40, 0.7, 300)]
)
def test_unequal_rates_give_hypoexponential_laws(rates):
    with localcontext(prec=80):
        exact = [Decimal(rate) for rate in rates]
        up = sum((-own).exp() * math.prod(r / (r - own) for r in exact if r != own) for own in exact)
        down = 1 - up
    assert_chances(group(list(map(exponential, rates)), 1), float(up), float(down))


@pytest.mark.parametrize("shapes", [(0.05, 0.3), (0.5, 0.2, 0.7), (200, 0.4, 90), (3, 40, 1.5, 0.6)])
@pytest.mark.parametrize("share", [0.3, 1, 2.5])
def test_gamma_shapes_add(shapes, share):
    total, laws = sum(shapes), [{"gamma": {"shape": shape, "scale": 2}} for shape in shapes]
    up, down = special.gammaincc(total, share * total), special.gammainc(total, share * total)
    assert_chances(group(laws, 2 * share * total), up, down)


@pytest.mark.parametrize("score", [-25, 0.5, 20])
def test_narrow_normal_lives_add(score):
    means, deviations = (1000, 300, 5000), (1, 0.1, 3)
    laws = [{"normal": {"mean": m, "sd": sd}} for m, sd in zip(means, deviations, strict=True)]
    mission = sum(means) + score * math.hypot(*deviations)
    assert_chances(group(laws, mission), special.ndtr(-score), special.ndtr(score))


@pytest.mark.parametrize("shapes", [(0.3, 0.8), (12, 0.5, 2.5), (20, 20), (1.5, 2.5, 3.5, 0.7)])
def test_a_short_mission_keeps_its_digits(shapes):
    """While every hazard is tiny, the chance of failure is a Dirichlet integral."""
    laws = [weibull(shape, 1e15 ** (1 / shape)) for shape in shapes]
    down = math.prod(1e-15 * math.gamma(1 + shape) for shape in shapes) / math.gamma(1 + sum(shapes))
    assert_chances(group(laws, 1), 1, down)


@pytest.mark.parametrize("mission", [5, 9, 9.001, 10, 60])
def test_locations_add_to_a_delay(mission):
    members = [{"life": weibull(1, 2, location), "age": age} for location, age in ((7, 3), (5, 0), (1, 4))]
    past = max(mission - 9, 0) / 2
    assert_chances(group(members, mission), special.gammaincc(3, past), special.gammainc(3, past))


def log_survival(law, time):
    if isinstance(law, list):
        return sum(log_survival(mode, time) for mode in law)
    ((kind, p),) = law.items()
    return {
        "weibull": lambda: -((max(time - p["location"], 0) / p["scale"]) ** p["shape"]),
        "exponential": lambda: -p["rate"] * time,
        "gompertz": lambda: -p["shape"] * math.expm1(p["rate"] * time),
        "loglogistic": lambda: -math.log1p((time / p["scale"]) ** p["shape"]),
        "lognormal": lambda: special.log_ndtr((p["mu"] - math.log(time)) / p["sigma"]) if time else 0,
        "normal": lambda: special.log_ndtr((p["mean"] - time) / p["sd"]),
    }[kind]()


def hazard(member, time):
    law, age = member["life"], member.get("age", 0)
    return member.get("hazard_factor", 1) * (log_survival(law, age) - log_survival(law, age + time))


def failure_by_scipy(first, later_failure, mission, kinks=()):
    """With a Weibull life first, whose hazard is the variable of integration."""
    law, age, factor = first["life"]["weibull"], first.get("age", 0), first.get("hazard_factor", 1)
    before = (max(age - law["location"], 0) / law["scale"]) ** law["shape"]

    def integrand(gathered):
        life = law["location"] + law["scale"] * (before + gathered / factor) ** (1 / law["shape"]) - age
        return math.exp(-gathered) * later_failure(max(mission - life, 0))

    end = min(hazard(first, mission), 60)
    points = [h for kink in kinks if kink < mission and 0 < (h := hazard(first, mission - kink)) < end]
    return integrate.quad(integrand, 0, end, epsabs=0, epsrel=1e-11, limit=300, points=points or None)[0]


FIRSTS = [
    {"life": weibull(0.4, 30)},
    {"life": weibull(40, 6), "age": 1},
    {"life": weibull(0.6, 9, 4), "age": 1.5, "hazard_factor": 1.7},
    {"life": weibull(3, 10), "age": 300},
]
SECONDS = [
    ({"life": weibull(0.2, 100)}, ()),
    ({"life": weibull(60, 5), "hazard_factor": 0.3}, (5,)),
    ({"life": [exponential(0.02), weibull(0.5, 8, 3), weibull(2, 5, 6)], "age": 1}, (2, 5)),
    ({"life": [exponential(0.3), {"normal": {"mean": 4.321, "sd": 0.002}}]}, (4.3, 4.321, 4.34)),
    ({"life": {"gompertz": {"shape": 0.01, "rate": 0.6}}, "age": 2}, ()),
    ({"life": {"loglogistic": {"shape": 0.7, "scale": 20}}}, ()),
    ({"life": {"lognormal": {"mu": 2, "sigma": 1.5}}, "hazard_factor": 2}, ()),
    ({"life": weibull(1.5, 1e5, -20), "age": 1e4}, ()),
]


@pytest.mark.parametrize("first", FIRSTS)
@pytest.mark.parametrize(("second", "kinks"), SECONDS)
def test_pairs_of_any_laws_in_either_order(first, second, kinks):
    down = failure_by_scipy(first, lambda left: -math.expm1(-hazard(second, left)), 11, kinks)
    for members in ([first, second], [second, first]):
        found = sm.evaluate(sm.Problem(**group(members, 11)))
        assert found.unreliability[0] == pytest.approx(down, rel=2e-9)


@pytest.mark.parametrize(("last", "kinks"), SECONDS[:3])
def test_three_members_in_any_order(last, kinks):
    first, second = FIRSTS[2], {"life": weibull(2.5, 6), "age": 2}

    def later_failure(time):
        return failure_by_scipy(second, lambda left: -math.expm1(-hazard(last, left)), time, kinks)

    down = failure_by_scipy(first, later_failure, 11, kinks)
    for members in ([first, second, last], [last, first, second], [second, last, first]):
        found = sm.evaluate(sm.Problem(**group(members, 11)))
        assert found.unreliability[0] == pytest.approx(down, rel=2e-9)


@pytest.mark.parametrize("rate", [1e-12, 0.4, 1e4])
@pytest.mark.parametrize(("members", "shape"), [(2, 0.5), (4, 6)])
def test_a_gamma_mission_counts_failures_as_a_negative_binomial(rate, members, shape):
    spec = group([exponential(rate)] * members, {"gamma": {"shape": shape, "scale": 1}})
    up, down = (
        special.betainc(shape, members, 1 / (1 + rate)),
        special.betainc(members, shape, rate / (1 + rate)),
    )
    assert_chances(spec, up, down)


def test_random_missions_across_a_delay():
    members = [weibull(1, 2, 3), weibull(1, 2, 1.5)]
    down = integrate.quad(lambda t: special.gammainc(2, (t - 4.5) / 2) / 8, 4.5, 9)[0]
    assert_chances(group(members, {"uniform": {"min": 1, "max": 9}}), 1 - down, down)
    for values in ([0, 4, 7], np.linspace(0, 30, 200).tolist()):
        law = {"discrete": {"values": values, "probabilities": [1 / len(values)] * len(values)}}
        down = stats.gamma.cdf(values, 2, loc=4.5, scale=2).mean()
        assert_chances(group(members, law), 1 - down, down)


def test_skipping_a_failed_member_is_no_changeover():
    working, failed = {"life": exponential(1)}, {"life": exponential(5), "failed": True}
    up = math.exp(-1) * (1 + 0.5)
    for members in (
        [failed, working, working],
        [working, failed, failed, working],
        [working, working, failed],
    ):
        assert_chances(group(members, 1, 0.5), up, 1 - up)
    assert_chances(group([failed, working], 1, 0), math.exp(-1), -math.expm1(-1))
    assert_chances(group([failed, failed], 1), 0, 1)
    assert_chances(group([working] * 3, 0), 1, 0)


def test_no_longer_mission_is_safer():
    leaves = prepare(sm.Problem(**group(FIRSTS[:3], {"lognormal": {"mu": 2, "sigma": 1}}, 0.9))).tables.leaves
    assert leaves.up.shape[-1] > 1
    assert (np.diff(leaves.up) <= 0).all() and (np.diff(leaves.down) >= 0).all()


def test_a_failed_accuracy_check_is_a_refusal(monkeypatch):
    monkeypatch.setattr(convolution, "_MOST_PANELS", 2)
    with pytest.raises(sm.ProblemError, match="the group of 'M0' cannot be computed to 1e-8"):
        sm.evaluate(sm.Problem(**group([FIRSTS[0], SECONDS[3][0]], 11)))
