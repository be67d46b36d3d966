import copy
import math
import pickle

import numpy as np
import pytest
import random_problems
from file_support import refusal

from selmaint_jax.model import (
    Action,
    Break,
    Component,
    Edge,
    Exponential,
    KOfN,
    Network,
    Problem,
    Series,
    Weibull,
)
from selmaint_jax.model.structure_parser import MAX_DEPTH


def plant():
    return {
        "mission": {"duration": 10},
        "break": {"duration": 5},
        "structure": {"series": ["pump", "rest"]},
        "blocks": {"rest": {"parallel": ["valve", "boiler"]}},
        "types": {
            "rotor": {
                "life": {"weibull": {"shape": 2, "scale": 90}},
                "age": 5,
                "actions": [
                    {"name": "repair", "when": "failed", "age_factor": 1},
                    {"name": "replace", "age_factor": 0, "time": 2, "uses": {"kits": 1}},
                ],
            }
        },
        "components": {
            "pump": {"type": "rotor", "age": 30},
            "valve": {"reliability": 0.5, "required": True, "actions": [{"name": "fit", "reliability": 0.9}]},
            "boiler": {
                "transitions": [[1, 0, 0], [0.2, 0.8, 0], [0.1, 0.2, 0.7]],
                "capacity": [0, 1, 2],
                "state": 1,
                "actions": [{"name": "half", "to": 1}, {"name": "full", "to": 2}],
            },
        },
    }


def changed(changes):
    data = plant()
    for path, value in changes.items():
        *steps, last = (int(step) if step.isdigit() else step for step in path.split("."))
        target = data
        for step in steps:
            target = target[step]
        target[last] = value
    return data


def test_types_merge_and_options_follow_the_condition():
    problem = Problem(**plant())
    pump = problem.resolved["pump"]
    assert (pump.kind, pump.age, pump.life, pump.type) == ("ageing", 30, Weibull(2, 90), "rotor")
    assert problem.options == {"pump": ("none", "replace"), "valve": ("fit",), "boiler": ("none", "full")}
    later = problem.with_state({"pump": {"failed": True}, "boiler": {"state": 0}})
    assert later.options["pump"] == ("none", "repair", "replace")
    assert later.options["boiler"] == ("none", "half", "full")
    assert later == Problem(**changed({"components.pump.failed": True, "components.boiler.state": 0}))
    assert problem.options["pump"] == ("none", "replace")


def test_built_from_classes_and_numpy_values():
    problem = Problem(
        mission={"duration": np.float32(2), "demand": np.array([1, 2])},
        break_=Break(duration=np.int64(3)),
        structure=Series([KOfN(1, np.array(["a"])), Network("s", "t", [Edge("s", "t", 7)])]),
        components={
            "a": Component(life=Exponential(mean=4), failed=np.True_, actions=[Action("fix", age_factor=1)]),
            7: {"transitions": np.eye(2), "state": np.int8(1), "capacity": np.arange(2)},
        },
    )
    assert problem.mission.levels == (1.0, 2.0)
    assert problem.resolved["a"].life.rate == 0.25
    assert problem.resolved["7"].transitions == ((1, 0), (0, 1))
    assert Problem(**problem.to_dict()) == problem
    assert "scale: must be above 0" in refusal(Weibull, shape=1, scale=0)


@pytest.mark.parametrize("seed", range(40))
def test_random_problems_round_trip(seed):
    problem = Problem(**random_problems.draw(seed))
    for twin in (Problem(**problem.to_dict()), pickle.loads(pickle.dumps(problem)), copy.deepcopy(problem)):
        assert twin == problem
        assert hash(twin) == hash(problem)
        assert twin.options == problem.options


def test_copies_are_validated_and_carry_no_stale_values():
    problem = Problem(**plant())
    assert problem.options["pump"] == ("none", "replace")
    components = {**problem.components, "pump": {"type": "rotor", "failed": True}}
    assert "repair" in problem.model_copy(update={"components": components}).options["pump"]
    assert "min_reliability" in refusal(problem.model_copy, update={"objective": "min_cost"})
    with pytest.raises(TypeError):
        problem.budget["cost"] = 1


