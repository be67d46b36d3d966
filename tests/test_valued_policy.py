"""The policy for plants that are too large for the exact one."""

import itertools
import math
import pickle

import crewed_problems
import numpy as np
import pytest
import random_problems

import selmaint_jax as sm
from selmaint_jax.analysis.lookahead.comparison import Request
from selmaint_jax.analysis.lookahead.model_rules import failure_loss
from selmaint_jax.analysis.lookahead.valued import learning, valued_break
from selmaint_jax.analysis.lookahead.valued.route import compare_valued, valued_policy
from selmaint_jax.analysis.simulation.given_plans import judged
from selmaint_jax.analysis.simulation.histories import play
from selmaint_jax.analysis.simulation.one_break import decide
from selmaint_jax.analysis.simulation.runs import RunStates, action_positions
from selmaint_jax.analysis.variants import with_free_choice
from selmaint_jax.evaluator.prepared import prepare


@pytest.fixture(autouse=True)
def little_learning(monkeypatch):
    monkeypatch.setattr(learning, "_ROUNDS", 3)
    monkeypatch.setattr(learning, "_RUNS", (6, 6))
    monkeypatch.setattr(learning, "_SCALING_RUNS", 1)


def request(missions, runs=None, time_limit=None, seed=0, progress=lambda share: None):
    return Request(missions, seed, runs, time_limit, progress)


def with_objective(problem, seed):
    problem = problem if isinstance(problem, sm.Problem) else sm.Problem(**problem)
    goal = (
        {"objective": "min_total_cost", "failure_cost": 300} if seed % 2 else {"objective": "max_reliability"}
    )
    return problem.with_overrides(**goal)


def wearing_plant(pumps=2, failure_cost=400):
    """A patch is best for one mission, but leaves the pump as worn as it was."""
    actions = [
        {"name": "patch", "when": "failed", "age_factor": 1, "cost": 5, "time": 1},
        {"name": "replace", "age_factor": 0, "cost": 90, "time": 2},
    ]
    pump = {"life": {"weibull": {"shape": 2, "scale": 100}}, "age": 110, "actions": actions}
    return sm.Problem(
        objective="min_total_cost",
        mission={"duration": 10, "failure_cost": failure_cost},
        structure={"series": [f"P{i}" for i in range(pumps)]},
        components={f"P{i}": pump for i in range(pumps)},
    )


def best_by_listing(problem, futures):
    prepared, rows = prepare(problem), np.arange(len(problem.resolved))
    plans = np.array(list(itertools.product(*map(range, prepared.counts))))
    scores, actions = prepared.score_few(plans), action_positions(problem, prepared.counts.max())[rows, plans]
    losses = valued_losses(problem, futures, actions, scores.reliability[:, -1], scores.totals[:, 0])
    return losses[scores.feasible].min(initial=math.inf)


def valued_losses(problem, futures, actions, reliability, cost):
    now = cost * (problem.objective == "min_total_cost") + failure_loss(problem) * (1 - reliability)
    return now + futures[np.arange(len(futures)), actions].sum(axis=1)


def random_futures(problem, seed):
    shape = len(problem.resolved), 1 + max(len(c.actions) for c in problem.resolved.values())
    return np.random.default_rng(seed).random(shape) * 0.1 * failure_loss(problem)


def valued_loss(problem, futures, decision):
    return valued_losses(problem, futures, decision.actions, *decision.outcome.T[:2])[0]


@pytest.mark.parametrize("seed", range(20))
def test_a_valued_break_has_the_least_loss_and_future_within_the_true_limits(seed):
    problem = with_objective(
        random_problems.draw(seed, objective="max_reliability", without=["overtime"]), seed
    )
    futures = random_futures(problem, seed)
    decision, best = valued_break.valued_decision(problem, futures, 30, 0), best_by_listing(problem, futures)
    assert (math.inf if decision is None else valued_loss(problem, futures, decision)) == pytest.approx(
        best, 1e-3
    )


def test_on_a_large_module_the_one_break_plan_is_improved():
    pump = wearing_plant().components["P0"].given()
    vote = {"k_of_n": {"k": 8, "of": [f"P{i}" for i in range(12)]}}
    problem = sm.Problem(
        mission={"duration": 10},
        structure=vote,
        components=dict.fromkeys(vote["k_of_n"]["of"], pump),
        budget={"cost": 270},
    )
    futures = np.zeros((12, 3))
    futures[[3, 7, 11], -1] = 1.0  # leaving these alone is dear
    decision = valued_break.valued_decision(problem, futures, 30, 0)
    assert not valued_break.has_quick_proof(prepare(problem))
    assert np.flatnonzero(decision.actions[0] == 1).tolist() == [3, 7, 11]


