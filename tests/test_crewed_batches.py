"""Batches and gradients with members."""

import itertools

import jax
import numpy as np
import pytest
from crewed_plans import shutdown
from schedule_check import actions_in, check_result, totals_of

import selmaint_jax as sm
from selmaint_jax.evaluator.compiled.crew_totals import chunk_totals
from selmaint_jax.evaluator.prepared import prepare

CREWS = {
    "fitters": {"count": 2, "skills": ["mechanical"], "rate": 1.1},
    "contractors": {"rate": 3, "hire": 4, "time_factor": 0.8},
}
MEMBERS = [("fitters", 1), ("fitters", 2), ("contractors", 1)]
DATA, PLAN = shutdown(
    [(0.1, "mechanical"), (0.2, "mechanical"), (0.5, "electrical"), 0],
    CREWS,
    {"duration": 0.5, "setup": {"time": 0.2, "cost": 1}, "overtime": {"max_fraction": 0.2, "cost_rate": 9}},
    budget={"cost": 11.43},
    mission={"failure_cost": 100, "min_reliability": 0.7},
)
PROBLEM = sm.Problem(**DATA)


@pytest.mark.parametrize("device", [None, "cpu"])
def test_a_batch_has_the_totals_of_its_members(device):
    members = np.array(list(itertools.product(range(-1, 3), range(-1, 3), (-1, 2), range(-1, 3))), np.int8)
    plans = (members >= 0).astype(np.uint8)
    batch = sm.evaluate(PROBLEM, plans, members=members, device=device)
    for row, own in enumerate(members):
        who = {name: MEMBERS[member] for name, member in zip(PLAN, own, strict=True) if member >= 0}
        cost, time, fits = totals_of(DATA, actions_in(DATA, dict.fromkeys(who, "fix")), who)
        reliability = 0.99 ** len(who) * 0.9 ** (4 - len(who))
        assert (batch.cost[row], batch.time[row]) == pytest.approx((cost, time))
        assert batch.total_cost[row] == pytest.approx(cost + 100 * (1 - reliability))
        assert batch.feasible[row] == (fits and reliability >= 0.7)
    assert 0 < batch.feasible.sum() < len(plans)
    anyone = sm.evaluate(PROBLEM, plans, members=np.maximum(members, 0).astype(np.uint64), device=device)
    assert anyone.cost.tolist() == batch.cost.tolist()


@pytest.mark.parametrize(
    ("members", "cause"),
    [
        (None, "a batch needs members"),
        ([[0, 0, 3, 0]], r"members\[0, 2\] is 3, but the members are numbered 0 to 2"),
        ([[0, 0, 2, -2]], "numbered 0 to 2"),
        ([[0, 0, 1, 0]], "fix on J2 needs the skill electrical, which fitters does not have"),
        ([[-1, 0, 2, 0]], "someone must do fix on J0"),
        ([[0, 0, 2]], r"of shape \[1, 4\]"),
        ([[0.0, 0, 2, 0]], "must be integers"),
    ],
)
def test_wrong_members_are_refused(members, cause):
    with pytest.raises(sm.ProblemError, match=cause):
        sm.evaluate(PROBLEM, [[1, 1, 1, 0]], members=members)


def test_members_and_schedules_are_not_ignored_where_they_have_no_meaning():
    plain, row = sm.Problem(**DATA | {"break": {}}), [[0, 0, 0, 0]]
    for problem, plans, keywords, cause in [
        (plain, row, {"members": row}, "has no crews"),
        (PROBLEM, PLAN, {"members": row}, "members belong to a batch"),
        (PROBLEM, row, {"schedule": []}, "belongs to one plan"),
    ]:
        with pytest.raises(sm.ProblemError, match=cause):
            sm.evaluate(problem, plans, **keywords)


def test_the_differentiable_model_meets_the_schedule_at_its_corner_and_has_true_gradients():
    model, result = sm.differentiable(PROBLEM), sm.evaluate(PROBLEM, PLAN)
    score = jax.jit(lambda weights, members: model(weights, members=members))
    with jax.enable_x64(True):
        corner = model.corner(PLAN), model.member_corner(result.schedule)
        scores = score(*corner)
        assert (scores.cost, scores.time) == pytest.approx((result.cost, result.time))
        assert (scores.total_cost, scores.loads.max()) == pytest.approx((result.total_cost, 0.4))

        even = np.full((4, 2), 0.5), np.ones((4, 2, 3))
        loads = [0.05, 0.05, 0.8 * (0.05 + 0.25)]  # half of each job, shared among those who can do it
        assert score(*even).loads.tolist() == pytest.approx(loads)
        gradient = jax.jit(jax.grad(lambda point: model(point[0], members=point[1]).total_cost))
        assert all(np.isfinite(part).all() for part in gradient(corner))
        rng = np.random.default_rng(0)
        step = [1e-6 * rng.normal(size=part.shape) for part in even]
        ahead, behind = (score(even[0] + s * step[0], even[1] + s * step[1]).total_cost for s in (1, -1))
        rise = sum((part * own).sum() for part, own in zip(gradient(even), step, strict=True))
        assert float(ahead - behind) == pytest.approx(2 * float(rise), rel=1e-6)

        unskilled = np.eye(3)[[0, 0, 0, 0]]
        assert np.isnan(score(corner[0], unskilled).cost)
        assert score(model.corner(PLAN | {"J2": "none"}), unskilled).time == pytest.approx(0.5)
        with pytest.raises(sm.ProblemError, match="members must be weights"):
            model(corner[0])


def test_the_kernel_for_totals_lowers_for_cuda_without_a_branch():
    with jax.enable_x64(True):
        export = jax.export.export(jax.jit(chunk_totals), platforms=["cuda"])
        code = export(prepare(PROBLEM).tables.account, np.zeros((2, 4, 8), np.int32)).mlir_module()
    assert "scatter" in code and "stablehlo.case" not in code


def test_a_crewed_fleet_with_a_pin_has_its_units_in_batches_and_gradients():
    data, _ = shutdown([2, 3], {"fitters": {"count": 2, "rate": 1}}, {"duration": 5}, pins={"T2/J1": "fix"})
    problem = sm.Problem(**data, fleet={"units": ["T1", "T2"], "need": 1, "each_min_reliability": 0.85})
    plans, members = np.array([[0, 0, 0, 0], [1, 0, 1, 0], [1, 1, 0, 0]]), [[0, 0, 1, 1]] * 3
    units = {"T1": [0.81, 0.891, 0.9801], "T2": [0.891, 0.9801, 0.891]}
    for device in (None, "cpu"):
        reused = plans.copy()
        batch = sm.evaluate(problem, reused, members=members, device=device)
        reused[:] = 0
        assert {name: own.tolist() for name, own in batch.units.items()} == {
            name: pytest.approx(own) for name, own in units.items()
        }
        assert (batch.feasible.tolist(), batch.time.tolist()) == ([False, True, True], [3, 5, 5])
    result = sm.evaluate(problem, {"T1/J0": "fix", "T2/J1": "fix"})
    assert check_result(problem, result).fits
    model = sm.differentiable(problem)
    shares = model.member_corner(result.schedule)
    with jax.enable_x64(True):
        first = jax.jit(jax.value_and_grad(lambda weights: model(weights, members=shares).units["T1"]))
        value, gradient = first(model.corner(result.plan))
        assert value == pytest.approx(0.891) and not gradient[2:].any()
        assert gradient[1, 1] - gradient[1, 0] == pytest.approx(0.99 * 0.09)
