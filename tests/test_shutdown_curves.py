"""Trade-offs, sweeps, comparisons and the cost of pins, with crews, fleets and every objective."""

import json
from types import SimpleNamespace

import pytest
import schedule_check
from small_shutdowns import best_value, changed, draw

import selmaint_jax as sm
from selmaint_jax import examples
from selmaint_jax.analysis import pin_cost
from selmaint_jax.analysis.curves import single_pass, step_search
from selmaint_jax.analysis.curves.limit_axis import need_of

MIXES = [
    ("max_reliability", "crews"),
    ("max_reliability", "crews", "overtime", "pins"),
    ("min_total_cost", "pins"),
    ("min_total_cost", "crews"),
    ("max_ready", "fleet"),
    ("max_ready", "fleet", "crews", "pins"),
    ("max_reliability", "fleet", "unit floors"),
    ("min_total_cost", "fleet", "unit floors", "crews"),
]
PATHS = {"time": "break.duration", "cost": "budget.cost"}


def check_point(spec, point):
    assert point.objective_value == pytest.approx(best_value(spec), abs=1e-8)
    assert point.bound == pytest.approx(point.objective_value, rel=1e-8, abs=1e-8)
    if "crews" in spec["break"]:
        assert schedule_check.check_schedule(spec, point.plan, point.schedule, point.cost, point.time).fits


@pytest.mark.parametrize(("seed", "over"), list(enumerate(["time", "time", "time", "cost"] * 2)))
def test_curves_over_limits_equal_brute_force(seed, over):
    spec = draw(seed, *MIXES[seed])
    curve = sm.tradeoff(sm.Problem(**spec), over, time_limit=None)
    assert curve.complete and curve.points and curve.objective == spec["objective"]
    json.dumps(curve.to_dict(), allow_nan=False)
    for point in curve.points:
        assert point.proven and point.tight
        check_point(changed(spec, PATHS[over], point.limit), point)
    for limit in [curve.up_to + 50, *(point.limit * (1 - 1e-6) for point in curve.points)]:
        point = curve.at(limit)
        assert (point and point.objective_value) == pytest.approx(
            best_value(changed(spec, PATHS[over], limit))
        )


def test_overtime_pay_makes_a_total_cost_slope(monkeypatch):
    monkeypatch.setattr(step_search, "_GRID_SOLVES", 8)
    spec = draw(0, "min_total_cost", "overtime")
    curve = sm.tradeoff(sm.Problem(**spec), time_limit=None)
    assert not curve.complete and "slopes" in curve.notes[0]
    assert any(point.time > point.limit for point in curve.points)
    for point in curve.points:
        check_point(changed(spec, "break.duration", point.limit), point)


@pytest.mark.parametrize("crew", ["fitters", "contractors"])
@pytest.mark.parametrize(
    "mix", [*(mix for mix in MIXES if "crews" in mix), ("min_cost", "crews"), ("min_time", "crews")], ids=str
)
def test_curves_over_a_crews_size_equal_brute_force(mix, crew):
    spec = draw(3, *mix)
    curve = sm.tradeoff(sm.Problem(**spec), crew, time_limit=None)
    assert curve.complete and curve.points and (curve.crew, curve.current) == (crew, 1)
    for size in range(4):
        sized, point = changed(spec, f"break.crews.{crew}.count", size), curve.at(size)
        if point is None:
            assert best_value(sized) is None
        else:
            check_point(sized, point)


def one_crew(**component):
    action = {"name": "fix", "reliability": 0.9, "time": 8, "skill": "pipes", "uses": {"seals": 1}}
    return sm.Problem(
        structure={"series": ["A", "B", "C"]},
        types={"pump": {"reliability": 0.5, "actions": [action]}},
        components={"A": {"type": "pump", **component}, "B": {"type": "pump"}, "C": {"type": "pump"}},
        budget={"seals": 5},
        break_={"duration": 12, "crews": {"seals": {"count": 2}}},
    )


