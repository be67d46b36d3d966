"""Exact methods equal brute force, and no bound cuts off the optimum, on every model family."""

import functools
import itertools
import math
from pathlib import Path

import numpy as np
import pytest
import random_problems
import reference

import selmaint_jax as sm
from benchmarks.plants import nested_plant
from selmaint_jax.evaluator.prepared import prepare
from selmaint_jax.solvers.bounds import prices
from selmaint_jax.solvers.branching import beam, boxes, branch_and_bound
from selmaint_jax.solvers.frontier import passes as frontier
from selmaint_jax.solvers.frontier.nested import solve_nested
from selmaint_jax.solvers.goal import Goal
from selmaint_jax.solvers.reduction import cases
from selmaint_jax.solvers.reduction.space import Effort
from selmaint_jax.solvers.search import Search, Settings

pytestmark = [
    pytest.mark.filterwarnings("ignore::selmaint_jax.model.ProblemWarning"),
    pytest.mark.filterwarnings("error::RuntimeWarning"),
]
SINGLE_COMPONENTS = Effort(work=0, patterns=0)
SMALL_MODULES = Effort(work=100_000, patterns=6)


@functools.cache
def drawn(seed, components=None):
    """A problem, all of its plans, and their losses (infinite where infeasible)."""
    problem = sm.Problem(**random_problems.draw(seed, components=components))
    prepared = prepare(problem)
    plans = np.array(list(itertools.product(*map(range, prepared.counts))))
    scores = prepared.score_few(plans)
    return problem, plans, np.where(scores.feasible, Goal.of(prepared).losses(scores), np.inf)


def fresh_search(problem, **settings):
    return Search(prepare(problem), Goal.of(prepare(problem)), Settings(**settings))


def assert_settled(search, least):
    if least == math.inf:
        assert search.lower == math.inf and search.best.plan is None
    else:
        assert search.proven
        assert search.best.loss == pytest.approx(least, rel=0, abs=search.goal.tolerance(least))
        assert search.lower <= least * (1 + 1e-12)


@pytest.fixture
def no_local_search(monkeypatch):
    """Local search finds most small optima by itself, which would hide a bound that cuts them off."""
    for module in (boxes, cases):
        monkeypatch.setattr(module, "repair", lambda search, plan: None)


@pytest.mark.parametrize("seed", range(120))
def test_exact_methods_equal_the_reference(seed):
    spec = random_problems.draw(seed)
    problem, best = sm.Problem(**spec), reference.optimum(spec).value
    for method in ("auto", "frontier", "branch-and-bound"):
        result = sm.solve(problem, method)
        if best is None:
            assert (result.status, result.plan, result.value, result.bound) == (
                "infeasible",
                None,
                None,
                None,
            )
            continue
        assert result.status == "optimal" and result.gap <= 1e-9
        assert result.value == pytest.approx(best, rel=1e-9, abs=1e-9)
        assert reference.evaluate(spec, result.plan).feasible


@pytest.mark.parametrize("seed", range(120))
def test_no_plan_holds_an_action_that_gains_nothing(seed):
    problem = drawn(seed)[0]
    result = sm.solve(problem)
    for name, action in (result.plan or {}).items():
        without = sm.evaluate(problem, result.plan | {name: "none"})
        if action != "none" and without.feasible:
            assert problem.objective == "max_reliability"
            assert (
                without.unreliability[-1] > result.unreliability[-1] or without.reliability[-1] < result.value
            )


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
    problem = sm.Problem(**nested_plant(7, seed))
    prepared, search = prepare(problem), fresh_search(problem)
    plans = np.array(list(itertools.product(*map(range, prepared.counts))))
    scores = prepared.score_few(plans)
    plans, losses = plans[scores.feasible], search.goal.losses(scores)[scores.feasible]
    search.offer(plans[[losses.argmax()]])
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
def test_partial_bounds_hold_for_every_completion(seed):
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


@pytest.mark.parametrize("seed", range(700, 706))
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
