"""Crews, fleets, failure costs and pins, as a planner meets them."""

import io
import re
import xml.etree.ElementTree as ElementTree
from dataclasses import replace

import pytest
from cli_support import AWKWARD_NAMES, PUMPS, fixed, run, write_problem
from matplotlib.figure import Figure
from test_report import Page

import selmaint_jax as sm
from selmaint_jax import examples
from selmaint_jax.report.layout.terminal import as_text
from selmaint_jax.report.views.pin_cost import price_view

BOILER, TRUCKS = (examples.path(name) for name in ("boiler-shutdown", "truck-fleet"))
FITTERS = {"fitters": {"count": 2, "skills": ["mechanical"]}}


def pumps(crews=FITTERS, names="ABC", skill="mechanical", **more):
    """Three 8-hour jobs in a break of 12."""
    job = {"name": "overhaul", "reliability": 0.99, "time": 8, "cost": 500, "skill": skill}
    return {
        "break": {"duration": 12} | ({"crews": crews} if crews else {}),
        "structure": {"series": list(names)},
        "components": {name: {"reliability": 0.8, "actions": [job]} for name in names},
        **more,
    }


def with_contractors():
    crews = FITTERS | {"contractors": {"rate": 110, "hire": 400}}
    return pumps(crews, objective="min_total_cost", mission={"failure_cost": 20_000})


@pytest.mark.parametrize(
    ("spec", "flags", "cause"),
    [
        (pumps(skill="mechanicl"), [], "no crew has the skill 'mechanicl'; did you mean 'mechanical'"),
        (pumps({"fitters": {"count": 0}}), [], "break.crews.fitters.count"),
        (pumps({"fitters": {"count": 1001}}), [], "limit of 1,000"),
        (pumps() | {"break": {"work": "sequential", "crews": FITTERS}}, [], "cannot stand beside crews"),
        (pumps(fleet={"units": ["T1", "T2"], "need": 3}), [], "is 3, but the fleet's size is 2"),
        (pumps(fleet={"units": ["T1", "T2"]}), ["--pin", "T9/A=none"], "unknown unit 'T9'"),
        (pumps(), ["--pin", "A=replace"], "unknown action 'replace'"),
        (pumps(), ["--pin", "A"], "COMPONENT=ACTION"),
        (pumps(), ["--pin", "A=none", "--pin", "A = overhaul"], "--pin gives 'A' twice"),
        (pumps(), ["--objective", "min_total_cost"], "--failure-cost sets it"),
        (pumps(), ["--objective", "max_ready"], "has no fleet"),
        (pumps(), ["--failure-cost=-1"], "cannot be negative"),
        (pumps(), ["--min-reliability", "99,5%"], "ambiguous"),
        (pumps(None, skill=None), ["--plot", "gantt.png"], "has no crews"),
    ],
)
def test_bad_input_gets_status_2_and_the_cause(spec, flags, cause, tmp_path):
    ran = run("solve", write_problem(tmp_path, **spec), "--json", *flags)
    assert (ran.status, ran.out) == (2, "") and cause in ran.err


def test_a_pin_to_a_closed_action_and_a_state_for_an_unknown_unit_are_refused(tmp_path):
    closed = run("solve", PUMPS, "--pin", "pump-2=repair")
    assert closed.status == 2 and "not open while the component is working" in closed.err
    (state := tmp_path / "state.csv").write_text("unit,name,age\nT7,engine,100\n")
    unknown = run("validate", TRUCKS, "--state", state)
    assert unknown.status == 2 and "unknown unit 'T7'" in unknown.err


def test_a_pin_is_split_where_the_names_say(tmp_path):
    part = {"reliability": 0.8, "actions": [{"name": "gap=2", "reliability": 0.9}]}
    path = write_problem(
        tmp_path, structure={"series": ["=P1", "x=y"]}, components={"=P1": part, "x=y": part}
    )
    ran = run("validate", path, "--pin", "=P1=gap=2", "--pin", "x=y=none", "--json")
    assert ran.json["pins"] == {"=P1": "gap=2", "x=y": "none"}