def test_overrides_keep_what_they_do_not_name():
    problem = Problem(**changed({"budget": {"kits": 2}})).with_overrides(
        budget=7, break_duration=0, demand=[1, 2], min_reliability=0.5, objective="min_time"
    )
    assert problem.budget == {"kits": 2, "cost": 7}
    assert (problem.break_.duration, problem.mission.duration, problem.mission.floors) == (0, 10, (0, 0.5))
    assert "cannot be negative" in refusal(problem.with_overrides, mission=-1)


def test_plan_indices():
    problem = Problem(**plant())
    assert problem.plan_indices({"pump": "replace", "valve": "fit"}) == [1, 0, 0]
    assert problem.plan_indices({}) == [0, -1, 0]
    message = refusal(problem.plan_indices, {"pmup": "replace", "pump": "repair", "boiler": "ful"})
    for part in ("did you mean 'pump'", "not open while the component is working", "did you mean 'full'"):
        assert part in message


def test_a_bad_state_is_refused():
    state = {"pump": {"age": -1}, "valve": {"age": 3}, "boiler": {"state": 3}, "fan": {}}
    message = refusal(Problem(**plant()).with_state, state)
    for part in ("pump.age: cannot be negative", "valve.age: does not apply", "no state 3", "'fan'"):
        assert part in message


RANDOM = {"uniform": {"min": 1, "max": 2}}
EDGE = {"from": "s", "to": "m", "via": "valve"}


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"format": 2, "novelty": 1}, "format 2 is newer"),
        ({"misson": {}}, "did you mean 'mission'"),
        ({"objective": "min_costs"}, "did you mean 'min_cost'"),
        ({"objective": "min_time"}, "min_time needs a floor"),
        ({"mission": {}}, "mission.duration: is missing"),
        ({"mission.demand": [2, 1]}, "ascending"),
        ({"mission.demand": 0}, "above 0"),
        ({"mission.min_reliability": 95}, "write 0.95"),
        ({"mission.min_reliability": [0.5, 0.4]}, "one floor per demand level"),
        ({"mission.duration": {"weibull": {}}}, "not a law for a duration"),
        ({"mission.duration": {"uniform": {"min": 2, "max": 1}}}, "must be below max"),
        ({"mission.duration": {"triangular": {"min": 1, "mode": 3, "max": 2}}}, "between min and max"),
        ({"mission.duration": {"discrete": {"values": [1, 2], "probabilities": [0.5, 0.4]}}}, "sum to 0.9"),
        ({"break.duration": RANDOM}, "confidence: is missing"),
        ({"break": {"duration": RANDOM, "confidence": 0.9, "overtime": {"max_fraction": 1}}}, "random break"),
        ({"break": {"work": "simultaneous", "shared_saving": {"time": 1}}}, "simultaneous"),
        (
            {"break.work": "simultaneous", "types.rotor.repeat_saving": {"model": "factor", "time": 0}},
            "simult",
        ),
        ({"types.rotor.repeat_saving": {"model": "plateau", "cost": 0.1}}, "floor: is missing"),
        ({"components.pump.repeat_saving": {"model": "factor", "cost": 0.1}}, "belongs to a type"),
        ({"budget": {"kit": 1}}, "did you mean 'kits'"),
        ({"blocks.rest": {"series": ["valve", "boiler", "rest"]}}, "cycle: rest -> rest"),
        ({"blocks.rest": "valve"}, "components.boiler: is unused"),
        ({"blocks.pump": "valve"}, "both a block and a component"),
        ({"blocks.rest": {"k_of_n": {"k": 3, "of": ["valve", "boiler"]}}}, "number of members (2)"),
        ({"blocks.rest": {"paralel": ["valve"]}}, "did you mean 'parallel'"),
        ({"blocks.rest": {"best": []}}, "at least one member"),
        ({"blocks.rest": {"network": {"source": "s", "sink": "t", "edges": [EDGE]}}}, "no edge touches 't'"),
        ({"dependencies": [{"trigger": "pump", "isolates": ["pump"]}]}, "cannot isolate itself"),
        ({"dependencies": [{"trigger": "pump", "isolates": ["valv"]}]}, "did you mean 'valve'"),
        ({"components.pump.type": "roter"}, "did you mean 'rotor'"),
        ({"components.pump.age": math.nan}, "finite"),
        ({"components.pump.age": True}, "expected a number"),
        ({"components.pump.age": 10**400}, "finite"),
        ({"components.pump.reliability": 0.5}, "life and reliability"),
        ({"components.pump.capacity": [0, 1]}, "one number"),
        ({"components.pump.life": {"exponential": {"rate": 1, "mean": 1}}}, "not both"),
        ({"components.valve.reliability": 1.2}, "between 0 and 1"),
        ({"components.valve.actions.0.when": "failed"}, "no action is open"),
        ({"components.valve.actions.0.name": "none"}, "cannot be named"),
        ({"components.valve.actions.0.age_factor": 0}, "does not apply to a fixed"),
        ({"types.rotor.actions.0.name": "replace"}, "types.rotor.actions[1].name: duplicate"),
        ({"types.rotor.actions.0.age_factor": None}, "age_factor: is missing"),
        ({"components.boiler.transitions.1": [0.2, 0.7, 0]}, "transitions[1]: the row must sum to 1"),
        ({"components.boiler.capacity": [0, 1]}, "2 entries for 3 states"),
        ({"components.boiler.state": 3}, "no state 3"),
        ({"components.boiler.actions.0.from": 1}, "must be above the state"),
        ({"components.boiler.actions.0.name": "full"}, "duplicate action"),
    ],
)
def test_refusals_name_the_cause(changes, cause):
    assert cause in refusal(Problem, **changed(changes))


