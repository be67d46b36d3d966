"""The scheduler against brute force over members."""

import itertools
import math
import random

import numpy as np
import pytest
from crewed_plans import full_shutdown, random_shutdown, shutdown
from schedule_check import best_totals, check_result

import selmaint_jax as sm
from selmaint_jax.evaluator.evaluation import describe
from selmaint_jax.evaluator.prepared import prepare
from selmaint_jax.evaluator.scheduling import hiring, packing
from selmaint_jax.evaluator.scheduling.jobs import Bin, Jobs
from selmaint_jax.evaluator.scheduling.packing import pack
from selmaint_jax.evaluator.scheduling.pooling import are_too_many, pooled_cost
from selmaint_jax.evaluator.scheduling.scheduler import best_schedule


def assert_is_best(data, plan, fixed=None):
    problem = sm.Problem(**data)
    schedule = [{"component": name, "crew": crew, "member": m} for name, (crew, m) in (fixed or {}).items()]
    result, best = sm.evaluate(problem, plan, schedule=schedule), best_totals(data, plan, fixed)
    assert (result.cost, result.time) == pytest.approx((best.cost, best.time), rel=1e-9)
    assert result.feasible == best.fits == check_result(problem, result).fits
    assert result.schedule_is_best is (None if fixed else True) and not result.undecided
    assert sum(result.cost_breakdown.values()) == pytest.approx(result.cost)
    assert result.cost_breakdown["savings"] == 0
    return problem, result


@pytest.mark.parametrize("block", range(4))
def test_the_schedule_is_the_best_of_all_and_can_be_passed_back(block):
    verdicts = set()
    for seed in range(40 * block, 40 * block + 40):
        problem, result = assert_is_best(*random_shutdown(seed))
        again = sm.evaluate(problem, result.plan, schedule=result.schedule)
        assert (again.cost, again.time, again.feasible) == (result.cost, result.time, result.feasible)
        assert len(again.violations) == len(result.violations)
        verdicts.add(result.feasible)
    assert verdicts == {True, False}


@pytest.mark.parametrize(("brief", "slowness"), [(1e-24, 1e100), (1e-90, 1e100), (1e-15 / 3, 3.001e15)])
def test_a_very_short_job_still_takes_a_very_slow_crew_long(brief, slowness):
    actions = [{"name": "fix", "reliability": 1, "time": time} for time in (1, brief, brief)]
    problem = sm.Problem(
        objective="min_time",
        mission={"min_reliability": 0.9},
        break_={"crews": {"quick": {}, "slow": {"time_factor": slowness}}},
        components={f"c{i}": {"reliability": 0.5, "actions": [action]} for i, action in enumerate(actions)},
        structure={"series": ["c0", "c1", "c2"]},
    )
    result = sm.evaluate(problem, dict.fromkeys(problem.components, "fix"))
    assert result.time == pytest.approx(1) and result.schedule_is_best


def test_the_searches_for_large_plans_agree_with_brute_force(monkeypatch):
    monkeypatch.setattr(packing, "FEW_JOBS", 1)
    monkeypatch.setattr(hiring, "FEW_JOBS", 1)
    for seed in range(1000, 1080):
        assert_is_best(*random_shutdown(seed))


def test_the_rest_is_scheduled_best_around_fixed_jobs():
    for seed in range(2000, 2080):
        (data, plan), rng = random_shutdown(seed), random.Random(seed)
        fixed = {}
        for name in rng.sample(list(plan), 2):
            skill, crews = data["components"][name]["actions"][0].get("skill"), data["break"]["crews"]
            crew = rng.choice([c for c in crews if skill in (None, *crews[c].get("skills", "abc"))])
            fixed[name] = crew, rng.choice([None, rng.randint(1, crews[crew]["count"])])
        assert_is_best(data, plan, fixed)


def test_packing_agrees_with_brute_force(monkeypatch):
    monkeypatch.setattr(packing, "FEW_JOBS", 5)
    rng, verdicts = random.Random(0), set()
    for trial in range(60):
        times = [rng.uniform(1, 9) if trial % 2 else rng.randint(1, 9) for _ in range(rng.randint(4, 7))]
        ways = np.array(list(itertools.product(range(3), repeat=len(times))))
        least = ((ways[:, None] == np.arange(3)[:, None]) @ times).max(axis=1).min()
        room = least * rng.choice([1, 1 - 1e-9])
        bins, is_settled = pack(times, 3, room)
        assert is_settled and (bins is not None) == (room == least)
        assert bins is None or np.bincount(bins, times).max() <= room * (1 + 1e-12)
        verdicts.add(bins is None)
    assert verdicts == {True, False}


def test_pooled_hours_cost_what_the_linear_program_says():
    from scipy.optimize import linprog

    rng, finite = random.Random(0), 0
    for _ in range(60):
        hours = {able: rng.randint(0, 9) for able in rng.sample(range(1, 16), 5)}
        pools = sorted((rng.random(), crew, rng.randint(2, 12)) for crew in range(4))
        best = linprog(
            [price for _ in hours for price, _, _ in pools],
            np.tile(np.eye(4), 5),
            [room for _, _, room in pools],
            np.repeat(np.eye(5), 4, axis=1),
            list(hours.values()),
            [(0, None if able >> crew & 1 else 0) for able in hours for _, crew, _ in pools],
        )
        assert pooled_cost(hours, pools) == pytest.approx(best.fun if best.success else math.inf)
        finite += best.success
    assert 10 < finite < 60


