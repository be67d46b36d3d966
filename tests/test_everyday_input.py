"""Input that people write without the manual, and output that must not mislead them."""

import math

import pytest
from cli_support import ZHOU, ZHOU_TABLE, fixed, run, write_problem
from file_support import as_text, load_with_notes, refusal, written, zhou_rows

import selmaint_jax as sm

BEST = 0.947396378845
FLAGS = ("--mission", 100, "--break", 8)


def test_a_curve_that_ends_early_says_nothing_of_the_present_limit():
    problem = sm.load(ZHOU).with_overrides(break_duration=8)
    assert "present limit" not in run("tradeoff", ZHOU, "--break", 8, "--up-to", 2).out
    assert "present limit of 8 gives 0.947396" in run("tradeoff", ZHOU, "--break", 8, "--up-to", 8).out
    labels = sm.plot_tradeoff(sm.tradeoff(problem, up_to=2)).get_legend_handles_labels()[1]
    assert not any("0.803934" in label for label in labels)


@pytest.mark.parametrize("command", ["tradeoff", "sweep"])
def test_curves_say_that_they_set_the_floor_aside(command):
    assert "0.999 is set aside" in run(command, ZHOU, "--min-reliability", 0.999).out
    assert "set aside" not in run(command, ZHOU).out


def test_explain_says_at_once_that_no_plan_is_feasible(tmp_path):
    problem = write_problem(tmp_path, structure="A", components={"A": fixed(failed=True)})
    out = run("explain", problem, "--min-reliability", 0.95).out
    assert out.index("No feasible plan exists") < out.index("The best actions left out")
    assert "MPOC is undefined" in out and "Per cost" not in out


def test_a_register_may_describe_its_parts_in_its_own_words(tmp_path):
    rows = zhou_rows(A1="Component", F1="Status", J1="Lead time", K1="Unit cost", J2="6 weeks", K2="40")
    for row in rows[1:]:
        row[5] = "Failed" if row[5] == "yes" else "working"
    problem, notes = load_with_notes(written(tmp_path, "t.csv", as_text(rows)), mission=100, break_duration=8)
    assert sm.solve(problem).value == pytest.approx(BEST)
    assert "columns not used: 'Lead time', 'Unit cost'" in notes


def test_yes_under_status_is_not_taken_for_failed(tmp_path):
    table = written(tmp_path, "t.csv", as_text(zhou_rows(F1="status")))
    assert "could be the condition" in refusal(sm.load, table, mission=100)


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.csv", "name,Condition\nC1,working\nC2,Failed\n"),
        ("b.csv", "name,state\nC1,working\nC2,failed\n"),
        ("d.csv", "```csv\nname,age,failed\nC1,1,no\nC2,2,yes\nTotal,3,\n```\n"),
        ("c.yaml", "components: {C1: {failed: false}, C2: {failed: true}}"),
    ],
)
def test_a_state_may_give_conditions_in_other_forms(tmp_path, name, text):
    problem, _ = load_with_notes(ZHOU, state=written(tmp_path, name, text))
    assert (problem.resolved["C1"].failed, problem.resolved["C2"].failed) == (False, True)


def test_a_work_order_survives_a_spreadsheet_and_a_pen(tmp_path):
    names = ["007", "1.10", "B", "C", "2.0", "02"]
    problem = sm.Problem(structure={"series": names}, components=dict.fromkeys(names, fixed()))
    order = written(tmp_path, "o.csv", "component,action\n7,service\n1.1,service\nB,-\nC,Do nothing\n")
    with pytest.warns(sm.ProblemWarning, match="whose name has that value"):
        plan = sm.read_plan(order, problem)
    assert [name for name in names if plan[name] == "service"] == ["007", "1.10"]
    either = written(tmp_path, "o.csv", "component,action\n2,service\n")
    assert "unknown component '2'" in refusal(sm.read_plan, either, problem)


@pytest.mark.parametrize("source", [ZHOU, ZHOU_TABLE])
def test_a_work_order_never_replaces_another_problem(tmp_path, source):
    with open(source, "rb") as stream:
        other = written(tmp_path, "other." + source.rpartition(".")[2], content := stream.read())
    ran = run("solve", ZHOU, "--out", other)
    assert (ran.status, other.read_bytes()) == (2, content) and "holds a problem" in ran.err
    order = other.with_stem("order")
    assert [run("solve", ZHOU, "--out", order).status for _ in range(2)] == [0, 0]
    assert "is from an earlier run" in run("solve", ZHOU, "--min-reliability", 0.999, "--out", order).err


def test_a_truncated_normal_may_be_open_above():
    law = {"truncated_normal": {"mean": 0, "sd": 10, "min": 0, "max": math.inf}}
    part = {"life": {"exponential": {"rate": 0.1}}}
    problem = sm.Problem(mission={"duration": law}, structure="A", components={"A": part})
    half_normal = math.exp(0.5) * math.erfc(1 / math.sqrt(2))
    assert sm.evaluate(problem).reliability[0] == pytest.approx(half_normal, abs=1e-9)


@pytest.mark.parametrize("stray", [{"mision": {}}, {"colour": "red"}])
def test_a_stray_key_hides_no_unknown_name(stray):
    said = refusal(sm.Problem, structure={"series": ["A", "Z"]}, components={"A": fixed()}, **stray)
    assert "unknown key" in said and "'Z'" in said


def test_usage_slips_get_the_fix(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    written(tmp_path, "p9.yaml", "")
    assert "'selmaint example lust-4s' writes lust-4s.yaml" in run("solve", "lust-4s").err
    assert "did you mean" not in run("solve", "nope.yaml").err
    assert "did you mean 'p9.yaml'" in run("solve", "p9").err
    assert "'--out'" in run("convert", ZHOU_TABLE, *FLAGS, "-o", "z.yaml").err
    assert "goes after --out" in run("convert", ZHOU_TABLE, *FLAGS, "z.yaml").err
    assert "goes after --plan" in run("evaluate", ZHOU, "plan.csv").err


def test_hidden_characters_are_pointed_out(tmp_path):
    pasted = written(tmp_path, "p.yaml", "format:\xa01\nstructure: A\n")
    assert "no-break space" in refusal(sm.load, pasted)
    table = written(tmp_path, "t.csv", as_text(zhou_rows(B2="Feed\nsee note")))
    assert "hidden character" in load_with_notes(table, mission=100)[1]
