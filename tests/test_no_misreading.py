"""Tables in people's own words give the right answer or a question, never a confident wrong plan."""

import io
import zipfile
from pathlib import Path

import pytest
from file_support import as_text, as_workbook, load_with_notes, refusal, written, zhou_rows

import selmaint_jax as sm

pytestmark = pytest.mark.filterwarnings("ignore::selmaint_jax.model.ProblemWarning")

DATA = Path(__file__).parent / "data" / "spreadsheets"
LINE = DATA / "line.csv"
PUMP_AND_VALVE = {"Pump A": "replace", "Main valve": "replace"}


def loaded(name, hours=8, state=None, **options):
    return sm.load(DATA / name, mission=100, break_duration=hours, state=state and DATA / state, **options)


@pytest.mark.parametrize(
    ("name", "hours", "options", "work", "value"),
    [
        ("line.csv", 7, {"state": "state-status.csv"}, PUMP_AND_VALVE, 0.999444305),
        ("line.csv", 7, {"state": "state-hours.csv"}, PUMP_AND_VALVE, 0.999444305),
        ("line-h.csv", 7, {"state": "state-hours.csv"}, PUMP_AND_VALVE, 0.999444305),
        ("line.csv", 7, {"state": "state-nbsp.csv"}, PUMP_AND_VALVE, 0.999444305),
        ("line.csv", 7, {"state": "state-extra.csv", "skip_unknown": True}, PUMP_AND_VALVE, 0.999444305),
        ("replace-hours.csv", 3, {}, {"V": "replace"}, 0.844487412),
        ("split.csv", 8, {}, {"P2": "replace", "V": "replace"}, 0.998262629),
        ("status.csv", 8, {}, {"P2": "replace", "V": "replace"}, 0.998262629),
    ],
)
def test_everyday_tables_give_the_right_plan(name, hours, options, work, value):
    result = sm.solve(loaded(name, hours, **options))
    assert {name: action for name, action in result.plan.items() if action != "none"} == work
    assert result.value == pytest.approx(value, abs=1e-9)


@pytest.mark.parametrize(
    ("name", "options", "parts"),
    [
        ("line-h.csv", {"state": "state-days.csv"}, ["(hours)", "(days)", "state-days.csv", "line-h.csv"]),
        ("line.csv", {"state": "state-extra.csv"}, ["cell A5", "--skip-unknown"]),
        (
            "unit-cost.csv",
            {"budget": 1000},
            ["cell H1", '--column replace_cost="Unit cost"', "--ignore-column"],
        ),
        ("uncalculated.xlsx", {}, ["cell E2", "cell E3", "open the workbook"]),
        ("line.csv", {"columns": {"age": "Aeg"}}, ["no table has a column 'Aeg'; did you mean 'age'?"]),
        ("unit-cost.csv", {"columns": {"price": "Unit cost"}}, ["takes no column 'price'"]),
    ],
)
def test_everyday_tables_that_are_refused(name, options, parts):
    message = refusal(loaded, name, **options)
    assert [part for part in parts if part not in message] == []


def test_costs_add_up_and_can_be_pointed_out():
    assert sm.evaluate(loaded("split.csv"), {"P2": "replace", "V": "replace"}).cost == 7550
    priced = loaded("unit-cost.csv", budget=1000, columns={"replace_cost": "unit cost"})
    assert sm.solve(priced).plan == {"P1": "none", "P2": "none", "V": "replace"}


@pytest.mark.parametrize(
    ("name", "options", "note"),
    [
        ("no-time.csv", {"break_duration": 3}, "no action has a time, so the break limits nothing"),
        ("unit-cost.csv", {"budget": 9, "ignore_columns": ["Unit cost"]}, "so the budget limits nothing"),
        ("line.csv", {"state": DATA / "state-days.csv"}, "is in days, and nothing is converted"),
        ("line.csv", {"break_duration": 3, "budget": 9}, None),
    ],
)
def test_warnings(name, options, note):
    notes = load_with_notes(DATA / name, mission=100, **options)[1]
    assert note in notes if note else not notes


def test_required_work_is_done_and_its_hours_are_a_resource():
    assert sm.solve(loaded("required.csv")).plan == {"P1": "none", "P2": "replace", "PSV": "replace"}
    limited = loaded("required.csv", budget={"mech_hours": 9})
    assert sm.solve(limited).plan == {"P1": "none", "P2": "none", "PSV": "replace"}


