"""Exact methods equal brute force, and no bound cuts off the optimum, on every model family."""

import functools
import itertools
import math
from pathlib import Path

import numpy as np
import pytest
import random_problems
import reference
from search_support import (
    SINGLE_COMPONENTS,
    SMALL_MODULES,
    STRICT_ARITHMETIC,
    assert_settled,
    bound_boxes_under_numpy,
    brute_force,
    every_loss,
    fresh_search,
    turn_off_local_search,
)

import selmaint_jax as sm
from benchmarks.plants import nested_plant
from selmaint_jax.evaluator.prepared import prepare
from selmaint_jax.solvers.bounds import prices
from selmaint_jax.solvers.branching import beam, branch_and_bound
from selmaint_jax.solvers.frontier import passes as frontier
from selmaint_jax.solvers.frontier.nested import solve_nested
from selmaint_jax.solvers.goal import Goal
from selmaint_jax.solvers.reduction import cases
from selmaint_jax.solvers.search import Search

pytestmark = STRICT_ARITHMETIC


@functools.cache
def drawn(seed, components=None):
    """A problem, all of its plans, and their losses (infinite where infeasible)."""
    return brute_force(random_problems.draw(seed, components=components))


@pytest.fixture
def no_local_search(monkeypatch):
    turn_off_local_search(monkeypatch)


def assert_every_action_gains(problem, result):
    for name, action in result.plan.items():
        if action != "none" and (without := sm.evaluate(problem, result.plan | {name: "none"})).feasible:
            assert problem.objective == "max_reliability"
            assert (
                without.unreliability[-1] > result.unreliability[-1] or without.reliability[-1] < result.value
            )


@pytest.mark.parametrize("seed", range(120))
def test_exact_methods_equal_the_reference_and_do_no_useless_work(seed):
    spec = random_problems.draw(seed)
    problem, best = sm.Problem(**spec), reference.optimum(spec).value
    for method in ("auto", "frontier", "branch-and-bound"):
        result = sm.solve(problem, method)
        if best is None:
            assert result.status == "infeasible"
            assert (result.plan, result.value, result.bound) == (None, None, None)
            continue
        assert result.status == "optimal" and result.gap <= 1e-9
        assert result.value == pytest.approx(best, rel=1e-9, abs=1e-9)
        assert reference.evaluate(spec, result.plan).feasible
        if method == "auto":
            assert_every_action_gains(problem, result)


@pytest.mark.parametrize(
    ("seed", "components"), [*((s, None) for s in range(200, 330)), *((s, 8) for s in range(20))]
)
def test_branching_alone_finds_and_proves_the_optimum(seed, components, no_local_search):
    problem, _, losses = drawn(seed, components)
    for effort, strategy in ((SINGLE_COMPONENTS, "depth-first"), (SMALL_MODULES, "best-first")):
        search = fresh_search(problem, strategy=strategy)
        cases.solve_by_cases(search, effort, branch_and_bound.branch_and_bound)
        assert_settled(search, losses.min())


@pytest.mark.parametrize("seed", range(400, 480))
def test_staircases_never_cut_off_the_optimum(seed, no_local_search):
    problem, plans, losses = drawn(seed)
    search = fresh_search(problem)
    search.offer(plans[[np.where(losses < math.inf, losses, -1).argmax()]])  # the worst feasible plan
    cases.solve_by_cases(search, SINGLE_COMPONENTS, solve_nested)
    assert search.lower <= losses.min() * (1 + 1e-12)
    if search.proven:
        assert_settled(search, losses.min())


@pytest.mark.parametrize("seed", range(12))
def test_staircases_alone_lead_from_the_worst_plan_to_a_proof(seed, no_local_search):
    search = fresh_search(nested_plant(7, seed))
    plans, losses = every_loss(search)
    search.offer(plans[[np.where(losses < math.inf, losses, -1).argmax()]])
    assert search.best.loss > losses.min()
    cases.solve_by_cases(search, SINGLE_COMPONENTS, solve_nested)
    assert_settled(search, losses.min())


