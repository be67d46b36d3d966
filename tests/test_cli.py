"""solve, evaluate and the file commands."""

import json
import math
import re
import shutil
from pathlib import Path

import pytest
from cli_support import PUMPS, ZHOU, ZHOU_TABLE, awkward_spec, fixed, run, write_problem
from platforms import posix_only

import selmaint_jax as sm
from selmaint_jax import examples
from selmaint_jax.cli import console, file_commands
from selmaint_jax.solvers import solve as solving


@pytest.fixture(autouse=True)
def _in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_solve_tells_a_planner_the_work_the_gain_the_limits_and_the_proof():
    ran = run("solve", PUMPS)
    assert (ran.status, ran.err) == (0, "")
    assert ran.lines[0].startswith("Pump station: Optimal plan, proven")
    for line in (
        "pump-1 failed overhaul 5 3400 1",
        "Reliability at demand 900 0.518135 0.966252",
        "time 20 20",
        "cost 13750 15000",
        "Cost breakdown actions 13150, setup 600",
    ):
        assert line in ran.lines


def test_solve_json_from_a_table():
    data = run("solve", ZHOU_TABLE, "--mission", 100, "--break", 8, "--json").json
    keys = (
        "plan reliability unreliability cost time uses feasible violations status objective value bound gap"
    )
    assert data.keys() >= {*keys.split(), "method", "seconds", "plans_evaluated", "devices"}
    assert (data["status"], data["value"]) == ("optimal", pytest.approx(0.947396378845, abs=1e-11))


def test_flags_reach_the_problem():
    Path("today.csv").write_text("name,age,failed\npump-3,7,yes\n")
    flags = "--mission 50 --break 9 --budget 7 --budget seal_kits=1 --demand 450,900 --state today.csv"
    flags += " --min-reliability 0.5,0.25 --objective min_cost"
    data = run("convert", PUMPS, "--json", *flags.split()).json
    assert data["mission"] == {"duration": 50, "demand": [450, 900], "min_reliability": [0.5, 0.25]}
    assert (data["break"]["duration"], data["objective"]) == (9, "min_cost")
    assert data["budget"] == {"cost": 7, "seal_kits": 1}
    assert data["components"]["pump-3"] == {"type": "pump", "age": 7, "failed": True}


def test_flags_reach_the_solver(monkeypatch):
    seen, real = {}, solving.solve

    def spy(problem, method, **settings):
        seen.update(settings, method=method)
        return real(problem, "greedy")

    monkeypatch.setattr(solving, "solve", spy)
    flags = "--method beam --time-limit 3 --gap 0.1 --seed 4 --width 5 --strategy best-first --top 2"
    run("solve", ZHOU, *f"{flags} --checkpoint c --device cpu --float32-screening --scheduler s".split())
    assert seen == {
        **{"method": "beam", "time_limit": 3, "gap": 0.1, "seed": 4, "width": 5, "strategy": "best-first"},
        **{"top": 2, "checkpoint": "c", "device": "cpu", "float32_screening": True, "scheduler": "s"},
        "progress": None,
    }


def test_an_infeasible_problem_exits_1_names_the_limit_and_keeps_the_old_work_order():
    Path("plan.csv").write_text("old")
    ran = run("solve", ZHOU, "--min-reliability", 0.95, "--break", 8, "--out", "plan.csv")
    assert ran.status == 1
    assert "Infeasible" in ran.out and "0.947396" in ran.out
    assert "was not written" in ran.err and Path("plan.csv").read_text() == "old"
    data = run("solve", ZHOU, "--min-reliability", 0.95, "--break", 8, "--json").json
    assert (data["status"], data["plan"], data["value"]) == ("infeasible", None, None)


def test_an_unproven_plan_shows_its_gap_and_what_to_try():
    out = run("solve", ZHOU, "--method", "greedy").out
    assert "not proven best" in out and "Gap " in out and "--method auto" in out


def test_ctrl_c_prints_the_best_plan_so_far(monkeypatch):
    greedy = solving.method_named("greedy")

    def interrupted(search):
        greedy(search)
        raise KeyboardInterrupt

    monkeypatch.setattr(solving, "method_named", lambda _: interrupted)
    ran = run("solve", ZHOU)
    assert ran.status == 0 and "interrupted" in ran.out and "Work on" in ran.out


