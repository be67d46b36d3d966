"""Cost plus the cost of failure: every exact method and every bound, against brute force."""

import functools
import itertools
import json
import math
import random

import numpy as np
import pytest
import random_problems
import reference
import supplied_problems
from search_support import (
    SINGLE_COMPONENTS,
    SMALL_MODULES,
    STRICT_ARITHMETIC,
    assert_settled,
    every_loss,
    fresh_search,
    turn_off_local_search,
)

import selmaint_jax as sm
from benchmarks import hard_plants
from benchmarks.plants import staged_plant, with_failure_cost
from selmaint_jax.lowering.structure import supplies
from selmaint_jax.solvers.branching import beam, branch_and_bound
from selmaint_jax.solvers.conditioning import engine as conditioning
from selmaint_jax.solvers.frontier import counted, nested, passes
from selmaint_jax.solvers.frontier.regions import best_first
from selmaint_jax.solvers.layered import building, dives
from selmaint_jax.solvers.layered import engine as layered
from selmaint_jax.solvers.reduction import cases, leaf_patterns
from selmaint_jax.solvers.reduction.space import condense
from selmaint_jax.solvers.reduction.task import Task
from selmaint_jax.solvers.search import Search

pytestmark = STRICT_ARITHMETIC
SEEDS = range(7)
FAILURE_COSTS = (3, 20, 60, 200, 1000, 1e5, 1e12)


def drawn(seed, draw=random_problems.draw, **settings):
    """Every other problem loses its floors, and every third its budget, so that the trade-off decides."""
    spec = json.loads(json.dumps(draw(seed, **settings)))
    if seed % 2:
        spec["mission"].pop("min_reliability", None)
    if seed % 3 == 0:
        spec.get("budget", {}).pop("cost", None)
    return with_failure_cost(spec, FAILURE_COSTS[seed % len(FAILURE_COSTS)])


