import math

import numpy as np
import pytest
import random_problems
import reference

import selmaint_jax as sm
from selmaint_jax import examples
from selmaint_jax.evaluator.prepared import prepare
from selmaint_jax.solvers.goal import Goal
from selmaint_jax.solvers.heuristics import local_search, tabu
from selmaint_jax.solvers.heuristics.local_search import repair
from selmaint_jax.solvers.methods import method_named
from selmaint_jax.solvers.search import Search

HEURISTICS = ["greedy", "tabu", "genetic", "mpoc"]
LUST_OPTIMA = {"20s": 0.948629504079, "24p": 0.997329205745, "28s": 0.956706769223}


@pytest.fixture
def short_tabu(monkeypatch):
    monkeypatch.setattr(tabu, "ITERATIONS", 60)


def lust(name):
    return sm.load(examples.path(f"lust-{name}"))


@pytest.mark.parametrize("method", HEURISTICS)
def test_plans_are_feasible_mostly_optimal_and_never_called_proven(method, short_tabu):
    solvable = optimal = 0
    for seed in range(20):
        spec = random_problems.draw(seed)
        best, result = reference.optimum(spec), sm.solve(sm.Problem(**spec), method)
        assert result.status != "infeasible"
        assert result.plans_evaluated > 0
        solvable += best.value is not None
        if result.plan is not None:
            evaluation = reference.evaluate(spec, result.plan)
            assert evaluation.feasible
            assert result.value == pytest.approx(reference.objective_value(spec, evaluation), abs=1e-8)
            is_best = result.value == pytest.approx(best.value, abs=1e-8)
            assert is_best or result.status == "feasible"
            optimal += is_best
    assert optimal >= 0.7 * solvable


@pytest.mark.parametrize("method", HEURISTICS)
@pytest.mark.parametrize(
    ("stages", "objective"), [(4, "max_reliability"), (4, "min_time"), (90, "max_reliability")]
)
def test_a_system_that_needs_many_repairs_before_it_works(method, stages, objective, short_tabu):
    broken = {
        "reliability": 0.99,
        "failed": True,
        "actions": [{"name": "mend", "reliability": 0.99, "time": 1}],
    }
    lure = {"reliability": 0.9, "actions": [{"name": "polish", "reliability": 1, "time": 0.5}]}
    names = [f"B{i}" for i in range(stages)]
    problem = sm.Problem.from_dict(
        {
            "objective": objective,
            "mission": {"min_reliability": 0.1 if objective == "min_time" else None},
            "break": {"duration": stages},
            "structure": {"series": ["lure", *names]},
            "components": {"lure": lure} | dict.fromkeys(names, broken),
        }
    )
    assert sm.solve(problem, method).reliability == pytest.approx([0.9 * 0.99**stages])


@pytest.mark.parametrize(("seed", "name"), list(enumerate(["20s", "20p", "24s", "24p", "28s", "28p"])))
def test_tabu_is_as_close_to_the_optimum_as_in_lust(seed, name):
    problem = lust(name)
    best = LUST_OPTIMA.get(name) or sm.solve(problem).value
    assert sm.solve(problem, "tabu", seed=seed).value >= best * (1 - 0.0021)


def test_greedy_is_as_close_to_the_optimum_as_in_lust():
    for name, best in LUST_OPTIMA.items():
        assert sm.solve(lust(name), "greedy").value >= best * (1 - 0.0371)


@pytest.mark.parametrize(("name", "value"), [("zhou-4", 0.8925), ("zhou-9", 0.9474)])
def test_mpoc_finds_zhous_plans(name, value):
    result = sm.solve(sm.load(examples.path(name)), "mpoc")
    assert (result.status, round(result.value, 4)) == ("feasible", value)


def test_the_seed_decides_the_genetic_search():
    plans = [sm.solve(lust("28s"), "genetic", seed=seed).plan for seed in (1, 1, 2, 3)]
    assert plans[0] == plans[1]
    assert plans[0] != plans[2] or plans[0] != plans[3]


@pytest.mark.parametrize("method", HEURISTICS)
def test_options_that_are_ruled_out_stay_out(method, short_tabu):
    prepared = prepare(lust("8s"))
    allowed = prepared.is_open.copy()
    allowed[::2, 1:] = False
    search = Search(prepared, Goal.of(prepared), allowed=allowed)
    method_named(method)(search)
    assert not search.best.plan[::2].any()
    assert search.best.plan[1::2].any()


def test_repair_reaches_a_plan_that_no_single_change_improves():
    rng, solvable, repaired = np.random.default_rng(0), 0, 0
    for seed in range(60):
        spec = random_problems.draw(seed)
        prepared = prepare(sm.Problem(**spec))
        search = Search(prepared, Goal.of(prepared))
        repair(search, rng.integers(prepared.counts))
        solvable += reference.optimum(spec).value is not None
        if search.best.plan is None:
            continue
        repaired += 1
        plan, sign = prepared.named(search.best.plan), -1 if search.goal.is_reliability else 1
        assert reference.evaluate(spec, plan).feasible
        for name, options in reference.options(spec).items():
            for other in (reference.evaluate(spec, plan | {name: option}) for option in options):
                value = reference.objective_value(spec, other) if other.feasible else sign * math.inf
                assert sign * (value - search.goal.value(search.best.loss)) > -1e-8
    assert repaired >= 0.95 * solvable


def test_repair_shortens_simultaneous_work_with_tied_longest_actions():
    actions = [
        {"name": "slow", "reliability": 1, "time": 5},
        {"name": "quick", "reliability": 0.99, "time": 1},
    ]
    problem = sm.Problem.from_dict(
        {
            "objective": "min_time",
            "mission": {"min_reliability": 0.9},
            "break": {"work": "simultaneous"},
            "structure": {"series": list("ABC")},
            "components": {name: {"reliability": 0.5, "actions": actions} for name in "ABC"},
        }
    )
    prepared = prepare(problem)
    search = Search(prepared, Goal.of(prepared))
    repair(search, np.ones(3, int))
    assert search.best.loss == 1


def test_a_repair_makes_many_exchanges_at_once_on_a_large_plant(monkeypatch):
    """The break is spent on the 100 components that gain least, so no single change fits and gains."""
    monkeypatch.setattr(local_search, "_VALUES_IN_ALL", 0)
    components = {
        f"C{i}": {"reliability": before, "actions": [{"name": "service", "reliability": 1, "time": 1}]}
        for i, before in enumerate([0.999] * 100 + [0.99] * 100)
    }
    settings = {"structure": {"series": [*components]}, "break": {"duration": 100}}
    prepared = prepare(sm.Problem.from_dict({"components": components, **settings}))
    search = Search(prepared, Goal.of(prepared))
    repair(search, np.repeat([1, 0], 100))
    assert 50 < search.best.plan[100:].sum() < 100
    local_search.polish(search)
    assert search.best.plan.tolist() == [0] * 100 + [1] * 100
