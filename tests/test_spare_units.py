"""The bound for a fleet with units to spare."""

import math

import numpy as np
import pytest
from search_support import every_loss, fresh_search

import selmaint_jax as sm
from benchmarks.fleets import fleet
from selmaint_jax.solvers import auto
from selmaint_jax.solvers.fleet import spares
from selmaint_jax.solvers.fleet.vote_bound import VoteBound, burden


def too_many_fail(chances, allowed):
    counts = np.ones(1)
    for chance in chances:
        counts = np.convolve(counts, [1 - chance, chance])
    return counts[allowed + 1 :].sum()


@pytest.mark.parametrize("tilt", [-0.9, -0.001, 0.5, 3, 1e4])
@pytest.mark.parametrize(("low", "high"), [(0, 1), (0.05, 1), (0.1, 0.3), (1e-9, 1e-8), (0.6, 0.99)])
def test_no_chances_in_the_range_fail_less_often_than_the_bound(tilt, low, high):
    random = np.random.default_rng(0)
    for units, allowed in [(2, 0), (2, 1), (5, 1), (5, 4), (9, 3)]:
        bound, ratios = VoteBound(units, allowed, low, high, tilt), []
        for spread in np.repeat([0, 0.3, 5], 8):
            shares = np.clip(random.random() + spread * random.normal(size=units), 0, 1)
            chances = low + shares * (high - low)
            least, true = bound.least_failure(burden(chances, tilt).sum()), too_many_fail(chances, allowed)
            assert least <= true
            ratios.append(least / true if true else 1)
        assert max(ratios) > 0.999  # it is attained


@pytest.mark.parametrize("seed", range(10))
def test_ranges_and_lists_keep_the_best_plan(seed, monkeypatch):
    """The search starts from the 5th best plan, so a range that is too narrow loses the better ones."""
    data = fleet(4, 2, seed, share=[0.1, 0.25, 0.5][seed % 3]) | {"objective": "max_reliability"}
    data["fleet"]["need"] = 3 - seed % 2
    if seed % 5 == 0:
        data["pins"] = {"T1/C1": "none", "T1/C2": "none"}
        data["fleet"]["units"]["T1"] = {name: {"failed": True} for name in data["components"]}
    search = fresh_search(data)
    plans, losses = every_loss(search)
    start = np.argsort(losses)[4]
    search.offer(plans[start][None])
    monkeypatch.setattr(spares, "_PROMISING", 0)
    proofs, prove = [], search.prove
    monkeypatch.setattr(search, "prove", lambda lower: (proofs.append(lower), prove(lower)))
    spares.solve_vote(search, search.prepared.score_few(plans[[start]]).unit_unreliability[0], auto.run)
    assert search.proven and math.isclose(search.best.loss, losses.min(), rel_tol=1e-9)
    assert max(proofs[:-1]) <= losses.min() * (1 + 1e-9)


def test_the_bound_alone_comes_near_on_a_large_fleet_of_like_units():
    data = fleet(40, 4, share=0.3) | {"objective": "max_ready", "mission": {"duration": 90}}
    guide = sm.solve(sm.Problem(**data), gap=1e-3)
    data["fleet"]["need"], data["objective"] = 33, "max_reliability"
    problem = sm.Problem(**data)
    search = fresh_search(problem)
    search.offer(np.array([problem.plan_indices(guide.plan)]))
    spares.solve_vote(search, 1 - np.array([*guide.units.values()]), lambda inner: None)
    assert 0.9 * search.best.loss < search.lower <= search.best.loss
