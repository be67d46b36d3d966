"""Work orders that say who does what, and the edits that planners make to them."""

import csv
import json
import warnings

import pytest
from cli_support import AWKWARD_NAMES

import selmaint_jax as sm

WORK = dict.fromkeys("ABC", "overhaul")
JOBS = [
    {"component": "A", "crew": "fitters", "member": 1},
    {"component": "B", "crew": "fitters", "member": 1},
    {"component": "C", "crew": "fitters", "member": 2},
]


def plant(crews=None, names="ABC"):
    actions = [
        {"name": "overhaul", "reliability": 0.99, "time": 4, "skill": "mechanical"},
        {"name": "service", "reliability": 0.9, "time": 1.125},
    ]
    crews = crews or {
        "fitters": {"count": 2, "skills": ["mechanical"], "rate": 10},
        "contractors": {"rate": 20, "hire": 100, "time_factor": 0.5},
    }
    return sm.Problem(
        break_={"duration": 12, "setup": {"time": 1}, "crews": crews},
        structure={"series": list(names)},
        components={name: {"reliability": 0.8, "actions": actions} for name in names},
    )


PLANT = plant()
ISSUED = sm.evaluate(PLANT, WORK, schedule=JOBS)


def edited(folder, **edits):
    """The work order as a CSV, with cells changed by component. None deletes a row."""
    sm.write_plan(path := folder / "order.csv", PLANT, WORK, ISSUED.to_dict())
    rows = list(csv.DictReader(path.read_text(encoding="utf-8").splitlines()))
    with path.open("w", encoding="utf-8", newline="") as stream:
        writer = csv.DictWriter(stream, rows[0])
        writer.writeheader()
        writer.writerows(r | edit for r in rows if (edit := edits.get(r["component"], {})) is not None)
    return path


def scored(path, problem=PLANT):
    with warnings.catch_warnings(record=True) as notes:
        warnings.simplefilter("always")
        scores = sm.evaluate(problem, sm.read_plan(path, problem))
    return scores, " ".join(str(note.message) for note in notes)


@pytest.mark.parametrize("suffix", [".csv", ".tsv", ".xlsx", ".json", ".yaml"])
@pytest.mark.parametrize("start", [None, 6.5])
def test_a_schedule_reads_back_as_it_was_written(suffix, start, tmp_path):
    scores = sm.evaluate(PLANT, WORK | {"A": "service"}, schedule=[*JOBS[:2], JOBS[2] | {"start": start}])
    sm.write_plan(path := tmp_path / f"order{suffix}", PLANT, scores.plan, scores.to_dict())
    again, notes = scored(path)
    assert (again.schedule, again.time, again.cost, notes) == (scores.schedule, scores.time, scores.cost, "")


@pytest.mark.parametrize("suffix", [".csv", ".xlsx", ".json"])
def test_a_bare_plan_is_scheduled_and_names_stay_text(suffix, tmp_path):
    problem = plant({"=1+1": {"count": 2}, "007": {}}, ["=A1", AWKWARD_NAMES[0], "C", "D", "E"])
    work = dict.fromkeys(problem.resolved, "overhaul")
    sm.write_plan(path := tmp_path / f"order{suffix}", problem, work)
    plan = sm.read_plan(path, problem)
    assert {job["crew"] for job in plan.assignments} == {"=1+1", "007"}
    assert sm.evaluate(problem, plan).schedule == sm.evaluate(problem, work).schedule
    assert suffix != ".csv" or ",=1+1" not in path.read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("edits", "time", "cost", "note"),
    [
        ({"A": {"action": "none"}}, 5, 80, "cell C2 (line 2, column crew): the row has no action"),
        ({"A": {"action": ""}}, 5, 80, "cell E3 (line 3, column start): the work or who does it has changed"),
        ({"A": None}, 5, 80, "worked out afresh"),
        ({"A": {"action": "service"}}, 6.125, 91.25, "cell F2"),
        ({"A": {"member": "2"}}, 9, 120, "worked out afresh"),
        ({"B": {"crew": "Contractors"}}, 5, 220, "worked out afresh"),
        ({"B": {"crew": "contractors", "member": ""}}, 5, 220, "worked out afresh"),
        ({"C": {"crew": "", "member": ""}}, 9, 120, "cell E4 (line 4, column start): the job has no crew"),
        ({"C": dict.fromkeys(["crew", "member", "start", "end"], "-")}, 9, 120, ""),
        ({"B": {"start": "", "end": ""}}, 9, 120, ""),
        ({"B": {"start": "7"}}, 11, 120, "cell F3 (line 3, column end): does not match the job's length"),
        ({"B": {"end": "11"}}, 11, 120, "worked out from the end"),
        ({"B": {"start": "7", "end": "11"}}, 11, 120, ""),
        ({"A": {"start": "5", "end": "9"}, "B": {"start": "1", "end": "5"}}, 9, 120, ""),
    ],
)
def test_an_edit_gives_what_was_meant(edits, time, cost, note, tmp_path):
    scores, notes = scored(edited(tmp_path, **edits))
    assert (scores.violations, scores.time, scores.cost) == ([], time, cost)
    assert note in notes if note else not notes


