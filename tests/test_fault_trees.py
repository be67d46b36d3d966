"""Open-PSA files as problems. SCRAM, where it is installed, checks what is assumed of the format."""

import json
import math

import pytest
from file_support import load_with_notes, refusal
from open_psa import TIME, constant, document, event, gate, group, parameter, random_tree, ref, tag

import selmaint_jax as sm
from benchmarks.fault_trees import as_fault_tree
from benchmarks.scram import SCRAM, run_scram
from selmaint_jax.cli import main

pytestmark = pytest.mark.filterwarnings("ignore::selmaint_jax.ProblemWarning")
needs_scram = pytest.mark.skipif(SCRAM is None, reason="scram is not installed")

MISSION = 100
EITHER = gate("top", tag("or", ref("a"), ref("b")))
EXPRESSIONS = [
    (tag("sub", 1, 0.25, 0.125), 0.625),
    (tag("div", tag("int", value=1), tag("int", value=2), 4), 0.125),
    (tag("mul", tag("add", 0.1, 0.2), tag("neg", -2), tag("abs", -0.5)), 0.3),
    (tag("mean", tag("min", 0.5, 0.1), tag("max", 0.2, 0.3), tag("pow", 0.5, 2), 0.35), 0.25),
    (tag("div", tag("mod", -7, 4), -10), 0.3),
    (tag("div", tag("log", 2), tag("log10", 100), tag("sqrt", 4), tag("exp", 0)), math.log(2) / 4),
    (tag("div", tag("floor", 1.7), tag("ceil", 3.2)), 0.25),
    (tag("sin", tag("div", tag("pi"), 6)), 0.5),
    (tag("ite", tag("and", tag("lt", 1, 2), tag("not", tag("df", 1, 1))), 0.1, 0.2), 0.1),
    (
        tag("switch", tag("case", tag("bool", value="false"), 0.1), tag("case", tag("geq", 2, 2), 0.2), 0.3),
        0.2,
    ),
    (tag("uniform-deviate", 0.1, 0.4), 0.25),
    (tag("normal-deviate", 0.3, 0.01), 0.3),
    (tag("lognormal-deviate", 0.01, 3, 0.95), 0.01),
    (tag("lognormal-deviate", -5, 0.5), math.exp(-5 + 0.125)),
    (tag("gamma-deviate", 2, 0.01), 0.02),
    (tag("beta-deviate", 2, 18), 0.1),
    (tag("histogram", 0.1, tag("bin", 0.2, 1), tag("bin", 0.6, 3)), (0.15 + 3 * 0.4) / 4),
    (tag("exponential", 0.01, 30), 1 - math.exp(-0.3)),
    (tag("exponential", 0, TIME), 0),
    (tag("exponential", 0.01, tag("add", TIME, 20)), 1 - math.exp(-1.2)),
    (tag("exponential", 0.01, tag("add", tag("div", TIME, 2), tag("div", TIME, 4))), 1 - math.exp(-0.75)),
    (tag("exponential", 1e-5, tag("mul", TIME, TIME)), 1 - math.exp(-0.1)),
    (tag("exponential", 0.01, tag("ite", tag("gt", 1, 2), 5, TIME)), 1 - math.exp(-1)),
    (tag("mul", 0.5, tag("exponential", 0.01, TIME)), (1 - math.exp(-1)) / 2),
    (tag("Weibull", 200, 3, 40, TIME), 1 - math.exp(-(0.3**3))),
    (tag("Weibull", 200, 3, 40, tag("mul", TIME, 2)), 1 - math.exp(-(0.8**3))),
    (tag("Weibull", 200, 3, 140, TIME), 0),
    (tag("Weibull", 200, 2, 0, 50), 1 - math.exp(-1 / 16)),
]


@pytest.fixture
def written(tmp_path):
    def write(text, name="tree.xml"):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path / name

    return write


def probability(path, **options):
    return sm.evaluate(sm.load(path, mission=MISSION, **options), {}).unreliability[0]


def alone(expression):
    return document(gate("top", ref("a")), event("a", expression))


@pytest.mark.parametrize(("expression", "expected"), EXPRESSIONS, ids=range(len(EXPRESSIONS)))
def test_expressions(expression, expected, written):
    assert probability(written(alone(expression))) == pytest.approx(expected, rel=1e-12)


UNDEFINED = tag("div", 1, 0)