def test_without_the_only_crew_nothing_is_done():
    curve = sm.tradeoff(one_crew(), "crew:seals")
    assert [(p.limit, p.uses["seals"]) for p in curve.points] == [(0, 0), (1, 1), (2, 2), (3, 3)]
    assert [p.reliability for p in curve.points] == pytest.approx([0.125, 0.225, 0.405, 0.729])
    assert "nobody to do any work" in curve.notes[0] and "above 3" in curve.notes[1]
    assert sm.tradeoff(one_crew(), "seals").crew is None
    assert need_of(one_crew(), "crew:seals", sm.solve(one_crew()).evaluation) == 2


def test_required_work_needs_a_member():
    curve = sm.tradeoff(one_crew(required=True), "crew:seals", up_to=2, target=0.7)
    assert [point.limit for point in curve.points] == [1, 2] and "'A' is required" in curve.notes[1]
    assert "time" in [blocker.limit for blocker in curve.blockers]


@pytest.mark.parametrize(
    ("over", "up_to", "cause"),
    [
        ("crew:seal", None, "no crew 'seal'"),
        ("crew:seals", 1.5, "whole number"),
        ("crew:seals", 5000, "1,000"),
    ],
)
def test_a_wrong_crew_or_size_is_refused(over, up_to, cause):
    with pytest.raises(sm.ProblemError, match=cause):
        sm.tradeoff(one_crew(), over, up_to=up_to)


def two_fixes(**sections):
    action = {"name": "fix", "reliability": 0.9, "time": 2, "cost": 5, "uses": {"seals": 1}}
    pump = {"reliability": 0.5, "actions": [action]}
    return sm.Problem(structure={"series": ["A", "B"]}, components={"A": pump, "B": pump}, **sections)


@pytest.mark.parametrize(
    ("sections", "target", "up_to", "limit", "reachable"),
    [
        ({"budget": {"cost": 7}}, 0.8, None, "cost", 10),
        ({"budget": {"cost": 70, "seals": 1}}, 0.8, None, "seals", 2),
        ({"budget": {"cost": 70}}, 0.8, 3, "time", 4),
        ({"budget": {"cost": 7, "seals": 1}}, 0.8, None, "several", 0.81),
        ({"budget": {"cost": 7}}, 0.9, 3, "structure", 0.81),
        ({"pins": {"A": "none"}}, 0.8, None, "pins", 0.45),
    ],
)
def test_the_limit_that_blocks_a_target_is_named(sections, target, up_to, limit, reachable):
    curve = sm.tradeoff(two_fixes(**sections), "time", target=target, up_to=up_to)
    assert [(b.limit, b.reachable) for b in curve.blockers] == [(limit, pytest.approx(reachable))]


def test_a_pin_and_the_budget_that_it_breaks_are_both_named():
    curve = sm.tradeoff(two_fixes(pins={"A": "fix"}, budget={"cost": 1}), "time")
    assert [(b.limit, b.reachable) for b in curve.blockers] == [("pins", 0), ("cost", 5)]


def test_a_target_that_is_reached_has_no_blockers_and_is_a_reliability():
    curve = sm.tradeoff(two_fixes(objective="min_total_cost", mission={"failure_cost": 1}), target=0.8)
    assert (curve.objective, curve.least_for(0.8).limit, curve.blockers) == ("max_reliability", 4, [])


@pytest.mark.parametrize(
    ("module", "name", "calls", "kept"),
    [(step_search, "solve_at", 0, 0), (step_search, "solve_at", 3, 3), (single_pass, "tidy", 3, 3)],
)
def test_ctrl_c_keeps_the_points_so_far(monkeypatch, module, name, calls, kept):
    problem = sm.load(examples.path("zhou-9"))
    whole = sm.tradeoff(problem)
    original, left = getattr(module, name), iter(range(calls))

    def interrupted(*arguments):
        if next(left, None) is None:
            raise KeyboardInterrupt
        return original(*arguments)

    def no_one_pass(*_):
        raise single_pass.NoOnePassError

    monkeypatch.setattr(module, name, interrupted)
    if module is step_search:
        monkeypatch.setattr(single_pass, "one_pass", no_one_pass)
    curve = sm.tradeoff(problem)
    assert curve.interrupted and not curve.complete and kept - 1 <= len(curve.points) <= kept + 1
    for point in curve.points:
        assert point.reliability == pytest.approx(whole.at(point.limit).reliability)


