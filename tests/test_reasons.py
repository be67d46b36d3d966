"""Why a reliability is 0, why a plan is empty, and the risk of what a plan leaves undone."""

import itertools

import openpyxl
import pytest
import random_problems
from cli_support import fixed, run, write_problem

import selmaint_jax as sm
from selmaint_jax import examples
from selmaint_jax.analysis.explanation.leftovers import leftovers
from selmaint_jax.report.words.summary import findings_of
from selmaint_jax.report.words.verdicts import evaluation_verdict, result_verdict

BROKEN = fixed(failed=True)
RENEW = {"name": "renew", "age_factor": 0, "time": 1, "cost": 3}
BRIDGE = [
    {"from": "s", "to": "m", "via": "A"},
    {"from": "m", "to": "n"},
    {"from": "n", "to": "t", "via": "B"},
]


def ageing(scale, age=0):
    return {"life": {"weibull": {"shape": 2, "scale": scale}}, "age": age, "actions": [RENEW]}


def plant(a, b=None, **spec):
    given = {"structure": {"series": ["A", "B"]}, "mission": {"duration": 100}} | spec
    return given | {"components": {"A": a, "B": b or fixed()}}


def break_of(duration, **terms):
    return {"break": {"duration": duration, **terms}}


def verdict_of(spec):
    problem = sm.Problem(**spec)
    return result_verdict(sm.solve(problem), problem)


@pytest.mark.parametrize(
    ("spec", "reasons"),
    [
        (
            plant({"reliability": 0.9, "failed": True}),
            ["A is failed, and has no action that would restore it."],
        ),
        (
            plant(BROKEN, **break_of(0.5)),
            ["A is failed, and none of its actions fits: service alone takes 1, and the break allows 0.5."],
        ),
        (
            plant(BROKEN, **break_of(1.5, crews={"slow": {"time_factor": 2}})),
            ["A is failed, and none of its actions fits: service alone takes 2, and the break allows 1.5."],
        ),
        (
            plant(BROKEN, budget={"cost": 2}, currency="$"),
            ["A is failed, and none of its actions fits: service alone costs $3, and the budget is $2."],
        ),
        (plant(BROKEN, pins={"A": "none"}), ["A is failed, and is pinned to none."]),
        (
            plant(BROKEN, BROKEN, **break_of(1)),
            [
                "Each of A, B is failed, and the plan gives it no work.",
                "With the quickest work on A, B added, time 2 is over its limit of 1.",
            ],
        ),
        (
            plant(BROKEN, pins={"B": "service"}, **break_of(1)),
            [
                "A is failed, and the plan gives it no work.",
                "With the quickest work on A",
                "Work that is pinned or required uses up the limits first",
            ],
        ),
        (
            plant(
                ageing(500) | {"failed": True},
                ageing(1),
                structure={"standby": ["A", "B"]},
                pins={"A": "none"},
            ),
            ["A is failed, and is pinned to none.", "B has a life far shorter"],
        ),
        (plant(ageing(1)), ["A has a life far shorter than the mission of 100, whatever is done"]),
        (plant(ageing(10, age=5)), ["A has a life far shorter than the mission of 100"]),
        (
            plant(ageing(500, age=1e5), **break_of(0)),
            ["A is all but sure to fail during the mission, and none"],
        ),
        (plant(fixed(1e-4, 1e-4), fixed(1e-3, 1e-3)), ["No one component is the cause"]),
        (
            plant(
                fixed(capacity=0.1),
                fixed(capacity=0.2),
                structure="Pumps",
                blocks={"Pumps": {"parallel": ["A", "B"]}},
            ),
            ["Pumps (A, B) gives at most 0.3, which can never meet the demand of 1."],
        ),
        (
            plant(
                BROKEN, structure="B", dependencies=[{"trigger": "A", "isolates": ["B"]}], pins={"A": "none"}
            ),
            ["A is failed, and is pinned to none."],
        ),
        (
            plant(
                BROKEN,
                structure={"network": {"source": "s", "sink": "t", "edges": BRIDGE}},
                pins={"A": "none"},
            ),
            ["A is failed, and is pinned to none."],
        ),
    ],
)
def test_a_reliability_of_0_is_no_success_and_has_its_cause(spec, reasons):
    said = verdict_of(spec)
    assert said.tone == "bad" and said.headline.startswith("The mission fails with every plan")
    assert [line[: len(start)] for line, start in zip(said.why_zero, reasons, strict=True)] == reasons


def test_a_failed_component_with_a_spare_is_not_blamed():
    parts = {"A": BROKEN, "B": fixed(), "C": BROKEN}
    problem = sm.Problem(structure={"series": [{"parallel": ["A", "B"]}, "C"]}, components=parts)
    assert evaluation_verdict(sm.evaluate(problem), problem).why_zero == [
        "C is failed, and the plan gives it no work."
    ]
    assert evaluation_verdict(sm.evaluate(problem, {"C": "service"}), problem).points == []


def test_three_thirds_are_not_blamed_for_missing_a_demand_of_1():
    parts = dict.fromkeys("ABC", fixed(capacity=1 / 3)) | {"D": BROKEN}
    problem = sm.Problem(structure={"series": [{"parallel": list("ABC")}, "D"]}, components=parts)
    assert evaluation_verdict(sm.evaluate(problem), problem).why_zero == [
        "D is failed, and the plan gives it no work."
    ]


