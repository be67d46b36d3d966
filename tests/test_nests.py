"""Screens admit every module of every wanted plan, and merging under them ends with a proof."""

import functools
import math

import numpy as np
import pytest
import random_problems
from search_support import (
    SINGLE_COMPONENTS,
    STRICT_ARITHMETIC,
    every_loss,
    fresh_search,
    turn_off_local_search,
)

import selmaint_jax as sm
from benchmarks import hard_plants
from benchmarks.plants import minimising
from selmaint_jax.lowering.structure.circuit import Gate
from selmaint_jax.solvers.bounds.staircases import Staircases
from selmaint_jax.solvers.frontier import nested, passes, series
from selmaint_jax.solvers.frontier.thinning import best_in_cells, undominated_by_likely
from selmaint_jax.solvers.reduction import cases
from selmaint_jax.solvers.reduction.patterns import gate_chances
from selmaint_jax.solvers.reduction.space import Effort, condense
from selmaint_jax.solvers.reduction.task import Task

pytestmark = STRICT_ARITHMETIC


@functools.cache
def roomy_nest(size, seed):
    spec = hard_plants.nest(size, seed)
    return spec | {
        "break": {"duration": 3 * spec["break"]["duration"]},
        "budget": {"cost": 3 * spec["budget"]["cost"]},
    }


@pytest.fixture(autouse=True)
def no_local_search(monkeypatch):
    turn_off_local_search(monkeypatch)


@pytest.mark.parametrize("steps", [5, 200])
@pytest.mark.parametrize("seed", range(10))
def test_screens_pass_the_wanted_plans_and_few_others(seed, steps):
    search = fresh_search(roomy_nest(7, seed))
    plans, losses = every_loss(search)
    cutoff = np.sort(losses)[5]
    space = condense(Task(search), SINGLE_COMPONENTS._replace(prune=False))
    circuit, rooms = space.whole_circuit(), space.task.column_rooms()
    blend, screens = 1 / rooms, None
    for _ in range(3):
        stairs = Staircases(space, circuit, blend, rooms, steps, screens)
        assert stairs.top_chances()[2].min() <= -math.expm1(-losses.min()) * (1 + 1e-12)
        screens = stairs.screens(0, rooms, -math.expm1(-cutoff))
    assert len(screens) == len(circuit.nodes)

    modules, passed = [], np.ones(len(plans), bool)
    for index, node in enumerate(circuit.nodes):
        if isinstance(node, Gate):
            (a_spend, a), (b_spend, b) = modules[node.selector], modules[node.rest]
            modules.append((a_spend + b_spend, gate_chances(node, a, b)))
        else:
            own = space.variables[node.variable]
            own = own.take(plans[:, own.components[0]])
            modules.append((blend @ own.use, own.chances))
        if index != circuit.factors[0].node:  # the top's own screen needs no staircase
            passed &= screens[index].admits(*modules[index])
    assert passed[losses <= cutoff].all()
    assert passed.mean() < (0.1 if steps > 5 else 0.5)


@pytest.mark.parametrize("seed", range(80))
def test_merging_under_screens_equals_brute_force(seed, monkeypatch):
    """The first merges are too narrow, so the screens and the trials have work to do."""
    monkeypatch.setattr(nested, "_FIRST_WIDTH", 1)
    monkeypatch.setattr(nested, "_LEAST_SCREENED", 0)
    monkeypatch.setattr(nested, "_WIDTHS", (1, 2, 1024, 100_000))
    search = fresh_search(random_problems.draw(seed, components=6, without={"propagation", "dependencies"}))
    least = every_loss(search)[1].min()
    cases.solve_by_cases(search, SINGLE_COMPONENTS, nested.solve_nested)
    assert search.lower <= least * (1 + 1e-12)
    assert search.proven if least < math.inf else search.lower == math.inf


@pytest.mark.parametrize("goal", ["reliability", "cost", "time"])
@pytest.mark.parametrize("seed", range(3))
def test_a_nest_under_a_random_mission_equals_its_whole_frontier(seed, goal):
    spec = hard_plants.nest(18, seed)
    if goal != "reliability":
        spec = minimising(spec, goal, 0.999 * sm.solve(sm.Problem(**spec)).value)
    whole, screened = fresh_search(spec), fresh_search(spec)
    cases.solve_by_cases(whole, passes.FULL_EFFORT, series.solve_series)
    cases.solve_by_cases(screened, Effort(work=100_000, patterns=8), nested.solve_nested)
    assert whole.proven and screened.proven
    assert screened.best.loss == pytest.approx(whole.best.loss, rel=1e-9)


def test_a_vote_is_no_nest_and_gets_only_a_coarse_bound(monkeypatch):
    monkeypatch.setattr(nested._Nest, "_refine", lambda *_: pytest.fail("a vote has next to no screens"))
    cases.solve_by_cases(
        search := fresh_search(hard_plants.voting(20, 1)), SINGLE_COMPONENTS, nested.solve_nested
    )
    assert 0 < search.lower < search.best.loss < math.inf


@pytest.mark.parametrize("patience", [0, 10_000])
@pytest.mark.parametrize("columns", range(4))
def test_every_point_that_is_thinned_out_has_one_as_good(columns, patience):
    random = np.random.default_rng(columns)
    use = random.integers(0, 40, (columns, 1500)).astype(float)
    odds = np.round(random.random(1500) - use.sum(axis=0) / 100 + 0.02 * random.random((6, 1500)), 2)
    kept = undominated_by_likely(use, odds, odds.mean(axis=0), patience, math.inf)
    keys = np.vstack([use, odds])
    assert (keys[:, kept, None] <= keys[:, None]).all(axis=0).any(axis=0).all()
    assert len(kept) < 750 or columns == patience == 0


def test_cells_keep_the_best_the_cheapest_and_a_spread():
    places = np.random.default_rng(0).random((2, 5000))
    kept = best_in_cells(places, -places[0], 100)
    assert 50 <= len(kept) <= 101
    assert {places[0].argmin(), places[0].argmax()} <= {*kept}
    assert np.histogram2d(*places[:, kept], bins=4)[0].all()
