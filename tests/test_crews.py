"""Actions and members chosen together, against trying every plan with every member."""

import math
import random
from itertools import combinations_with_replacement

import numpy as np
import pytest
from crewed_plans import shutdown
from crewed_problems import best_values, check_schedule_of, crewed
from schedule_check import check_result

import selmaint_jax as sm
from benchmarks import crewed_plants
from benchmarks.plants import minimising, with_failure_cost
from selmaint_jax.backend.devices import watching_device_work
from selmaint_jax.solvers.crews import cases, plan_scheduler, refining, tree
from selmaint_jax.solvers.crews.shares import Shares
from selmaint_jax.solvers.heuristics import greedy
from selmaint_jax.solvers.methods import METHODS

FITTERS = {"fitters": {"count": 2}}


def assert_is_optimum(problem, method="auto"):
    best, result = best_values(problem), sm.solve(problem, method)
    assert result.status == ("optimal" if best else "infeasible")
    if best:
        assert result.value == pytest.approx(best[0], rel=2e-9, abs=1e-12)
        check_schedule_of(problem, result)


@pytest.mark.parametrize("seed", range(24))
def test_the_exact_methods_find_the_best_plan_and_schedule(seed):
    assert_is_optimum(crewed(seed), ("auto", "exhaustive", "frontier", "branch-and-bound")[seed % 4])


@pytest.mark.parametrize("seed", range(6))
def test_a_fleet_shares_its_crews(seed):
    assert_is_optimum(crewed(seed, fleet=True))


@pytest.mark.parametrize("seed", range(30, 42))
@pytest.mark.parametrize("lists", [False, True])
def test_plans_are_ruled_out_one_by_one_where_no_row_helps(monkeypatch, seed, lists):
    monkeypatch.setattr(refining, "pooled", lambda *_, **__: None)
    monkeypatch.setattr(cases, "_FEW_COMPONENTS", 0)
    monkeypatch.setattr(tree, "_MOST_EXCLUSIONS", 0 if lists else 3)
    assert_is_optimum(crewed(seed))


@pytest.mark.parametrize("method", [name for name, own in METHODS.items() if not own.is_exact])
def test_a_heuristic_gives_a_plan_that_can_be_worked(method):
    problem = sm.Problem.from_dict(shutdown([8, 8, 8, 3, 13], FITTERS, {"duration": 12})[0])
    result = sm.solve(problem, method)
    assert check_result(problem, result).fits
    assert len(result.schedule) == 3
    assert result.bound >= best_values(problem)[0]


def test_a_beam_compiles_nothing_for_cases_that_each_have_their_own_shape():
    """A compilation cannot be interrupted, so one for each case would overrun a time limit."""
    with watching_device_work() as launched:
        result = sm.solve(sm.Problem.from_dict(crewed_plants.long_jobs(12, seed=1)), "beam", width=2)
    assert result.schedule and not launched.is_set()


@pytest.mark.parametrize("has_a_plan", [False, True])
def test_a_heuristic_whose_share_of_the_time_runs_out_gets_the_rest(has_a_plan, monkeypatch):
    def cut_short_once(search):
        monkeypatch.setattr(greedy, "run", run)
        search.offer(np.array([[has_a_plan, 0]], int))
        search.deadline = 0.0

    run = greedy.run
    monkeypatch.setattr(greedy, "run", cut_short_once)
    problem = sm.Problem.from_dict(shutdown([8, 8], FITTERS, {"duration": 12})[0])
    assert len(sm.solve(problem, "greedy", time_limit=600).schedule) == 2


def test_a_dominated_plan_wins_if_only_it_can_be_packed(monkeypatch):
    """Three jobs of 7 hours gain more in less time than two of 7 and two of 5, but fit no two members."""
    monkeypatch.setattr(refining.Refining, "by_shares", lambda _: [])
    data, _ = shutdown([7, 7, 7, 5, 5], FITTERS, {"duration": 12})
    for name in ("J3", "J4"):
        data["components"][name]["actions"][0]["reliability"] = 0.93
    result = sm.solve(sm.Problem.from_dict(data))
    assert result.status == "optimal"
    assert result.value == pytest.approx(0.99**2 * 0.9 * 0.93**2, rel=1e-12)


def test_a_plan_that_is_neither_scheduled_nor_refuted_stays_in_the_gap(monkeypatch):
    schedule = plan_scheduler.best_schedule

    def unsure(prepared, plan, *arguments, **keywords):
        found = schedule(prepared, plan, *arguments, **keywords)
        return found._replace(fits=False, is_settled=False) if plan.all() else found

    monkeypatch.setattr(plan_scheduler, "best_schedule", unsure)
    result = sm.solve(sm.Problem.from_dict(shutdown([6, 6, 6], FITTERS, {"duration": 12})[0]))
    assert result.status == "feasible"
    assert (result.value, result.bound) == pytest.approx((0.99**2 * 0.9, 0.99**3))