def test_a_floor_may_be_a_percentage():
    assert (
        run("convert", PUMPS, "--min-reliability", "99.9%", "--json").json["mission"]["min_reliability"]
        == 0.999
    )


def test_solve_says_what_pins_cost(tmp_path):
    path = write_problem(tmp_path, structure="A", components={"A": fixed()})
    ran = run("solve", path, "--pin", "A=none")
    assert "The pins cost 0.1 in reliability: 0.800000 with them, and 0.900000 without" in ran.out
    assert "A none service" in ran.lines
    data = run("solve", path, "--pin", "A=none", "--json").json
    assert data["value"] == pytest.approx(0.8) and data["pin_cost"]["loss"] == pytest.approx(0.1)
    assert "The pins cost nothing" in run("solve", path, "--pin", "A=service").out
    blocked = run("solve", path, "--pin", "A=service", "--budget", 1)
    assert blocked.status == 1 and "The pins are the cause" in blocked.out
    assert "not the cause" in run("solve", path, "--pin", "A=none", "--min-reliability", 0.95).out


def test_an_unproven_price_is_a_range_and_never_nothing():
    problem = sm.Problem(structure="A", components={"A": fixed()}, pins={"A": "service"})
    price = replace(sm.pin_cost(problem), proven=False, at_most=2 / 3)
    assert "between 0 and 0.6666667 in reliability" in as_text(price_view(price))
    assert "interrupted" in Page(replace(price, free=None)._repr_html_()).text


def test_a_crewed_solve_gives_the_schedule_by_member_and_reads_back(tmp_path):
    path, order = write_problem(tmp_path, **with_contractors()), tmp_path / "order.xlsx"
    ran = run("solve", path, "--out", order, "--plot", tmp_path / "gantt.svg")
    assert {"contractors 1 1 8 880 400", "Hired from contractors: 1 of 1."} <= set(ran.lines)
    assert {"Work 0 2780", "Risk 9760 594.02", "Total 9760 3374.02"} <= set(ran.lines)
    assert "fitters 2" in (tmp_path / "gantt.svg").read_text(encoding="utf-8")
    again = run("evaluate", path, "--plan", order, "--json")
    assert again.json["schedule"] == run("solve", path, "--json").json["schedule"] and not again.err


def test_a_tradeoff_over_a_crew_says_whether_it_is_worth_it(tmp_path):
    ran = run("tradeoff", write_problem(tmp_path, **with_contractors()), "--over", "contractors")
    assert "Members of contractors Total cost Reliability Time Cost Work" in ran.lines
    assert any(line.startswith("0 5318.4 ") for line in ran.lines)
    assert "The present size of 1 gives a total cost of 3374.02." in ran.lines


@pytest.mark.parametrize("command", [["tradeoff"], ["sweep", "--over", "demand", "--values", 1]])
def test_a_curve_with_a_target_says_that_it_leaves_the_total_cost_aside(command, tmp_path):
    path = write_problem(tmp_path, **with_contractors())
    assert "own goal, the lowest total cost, is set aside" in run(*command, path, "--target", 0.9).out


def small_fleet():
    fleet = {"units": {"T1": {"A": {"failed": True}}, "T2": {}, "T3": {}}, "need": 2}
    return {"objective": "max_ready", "structure": "A", "components": {"A": fixed()}, "fleet": fleet}


