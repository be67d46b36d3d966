"""Units with a multiple or in a column of their own, and columns that could be an age or a condition."""

import pytest
from file_support import load_with_notes, refusal, written

import selmaint_jax as sm
from selmaint_jax.files.tables.unit_names import known_unit

pytestmark = pytest.mark.filterwarnings("ignore::selmaint_jax.model.ProblemWarning")

MODEL = "name,stage,shape,scale (h),age (h),failed,replace_time\nA,P,2,900,600,no,4\nB,P,2,900,400,no,4\n"


@pytest.mark.parametrize(
    ("unit", "spellings"),
    [
        ("thousand hours", ["x1000 h", "1,000 hrs", "10^3 h", "10³ h", "'000 h", "kh", "1000h"]),
        ("100 hours", ["100 h"]),
        ("million cycles", ["million cycles", "1e6 cycles", "1,000,000 cycles"]),
        ("million €", ["M€", "Mio. €", "€m"]),
        ("thousand EUR", ["TEUR", "kEUR", "Tsd. EUR"]),
        ("EUR", ["EUR/t", "EUR 2000", "EUR, 2020 prices"]),
        ("hours", ["h", "h:m", "op. hours"]),
    ],
)
def test_a_multiple_is_part_of_the_unit(unit, spellings):
    assert {known_unit(text) for text in spellings} == {unit}


def test_a_life_in_thousands_is_not_set_against_an_age_in_hours(tmp_path):
    table = written(tmp_path, "t.csv", MODEL.replace("scale (h)", "scale (x1000 h)"))
    assert "(thousand hours)" in refusal(sm.load, table, mission=100)


def sheets(folder, tasks, lives="Type,Shape,Scale\npump,2,900"):
    written(folder, "settings.csv", "Setting,Value\nformat,1\nmission,100\nbreak (h),8")
    written(folder, "assets.csv", "Name,Type,Age (h),Failed\nA,pump,500,no")
    written(folder, "lives.csv", lives)
    written(
        folder, "tasks.csv", "Type,Action,Duration,{}\npump,repair,30,{}\npump,replace,4,{}".format(*tasks)
    )
    return folder


def test_a_column_of_units_is_compared_or_asked_about(tmp_path):
    assert "cell D1" in refusal(sm.load, sheets(tmp_path, ["Unit", "min", "h"]))
    assert "(minutes) differs" in refusal(sm.load, sheets(tmp_path, ["UoM", "min", "min"]))
    lives = "Type,Shape,MTBF,Unit\npump,2,3,years"
    assert "(years)" in refusal(sm.load, sheets(tmp_path, ["Unit", "h", "h"], lives))
    problem, notes = load_with_notes(sheets(tmp_path, ["Unit", "h", "hrs"]))
    assert [action.time for action in problem.resolved["A"].actions] == [30, 4] and "Unit" not in notes


def with_columns(folder, header, first, second):
    rows = zip(MODEL.splitlines(), (header, first, second), strict=True)
    return written(folder, "t.csv", "\n".join(map(",".join, rows)))


@pytest.mark.parametrize(
    "columns",
    [("replace_cost,Currency", "5,EUR", "5,USD"), ("Config", "2oo2", "2oo2"), ("Required", "seal", "")],
)
def test_a_register_is_asked_about_what_changes_its_meaning(tmp_path, columns):
    assert "--ignore-column" in refusal(sm.load, with_columns(tmp_path, *columns), mission=100)


@pytest.mark.parametrize(
    ("columns", "note"),
    [
        (("Interval,Interval unit", "6,months", "2,years"), "columns not used"),
        (("Config", "1oo2", "1oo2"), "columns not used"),
        (("repair_time (min)", "30", "30"), "task times, rates and the break must all be so"),
    ],
)
def test_a_register_still_reads_with_a_note(tmp_path, columns, note):
    assert note in load_with_notes(with_columns(tmp_path, *columns), mission=100)[1]


@pytest.mark.parametrize(
    "state",
    [
        "name,age,Mode\nA,9,Tripped\nB,8,Running",
        "name,age,AssetStatus\nA,9,NOT READY\nB,8,READY",
        "name,age,Status code\nA,9,30\nB,8,10",
        "name,age,Stan\nA,9,awaria\nB,8,sprawny",
        "name,failed,Alter\nA,no,5 Jahre\nB,no,1 Jahr",
        "name,failed,Reading\nA,no,500\nB,no,n/a",
        "name,failed,Meter\nA,no,500h\nB,no,200:30",
    ],
)
def test_a_state_is_asked_about_a_likely_age_or_condition(tmp_path, state):
    model, today = written(tmp_path, "m.csv", MODEL), written(tmp_path, "s.csv", state)
    assert "cell C1" in refusal(sm.load, model, state=today, mission=100)


@pytest.mark.parametrize(
    ("state", "note"),
    [
        ("name,age,RAG\nA,9,Red\nB,8,Green", "no column is read for the conditions"),
        ("name,age (starts)\nA,9\nB,8", "'starts' is not a known unit, so the column is read as hours"),
    ],
)
def test_a_state_says_what_it_assumed(tmp_path, state, note):
    model, today = written(tmp_path, "m.csv", MODEL), written(tmp_path, "s.csv", state)
    assert note in load_with_notes(model, state=today, mission=100)[1]


@pytest.mark.parametrize(
    ("tasks", "crews", "flag"),
    [
        (["Gewerk", "mech", "elec"], "Name,Skills\nfitters,mech", '--column skill="Gewerk"'),
        (["Skill", "mech", "elec"], "Name,Can do\nfitters,mech", '--column skills="Can do"'),
        (["Gewerk", "mech", "elec"], "Name,Kann\nfitters,mech", '--column skills="Kann"'),
        (
            ["Skill", "", ""],
            "Name,Count,Rate,Hire,Faktor\nfitters,1,5,0,0.8",
            '--column time_factor="Faktor"',
        ),
        (["Skill", "", ""], "Name,Available\nfitters,no", '--ignore-column "Available"'),
        (["Predecessor", "", "repair"], "Name\nfitters", '--ignore-column "Predecessor"'),
        (["Setup time", "1", "1"], "Name\nfitters", '--ignore-column "Setup time"'),
        (["Active", "yes", "no"], "Name\nfitters", '--ignore-column "Active"'),
    ],
)
def test_sheets_are_asked_about_what_would_change_the_schedule(tmp_path, tasks, crews, flag):
    written(sheets(tmp_path, tasks), "crews.csv", crews)
    assert flag in refusal(sm.load, tmp_path)


def test_an_assets_own_running_hours_are_not_dropped_from_its_age(tmp_path):
    model = written(tmp_path, "m.csv", MODEL)
    today = written(tmp_path, "s.csv", "name,Last replaced,Hours per day\nA,2025-01-01,8")
    assert "cell C1" in refusal(
        sm.load, model, state=today, mission=100, as_of="2025-02-01", hours_per_day=24
    )
