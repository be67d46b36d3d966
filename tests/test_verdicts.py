"""What a search says when it has no proof, no time, or no use for the device."""

from dataclasses import replace

import numpy as np
import pytest
from crewed_plans import shutdown
from enumeration_cases import force_tiles

import selmaint_jax as sm
from benchmarks import hard_plants
from selmaint_jax import examples
from selmaint_jax.backend import devices
from selmaint_jax.evaluator.evaluation import describe
from selmaint_jax.evaluator.prepared import prepare
from selmaint_jax.evaluator.scheduling.scheduler import best_schedule
from selmaint_jax.report.words import wording
from selmaint_jax.report.words.verdicts import evaluation_verdict, result_verdict
from selmaint_jax.solvers import solve as solving


def pump(objective):
    actions = [{"name": "service", "reliability": 0.946, "cost": 30, "time": 4}]
    components = {"A": {"reliability": 0.5, "actions": actions}}
    return sm.Problem(
        objective=objective, mission={"min_reliability": 0.9}, structure="A", components=components
    )


@pytest.mark.parametrize(
    ("objective", "bound", "said"),
    [
        (
            "max_reliability",
            0.9959,
            "fails with a chance of 5.4%, and no plan within the limits fails with less than 0.4%",
        ),
        ("max_reliability", 1.0, "fails with a chance of 5.4%; how much better a plan could be is not known"),
        ("min_cost", 27.5, "costs 30, and no plan within the limits costs less than 27.5"),
        ("min_time", 0.0, "takes 4; how much better a plan could be is not known"),
    ],
)
def test_an_open_gap_is_told_in_the_planners_terms(objective, bound, said):
    result = replace(sm.solve(pump(objective)), status="feasible", bound=bound, gap=0.05)
    assert result_verdict(result).points[0] == f"This plan {said}."


@pytest.mark.parametrize("failure", [0.9999991, 0.5, 0.054, 3.2e-4, 1e-9, 3e-14])
@pytest.mark.parametrize("share", [1e-3, 0.5, 0.99, 0.99999])
def test_the_least_failure_chance_is_never_overstated(failure, share):
    bound = 1 - share * failure
    own, least = (float(text[:-1]) / 100 for text in wording.failure_chances(failure, bound))
    assert least <= 1 - bound and least < own < 1
    assert own == pytest.approx(failure, rel=0.05)


@pytest.fixture
def cpu_as_gpu(monkeypatch):
    monkeypatch.setattr(solving, "on_device", lambda name: devices.on_device("cpu"))


def test_a_gpu_that_got_no_work_is_reported(cpu_as_gpu):
    with pytest.warns(sm.ProblemWarning, match="no work went to it"):
        assert sm.solve(sm.load(examples.path("zhou-9")), device="gpu").status == "optimal"


@pytest.mark.filterwarnings("error")
def test_a_gpu_that_got_work_is_not(cpu_as_gpu, monkeypatch):
    force_tiles(monkeypatch, compiled=True)
    assert sm.solve(sm.load(examples.path("zhou-9")), "exhaustive", device="gpu").status == "optimal"


def test_a_time_limit_that_ends_in_lowering_claims_nothing(monkeypatch):
    monkeypatch.setattr("selmaint_jax.lowering.deadline.GRACE_SECONDS", -1.0)
    with pytest.warns(sm.ProblemWarning, match="being built"):
        result = sm.solve(sm.Problem(**hard_plants.grid(40, 1)), time_limit=0)
    assert (result.status, result.stopped_by, result.plan, result.bound) == ("unknown", "time_limit", None, 1)
    assert result_verdict(result).headline.startswith("No plan was found")


def test_a_plan_whose_scheduling_gave_up_is_not_called_infeasible():
    crews = {"fitters": {"count": 2, "rate": 1}, "contractors": {"rate": 9, "time_factor": 2}}
    problem = sm.Problem(**shutdown([3, 3, 2, 2, 2, 0.1], crews, {"duration": 5.1}, budget={"cost": 52})[0])
    plan = np.ones(6, int)
    verdict = evaluation_verdict(
        describe(problem, plan, best_schedule(prepare(problem), plan, work=0)), problem
    )
    assert (verdict.tone, verdict.headline) == ("doubtful", "It is not known whether the plan fits:")
