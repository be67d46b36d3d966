import copy
import itertools
import json

import numpy as np
import pytest
import random_problems
import reference

import selmaint_jax as sm
from selmaint_jax import examples
from selmaint_jax.analysis.curves import single_pass, step_search
from selmaint_jax.evaluator.prepared import prepare

ZHOU = examples.path("zhou-9")


def no_one_pass(*_):
    raise single_pass.NoOnePassError


@pytest.fixture(params=["one pass", "repeated solves"])
def route(request, monkeypatch):
    if request.param == "repeated solves":
        monkeypatch.setattr(single_pass, "one_pass", no_one_pass)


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


def fixes(amounts, **sections):
    """A series system with one action for each (time, cost)."""
    parts = {
        f"P{i}": {
            "reliability": 0.8 - i / 10,
            "actions": [{"name": "fix", "reliability": 0.9 + i / 50, "time": time, "cost": cost}],
        }
        for i, (time, cost) in enumerate(amounts)
    }
    return {"structure": {"series": list(parts)}, "components": parts, "mission": {}, "break": {}} | sections


def overtime(rate, budget):
    pause = {"duration": 4, "overtime": {"max_fraction": 0.25, "cost_rate": rate}}
    return {"break": pause, "budget": {"cost": budget}}


def check_against_every_plan(spec, over, share):
    """The curve's claims, by the evaluator's verdicts. A step must be placed to within `share`."""
    curve = sm.tradeoff(sm.Problem(**spec), over, time_limit=None)
    plans = np.array(list(itertools.product((0, 1), repeat=len(spec["components"]))))

    def best(limit):
        scores = prepare(sm.Problem(**limited(spec, over, limit))).score_few(plans)
        return scores.reliability[scores.feasible].max()

    assert curve.complete and curve.points[0].limit == 0
    assert curve.points[-1].reliability == pytest.approx(best(1e15), rel=1e-12)
    for before, point in itertools.pairwise(curve.points):
        assert point.proven and point.tight
        assert sm.evaluate(sm.Problem(**limited(spec, over, point.limit)), point.plan).feasible
        assert best(point.limit) == pytest.approx(point.reliability, rel=1e-12)
        assert best(point.limit * (1 - share)) <= before.reliability * (1 + 1e-12)
    return curve


def test_a_budget_that_does_not_bind_hides_no_step():
    curve = check_against_every_plan(fixes([(1, 10), (2, 10)], **overtime(2, 1e9)), "time", 1.1e-9)
    assert [point.limit for point in curve.points] == [0, 0.8, 1.6, 2.4]


def test_the_slack_of_a_budget_buys_cheap_overtime():
    curve = check_against_every_plan(fixes([(2, 100)], **overtime(1e-6, 100)), "time", 1.1e-9)
    assert [point.limit for point in curve.points] == pytest.approx([0, 2 - 100e-9 / 1e-6], rel=1e-6)


@pytest.mark.parametrize("seed", range(24))
def test_overtime_under_budgets_from_binding_to_huge(seed):
    random = np.random.default_rng(seed)
    amounts = random.integers(1, 12, (3, 2)) / (3 if seed % 2 else 10)
    rate = [1e-9, 1e-5, 2, 1e7][seed // 2 % 4]
    spare = [0, rate / 7, 1e9][seed // 8]
    budget = float(amounts[: 2 + seed % 2, 1].sum() + spare)
    check_against_every_plan(fixes(amounts.tolist(), **overtime(rate, budget)), "time", 1.1e-7)


@pytest.mark.parametrize("apart", [1e-15, 1e-12, 3e-10, 1e-9, 1.5e-9, 3e-9])
def test_steps_about_as_close_as_the_slack(apart, route):
    check_against_every_plan(fixes([(0, 1e9), (0, 1e9 * (1 + apart))]), "cost", 1.2e-9)


def test_a_total_on_the_ceiling_is_not_read_off_the_curve():
    problem = sm.Problem(**fixes([(0, 1e9), (0, 1e9 + 1)], budget={"cost": 1e9}))
    assert sm.tradeoff(problem, "cost").at(1e9).plan == sm.solve(problem).plan == {"P0": "fix", "P1": "none"}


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
    monkeypatch.setattr(single_pass, "_MOST_PLAN_ENTRIES", 36)
    monkeypatch.setattr(step_search, "_MOST_COMPONENTS_FOR_EVERY_STEP", 0)
    monkeypatch.setattr(step_search, "_GRID_SOLVES", 2)
    curve = sm.tradeoff(sm.load(ZHOU), target=0.95, time_limit=None)
    assert not curve.complete
    assert (curve.least_for(0.95).limit, curve.least_for(0.95).tight) == (8.6, True)
    assert round(curve.at(8).reliability, 6) == 0.947396
    assert all(point.proven for point in curve.points)
    assert not all(point.tight for point in curve.points)


def test_a_curve_that_runs_out_of_time_keeps_the_steps_that_were_asked_for(monkeypatch):
    whole = sm.tradeoff(sm.load(ZHOU), target=0.95)
    monkeypatch.setattr(single_pass, "_SHARE_OF_TIDYING", 0)
    cut = sm.tradeoff(sm.load(ZHOU), target=0.95)
    assert whole.complete and not cut.complete
    assert len(cut.points) <= 8 < len(whole.points)
    assert cut.least_for(0.95) == whole.least_for(0.95)
    for limit in (whole.current, whole.up_to):
        assert cut.at(limit).plan == whole.at(limit).plan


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