def test_a_floor_that_nothing_reaches_has_the_cause_too():
    said = verdict_of(plant({"reliability": 0.9, "failed": True}, BROKEN, mission={"min_reliability": 0.5}))
    assert said.headline.startswith("Infeasible")
    assert said.why_zero == ["A is failed, and has no action that would restore it."]


@pytest.mark.parametrize(
    ("settings", "headline"),
    [
        ({"fleet": {}}, "The mission fails with every plan"),
        ({"fleet": {}, "objective": "max_ready"}, "Too few units last: the fleet's reliability is 0"),
        ({"fleet": {"need": 1}}, "But T2 will not last."),
    ],
)
def test_a_fleet_names_its_lost_units(settings, headline):
    fleet = settings["fleet"] | {"units": {"T1": {}, "T2": {"A": {"failed": True}}}}
    said = verdict_of(plant({"reliability": 0.9}, **settings | {"fleet": fleet}))
    assert headline in said.headline and said.tone != "good"
    assert said.why_zero == ["T2/A is failed, and has no action that would restore it."]


@pytest.mark.parametrize("command", ["solve", "evaluate"])
def test_the_cause_is_in_every_output(command, tmp_path):
    path, cause = (
        write_problem(tmp_path, **plant(BROKEN, pins={"A": "none", "B": "none"})),
        "A is failed, and is pinned to none.",
    )
    book = ["--out", tmp_path / "a.xlsx"] * (command == "solve")
    ran = run(command, path, "--report", tmp_path / "a.html", *book)
    assert ran.status == 0 and ran.lines[0].startswith("The mission fails") and ran.lines[1] == f"- {cause}"
    assert run(command, path, "--json").json["why_zero"] == [cause]
    page = (tmp_path / "a.html").read_text(encoding="utf-8")
    assert cause in page and 'class="verdict bad"' in page
    if book:
        assert any(cause in str(row) for sheet in openpyxl.load_workbook(book[1]) for row in sheet.values)


@pytest.mark.parametrize(
    ("spec", "reason"),
    [
        (
            plant(fixed(), **break_of(0.5)),
            "No action that helps fits the limits: A, B. For A, service alone takes 1",
        ),
        (
            plant(fixed(), objective="min_total_cost", mission={"failure_cost": 10}),
            "No action is worth its cost",
        ),
        (
            plant(fixed(), objective="min_cost", mission={"min_reliability": 0.5}),
            "Doing nothing already reaches",
        ),
        (plant(ageing(500), ageing(500)), "A part of age 0 is as good as new already: A, B."),
        (plant(fixed(), pins={"A": "none", "B": "none"}), "A pin forbids work: A, B."),
        (plant({"reliability": 0.9}, {"reliability": 0.9}), "No action is open"),
    ],
)
def test_an_empty_plan_says_why(spec, reason):
    (said,) = verdict_of(spec).why_no_work
    assert said.startswith(reason)


def test_a_plan_with_work_needs_no_reason():
    assert verdict_of(plant(fixed())).points == []


@pytest.mark.parametrize(
    ("spec", "reason"),
    [
        (break_of(1), "no time left"),
        (break_of(0.5), "longer than the break"),
        (break_of(1, crews={"fitters": {}}), "no time left"),
        (break_of(1, crews={"fitters": {"count": 2}}), "would fit"),
        ({"budget": {"cost": 4}}, "no budget left"),
        ({"pins": {"A": "none"}}, "pinned to none"),
        ({"objective": "min_total_cost", "mission": {"failure_cost": 30}}, "not worth its cost"),
    ],
)
def test_deferred_work_has_its_risk_and_reason(spec, reason):
    problem = sm.Problem(**plant(fixed(), **spec))
    failed, (entry,) = leftovers(problem, sm.evaluate(problem, {"B": "service"}))
    assert (failed, entry.component, entry.reason) == ([], "A", reason)
    assert (entry.gain, entry.failure_chance) == pytest.approx((0.09, 0.2))


def drawn_problems():
    yield from (sm.Problem(**random_problems.draw(seed)) for seed in range(30))
    yield from (sm.load(examples.path(name)) for name in ("truck-fleet", "boiler-shutdown", "maaroufi"))


@pytest.mark.filterwarnings("ignore::selmaint_jax.ProblemWarning")
def test_every_risk_is_what_scoring_the_action_gives():
    risks = zeros = 0
    for problem in drawn_problems():
        scores = sm.evaluate(problem)
        said = evaluation_verdict(scores, problem)
        found = findings_of(problem, scores, said, ())
        assert scores.reliability[-1] > 0 or (said.why_zero and "No one component" not in said.why_zero[0])
        assert {e.component for e in found.failed} >= {n for n, c in problem.resolved.items() if c.failed}
        zeros += scores.reliability[-1] == 0
        for entry in itertools.islice((e for e in (*found.failed, *found.deferred) if e.action), 4):
            there = sm.evaluate(problem, {entry.component: entry.action})
            assert entry.gain == pytest.approx(there.reliability[-1] - scores.reliability[-1], abs=1e-9)
            if problem.break_.crews is None:
                assert entry.full_cost == pytest.approx(there.cost - scores.cost)
            risks += entry.gain > 0
    assert risks > 25 and zeros > 2
