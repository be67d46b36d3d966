"""On random problems that mix every feature, the evaluator agrees with the reference and with sampling.

Set SELMAINT_SEEDS=start:stop for a longer run.
"""

import os
import random

import numpy as np
import pytest
import random_problems
import reference
from scipy import stats

import selmaint_jax as sm

SEEDS = range(*map(int, os.environ.get("SELMAINT_SEEDS", "0:60").split(":")))
COUPLED = {"random_mission", "dependencies", "propagation", "shared", "network", "capacities", "levels"}
CHARGED = {"repeat_saving", "shared_saving", "labour", "setup", "overtime", "multi_state", "resources"}


def case(seed, plans):
    """Half the seeds draw their features freely; the rest crowd together those that interact."""
    features = [None, COUPLED, None, CHARGED, None, random_problems.FEATURES - {"simultaneous"}][seed % 6]
    spec = random_problems.draw(seed, features=features, components=9 if seed % 5 == 0 else None)
    rng = random.Random(seed)
    return spec, sm.Problem(**spec), [random_problems.random_plan(spec, rng) for _ in range(plans)]


def chance(spec, expected):
    """Quadrature is promised to 1e-8; closed forms hold to rounding."""
    integrated = isinstance(spec["mission"].get("duration"), dict) or "dependencies" in spec
    return pytest.approx(expected, rel=0, abs=1e-8 if integrated else 1e-12)


def amount(expected):
    return pytest.approx(expected, rel=1e-12, abs=1e-12)


@pytest.mark.parametrize("seed", SEEDS)
def test_one_plan_scores_as_in_the_reference(seed):
    spec, problem, plans = case(seed, 12)
    assert {name: list(names) for name, names in problem.options.items()} == reference.options(spec)
    for plan in [{}, *plans]:
        got, want = sm.evaluate(problem, plan), reference.evaluate(spec, plan)
        assert got.reliability + got.unreliability == chance(spec, want.reliability + want.unreliability)
        assert (got.cost, got.time) == amount((want.cost, want.time))
        assert {name: total for name, total in got.uses.items() if total} == amount(want.uses)
        assert got.feasible == want.feasible == (not got.violations)
        assert sum(got.cost_breakdown.values()) == pytest.approx(want.cost)


@pytest.mark.parametrize(
    "seed", [*(pytest.param(seed, marks=pytest.mark.optimised) for seed in SEEDS[:20:5]), *SEEDS[20::5]]
)
def test_a_batch_scores_as_in_the_reference(seed):
    spec, problem, plans = case(seed + seed // 5 % 5, 100)
    wanted = [reference.evaluate(spec, plan) for plan in plans]
    rows = np.random.default_rng(seed).integers(len(plans), size=5001)
    got = sm.evaluate(problem, np.array([problem.plan_indices(plan) for plan in plans], np.int8)[rows])
    for field in ("reliability", "unreliability", "cost", "time", "feasible"):
        want = np.array([getattr(one, field) for one in wanted], float)[rows]
        np.testing.assert_allclose(getattr(got, field), want, rtol=1e-12, atol=1e-8, err_msg=field)
    assert {name for one in wanted for name in one.uses} <= set(got.uses)
    for name, totals in got.uses.items():
        np.testing.assert_allclose(totals, np.array([one.uses.get(name, 0) for one in wanted])[rows])


@pytest.mark.parametrize("seed", SEEDS)
def test_the_output_distribution_is_the_references(seed):
    spec, problem, [plan] = case(seed, 1)
    got, want = sm.output_distribution(problem, plan), reference.evaluate(spec, plan).distribution
    assert got.outputs == sorted(set(got.outputs))
    found = dict(zip(got.outputs, got.probabilities, strict=True))
    assert dict.fromkeys(want, 0) | found == chance(spec, want | ({0: 0} if 0 in found.keys() - want else {}))
    assert got.expected == pytest.approx(sum(output * p for output, p in want.items()), abs=1e-7)


@pytest.mark.parametrize("seed", SEEDS[::5])
def test_sampling_agrees_on_larger_problems(seed):
    spec = random_problems.draw(seed, components=12, features=COUPLED if seed % 3 else None)
    problem, plan = sm.Problem(**spec), random_problems.random_plan(spec, random.Random(seed))
    sampled = sm.monte_carlo(problem, plan, 30_000, seed=seed)
    low, high = stats.binom.interval(1 - 1e-6, sampled.samples, sm.evaluate(problem, plan).reliability)
    hits = np.round(np.array(sampled.reliability) * sampled.samples)
    assert np.all((low <= hits) & (hits <= high))