@pytest.mark.parametrize(
    ("kind", "seed"), [*(("plain", seed) for seed in range(20, 27)), *(("crews", seed) for seed in range(4))]
)
def test_every_decision_is_what_the_evaluator_finds(kind, seed):
    drawn = (
        crewed_problems.crewed(seed)
        if kind == "crews"
        else random_problems.draw(seed, objective="max_reliability")
    )
    problem = with_objective(drawn, seed)
    free, (first, policy) = with_free_choice(problem), valued_policy(problem, request(3))

    def checked(states, missions_left):
        decisions = policy(states, 2)
        again = judged(free, states, decisions.actions)
        assert decisions.outcome == pytest.approx(again.outcome, abs=1e-7)
        assert decisions.infeasible.tolist() == again.infeasible.tolist()
        return decisions

    play(problem, first, checked, 2, 2, seed)
    assert first.infeasible[0] == decide(problem, "auto", 30, 0).infeasible[0]


def test_one_component_has_the_futures_of_a_plain_recursion():
    repair = {"name": "repair", "when": "failed", "reliability": 0.95, "cost": 30}
    pump = {"reliability": 0.8, "actions": [repair]}
    problem = sm.Problem(
        objective="min_total_cost", mission={"failure_cost": 100}, structure="A", components={"A": pump}
    )
    working = failed = 0.0
    for _ in range(3):
        working, failed = (
            20 + 0.8 * working + 0.2 * failed,
            min(100 + failed, 35 + 0.95 * working + 0.05 * failed),
        )
    futures = learning.learn(problem, 4, 0, math.inf, lambda share: None)
    repaired, left = futures.of_actions(RunStates.of(problem.with_state({"A": {"failed": True}}), 1), 4)[0, 0]
    assert left - repaired == pytest.approx(0.95 * (failed - working))


def test_a_spare_matters_less_beside_a_good_partner():
    def worth_of_repair(partner):
        repair = {"name": "repair", "when": "failed", "reliability": 0.9, "cost": 50}
        components = {
            "A": {"reliability": 0.9, "failed": True, "actions": [repair]},
            "B": {"reliability": partner},
        }
        problem = sm.Problem(
            objective="min_total_cost",
            mission={"failure_cost": 100},
            structure={"parallel": ["A", "B"]},
            components=components,
        )
        futures = learning.learn(problem, 5, 0, math.inf, lambda share: None)
        return np.diff(futures.of_actions(RunStates.of(problem, 1), 5)[0, 0])[0]

    assert 0 < 10 * worth_of_repair(0.999) < worth_of_repair(0.3)


def test_it_wins_where_work_pays_later_and_a_seed_gives_one_answer():
    shares = []
    problem = wearing_plant()
    comparison = compare_valued(problem, request(6, runs=6, progress=shares.append))
    ahead, one_break = comparison.ahead.losses.sum(), comparison.one_break.losses.sum()
    assert comparison.is_recommended and one_break - ahead > 3 * comparison.saving_error > 0
    assert comparison.ahead.first.actions.tolist() == [[1, 1]] != comparison.one_break.first.actions.tolist()
    assert comparison.first_work[0].tolist() == [[0, 1], [0, 1]] and not comparison.first_work[1:].any()
    assert (comparison.runs, comparison.bound, comparison.stopped_by, comparison.ahead.errors[0]) == (
        6,
        None,
        None,
        0,
    )
    assert shares == sorted(shares) and 0.9 < shares[-1] <= 1
    assert (
        compare_valued(problem, request(6, runs=6)).ahead.losses.tolist() == comparison.ahead.losses.tolist()
    )


def test_the_last_break_is_planned_by_itself_even_after_pickling():
    problem = wearing_plant()
    policy, states = (
        pickle.loads(pickle.dumps(valued_policy(problem, request(6))[1])),
        RunStates.of(problem, 1),
    )
    alone = decide(problem, "auto", 30, 0).actions.tolist()
    assert policy(states, 1).actions.tolist() == alone != policy(states, 6).actions.tolist()


