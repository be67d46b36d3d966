"""Tiny chances given as `unreliability`, unlimited capacities, and edges that never fail."""

import copy
import json
import math
import random

import jax
import jsonschema
import pytest
import reference

import selmaint_jax as sm
from selmaint_jax.cli import main
from selmaint_jax.files import json_schema
from selmaint_jax.solvers.methods import METHODS

AMPLE = 10_000  # a capacity above every demand here
CABLE = {
    "structure": {
        "network": {
            "source": "s",
            "sink": "t",
            "edges": [
                {"from": "s", "to": "x", "via": "turbine"},
                {"from": "s", "to": "x", "via": "cable"},
                {"from": "x", "to": "t", "directed": True},
            ],
        }
    },
    "mission": {"demand": 3},
    "components": {
        "turbine": {"reliability": 0.75, "capacity": 3.5},
        "cable": {
            "unreliability": 0.5,
            "capacity": math.inf,
            "actions": [{"name": "splice", "unreliability": 0.125}],
        },
    },
}


def tiny_series():
    def part(now, after):
        return {"unreliability": now, "actions": [{"name": "fix", "unreliability": after, "cost": 1}]}

    parts = {"a": part(3e-20, 2e-20), "b": part(5e-20, 1e-20), "c": part(4e-20, 2e-20)}
    return sm.Problem(structure={"series": list(parts)}, components=parts, budget={"cost": 1})


@pytest.mark.parametrize("method", METHODS)
def test_every_method_tells_tiny_unreliabilities_apart(method):
    result = sm.solve(tiny_series(), method=method, time_limit=20)
    assert {name for name, action in result.plan.items() if action != "none"} == {"b"}
    assert result.evaluation.unreliability[0] == pytest.approx(8e-20, rel=1e-12, abs=0)


def test_planning_ahead_keeps_the_digits():
    assert sm.lookahead(tiny_series(), 2).value == pytest.approx(2 * 8e-20, rel=1e-9, abs=0)


@pytest.mark.optimised
def test_gradients_keep_the_digits():
    model = sm.differentiable(tiny_series())
    with jax.enable_x64():
        gradient = jax.jit(jax.grad(lambda weights: model(weights).unreliability[0]))(model.corner({}))
        assert float(gradient[1, 0] - gradient[1, 1]) == pytest.approx(4e-20, rel=1e-9, abs=0)


@pytest.mark.parametrize(
    ("shared", "own"), [("reliability", "unreliability"), ("unreliability", "reliability")]
)
def test_a_component_replaces_its_types_chance_in_either_form(shared, own, tmp_path):
    parts = {"a": {"type": "t", own: 0.25}, "b": {"type": "t"}}
    problem = sm.Problem(structure={"series": ["a", "b"]}, types={"t": {shared: 0.25}}, components=parts)
    for name in ("p.yaml", "sheets"):
        sm.save(problem, tmp_path / name)
    with pytest.warns(sm.ProblemWarning, match="no Tasks"):
        copies = [sm.load(tmp_path / name) for name in ("p.yaml", "sheets")]
    assert [sm.evaluate(each, {}).reliability[0] for each in (problem, *copies)] == [0.1875] * 3


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"reliability": 0.9, "unreliability": 0.1}, "only one of them"),
        ({"reliability": 1, "actions": [{"name": "x", "reliability": 1, "unreliability": 0}]}, "beside"),
        ({"reliability": 0.9, "capacity": -math.inf}, "finite"),
        ({"reliability": 0.9, "capacity": math.nan}, "finite"),
    ],
)
def test_contradictions_are_refused(fields, cause):
    with pytest.raises(sm.ProblemError, match=cause):
        sm.Problem(structure="a", components={"a": fields})


def test_an_empty_via_is_not_taken_for_a_perfect_edge():
    spec = copy.deepcopy(CABLE)
    spec["structure"]["network"]["edges"][2]["via"] = None
    with pytest.raises(sm.ProblemError, match=r"edges\[2\].via: is empty"):
        sm.Problem(**spec)


def test_too_many_nines_point_to_unreliability(tmp_path):
    path = tmp_path / "p.yaml"
    path.write_text("structure: a\ncomponents:\n  a: {reliability: 0.99999999999999999}\n")
    with pytest.warns(sm.ProblemWarning, match="line 3.*write unreliability: 1e-17"):
        sm.load(path)


def test_no_hint_turns_an_unreliability_into_a_reliability():
    with pytest.raises(sm.ProblemError, match="choose from") as caught:
        sm.Problem(**CABLE | {"mission": {"max_unreliability": 0.1}})
    assert "did you mean" not in str(caught.value)


