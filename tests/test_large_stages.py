"""Stages that are scored as a product of two halves, against brute force and against plain listing."""

import itertools
import math

import numpy as np
import pytest
import random_problems

import selmaint_jax as sm
from benchmarks.hard_plants import flow
from benchmarks.plants import minimising
from selmaint_jax.evaluator.prepared import prepare
from selmaint_jax.solvers.frontier import passes
from selmaint_jax.solvers.reduction import cases, champions, large_stages, leaf_patterns
from selmaint_jax.solvers.reduction.space import Effort, condense
from selmaint_jax.solvers.reduction.task import Task
from selmaint_jax.solvers.search import Goal, Search

pytestmark = [
    pytest.mark.filterwarnings("ignore::selmaint_jax.model.ProblemWarning"),
    pytest.mark.filterwarnings("error::RuntimeWarning"),
]
EVERY_PATTERN = Effort(work=10**12, patterns=10**6, prune=False)


def fresh_search(spec):
    prepared = prepare(sm.Problem(**spec))
    return Search(prepared, Goal.of(prepared))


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
        plans = np.array(list(itertools.product(*map(range, search.prepared.counts))))
        scores = search.prepared.score_few(plans)
        least = np.where(scores.feasible, search.goal.losses(scores), np.inf).min()
        assert search.lower <= least * (1 + 1e-12), seed
        assert search.proven or search.lower == math.inf, seed
    assert np.count_nonzero(products) >= 10


@pytest.mark.parametrize("limits", ["both", "cost", "none"])
def test_every_dropped_pattern_has_a_kept_one_that_is_as_good_in_every_key(limits):
    spec = flow(16, 3) | ({} if limits == "both" else {"break": {}})
    task = Task(fresh_search(spec | ({"budget": {}} if limits == "none" else {})))
    every, few = (condense(task, effort).variables for effort in (EVERY_PATTERN, passes.LIGHT_EFFORT))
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
