"""No analysis announces a reliability of 0 as a success."""

from pathlib import Path

import pytest
from cli_support import run

from selmaint_jax import examples
from selmaint_jax.analysis import searches

LINE = [Path(__file__).parent / "data" / "spreadsheets" / "line.csv", "--mission", 100, "--break", 7]
CAUSE = "Main valve's capacity of 1 can never meet the demand of 2."


@pytest.mark.parametrize(
    ("command", "flags", "where"),
    [
        ("tradeoff", ["--demand", 2], "at every point of the curve"),
        ("sweep", ["--over", "demand", "--values", "1,2"], "at a demand of 2"),
        ("bound", ["--demand", 2], "with every plan within the limits"),
        (
            "bound",
            ["--demand", 2, "--objective", "min_total_cost", "--failure-cost", 9],
            "with the rounded plan",
        ),
        ("simulate", ["--demand", 2, "--missions", 2, "--runs", 2], "every time"),
    ],
)
def test_the_verdict_comes_first_with_its_cause(command, flags, where):
    lines = run(command, *LINE, *flags).lines
    assert lines[0].startswith(f"The mission fails {where}:") and CAUSE in lines[1]
    assert run(command, *LINE, *flags, "--json").json["why_zero"] == [CAUSE]


def test_a_sound_problem_gets_no_such_verdict():
    assert run("tradeoff", *LINE, "--json").json["why_zero"] == []


@pytest.mark.parametrize("flags", [["tradeoff"], ["sweep", "--values", 250]])
def test_an_unfinished_search_blames_its_plan_and_not_the_problem(flags, monkeypatch):
    monkeypatch.setattr(searches, "_LEAST_SOLVE_SECONDS", 0)  # or a fast machine finds a plan that works
    lines = run(*flags, examples.path("truck-fleet"), "--time-limit", 0).lines
    assert lines[0].startswith("The best plan found fails") and "A better plan may exist" in lines[1]


@pytest.mark.parametrize("breaks", ["0,6", "6,0"])
def test_among_break_lengths_the_one_that_fails_is_named_with_its_own_cause(breaks):
    lines = run("simulate", examples.path("lust-4s"), "--break", breaks, "--missions", 1, "--runs", 2).lines
    assert lines[0].startswith("The mission fails every time with breaks of 0:")
    assert lines[1].endswith("repair alone takes 2, and the break allows 0.")