def test_with_nothing_to_gain_it_is_not_recommended():
    comparison = compare_valued(wearing_plant(failure_cost=1), request(3, runs=4))
    assert not comparison.is_recommended and comparison.saving_error == 0
    assert comparison.ahead.losses.tolist() == comparison.one_break.losses.tolist()


def test_a_pin_holds_for_the_first_break():
    first, _ = valued_policy(wearing_plant().with_overrides(pins={"P0": "none"}), request(6))
    assert first.actions.tolist() == [[-1, 1]]


def test_without_time_it_answers_from_one_batch_and_says_so():
    comparison = compare_valued(wearing_plant(), request(3, runs=40, time_limit=0))
    assert (comparison.stopped_by, comparison.runs, comparison.is_recommended) == ("time_limit", 2, False)
    assert "cut learning short" in comparison.notes[0]


def test_the_time_limit_holds_however_many_runs_are_asked_for():
    result = sm.lookahead(wearing_plant(), 2, method="valued", runs=10**15, time_limit=0)
    assert (result.stopped_by, result.runs) == ("time_limit", 17)


def test_ctrl_c_keeps_the_runs_that_both_policies_finished():
    def interrupt(share):
        if share > 0.5:
            raise KeyboardInterrupt

    comparison = compare_valued(wearing_plant(), request(3, runs=8, progress=interrupt))
    assert (comparison.stopped_by, comparison.runs) == ("interrupt", 2)


def test_a_floor_gives_the_future_a_price_where_failure_has_none():
    def worth_of_replacing(floor):
        problem = wearing_plant(failure_cost=0).with_overrides(min_reliability=floor)
        futures = learning.learn(problem, 5, 0, math.inf, lambda share: None)
        return np.diff(futures.of_actions(RunStates.of(problem, 1), 5)[0, 0, 1:])[0]

    assert worth_of_replacing(0) == 0 < worth_of_replacing(0.85) < 90  # the cost of replacing later


def test_a_fleet_can_look_ahead_to_have_units_ready():
    def part(scale, age):
        renew = {"name": "renew", "age_factor": 0, "time": 1}
        return {"life": {"weibull": {"shape": 4, "scale": scale}}, "age": age, "actions": [renew]}

    plant = {"structure": "A", "components": {"A": part(100, 60)}, "mission": {"duration": 10}}
    fleet = {"objective": "max_ready", "fleet": {"units": ["T1", "T2"], "need": 1}}
    problem = sm.Problem(**plant, **fleet, **{"break": {"duration": 1}})
    learnt = learning.learn(problem, 2, 0, math.inf, lambda share: None)
    assert (np.diff(learnt.of_actions(RunStates.of(problem, 1), 2)[0]) >= 0).all()
    assert learnt.values[0][0].any()
    for unit in (0, 1):
        futures = np.zeros((2, 2))
        futures[unit, -1] = 0.01
        assert valued_break.valued_decision(problem, futures, 30, 0).actions[0, unit] == 0
    with pytest.raises(sm.ProblemError, match="max_ready with crews"):
        valued_policy(sm.Problem(**plant, **fleet, **{"break": {"crews": {"fitters": {}}}}), request(2))


def test_a_standby_group_is_planned_and_scored_as_one():
    pump = wearing_plant().components["P0"].given()
    mission = {"duration": 10, "failure_cost": 4000}
    problem = sm.Problem(
        objective="min_total_cost",
        mission=mission,
        structure={"standby": ["A", "B"]},
        components={"A": pump, "B": pump},
    )
    first, policy = valued_policy(problem, request(4))
    futures = policy.futures.of_actions(RunStates.of(problem, 1), 4)[0]
    assert futures.any() and valued_loss(problem, futures, first) == pytest.approx(
        best_by_listing(problem, futures)
    )


def test_learning_knows_that_a_break_fits_only_one_job():
    def worth_of_a_working_pump(hours):
        repair = {"name": "repair", "when": "failed", "reliability": 1, "time": 1}
        pump = {"reliability": 0.5, "actions": [repair]}
        problem = sm.Problem(
            structure={"series": ["A", "B"]},
            components={"A": pump, "B": pump | {"reliability": 0}},
            **{"break": {"duration": hours}},
        )
        values = learning.learn(problem, 2, 0, math.inf, lambda share: None).values[0][0]
        return values[2] - values[1]  # failed, against just repaired

    # B is failed in the next break. With time for both, a failed A is repaired, and beats a used one.
    assert worth_of_a_working_pump(2) < 0 < worth_of_a_working_pump(1)
