"""Stages that are scored as a product of two halves, against brute force and against plain listing."""

import itertools
import math

import numpy as np
import pytest
import random_problems
from search_support import (
    STRICT_ARITHMETIC,
    every_loss,
    fresh_search,
)

from benchmarks.hard_plants import flow
from benchmarks.plants import minimising, staged_plant
from selmaint_jax.lowering.resources.account import COST
from selmaint_jax.solvers.bounds.scenario_ranges import least_affordable
from selmaint_jax.solvers.frontier import curve, passes
from selmaint_jax.solvers.frontier.series_bound import Series
from selmaint_jax.solvers.frontier.series_tangent import tangent_of
from selmaint_jax.solvers.reduction import cases, champions, condensing, large_stages, leaf_patterns
from selmaint_jax.solvers.reduction.space import Effort, condense
from selmaint_jax.solvers.reduction.task import Task

pytestmark = STRICT_ARITHMETIC
EVERY_PATTERN = Effort(work=10**12, patterns=10**6, prune=False)
LONG_TAIL = {"gamma": {"shape": 2, "scale": 15}}


def two_stages(seed, **mission):
    """Few enough plans to list them all."""
    spec = flow(8, seed)
    names = [*spec["components"]]
    return spec | {
        "structure": {"series": [{"k_of_n": {"k": 2, "of": own}} for own in (names[:4], names[4:])]},
        "mission": spec["mission"] | {"demand": 35} | mission,
        "break": {"duration": 2 * spec["break"]["duration"]},
        "budget": {"cost": 2 * spec["budget"]["cost"]},
    }


@pytest.fixture
def products(monkeypatch):
    """Makes the smallest stages large, and counts the pairs that each product drops."""
    dropped = []

    def counted(halves, *arguments):
        pairs = champions.unbeaten(halves, *arguments)
        dropped.append(None if pairs is None else len(halves.upper) * len(halves.lower) - pairs.shape[1])
        return pairs

    monkeypatch.setattr(leaf_patterns, "_LISTED_PATTERNS", 4)
    monkeypatch.setattr(champions, "_VALUES_AT_ONCE", 64)
    monkeypatch.setattr(large_stages, "unbeaten", counted)
    monkeypatch.setattr(cases, "repair", lambda search, plan: None)
    return dropped


def test_products_lose_no_optimum_whatever_the_features(products):
    for seed in range(100):
        search, before = fresh_search(random_problems.draw(seed)), len(products)
        passes.full_frontiers(search)
        if len(products) == before:
            continue
        least = every_loss(search)[1].min()
        assert search.lower <= least * (1 + 1e-12), seed
        assert search.proven or search.lower == math.inf, seed
    assert np.count_nonzero(products) >= 10


@pytest.mark.parametrize("limits", ["both", "cost", "none"])
def test_every_dropped_pattern_has_a_kept_one_that_is_as_good_in_every_key(limits):
    spec = flow(16, 3) | ({} if limits == "both" else {"break": {}})
    task = Task(fresh_search(spec | ({"budget": {}} if limits == "none" else {})))
    key_by_key = passes.LIGHT_EFFORT._replace(across_scenarios=False)
    every, few = (condense(task, effort).variables for effort in (EVERY_PATTERN, key_by_key))
    for listed, kept in zip(every, few, strict=True):
        whole = listed.take(np.flatnonzero((listed.use <= task.column_rooms()[:, None]).all(axis=0)))
        keys = np.vstack([whole.use, whole.chances[1, 0] * (1 + 1e-13)])
        covered = np.zeros(len(whole), bool)
        for own in np.vstack([kept.use, kept.chances[1, 0]]).T:
            covered |= (own[:, None] <= keys).all(axis=0)
        assert covered.all() and len(kept) < len(whole) / 10


def test_a_product_gives_the_chances_that_the_evaluator_does():
    search = fresh_search(flow(8, 1) | {"break": {}})
    space = condense(Task(search), passes.LIGHT_EFFORT)
    (stage,) = space.variables
    scores = search.prepared.score_few(space.plans(np.arange(len(stage))[None]))
    up, down = search.prepared.tables.leaves.weights @ stage.chances[:, 0]
    assert len(stage) > 5
    np.testing.assert_allclose([up, down], [scores.reliability[:, 0], scores.unreliability[:, 0]], rtol=1e-12)


def test_a_product_that_is_out_of_time_is_refused(products):
    search = fresh_search(flow(8, 1))
    search.deadline = 0.0
    condense(Task(search), passes.LIGHT_EFFORT)
    assert products == [None]


def test_a_plant_that_cannot_fail_has_no_product_to_take(products):
    """With four resources its patterns have many keys, though it has no event."""
    uses = {"time": 1, "cost": 1, "uses": {"kits": 1, "crane": 1}}
    pump = {"reliability": 0.8, "actions": [{"name": "service", "reliability": 0.9} | uses]}
    tank = {"transitions": [[1, 0], [0.5, 0.5]], "capacity": [1, 2], "state": 1}
    search = fresh_search(
        {
            "structure": {"parallel": [*"ABCDE", "Tank"]},
            "components": dict.fromkeys("ABCDE", pump) | {"Tank": tank},
            "mission": {"demand": 1},
            "break": {"duration": 2},
            "budget": {"cost": 2, "kits": 2, "crane": 2},
        }
    )
    (plan,) = curve.reliability_curve(search, COST)
    assert not plan.any() and not products


