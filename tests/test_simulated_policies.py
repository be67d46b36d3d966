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
