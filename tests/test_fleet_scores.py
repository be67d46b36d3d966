"""Fleets in the model and the evaluator."""

import numpy as np
import pytest
import reference_fleet

import selmaint_jax as sm
from selmaint_jax.evaluator import neighbours
from selmaint_jax.evaluator.compiled.batch import score_columns
from selmaint_jax.evaluator.prepared import prepare
from selmaint_jax.model.fleet import MAX_UNITS

PUMP = {"reliability": 0.8, "actions": [{"name": "service", "reliability": 0.9, "cost": 3}]}
SPREADING = ["propagation", "dependencies", "random_mission", "levels", "capacities"]


def pumps(**fleet):
    fleet = {"units": ["T1", "T2", "T3"]} | fleet
    return sm.Problem(structure={"series": ["A", "B"]}, components={"A": PUMP, "B": PUMP}, fleet=fleet)


def random_plans(prepared, count):
    return np.random.default_rng(0).integers(prepared.counts, size=(count, len(prepared.counts)))


@pytest.mark.parametrize("seed", range(24))
def test_scores_agree_with_the_reference(seed, monkeypatch):
    spec = reference_fleet.draw(seed, most_plans=5000, features=SPREADING if seed % 4 == 0 else None)
    problem, model = sm.Problem(**spec), reference_fleet.FleetReference(spec)
    prepared = prepare(problem)
    for plan in random_plans(prepared, 3):
        found, wanted = sm.evaluate(problem, prepared.named(plan)), model.evaluate(prepared.named(plan))
        assert found.reliability == pytest.approx(wanted.reliability, abs=1e-7)
        assert list(found.units.values()) == pytest.approx(wanted.units, abs=1e-7)
        assert (found.cost, found.time) == pytest.approx((wanted.cost, wanted.time))
        assert found.feasible == wanted.feasible
    monkeypatch.setattr(neighbours, "_DIRECT_VALUES", 0)
    changes = np.nonzero(prepared.is_open)
    direct = prepared.score_few(neighbours.neighbour_plans(plan, *changes))
    for swept, exact in zip(neighbours.score_changes(prepared, plan, *changes), direct, strict=True):
        np.testing.assert_allclose(swept, exact, atol=1e-12)


def leaking(**fleet):
    part = {"life": {"exponential": {"rate": 0.1}}, "propagating_life": {"exponential": {"rate": 0.2}}}
    part["actions"] = [{"name": "tune", "age_factor": 1, "hazard_factor": 0.5}]
    return sm.Problem(
        structure={"parallel": ["A", "B"]},
        components={"A": part, "B": PUMP},
        mission={"duration": 1},
        fleet={"units": ["T1", "T2"], "need": 1} | fleet,
    )


def test_a_propagated_failure_takes_down_only_its_own_unit():
    unit = np.exp(-0.2) * (1 - 0.2 * -np.expm1(-0.1))
    found = sm.evaluate(leaking())
    assert found.units == pytest.approx({"T1": unit, "T2": unit})
    assert found.reliability == pytest.approx([1 - (1 - unit) ** 2])
    assert sm.output_distribution(leaking()).probabilities[0] == pytest.approx((1 - unit) ** 2)


def test_compiled_batches_give_the_verdicts_of_single_plans():
    prepared = prepare(leaking(each_min_reliability=0.81))
    plans = random_plans(prepared, 64)
    found, wanted = score_columns(prepared, plans), prepared.score_few(plans)
    assert 0 < wanted.feasible.sum() < len(plans)
    assert (found.feasible == wanted.feasible).all()
    np.testing.assert_allclose(found.reliability, wanted.reliability, rtol=1e-13)


def test_a_violation_names_the_unit_under_its_floor():
    found = sm.evaluate(pumps(each_min_reliability=0.72), {"T1/A": "service", "T3/B": "service"})
    assert found.violations == ["unit T2's reliability 0.64 is under its floor of 0.72"]
    assert not found.feasible


@pytest.mark.parametrize(
    ("fleet", "cause"),
    [
        ({"need": 4}, "is 4, but the fleet's size is 3"),
        ({"need": 0}, "need"),
        ({"units": []}, "at least one unit"),
        ({"units": ["T1", "T1"]}, "given twice"),
        ({"units": ["T/1"]}, "cannot hold '/'"),
        ({"units": {"T1": {"C": {"failed": True}}}}, "unknown component 'C'"),
        ({"units": [f"T{i}" for i in range(MAX_UNITS + 1)]}, "limit of 1,000"),
        ({"each_min_reliability": 1.5}, "each_min_reliability"),
    ],
)
def test_a_bad_fleet_is_refused_with_its_cause(fleet, cause):
    with pytest.raises(sm.ProblemError, match=cause):
        pumps(**fleet)


def test_the_components_of_all_units_are_capped():
    names = [f"C{i}" for i in range(101)]
    fleet = {"units": [f"T{i}" for i in range(MAX_UNITS)]}
    with pytest.raises(sm.ProblemError, match="101,000 components in all"):
        sm.Problem(structure={"series": names}, components=dict.fromkeys(names, PUMP), fleet=fleet)


@pytest.mark.parametrize(
    ("name", "cause"),
    [("T9/A", "unknown unit 'T9'"), ("T1/Z", "unknown component"), ("A", "the unit comes first")],
)
def test_plans_and_states_must_name_a_unit_and_its_component(name, cause):
    with pytest.raises(sm.ProblemError, match=cause):
        sm.evaluate(pumps(), {name: "service"})
    with pytest.raises(sm.ProblemError, match=cause):
        pumps().with_state({name: {"failed": True}})


@pytest.mark.parametrize("suffix", ["yaml", "json"])
def test_one_units_state_is_changed_saved_and_loaded(tmp_path, suffix):
    problem = pumps(need=2, each_min_reliability=0.5).with_state({"T2/A": {"failed": True}})
    sm.save(problem, tmp_path / f"fleet.{suffix}")
    loaded = sm.load(tmp_path / f"fleet.{suffix}")
    assert loaded.fleet == problem.fleet
    assert sm.evaluate(loaded).units == pytest.approx({"T1": 0.64, "T2": 0, "T3": 0.64})
