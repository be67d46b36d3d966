"""`selmaint lookahead`, and how its result is shown."""

from dataclasses import replace

import pytest
from cli_support import run, write_problem
from matplotlib.figure import Figure

import selmaint_jax as sm
from selmaint_jax.report.layout.terminal import as_text
from selmaint_jax.report.views.lookahead import lookahead_view

SERVICE = {"name": "service", "when": "working", "reliability": 1, "cost": 25, "time": 1}
REPAIR = {"name": "repair", "when": "failed", "reliability": 1, "cost": 90, "time": 1}


def pumps(**changes):
    """Over two missions: service A now (25 + 20), or leave it (20 + 0.8 x 20 + 0.2 x 90)."""
    return {
        "objective": "min_total_cost",
        "mission": {"failure_cost": 100},
        "structure": "<b>A",
        "components": {"<b>A": {"reliability": 0.8, "actions": [SERVICE, REPAIR]} | changes},
    }


def test_the_json_the_work_order_and_the_plot(tmp_path):
    path, order, plot = write_problem(tmp_path, **pumps()), tmp_path / "order.xlsx", tmp_path / "ahead.svg"
    ran = run("lookahead", path, "--missions", 2, "--json", "--out", order, "--plot", plot)
    wanted = {"value": 45, "standard_error": 0, "bound": 45, "one_break_value": 54, "saving": 9}
    assert ran.status == 0 and {key: ran.json[key] for key in wanted} == pytest.approx(wanted)
    assert ran.json["status"] == "optimal" and ran.json["losses"] == pytest.approx([25, 20])
    assert ran.json["plan"] == sm.read_plan(order, sm.load(path)) == {"<b>A": "service"}
    assert "Each break by itself: 54 in all" in plot.read_text()


def test_the_text_says_what_changes_and_what_waits(tmp_path):
    lines = run("lookahead", write_problem(tmp_path, **pumps()), "--missions", 2).lines
    assert {"Saving 9 (16.7%)", "<b>A service none"} <= set(lines)
    lines = run("lookahead", write_problem(tmp_path, **pumps(reliability=0.9)), "--missions", 2).lines
    assert {"Planned by itself, this break would be the same.", "<b>A repair 2 10% 0% 10%"} <= set(lines)


@pytest.mark.parametrize("missions", [1, 2])
def test_a_break_with_no_feasible_plan_gives_no_work_order(missions, tmp_path):
    path, order = write_problem(tmp_path, **pumps(required=True)), tmp_path / "order.csv"
    ran = run("lookahead", path, "--missions", missions, "--break", 0.5, "--out", order)
    assert ran.status == 1 and "No plan for this break meets every limit" in ran.out
    assert "not written" in ran.err and not order.exists()


def test_a_simulated_result_shows_its_errors_and_a_notebook_escapes_names():
    exact = sm.lookahead(sm.Problem(**pumps()), 2)
    assert "&lt;b&gt;A" in exact._repr_html_() and "<b>A" not in exact._repr_html_()
    assert not sm.plot_lookahead(exact, Figure().add_subplot()).collections
    figures = {"standard_error": 1.234, "loss_errors": [0.0, 1.2], "runs": 50, "bound": None}
    simulated = replace(exact, status="feasible", recommended="one_break", stopped_by="time_limit", **figures)
    text = " ".join(as_text(lookahead_view(simulated)).split())
    assert all(words in text for words in ("45 +/- 1.2", "not shown to pay", "time limit", "50 runs"))
    assert "Optimal" not in text and sm.plot_lookahead(simulated, Figure().add_subplot()).collections
