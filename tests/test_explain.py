import copy
import json
import random

import pytest
import random_problems
import reference

import selmaint_jax as sm
from selmaint_jax import examples

TABLE_6 = {
    ("C4", "replace"): 1.8856,
    ("C5", "replace"): 1.5036,
    ("C4", "repair"): 0.9024,
    ("C1", "replace"): 0.0725,
    ("C2", "replace"): 0.0686,
    ("C1", "repair"): 0.0481,
    ("C3", "replace"): 0.0380,
    ("C9", "replace"): 0.0101,
    ("C9", "repair"): 0.0093,
    ("C6", "replace"): 0.0075,
    ("C8", "replace"): 0.0054,
    ("C7", "replace"): 0.0032,
}


def test_mpoc_matches_zhous_table(no_gradient):
    why = sm.explain(sm.load(examples.path("zhou-9")))
    assert [(entry.component, entry.action) for entry in why.priorities] == list(TABLE_6)
    assert [entry.mpoc for entry in why.priorities] == pytest.approx(list(TABLE_6.values()), abs=5e-4)
    assert (why.priorities[0].per_time, why.priorities[0].per_cost) == (why.priorities[0].mpoc / 2, None)
    assert (why.left_out[0].component, why.left_out[0].needs) == ("C9", {"time": 1.3})


def moved(problem, entry, step):
    data = problem.to_dict()
    if entry.component is None:
        return problem.with_overrides(mission=entry.value + step)
    fields, (role, _, key) = data["components"][entry.component], entry.parameter.partition(".")
    if key:
        law = getattr(problem.resolved[entry.component], role)
        fields[role] = {law.key: law.given() | {key: entry.value + step}}
    else:
        fields[role] = entry.value + step
    return sm.Problem(**data)


@pytest.mark.parametrize(
    ("seed", "features"),
    [
        (0, ["setup", "labour", "resources", "required"]),
        (1, ["multi_state", "capacities", "levels", "fixed"]),
        (2, ["dependencies", "propagation"]),
        (3, ["shared", "repeat_saving", "overtime"]),
    ],
)
def test_every_figure_equals_a_direct_evaluation(seed, features):
    spec = random_problems.draw(seed, components=4, features=features)
    plan, problem = random_problems.random_plan(spec, random.Random(seed)), sm.Problem(**spec)
    why = sm.explain(problem, plan)
    json.dumps(why.to_dict(), allow_nan=False)
    free = copy.deepcopy(spec)
    for component in free["components"].values():
        component["required"] = False
    here = reference.evaluate(free, plan)
    assert len(why.actions) == sum(action != "none" for action in plan.values())
    for entry in why.actions:
        there = reference.evaluate(free, plan | {entry.component: "none"})
        expected = (
            here.reliability[-1] - there.reliability[-1],
            here.time - there.time,
            here.cost - there.cost,
        )
        assert (entry.loss, entry.time_saved, entry.cost_saved) == pytest.approx(expected, abs=1e-8)
    for entry in why.left_out:
        there = reference.evaluate(free, plan | {entry.component: entry.action})
        assert (entry.reliability, entry.extra_cost) == pytest.approx(
            (there.reliability[-1], there.cost - here.cost), abs=1e-8
        )
    for entry in why.sensitivities:
        if entry.value:
            step = 1e-5 * entry.value
            high, low = (sm.evaluate(moved(problem, entry, h), plan).reliability[-1] for h in (step, -step))
            assert entry.per_percent == pytest.approx((high - low) / 2e-3, abs=1e-8)


def test_birnbaum_spans_the_worst_state_to_the_best_and_counts_isolation():
    graded = {"transitions": [[1, 0, 0], [0.2, 0.8, 0], [0.1, 0.3, 0.6]], "state": 2, "capacity": [0, 1, 2]}
    problem = sm.Problem(
        mission={"demand": 2},
        structure={"parallel": ["M", "F"]},
        dependencies=[{"trigger": "T", "isolates": ["F"]}],
        components={"M": graded, "F": {"reliability": 0.7}, "T": {"reliability": 0.9}},
    )
    importance = {entry.component: entry.birnbaum for entry in sm.explain(problem, {}).importance}
    assert importance == pytest.approx({"M": 1, "F": 0.3 * 0.9, "T": 0.3 * 0.7})


def test_undefined_figures_are_said_to_be():
    data = sm.load(examples.path("maaroufi")).to_dict()
    data["components"]["D"]["failed"] = True
    data["components"]["B"] |= {"age": 0, "life": {"weibull": {"shape": 0.5, "scale": 80}}}
    why = sm.explain(sm.Problem(**data), {"A": "replace", "C": "replace"})
    assert {entry.mpoc for entry in why.priorities} == {None}
    assert [entry.component for entry in why.importance if entry.birnbaum is None] == ["A"]
    assert [(e.component, e.parameter) for e in why.sensitivities if e.derivative is None] == [("B", "age")]
    assert len(why.notes) == 3


def test_an_infeasible_problem_explains_doing_nothing(no_gradient):
    problem = sm.Problem(
        mission={"min_reliability": 0.9}, structure="A", components={"A": {"reliability": 0.5}}
    )
    why = sm.explain(problem)
    assert not why.evaluation.feasible
    assert "No feasible plan exists" in why.notes[0]


def test_importance_is_the_same_whoever_does_the_work():
    pump = {"reliability": 0.8, "actions": [{"name": "service", "reliability": 0.9, "time": 2}]}
    parts = {"structure": {"series": ["A", "B"]}, "components": {"A": pump, "B": pump}}
    crewed = sm.Problem(**parts, **{"break": {"duration": 3, "crews": {"fitters": {}}}})
    found = {entry.component: entry.birnbaum for entry in sm.explain(crewed, {"A": "service"}).importance}
    assert found == pytest.approx({"A": 0.8, "B": 0.9})
