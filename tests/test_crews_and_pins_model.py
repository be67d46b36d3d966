"""What a problem with crews or pins accepts, and what it refuses."""

import pytest
from crewed_plans import shutdown

import selmaint_jax as sm
from selmaint_jax.model.crews import MAX_MEMBERS
from selmaint_jax.model.problem import without_pins

FITTERS = {"fitters": {"skills": ["mechanical"]}}
PUMP = {
    "life": {"weibull": {"shape": 2, "scale": 100}},
    "age": 50,
    "actions": [
        {"name": "repair", "when": "failed", "age_factor": 1, "time": 1, "cost": 1},
        {"name": "replace", "age_factor": 0, "time": 2, "cost": 5},
    ],
}
PUMPS = sm.Problem(
    mission={"duration": 10},
    structure={"parallel": ["A", "B", "C"]},
    components={"A": PUMP, "B": PUMP | {"failed": True}, "C": PUMP | {"required": True}},
)


@pytest.mark.parametrize(
    ("skill", "crews", "pause", "cause"),
    [
        ("mechanicl", FITTERS, {}, "no crew has the skill 'mechanicl'; did you mean 'mechanical'"),
        (None, {"fitters": {"count": 0}}, {}, "break.crews.fitters.count"),
        (None, {"fitters": {"count": 1.5}}, {}, "break.crews.fitters.count"),
        (None, {"fitters": {"time_factor": 0}}, {}, "break.crews.fitters.time_factor"),
        (None, {"fitters": {"hire": -1}}, {}, "break.crews.fitters.hire"),
        (None, {"fitters": {"skills": []}}, {}, "leave skills out"),
        (None, {}, {}, "at least one crew"),
        (None, FITTERS, {"work": "sequential"}, "break.work: cannot stand beside crews"),
        (None, FITTERS, {"shared_saving": {"time": 0.1}}, "a time saving cannot be combined with crews"),
        (None, {"a": {"count": MAX_MEMBERS}, "b": {}}, {}, "1001 members, more than the limit of 1,000"),
    ],
)
def test_bad_crews_are_refused(skill, crews, pause, cause):
    with pytest.raises(sm.ProblemError, match=cause):
        sm.Problem(**shutdown([(1, skill)], crews, pause)[0])


def test_a_repeat_saving_may_save_cost_with_crews_but_not_time():
    def problem(saving):
        data, _ = shutdown([2, 2], {"fitters": {"count": 2, "rate": 3}})
        types = {"pump": data["components"]["J0"] | {"repeat_saving": {"model": "factor", **saving}}}
        return sm.Problem(
            **data | {"types": types, "components": {name: {"type": "pump"} for name in ("J0", "J1")}}
        )

    result = sm.evaluate(problem({"cost": 0.5}), {"J0": "fix", "J1": "fix"})
    assert (result.cost, result.time, result.cost_breakdown["savings"]) == (13.5, 2, -0.5)
    with pytest.raises(sm.ProblemError, match="a time saving cannot be combined with crews"):
        problem({"time": 0.5})


def test_the_most_members_allowed_can_be_scheduled():
    data, plan = shutdown(
        [3, 2, 1], {"a": {"count": MAX_MEMBERS - 1, "hire": 1}, "b": {"rate": 9}}, {"duration": 3}
    )
    assert sm.evaluate(sm.Problem(**data), plan).cost_breakdown["hire"] == 2


def test_a_pin_leaves_one_option_and_is_kept_beside_later_ones():
    pinned = PUMPS.with_overrides(pins={"A": "replace"}).with_overrides(pins={"B": "none"})
    assert pinned.options == {"A": ("replace",), "B": ("none",), "C": ("replace",)}
    assert sm.Problem(**pinned.to_dict()).options == pinned.options
    assert without_pins(pinned).options == PUMPS.options
    assert sm.evaluate(pinned, [[0, 0, 0]]).cost.tolist() == [10]


@pytest.mark.parametrize(
    ("pins", "cause"),
    [
        ({"D": "none"}, "pins.D: unknown component"),
        ({"A": "replac"}, "unknown action 'replac'; did you mean 'replace'"),
        ({"A": "repair"}, "'repair' is not open while the component is working"),
        ({"C": "none"}, "work on it is required"),
    ],
)
def test_a_pin_to_what_is_not_open_is_refused(pins, cause):
    with pytest.raises(sm.ProblemError, match=cause):
        PUMPS.with_overrides(pins=pins)


def test_a_new_state_that_closes_a_pinned_action_is_refused():
    with pytest.raises(sm.ProblemError, match="not open while the component is working"):
        PUMPS.with_overrides(pins={"B": "repair"}).with_state({"B": {"failed": False}})


def test_a_plan_against_a_pin_is_scored_as_written_and_is_not_feasible():
    plan = {"B": "replace", "C": "replace"}
    result = sm.evaluate(PUMPS.with_overrides(pins={"A": "replace", "B": "none"}), plan)
    assert (result.cost, result.reliability) == (10, sm.evaluate(PUMPS, plan).reliability)
    assert result.violations == [
        "A is pinned to replace, and the plan gives it none",
        "B is pinned to none, and the plan gives it replace",
    ]
