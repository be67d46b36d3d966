"""The commands that go beyond one plan."""

from pathlib import Path

import pytest
from cli_support import PUMPS, ZHOU, ZHOU_TABLE, run

import selmaint_jax as sm


@pytest.fixture(autouse=True)
def _in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_tradeoff_answers_how_long_a_break():
    ran = run("tradeoff", ZHOU, "--over", "break", "--target", 0.95, "--plot", "curve.png")
    assert "7.6 0.947396 0 replace C1, C2, C4, C5" in ran.lines
    assert "The present limit of 8 gives 0.947396." in ran.lines
    answer = run("tradeoff", ZHOU, "--target", 0.95, "--json").json["answer"]
    assert f"A break of {answer['limit']:g} reaches 0.95 (the least that does)." in ran.lines
    assert Path("curve.png").read_bytes().startswith(b"\x89PNG")
    assert (
        "No plan reaches 0.95 within a break of 4."
        in run("tradeoff", ZHOU, "--target", 0.95, "--up-to", 4).out
    )


def test_sweep_takes_a_table_without_a_mission():
    flags = ["--break", 8, "--values", "50,100"]
    ran = run("sweep", ZHOU_TABLE, *flags, "--plot", "sweep.pdf")
    assert any(line.startswith("100 0.947396 7.6 0 optimal") for line in ran.lines)
    assert Path("sweep.pdf").read_bytes().startswith(b"%PDF")
    assert run("sweep", ZHOU_TABLE, *flags, "--json").json["current"] is None


def test_explain_says_what_is_undefined():
    Path("plan.json").write_text('{"C4": "replace"}')
    ran = run("explain", ZHOU, "--plan", "plan.json", "--rows", 2)
    assert "C4 replace 1.886 0.943 undefined" in ran.lines and "The first 2 of 9." in ran.lines
    places = [ran.out.index(words) for words in ("matter most", "Birnbaum", "best first jobs", "MPOC")]
    assert places == sorted(places)  # plain words come first


def test_simulate_one_break_length_or_several():
    flags = ["--missions", 3, "--runs", 8, "--seed", 5]
    one = run("simulate", ZHOU, *flags, "--break", 4, "--json").json
    assert one["reliability"] == sm.simulate(sm.load(ZHOU, break_duration=4), 3, 8, seed=5).reliability
    assert one.keys() >= {"standard_error", "cost", "time"}
    ran = run("simulate", ZHOU, *flags, "--break", "4,8", "--plot", "runs.svg")
    assert "Break lengths compared" in ran.lines
    assert all(f"break {length}" in Path("runs.svg").read_text(encoding="utf-8") for length in (4, 8))


def test_simulate_counts_breaks_without_a_plan_and_takes_a_single_run():
    ran = run("simulate", ZHOU, "--missions", 1, "--runs", 1, "--min-reliability", 0.999, "--plot", "one.svg")
    assert ran.status == 0 and "No plan: runs whose break had no feasible plan," in ran.out


def test_bound_holds_and_names_its_prices():
    data = run("bound", PUMPS, "--json").json
    assert data["objective"] == "max_reliability" and 0.966252111581 - 1e-11 <= data["bound"] <= 1
    assert data["why_zero"] == []
    out = run("bound", PUMPS).out
    assert out.startswith("No feasible plan has a reliability above") and "seal_kits" in out


def test_compare_runs_the_methods_named():
    lines = run("compare", ZHOU, "--methods", "frontier,greedy").lines
    assert [line.split()[:3] for line in lines[2:]] == [
        ["frontier", "optimal", "0.947396"],
        ["greedy", "feasible", "0.947396"],
    ]


@pytest.mark.parametrize(
    "argv",
    [
        "tradeoff --over nails",
        "tradeoff --target 95",
        "tradeoff --plot curve.gif",
        "sweep --values=-1,2",
        "simulate --runs 0",
        "simulate --break 4,-1",
        "compare --methods greedy,best",
        "explain --plan missing.csv",
    ],
)
def test_bad_arguments_exit_2(argv):
    ran = run(*argv.split(), ZHOU)
    assert (ran.status, ran.out) == (2, "") and ran.err.startswith("error: ")
