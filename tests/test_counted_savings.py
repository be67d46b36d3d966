"""Repeat savings across stages: the fees' bound holds and bites, and counting groups ends with a proof."""

import itertools
import math
import random

import numpy as np
import pytest
import random_problems
from search_support import STRICT_ARITHMETIC, every_loss, fresh_search, turn_off_local_search

from benchmarks import hard_plants
from benchmarks.plants import minimising
from selmaint_jax.solvers.bounds.group_chains import BARRED, Chains
from selmaint_jax.solvers.frontier import counted, passes, series
from selmaint_jax.solvers.reduction import cases
from selmaint_jax.solvers.reduction.linear_cases import Cases
from selmaint_jax.solvers.search import Search

pytestmark = STRICT_ARITHMETIC


@pytest.fixture(autouse=True)
def no_local_search(monkeypatch):
    turn_off_local_search(monkeypatch)


def open_space(search, *, ranges_groups=False):
    found = Cases(search, ranges_groups=ranges_groups)
    return None if found.root is None else found.condensed(found.root, passes.LIGHT_EFFORT)[1]


def solve(search):
    cases.solve_by_cases(search, passes.LIGHT_EFFORT, counted.solve_counted, counts_groups=True)


def mixed_stages(count):
    """Problems that mix every feature, and are stages in series with groups across them."""
    for seed in itertools.count():
        rng = random.Random(seed)
        features = {feature for feature in sorted(random_problems.FEATURES) if rng.random() < 0.33}
        spec = random_problems.draw(seed, components=6, features=features | {"repeat_saving"})
        space = open_space(fresh_search(spec))
        if space is not None and not space.is_empty and space.is_series and space.open_groups:
            yield spec
            if not (count := count - 1):
                return


def test_counting_groups_equals_brute_force(monkeypatch):
    monkeypatch.setattr(counted, "_WIDTHS", (1, 2, 4096))
    for spec in mixed_stages(40):
        search = fresh_search(spec)
        least = every_loss(search)[1].min()
        solve(search)
        assert search.lower <= least * (1 + 1e-12), spec["name"]
        assert search.proven if least < math.inf else search.lower == math.inf, spec["name"]


def test_a_count_that_is_cut_short_still_bounds(monkeypatch):
    for spec in list(mixed_stages(6)):
        least = every_loss(spec)[1].min()
        for polls in (2, 9, 40, 120):
            clock = itertools.count()
            monkeypatch.setattr(Search, "out_of_time", property(lambda _, c=clock, n=polls: next(c) >= n))
            solve(search := fresh_search(spec))
            assert search.lower <= least * (1 + 1e-12), spec["name"]


@pytest.mark.parametrize("seed", range(4))
def test_any_fees_give_a_bound(seed):
    chains = Chains.of(open_space(fresh_search(hard_plants.savings(12, seed))))
    chains, rng = chains.keeping(chains.pattern % 5 == 0), np.random.default_rng(seed)
    weights = np.r_[0.005 * rng.random(2), 1.0]
    picks = np.array(list(itertools.product(*np.split(np.arange(len(chains.stage)), chains.starts[1:]))))
    counts = np.zeros((len(picks), chains.curves.shape[1]), int)
    for slots in chains.slots[:, picks].transpose(0, 2, 1).reshape(-1, len(picks)):
        counts[np.arange(len(picks)), chains.meanings[1, slots]] += chains.meanings[2, slots]
    charges = np.tensordot(weights, chains.curves, 1)[np.arange(counts.shape[1]), counts].sum(axis=1)
    least = ((weights @ chains.features)[picks].sum(axis=1) + charges).min()

    even = weights @ chains.shares
    fees = np.vstack([0 * even, even, even * rng.normal(1, 1, (20, len(even)))])
    assert not fees[:, : BARRED + 1].any()
    bounds = chains.ahead(np.tile(weights, (len(fees), 1)), fees).least
    assert (bounds <= least).all()
    assert bounds[0] == pytest.approx((weights @ chains.features)[picks].sum(axis=1).min())


def test_fees_bound_far_more_tightly_than_chords(monkeypatch):
    spec = hard_plants.savings(40, 1)
    solve(whole := fresh_search(spec))
    monkeypatch.setattr(counted.CountSearch, "run", lambda *_: counted.Found(np.zeros(0), None, -math.inf))
    solve(by_fees := fresh_search(spec))
    by_chords = series.Series(open_space(fresh_search(spec), ranges_groups=True))
    by_chords.relax()
    assert whole.proven and by_fees.lower <= whole.best.loss
    assert whole.best.loss - by_fees.lower < 0.7 * (whole.best.loss - by_chords.task.search.lower)


@pytest.mark.parametrize("is_random", [False, True])
@pytest.mark.parametrize("goal", ["reliability", "cost", "time"])
def test_counting_equals_splitting_into_cases(goal, is_random):
    spec = hard_plants.savings(16, 2)
    spec["mission"] = {"duration": hard_plants.RANDOM_MISSION if is_random else 30}
    if goal != "reliability":
        spec = minimising(spec, goal, 0.9)
    solve(by_counting := fresh_search(spec))
    cases.solve_by_cases(by_cases := fresh_search(spec), passes.LIGHT_EFFORT, series.solve_series)
    assert by_counting.proven and by_cases.proven
    assert by_counting.best.loss == pytest.approx(by_cases.best.loss, rel=1e-9)


def test_many_groups_across_a_plant_are_proven():
    counted.solve_savings(search := fresh_search(hard_plants.savings(60, 5)), passes.LIGHT_EFFORT)
    assert search.proven


def test_groups_that_nobody_can_afford_are_left_empty():
    spec = hard_plants.savings(8, 1)
    for component in spec["components"].values():
        component |= {"type": "t0", "failed": False}
    for action in spec["types"]["t0"]["actions"]:
        action["uses"] = {"spares": 2}
    spec["budget"]["spares"] = 1
    solve(search := fresh_search(spec))
    assert search.proven and not search.best.plan.any()
