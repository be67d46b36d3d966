"""The bundled cases against independently computed answers."""

import json
import math
from pathlib import Path

import pytest
import reference
import yaml

import selmaint_jax as sm
from selmaint_jax import examples

EXPECTED = json.loads((Path(__file__).parent / "data" / "expected.json").read_text(encoding="utf-8"))
SOLVES = [(name, "auto") for name in EXPECTED]
SOLVES += [(name, "exhaustive") for name in EXPECTED if not name.startswith("lust-28")]
SECOND_OPINIONS = {"boiler-shutdown": "exhaustive", "truck-fleet": "branch-and-bound"}
EVALUATIONS = [
    pytest.param(name, want, id=f"{name}-{index}")
    for name, case in EXPECTED.items()
    for index, want in enumerate(case.get("evaluations", []))
]


def raw(name):
    return yaml.safe_load(examples.path(name).read_text(encoding="utf-8"))


@pytest.mark.parametrize(("name", "method"), SOLVES)
def test_the_optimum_is_found_and_proved(name, method):
    problem, case = sm.load(examples.path(name)), EXPECTED[name]
    result = sm.solve(problem, method=method, time_limit=300)
    if case.get("infeasible"):
        assert (result.status, result.plan, result.value) == ("infeasible", None, None)
        return
    assert result.status == "optimal"
    assert result.value == pytest.approx(case["optimum"], abs=1e-8)
    scored = sm.evaluate(problem, result.plan)
    assert scored.feasible
    assert reference.objective_value(raw(name), scored) == pytest.approx(case["optimum"], abs=1e-8)


@pytest.mark.parametrize(("name", "want"), EVALUATIONS)
@pytest.mark.parametrize("scorer", ["package", "reference"])
def test_published_plans_score_as_expected(scorer, name, want):
    if scorer == "package":
        got = sm.evaluate(sm.load(examples.path(name)), want["plan"])
    else:
        got = reference.evaluate(raw(name), want["plan"])
    assert list(got.reliability) == pytest.approx(want["reliability"], abs=1e-9)
    assert list(got.unreliability) == pytest.approx([1 - r for r in want["reliability"]], abs=1e-9)
    assert (got.cost, got.time) == pytest.approx((want["cost"], want["time"]), abs=1e-8)


@pytest.mark.parametrize("name", ["lust-4s", "lust-8s", "lust-8p", "zhou-4", "zhou-9", "maaroufi"])
def test_the_reference_finds_the_optimum(name):
    assert reference.optimum(raw(name)).value == pytest.approx(EXPECTED[name]["optimum"], abs=1e-10)


def test_the_table_is_the_same_problem_as_the_file():
    problem = sm.load(examples.path("zhou-9.csv"), mission=100, break_duration=8)
    assert sm.solve(problem).value == pytest.approx(EXPECTED["zhou-9"]["optimum"], abs=1e-10)


@pytest.mark.parametrize(("name", "second"), SECOND_OPINIONS.items())
def test_two_exact_methods_agree_where_no_answer_is_published(name, second):
    results = [sm.solve(sm.load(examples.path(name)), method) for method in ("auto", second)]
    assert [result.status for result in results] == ["optimal", "optimal"]
    assert results[0].value == pytest.approx(results[1].value, rel=1e-9)


def test_every_example_is_described_and_has_an_answer():
    assert set(examples.names()) == {*EXPECTED, *SECOND_OPINIONS, "zhou-9.csv"}
    for name, description in examples.names().items():
        assert 20 < len(description) < 100
        assert ("stand-in" in description) == name.startswith("dao")


def test_every_limit_of_the_pump_station_binds():
    problem, best = sm.load(examples.path("pump-station")), EXPECTED["pump-station"]["optimum"]
    assert math.prod(map(len, problem.options.values())) > 10_000
    for looser in ({"break_duration": 99}, {"budget": 99_000}, {"budget": {"seal_kits": 9}}):
        assert sm.solve(problem.with_overrides(**looser)).value > best + 1e-4


@pytest.mark.parametrize(("name", "hint"), [("pumpstation", "'pump-station'"), ("../../x", "choose from")])
def test_an_unknown_example_gets_a_hint(name, hint):
    with pytest.raises(sm.ProblemError, match=hint):
        examples.path(name)
