"""No analysis announces a reliability of 0 as a success."""

from pathlib import Path

import pytest
from cli_support import run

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


@pytest.mark.parametrize("command", ["tradeoff", "bound"])
def test_a_sound_problem_gets_no_such_verdict(command):
    assert run(command, *LINE, "--json").json["why_zero"] == []