def small_plant(kind, seed):
    """Roomy limits, or none."""
    spec = (
        staged_plant(8, seed) if kind == "stages" else hard_plants.KINDS[kind](8 + (kind == "trains"), seed)
    )
    spec["break"] = {"duration": 2 * spec["break"]["duration"]} if seed % 2 else {}
    spec["budget"] = {"cost": 2 * spec["budget"]["cost"]} if seed % 3 else {}
    return with_failure_cost(spec, (100, 400, 3000)[seed // 2 % 3])


def by(engine, effort, **settings):
    return functools.partial(cases.solve_by_cases, effort=effort, engine=engine, **settings)


ENGINES = {  # how to run it, how to draw its mixed problems, and the plants that it is made for
    "boxes": (by(branch_and_bound.branch_and_bound, SINGLE_COMPONENTS, is_complete=True), {}, "nest"),
    "stages": (passes.full_frontiers, {}, "stages"),
    "supplies": (conditioning.run, {"draw": supplied_problems.draw, "without": {"dependencies"}}, "trains"),
    "layers": (by(layered.branch_and_bound, SINGLE_COMPONENTS), {}, "voting"),
    "nests": (
        by(nested.solve_nested, SINGLE_COMPONENTS),
        {"without": {"propagation", "dependencies"}},
        "nest",
    ),
    "savings": (
        by(counted.solve_counted, passes.LIGHT_EFFORT, counts_groups=True),
        {"features": {"repeat_saving"}},
        "savings",
    ),
}


@pytest.fixture
def bounds_alone(monkeypatch):
    """Local search and whole lists find most small optima, which would hide a bound that cuts them off."""
    turn_off_local_search(monkeypatch)
    monkeypatch.setattr(best_first, "improve_from", lambda *_, **__: None)
    monkeypatch.setattr(best_first, "_FEW_PLANS", -1)
    monkeypatch.setattr(best_first, "_QUICK_NARROWING", 0)
    monkeypatch.setattr(supplies, "_SMALL_STAGE", 0)
    monkeypatch.setattr(leaf_patterns, "_LISTED_PATTERNS", 4)
    monkeypatch.setattr(layered, "EFFORT", SMALL_MODULES)
    monkeypatch.setattr(nested, "_FIRST_WIDTH", 1)
    monkeypatch.setattr(nested, "_LEAST_SCREENED", 0)
    monkeypatch.setattr(nested, "_WIDTHS", (1, 1024, 100_000))
    monkeypatch.setattr(counted, "_WIDTHS", (1, 4096))


def total_cost(spec, plan):
    found = reference.evaluate(spec, plan)
    return (
        found.cost + spec["mission"]["failure_cost"] * found.unreliability[-1] if found.feasible else math.inf
    )


@pytest.mark.parametrize("seed", range(14))
def test_exact_methods_equal_the_reference(seed):
    spec = drawn(seed, components=4)
    least = min(total_cost(spec, plan) for plan in reference.plans(spec))
    # The reference finds a spreading failure's chance by subtraction, and integrates in its own way.
    best = pytest.approx(least, rel=1e-7, abs=1e-14 * spec["mission"]["failure_cost"])
    for method in ("auto", "frontier", "branch-and-bound"):
        result = sm.solve(sm.Problem(**spec), method)
        if least == math.inf:
            assert result.status == "infeasible"
        else:
            assert result.status == "optimal" and result.value == best
            assert total_cost(spec, result.plan) == best and result.bound <= result.value


@pytest.mark.parametrize("name", ENGINES)
def test_each_engine_on_mixed_features(name, bounds_alone):
    run, settings, _ = ENGINES[name]
    finished = 0
    for seed in SEEDS:
        problem = sm.Problem(**drawn(seed, components=6, **settings))
        search, least = fresh_search(problem), every_loss(problem)[1].min()
        run(search)
        assert search.lower <= least * (1 + 1e-12), seed
        finished += search.finished
    assert finished >= len(SEEDS) / 2  # an engine may decline a structure


@pytest.mark.parametrize("name", ENGINES)
def test_each_engine_finds_the_best_plan_from_the_second_best(name, bounds_alone):
    """Under so near a cutoff, ranges and screens are at their narrowest."""
    run, _, kind = ENGINES[name]
    for seed in (0, 2, 3, 5):
        problem = sm.Problem(**small_plant(kind, seed))
        (plans, losses), search = every_loss(problem), fresh_search(problem)
        second = np.where(losses > losses.min() * (1 + 1e-8), losses, np.inf).argmin()
        search.offer(plans[[second]])
        run(search)
        assert_settled(search, losses.min())


@pytest.mark.parametrize("seed", range(4))
def test_two_wide_stages_share_what_is_spent(seed, bounds_alone, monkeypatch):
    monkeypatch.setattr(building, "_LEAST_APART", 2)
    spec = small_plant("voting", seed)
    names = list(spec["components"])
    spec["structure"] = {"series": [{"k_of_n": {"k": 2, "of": half}} for half in (names[:4], names[4:])]}
    problem = sm.Problem(**spec)
    search = fresh_search(problem)
    bound = layered.backward_bound(condense(Task(search), SINGLE_COMPONENTS))
    least = every_loss(problem)[1].min()
    assert bound.trellis.borders and 0.6 * least < search.lower <= least
    dives.Dives(bound).branch_and_bound()
    search.offer(np.zeros((1, 8), int))
    assert_settled(search, least)


@pytest.mark.parametrize("width", [1, 4096])
def test_a_beam_bounds_and_a_wide_one_proves(width, bounds_alone):
    for seed in range(4):
        problem = sm.Problem(**small_plant("nest", seed))
        search, least = fresh_search(problem, width=width), every_loss(problem)[1].min()
        cases.solve_by_cases(search, SINGLE_COMPONENTS, functools.partial(beam.beam_search, compiled=False))
        assert 0 < search.lower <= least * (1 + 1e-12) and (search.proven or width == 1)


@pytest.mark.parametrize("name", ENGINES)
def test_a_stop_at_any_look_at_the_clock(name, bounds_alone, monkeypatch):
    monkeypatch.setattr(Search, "out_of_time", property(lambda _: next(looks) >= last))
    run, _, kind = ENGINES[name]
    problem, looks, last = sm.Problem(**small_plant(kind, 5)), itertools.count(), math.inf
    run(fresh_search(problem))
    least, needed, unproven = every_loss(problem)[1].min(), next(looks), 0
    for last in {needed * fifth // 5 for fifth in range(5)}:  # noqa: B007
        search, looks = fresh_search(problem), itertools.count()
        run(search)
        assert search.lower <= least * (1 + 1e-12)
        unproven += not search.proven
    assert unproven


@pytest.mark.parametrize("seed", [2, 3])
def test_ranges_of_cost_lose_no_plan_of_a_random_mission(seed, bounds_alone, monkeypatch):
    def noted(*arguments):
        halves.extend(found := split_costs(*arguments))
        return found

    halves, split_costs = [], best_first.split_costs
    monkeypatch.setattr(best_first, "split_costs", noted)
    spec = small_plant("stages", seed)
    spec["mission"]["duration"] = {"uniform": {"min": 10, "max": 120}}
    problem = sm.Problem(**spec)
    passes.full_frontiers(search := fresh_search(problem))
    assert_settled(search, every_loss(problem)[1].min())
    assert halves


def pumps(count, failure_cost, pump, **settings):
    components = {f"P{number}": pump for number in range(count)}
    spec = {"components": components, "structure": {"series": [*components]}, "mission": {}, **settings}
    return sm.Problem(**with_failure_cost(spec, failure_cost))


@pytest.mark.parametrize(("failure_cost", "total"), [(0, 0), (199, 199), (400, 200 + 400 * (1 - 0.999**200))])
def test_a_dead_plant_is_left_alone_unless_all_its_repairs_pay_together(failure_cost, total):
    pump = {"reliability": 0.9, "failed": True, "actions": [{"name": "fix", "reliability": 0.999, "cost": 1}]}
    result = sm.solve(pumps(200, failure_cost, pump))
    assert result.status == "optimal" and result.value == pytest.approx(total, rel=1e-12)


@pytest.mark.parametrize(("setup", "action"), [(0, "service"), (30, "none")])
def test_set_up_can_make_doing_nothing_best(setup, action):
    pump = {"reliability": 0.8, "actions": [{"name": "service", "reliability": 0.99, "cost": 3}]}
    result = sm.solve(pumps(2, 100, pump, **{"break": {"setup": {"cost": setup}}}))
    assert result.status == "optimal" and set(result.plan.values()) == {action}


def test_a_tiny_total_is_proven_to_its_own_digits():
    actions = [
        {"name": "oil", "reliability": 1 - 2.0**-45, "cost": 1e-15},
        {"name": "new", "reliability": 1, "cost": 1e-12},
    ]
    result = sm.solve(pumps(30, 1, {"reliability": 1 - 2.0**-40, "actions": actions}))
    assert result.status == "optimal" and set(result.plan.values()) == {"oil"}
    assert result.value == pytest.approx(30 * (1e-15 + 2.0**-45), rel=1e-9, abs=0)


def test_a_vast_failure_cost_buys_the_best_reliability():
    spec = staged_plant(100, 0)
    result = sm.solve(sm.Problem(**with_failure_cost(spec, 1e12)))
    assert result.status == "optimal"
    assert result.evaluation.reliability[-1] == pytest.approx(sm.solve(sm.Problem(**spec)).value, rel=1e-9)


def test_a_plan_is_the_most_reliable_for_its_cost_and_the_cheapest_for_its_reliability():
    spec = staged_plant(100, 1) | {"budget": {}}
    result = sm.solve(sm.Problem(**with_failure_cost(spec, 3000)))
    for share in (0.9, 0.99, 1, 1.01, 1.1):
        other = sm.solve(sm.Problem(**spec | {"budget": {"cost": share * result.evaluation.cost}})).evaluation
        total = other.cost + 3000 * other.unreliability[-1]
        assert (
            total == pytest.approx(result.value, rel=1e-9)
            if share == 1
            else total >= result.value * (1 - 1e-9)
        )
    assert result.status == "optimal"


def test_partial_bounds_hold_and_come_near(monkeypatch):
    monkeypatch.setattr(layered, "suits", lambda _: True)
    monkeypatch.setattr(layered, "EFFORT", SMALL_MODULES)
    problem, rng = sm.Problem(**small_plant("voting", 5)), random.Random(0)
    plans, losses = every_loss(problem)
    partial = plans[np.argsort(losses)[:200:5]]
    partial = np.where([[rng.random() < 0.5 for _ in plan] for plan in partial], partial, -1)
    least = np.array([losses[((plans == plan) | (plan < 0)).all(axis=1)].min() for plan in partial])
    bounds = sm.partial_bounds(problem)(partial)
    assert (bounds <= least * (1 + 1e-12)).all() and np.median(bounds / least) > 0.85


def test_the_relaxation_bounds_and_prices_the_limits():
    spec = with_failure_cost(staged_plant(100, 0), 1e5)
    relaxed, best = sm.bound(sm.Problem(**spec)), sm.solve(sm.Problem(**spec)).value
    assert 0.999 * best < relaxed.bound <= best * (1 + 1e-12) <= relaxed.value * (1 + 2e-9)
    assert relaxed.history == sorted(relaxed.history)
    for name, key, field in (("cost", "budget", "cost"), ("time", "break", "duration")):
        limit = spec[key][field]
        less, more = (
            sm.solve(sm.Problem(**spec | {key: {field: share * limit}})).value for share in (0.95, 1.05)
        )
        assert relaxed.prices[name] == pytest.approx((more - less) / (0.1 * limit), rel=0.3, abs=1)
    assert min(relaxed.prices.values()) < -1


def test_the_relaxation_of_a_vote_prices_only_the_limit_that_binds():
    spec = with_failure_cost(hard_plants.voting(16, 0), 1e5) | {"break": {"duration": 1000}}
    relaxed, best = sm.bound(sm.Problem(**spec)), sm.solve(sm.Problem(**spec)).value
    assert 0.7 * best < relaxed.bound <= best * (1 + 1e-12)
    assert relaxed.prices["time"] == 0 and relaxed.prices["cost"] < 0


@pytest.mark.parametrize("function", [sm.bound, sm.partial_bounds])
def test_bounds_without_a_search_refuse_crews_by_name(function):
    pump = {"reliability": 0.8, "required": True, "actions": [{"name": "fix", "reliability": 0.9, "time": 1}]}
    with pytest.raises(sm.ProblemError, match=r"bounds? does not take crews"):
        function(pumps(2, 100, pump, **{"break": {"crews": {"fitters": {"count": 2}}}}))
