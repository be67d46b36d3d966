import json
import math

import numpy as np
import pytest
import random_problems
from local_cluster import local_cluster

import selmaint_jax as sm
from selmaint_jax import examples
from selmaint_jax.analysis.simulation.dynamics import Dynamics
from selmaint_jax.analysis.simulation.histories import advance
from selmaint_jax.analysis.simulation.policy import OneBreakPolicy
from selmaint_jax.analysis.simulation.runs import NONE, RunStates

ZHOU = examples.path("zhou-9")


def numbers(simulation):
    return simulation.to_dict() | {"seconds": None, "method": None}


def alone(component, **sections):
    return sm.Problem.from_dict({"structure": "A", "components": {"A": component}} | sections)


def assert_means(simulation, expected):
    assert (
        np.abs(np.subtract(simulation.reliability, expected))
        <= 4 * np.array(simulation.standard_error) + 1e-12
    ).all()


def test_zhou_over_twenty_missions():
    short, usual = sm.simulate_breaks(sm.load(ZHOU), [8, 4], 20, 600).simulations
    json.dumps(usual.to_dict(), allow_nan=False)
    assert (round(short.reliability[0], 4), round(usual.reliability[0], 4)) == (0.8718, 0.9474)
    assert usual.standard_error[0] == 0
    for mission, mean in ((1, 0.9406), (2, 0.9373), (19, 0.9337)):
        assert abs(usual.reliability[mission] - mean) < 3.5 * usual.standard_error[mission] < 0.003
    assert abs(short.reliability[-1] - 0.672) < 3.5 * short.standard_error[-1] < 0.02
    assert not any(usual.infeasible + usual.unproven + usual.overruns)


@pytest.mark.parametrize(
    ("seed", "features"),
    [
        (0, ["fixed", "multi_state", "capacities", "levels"]),
        (1, ["repeat_saving", "shared_saving", "resources", "labour"]),
        (2, ["dependencies", "propagation"]),
        (3, ["random_mission", "shared", "setup"]),
        (4, ["simultaneous", "overtime", "network"]),
        (5, ["random_mission", "dependencies", "propagation", "random_break"]),
    ],
)
def test_batched_decisions_equal_solving_each_run(seed, features):
    spec = random_problems.draw(seed, components=4, features=features)
    problem, rng = sm.Problem(**spec), np.random.default_rng(0)
    states, policy = RunStates.of(problem, 6), OneBreakPolicy(problem, "auto", math.inf, 0)
    for _ in range(3):
        states = advance(problem, Dynamics.of(problem), states, policy(states, 6).actions, rng)
    decisions = policy(states, 6)
    for run, (actions, outcome, unreliability, infeasible, _) in enumerate(zip(*decisions, strict=True)):
        state = states.problem_of(problem, run)
        plan = {
            name: c.actions[a].name
            for (name, c), a in zip(state.resolved.items(), actions, strict=True)
            if a != NONE
        }
        scores, best = sm.evaluate(state, plan), sm.solve(state, "exhaustive")
        assert outcome == pytest.approx([scores.reliability[-1], scores.cost, scores.time], abs=1e-8)
        assert unreliability == pytest.approx(scores.unreliability[-1], abs=1e-8)
        assert infeasible == (best.status == "infeasible") == (not scores.feasible)
        if not infeasible:
            column = ["max_reliability", "min_cost", "min_time"].index(problem.objective)
            assert outcome[column] == pytest.approx(best.value, abs=1e-8)


def test_any_exact_method_plays_the_same_histories():
    problem = sm.load(examples.path("zhou-4"))
    listed, solved = (sm.simulate(problem, 3, 12, method=method) for method in ("auto", "frontier"))
    assert listed.reliability == pytest.approx(solved.reliability, abs=1e-12)
    assert sm.simulate(problem, 2, 4, method="greedy").unproven == [4, 4]


def test_ages_stop_at_failure_and_hazard_factors_stay():
    patch = {"name": "patch", "when": "failed", "age_factor": 1, "hazard_factor": 2}
    part = {"life": {"weibull": {"shape": 2, "scale": 20}}, "failed": True, "actions": [patch]}
    age = np.minimum(20 * np.sqrt(-np.log(np.linspace(0, 1, 200_001)[1::2]) / 2), 10)
    second = np.exp(-2 * ((age + 10) ** 2 - age**2) / 400).mean()
    assert_means(sm.simulate(alone(part, mission={"duration": 10}), 2, 4000), [math.exp(-0.5), second])