@pytest.mark.parametrize("seed", range(500, 540))
def test_a_search_that_is_cut_short_still_bounds(seed, no_local_search, monkeypatch):
    problem, plans, losses = drawn(seed, 7)
    for polls in (2, 4, 9, 40):
        for method in ("frontier", "branch-and-bound", "staircases"):
            clock = itertools.count()
            monkeypatch.setattr(Search, "out_of_time", property(lambda _, c=clock, n=polls: next(c) >= n))
            search = fresh_search(problem)
            if method == "frontier":
                frontier.run(search)
            elif method == "staircases":
                search.offer(plans[[np.where(losses < math.inf, losses, -1).argmax()]])
                cases.solve_by_cases(search, SINGLE_COMPONENTS, solve_nested)
            else:
                cases.solve_by_cases(search, SINGLE_COMPONENTS, branch_and_bound.branch_and_bound)
            assert search.lower <= losses.min() * (1 + 1e-12)


@pytest.mark.parametrize("seed", [0, 3, 7])
def test_a_narrow_beam_bounds_and_a_wide_one_proves(seed, no_local_search):
    problem = sm.Problem(**random_problems.draw(seed, components=8, features=["shared", "resources"]))
    least = fresh_search(problem)
    branch_and_bound.run(least)
    for width in (1, 512):
        search = fresh_search(problem, width=width)
        cases.solve_by_cases(search, SINGLE_COMPONENTS, beam.beam_search)
        assert search.lower <= least.best.loss * (1 + 1e-12) <= search.best.loss * (1 + 1e-9)
    assert_settled(search, least.best.loss)


@pytest.mark.parametrize("seed", range(600, 612))
def test_partial_bounds_hold_for_every_completion(seed, monkeypatch):
    if seed > 601:
        bound_boxes_under_numpy(monkeypatch)
    problem, plans, losses = drawn(seed)
    random = np.random.default_rng(seed)
    partial = plans[random.integers(len(plans), size=60)]
    partial[random.random(partial.shape) < np.linspace(0, 1, 60)[:, None]] = -1
    goal = Goal.of(prepare(problem))
    for row, bound in zip(partial, sm.partial_bounds(problem)(partial), strict=True):
        least = losses[((plans == row) | (row < 0)).all(axis=1)].min()
        if least < math.inf:
            best = goal.value(least)
            assert bound >= best * (1 - 1e-12) if goal.is_reliability else bound <= best * (1 + 1e-12)
        if (row >= 0).all():
            assert bound == pytest.approx(goal.value(least)) if least < math.inf else math.isinf(bound)


@pytest.mark.parametrize("seed", [700, 701, 702, 704, 705])
def test_the_relaxation_bounds_at_every_round(seed):
    problem, _, losses = drawn(seed)
    relaxed, goal = sm.bound(problem), Goal.of(prepare(problem))
    if losses.min() == math.inf:
        assert relaxed.plan is None
        return
    best = goal.value(losses.min())
    assert relaxed.history and sm.evaluate(problem, relaxed.plan).feasible
    for bound in (*relaxed.history, relaxed.bound):
        assert bound >= best * (1 - 1e-12) if goal.is_reliability else bound <= best * (1 + 1e-12)


def test_prices_that_once_cycled_take_few_pivots(monkeypatch):
    pivot, pivots = prices._Master._pivot, itertools.count(1)

    def counted(*arguments):
        assert next(pivots) < 200
        return pivot(*arguments)

    monkeypatch.setattr(prices._Master, "_pivot", counted)
    result = sm.solve(sm.load(Path(__file__).parent / "data" / "price-stall.json"))
    assert (result.status, result.value) == ("optimal", pytest.approx(14.03, rel=1e-12))
    assert next(pivots) > 1