@pytest.mark.parametrize(
    "expression",
    [
        tag("ite", tag("eq", 0, 0), 0.25, UNDEFINED),
        tag("ite", tag("gt", TIME, 500), tag("log", tag("sub", TIME, 500)), 0.25),
        tag("ite", 0, tag("mul", 2, ref("ratio", "parameter")), 0.25),
        tag("switch", tag("case", 1, 0.25), tag("case", UNDEFINED, 0.5), UNDEFINED),
        tag("ite", tag("and", 0, UNDEFINED), 0.5, 0.25),
        tag("ite", tag("or", 1, UNDEFINED), 0.25, 0.5),
    ],
    ids=range(6),
)
def test_a_branch_that_is_not_taken_needs_no_value(expression, written):
    text = document(gate("top", ref("a")), event("a", expression), parameter("ratio", UNDEFINED))
    assert probability(written(text)) == 0.25


@pytest.mark.parametrize(
    "arguments",
    [(1, UNDEFINED, 0.5), (UNDEFINED, 0.5, 0.5), (TIME, UNDEFINED, 0.5), (tag("and", 1, UNDEFINED), 0, 0)],
    ids=range(4),
)
def test_a_condition_and_the_branch_that_is_taken_need_a_value(arguments, written):
    with pytest.raises(sm.ProblemError, match="<div> of 1, 0 has no value"):
        probability(written(alone(tag("ite", *arguments))))


def test_a_law_chosen_by_a_constant_condition_stays_a_life(written):
    law = tag("exponential", 0.01, TIME)
    chosen, plain = (sm.load(written(alone(text)), mission=MISSION) for text in (tag("ite", 1, law, 0), law))
    assert chosen == plain


@needs_scram
def test_scram_gives_the_expressions_the_same_values(written):
    # SCRAM wants to see that no sample can leave the range of a probability.
    clipped = (tag("max", 0, tag("min", 1, text)) for text, _ in EXPRESSIONS)
    tops = (gate(f"g{i}", ref(f"e{i}")) + event(f"e{i}", text) for i, text in enumerate(clipped))
    expected = {f"g{i}": value for i, (_, value) in enumerate(EXPRESSIONS)}
    assert run_scram(written(document(*tops)), MISSION).probabilities == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize("seed", range(40))
def test_random_trees_agree_with_listing_their_states(seed, written):
    text, expected = random_tree(seed, MISSION)
    assert probability(written(text)) == pytest.approx(expected, abs=1e-12)


@needs_scram
@pytest.mark.parametrize("seed", range(8))
def test_random_trees_agree_with_scram(seed, written):
    path = written(random_tree(seed, MISSION)[0])
    assert probability(path) == pytest.approx(run_scram(path, MISSION).probabilities["g0"], rel=1e-5)


def test_a_private_name_hides_a_public_one_only_in_its_own_container(written):
    inner = gate("top", tag("or", ref("a"), ref("b"))), event("a", ref("p", "parameter")), parameter("p", 0.5)
    text = document(
        gate("top", tag("and", ref("a"), ref("train.top"), tag("or", ref("tree.train.a"), ref("b")))),
        tag("define-component", *inner, name="train", role="private"),
        event("a", ref("p", "parameter")),
        event("b", 0.2),
        parameter("p", 0.1),
    )
    assert list(sm.load(path := written(text)).components) == ["tree.train.a", "a", "b"]
    assert probability(path) == pytest.approx(0.1 * 0.6)
    assert SCRAM is None or run_scram(path).probabilities == pytest.approx({"top": 0.1 * 0.6})


def test_a_common_cause_shares_out_the_probability_and_not_the_rate(written):
    pair = group("pumps", "ab", tag("exponential", 0.01, TIME), 0.2)
    path, total = written(document(gate("top", tag("and", ref("a"), ref("b"))), pair)), 1 - math.exp(-1)
    expected = 1 - (1 - 0.2 * total) * (1 - (0.8 * total) ** 2)
    assert probability(path) == pytest.approx(expected)
    assert SCRAM is None or run_scram(path, MISSION).probabilities["top"] == pytest.approx(expected, 1e-5)


@pytest.mark.parametrize(
    ("kind", "value", "expected"), [("or", True, 1), ("and", False, 0), ("and", None, 0)]
)
def test_a_house_event_can_decide_the_top_event(kind, value, expected, written):
    house = tag("define-house-event", "" if value is None else constant(value), name="h")
    path = written(document(gate("top", tag(kind, ref("a"), ref("h"))), event("a", 0.1), house))
    problem, notes = load_with_notes(path, state={"a": {"failed": True}})
    assert sm.evaluate(problem, {}).unreliability[0] == expected
    assert "do not bear on 'top': 'a'" in notes and ("certain" if expected else "impossible") in notes
    assert SCRAM is None or run_scram(path).probabilities == {"top": expected}


def test_several_top_events_ask_for_a_choice(written):
    other = gate("other", tag("not", ref("a")))
    path = written(document(EITHER, other, event("a", 0.5), event("b", 1e-20)))
    assert "2 top events ('top', 'other'); choose one with --top-event" in refusal(sm.load, path)
    assert probability(path, top_event="top") == 0.5
    assert "did you mean 'other'?" in refusal(sm.load, path, top_event="othre")


