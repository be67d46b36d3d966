"""Explanations, sampling and simulation, with crews, fleets, pins and every objective."""

import json
import math

import numpy as np
import pytest
from small_shutdowns import best_value, changed, draw, value_of, ways_of

import selmaint_jax as sm
from selmaint_jax.analysis import explain
from selmaint_jax.analysis.simulation.policy import OneBreakPolicy
from selmaint_jax.analysis.simulation.runs import RunStates
from selmaint_jax.model.crews import AssignedPlan


def scheduled(spec, plan):
    """The cheapest way that fits, or else the shortest."""
    ways = ways_of(spec, plan)
    fitting = [way for way in ways if way.fits]
    if fitting:
        return min(fitting, key=lambda way: (round(way.cost, 9), way.time))
    return min(ways, key=lambda way: (round(way.time, 9), way.cost))


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize(
    "mix",
    [
        ("max_reliability", "crews", "overtime"),
        ("min_total_cost", "crews", "pins"),
        ("min_total_cost",),
        ("max_ready", "fleet", "crews", "pins"),
    ],
    ids=str,
)
def test_each_change_is_scheduled_and_ranked_by_the_objective(seed, mix, no_gradient):
    spec = draw(seed, *mix)
    why = sm.explain(sm.Problem(**spec))
    plan, pins, sign = why.evaluation.plan, spec.get("pins", {}), -1 if mix[0] == "min_total_cost" else 1
    here = scheduled(spec, plan)

    def figures(there):
        gain = sign * (value_of(spec, there) - value_of(spec, here))
        return np.array(
            [there.reliability - here.reliability, gain, there.time - here.time, there.cost - here.cost]
        )

    assert why.left_out or why.actions
    for row in why.actions:
        expected = -figures(scheduled(spec, plan | {row.component: "none"}))
        assert [row.loss, row.objective_loss, row.time_saved, row.cost_saved] == pytest.approx(
            expected, abs=1e-9
        )
        assert row.pinned == (row.component in pins)
    for row in why.left_out:
        there = scheduled(spec, plan | {row.component: row.action})
        found = [row.gain, row.objective_gain, row.extra_time, row.extra_cost]
        assert found == pytest.approx(figures(there), abs=1e-9)
        assert (row.fits, not row.needs, row.pinned) == (there.fits, there.fits, row.component in pins)
    for row in why.priorities:
        alone = scheduled(spec, dict.fromkeys(plan, "none") | {row.component: row.action})
        assert (row.time, row.cost) == pytest.approx((alone.time, alone.cost))
    for ranks in ([r.objective_loss for r in why.actions], [r.objective_gain for r in why.left_out]):
        assert ranks == sorted(ranks, reverse=True)
    json.dumps(why.to_dict(), allow_nan=False)


def jobs(times, duration, **fields):
    parts = {
        name: {"reliability": 0.5, "actions": [{"name": "fix", "reliability": 0.9, "time": time}], **fields}
        for name, time in times.items()
    }
    pause = {"duration": duration, "crews": {"fitters": {"count": 2, "rate": 1, "hire": 10}}}
    return sm.Problem(structure={"series": list(parts)}, components=parts, break_=pause)


def test_a_change_fits_if_other_jobs_can_make_way(no_gradient, monkeypatch):
    problem = jobs({"A": 4, "B": 4, "C": 8, "D": 9}, 8)
    apart = [{"component": name, "crew": "fitters", "member": i + 1} for i, name in enumerate("AB")]
    plan = AssignedPlan({"A": "fix", "B": "fix"}, apart)
    assert {row.component: row.fits for row in sm.explain(problem, plan).left_out} == {"C": True, "D": False}
    monkeypatch.setattr(explain, "_SCHEDULING_SECONDS", 0.0)
    hurried = sm.explain(problem, plan)
    assert {row.component: row.fits for row in hurried.left_out} == {"C": None, "D": False}
    assert any("not proven the best" in note for note in hurried.notes)


@pytest.mark.parametrize(
    ("times", "budget", "fits"),
    [
        ({"A": 4, "B": 4, "C": 8.0}, 36, None),  # it fits exactly, once A and B go to one member
        ({"A": 4, "B": 4, "C": 8.0}, 35.9, False),  # 16 hours take two hires
        ({"A": 5, "B": 4, "C": 7.5}, 99, False),  # two members have only 16 hours
    ],
)
def test_pooled_hours_rule_a_change_out_unscheduled(times, budget, fits, no_gradient, monkeypatch):
    monkeypatch.setattr(explain, "_SCHEDULING_SECONDS", 0.0)
    apart = [{"component": name, "crew": "fitters", "member": i + 1} for i, name in enumerate("AB")]
    problem = jobs(times, 8).with_overrides(budget={"cost": budget})
    (change,) = sm.explain(problem, AssignedPlan({"A": "fix", "B": "fix"}, apart)).left_out
    assert change.fits is fits


@pytest.mark.parametrize("seed", range(4))
def test_a_verdict_without_rescheduling_is_never_wrong(seed, no_gradient, monkeypatch):
    monkeypatch.setattr(explain, "_SCHEDULING_SECONDS", 0.0)
    spec = draw(seed, "max_reliability", "crews", *["overtime"] * (seed % 2))
    why = sm.explain(sm.Problem(**spec))
    for row in why.left_out:
        assert row.fits in (None, scheduled(spec, why.evaluation.plan | {row.component: row.action}).fits)