def pump_a(folder, text, **options):
    component = sm.load(LINE, mission=100, state=written(folder, "s.csv", text), **options).resolved["Pump A"]
    return component.age, component.failed


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("Asset,Operating hours,Condition\npump a,1600,Out of service", {}),
        ("name,Age hrs,Broken?\nPump A,1600,x", {}),
        ("name,age,Working\nPump A,1600,no", {}),
        ("name,age,state\nPump A,1600,DOWN", {}),
        ("name,age,failed\n,h,\nPump A,1600,y", {}),
        ("name,age,In service\nPump A,1600,no", {"columns": {"failed": "In service"}}),
        ("Nr,Z,Lage\nPump A,1600,defekt", {"columns": {"name": "Nr", "age": "Z", "status": "Lage"}}),
        ("name,age,Meter (h),failed\nPump A,4,1600,yes", {"columns": {"age": "Meter"}}),
        ("name,Last replaced,failed\nPump A,1 Jan 2026,yes", {"as_of": "2026-04-11", "hours_per_day": 16}),
        *(
            (f"name,age,failed\nPump A,1600,{word}", {})
            for word in ("VERO", "WAAR", "PRAWDA", "ИСТИНА", "DOĞRU")
        ),
    ],
)
def test_a_state_in_other_words(tmp_path, text, options):
    assert pump_a(tmp_path, text, **options) == (1600, True)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (
            "name,status\nPump A,broken\nPump B,degraded",
            "cell B3 (line 3, column status): cannot tell whether",
        ),
        ("name,age,status\nPump A,1,stopped", '--column status="status"'),
        ("name,age,Remarks\nPump A,1,broken", "could be the condition"),
        ("name,age,Flag\nPump A,1,yes", "could be the condition"),
        ("name,failed,status\nPump A,no,BROKEN", "but the column 'failed' does not"),
        ("name,failed,Meter\nPump A,no,1700", '--column age="Meter"'),
        ("name,failed,Run hours,Running days\nPump A,no,1,2", "could be the age"),
        ("name,failed,Installed\nPump A,no,2024-01-05", '--column last_replaced="Installed"'),
        ("name,last_replaced\nPump A,2024-01-05", "--as-of and --hours-per-day"),
        ("name,age,unit\nPump A,1,h\nPump B,1,days", "the units of age"),
        ("name,age\nPump A,1.710\nPump B,580", "'1.710' is ambiguous"),
        ("name,age,hazard_factor\nPump A,1.710,1.5\nPump B,580,1", "'1.710' is ambiguous"),
        ("name,age\nPump A,1\nPUMP\u00a0A,2", "names the same component"),
        ("name,age\nPump A,h\nPump B,2", "expected a number, got 'h'"),
    ],
)
def test_a_doubtful_state_is_refused(tmp_path, text, cause):
    assert cause in refusal(pump_a, tmp_path, text)


@pytest.mark.parametrize(
    ("text", "age"),
    [
        ("name,age,Inspector,unit\nPump A,12.125,on leave,Boiler 2\nPump B,30.5,,", 12.125),
        ("name,age\nPump A,12.125\nPump B,130.221", 12.125),
        ("name,age,Spare in stock,Comment\n,-,,\nPump A,3,yes,ok", 3),
        ("name,failed,Lead time\nPump A,no,6", 1610),
        ("name,failed,Work order no\nPump A,no,5512", 1610),
        ("name,age,failed,Running hours,Status\nPump A,7,no,9000,Active", 7),
    ],
)
def test_harmless_columns_ask_nothing(tmp_path, text, age):
    assert pump_a(tmp_path, text) == (age, False)


def register(folder, rows, **options):
    return sm.load(written(folder, "t.csv", as_text(rows)), mission=100, **options)


@pytest.mark.parametrize(
    "changes",
    [{"H1": title} for title in ("Replacement time", "Time to replace", "Replace (h)", "Replace duration")]
    + [{"A1": "Asset tag", "E1": "Hours run", "F1": "Is broken"}],
)
def test_a_register_in_other_words(tmp_path, changes):
    assert register(tmp_path, zhou_rows(**changes)) == register(tmp_path, zhou_rows())


@pytest.mark.parametrize(
    ("changes", "options", "cause"),
    [
        ({"J1": "Qty", "J2": "2"}, {}, "a count of components"),
        ({"J1": "Min required", "J2": "2"}, {}, '--column k="Min required"'),
        ({"J1": "capcity", "J2": "2"}, {}, "a misspelling of 'capacity'"),
        ({"J1": "Distribution", "J2": "lognormal"}, {}, "other than Weibull"),
        ({"J1": "Flow (m3/h)", "J2": "50"}, {"demand": 2}, "meets the demand"),
        (
            {"G1": "repair_cost", "J1": "MTTR", "J2": "2"},
            {"break_duration": 4},
            '--column repair_time="MTTR"',
        ),
        ({"J1": "replace_cost", "K1": "Replace labour cost", "K2": "2"}, {}, "a cost to add"),
        ({"G1": "Repair minutes", "H1": "Replace hours"}, {}, "convert them to one unit"),
        ({"J1": "repair_cost (kEUR)", "K1": "replace_cost (€)"}, {}, "convert them to one unit"),
    ],
)
def test_a_doubtful_register_is_refused_until_the_column_is_set_aside(tmp_path, changes, options, cause):
    assert cause in refusal(register, tmp_path, zhou_rows(**changes), **options)
    last = [title for cell, title in changes.items() if cell.endswith("1")][-1]
    assert len(register(tmp_path, zhou_rows(**changes), ignore_columns=last, **options).components) == 9


def test_a_row_of_units_counts_as_part_of_the_header(tmp_path):
    header, *rows = zhou_rows()
    units = ["", "", "-", "[h]", "hours", "yes/no", "h", "h", "h"]
    assert register(tmp_path, [header, units, *rows]) == register(tmp_path, zhou_rows())
    units[4] = "days"
    assert "(days) differs" in refusal(register, tmp_path, [header, units, *rows])


def test_skills_descriptions_and_mean_lives(tmp_path):
    changes = {"D1": "MTBF", "C2": "1", "D2": "40", "J1": "Skill", "J2": "fitter", "K1": "Description"}
    rows = zhou_rows(**changes, K2="Feed screw", L1="replace_skill", L2="rigger")
    component = register(tmp_path, rows).resolved["C1"]
    assert (component.description, component.life.scale) == ("Feed screw", 40)
    assert {action.name: action.skill for action in component.actions} == {
        "repair": "fitter",
        "replace": "rigger",
    }


def test_strict_open_xml_is_named(tmp_path):
    plain = zipfile.ZipFile(io.BytesIO(as_workbook(zhou_rows())))
    with zipfile.ZipFile(tmp_path / "t.xlsx", "w") as strict:
        for name in plain.namelist():
            usual = b"schemas.openxmlformats.org/spreadsheetml/2006"
            strict.writestr(name, plain.read(name).replace(usual, b"purl.oclc.org/ooxml/spreadsheetml"))
    assert "Strict Open XML" in refusal(sm.load, tmp_path / "t.xlsx")
