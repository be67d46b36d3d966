"""Policies other than the best plan for each break, on the simulation's random numbers."""

import numpy as np
import pytest

import selmaint_jax as sm
from selmaint_jax.analysis.simulation.given_plans import PlannerPolicy
from selmaint_jax.analysis.simulation.histories import play


def pump(**sections):
    service = {"name": "service", "when": "working", "reliability": 1, "cost": 25}
    repair = {"name": "repair", "when": "failed", "reliability": 1, "cost": 90}
    parts = {"A": {"reliability": 0.8, "actions": [service, repair]}}
    goal = {"objective": "min_total_cost", "mission": {"failure_cost": 100}}
    return sm.Problem(structure="A", components=parts, **goal, **sections)


def repair_only(now, missions_left):
    return {"A": "repair"} if now.resolved["A"].failed else {}


def test_the_lookahead_policy_is_simulated():
    ahead = sm.simulate(pump(), 2, 50, policy="lookahead")
    assert (ahead.policy, ahead.cost, ahead.total_cost) == ("lookahead", [25, 0], pytest.approx([25, 20]))


def test_a_function_meets_the_same_numbers_as_the_policy_that_it_equals():
    usual, given = (sm.simulate(pump(), 4, 200, policy=policy) for policy in ("one_break", repair_only))
    assert given.total_cost == pytest.approx(usual.total_cost) and usual.cost[1] > 0
    assert (usual.policy, given.policy) == ("one_break", "given")


def test_the_random_numbers_do_not_depend_on_what_is_done():
    def careful(now, missions_left):
        return repair_only(now, missions_left) or ({"A": "service"} if missions_left == 3 else {})

    problem, policies = pump(), [PlannerPolicy(pump(), planner) for planner in (repair_only, careful)]
    lazy, keen = (play(problem, own.decide(problem, 3), own, 3, 300, seed=1) for own in policies)
    assert (keen.loss[0] == 25).all() and lazy.loss[0] == pytest.approx(20)
    untouched = lazy.actions[1, :, 0] == -1
    assert 0.7 < untouched.mean() < 0.9 and (keen.actions[2] == 1).any()
    assert np.array_equal(lazy.actions[2, untouched], keen.actions[2, untouched])


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"policy": "ahead"}, "unknown policy"),
        ({"policy": "lookahead", "method": "greedy"}, "only with the policy one_break"),
        ({"policy": repair_only, "time_limit": 1}, "time limit"),
        ({"policy": lambda now, left: None}, "must return a plan"),
        ({"policy": repair_only}, "2 missions left cannot be done: cost 90 is over its limit"),
    ],
)
def test_what_cannot_be_played_is_refused(settings, cause):
    with pytest.raises(sm.ProblemError, match=cause):
        sm.simulate(pump(budget={"cost": 50}), 3, 100, **settings)


def test_a_function_may_miss_a_floor_but_no_limit_whatever_its_name():
    missed = sm.simulate(pump().with_overrides(min_reliability=0.9), 1, 3, policy=repair_only)
    assert missed.infeasible == [3]
    stock = "stock that is under its floor of"
    parts = {"A": {"reliability": 0.8, "actions": [{"name": "fix", "reliability": 1, "uses": {stock: 2}}]}}
    problem = sm.Problem(structure="A", components=parts, budget={stock: 1})
    with pytest.raises(sm.ProblemError, match="cannot be done"):
        sm.simulate(problem, 1, 3, policy=lambda now, left: {"A": "fix"})


def test_the_valued_policy_is_simulated_and_a_note_says_why():
    life = {"weibull": {"shape": 3, "scale": 30}}
    patch, renew = (
        {"name": "patch", "age_factor": 1, "cost": 60},
        {"name": "renew", "age_factor": 0, "cost": 70},
    )
    parts = {"A": {"life": life, "age": 15, "actions": [patch, renew]}}
    goal = {"objective": "min_total_cost", "mission": {"duration": 10, "failure_cost": 150}}
    problem = sm.Problem(structure="A", components=parts, **goal)
    ahead, usual = (sm.simulate(problem, 2, 8, policy=policy) for policy in ("lookahead", "one_break"))
    assert (ahead.cost[0], usual.cost[0], ahead.unproven) == (70, 0, [8, 0])
    assert ahead.total_cost[0] == pytest.approx(70 - 150 * np.expm1(-1 / 27))
    assert sum(ahead.total_cost) < sum(usual.total_cost)
    assert len(ahead.notes) == 1 and "carries that age on. This is the valued policy" in ahead.notes[0]
    hurried = sm.simulate(problem, 2, 8, policy="lookahead", time_limit=1e-9)
    assert hurried.total_cost == pytest.approx(usual.total_cost) and "by itself" in hurried.notes[1]


def triple(**sections):
    parts = {name: {"unreliability": 1e-7} for name in "ABC"}
    return sm.Problem(structure={"parallel": list(parts)}, components=parts, **sections)


@pytest.mark.parametrize("settings", [{}, {"method": "greedy"}, {"policy": lambda now, left: {}}])
def test_a_rare_failure_keeps_its_cost(settings):
    history = sm.simulate(triple(mission={"failure_cost": 1e20}), 2, 4, **settings)
    assert history.total_cost == pytest.approx([0.1, 0.1])


def test_runs_that_draw_no_failure_claim_no_error_of_zero():
    ahead = sm.lookahead(triple(), 2, method="valued", runs=4)  # the true losses are 1e-21 and 8e-21
    assert ahead.losses == pytest.approx([1e-21, 1e-21], rel=1e-9, abs=0)
    assert (ahead.standard_error, ahead.saving_standard_error, ahead.loss_errors) == (None, None, [0, None])
    assert "too rare" in ahead.notes[-1]