@pytest.mark.parametrize("grain", [0.5, 0.0])
def test_the_shares_of_one_members_jobs_never_pass_one(grain):
    rng = random.Random(0)
    for room in (6.0, 11.5, 12.0):
        hours = np.arange(1, room + 0.25, 0.5)
        shares = Shares(room, grain, np.array(rng.sample(hours.tolist(), 6)))(hours)
        loads = [
            list(own) for n in (1, 2, 3, 4) for own in combinations_with_replacement(range(len(hours)), n)
        ]
        most = np.max([shares[:, own].sum(axis=1) for own in loads if hours[own].sum() <= room], axis=0)
        assert (most <= 1 + 1e-12).all()
        assert shares[:, hours == room // 2 + 1].max() == 1


@pytest.mark.parametrize("objective", ["max_reliability", "min_cost", "min_time", "min_total_cost"])
def test_long_jobs_get_the_optimum_of_the_exhaustive_method(objective):
    data = crewed_plants.long_jobs(9, seed=2)
    if objective == "min_total_cost":
        data = with_failure_cost(data, 5000)
    elif objective != "max_reliability":
        floor = sm.solve(sm.Problem.from_dict(data)).value ** 1.3
        data = minimising(data, objective[4:], floor) | {"break": data["break"]}
    problem = sm.Problem.from_dict(data)
    result, check = sm.solve(problem), sm.solve(problem, "exhaustive")
    assert result.status == check.status == "optimal"
    assert result.value == pytest.approx(check.value, rel=2e-9)
    assert check_result(problem, result).fits


def test_a_large_shutdown_is_proven_and_an_early_stop_keeps_a_true_bound():
    problem = sm.Problem.from_dict(crewed_plants.shutdown(300, seed=0))
    best, near, early = sm.solve(problem), sm.solve(problem, gap=0.01), sm.solve(problem, time_limit=0)
    assert best.status == "optimal"
    assert near.gap <= 0.01
    for result in (best, near, early):
        assert result.value <= best.value * (1 + 1e-9) <= result.bound * (1 + 2e-9)
        assert check_result(problem, result).fits


def test_highs_finds_our_optimum():
    pytest.importorskip("highspy")
    from benchmarks.crews import check_agreement
    from benchmarks.peers_crews import highs_crews

    data = crewed_plants.long_jobs(12, seed=1)
    ours, their = sm.solve(sm.Problem.from_dict(data)).to_dict(), highs_crews(data, 60)
    assert (ours["status"], their.status) == ("optimal", "optimal")
    check_agreement("plant", data, ours, their)
    with pytest.raises(AssertionError, match="passes our bound"):
        check_agreement("plant", data, ours | {"bound": ours["value"] * 0.9999}, their)


def test_top_lists_distinct_plans_each_with_a_schedule():
    problem = crewed(1)
    top = sm.solve(problem, top=3).top
    key = {"min_cost": "cost", "min_time": "time", "min_total_cost": "total_cost"}.get(problem.objective)
    values = [getattr(own, key) if key else own.reliability[-1] for own in top]
    assert values == pytest.approx(best_values(problem, 3), rel=1e-9)
    assert len({tuple(own.plan.values()) for own in top}) == len(top) > 1
    assert all(own.feasible and own.schedule is not None for own in top)


def test_exhaustive_refuses_by_name_what_it_cannot_do_with_crews(tmp_path):
    with pytest.raises(sm.ProblemError, match=r"with crews.*a checkpoint"):
        sm.solve(crewed(0), checkpoint=tmp_path / "progress")
    with pytest.raises(sm.ProblemError, match=r"with crews.*plans"):
        sm.solve(sm.Problem.from_dict(crewed_plants.shutdown(100, 0)), "exhaustive")


def test_useless_work_is_dropped_with_its_member():
    data, _ = shutdown([2, 2], FITTERS, {"duration": 12})
    data["components"]["J1"]["actions"][0]["reliability"] = 0.9
    result = sm.solve(sm.Problem.from_dict(data), "genetic")
    assert [job["component"] for job in result.schedule] == ["J0"]


@pytest.mark.parametrize(
    ("jobs", "cause"),
    [([8, 8, 8], "J0, J1, J2 do not fit the 2 members of fitters"), ([13], "J0 alone takes 13")],
)
def test_an_infeasible_answer_names_the_crew_or_job(jobs, cause):
    floor = {"min_reliability": 0.99 ** len(jobs) - 1e-3}
    result = sm.solve(sm.Problem.from_dict(shutdown(jobs, FITTERS, {"duration": 12}, mission=floor)[0]))
    assert result.status == "infeasible"
    assert any(cause in blocker.message for blocker in result.blockers)


def test_an_infeasible_answer_names_the_pin_in_the_way():
    pins = {"J0": "fix", "J1": "fix", "J2": "none"}
    result = sm.solve(sm.Problem.from_dict(shutdown([3, 13, 3], FITTERS, {"duration": 12}, pins=pins)[0]))
    (blocker,) = [blocker for blocker in result.blockers if blocker.limit == "pins"]
    assert blocker.message.endswith("without J1=fix")


def test_an_infeasible_answer_names_the_floor_of_the_units():
    fleet = {"units": ["T1", "T2", "T3"], "each_min_reliability": 0.95}
    result = sm.solve(sm.Problem.from_dict(shutdown([8], FITTERS, {"duration": 12}, fleet=fleet)[0]))
    (blocker,) = [blocker for blocker in result.blockers if blocker.limit == "each_min_reliability"]
    assert math.isclose(blocker.reachable, 0.9)


def test_ctrl_c_keeps_a_plan_that_can_be_worked_and_a_true_bound(monkeypatch):
    problem = sm.Problem.from_dict(crewed_plants.long_jobs(24, seed=0))
    best = sm.solve(problem).value

    def interrupt(*_, **__):
        raise KeyboardInterrupt

    monkeypatch.setattr(refining, "pooled", interrupt)
    result = sm.solve(problem)
    assert (result.status, result.stopped_by) == ("feasible", "interrupt")
    assert result.value < best <= result.bound < 1
    assert check_result(problem, result).fits
