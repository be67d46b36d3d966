"""The scheduler against brute force over members."""

import itertools
import math
import random

import numpy as np
import pytest
from schedule_check import best_totals, check_result, every_schedule

import selmaint_jax as sm
from selmaint_jax.evaluator.prepared import prepare
from selmaint_jax.evaluator.scheduling import hiring, packing
from selmaint_jax.evaluator.scheduling.packing import pack
from selmaint_jax.evaluator.scheduling.pooling import pooled_cost
from selmaint_jax.evaluator.scheduling.scheduler import best_schedule


def shutdown(jobs, crews, pause=None, **sections):
    """Plain data, and the plan that does every job. A job is a time, or (time, skill)."""
    components = {}
    for index, job in enumerate(jobs):
        time, skill = job if isinstance(job, tuple) else (job, None)
        action = {"name": "fix", "reliability": 0.99, "time": time, "cost": 1} | (
            {"skill": skill} if skill else {}
        )
        components[f"J{index}"] = {"reliability": 0.9, "actions": [action]}
    data = {"structure": {"series": list(components)}, "components": components, **sections}
    return data | {"break": {"crews": crews, **(pause or {})}}, dict.fromkeys(components, "fix")


def random_shutdown(seed):
    rng = random.Random(seed)
    crews = {}
    for index, count in enumerate(
        rng.choice([(2,), (3,), (2, 1), (2, 2), (1, 1, 1), (1, 2, 1), (1, 1, 1, 1)])
    ):
        crews[f"crew{index}"] = {
            "count": count,
            "rate": rng.choice([0, 1, 1.5, 4]),
            "hire": rng.choice([0, 0, 2, 7.5]),
            "time_factor": rng.choice([1, 1, 0.8, 1.5, 1 / 3]),
        } | ({"skills": rng.sample("abc", rng.randint(1, 2))} if rng.random() < 0.6 else {})
    skills = [None, *(skill for crew in crews.values() for skill in crew.get("skills", "abc"))]
    draw = rng.choice(
        [
            lambda: rng.randint(0, 5),
            lambda: rng.randint(50, 600) / 100,
            lambda: rng.randint(1, 300) / 60,
            lambda: rng.uniform(0.1, 6),
        ]
    )
    jobs = [(0 if rng.random() < 0.1 else draw(), rng.choice(skills)) for _ in range(rng.randint(2, 5))]
    pause = {"setup": {"time": rng.choice([0, 0.7]), "cost": 2}, "labour_rate": rng.choice([0, 0.3])}
    objective = rng.choice(["min_time", "min_cost", "max_reliability"])
    data, plan = shutdown(jobs, crews, pause, objective=objective, mission={"min_reliability": 0.1})
    # Limits lie exactly at the totals of some schedule, or a little to either side.
    length = rng.choice(every_schedule(data, plan)).time * rng.choice([1, 1, 0.999999, 0.8])
    if length and rng.random() < 0.85:
        data["break"]["duration"] = length
        if rng.random() < 0.5:
            overtime = {"max_fraction": 1, "cost_rate": rng.choice([0, 0.5, 2, 10])}
            data["break"] |= {"duration": length / 2, "overtime": overtime}
    if rng.random() < 0.7:
        data["budget"] = {"cost": rng.choice(every_schedule(data, plan)).cost * rng.choice([1, 1, 0.999999])}
    return data, plan


def assert_is_best(data, plan, fixed=None):
    problem = sm.Problem(**data)
    schedule = [{"component": name, "crew": crew, "member": m} for name, (crew, m) in (fixed or {}).items()]
    result, best = sm.evaluate(problem, plan, schedule=schedule), best_totals(data, plan, fixed)
    assert (result.cost, result.time) == pytest.approx((best.cost, best.time), rel=1e-9)
    assert result.feasible == best.fits == check_result(problem, result).fits
    assert result.schedule_is_best is (None if fixed else True)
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


def full_shutdown(seed, scale=1):
    """Members who are all full to the hundredth of an hour, under a budget of just what that costs."""
    rng, jobs, cost = random.Random(seed), [], 0
    crews = {
        "fitters": {"count": 10 * scale, "skills": ["mechanical"], "rate": 0.5},
        "electricians": {"count": 5 * scale, "skills": ["electrical"], "rate": 0.6},
        "contractors": {"count": 5 * scale, "rate": 1.2, "hire": 6, "time_factor": 0.8},
    }
    for name, crew in crews.items():
        for _ in range(crew["count"] - (name == "contractors")):
            left = round(1280 / crew.get("time_factor", 1))
            while left:
                size = left if left <= 600 else rng.randint(100, min(600, left - 100))
                jobs.append((size / 100, rng.choice(crew.get("skills", ["mechanical", "electrical"]))))
                left -= size
            cost += 12.8 * crew["rate"] + crew.get("hire", 0)
    rng.shuffle(jobs)
    return shutdown(jobs, crews, {"duration": 12.8}, budget={"cost": cost + len(jobs)})


@pytest.mark.parametrize("scale", [1, 3])
def test_a_plan_that_fills_every_member_exactly_is_scheduled_again(scale):
    data, plan = full_shutdown(0, scale)
    problem = sm.Problem(**data)
    result = sm.evaluate(problem, plan)
    assert result.feasible and result.schedule_is_best and check_result(problem, result).fits
    assert result.cost == pytest.approx(data["budget"]["cost"])
    assert sm.evaluate(problem, plan).schedule == result.schedule


def test_a_search_that_is_cut_short_claims_nothing_and_keeps_its_hint():
    from selmaint_jax.evaluator.evaluation import describe

    problem = sm.Problem(**full_shutdown(1)[0])
    prepared, plan = prepare(problem), np.ones(len(problem.components), int)
    for cut in ({"work": 10}, {"deadline": 0.0}):
        unknown = best_schedule(prepared, plan, **cut)
        assert (unknown.fits, unknown.is_settled, unknown.is_best) == (False, False, False)
    result = describe(problem, plan, unknown)
    assert result.schedule_is_best is False
    assert "no schedule that fits was found, though there may be one" in result.violations[-1]
    hint = best_schedule(prepared, plan).members
    assert best_schedule(prepared, plan, hint, work=10).fits