@pytest.mark.parametrize(
    ("command", "words"),
    [
        (["solve"], "Expected units ready: 2.6 of 3."),
        (["solve", "--method", "greedy"], "This plan has 2.6 units ready on average"),
        (["validate"], "needs at least 2 of 3 units (T1, T2, T3)"),
        (["evaluate", "--monte-carlo", 50], "Unit Exact Sampled 95% interval"),
        (["tradeoff"], "The present limit of 2 gives 2.6 units ready."),
        (["compare", "--methods", "auto"], "auto optimal 2.6"),
        (["simulate", "--missions", 1, "--runs", 2], "Units ready"),
    ],
)
def test_every_command_speaks_of_units_ready(command, words, tmp_path):
    ran = run(command[0], write_problem(tmp_path, **small_fleet()), "--break", 2, *command[1:])
    assert ran.status == 0 and words in " ".join(ran.lines)


@pytest.mark.parametrize(
    ("path", "words"),
    [
        (BOILER, ["Schedule", "Load of each member", "Lowest total cost against", "Forced draught"]),
        (TRUCKS, ["Reliability of each unit", "One unit stands for all 6", "work on 4"]),
    ],
)
def test_the_examples_solve_without_a_note_and_make_a_report(path, words, tmp_path):
    ran = run("solve", path)
    assert "Optimal plan" in ran.out and not ran.err
    problem = sm.load(path)
    curve = sm.tradeoff(problem, up_to=3)
    sm.write_report(tmp_path / "plan.html", problem, sm.solve(problem), tradeoff=curve)
    text = Page((tmp_path / "plan.html").read_text(encoding="utf-8")).text
    assert [word for word in words if word not in text] == []


@pytest.mark.filterwarnings("ignore:Glyph")
@pytest.mark.parametrize("members", [5, 65])
def test_a_gantt_chart_has_every_job_in_its_place_with_names_as_text(members):
    names = [*AWKWARD_NAMES, *map(str, range(members - 5))]
    problem = sm.Problem(**pumps({AWKWARD_NAMES[0]: {"count": members - 1}, AWKWARD_NAMES[2]: {}}, names))
    plan = dict.fromkeys(names, "overhaul")
    scores = sm.evaluate(problem, plan, schedule=[{"component": names[0], "crew": names[2], "start": 4}])
    html = scores._repr_html_()
    assert "script" not in Page(html).tags and "\x1b" not in html
    charts = [ElementTree.fromstring(svg) for svg in re.findall(r"<svg.*?</svg>", html)]
    *others, late = [job.find("rect").attrib for chart in charts for job in chart.iter("g")]
    assert len(others) == members - 1 and all(float(chart.get("height")) < 700 for chart in charts)
    assert float(late["x"]) == pytest.approx(float(others[0]["x"]) + float(others[0]["width"]) / 2, abs=0.2)
    ax = sm.plot_schedule(scores, Figure().add_subplot())
    ax.figure.savefig(io.BytesIO(), format="svg")  # The unclosed fraction in a name would raise here.
    assert len(ax.get_yticklabels()) == members


@pytest.mark.parametrize(
    ("spec", "note"),
    [
        (pumps(None), "components.A.actions[0].skill: skills have no effect"),
        (
            pumps(FITTERS | {"agency": {}}, skill="mechanicl"),
            "'mechanicl'",
        ),
        (pumps(FITTERS | {"painters": {"skills": "paint"}}), "break.crews.painters.skills: no action needs"),
        (pumps(mission={"failure_cost": 10}), "--objective min_total_cost"),
        (
            small_fleet() | {"components": {"A": fixed(0.8, 0.7)}},
            "components.A: 'service' lowers its reliability, as in 'T2'",
        ),
    ],
)
def test_a_likely_slip_gets_one_note(spec, note, tmp_path):
    ran = run("validate", write_problem(tmp_path, **spec))
    assert ran.status == 0 and ran.err.count(note) == 1


def test_a_skill_that_only_contractors_have_is_no_slip(tmp_path):
    spec = pumps(FITTERS | {"agency": {}})
    spec["components"]["A"] = pumps(skill="welding")["components"]["A"]
    assert run("validate", write_problem(tmp_path, **spec)).err == ""
