"""Standby groups in the model, in files, in every method and in the analyses."""

import functools
import math
import random

import jax
import jsonschema
import numpy as np
import pytest
import random_problems
import reference
import standby_problems
from standby_problems import group
from test_seams import assert_engines_agree, every_plan

import selmaint_jax as sm
from selmaint_jax.evaluator.prepared import prepare
from selmaint_jax.files.documents.schema import json_schema
from selmaint_jax.lowering.survival.standby import groups
from selmaint_jax.report.svg.diagram import diagram
from selmaint_jax.solvers.conditioning import engine as conditioning
from selmaint_jax.solvers.goal import Goal
from selmaint_jax.solvers.methods import METHODS
from selmaint_jax.solvers.search import Search

pytestmark = [
    pytest.mark.filterwarnings("ignore::selmaint_jax.model.ProblemWarning"),
    pytest.mark.filterwarnings("error::RuntimeWarning"),
]
UNIT_RATE = {"exponential": {"rate": 1}}
PUMP = {"life": UNIT_RATE}
PAIR = {"standby": ["A", "B"]}
REPLACE = {"name": "replace", "age_factor": 0, "cost": 2, "time": 2}


def plant(structure=PAIR, B=PUMP, **more):
    components = {"A": PUMP, "B": B} | more.pop("components", {})
    return {"mission": {"duration": 1}, "structure": structure, "components": components} | more


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        (plant({"standby": []}), "structure.standby: needs at least one member"),
        (plant({"standby": "A"}), "structure.standby: expected a list"),
        (
            plant({"standby": ["A", {"series": ["B"]}]}),
            r"standby\[1\]: standby members are single components",
        ),
        (plant({"standby": ["A", "X"]}, blocks={"X": "B"}), "'X' is a block"),
        (plant({"standby": ["A", "B", "A"]}), r"standby\[2\]: 'A' is listed twice"),
        (plant({"standby": ["A", "B", "Z"]}), "unknown component or block 'Z'"),
        (plant({"series": [PAIR, "B"]}), "'B' appears elsewhere too"),
        (plant({"series": [PAIR, PAIR]}), "to reuse a group, make it a block"),
        (plant({"standby": list("ABCDEFGHI")}), "has 9 members, more than the limit of 8"),
        (plant({"standby": {"of": ["A", "B"], "switch": 98}}), "standby.switch: must be"),
        (plant({"standby": {"of": ["A", "B"], "swich": 0.9}}), "did you mean 'switch'"),
        (
            plant({"standby": {"of": ["A", "B"], "switch": 0.9}}, {"reliability": 0.9}),
            r"of\[1\]: 'B' has no `life`",
        ),
        (plant(B=PUMP | {"capacity": 2}), "'B' has a capacity of 2 and 'A' has 1"),
        (
            plant(B=PUMP | {"propagating_life": UNIT_RATE}),
            "`propagating_life`, which in a standby group cannot",
        ),
        (
            plant(components={"T": PUMP}, dependencies=[{"trigger": "T", "isolates": ["B"]}]),
            r"isolates\[0\]: a dependency on the standby member 'B' cannot",
        ),
        (
            plant(components={"T": PUMP}, dependencies=[{"trigger": "A", "isolates": ["T"]}]),
            "trigger: a dependency on the standby member 'A' cannot",
        ),
        (
            plant(mission={"duration": {"uniform": {"min": 1, "max": 2}}, "averaging": "component"}),
            "standby group cannot take turns",
        ),
        (
            group([UNIT_RATE] * 7, 1, actions=[REPLACE, REPLACE | {"name": "renew"}]),
            "the group of 'M0' has 2,187 ways to choose its members' actions, more than the limit of 1,024",
        ),
    ],
)
def test_each_broken_rule_is_named(spec, message):
    with pytest.raises(sm.ProblemError, match=message):
        sm.evaluate(sm.Problem(**spec))