@pytest.mark.parametrize("effort", [EVERY_PATTERN, passes.FULL_EFFORT])
def test_all_the_tables_together_keep_to_a_size_cap(effort, monkeypatch):
    def values():
        return sum(own.chances.size for own in condense(Task(fresh_search(flow(24, 1))), effort).variables)

    half = values() // 2
    monkeypatch.setattr(condensing, "_MOST_VALUES", half)
    assert half / 4 < values() <= half


def test_fifty_stages_of_eight_are_proven_for_every_objective():
    spec = flow(400, 1)
    passes.small_frontiers(best := fresh_search(spec))
    assert best.proven
    totals = best.prepared.score_few(best.best.plan[None]).totals[0]
    for resource in ("cost", "time"):
        floor = math.exp(-best.best.loss) * (1 - 1e-8)
        passes.small_frontiers(least := fresh_search(minimising(spec, resource, floor)))
        assert least.proven and least.best.loss <= totals[least.goal.column]
        assert least.best.loss == pytest.approx(totals[least.goal.column], rel=1e-3)


@pytest.mark.parametrize("seed", range(4))
def test_running_totals_drop_more_and_lose_nothing_beside_any_other_stage(products, seed):
    task = Task(fresh_search(two_stages(seed, duration=LONG_TAIL) | {"break": {}}))
    efforts = EVERY_PATTERN, passes.LIGHT_EFFORT._replace(across_scenarios=False), passes.LIGHT_EFFORT
    (whole, other), (key_by_key, _), (kept, _) = (condense(task, effort).variables for effort in efforts)
    assert len(kept) < len(key_by_key)

    def reliability(stage):  # [its patterns, the other stage's]
        return (stage.chances[0, 0].T * task.leaves.weights) @ other.chances[0, 0]

    for cost, own in zip(whole.use[0], reliability(whole), strict=True):
        if cost <= task.column_rooms()[0]:
            assert (reliability(kept)[kept.use[0] <= cost] >= own * (1 - 1e-13)).all(axis=1).any()


@pytest.mark.parametrize("seed", range(4))
def test_each_scenario_priced_apart_is_bounded_and_feels_the_limits(seed):
    spec = two_stages(seed)
    task = Task(fresh_search(spec | {"budget": {"cost": spec["budget"]["cost"] / 2}}))
    series = Series(space := condense(task, EVERY_PATTERN))
    first, second = np.split(series.features, [len(space.variables[0])], axis=1)
    totals = (first[:, :, None] + second[:, None]).reshape(len(first), -1)
    fits = (totals[:2] <= task.column_rooms()[:, None]).all(axis=0)
    lowest = least_affordable(tangent_of(series).knapsack, 1, series.risks(series.features)[0], task.search)
    assert (lowest <= totals[2:, fits].min(axis=1)).all()
    assert (lowest > 1.01 * totals[2:].min(axis=1)).all()


def test_a_low_floor_on_a_long_series_closes_its_chords():
    search = fresh_search(minimising(flow(160, 1), "time", 0.05))
    series = Series(condense(Task(search), passes.LIGHT_EFFORT))
    series.round_to_a_plan(tangent_of(series))
    series.relax()
    assert 0.9 * search.best.loss < search.lower < search.best.loss


@pytest.mark.parametrize("likeliest", [0, 1])
def test_the_curve_of_a_large_stage_beside_a_component_that_never_matters(likeliest):
    """That component is then the lower half of the product, and has no event."""
    spec = flow(8, 2) | {"break": {}}
    spec["components"]["C8"]["capacity"] = 0.01
    chances = np.roll([0.4, 0.3, 0.2, 0.1], likeliest).tolist()
    duration = {"discrete": {"values": [5, 30, 60, 90], "probabilities": chances}}
    search = fresh_search(spec | {"mission": {"duration": duration, "demand": 200}})
    steps = search.prepared.score_few(np.array(curve.reliability_curve(search, COST)))
    every = search.prepared.score_few(np.array(list(itertools.product(*map(range, search.prepared.counts)))))
    is_affordable = steps.totals[:, COST, None] <= every.totals[:, COST] * (1 + 1e-12)
    assert (
        (is_affordable & (steps.reliability >= every.reliability.T * (1 - 1e-12)))
        .any(axis=0)[every.feasible]
        .all()
    )


def test_the_curve_is_scored_in_parts_between_looks_at_the_clock(monkeypatch):
    search = fresh_search(staged_plant(8, 0) | {"break": {}})
    at_once = curve.reliability_curve(search, COST)
    monkeypatch.setattr(curve, "_VALUES_AT_ONCE", 1)
    assert len(at_once) > 2 and np.array_equal(curve.reliability_curve(search, COST), at_once)
    search.deadline = 0.0
    assert curve.reliability_curve(search, COST) is None
