"""Plants too large to enumerate, against a dynamic programme over whole units of time and cost."""

import itertools
import math

import numpy as np
import pytest
from search_support import fresh_search

import selmaint_jax as sm
from benchmarks.plants import minimising, nested_plant, staged_plant
from selmaint_jax.evaluator.prepared import prepare
from selmaint_jax.solvers import tidy
from selmaint_jax.solvers.branching import branch_and_bound
from selmaint_jax.solvers.frontier import passes as frontier
from selmaint_jax.solvers.frontier import series
from selmaint_jax.solvers.frontier.nested import solve_nested
from selmaint_jax.solvers.goal import Goal
from selmaint_jax.solvers.heuristics.local_search import repair
from selmaint_jax.solvers.reduction.cases import solve_by_cases
from selmaint_jax.solvers.reduction.dominance import undominated
from selmaint_jax.solvers.reduction.space import Effort

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
RANDOM_MISSION = {"truncated_normal": {"mean": 28, "sd": 10, "min": 10, "max": 70}}


def in_whole_units(spec):
    for component in spec["components"].values():
        for action in component["actions"]:
            action["time"], action["cost"] = math.ceil(action["time"]), math.ceil(action["cost"])
    spec["break"]["duration"], spec["budget"]["cost"] = (
        int(spec["break"]["duration"]),
        int(spec["budget"]["cost"]),
    )
    return spec


def choices(component, mission):
    """(time, cost, reliability) of each option."""
    shape, scale = component["life"]["weibull"].values()

    def survives(age):
        return math.exp((age / scale) ** shape - ((age + mission) / scale) ** shape)

    yield 0, 0, 0.0 if component["failed"] else survives(component["age"])
    for action in component["actions"]:
        if component["failed"] or "when" not in action:
            yield action["time"], action["cost"], survives(component["age"] * action["age_factor"])


def best_by_limits(spec):
    """[time, cost] the best reliability within each pair of limits."""
    best = np.ones((spec["break"]["duration"] + 1, spec["budget"]["cost"] + 1))
    for stage in spec["structure"]["series"]:
        k, names = stage["k_of_n"].values()
        patterns = {}
        for pattern in itertools.product(*(choices(spec["components"][name], 30) for name in names)):
            times, costs, chances = zip(*pattern, strict=True)
            working = np.ones(1)
            for chance in chances:
                working = np.convolve(working, [1 - chance, chance])
            patterns[sum(times), sum(costs)] = max(
                working[k:].sum(), patterns.get((sum(times), sum(costs)), 0)
            )
        before, best = best, np.zeros_like(best)
        for (time, cost), chance in patterns.items():
            reached = best[time:, cost:]
            np.maximum(reached, chance * before[: len(reached), : reached.shape[1]], out=reached)
    return best


@pytest.mark.parametrize("seed", range(3))
def test_every_objective_matches_the_dynamic_programme(seed):
    spec = in_whole_units(staged_plant(120, seed))
    table = best_by_limits(spec)
    for method in ("auto", "branch-and-bound"):
        result = sm.solve(sm.Problem(**spec), method)
        assert result.status == "optimal" and result.value == pytest.approx(table[-1, -1], rel=1e-9)
    floor = table[-1, -1] ** 1.3
    for resource, curve in (("cost", table[-1]), ("time", table[:, -1])):
        result = sm.solve(sm.Problem(**minimising(spec, resource, floor)))
        assert (result.status, result.value, result.bound) == ("optimal", *[np.argmax(curve >= floor)] * 2)


def test_a_thousand_components_are_proven_and_priced():
    problem = sm.Problem(**staged_plant(1000, 0))
    result, relaxed = sm.solve(problem), sm.bound(problem)
    assert result.status == "optimal"
    assert relaxed.value <= result.value <= relaxed.bound < result.value + 1e-3
    longer, shorter = (
        sm.solve(problem.with_overrides(break_duration=problem.break_.duration + h)) for h in (20, -20)
    )
    assert relaxed.prices["time"] == pytest.approx((longer.value - shorter.value) / 40, rel=0.1)