def test_importance_under_max_ready_is_in_units():
    parts = {"A": {"reliability": 0.8}, "B": {"reliability": 0.5}}
    fleet = {"units": {"T1": {}, "T2": {"B": {"failed": True}}}}
    problem = sm.Problem(
        objective="max_ready", structure={"series": ["A", "B"]}, components=parts, fleet=fleet
    )
    found = {row.component: row.birnbaum for row in sm.explain(problem, {}).importance}
    assert found == pytest.approx({"T1/A": 0.5, "T1/B": 0.8, "T2/A": 0, "T2/B": 0.8})


@pytest.mark.parametrize("need", [1, 2, 3])
def test_a_sampled_failure_spreads_through_its_own_unit_only(need):
    lasting = {"exponential": {"rate": 0.2}}
    parts = {
        "A": {"life": lasting, "propagating_life": {"exponential": {"rate": 0.5}}},
        "B": {"life": lasting},
    }
    fleet = {"units": {"T1": {}, "T2": {}, "T3": {"A": {"failed": True}}}, "need": need}
    problem = sm.Problem(
        mission={"duration": 1}, structure={"parallel": ["A", "B"]}, components=parts, fleet=fleet
    )
    alone = math.exp(-0.2)
    both = math.exp(-0.5) * (1 - (1 - alone) ** 2)
    working = np.convolve(np.convolve([1 - both, both], [1 - both, both]), [1 - alone, alone])
    sampled = sm.monte_carlo(problem, {}, 40_000)
    assert sampled.reliability[0] == pytest.approx(working[need:].sum(), abs=0.01)
    assert sampled.units == pytest.approx({"T1": both, "T2": both, "T3": alone}, abs=0.01)
    assert all(low < sampled.units[unit] < high for unit, (low, high) in sampled.unit_intervals.items())
    json.dumps(sampled.to_dict())


def test_a_plan_is_sampled_as_given_even_against_a_pin():
    problem = jobs({"A": 1}, 8).with_overrides(pins={"A": "none"})
    assert sm.monte_carlo(problem, {"A": "fix"}, 10_000).reliability[0] == pytest.approx(0.9, abs=0.02)


@pytest.mark.parametrize(
    "mix",
    [
        ("min_total_cost", "overtime"),
        ("min_total_cost", "crews"),
        ("max_ready", "fleet"),
        ("max_reliability", "fleet", "unit floors"),
        ("max_ready", "fleet", "crews"),
    ],
    ids=str,
)
def test_every_run_gets_the_best_plan_for_its_own_state(mix):
    spec, rng = draw(2, *mix), np.random.default_rng(0)
    problem = sm.Problem(**spec)
    states = RunStates.of(problem, 5)
    states = states._replace(
        age=rng.uniform(0, 110, states.age.shape), condition=rng.random(states.age.shape) < 0.2
    )
    decisions = OneBreakPolicy(problem, "auto", math.inf, 0)(states, 5)
    assert not decisions.infeasible.all()
    for run, outcome in enumerate(decisions.outcome):
        found, plan = spec, {}
        for i, (name, part) in enumerate(problem.resolved.items()):
            path = "fleet.units." + name.replace("/", ".") if "fleet" in spec else f"components.{name}"
            found = changed(found, f"{path}.age", states.age[run, i])
            found = changed(found, f"{path}.failed", bool(states.condition[run, i]))
            plan[name] = [*(action.name for action in part.actions), "none"][decisions.actions[run, i]]
        way, best = scheduled(found, plan), best_value(found)
        assert way.fits and decisions.infeasible[run] == (best is None)
        assert outcome[:2] == pytest.approx([way.reliability, way.cost])
        assert best is None or value_of(found, way) == pytest.approx(best)
        assert "fleet" not in spec or outcome[3] == pytest.approx(sum(way.units))


def test_simulated_crews_do_only_what_they_can_and_are_paid():
    """Two fitters can do two 8-hour jobs in 12 hours, and not three. The third waits for the next break."""
    problem = jobs(dict.fromkeys("ABC", 8), 12, failed=True).to_dict()
    for part in problem["components"].values():
        part["reliability"] = part["actions"][0]["reliability"] = 1
    short, long = sm.simulate_breaks(sm.Problem(**problem), [12, 16], missions=3, runs=2).simulations
    assert (short.reliability, short.cost, short.time) == ([0, 1, 1], [36, 18, 0], [8, 8, 0])
    assert (long.reliability, long.cost, long.time) == ([1, 1, 1], [44, 0, 0], [16, 0, 0])


def test_pins_hold_for_the_first_break_and_a_fleets_totals_add_up():
    truck = {"reliability": 0.5, "actions": [{"name": "fix", "reliability": 0.9, "cost": 3}]}
    problem = sm.Problem(
        objective="max_ready",
        mission={"failure_cost": 100},
        structure="A",
        components={"A": truck},
        fleet={"units": ["T1", "T2"]},
        pins={"T1/A": "none"},
    )
    history = sm.simulate(problem, missions=2, runs=8)
    assert history.ready == pytest.approx([1.4, 1.8]) and history.reliability == pytest.approx([0.45, 0.81])
    assert history.total_cost == pytest.approx([3 + 55, 6 + 19]) and "first break only" in history.notes[0]