def station(**more):
    """A pair and a triple in series, each running in another order than that of the components."""
    rng, actions = random.Random(1), [REPLACE, {"name": "service", "age_factor": 0.5, "cost": 1, "time": 1}]
    parts = {
        name: {
            "life": {"weibull": {"shape": rng.choice([1.4, 2.2, 3]), "scale": rng.randint(60, 120)}},
            "age": rng.randint(20, 90),
            "failed": name in "AD",
            "actions": actions[: 1 + (name in "AB")],
        }
        for name in "ABCDE"
    }
    blocks = {"Pumps": {"standby": ["C", "A"]}, "Fans": {"standby": {"of": ["E", "B", "D"], "switch": 0.9}}}
    spec = {"mission": {"duration": 60}, "structure": {"series": ["Pumps", "Fans"]}, "budget": {"cost": 5}}
    return spec | {"blocks": blocks, "components": parts} | more


@pytest.mark.parametrize("name", ["plant.yaml", "plant.json", "plant.xlsx"])
def test_files_keep_the_order_and_the_switch(name, tmp_path):
    problem = sm.Problem(**station())
    sm.save(problem, tmp_path / name)
    groups = {(own.of, own.switch) for own in sm.load(tmp_path / name).standby_groups}
    assert groups == {(("C", "A"), 1), (("E", "B", "D"), 0.9)}


def test_the_schema_knows_both_forms():
    validator = jsonschema.Draft202012Validator(json_schema())
    assert validator.is_valid(station())
    for body in ([], [{"series": ["A"]}], {"of": ["A"], "switch": 2}, {"switch": 1}, list("ABCDEFGHI")):
        assert not validator.is_valid(plant({"standby": body}))


def test_the_diagram_shows_the_switch_and_the_order():
    drawn = diagram(sm.Problem(**station()), {})[0].rows[0]
    assert ">standby<" in drawn and ">standby, switch 0.9<" in drawn
    assert drawn.index("<title>E") < drawn.index("<title>B") < drawn.index("<title>D")


@functools.cache
def drawn(seed):
    """The reference nests its integrals, so a random mission gets only pairs."""
    fixed = (
        {"without": ["random_mission"]} if seed % 4 else {"most_members": 2, "features": ["random_mission"]}
    )
    spec = standby_problems.draw(seed, **fixed)
    return spec, sm.Problem(**spec)


@pytest.mark.parametrize("seed", range(16))
def test_scores_equal_the_reference_and_sampling(seed):
    spec, problem = drawn(seed)
    plan = random_problems.random_plan(spec, random.Random(seed))
    wanted = reference.evaluate(spec, plan)
    assert sm.evaluate(problem, plan).reliability == pytest.approx(wanted.reliability, abs=1e-9)
    outputs = sm.output_distribution(problem, plan)
    assert outputs.expected == pytest.approx(sum(x * p for x, p in wanted.distribution.items()), abs=1e-8)
    sampled = sm.monte_carlo(problem, plan, 20_000, seed=seed).reliability
    for share, p in zip(sampled, wanted.reliability, strict=True):
        assert abs(share - p) <= 4.5 * math.sqrt(abs(p * (1 - p)) / 20_000) + 1e-4


@pytest.mark.parametrize("seed", range(16))
def test_engines_equal_brute_force(seed, monkeypatch):
    prepared = prepare(drawn(seed)[1])
    assert_engines_agree(prepared, prepared.score_few(every_plan(prepared)), monkeypatch, compiled=seed == 1)


def least_loss(prepared):
    scores = prepared.score_few(every_plan(prepared))
    return np.where(scores.feasible, Goal.of(prepared).losses(scores), np.inf).min()


def assert_methods_find(problem, methods):
    prepared = prepare(problem)
    least, goal = least_loss(prepared), Goal.of(prepared)
    for name in methods:
        search = Search(prepared, goal)
        METHODS[name].run(search)
        assert search.best.loss == pytest.approx(least, rel=1e-9), name
        assert search.lower <= least * (1 + 1e-9) and (search.proven or not METHODS[name].is_exact), name


