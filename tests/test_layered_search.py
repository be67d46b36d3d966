"""The backward bound and the search over layers, held against brute force."""

import itertools

import numpy as np
import pytest
import random_problems
from edge_problems import mixed
from layered_problems import OBJECTIVES, drawn, space_of, wide
from search_support import (
    SINGLE_COMPONENTS,
    SMALL_MODULES,
    STRICT_ARITHMETIC,
    assert_settled,
    brute_force,
    every_loss,
    fresh_search,
    turn_off_local_search,
)
from test_layers import by_layers
from test_seams import every_plan, with_pairs

import selmaint_jax as sm
from benchmarks import hard_plants
from selmaint_jax.evaluator.prepared import prepare
from selmaint_jax.lowering.structure.layers import layered
from selmaint_jax.solvers import auto
from selmaint_jax.solvers.goal import Goal
from selmaint_jax.solvers.layered import (
    borders,
    building,
    dives,
    engine,
    extending,
    ordering,
    refinement,
)
from selmaint_jax.solvers.layered.dives import Dives
from selmaint_jax.solvers.reduction import cases
from selmaint_jax.solvers.reduction.space import Effort
from selmaint_jax.solvers.reduction.task import Task
from selmaint_jax.solvers.search import Incumbent, Search

pytestmark = STRICT_ARITHMETIC


def vote(chances, k, budget):
    """Each component has a chance of surviving as it is, and one after a service that costs 1."""
    components = {
        f"C{i}": {"reliability": now, "actions": [{"name": "service", "reliability": after, "cost": 1}]}
        for i, (now, after) in enumerate(chances)
    }
    structure = {"k_of_n": {"k": k, "of": [*components]}}
    return {"components": components, "structure": structure, "budget": {"cost": budget}}


@pytest.fixture
def no_local_search(monkeypatch):
    turn_off_local_search(monkeypatch)


@pytest.fixture(autouse=True)
def small_variables(monkeypatch):
    """A reordered stage is condensed again, which would leave a small problem a single layer."""
    monkeypatch.setattr(engine, "EFFORT", SMALL_MODULES)


@pytest.fixture
def narrow_dives(monkeypatch):
    """Small problems then take several dives and finer tables, and read one table for each plan."""
    monkeypatch.setattr(dives, "_FIRST_WIDTH", 1)
    monkeypatch.setattr(dives, "_OFFERED", 1)
    monkeypatch.setattr(dives, "_BEST_FIRST_WIDTHS", 1)
    monkeypatch.setattr(extending, "_FEW_VALUES", 0)


@pytest.fixture
def extended_plans(monkeypatch):
    """The sizes of the batches that the search has extended."""
    sizes = []

    def counted(tables, rooms, depth, plans):
        sizes.append(plans.size)
        return extending.extended(tables, rooms, depth, plans)

    monkeypatch.setattr(dives, "extended", counted)
    return sizes


@pytest.mark.parametrize(
    ("seed", "components"), [*((s, None) for s in range(1000, 1070)), *((s, 8) for s in range(10))]
)
def test_the_layers_alone_find_and_prove_the_optimum(seed, components, no_local_search, narrow_dives):
    problem, _, losses = drawn(seed, components)
    search = fresh_search(problem, strategy="depth-first" if seed % 3 else "best-first")
    effort = SMALL_MODULES if seed % 2 else SINGLE_COMPONENTS
    cases.solve_by_cases(search, effort, engine.branch_and_bound, is_complete=True)
    assert_settled(search, losses.min())


@pytest.mark.parametrize("seed", range(24))
def test_borders_between_stages_never_cut_off_the_optimum(seed, no_local_search, narrow_dives, monkeypatch):
    monkeypatch.setattr(building, "_LEAST_APART", 2)
    monkeypatch.setattr(borders, "WAYS", 16)
    monkeypatch.setattr(refinement, "_LARGE_RISK", seed % 2 * 2.0)
    monkeypatch.setattr(random_problems, "_add_structure", three_stages)
    problem, _, losses = brute_force(
        random_problems.draw(seed, components=7, without=["dependencies", "propagation"])
    )
    search = fresh_search(problem)
    cases.solve_by_cases(search, SINGLE_COMPONENTS, engine.branch_and_bound, is_complete=True)
    assert_settled(search, losses.min())


@pytest.mark.parametrize("seed", range(30))
def test_limits_and_floors_may_lie_on_a_plans_own_totals(seed, no_local_search, narrow_dives):
    problem = mixed(seed)
    search = fresh_search(problem)
    cases.solve_by_cases(search, SINGLE_COMPONENTS, engine.branch_and_bound, is_complete=True)
    least = every_loss(problem)[1].min()
    assert search.lower <= least * (1 + 1e-12)
    if Task(search).levels:
        assert_settled(search, least)