def test_a_propagated_failure_leaves_its_source_failed():
    part = {"life": {"exponential": {"rate": 0.1}}, "propagating_life": {"exponential": {"rate": 0.2}}}
    assert_means(sm.simulate(alone(part, mission={"duration": 1}), 3, 4000), np.exp([-0.3, -0.6, -0.9]))


def test_states_follow_their_transitions():
    rows = np.array([[1, 0, 0], [0.3, 0.7, 0], [0.1, 0.3, 0.6]])
    part = {"transitions": rows.tolist(), "state": 2, "capacity": [0, 1, 1]}
    assert_means(
        sm.simulate(alone(part), 3, 4000), [1 - np.linalg.matrix_power(rows, n)[2, 0] for n in (1, 2, 3)]
    )


@pytest.mark.parametrize(("averaging", "both_fail"), [("system", 0.5), ("component", 0.25)])
def test_components_share_a_random_missions_length(averaging, both_fail):
    law = {"discrete": {"values": [0, 1000], "probabilities": [0.5, 0.5]}}
    parts = {name: {"life": {"exponential": {"rate": 1}}} for name in "AB"}
    problem = sm.Problem(
        mission={"duration": law, "averaging": averaging},
        structure={"parallel": ["A", "B"]},
        components=parts,
    )
    states = advance(
        problem,
        Dynamics.of(problem),
        RunStates.of(problem, 4000),
        np.full((4000, 2), NONE),
        np.random.default_rng(0),
    )
    assert states.condition.all(axis=1).mean() == pytest.approx(both_fail, abs=0.03)


def test_required_work_and_a_fixed_components_action_last_for_one_mission():
    part = {"reliability": 1, "required": True, "actions": [{"name": "inspect", "reliability": 1, "cost": 5}]}
    assert sm.simulate(alone(part), 3, 5).cost == [5, 0, 0]
    part = {
        "reliability": 0.5,
        "failed": True,
        "actions": [{"name": "mend", "when": "failed", "reliability": 1}],
    }
    assert sm.simulate(alone(part), 2, 5).reliability == [1, 0.5]


def test_a_break_without_a_feasible_plan_is_counted_and_does_its_best():
    part = {"reliability": 0.5, "actions": [{"name": "service", "reliability": 0.8, "cost": 2}]}
    result = sm.simulate(alone(part, objective="min_cost", mission={"min_reliability": 0.9}), 2, 9)
    assert (result.infeasible, result.reliability, result.cost) == ([9, 9], pytest.approx([0.8, 0.8]), [2, 2])
    result = sm.simulate(alone(part | {"required": True}, budget={"cost": 1}), 2, 9)
    assert (result.infeasible, result.reliability[0], result.cost) == ([9, 0], 0.5, [0, 0])


@pytest.mark.parametrize("method", ["auto", "greedy"])
def test_a_system_that_needs_three_breaks_is_brought_back(method):
    part = {"reliability": 1, "failed": True, "actions": [{"name": "mend", "reliability": 1, "time": 1}]}
    data = {
        "break": {"duration": 1},
        "structure": {"series": list("ABC")},
        "components": dict.fromkeys("ABC", part),
    }
    result = sm.simulate(sm.Problem(**data), 4, 1, method=method)
    assert (result.reliability, result.time) == ([0, 0, 1, 1], [1, 1, 1, 0])
    assert result.standard_error == result.interval == [None] * 4


def test_a_random_break_that_ends_early_is_counted():
    part = {"reliability": 0.5, "actions": [{"name": "service", "reliability": 0.8, "time": 2}]}
    pause = {"duration": {"uniform": {"min": 0, "max": 10}}, "confidence": 0.7}
    assert sm.simulate(alone(part, **{"break": pause}), 1, 4000).overruns == [pytest.approx(800, abs=90)]


def test_the_seed_alone_decides_the_result_with_or_without_a_cluster():
    problem, seen = sm.load(examples.path("zhou-4")), []
    local = sm.simulate(problem, 3, 50, seed=7, progress=seen.append)
    assert seen == sorted(seen) and seen[-1] == 1
    assert numbers(sm.simulate(problem, 3, 50, seed=8))["reliability"] != local.reliability
    with local_cluster(2) as cluster:
        spread = sm.simulate(problem, 3, 50, seed=7, scheduler=cluster.scheduler_address)
    assert numbers(spread) == numbers(local)


@pytest.mark.parametrize(
    "change", [{"missions": 0}, {"runs": 2.5}, {"seed": -1}, {"method": "best"}, {"time_limit": -1}]
)
def test_bad_arguments_are_refused(change):
    with pytest.raises(sm.ProblemError):
        sm.simulate(sm.load(ZHOU), **({"missions": 2, "runs": 2} | change))
