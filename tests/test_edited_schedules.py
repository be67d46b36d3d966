"""What `evaluate` says of a crewed plan, and of a schedule that was edited by hand."""

import random

import numpy as np
import pytest
from crewed_plans import random_shutdown, shutdown
from schedule_check import check_result

import selmaint_jax as sm
from selmaint_jax.model.crews import AssignedPlan

CREWS = {
    "fitters": {"count": 2, "skills": ["mechanical"], "rate": 10},
    "electricians": {"skills": ["electrical"], "rate": 20},
    "contractors": {"count": 2, "rate": 50, "hire": 100, "time_factor": 0.5},
}
JOBS = [(4, "mechanical"), (3, "mechanical"), (2, "mechanical"), (5, "electrical")]
PAUSE = {"duration": 10, "setup": {"time": 1, "cost": 7}}


def evaluated(jobs=JOBS, crews=CREWS, pause=PAUSE, schedule=None, **sections):
    data, plan = shutdown(jobs, crews, pause, **sections)
    return sm.evaluate(sm.Problem(**data), plan, schedule=schedule)


def job(index, crew="fitters", member=1, **times):
    return {"component": f"J{index}", "crew": crew, "member": member, **times}


def rows(result):
    return [tuple(entry.values()) for entry in result.schedule]


def test_a_schedule_lists_jobs_by_member_from_the_end_of_set_up():
    result = evaluated(pause=PAUSE | {"labour_rate": 2})
    assert rows(result) == [
        ("J0", "fix", "fitters", 1, 1, 5),
        ("J1", "fix", "fitters", 2, 1, 4),
        ("J2", "fix", "fitters", 2, 4, 6),
        ("J3", "fix", "electricians", 1, 1, 6),
    ]
    parts = {"actions": 4, "savings": 0, "labour": 28, "setup": 7, "overtime": 0, "wages": 190, "hire": 0}
    assert (result.cost_breakdown, result.cost, result.time) == (parts, 229, 6)


def test_doing_nothing_has_an_empty_schedule_and_no_crews_have_none():
    data, plan = shutdown(JOBS, CREWS, PAUSE)
    idle = sm.evaluate(sm.Problem(**data))
    assert (idle.schedule, idle.schedule_is_best, idle.cost, idle.time, idle.feasible) == (
        [],
        True,
        0,
        0,
        True,
    )
    plain = sm.Problem(**data | {"break": {}})
    assert (
        sm.evaluate(plain, plan).schedule is None and "wages" not in sm.evaluate(plain, plan).cost_breakdown
    )
    with pytest.raises(sm.ProblemError, match="has no crews"):
        sm.evaluate(plain, plan, schedule=[job(0)])


def test_a_job_of_no_time_still_needs_someone_hired():
    assert evaluated([0], {"contractors": CREWS["contractors"]}).cost_breakdown["hire"] == 100


def test_cost_savings_and_a_random_break_bear_on_the_schedule():
    pause = {
        "duration": {"uniform": {"min": 4, "max": 8}},
        "confidence": 0.9,
        "shared_saving": {"cost": 0.5},
    }
    data, plan = shutdown(JOBS, CREWS, pause)
    problem = sm.Problem(**data)
    result = sm.evaluate(problem, plan)
    assert check_result(problem, result, saved=1.5, time_limit=4.4).fits and result.feasible
    assert (result.cost_breakdown["savings"], result.cost_breakdown["hire"]) == (-1.5, 100)


@pytest.mark.parametrize(
    ("jobs", "cause"),
    [
        (
            [(8, "mechanical")] * 3,
            "time 16 is over its limit of 12: J0, J1, J2 do not fit the 2 members of fitters",
        ),
        ([(3, "mechanical"), (13, "electrical")], "J1 alone takes 13, even for electricians"),
        ([(7, "electrical")] * 2, "the electrical work takes 14, and electricians can do 12 of it"),
        ([10] * 4, "the work takes 40, and fitters and electricians can do 36 of it"),
        (
            [7] * 4,
            "no sharing of whole jobs ends in time; the longest load is work for fitters and electricians",
        ),
    ],
)
def test_a_violation_names_what_is_in_the_way(jobs, cause):
    crews = {name: CREWS[name] for name in ("fitters", "electricians")}
    result = evaluated(jobs, crews, {"duration": 12})
    assert not result.feasible and result.schedule_is_best
    assert cause in result.violations[0]


def test_a_budget_that_no_timely_schedule_meets_is_named():
    (violation,) = evaluated(budget={"cost": 200}).violations
    assert "every schedule that ends in time is over budget" in violation


def test_a_plan_that_remembers_its_assignments_keeps_them_unless_a_schedule_is_given():
    data, plan = shutdown(JOBS, CREWS, PAUSE)
    problem, assigned = sm.Problem(**data), AssignedPlan(plan, [job(3, "contractors", 2)])
    result = sm.evaluate(problem, assigned)
    assert rows(result)[-1] == ("J3", "fix", "contractors", 2, 1, 3.5) and result.schedule_is_best is None
    assert sm.evaluate(problem, assigned, schedule=[]).cost_breakdown["hire"] == 0
    assert sm.evaluate(problem, schedule=result.schedule) == result