@pytest.mark.parametrize(
    ("edits", "violation"),
    [
        ({"B": {"start": "3"}}, "starts B at 3, before A ends at 5"),
        ({"B": {"start": "6", "end": "8"}}, "B takes 4"),
        ({"C": {"member": "1"}}, "time 13 is over its limit of 12"),
    ],
)
def test_a_schedule_that_cannot_be_kept_is_a_violation(edits, violation, tmp_path):
    assert violation in " ".join(scored(edited(tmp_path, **edits))[0].violations)


@pytest.mark.parametrize(
    ("edit", "cell", "cause"),
    [
        ({"crew": "fiters"}, "C4", "did you mean 'fitters'"),
        ({"crew": "contractors"}, "D4", "has only member 1, not 2"),
        ({"crew": ""}, "C4", "but no crew"),
        ({"member": "0"}, "D4", "members 1 to 2, not 0"),
        ({"member": "1.5"}, "D4", "members 1 to 2"),
        ({"member": "Ann"}, "D4", "Ann"),
        ({"member": "", "start": "2"}, "D4", "no member"),
        ({"start": "-1"}, "E4", "negative"),
        ({"start": "noon"}, "E4", "noon"),
        ({"start": "08:00"}, "E4", "time of day"),
        ({"action": "overhall"}, "B4", "did you mean 'overhaul'"),
    ],
)
def test_a_cell_that_makes_no_sense_is_named(edit, cell, cause, tmp_path):
    with pytest.raises(sm.ProblemError, match=f"cell {cell} .*{cause}"):
        sm.read_plan(edited(tmp_path, C=edit), PLANT)


def test_a_sheet_made_by_hand_is_taken_as_written(tmp_path):
    (path := tmp_path / "own.csv").write_text(
        "Name,Action,Crew,Member,Start\nA,overhaul,fitters,2,3\nB,service"
    )
    scores, _ = scored(path)
    assert (
        scores.time == 7
        and {"component": "A", "member": 2, "start": 3}.items() <= scores.schedule[-1].items()
    )


def test_a_column_that_may_say_who_works_is_never_dropped_in_silence(tmp_path):
    (path := tmp_path / "own.csv").write_text("component,action,Team\nA,overhaul,contractors\n")
    assert "columns not used: 'Team'" in scored(path)[1]
    assert sm.evaluate(PLANT, sm.read_plan(path, PLANT, columns={"crew": "Team"})).cost == 140
    without_crews = PLANT.model_copy(update={"break_": {}})
    assert "has no crews" in scored(edited(tmp_path), without_crews)[1]


@pytest.mark.parametrize("action", ["none", "service"])
def test_json_whose_plan_and_schedule_disagree_is_refused(action, tmp_path):
    (path := tmp_path / "plan.json").write_text(json.dumps(ISSUED.to_dict() | {"plan": WORK | {"B": action}}))
    with pytest.raises(sm.ProblemError, match=r"schedule\[1\].*make the two agree"):
        sm.read_plan(path, PLANT)


def test_a_plan_against_a_pin_is_read_and_scored(tmp_path):
    scores, _ = scored(edited(tmp_path), PLANT.with_overrides(pins={"A": "none"}))
    assert scores.plan == WORK and scores.violations == [
        "A is pinned to none, and the plan gives it overhaul"
    ]


def test_without_crews_the_csv_keeps_its_rows_and_columns(tmp_path):
    pump = {"reliability": 0.8, "description": "duty", "actions": [{"name": "service", "reliability": 0.9}]}
    problem = sm.Problem(structure={"series": ["A", "B"]}, components={"A": pump, "B": pump})
    sm.write_plan(path := tmp_path / "order.csv", problem, {"B": "service"})
    assert path.read_text(encoding="utf-8").splitlines() == [
        "component,action,condition,time,cost,choices",
        "A,none,working,,,none / service",
        "B,service,working,0,0,none / service",
    ]