@pytest.mark.parametrize("objective", ["reliability", "cost"])
def test_chords_and_boxes_agree_on_a_random_mission(objective):
    spec = staged_plant(45, 1)
    spec["mission"]["duration"] = RANDOM_MISSION
    if objective == "cost":
        spec = minimising(spec, "cost", sm.solve(sm.Problem(**spec)).value ** 1.2)
    first, second = (sm.solve(sm.Problem(**spec), method) for method in ("frontier", "branch-and-bound"))
    assert first.status == second.status == "optimal"
    assert first.value == pytest.approx(second.value, rel=1e-9)


def test_a_programme_that_outgrows_its_memory_claims_no_proof(monkeypatch):
    problem = sm.Problem(**staged_plant(1000, 0))
    best = -math.log(sm.solve(problem).value)
    monkeypatch.setattr(series, "_FIRST_WIDTH", 64)
    monkeypatch.setattr(series, "_STATE_VALUES", 3 * 64)
    search = fresh_search(problem)
    frontier.small_frontiers(search)
    assert search.lower < best <= search.best.loss * (1 + 1e-12) and not search.proven


@pytest.mark.parametrize("seed", range(3))
def test_screened_frontiers_equal_full_ones(seed):
    problem = sm.Problem(**nested_plant(40, seed))
    full, screened = fresh_search(problem), fresh_search(problem)
    solve_by_cases(full, frontier.FULL_EFFORT, series.solve_series)
    repair(screened, np.zeros(40, int))
    solve_by_cases(screened, Effort(work=100_000, patterns=8), solve_nested)
    assert full.proven and screened.proven
    assert screened.best.loss == pytest.approx(full.best.loss, rel=1e-7)


def test_best_first_dives_once_its_pool_is_full(monkeypatch):
    problem = sm.Problem(**staged_plant(100, 3))
    monkeypatch.setattr(branch_and_bound, "_POOL_BYTES", 2_000)
    result = sm.solve(problem, "branch-and-bound", strategy="best-first")
    assert result.status == "optimal" and result.value == pytest.approx(sm.solve(problem).value, rel=1e-9)


def test_a_gap_stops_early_and_says_so():
    problem = sm.Problem(**staged_plant(1000, 1))
    best, rough = sm.solve(problem), sm.solve(problem, gap=0.01)
    assert (rough.status, rough.stopped_by) == ("feasible", "gap")
    assert rough.value <= best.value <= rough.bound and 0 < rough.gap <= 0.01


def test_an_interrupt_returns_the_plan_and_the_bound_so_far(monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    problem = sm.Problem(**staged_plant(200, 0))
    best = sm.solve(problem).value
    monkeypatch.setattr(series, "search_core", interrupt)
    result = sm.solve(problem)
    assert (result.status, result.stopped_by) == ("feasible", "interrupt")
    assert result.value <= best <= result.bound < 1


@pytest.mark.parametrize(
    ("dimensions", "points"), [(1, 50), (2, 50), (2, 3000), (3, 100), (3, 3000), (5, 1500)]
)
@pytest.mark.parametrize("whole", [True, False])
def test_dominance_keeps_exactly_the_frontier(dimensions, points, whole):
    keys = np.random.default_rng(points).random((dimensions, points)) * 30
    keys[-1] = 0.2 * keys[-1] - keys[:-1].sum(axis=0)
    keys = np.round(keys) if whole else keys
    at_most = (keys[:, :, None] <= keys[:, None]).all(axis=0)
    beaten = (at_most & (~at_most.T | np.triu(at_most, 1))).any(axis=0)
    assert sorted(undominated(keys)) == np.flatnonzero(~beaten).tolist()


def test_dominance_that_is_out_of_time_keeps_more_and_loses_nothing():
    keys = np.random.default_rng(0).random((5, 3000))
    assert set(undominated(keys)) < set(undominated(keys, until=0.0))


def test_tidying_stops_with_the_clock(monkeypatch):
    free = {"reliability": 0.9, "actions": [{"name": "look", "reliability": 0.9}]}
    prepared = prepare(sm.Problem(structure={"series": ["A", "B"]}, components={"A": free, "B": free}))
    arguments = prepared, Goal.of(prepared), np.ones(2, int), -math.log(0.81)
    monkeypatch.setattr(tidy, "_GRACE_SECONDS", -1.0)
    assert tidy.tidy(*arguments).plan.tolist() == [0, 0]
    assert tidy.tidy(*arguments, deadline=0.0).plan.tolist() == [1, 1]
