"""Frank-Wolfe steps: their derivatives, and the plans that they find before any search."""

import numpy as np
import pytest
import random_problems
from test_seams import with_pairs

import selmaint_jax as sm
from benchmarks import hard_plants, plants
from selmaint_jax.evaluator.prepared import prepare
from selmaint_jax.evaluator.reliability import reliability
from selmaint_jax.lowering.choices import Weighted
from selmaint_jax.lowering.variables import joint_options
from selmaint_jax.solvers.goal import Goal
from selmaint_jax.solvers.relaxation import frank_wolfe, sensitivity
from selmaint_jax.solvers.search import Search


def searched(spec, method=frank_wolfe.first_plan, **fields):
    prepared = prepare(sm.Problem.from_dict(spec))
    search = Search(prepared, Goal.of(prepared), **fields)
    method(search)
    return search


@pytest.fixture
def no_local_search(monkeypatch):
    monkeypatch.setattr(frank_wolfe, "repair", lambda search, plan: None)


def assert_rises_match_differences(prepared, random):
    weights = random.uniform(0.5, 1, prepared.is_open.shape) * prepared.is_open
    weights /= weights.sum(axis=1, keepdims=True)
    levels = list(range(len(prepared.tables.floors.least_reliability)))
    direction = np.eye(weights.shape[1])[random.integers(prepared.counts)] - weights
    both = Weighted(np.stack([weights + 1e-6 * direction, weights - 1e-6 * direction], axis=1), np)
    ahead, behind = sensitivity.log_odds(*reliability(prepared.program, prepared.tables.leaves, both))
    rises = sensitivity.sensitivity(prepared, weights, levels, is_exact=True).rises
    assert (rises * direction).sum(axis=(1, 2)) == pytest.approx((ahead - behind) / 2e-6, rel=1e-4, abs=1e-6)


@pytest.mark.parametrize("seed", range(30))
def test_the_derivatives_are_those_of_the_evaluator(seed):
    races = ["dependencies", "propagation", "random_mission"] if seed < 10 else None
    prepared = prepare(sm.Problem(**random_problems.draw(seed, features=races)))
    assert_rises_match_differences(prepared, np.random.default_rng(seed))


def test_the_derivatives_reach_the_members_of_a_variable():
    spec = random_problems.draw(3, components=5, features=["capacities"])
    assert_rises_match_differences(with_pairs(spec)[1], np.random.default_rng(0))


def test_nearly_every_problem_with_a_working_plan_gets_one(no_local_search):
    solvable = found = 0
    for seed in range(80):
        search = searched(random_problems.draw(seed))
        scores = search.prepared.score_few(joint_options(search.prepared.counts).T)
        solvable += (scores.feasible & (scores.reliability[:, -1] > 0)).any()
        if search.best.plan is not None:
            scores = search.prepared.score_few(search.best.plan[None])
            assert scores.feasible[0]
            found += scores.reliability[0, -1] > 0
    assert found >= 0.85 * solvable


@pytest.mark.parametrize("objective", ["max_reliability", "min_cost", "min_time"])
def test_a_long_series_gets_a_good_plan_in_a_few_evaluations(objective, no_local_search):
    """No single repair makes this plant work. Its best reliability is above 0.62."""
    spec = hard_plants.flow(400, seed=1) | {"objective": objective}
    if objective != "max_reliability":
        spec["mission"]["min_reliability"] = 0.53
    search = searched(spec)
    scores = search.prepared.score_few(search.best.plan[None])
    assert search.plans_evaluated < 20
    assert scores.feasible[0] and scores.reliability[0, 0] >= 0.53
    if objective != "max_reliability":
        assert search.best.loss < 0.9 * search.prepared.tables.account.limits[search.goal.column]


def test_identical_components_whose_even_mixture_underflows(no_local_search):
    """All 1,200 must be mended, and the rest of the break polishes up to 300."""
    actions = [
        {"name": "mend", "reliability": 0.999, "time": 1},
        {"name": "polish", "reliability": 1, "time": 2},
        *({"name": f"botch {i}", "reliability": 0.01, "time": 1} for i in range(2)),
    ]
    components = {f"C{i}": {"type": "pump"} for i in range(1200)}
    search = searched(
        {
            "types": {"pump": {"reliability": 0.999, "failed": True, "actions": actions}},
            "break": {"duration": 1500},
            "structure": {"series": [*components]},
            "components": components,
        }
    )
    assert search.goal.value(search.best.loss) > 0.999 ** (1200 - 200)


def test_options_that_are_ruled_out_stay_out():
    spec = hard_plants.voting(24, seed=1)
    allowed = np.ones((24, 4), bool)
    allowed[::2, 1:] = False
    for method in (frank_wolfe.first_plan, frank_wolfe.better_plans):
        plan = searched(spec, method, allowed=allowed).best.plan
        assert plan[1::2].any() and not plan[::2].any()


def test_only_the_first_plan_is_worth_a_moment_past_the_deadline(monkeypatch):
    spec = hard_plants.flow(40, seed=1)
    assert searched(spec, frank_wolfe.better_plans, deadline=0).plans_evaluated == 0
    monkeypatch.setattr(frank_wolfe, "_GRACE_SECONDS", 60)
    search = searched(spec, deadline=0)
    assert search.goal.value(search.best.loss) > 0.5 and search.deadline == 0
    monkeypatch.setattr(frank_wolfe, "_GRACE_SECONDS", 0)
    assert searched(spec, deadline=0).plans_evaluated == 1


@pytest.mark.parametrize("method", ["auto", "frontier", "branch-and-bound", "beam"])
def test_a_search_with_no_time_still_gives_a_long_series_a_working_plan(method):
    result = sm.solve(sm.Problem.from_dict(hard_plants.flow(400, seed=1)), method, time_limit=0)
    assert result.status == "feasible" and result.value > 0.3


def test_small_stages_with_time_to_spare_skip_the_first_plan():
    spec = plants.staged_plant(1000, seed=0)
    assert searched(spec, frank_wolfe.start_if_needed).best.plan is None
    assert searched(spec, frank_wolfe.start_if_needed, deadline=0).best.plan is not None