@pytest.mark.parametrize("scale", [1, 3])
def test_a_plan_that_fills_every_member_exactly_is_scheduled_again(scale):
    data, plan = full_shutdown(0, scale)
    problem = sm.Problem(**data)
    result = sm.evaluate(problem, plan)
    assert result.feasible and result.schedule_is_best and check_result(problem, result).fits
    assert result.cost == pytest.approx(data["budget"]["cost"])
    assert sm.evaluate(problem, plan).schedule == result.schedule


def test_a_search_that_is_cut_short_claims_nothing_and_keeps_its_hint():
    problem = sm.Problem(**full_shutdown(1)[0])
    prepared, plan = prepare(problem), np.ones(len(problem.components), int)
    for cut in ({"work": 10}, {"deadline": 0.0}):
        unknown = best_schedule(prepared, plan, **cut)
        assert (unknown.fits, unknown.is_settled, unknown.is_best) == (False, False, False)
    result = describe(problem, plan, unknown)
    assert result.schedule_is_best is False
    assert "no schedule that fits was found, though there may be one" in result.violations[-1]
    assert result.undecided and result.to_dict()["undecided"] and not result.feasible
    hint = best_schedule(prepared, plan).members
    assert best_schedule(prepared, plan, hint, work=10).fits


def test_a_plan_is_undecided_only_while_nothing_else_rules_it_out():
    crews = {"fitters": {"count": 2, "rate": 1}, "contractors": {"rate": 9, "time_factor": 2}}
    tight = shutdown([3, 3, 2, 2, 2, 0.1], crews, {"duration": 5.1}, budget={"cost": 52})[0]
    for more, is_undecided in [({}, True), ({"mission": {"min_reliability": 0.99}}, False)]:
        problem, plan = sm.Problem(**tight | more), np.ones(6, int)
        result = describe(problem, plan, best_schedule(prepare(problem), plan, work=0))
        assert result.violations[0].endswith("though there may be one")
        assert result.undecided == is_undecided


@pytest.mark.parametrize("work", [0, 3_000, 30_000])
def test_a_search_never_denies_a_schedule_that_exists_wherever_it_stops(work):
    for seed in range(10, 16):
        prepared = prepare(sm.Problem(**full_shutdown(seed)[0]))
        found = best_schedule(prepared, np.ones(len(prepared.counts), int), work=work)
        assert found.fits == found.is_settled


def test_counting_refutes_only_what_cannot_be_packed():
    rng, refuted = random.Random(0), 0
    for _ in range(150):
        sizes = sorted((rng.randint(2, 8) for _ in range(5)), reverse=True)
        able, bins = (
            [rng.choice([1, 2, 3, 3, 3]) for _ in sizes],
            [Bin(0, 10), Bin(0, 10), Bin(1, rng.randint(6, 12))],
        )
        ways = itertools.product(*([i for i in range(3) if own >> bins[i].crew & 1] for own in able))
        can_be_packed = any((np.bincount(way, sizes, 3) <= [room for _, room in bins]).all() for way in ways)
        if are_too_many(Jobs(sizes, able, [0, 0], 12), bins):
            assert not can_be_packed
            refuted += sum(sizes) <= sum(room for _, room in bins)
    assert refuted > 10


def test_too_many_long_jobs_are_proven_not_to_fit():
    times = 4.01 + np.arange(61) / 100  # no three share a bin of 12, though their hours would fill only 22
    assert pack(times, 30, 12, work=1000) == (None, True)
    assert pack(times, 31, 12).bins is not None


@pytest.mark.parametrize("third", [1 / 3, math.pi / 10])
def test_a_limit_within_rounding_of_a_total_never_gives_a_false_verdict(third):
    """The break's ceiling is moved across the load in steps of one rounding."""
    for step in range(-3, 4):
        length = 3 * third / (1 + 1e-9) * (1 + step * 2.0**-52)
        crews = {"own": {"rate": 1}, "hired": {"hire": 9}}
        data, plan = shutdown([third, 2 * third], crews, {"duration": length})
        result = sm.evaluate(sm.Problem(**data), plan)
        assert result.feasible
        assert result.cost == pytest.approx(2 + 3 * third) or result.time == pytest.approx(2 * third)


def test_times_without_a_grain_are_scheduled_with_proof():
    rng = random.Random(0)
    crews = {"own": {"count": 3, "rate": 1}, "hired": {"count": 2, "rate": 3, "hire": 6}}
    data, plan = shutdown([rng.uniform(1, 8) for _ in range(14)], crews, {"duration": 16})
    problem = sm.Problem(**data)
    result = sm.evaluate(problem, plan)
    assert result.schedule_is_best and check_result(problem, result).fits
