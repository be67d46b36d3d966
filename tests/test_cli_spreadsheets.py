"""Tables that once gave confident wrong plans, through the command line; and where warnings appear."""

import json
import pickle
import shutil
import warnings
from pathlib import Path

import openpyxl
import pytest
from cli_support import ZHOU, fixed, run

import selmaint_jax as sm
from selmaint_jax.errors import warn
from selmaint_jax.solvers import solve as solving

DATA = Path(__file__).parent / "data" / "spreadsheets"
NO_TIME = "no action has a time, so the break limits nothing"


@pytest.fixture(autouse=True)
def _beside_the_tables(tmp_path, monkeypatch):
    shutil.copytree(DATA, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)


def solved(arguments, *more):
    return run("solve", *arguments.split(), "--mission", 100, *more)


def cells_of(path):
    book = openpyxl.load_workbook(path)
    return "\n".join(str(cell) for sheet in book for row in sheet.values for cell in row)


@pytest.mark.parametrize(
    ("arguments", "replaced", "reliability"),
    [
        ("line.csv --break 7 --state state-status.csv", ["Pump A", "Main valve"], 0.999444305),
        ("line.csv --break 7 --state state-hours.csv", ["Pump A", "Main valve"], 0.999444305),
        ("line.csv --break 7 --state state-nbsp.csv", ["Pump A", "Main valve"], 0.999444305),
        ("replace-hours.csv --break 3", ["V"], 0.844487412),
        ("split.csv --break 8", ["P2", "V"], 0.998262629),
        ("status.csv --break 8", ["P2", "V"], 0.998262629),
    ],
)
def test_tables_that_are_read(arguments, replaced, reliability):
    data = solved(arguments, "--json").json
    assert [name for name, action in data["plan"].items() if action == "replace"] == replaced
    assert data["value"] == pytest.approx(reliability, abs=1e-9)
    assert not arguments.startswith("split") or data["cost"] == 7550


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("line-h.csv --break 7 --state state-days.csv", ["days", "hours", "differs"]),
        ("line.csv --break 7 --state state-extra.csv", ["--skip-unknown"]),
        ("unit-cost.csv --break 12 --budget 1000", ["Unit cost", "--column"]),
        ("uncalculated.xlsx --break 8", ["open", "save"]),
    ],
)
def test_tables_that_are_refused(arguments, words):
    ran = solved(arguments)
    assert (ran.status, ran.out) == (2, "") and all(word in ran.err for word in words)


def test_required_work_is_done_and_its_hours_can_be_limited():
    data = solved("required.csv --break 8", "--json").json
    assert data["plan"]["PSV"] != "none"
    resource = next(name for name, used in data["uses"].items() if used)
    assert solved("required.csv --break 8", "--budget", f"{resource}=0").status == 1


def test_a_capacity_that_cannot_meet_the_demand_is_named():
    ran = solved("line.csv --break 7 --demand 2")
    assert ran.status == 0 and "Optimal" not in ran.out
    assert ran.lines[1] == "- Main valve's capacity of 1 can never meet the demand of 2."


def test_a_constant_failure_rate_explains_an_empty_plan():
    said = "Under a constant failure rate, replacing a working part gains nothing: Pump, Gearbox."
    assert run("solve", "mtbf.yaml").lines[1] == f"- {said}"
    assert run("solve", "mtbf.yaml", "--json", "--out", "a.xlsx").json["why_no_work"] == [said]
    assert said in cells_of("a.xlsx")


def test_a_warning_stands_beside_the_verdict_everywhere(monkeypatch):
    monkeypatch.setattr("selmaint_jax.report.page.write.curve_section", lambda *_: ("", ""))
    ran = solved("no-time.csv --break 3", "--out", "a.xlsx", "--report", "a.html")
    assert ran.status == 0 and ran.err.startswith(f"note: no-time.csv: {NO_TIME}\n")
    assert ran.lines[2:4] == ["Warnings:", f"- no-time.csv: {NO_TIME}"]
    page = Path("a.html").read_text(encoding="utf-8")
    assert page.count(NO_TIME) == 1 and page.index(NO_TIME) < page.index("<h2>Summary")
    assert NO_TIME in cells_of("a.xlsx")


@pytest.mark.parametrize(
    "command",
    [
        "solve",
        "evaluate",
        "validate",
        "tradeoff",
        "sweep",
        "compare --methods greedy",
        "convert --out a.yaml --force",
    ],
)
def test_json_always_has_its_warnings(command):
    assert run(*command.split(), "no-time.csv", "--mission", 100, "--json").json["warnings"] == []
    data = run(*command.split(), "no-time.csv", "--mission", 100, "--break", 3, "--json").json
    assert data["warnings"] == [f"no-time.csv: {NO_TIME}"]


@pytest.mark.filterwarnings("ignore::selmaint_jax.ProblemWarning")
def test_warnings_follow_a_problem_in_python_and_keep_up_with_changes():
    Path("extra.csv").write_text(
        "".join(f"{line},colour\n" for line in Path("no-time.csv").read_text().split())
    )
    loaded = sm.load("extra.csv", mission=100)
    problem = pickle.loads(
        pickle.dumps(loaded.with_overrides(break_duration=3).with_state({"V": {"age": 1}}))
    )
    result = sm.solve(problem)
    sm.write_report("a.html", problem, result, tradeoff=False)
    sm.write_plan("a.xlsx", problem, result.plan)
    for text in (Path("a.html").read_text(encoding="utf-8"), cells_of("a.xlsx")):
        assert "colour" in text and NO_TIME in text
    assert loaded == sm.Problem(**loaded.to_dict())


def test_a_plan_files_warning_reaches_the_report():
    problem = sm.Problem(structure="7", components={"7": fixed()})
    Path("plan.csv").write_text("component,action\n007,service\n")
    with pytest.warns(sm.ProblemWarning, match="a number is taken"):
        plan = sm.read_plan("plan.csv", problem)
    sm.write_report("a.html", problem, sm.evaluate(problem, plan))
    assert "a number is taken" in Path("a.html").read_text(encoding="utf-8")


def test_a_warning_raised_while_solving_is_kept_whatever_the_filters(monkeypatch):
    greedy = solving.method_named("greedy")
    monkeypatch.setattr(
        solving, "method_named", lambda _: lambda search: (warn("the disk is full"), greedy(search))
    )
    with warnings.catch_warnings(action="ignore"):
        assert sm.solve(sm.load(ZHOU)).warnings == ["the disk is full"]
    ran = run("solve", ZHOU, "--out", "a.json")
    assert "- the disk is full" in ran.lines
    assert json.loads(Path("a.json").read_text())["warnings"] == ["the disk is full"]