def test_life_laws_follow_ages_and_random_missions(written):
    path = written(alone(tag("Weibull", 200, 2, 0, TIME)))
    missions = {"discrete": {"values": [50, 100], "probabilities": [0.5, 0.5]}}
    problem = sm.load(path, mission=missions, state={"a": {"age": 100}})
    expected = (math.exp(0.25 - 0.75**2) + math.exp(0.25 - 1)) / 2
    assert sm.evaluate(problem, {}).reliability[0] == pytest.approx(expected)
    assert "--mission" in refusal(sm.load, path)


def test_a_chance_that_is_no_life_law_never_follows_another_mission_in_silence(written, capsys):
    path = written(alone(tag("mul", 0.001, TIME)))
    assert "line 3: depends on the mission time" in load_with_notes(path, mission=MISSION)[1]
    assert "one number" in refusal(sm.load, path, mission={"uniform": {"min": 1, "max": 2}})
    assert main(["sweep", str(path), "--values", "10,20"]) == 2
    assert "only for a mission of 20" in capsys.readouterr().err
    problem = sm.load(path, mission=MISSION).with_overrides(break_duration=5)
    assert "only for a mission of 100" in refusal(problem.with_overrides, mission=50)
    assert "only for a mission of 100" in refusal(problem.model_copy, update={"mission": {"duration": 50}})


def test_a_tree_with_tasks_and_ages_is_solved_and_converted(written, tmp_path, capsys):
    kind = tag("attributes", tag("attribute", name="type", value="pump"))
    pumps = (event(n, tag("label", f"Pump\n {n}"), kind, tag("Weibull", 200, 2, 0, TIME)) for n in "ac")
    top = gate("top", tag("or", tag("and", ref("a"), ref("c")), ref("b")))
    tree = written(document(top, *pumps, event("b", 0.1), event("spare", 0.1)))
    tasks = "type,name,action,time,unreliability\npump,,replace,2,\n,b,test,1,1e-3\n,spare,test,1,0\n"
    flags = ["--tasks", str(written(tasks, "tasks.csv")), "--mission", "100", "--break", "3"]
    flags += ["--state", str(written("name,age\na,100\nc,300\nspare,5\n", "state.csv"))]
    assert main(["solve", str(tree), *flags, "--json"]) == 0
    result = json.loads(capsys.readouterr().out)
    assert result["plan"] == {"a": "none", "c": "replace", "b": "test"}
    assert result["value"] == pytest.approx(0.999 * (1 - math.expm1(-0.75) * math.expm1(-0.25)))
    assert main(["convert", str(tree), *flags, "--out", str(tmp_path / "plant.yaml")]) == 0
    converted = sm.load(tmp_path / "plant.yaml")
    assert converted.resolved["a"].description == "Pump a"
    assert sm.solve(converted).value == pytest.approx(result["value"])


@pytest.mark.parametrize(
    ("rows", "said"),
    [
        (
            "name,action,time,unreliability\nc,test,1,0.1\n",
            "tasks.csv, cell A2 (line 2, column name): unknown",
        ),
        ("name,action,time\na,replace,1\n", "tasks.csv, cell B2 (line 2, column action)"),
    ],
)
def test_faults_in_tasks_point_to_their_cells(rows, said, written):
    tree = written(document(EITHER, event("a", 0.1), event("b", 0.1)))
    assert said in refusal(sm.load, tree, tasks=written(rows, "tasks.csv"))


def test_flags_that_mean_nothing_are_refused(written):
    assert "no --demand" in refusal(sm.load, written(alone(0.1)), demand=2)
    assert "goes with a fault tree" in refusal(sm.load, written("structure: a", "p.yaml"), tasks="t.csv")


def test_evaluate_leaves_out_the_outputs(written, capsys):
    assert main(["evaluate", str(written(alone(1e-20))), "--json"]) == 0
    answer = json.loads(capsys.readouterr().out)
    assert (answer["unreliability"], answer["output_distribution"]) == ([1e-20], None)
    assert main(["evaluate", str(written(alone(1e-20)))]) == 0
    assert "Probability of the top event: 1e-20" in capsys.readouterr().out


def test_the_benchmark_writes_the_tree_of_a_problem(tmp_path):
    blocks = {"top": {"series": ["a", {"k_of_n": {"k": 3, "of": ["b", "c", "d", {"parallel": ["a", "e"]}]}}]}}
    parts = {name: {"reliability": 0.5 + i / 10} for i, name in enumerate("abcde")}
    problem = sm.Problem(structure="top", blocks=blocks, components=parts)
    as_fault_tree(problem).write(tmp_path / "tree.xml")
    assert probability(tmp_path / "tree.xml") == pytest.approx(sm.evaluate(problem, {}).unreliability[0])
