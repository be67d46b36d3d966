"""The engines for supplies, large stages, nests and counted savings, under what tests their proofs most."""

import contextlib
import itertools
import json
import math
import random

import pytest
import random_problems
import supplied_problems
from edge_problems import on_the_edge
from search_support import (
    SINGLE_COMPONENTS,
    STRICT_ARITHMETIC,
    every_loss,
    fresh_search,
)
from test_seams import Permits

import selmaint_jax as sm
from selmaint_jax.lowering.resources import lower
from selmaint_jax.lowering.structure import supplies
from selmaint_jax.solvers.conditioning import engine
from selmaint_jax.solvers.frontier import counted, nested, passes
from selmaint_jax.solvers.frontier.regions import best_first
from selmaint_jax.solvers.reduction import cases, leaf_patterns
from selmaint_jax.solvers.search import Search

pytestmark = STRICT_ARITHMETIC
SEEDS = range(12)


def by_nests(search):
    cases.solve_by_cases(search, SINGLE_COMPONENTS, nested.solve_nested)


def by_counting(search):
    cases.solve_by_cases(search, passes.LIGHT_EFFORT, counted.solve_counted, counts_groups=True)


ENGINES = {  # how to run it, how to draw its problems, and the features that lead to it
    "supplies": (engine.run, supplied_problems.draw, set()),
    "stages": (passes.full_frontiers, random_problems.draw, {"random_mission", "capacities"}),
    "nests": (by_nests, random_problems.draw, set()),
    "savings": (by_counting, random_problems.draw, {"repeat_saving"}),
}


@pytest.fixture(autouse=True)
def small_plants_are_hard(monkeypatch):
    monkeypatch.setattr(supplies, "_SMALL_STAGE", 0)
    monkeypatch.setattr(leaf_patterns, "_LISTED_PATTERNS", 4)
    monkeypatch.setattr(nested, "_FIRST_WIDTH", 1)
    monkeypatch.setattr(nested, "_LEAST_SCREENED", 0)
    monkeypatch.setattr(cases, "repair", lambda search, plan: None)
    monkeypatch.setattr(best_first, "improve_from", lambda *_, **__: None)


def drawn(name, seed):
    (_, draw, needed), rng = ENGINES[name], random.Random(seed)
    others = sorted(random_problems.FEATURES - {"shared_saving", "random_break", "dependencies"})
    features = needed | {feature for feature in others if rng.random() < 0.25}
    return json.loads(json.dumps(draw(seed, components=6, features=features)))


def bounded(name, problem, **settings):
    """The engine's search, however it ended. Its bound is held against brute force."""
    search = fresh_search(problem, **settings)
    with contextlib.suppress(KeyboardInterrupt):
        ENGINES[name][0](search)
    assert search.lower <= every_loss(problem)[1].min() * (1 + 1e-12), problem.name
    return search


def assert_mostly_finished(searches):
    assert sum(search.finished for search in searches) >= len(searches) / 2


@pytest.mark.parametrize("name", ENGINES)
def test_limits_on_the_best_plans_own_totals(name):
    problems = [on_the_edge(drawn(name, seed), random.Random(seed)) for seed in SEEDS]
    assert_mostly_finished([bounded(name, problem) for problem in problems])


@pytest.mark.parametrize("name", ENGINES)
def test_a_rule_that_no_engine_knows(name, monkeypatch):
    monkeypatch.setattr(lower, "RULES", (*lower.RULES, Permits))
    searches = [bounded(name, sm.Problem(**drawn(name, seed))) for seed in SEEDS]
    assert sum(search.lower > 0 for search in searches) >= len(searches) / 2


@pytest.mark.parametrize("name", ENGINES)
def test_a_wide_gap(name):
    assert_mostly_finished([bounded(name, sm.Problem(**drawn(name, seed)), gap=0.2) for seed in SEEDS])


@pytest.mark.parametrize("by_hand", [False, True])
@pytest.mark.parametrize("name", ENGINES)
def test_a_stop_at_any_look_at_the_clock(name, by_hand, monkeypatch):
    def out_of_time(_):
        look = next(looks)
        if by_hand and look == last:
            raise KeyboardInterrupt
        return look >= last

    monkeypatch.setattr(Search, "out_of_time", property(out_of_time))
    cut_short = 0
    for seed in SEEDS[:6]:
        problem, looks, last = sm.Problem(**drawn(name, seed)), itertools.count(), math.inf
        whole = bounded(name, problem)
        needed = next(looks)
        for last in {needed * fifth // 5 for fifth in range(1, 5)}:  # noqa: B007
            looks = itertools.count()
            cut_short += bounded(name, problem).lower < whole.lower
    assert cut_short
