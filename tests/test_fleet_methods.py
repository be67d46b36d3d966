"""Every method on fleets, against brute force."""

import functools
import math

import numpy as np
import pytest
import reference_fleet
from search_support import (
    fresh_search,
)

import selmaint_jax as sm
from benchmarks.fleets import fleet
from selmaint_jax.solvers import auto
from selmaint_jax.solvers.enumeration import exhaustive
from selmaint_jax.solvers.fleet import engine, passes, pricing

SEEDS = range(18)


@functools.cache
def solved(seed):
    spec = reference_fleet.draw(seed, most_plans=300)
    model = reference_fleet.FleetReference(spec)
    return sm.Problem(**spec), model, model.optimum()


def assert_is_optimal(search, optimum):
    if optimum is None:
        assert search.best.plan is None and search.lower == math.inf
    else:
        assert search.proven
        assert search.goal.value(search.best.loss) == pytest.approx(optimum, rel=1e-6, abs=1e-7)


@pytest.mark.parametrize("seed", SEEDS)
def test_exact_methods_find_the_optimum(seed, monkeypatch):
    problem, model, optimum = solved(seed)
    monkeypatch.setattr(exhaustive, "_TINY_VALUES", 0)  # through the forms
    for method in ("auto", "frontier", "branch-and-bound", "exhaustive"):
        result = sm.solve(problem, method)
        assert result.status == ("infeasible" if optimum is None else "optimal"), method
        if optimum is not None:
            assert model.evaluate(result.plan).feasible
            assert model.value(model.evaluate(result.plan)) == pytest.approx(optimum, rel=1e-6, abs=1e-7)


@pytest.mark.parametrize("seed", SEEDS)
def test_the_engine_proves_by_itself_through_narrow_lists(seed, monkeypatch):
    problem, _, optimum = solved(seed)
    monkeypatch.setattr(passes, "_FEW_PATTERNS", 0)
    monkeypatch.setattr(passes, "WIDTHS", (1, 2, 1000, 1000))
    monkeypatch.setattr(pricing, "_MOST_STEPS", 2)
    search = fresh_search(problem)
    engine.solve_by_units(search, auto.run)
    assert_is_optimal(search, optimum)


@pytest.mark.parametrize("method", ["greedy", "tabu", "genetic", "mpoc"])
def test_heuristics_give_feasible_plans_and_often_the_best(method, monkeypatch):
    monkeypatch.setattr(engine.tabu, "ITERATIONS", 30)
    hits = 0
    for problem, model, optimum in map(solved, range(6)):
        result = sm.solve(problem, method)
        if result.evaluation is not None:
            assert model.evaluate(result.plan).feasible
            hits += model.value(model.evaluate(result.plan)) == pytest.approx(optimum, rel=1e-6)
    assert hits >= 3


@pytest.mark.parametrize("objective", ["max_ready", "max_reliability", "min_cost"])
def test_prices_leave_out_no_pattern_that_the_best_plan_has(objective, monkeypatch):
    spec = fleet(5, 9, seed=1, share=0.2) | {"objective": objective}
    spec["fleet"]["each_min_reliability"] = 0.75
    priced, whole = fresh_search(sm.Problem(**spec)), fresh_search(sm.Problem(**spec))
    monkeypatch.setattr(passes, "_FEW_PATTERNS", 0)
    passes.solve_linear(priced, auto.run)
    monkeypatch.setattr(passes, "_FEW_PATTERNS", 10**9)
    passes.solve_linear(whole, auto.run)
    assert whole.proven
    assert_is_optimal(priced, whole.goal.value(whole.best.loss))


def test_units_too_large_to_list_get_a_plan_and_a_true_bound(monkeypatch):
    problem = sm.Problem(**fleet(6, 6))
    optimum = sm.solve(problem).value
    monkeypatch.setattr(passes.Units, "of", lambda _: None)
    monkeypatch.setattr(engine.tabu, "ITERATIONS", 5)
    result = sm.solve(problem)
    assert 0.95 * optimum < result.value <= optimum < result.bound < 6
    assert np.isclose(sum(result.evaluation.units.values()), result.value)


def test_a_fleet_that_cannot_be_made_ready_is_proven_with_no_gap():
    spec = fleet(2, 2) | {"budget": {"cost": 0}}
    spec["fleet"]["units"] = {
        unit: {name: {"failed": True} for name in spec["components"]} for unit in ("T1", "T2")
    }
    result = sm.solve(sm.Problem(**spec))
    assert (result.status, result.value, result.bound, result.gap) == ("optimal", 0, 0, 0)
