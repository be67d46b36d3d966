"""Conditioning on shared supplies equals brute force, and proves plants that are far too large for that."""

import functools
import itertools
import math

import numpy as np
import pytest
import supplied_problems
from scipy.optimize import linprog
from search_support import STRICT_ARITHMETIC, assert_settled, brute_force, fresh_search

import selmaint_jax as sm
from benchmarks import hard_plants
from selmaint_jax.evaluator.prepared import prepare
from selmaint_jax.lowering.structure import supplies
from selmaint_jax.solvers.conditioning import engine
from selmaint_jax.solvers.conditioning.tabulating import tabulated
from selmaint_jax.solvers.frontier.regions import best_first
from selmaint_jax.solvers.frontier.regions.errors import errors_of
from selmaint_jax.solvers.frontier.regions.least_totals import least_totals
from selmaint_jax.solvers.frontier.regions.narrowing import narrowed, within_gap
from selmaint_jax.solvers.frontier.regions.region import Region, relax
from selmaint_jax.solvers.frontier.regions.splitting import split
from selmaint_jax.solvers.reduction import cases
from selmaint_jax.solvers.reduction.task import Task
from selmaint_jax.solvers.search import Incumbent

pytestmark = STRICT_ARITHMETIC
RACING = 1000  # from this seed on, triggers race propagating components


@functools.cache
def drawn(seed):
    """A problem, all of its plans, and their losses (infinite where infeasible)."""
    features = {"dependencies", "propagation", "capacities"} if seed >= RACING else None
    return brute_force(supplied_problems.draw(seed, 7, features=features))


@functools.cache
def trains(size, seed):
    return sm.Problem(**hard_plants.trains(size, seed))


@pytest.fixture
def bounds_alone(monkeypatch):
    """Small plants are conditioned too, and no heuristic finds an optimum that a bound has cut off."""
    monkeypatch.setattr(supplies, "_SMALL_STAGE", 0)
    monkeypatch.setattr(cases, "repair", lambda search, plan: None)
    monkeypatch.setattr(best_first, "improve_from", lambda *_, **__: None)


@pytest.mark.parametrize("seed", [*range(50), 201, *range(RACING, RACING + 12)])
def test_conditioning_equals_brute_force(seed, bounds_alone, monkeypatch):
    problem, plans, losses = drawn(seed)
    search, least = fresh_search(problem), losses.min()
    engine.run(search)
    if not engine.suits(search) or (prepare(problem).tables.leaves.races is not None and not search.finished):
        assert search.lower <= least
        return
    assert_settled(search, least)

    # Plants so small are listed at once. Have them narrowed and split, under the tightest cutoff there is.
    monkeypatch.setattr(best_first, "_FEW_PLANS", -1)
    monkeypatch.setattr(best_first, "_SMALL_ERROR", 0.002)
    worse = np.flatnonzero((losses > least * (1 + 1e-6)) & (losses < math.inf))
    for start in (worse[:0], worse[np.argsort(losses[worse])[:1]]):
        search = fresh_search(problem)
        search.offer(plans[start])
        engine.run(search)
        assert_settled(search, least)


@pytest.mark.parametrize("seed", range(6))
def test_narrowing_and_splitting_lose_no_wanted_plan(seed, bounds_alone):
    spec = hard_plants.trains(12, seed)
    for bus in "ABC":  # weak buses, so that every state counts
        spec["components"][f"Bus {bus}"]["life"]["weibull"]["scale"] /= 3
    if seed % 3 == 1:
        spec["mission"]["duration"] = {"discrete": {"values": [15, 45], "probabilities": [0.6, 0.4]}}
    search = fresh_search(sm.Problem(**spec))
    plant = tabulated(Task(search), engine._lowered(search))
    stages = np.split(np.arange(len(plant.stage_of)), plant.starts(np.arange(len(plant.stage_of)))[1:])
    every = np.reshape(np.meshgrid(np.arange(plant.weights.shape[1]), *stages), (len(stages) + 1, -1))
    use = plant.supply_use[:, every[0]] + plant.use[:, every[1:]].sum(axis=1)
    every = every[:, (use <= plant.task.column_rooms()[:, None]).all(axis=0)]
    joint, picks = every[0], every[1:]
    scores = search.prepared.score_few(np.vstack([plant.plans(own[0], own[1:, None]) for own in every.T]))
    losses = np.where(scores.feasible, search.goal.losses(scores), np.inf)
    search.best = Incumbent(None, np.sort(losses)[30])
    risks = plant.least_risks[..., None] + plant.risks[..., picks].sum(axis=2)

    def held_by(region):
        in_range = (region.lowest[..., None] <= risks) & (risks <= region.highest[..., None])
        has_patterns = np.isin(joint, region.supplies) & np.isin(picks, region.patterns).all(axis=0)
        return (losses < search.cutoff) & in_range.all(axis=(0, 1)) & has_patterns

    regions, shrinkage = [Region.whole(plant)], 0
    for step in range(60):
        region = regions.pop(0)
        wanted, relaxation = held_by(region), relax(plant, region)
        relaxation = relaxation and within_gap(plant, relaxation)
        if relaxation is None:
            assert not wanted.any()
            continue
        assert relaxation.risk_rows.least_loss(relaxation.priced.bound) <= losses[wanted].min(
            initial=math.inf
        )
        errors = errors_of(plant, relaxation)
        children = split(plant, relaxation, errors) if step % 2 else [narrowed(relaxation, errors)]
        assert (np.any([held_by(child) for child in children], axis=0) == wanted).all()
        shrinkage += len(children) == 1 and (children[0].spans < 0.9 * relaxation.region.spans).any()
        regions += [child for child in children if held_by(child).any()]
    assert shrinkage > 3