def test_faults_of_every_kind_are_told_at_once():
    changes = {
        "break.duration": -1,
        "structure.series.0": "pumb",
        "components.valve.reliabilty": 1,
        "components.boiler.state": 7,
    }
    message = refusal(Problem, **changed(changes))
    for part in ("break.duration", "did you mean 'pump'", "did you mean 'reliability'", "no state 7"):
        assert part in message


@pytest.mark.parametrize("through_blocks", [False, True])
def test_depth_up_to_the_limit_needs_no_stack(through_blocks):
    def nested(depth):
        node, blocks = "a", {}
        for level in range(depth):
            node = {"network": {"source": "s", "sink": "t", "edges": [{"from": "s", "to": "t", "via": node}]}}
            if through_blocks:
                blocks[f"b{level}"], node = node, f"b{level}"
        return Problem(structure=node, blocks=blocks, components={"a": {"reliability": 0.5}})

    problem = nested(MAX_DEPTH)
    assert pickle.loads(pickle.dumps(problem)) == Problem(**problem.to_dict()) == problem.with_overrides()
    assert "Network" in repr(problem)
    assert f"limit of {MAX_DEPTH} levels" in refusal(nested, MAX_DEPTH + 1)


def test_a_structure_that_contains_itself_is_refused():
    node = {"series": []}
    node["series"].append(node)
    assert "limit" in refusal(Problem, structure=node, components={"a": {"reliability": 1}})


def test_long_sections_keep_their_faults_apart_and_stop_at_a_flood():
    def build(actions):
        return Problem(structure="a", components={"a": {"reliability": 0.5, "actions": actions}})

    actions = [{"name": f"a{i}", "reliability": 1} for i in range(1234)]
    assert build(actions).options["a"] == ("none", *(action["name"] for action in actions))
    actions[3]["cost"] = actions[1233]["cost"] = -1
    assert [line.split(":")[0] for line in refusal(build, actions).splitlines()] == [
        "components.a.actions[3].cost",
        "components.a.actions[1233].cost",
    ]
    assert refusal(build, [1] * 1_000_000).endswith("at least 900 more")


def test_a_default_that_overrides_the_type_makes_another_problem():
    inheriting = Problem(**changed({"components.pump": {"type": "rotor"}}))
    renewed = inheriting.with_state({"pump": {"age": 0}})
    assert (inheriting.resolved["pump"].age, renewed.resolved["pump"].age) == (5, 0)
    assert len({inheriting, renewed, Problem(**renewed.to_dict())}) == 2
