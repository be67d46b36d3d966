import copy
import json
import math

import jax
import pytest
import random_problems
import reference

import selmaint_jax as sm
from selmaint_jax import examples


def with_mission(spec, **changes):
    spec = copy.deepcopy(spec)
    spec["mission"].pop("min_reliability", None)
    spec["mission"] |= changes
    return spec | {"objective": "max_reliability"}


@pytest.mark.parametrize("seed", range(8))
def test_sweeps_equal_brute_force(seed):
    spec = random_problems.draw(
        seed, components=4, features=["capacities", "setup", "required", "propagation"]
    )
    for over, key in (("mission", "duration"), ("demand", "demand")):
        result = sm.sweep(sm.Problem(**spec), over, time_limit=None)
        json.dumps(result.to_dict(), allow_nan=False)
        assert result.current in [point.value for point in result.points]
        for point in result.points[::3]:
            best = reference.optimum(with_mission(spec, **{key: point.value})).value
            assert point.reliability == pytest.approx(best, abs=1e-8)
            assert point.status == ("infeasible" if best is None else "optimal")


@pytest.mark.parametrize(
    ("law", "doubled"),
    [
        ({"uniform": {"min": 10, "max": 30}}, {"uniform": {"min": 20, "max": 60}}),
        ({"lognormal": {"mu": 3, "sigma": 0.3}}, {"lognormal": {"mu": 3 + math.log(2), "sigma": 0.3}}),
        ({"gamma": {"shape": 4, "scale": 5}}, {"gamma": {"shape": 4, "scale": 10}}),
        (
            {"discrete": {"values": [5, 9], "probabilities": [0.5, 0.5]}},
            {"discrete": {"values": [10, 18], "probabilities": [0.5, 0.5]}},
        ),
    ],
)
def test_a_random_mission_is_stretched_as_a_whole(law, doubled):
    problem = sm.load(examples.path("zhou-4"), mission=law)
    mean = sm.sweep(problem, values=[0]).current
    (point,) = sm.sweep(problem, values=[2 * mean]).points
    assert point.reliability == pytest.approx(
        sm.solve(problem.with_overrides(mission=doubled)).value, abs=1e-9
    )


@pytest.mark.parametrize("mean", [3, 1e3, 1e6])
def test_the_longest_mission_is_found_to_four_digits(mean):
    problem = sm.Problem(
        mission={"duration": 100}, structure="A", components={"A": {"life": {"exponential": {"mean": mean}}}}
    )
    longest = -mean * math.log(0.95)
    assert longest * 0.999 < sm.sweep(problem, target=0.95).most_for(0.95).value <= longest


def test_the_highest_demand_is_found_among_many_outputs():
    parts = {f"P{i}": {"reliability": 0.9, "capacity": 2**i} for i in range(6)}
    problem = sm.Problem(structure={"parallel": list(parts)}, components=parts)
    reached = [d for d in range(1, 64) if sm.evaluate(problem.with_overrides(demand=d)).reliability[0] >= 0.7]
    assert sm.sweep(problem, "demand", target=0.7).to_dict()["answer"]["value"] == max(reached)


@pytest.mark.parametrize(("over", "values"), [("mission", [5, 10, 20, 40]), ("demand", [20, 50, 70, 100])])
def test_a_small_sweep_waits_for_no_compilation(over, values, caplog):
    jax.clear_caches()
    with jax.log_compiles():
        points = sm.sweep(sm.load(examples.path("khatab-fixed")), over, values, time_limit=None).points
        assert [point.status for point in points] == ["optimal"] * len(values)
        assert "Finished XLA compilation" not in caplog.text
        jax.jit(lambda x: x + 1)(1)  # shows that the log would have told
        assert "Finished XLA compilation" in caplog.text


@pytest.mark.parametrize(
    "arguments",
    [
        {"over": "time"},
        {"values": []},
        {"values": 5},
        {"values": [-1]},
        {"over": "demand", "values": [0]},
        {"target": 0},
    ],
)
def test_bad_sweeps_are_refused(arguments):
    with pytest.raises(sm.ProblemError):
        sm.sweep(sm.load(examples.path("zhou-4")), **arguments)


def test_compare_measures_each_method_against_the_best():
    table = sm.compare(sm.load(examples.path("lust-28s")), ["greedy", "auto"], time_limit=None)
    greedy, auto = table.runs
    assert (greedy.status, auto.status, auto.behind_best) == ("feasible", "optimal", 0)
    assert greedy.behind_best == pytest.approx(1 - greedy.value / 0.956706769223)
    json.dumps(table.to_dict(), allow_nan=False)


def test_compare_skips_a_hopeless_enumeration():
    pump = {"reliability": 0.8, "actions": [{"name": "service", "reliability": 0.9}]}
    parts = {f"P{i}": pump for i in range(90)}
    problem = sm.Problem(structure={"series": list(parts)}, components=parts)
    for limit in (5, None):
        skipped, greedy = sm.compare(problem, ["exhaustive", "greedy"], time_limit=limit).runs
        assert (skipped.status, skipped.value, greedy.value) == ("skipped", None, pytest.approx(0.9**90))
        assert skipped.note


@pytest.mark.parametrize("methods", [[], ["greedy", "tabboo"]])
def test_compare_refuses_bad_methods(methods):
    with pytest.raises(sm.ProblemError):
        sm.compare(sm.load(examples.path("zhou-4")), methods)


@pytest.mark.parametrize(
    ("capacities", "expected"),
    [
        ((3, math.inf), {1: 0.95, 3: 0.95, 6: 0.5}),
        ((math.inf, math.inf), {1: 0.95, 2: 0.95}),
        ((0, 0), {1: 0}),
    ],
)
def test_demands_are_swept_where_the_output_is_unlimited_or_none(capacities, expected):
    parts = {
        n: {"reliability": r, "capacity": c} for n, r, c in zip("AB", (0.9, 0.5), capacities, strict=True)
    }
    found = sm.sweep(sm.Problem(structure={"parallel": ["A", "B"]}, components=parts), "demand", target=0.9)
    assert {point.value: point.reliability for point in found.points} == pytest.approx(expected)