@pytest.mark.parametrize("seed", range(6))
def test_a_layer_may_decide_a_variable_of_several_components(seed, no_local_search, narrow_dives):
    spec = random_problems.draw(seed, components=5, objective="max_reliability", without=["shared_saving"])
    apart, paired = with_pairs(spec)
    search, scores = Search(paired, Goal.of(paired)), apart.score_few(every_plan(apart))
    cases.solve_by_cases(search, SINGLE_COMPONENTS, engine.branch_and_bound, is_complete=True)
    least = np.where(scores.feasible, search.goal.losses(scores), np.inf).min()
    assert search.is_closed_by(search.lower) and search.best.loss == pytest.approx(least, rel=1e-9)


def three_stages(rng, on, spec, names):
    stages = [names[:2], names[2:4], names[4:]]
    spec["structure"] = {"series": [{"parallel": stage} for stage in stages]}


@pytest.mark.parametrize(("votes", "method"), [(1, "beam"), (2, "branch-and-bound")])
def test_wide_stages_among_small_ones_take_few_plans(votes, method, extended_plans, monkeypatch):
    monkeypatch.setattr(engine, "EFFORT", Effort(work=100_000, patterns=128))
    spec = hard_plants.voting(16 * votes + 18, 2)
    names = [*spec["components"]]
    stages = [{"parallel": names[first : first + 3]} for first in range(0, 18, 3)]
    stages += [{"k_of_n": {"k": 11, "of": names[first : first + 16]}} for first in range(18, len(names), 16)]
    result = sm.solve(sm.Problem(**spec | {"structure": {"series": stages}}), method)
    assert result.status == "optimal" and 0 < sum(extended_plans) < 3_000


@pytest.mark.parametrize(
    "features", [["shared", "levels", "capacities"], ["network", "multi_state", "capacities"]]
)
def test_reordering_keeps_every_plans_reliability(features, monkeypatch):
    random, reordered = np.random.default_rng(0), 0
    monkeypatch.setattr(
        ordering, "_influences", lambda layers, *_: (1e9 ** random.random(len(layers))).tolist()
    )
    for seed in range(20):
        spec = random_problems.draw(seed, components=7, objective="max_reliability", features=features)
        search = fresh_search(sm.Problem(**spec))
        prepared, leaves = search.prepared, search.prepared.tables.leaves
        circuit = ordering.by_influence(space_of(search), SINGLE_COMPONENTS).task.prepared.circuit
        reordered += circuit != prepared.circuit
        whole, options = circuit.joined(), (np.arange(7), random.integers(prepared.counts))
        up, _ = by_layers(layered(whole, whole.factors[0], 10_000), leaves.up[options], leaves.down[options])
        np.testing.assert_allclose(up[:, 0], prepared.score_few(options[1][None]).reliability[0], rtol=1e-12)
    assert reordered >= 5


def test_a_network_takes_fewer_plans_in_order_of_influence(extended_plans, monkeypatch):
    problem, counts = sm.Problem(**hard_plants.grid(24, 1)), []
    for reorder in (ordering.by_influence, lambda space, effort: space):
        monkeypatch.setattr(engine, "by_influence", reorder)
        extended_plans.clear()
        engine.run(search := fresh_search(problem))
        assert search.proven
        counts.append(sum(extended_plans))
    assert counts[0] < 0.75 * counts[1]


def test_nudges_leave_the_best_plan_no_gain_from_rounding():
    """In series there is nothing to adapt to, so with one limit only rounding keeps the bound low."""
    spec = hard_plants.voting(40, 1)
    spec |= {"structure": {"series": [*spec["components"]]}, "break": {}, "budget": {"cost": 200}}
    problem, gaps = sm.Problem(**spec), []
    best = fresh_search(problem)
    auto.run(best)
    for plan in (None, best.best.plan):
        search = fresh_search(problem)
        search.best = Incumbent(plan, 2 * best.best.loss)
        gaps.append(best.best.loss - engine.backward_bound(space_of(search)).root_total)
    assert 0 <= gaps[1] < gaps[0] / 2


@pytest.mark.parametrize("seed", range(1000, 1020))
def test_a_search_that_is_cut_short_still_bounds(seed, no_local_search, narrow_dives, monkeypatch):
    problem, _, losses = drawn(seed)
    for polls in (3, 20, 50, 80, 130):
        clock = itertools.count()
        monkeypatch.setattr(Search, "out_of_time", property(lambda _, c=clock, n=polls: next(c) >= n))
        search = fresh_search(problem)
        cases.solve_by_cases(search, SINGLE_COMPONENTS, engine.branch_and_bound)
        assert search.lower <= losses.min() * (1 + 1e-12)


@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize("kind", ["voting", "farm"])
def test_the_root_bound_holds_and_is_near(kind, objective):
    problem, _, losses = wide(kind, objective)
    search = fresh_search(problem)
    engine.prove_root(space_of(search))
    assert 0.6 * losses.min() < search.lower <= losses.min() * (1 + 1e-12)