def random_network(seed):
    """A problem with unreliabilities, unlimited capacities and perfect edges, and the same without them."""
    rng = random.Random(seed)
    names = list("abcde")
    junctions = ["s", "t", *"uvwx"[: rng.randint(1, 4)]]
    ends = [("s", "u"), ("u", "t")] + [rng.sample(junctions, 2) for _ in range(rng.randint(0, 9))]
    edges = [{"from": a, "to": b, "directed": rng.random() < 0.4} for a, b in ends]
    for edge in edges:
        if rng.random() < 0.65:
            edge["via"] = rng.choice(names)
    parts = {n: {"unreliability": rng.random(), "capacity": rng.choice([1, 1, 2.5, math.inf])} for n in names}
    rest = {rng.choice(["parallel", "best"]): names}
    network = {"network": {"source": "s", "sink": "t", "edges": edges}}
    spec = {
        "structure": {"series": [network, rest]} if seed % 2 else {"parallel": [network, {"series": names}]},
        "components": parts,
        "mission": {"demand": rng.choice([[1], [2], [1, 3.5, 500]])},
    }
    plain = copy.deepcopy(spec)
    for part in plain["components"].values():
        part.update(reliability=1 - part.pop("unreliability"), capacity=min(part["capacity"], AMPLE))
    plain["components"]["wire"] = {"reliability": 1, "capacity": AMPLE}
    for edge in next(iter(plain["structure"].values()))[0]["network"]["edges"]:
        edge.setdefault("via", "wire")
    return spec, plain


@pytest.mark.parametrize("seed", range(60))
def test_networks_agree_with_ample_capacities_and_sure_components(seed):
    spec, plain = random_network(seed)
    problem, expected = sm.Problem(**spec), reference.prepared(plain).evaluate({}).reliability
    assert sm.evaluate(problem, {}).reliability == pytest.approx(expected, abs=1e-12)
    assert sm.monte_carlo(problem, {}, 4000).reliability == pytest.approx(expected, abs=0.035)
    outputs = sm.output_distribution(problem)
    pairs = list(zip(outputs.outputs, outputs.probabilities, strict=True))
    tails = [sum(p for x, p in pairs if x >= level) for level in problem.mission.levels]
    assert tails == pytest.approx(expected, abs=1e-12)


def test_an_unlimited_output_is_infinite_only_while_it_has_a_chance():
    problem = sm.Problem(**CABLE)
    found = sm.output_distribution(problem)
    assert (found.outputs, found.probabilities) == ([0, 3.5, math.inf], [0.125, 0.375, 0.5])
    assert found.expected == math.inf
    assert sm.output_distribution(problem.with_state({"cable": {"failed": True}})).expected == 2.625


def test_simulation_draws_from_the_unreliability_of_an_action():
    simulation = sm.simulate(sm.Problem(**CABLE), missions=2, runs=4000)
    assert simulation.reliability == pytest.approx([1 - 0.125 / 4, 1 - 0.125 * 7 / 16], abs=0.003)


@pytest.mark.parametrize("suffix", [".yaml", ".json"])
def test_files_and_answers_are_strict_json(suffix, tmp_path, capsys):
    def strictly(text):
        return json.loads(text, parse_constant=pytest.fail)

    problem, path = sm.Problem(**CABLE), tmp_path / f"p{suffix}"
    sm.save(problem, path)
    assert sm.load(path) == problem
    assert main(["convert", str(path), "--json"]) == 0
    jsonschema.validate(data := strictly(capsys.readouterr().out), json_schema())
    assert sm.Problem(**data) == problem
    assert main(["evaluate", str(path), "--json", "--plot", str(tmp_path / "outputs.svg")]) == 0
    assert strictly(capsys.readouterr().out)["output_distribution"]["outputs"] == [0, 3.5, None]
    assert main(["solve", str(path), "--report", str(tmp_path / "report.html")]) == 0
    assert "turbine" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_a_reliability_of_zero_is_explained(tmp_path, capsys):
    sm.save(sm.Problem(**CABLE).with_state({"cable": {"failed": True}}), tmp_path / "p.yaml")
    assert main(["evaluate", str(tmp_path / "p.yaml"), "--demand", "50"]) == 0
    assert "cable is failed" in capsys.readouterr().out


def test_a_standby_group_may_be_unlimited():
    part = {"life": {"exponential": {"rate": 1}}, "capacity": math.inf}
    problem = sm.Problem(
        structure={"standby": ["a", "b"]},
        components={"a": part, "b": part},
        mission={"duration": 1, "demand": 9},
    )
    assert sm.evaluate(problem, {}).reliability[0] == pytest.approx(2 / math.e)
    assert sm.monte_carlo(problem, {}, 4000).reliability[0] == pytest.approx(2 / math.e, abs=0.03)


def test_a_table_of_components_takes_an_unlimited_capacity(tmp_path):
    path = tmp_path / "plant.csv"
    path.write_text("name,stage,shape,scale,age,failed,capacity,replace_time\nA,S,2,90,0,no,Unlimited,1\n")
    assert sm.load(path, mission=10).resolved["A"].capacity == math.inf