FLEET = {"units": {"U1": {}, "U2": {"A": {"failed": False}, "E": {"failed": True}}}}


@pytest.mark.parametrize(
    "more",
    [
        {"objective": "min_total_cost", "mission": {"duration": 60, "failure_cost": 25}},
        {"objective": "min_cost", "mission": {"duration": 60, "min_reliability": 0.8}, "budget": {}},
        {"pins": {"B": "service", "D": "none"}},
        {"fleet": FLEET},
        {"fleet": FLEET | {"need": 1, "each_min_reliability": 0.3}, "pins": {"U2/B": "none"}},
        {"fleet": FLEET, "objective": "max_ready"},
    ],
)
def test_with_other_features(more):
    assert_methods_find(sm.Problem(**station(**more)), ["auto", "frontier", "branch-and-bound", "exhaustive"])


def test_a_fleets_units_are_scored_as_they_would_be_alone():
    alone = sm.Problem(**station())
    wanted = [
        sm.evaluate(alone, {"A": "replace"}).reliability[0],
        sm.evaluate(alone.with_state(FLEET["units"]["U2"]), {"D": "replace"}).reliability[0],
    ]
    fleet, plan = sm.Problem(**station(fleet=FLEET)), {"U1/A": "replace", "U2/D": "replace"}
    assert list(sm.evaluate(fleet, plan).units.values()) == pytest.approx(wanted, rel=1e-10)
    assert list(sm.monte_carlo(fleet, plan, 40_000).units.values()) == pytest.approx(wanted, abs=0.01)


def test_with_crews():
    problem = sm.Problem(
        **station(budget={}, **{"break": {"duration": 3, "crews": {"fitters": {"count": 2}}}})
    )
    evaluations = [sm.evaluate(problem, plan) for plan in reference.plans(station())]
    result = sm.solve(problem)
    assert result.status == "optimal"
    assert result.value == pytest.approx(max(e.reliability[0] for e in evaluations if e.feasible), rel=1e-12)


def test_heuristics_and_the_bound():
    problem = sm.Problem(**station())
    assert_methods_find(problem, ["beam", "tabu"])
    best, idle = sm.solve(problem).value, sm.evaluate(problem).reliability[0]
    for name in ("greedy", "mpoc", "genetic"):
        assert idle < sm.solve(problem, name, time_limit=0.3).value <= best
    assert best <= sm.bound(problem).bound < 1


@pytest.mark.parametrize("races", [False, True])
def test_conditioning_on_a_shared_supply(races):
    spec = station()
    part = spec["components"]["C"]
    spec["components"] |= {"bus": part, **{f"X{i}": part | {"age": 9 * i} for i in range(6)}}
    stages = [["Pumps", "X0"], ["Fans", "X1"], ["X2", "X3"], ["X4", "X5"]]
    spec["structure"] = {"series": [{"parallel": [{"series": ["bus", a]}, b]} for a, b in stages]}
    if races:
        spec["components"]["X0"] |= {"propagating_life": {"exponential": {"mean": 400}}}
        spec["dependencies"] = [{"trigger": "bus", "isolates": ["X0"]}]
    prepared = prepare(sm.Problem(**spec))
    search = Search(prepared, Goal.of(prepared))
    conditioning.run(search)
    assert search.proven and search.best.loss == pytest.approx(least_loss(prepared), rel=1e-9)


def test_a_plant_of_hundreds_is_proven():
    assert sm.solve(sm.Problem(**standby_problems.pair_plant(120, "standby"))).status == "optimal"


def test_a_sweep_finds_the_longest_mission():
    longest = sm.sweep(sm.Problem(**plant()), values=[0.5, 1], target=0.9).most_for(0.9).value
    assert longest == 0.5318  # (1 + t) exp(-t) is 0.9 at 0.53181


