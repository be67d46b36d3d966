import copy
import importlib
import json

import pytest
import random_problems
import reference

import selmaint_jax as sm
from selmaint_jax import examples

module = importlib.import_module("selmaint_jax.analysis.tradeoff")
ZHOU = examples.path("zhou-9")


@pytest.fixture(params=["one pass", "repeated solves"])
def route(request, monkeypatch):
    if request.param == "repeated solves":
        monkeypatch.setattr(module, "_one_pass", lambda *_: None)


def limited(spec, over, limit):
    spec = copy.deepcopy(spec) | {"objective": "max_reliability"}
    floors = spec["mission"].pop("min_reliability", None)
    if isinstance(floors, list):
        spec["mission"]["min_reliability"] = [*floors[:-1], 0]
    if over == "time":
        spec["break"]["duration"] = limit
        spec["break"].pop("confidence", None)
    else:
        spec.setdefault("budget", {})[over] = limit
    return spec


def check_against_brute_force(spec, over):
    curve = sm.tradeoff(sm.Problem(**spec), over, time_limit=None)
    assert curve.complete
    json.dumps(curve.to_dict(), allow_nan=False)
    sampled = curve.points[:: 1 + len(curve.points) // 4]
    for limit in [0, curve.up_to + 100, *(p.limit * share for p in sampled for share in (1, 1 - 1e-6))]:
        best, point = reference.optimum(limited(spec, over, limit)).value, curve.at(limit)
        assert (point and point.reliability) == pytest.approx(best, abs=1e-8)
    for point in sampled:
        scores = reference.evaluate(limited(spec, over, point.limit), point.plan)
        assert scores.feasible and point.proven and point.tight
        assert (point.reliability, point.cost, point.time) == pytest.approx(
            (scores.reliability[-1], scores.cost, scores.time), abs=1e-7
        )


@pytest.mark.parametrize("seed", range(16))
def test_curves_equal_brute_force(seed, route):
    spec = random_problems.draw(seed, components=3 + seed % 2, without=["random_mission"])
    limits = ["time", "cost", *spec.get("budget", {})]
    check_against_brute_force(spec, limits[seed % len(limits)])


@pytest.mark.parametrize("seed", range(6))
def test_overtime_pay_and_the_budget_both_move_with_the_break(seed):
    spec = random_problems.draw(
        seed, components=3, objective="max_reliability", features=["overtime", "setup"]
    )
    spec["break"] |= {"duration": 3, "overtime": {"max_fraction": 0.5, "cost_rate": 7}}
    if seed % 3:
        spec["budget"] = {"cost": 25}
    check_against_brute_force(spec, "time" if seed % 2 else "cost")


def test_zhou_at_five_breaks(route):
    curve = sm.tradeoff(sm.load(ZHOU), up_to=12, target=0.95, time_limit=None)
    assert [round(curve.at(limit).reliability, 6) for limit in (4, 6, 8, 10, 12)] == [
        0.871812,
        0.935052,
        0.947396,
        0.956937,
        0.958658,
    ]
    assert (curve.complete, curve.current, curve.to_dict()["answer"]["limit"]) == (True, 8, 8.6)
    assert curve.least_for(0.999) is None


def test_lust_at_a_break_of_four():
    curve = sm.tradeoff(sm.load(examples.path("lust-28s")), up_to=4, time_limit=None)
    assert round(curve.points[-1].reliability, 6) == 0.422514


def test_a_thinned_curve_says_so_and_still_answers_exactly(route, monkeypatch):
    monkeypatch.setattr(module, "_MOST_PLAN_ENTRIES", 36)
    monkeypatch.setattr(module, "_MOST_COMPONENTS_FOR_EVERY_STEP", 0)
    monkeypatch.setattr(module, "_GRID_SOLVES", 2)
    curve = sm.tradeoff(sm.load(ZHOU), target=0.95, time_limit=None)
    assert not curve.complete
    assert (curve.least_for(0.95).limit, curve.least_for(0.95).tight) == (8.6, True)
    assert round(curve.at(8).reliability, 6) == 0.947396
    assert all(point.proven for point in curve.points)
    assert not all(point.tight for point in curve.points)


def test_no_point_has_useless_work(route):
    pump = {"reliability": 0.8, "actions": [{"name": "service", "reliability": 0.9, "time": 2}]}
    idle = {"reliability": 0.8, "actions": [{"name": "paint", "reliability": 0.8, "cost": 1}]}
    curve = sm.tradeoff(sm.Problem(structure={"series": ["A", "B"]}, components={"A": pump, "B": idle}))
    assert [point.plan["B"] for point in curve.points] == ["none", "none"]


@pytest.mark.parametrize(
    "arguments",
    [{"over": "tiem"}, {"up_to": -1}, {"up_to": float("nan")}, {"target": 95}, {"time_limit": "1"}],
)
def test_bad_arguments_are_refused(arguments):
    with pytest.raises(sm.ProblemError):
        sm.tradeoff(sm.load(ZHOU), **arguments)