def test_waiting_lengthens_the_break_and_earns_overtime_but_no_wages():
    pause = PAUSE | {"overtime": {"max_fraction": 0.5, "cost_rate": 30}}
    result = evaluated(pause=pause, schedule=[job(0, start=8)])
    assert (result.time, result.feasible, result.cost) == (12, True, 261)
    assert (result.cost_breakdown["overtime"], result.cost_breakdown["savings"]) == (60, 0)


def test_a_time_in_single_precision_is_read_as_any_other():
    result = evaluated([0.1], schedule=[job(0, "contractors", end=np.float32(5))])
    assert result.feasible and rows(result) == [("J0", "fix", "contractors", 1, 4.95, 5)]


def test_other_jobs_fill_the_gap_before_a_fixed_start():
    crews = {"fitters": CREWS["fitters"] | {"count": 1}}
    for also_fixed in ([], [job(1)], [job(1), job(2)]):
        result = evaluated(JOBS[:3], crews, schedule=[job(0, end=8), *also_fixed])
        assert [(row[0], row[4]) for row in rows(result)] == [("J1", 1), ("J0", 4), ("J2", 8)]
        assert result.feasible


def test_a_schedule_with_entries_struck_out_is_completed_as_well_as_it_was():
    for seed in range(3000, 3080):
        (data, plan), rng = random_shutdown(seed), random.Random(seed)
        problem = sm.Problem(**data)
        whole = sm.evaluate(problem, plan)
        kept = [
            {key: entry[key] for key in list(entry)[: rng.choice([1, 3, 4, 6, 6])]}
            for entry in whole.schedule
        ]
        kept = [entry for entry in kept if "start" in entry or rng.random() < 0.7]
        result = sm.evaluate(problem, plan, schedule=kept)
        assert check_result(problem, result).fits == result.feasible == whole.feasible
        assert (result.cost, result.time) == pytest.approx((whole.cost, whole.time))
        placed = {entry["component"]: entry for entry in result.schedule}
        assert all(
            placed[entry["component"]] | entry == pytest.approx(placed[entry["component"]]) for entry in kept
        )


@pytest.mark.parametrize(
    ("schedule", "violation"),
    [
        ([job(3)], "J3 needs the skill electrical, which fitters does not have"),
        ([job(0, start=1), job(1, start=4)], "member 1 of fitters starts J1 at 4, before J0 ends at 5"),
        ([job(0, start=1), job(2, start=1)], "member 1 of fitters starts J0 at 1, before J2 ends at 3"),
        ([job(0, start=1, end=4)], "J0 takes 4, so from 1 it ends at 5, not 4"),
        ([job(0, start=0.5)], "J0 starts at 0.5, before set-up ends at 1"),
        ([job(0, end=2)], "J0 starts at -2, before set-up ends at 1"),
        ([job(0, start=7)], "time 11 is over its limit of 10: J0 is set to end at 11"),
    ],
)
def test_a_schedule_that_cannot_be_worked_is_not_feasible(schedule, violation):
    result = evaluated(schedule=schedule)
    assert not result.feasible and result.violations == [violation]


def test_an_overloaded_member_is_named():
    (violation,) = evaluated(pause={"duration": 6}, schedule=[job(0), job(1)]).violations
    assert violation == "time 7 is over its limit of 6: member 1 of fitters is given J0, J1, for 7 in all"


@pytest.mark.parametrize(
    ("schedule", "cause"),
    [
        ([job(0, "fiters")], "unknown crew 'fiters'; did you mean 'fitters'"),
        *(([job(0, member=bad)], "fitters has members 1 to 2, not") for bad in (0, 3, -1, 1.5, True, "1")),
        ([job(9)], "unknown component"),
        ([job(3)], "J3 has no action in the plan"),
        ([job(0), job(0, member=2)], r"schedule\[1\]: J0 is listed twice"),
        ([job(0, action="replace")], "J0 has 'replace' here, and 'fix' in the plan"),
        ([job(0, crew=None)], "but no crew"),
        ([job(0, member=None, start=1)], "has a time but no member"),
        *(
            ([job(0, start=bad)], "start must be a time")
            for bad in (-1, np.nan, np.inf, np.float32("inf"), 1e308, "9:00")
        ),
        ([job(0, begin=1)], "unknown key 'begin'"),
        (["J0"], "a job is a mapping"),
        ({"J0": "fitters"}, "expected a list of jobs"),
    ],
)
def test_a_schedule_that_makes_no_sense_is_refused(schedule, cause):
    data, plan = shutdown(JOBS, CREWS, PAUSE)
    with pytest.raises(sm.ProblemError, match=cause):
        sm.evaluate(sm.Problem(**data), plan | {"J3": "none"}, schedule=schedule)