@pytest.mark.parametrize("name", ["plan.csv", "plan.xlsx", "plan.json"])
def test_a_work_order_is_read_back(name):
    solved = run("solve", ZHOU, "--out", name, "--json").json
    again = run("evaluate", ZHOU, "--plan", name, "--json").json
    assert (again["plan"], again["reliability"]) == (solved["plan"], solved["reliability"])


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--out plant.csv", "would overwrite the file of the problem"),
        pytest.param("--out link.csv", "would overwrite the file of the problem", marks=posix_only),
        ("--checkpoint ./plant.csv", "would overwrite the file of the problem"),
        ("--state today.csv --out today.csv", "would overwrite the file of --state"),
        ("--out a.json --checkpoint a.json", "would overwrite the file of --out"),
        ("--out nowhere/plan.csv", "folder does not exist"),
        ("--out=", "needs the name of a file"),
        ("--out plan.docx", "must end in"),
        ("--report plan.pdf", "must end in"),
        ("--time-limt 3", "did you mean '--time-limit'"),
        ("--method frontir", "did you mean 'frontier'"),
        ("--time-limit nan", "not a finite number"),
        ("--budget 1,200", "no separators"),
        ("--demand 1,000", "ambiguous"),
        ("--budget 3 --budget cost=4", "twice"),
        ("--break -1", "break.duration"),
        ("--top 0", "1 or more"),
    ],
)
def test_bad_usage_is_refused_before_solving(flags, cause, monkeypatch):
    monkeypatch.setattr(solving, "solve", lambda *_, **__: pytest.fail("the solve was started"))
    shutil.copy(ZHOU_TABLE, "plant.csv")
    if "link.csv" in flags:
        Path("link.csv").symlink_to("plant.csv")
    ran = run("solve", "plant.csv", "--mission", 100, "--json", *flags.split())
    assert (ran.status, ran.out) == (2, "")
    assert cause in ran.err
    assert Path("plant.csv").read_bytes() == Path(ZHOU_TABLE).read_bytes()


def test_a_long_file_name_stays_whole_in_an_error():
    name = "a rather long name " * 8 + ".yaml"
    ran = run("validate", name)
    assert ran.status == 2 and name in ran.err


def test_notes_stay_out_of_the_json():
    lines = Path(ZHOU_TABLE).read_text().splitlines()
    Path("plant.csv").write_text("\n".join([lines[0] + ",colour", *(line + ",red" for line in lines[1:])]))
    ran = run("evaluate", "plant.csv", "--mission", 100, "--json")
    assert ran.json["feasible"] and ran.err.startswith("note: ") and "colour" in ran.err


def test_evaluate_gives_the_distribution_and_a_sampled_check(tmp_path):
    parts = dict.fromkeys("AB", fixed(0.5, capacity=40))
    path = write_problem(tmp_path, structure={"parallel": ["A", "B"]}, components=parts)
    data = run("evaluate", path, "--monte-carlo", "1e4", "--seed", 3, "--json").json
    assert data["expected_output"] == 40
    assert data["output_distribution"]["probabilities"] == [0.25, 0.5, 0.25]
    assert data["monte_carlo"] == sm.monte_carlo(sm.load(path), {}, 10_000, seed=3).to_dict()
    lines = run("evaluate", path, "--monte-carlo", 100).lines
    assert "40 0.500000 0.750000" in lines and any("95% interval" in line for line in lines)


def test_a_large_distribution_is_left_out_with_the_reason_unless_asked_for(tmp_path):
    parts = {f"C{i}": fixed(0.5, capacity=2**i) for i in range(13)}
    path = write_problem(tmp_path, structure={"parallel": list(parts)}, components=parts)
    data = run("evaluate", path, "--json").json
    assert data["output_distribution"] is None and data["output_distribution_omitted"]
    assert data["output_distribution_omitted"] in run("evaluate", path).out
    assert run("evaluate", path, "--json", "--distribution").json["expected_output"] == pytest.approx(4095.5)


def test_evaluate_reports_violations_and_a_random_break(tmp_path):
    pause = {"duration": {"uniform": {"min": 0, "max": 4}}, "confidence": 0.9}
    path = write_problem(
        tmp_path, structure="A", components={"A": fixed(0.8, 0.99999999)}, **{"break": pause}
    )
    Path("plan.json").write_text('{"A": "service"}')
    ran = run("evaluate", path, "--plan", "plan.json")
    assert ran.status == 0
    assert "- time 1 is over its limit of 0.4" in ran.lines
    assert "Reliability 0.800000 0.99999999" in ran.lines
    assert "Chance of finishing in the break 0.750000 (required: 0.9)" in ran.lines