def test_the_drawn_problems_suit_conditioning(bounds_alone):
    assert sum(engine.suits(fresh_search(drawn(seed)[0])) for seed in range(50)) > 42


def test_a_trigger_that_races_a_member_of_every_stage_is_conditioned_on(bounds_alone):
    spec = hard_plants.trains(12, 1)
    del spec["components"]["Bus B"], spec["components"]["Bus C"]
    spec["structure"] = {"series": [{"parallel": [f"S{i}{bus}" for bus in "ABC"]} for i in (1, 2, 3)]}
    spec["dependencies"] = [{"trigger": "Bus A", "isolates": ["S1A", "S2A", "S3A"]}]
    spec["components"]["Bus A"]["life"]["weibull"]["scale"] = 120
    for name in spec["dependencies"][0]["isolates"]:
        spec["components"][name]["propagating_life"] = {"weibull": {"shape": 2, "scale": 300}}
    problem = sm.Problem(**spec)
    search, exact = fresh_search(problem), sm.solve(problem, "branch-and-bound")
    engine.run(search)
    assert search.proven and search.goal.value(search.best.loss) == pytest.approx(exact.value, rel=1e-9)


def test_a_plant_on_three_buses_agrees_with_branching():
    search = fresh_search(trains(15, 3))
    engine.run(search)
    assert search.proven
    assert search.goal.value(search.best.loss) == pytest.approx(
        sm.solve(trains(15, 3), "branch-and-bound").value, rel=1e-9
    )


@pytest.mark.parametrize(
    "change",
    [
        {},
        {"mission": {"duration": hard_plants.RANDOM_MISSION}},
        {"objective": "min_cost", "mission": {"duration": 30, "min_reliability": 0.9}},
    ],
)
def test_sixty_components_on_three_buses_are_proven_in_few_regions(change):
    search = fresh_search(sm.Problem(**hard_plants.trains(60, 2) | change))
    engine._by_cases(search, 1, 200)
    assert search.proven


def test_the_root_bound_is_valid_and_close():
    exact, rough = fresh_search(trains(150, 1)), fresh_search(trains(150, 1))
    engine.run(exact)
    engine.prove_root_bound(rough)
    assert exact.proven and 0.98 * exact.best.loss < rough.lower <= exact.best.loss <= rough.best.loss


def test_repeat_savings_across_supplied_stages_are_bounded_closely_by_their_first_case():
    spec, typed = hard_plants.trains(30, 1), hard_plants.savings(30, 1)
    members = [name for name in spec["components"] if not name.startswith("Bus")]
    components = spec["components"] | dict(zip(members, typed["components"].values(), strict=False))
    search = fresh_search(sm.Problem(**typed | {"components": components, "structure": spec["structure"]}))
    engine._by_cases(search, 1, math.inf)
    assert 0.6 * search.best.loss < search.lower <= search.best.loss


def test_a_search_that_is_stopped_leaves_a_valid_bound():
    exact = fresh_search(trains(60, 1))
    engine.run(exact)
    for steps in (1, 3, 9):
        search = fresh_search(trains(60, 1))
        engine._by_cases(search, 1, steps)
        assert 0 < search.lower < exact.best.loss and not search.proven


@pytest.mark.parametrize("kind", ["flow", "voting", "grid", "nest"])
def test_plants_without_supplies_are_left_alone(kind):
    search = fresh_search(sm.Problem(**hard_plants.KINDS[kind](16, 1)))
    engine.run(search)
    assert not engine.suits(search) and search.lower == 0 and search.best.plan is None


def test_a_chain_of_shared_components_has_no_few_supplies():
    names = [f"C{i}" for i in range(200)]
    problem = sm.Problem(
        structure={"series": [{"parallel": list(pair)} for pair in itertools.pairwise(names)]},
        components={name: {"reliability": 0.9} for name in names},
    )
    assert not engine.suits(fresh_search(problem))


@pytest.mark.parametrize("seed", range(10))
def test_least_totals_lie_just_under_the_linear_programme(seed):
    rng = np.random.default_rng(seed)
    sizes = rng.integers(1, 9, 20)
    starts, one_each = np.cumsum(sizes) - sizes, np.repeat(np.eye(20), sizes, axis=1)
    objectives, rows = rng.normal(size=(4, sizes.sum())), rng.normal(size=(3, sizes.sum()))
    rooms = rows[:, starts + rng.integers(sizes)].sum(axis=1) - 3
    for objective, least in zip(objectives, least_totals(objectives, rows, starts, rooms), strict=True):
        exact = linprog(objective, rows, rooms, one_each, np.ones(20)).fun
        assert exact - 0.05 < least <= exact