def test_a_simulated_spare_ages_only_while_it_runs():
    """The first lasts 4 and the second 8.5, so together they last four missions of 3."""
    lives = [{"normal": {"mean": mean, "sd": 0.01}} for mean in (4, 8.5)]
    found = sm.simulate(sm.Problem(**group(lives, 3)), missions=5, runs=2)
    assert found.reliability == pytest.approx([1, 1, 1, 1, 0], abs=1e-9)


def test_a_simulated_changeover_that_fails_spares_the_spare():
    found, e = sm.simulate(sm.Problem(**group([UNIT_RATE] * 2, 1, 0.5)), missions=2, runs=400), math.exp(-1)
    spare_is_left = 0.5 * (1 - e) + 0.5 * e
    assert found.reliability == pytest.approx([1.5 * e, e * 1.5 * e + spare_is_left * e], abs=0.03)


def test_explain_gives_the_group_its_importance_and_each_member_its_derivatives():
    spec = plant({"series": [{"standby": {"of": ["A", "B"], "switch": 0.5}}, "C"]}, components={"C": PUMP})
    why, e = sm.explain(sm.Problem(**spec), {}), math.exp(-1)
    assert {x.component: x.birnbaum for x in why.importance} == pytest.approx({"A": e, "B": e, "C": 1.5 * e})
    by_rate = {x.component: x.derivative for x in why.sensitivities if x.parameter == "life.rate"}
    assert by_rate == pytest.approx({"A": -0.75 * e * e, "B": -0.25 * e * e, "C": -1.5 * e * e}, rel=1e-9)


def test_gradients_equal_differences_of_exact_values():
    """Locations, and so kinks, move with the ages; and the third member reads a table."""
    members = [
        {"life": {"weibull": {"shape": 0.7, "scale": 6, "location": 3}}, "age": 2},
        {"life": {"weibull": {"shape": 2.5, "scale": 5, "location": 1}}, "age": 4},
        {"life": {"weibull": {"shape": 1.3, "scale": 4, "location": 2}}, "age": 1.5},
    ]
    problem = sm.Problem(
        **group(members, 9, 0.9, actions=[REPLACE | {"age_factor": 0.3, "hazard_factor": 1.2}])
    )
    model, prepared = sm.differentiable(problem), prepare(problem)
    weights = np.array([[0.7, 0.3], [0.4, 0.6], [0.9, 0.1]])

    def exact(weights, parameters):
        joint = np.einsum("a,b,c->cba", *weights).ravel()
        return joint @ prepared.survival.leaves_at(parameters, np).up[0, :, 0, 0]

    with jax.enable_x64(True):
        both = jax.value_and_grad(lambda *point: model(*point).reliability[0], (0, 1))
        value, gradient = jax.jit(both)(weights, model.parameters)
    assert float(value) == pytest.approx(exact(weights, model.parameters), rel=1e-10)
    flat, shape = jax.tree.flatten((weights, model.parameters))
    rng = np.random.default_rng(0)
    for index, derivative in enumerate(jax.tree.leaves(gradient)):
        step = 1e-5 * rng.uniform(0.5, 1, np.shape(derivative))
        ahead, behind = (
            exact(
                *jax.tree.unflatten(shape, [x + sign * step if i == index else x for i, x in enumerate(flat)])
            )
            for sign in (1, -1)
        )
        assert np.sum(np.asarray(derivative) * step) == pytest.approx(
            (ahead - behind) / 2, rel=1e-6, abs=1e-14
        )


def test_a_gradient_over_too_many_points_is_refused(monkeypatch):
    monkeypatch.setattr(groups, "_MOST_RECORDED_POINTS", 1000)
    model = sm.differentiable(sm.Problem(**station()))
    with jax.enable_x64(True), pytest.raises(sm.ProblemError, match="standby: a gradient by ages"):
        jax.eval_shape(model, model.corner({}), model.parameters)