@pytest.mark.parametrize("seed", range(len(MIXES)))
def test_sweeps_equal_brute_force(seed):
    spec = draw(seed, *MIXES[seed])
    problem = sm.Problem(**spec)
    for point in sm.sweep(problem, "mission", [25]).points:
        check_point(changed(spec, "mission.duration", point.value), point)
    if "fleet" in spec:
        spec = changed(spec, "fleet.each_min_reliability", 0)
    for point in sm.sweep(problem, "demand", [1, 2]).points:
        check_point(changed(spec, "mission.demand", point.value), point)


@pytest.mark.parametrize("mix", [("max_ready", "fleet", "crews"), ("min_total_cost", "crews")], ids=str)
def test_methods_are_measured_from_the_best_in_the_objectives_direction(mix):
    spec = draw(1, *mix)
    best, runs = best_value(spec), sm.compare(sm.Problem(**spec), ["auto", "greedy", "mpoc"]).runs
    assert runs[0].value == pytest.approx(best)
    for run in (run for run in runs if run.value is not None):
        assert run.behind_best == pytest.approx(abs(run.value - best) / max(run.value, best), abs=1e-9)


@pytest.mark.parametrize(
    "mix", [("max_reliability",), ("min_total_cost", "crews"), ("max_ready", "fleet", "crews")], ids=str
)
def test_pins_cost_the_distance_between_two_optima(mix):
    spec = draw(1, *mix, "pins")
    price = sm.pin_cost(sm.Problem(**spec))
    loss = abs(best_value(spec) - best_value(spec | {"pins": {}}))
    assert price.proven and loss > 0
    assert [price.at_least, price.loss, price.at_most] == pytest.approx([loss] * 3)
    assert price.pinned.plan | {change.component: change.free for change in price.changes} == price.free.plan
    json.dumps(price.to_dict(), allow_nan=False)


def test_an_unproven_side_gives_a_range_that_holds_the_true_loss():
    problem = sm.load(examples.path("zhou-9"), pins={"C4": "none"})
    exact, rough = sm.pin_cost(problem), sm.pin_cost(problem, "greedy")
    assert not rough.proven and rough.at_least < exact.loss <= rough.at_most + 1e-12


def test_pins_that_leave_no_plan_have_no_loss():
    price = sm.pin_cost(two_fixes(pins={"A": "fix"}, budget={"cost": 1}))
    assert (price.pinned.status, price.free.status, price.loss, price.proven) == (
        "infeasible",
        "optimal",
        None,
        True,
    )
    with pytest.raises(sm.ProblemError, match="no pins"):
        sm.pin_cost(two_fixes())


def test_both_sides_share_the_time_limit_and_ctrl_c_keeps_the_pinned_plan(monkeypatch):
    clock, limits = [0.0], []

    def slow_solve(problem, *method, time_limit):
        limits.append(time_limit)
        clock[0] += time_limit
        if not problem.pins:
            raise KeyboardInterrupt
        return sm.solve(problem, *method)

    monkeypatch.setattr(pin_cost, "solve", slow_solve)
    monkeypatch.setattr(pin_cost, "time", SimpleNamespace(monotonic=lambda: clock[0]))
    price = sm.pin_cost(two_fixes(pins={"A": "none"}), time_limit=9)
    assert sum(limits) == pytest.approx(9) and price.pinned.value == pytest.approx(0.45)
    assert (price.free, price.loss, price.proven) == (None, None, False)