def test_names_stay_text_on_a_terminal(tmp_path):
    path = write_problem(tmp_path, **awkward_spec())
    out = run("solve", path, "--break", 5, "--budget", r"$\frac{a$=5").out
    assert "[bold]x[/]" in out and r"a\x1b[2Jb" in out and "\x1b" not in out


def test_validate_counts_plans_of_any_number(tmp_path, monkeypatch):
    assert run("validate", PUMPS, "--json").json["plans"] == 34_992
    actions = [{"name": f"a{i}", "reliability": 0.9} for i in range(9)]
    parts = {f"C{i}": {"type": "t"} for i in range(4400)}
    types = {"t": {"reliability": 0.5, "actions": actions}}
    path = write_problem(tmp_path, structure={"series": list(parts)}, types=types, components=parts)
    problem = sm.load(path)
    monkeypatch.setattr(file_commands, "load_problem", lambda _: problem)  # reading it is most of the time
    assert "Plans 1.00e+4400" in run("validate", path).lines
    data = run("validate", path, "--json").json
    assert (data["plans"], data["plans_log10"]) == (None, pytest.approx(4400))


def test_validate_shows_the_refusals_of_lowering(tmp_path):
    spec = {"structure": {"series": ["A", "B"]}, "break": {"shared_saving": {"cost": 5}}}
    ran = run("validate", write_problem(tmp_path, components=dict.fromkeys("AB", fixed()), **spec))
    assert ran.status == 2 and "saves more than it takes" in ran.err


def test_example_lists_writes_and_never_overwrites():
    assert run("example", "--json").json["examples"].keys() == {*examples.names(), "template", "workbook"}
    assert run("example", "zhou-9").status == run("example", "zhou-9").status == 0
    assert Path("zhou-9.yaml").read_bytes() == Path(ZHOU).read_bytes()
    Path("zhou-9.yaml").write_text("edited")
    assert "--force" in run("example", "zhou-9").err and Path("zhou-9.yaml").read_text() == "edited"
    assert run("example", "zhou-9", "--force").status == 0
    assert Path("zhou-9.yaml").read_text() == run("example", "zhou-9", "--out", "-").out
    assert run("example", "zhou-9", "--out", "z.json").status == 0
    assert sm.Problem(**json.loads(Path("z.json").read_text())) == sm.load(ZHOU)
    assert "did you mean 'zhou-9'" in run("example", "zhuo-9").err


@pytest.mark.parametrize("flags", [[], ["--out", "mine.csv"]])
def test_the_template_solves_with_the_command_that_is_suggested(flags):
    command = run("example", "template", *flags).out.partition("Next: selmaint ")[2]
    assert run(*command.split(), "--json").json["status"] == "optimal"
    assert run("example", "template", *flags).status == 2


def test_convert_keeps_the_problem():
    table = sm.load(ZHOU_TABLE, mission=100)
    Path("printed.yaml").write_text(run("convert", ZHOU_TABLE, "--mission", 100).out)
    assert run("convert", ZHOU_TABLE, "--mission", 100, "--out", "saved.json").status == 0
    assert sm.load("printed.yaml") == sm.load("saved.json") == table
    assert run("convert", ZHOU_TABLE, "--mission", 5, "--out", "saved.json").status == 2
    assert run("convert", "saved.json", "--out", "saved.json", "--force").status == 2


def test_schema_version_and_no_command():
    assert "components" in run("schema").json["properties"]
    assert run("--version").out.startswith("selmaint 0.")
    assert run().status == 2


def test_every_command_has_help_that_fits_a_terminal(monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    commands = re.findall(r"^    (\w+)", run("--help").out, re.MULTILINE)
    assert {"solve", "lookahead", "schema"} <= set(commands)
    for argv in ([], *([command] for command in commands)):
        ran = run(*argv, "--help")
        assert ran.status == 0 and max(map(len, ran.out.splitlines())) <= 80


def test_json_holds_only_numbers_that_every_reader_takes():
    assert console.strict({"a": (math.nan, -math.inf, 10**5000, 2**70)}) == {"a": [None, None, None, 2**70]}