@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize("kind", ["voting", "farm"])
def test_the_bound_leaves_few_plans_to_extend(kind, objective, no_local_search, narrow_dives, extended_plans):
    problem, _, losses = wide(kind, objective)
    search = fresh_search(problem)
    engine.branch_and_bound(space_of(search))
    assert_settled(search, losses.min())
    assert sum(extended_plans) < 60


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_a_narrow_beam_bounds_and_a_wide_one_proves(objective, extended_plans):
    problem, _, losses = wide("voting", objective)
    for width in (1, 2, 4096):
        search = fresh_search(problem)
        Dives(engine.backward_bound(space_of(search))).beam(width)
        assert max(extended_plans) <= width
        assert 0 < search.lower <= losses.min() * (1 + 1e-12)
        assert width > 1 or not search.proven
    assert_settled(search, losses.min())


def test_best_first_extends_fewer_plans_that_the_optimum_beats(no_local_search, narrow_dives, monkeypatch):
    problem, bounds, wasted = sm.Problem(**hard_plants.grid(12, 1)), [], []

    def noted(tables, rooms, depth, plans):
        bounds.extend(plans.totals)
        return extending.extended(tables, rooms, depth, plans)

    monkeypatch.setattr(dives, "extended", noted)
    for strategy in ("depth-first", "best-first"):
        bounds.clear()
        engine.branch_and_bound(space_of(search := fresh_search(problem, strategy=strategy)))
        assert search.proven
        wasted.append(sum(bound > search.best.loss for bound in bounds))
    assert wasted[1] < wasted[0]


def test_one_dive_fits_in_memory_however_many_patterns_the_layers_have(monkeypatch):
    """The search has no cutoff and a budget that hardly binds, so that nearly every choice stays."""
    spec, budget = hard_plants.voting(24, 1) | {"break": {"duration": 60}, "budget": {"cost": 220}}, 1 << 20
    names = [*spec["components"]]
    modules = [{"k_of_n": {"k": 3, "of": names[first : first + 4]}} for first in range(0, 24, 4)]
    search = fresh_search(sm.Problem(**spec | {"structure": {"k_of_n": {"k": 3, "of": modules}}}))
    monkeypatch.setattr(engine, "EFFORT", effort := Effort(work=100_000, patterns=64))
    monkeypatch.setattr(dives, "host_memory_budget", lambda: budget)
    monkeypatch.setattr(Dives, "_judge_complete_plans", lambda self: None)
    diver = Dives(engine.backward_bound(space_of(search, effort)))
    diver._dive(diver._widest, 0)
    assert budget / 20 < diver._pool.bytes <= budget / 2


def test_a_full_pool_is_emptied_from_its_deepest_plans(no_local_search, narrow_dives, monkeypatch):
    problem = sm.Problem(**hard_plants.grid(12, 1))
    roomy, cramped, sizes = fresh_search(problem), fresh_search(problem), []
    engine.branch_and_bound(space_of(roomy))
    monkeypatch.setattr(dives, "host_memory_budget", lambda: 0)
    search = Dives(engine.backward_bound(space_of(cramped)))
    monkeypatch.setattr(
        search, "_prove", lambda prove=search._prove: (prove(), sizes.append(search._pool.bytes))
    )
    search.branch_and_bound()
    assert_settled(cramped, roomy.best.loss)
    assert len(sizes) > 3 and max(sizes) < 5_000


@pytest.mark.parametrize("is_likely", [False, True])
def test_tiny_chances_keep_their_digits(is_likely, no_local_search, extended_plans):
    tiny = np.sort(np.random.default_rng(0).uniform(1e-7, 9e-7, (12, 2)))
    problem, _, losses = brute_force(vote((1 - tiny[:, ::-1] if is_likely else tiny).tolist(), 6, 5))
    assert losses.min() < 1e-35 if is_likely else losses.min() > 70
    search = fresh_search(problem)
    engine.prove_root(space_of(search))
    assert 0.2 * losses.min() < search.lower if is_likely else losses.min() - 2 < search.lower
    engine.branch_and_bound(space_of(search))
    assert_settled(search, losses.min())
    assert sum(extended_plans) < len(losses) / 4


def test_identical_components_are_not_tried_in_every_order(no_local_search, extended_plans):
    search = fresh_search(sm.Problem(**vote([(0.8, 0.95)] * 40, 30, 15)))
    engine.branch_and_bound(space_of(search))
    assert search.proven and search.best.plan.sum() == 15
    assert sum(extended_plans) < 5_000


@pytest.mark.parametrize(
    ("kind", "size", "suits"),
    [
        ("voting", 100, True),
        ("farm", 32, True),
        ("grid", 40, True),
        ("voting", 10, False),
        ("nest", 100, False),
        ("flow", 80, False),
        ("savings", 100, False),
    ],
)
def test_only_wide_modules_suit(kind, size, suits):
    assert engine.suits(prepare(sm.Problem(**hard_plants.KINDS[kind](size, 1)))) == suits


def test_too_large_a_diagram_is_declined(monkeypatch):
    monkeypatch.setattr(building, "MOST_STATES", 10)
    search = fresh_search(sm.Problem(**hard_plants.voting(20, 1)))
    engine.run(search)
    assert search.lower == 0 and not search.proven
