"""A workbook, or a folder of CSV files, as the whole problem."""

import csv
import datetime
import io
import random
import re
from pathlib import Path

import openpyxl
import pytest
from file_support import load_with_notes, refusal, written
from openpyxl.utils.datetime import CALENDAR_MAC_1904, CALENDAR_WINDOWS_1900
from test_reader_fuzzing import damaged

import selmaint_jax as sm
from selmaint_jax.files.sheets.finding import holds_sheets
from selmaint_jax.model import Standby

pytestmark = pytest.mark.filterwarnings("ignore::selmaint_jax.model.ProblemWarning")

DATA = Path(__file__).parent / "data"
TEXTS = {file.stem: file.read_text(encoding="utf-8") for file in sorted((DATA / "sheets").iterdir())}
SAMPLE = sm.load(DATA / "sheets")


def edited(**edits):
    """Each edit is a sheet's new text, None to drop it, or a pattern with its replacement."""
    texts = TEXTS | edits
    for name, edit in edits.items():
        if isinstance(edit, tuple):
            texts[name] = re.sub(*edit, TEXTS[name])
            assert texts[name] != TEXTS[name]
    return {name: text for name, text in texts.items() if text is not None}


def folder(where, **edits):
    for name, text in edited(**edits).items():
        written(where, f"{name}.csv", text)
    return where


def with_column(sheet, title, *cells):
    lines = TEXTS[sheet].splitlines()
    added = [title, *cells, *[""] * len(lines)]
    return {sheet: "\n".join(f"{line},{cell}" for line, cell in zip(lines, added, strict=False))}


def workbook(where, epoch=CALENDAR_WINDOWS_1900, hidden=(), **edits):
    def typed(cell):
        if re.fullmatch(r"\d{4}-\d\d-\d\d", cell):
            return datetime.date.fromisoformat(cell)
        return float(cell) if re.fullmatch(r"[\d.]+", cell) else cell or None

    book = openpyxl.Workbook()
    book.epoch = epoch
    for name, text in edited(**edits).items():
        sheet = book.create_sheet(name.title())
        sheet.sheet_state = "hidden" if name in hidden else "visible"
        for row in csv.reader(io.StringIO(text)):
            sheet.append(list(map(typed, row)))
    book.save(where / "plant.xlsx")
    return where / "plant.xlsx"


def test_the_sample_is_the_problem_written_by_hand():
    by_hand = sm.load(DATA / "bottling.yaml")
    assert (SAMPLE.break_, SAMPLE.budget, SAMPLE.currency) == (by_hand.break_, by_hand.budget, "EUR")
    for name, component in by_hand.resolved.items():
        read = SAMPLE.resolved[name]
        assert read.life.scale == pytest.approx(component.life.scale, rel=1e-12)
        assert vars(read) | {"life": None} == vars(component) | {"life": None}
    plan = {"10051": "repair", "10062": "repair"}
    assert sm.evaluate(SAMPLE, plan).reliability == pytest.approx(sm.evaluate(by_hand, plan).reliability)


@pytest.mark.parametrize("options", [{}, {"epoch": CALENDAR_MAC_1904}, {"hidden": ["crews", "settings"]}])
def test_one_workbook_is_the_same_problem(tmp_path, options):
    assert load_with_notes(workbook(tmp_path, **options)) == (SAMPLE, "")


def with_settings(*rows):
    """Each row is a setting, its value and its unit."""
    return {"settings": TEXTS["settings"].replace("Value", "Value,Unit") + "\n".join(rows)}


IN_HOURS = {"tasks": ("Time", "Time (h)")}
YEARLY_RATES = "type,law,Rate (per year)\n" + "".join(f"{name},exponential,0.2\n" for name in SAMPLE.types)
DAY_FIRST = (r"(\d{4})-(\d\d)-(\d\d)", r"\3/\2/\1")


@pytest.mark.parametrize(
    ("edits", "options"),
    [
        ({"assets": DAY_FIRST}, {}),
        ({"assets": DAY_FIRST, "settings": DAY_FIRST}, {"date_order": "dmy"}),
        ({"assets": ("Name(.*)Last replaced,Status", r"Asset tag\1Date replaced,Condition")}, {}),
        ({"assets": ("Last replaced", "Getauscht")}, {"columns": {"last_replaced": "Getauscht"}}),
        ({"assets": ("pump,Feed A", "Pump,feed\u00a0a"), "tasks": ("electrical", "Electrical")}, {}),
        ({"tasks": ("Action,Time,Cost", "Task,Hours,Cost (€)"), "blocks": ("k_of_n", "k out of n")}, {}),
        ({"lives": ("Shape,Scale", "Beta,Eta (h)"), "settings": ("mission", "Mission length (hours)")}, {}),
        ({"settings": (r"as_of.*\n.*\n", "")}, {"as_of": datetime.date(2026, 12, 1), "hours_per_day": 16}),
        (with_column("assets", "Location", "101", "102"), {}),
        ({"tasks": TEXTS["tasks"] + "Total,,45.5,18330\n# checked\n"}, {}),
    ],
)
def test_other_spellings_of_the_sample(tmp_path, edits, options):
    assert sm.load(folder(tmp_path, **edits), **options) == SAMPLE


@pytest.mark.parametrize(
    ("edits", "place", "cause"),
    [
        ({"settings": DAY_FIRST}, "Settings', cell B7", "--dates dmy"),
        ({"settings": ("budget", "budgte")}, "Settings', cell A6", "did you mean 'budget'?"),
        ({"settings": ("break,12", "break,-1")}, "Settings', cell B5", "negative"),
        ({"settings": ("format,1", "format,2")}, "Settings', cell B2", "upgrade"),
        ({"settings": ("format,1\n", "")}, "plant.xlsx", "the row: format, 1"),
        ({"settings": ("hours_per_day,16\n", "")}, "Assets', cell E1", "needs hours_per_day"),
        ({"settings": ("mission,2000\n", "")}, "Settings'", "mission.duration: is missing"),
        (with_settings("overtime_max_fraction,10,%"), "Settings', cell B10", "or write 0.1"),
        (with_settings("Overtime max fraction (percent),1"), "Settings', cell B10", "or write 0.01"),
        (with_settings("min_reliability,,0.95"), "Settings', cell C10", "move it under value"),
        (with_settings("labour_rate,400,EUR/day") | IN_HOURS, "Tasks', cell C1", "(days)"),
        (with_settings("overtime_cost_rate,4,per minute") | IN_HOURS, "Tasks', cell C1", "(minutes)"),
        ({"lives": YEARLY_RATES}, "Assets', cell E1", "(years)"),
        ({"assets": ("2021-05-17", "2027-05-17")}, "Assets', cell E2", "after as_of"),
        ({"assets": ("2021-05-17", "")}, "Assets', cell E2", "no age or date"),
        ({"assets": ("Broken", "Degraded")}, "Assets', cell F6", "cannot tell whether"),
        ({"assets": (",motor,", ",moter,")}, "Assets', cell C2", "did you mean 'motor'?"),
        ({"assets": (",Air,", ",Ayr,")}, "Assets', cell D10", "no row in Blocks"),
        ({"assets": ("10042", "10041")}, "Assets', cell A3", "duplicate name"),
        (with_column("assets", "Running hours", "5"), "Assets', cell E2", "both an age and a date"),
        (with_column("assets", "Replace cost", "5"), "Assets', cell G1", "belongs in Tasks"),
        ({"lives": ("2.1,42000,", "2.1,42000,9")}, "Lives', cell A2", "not both"),
        ({"lives": ("2.6", "0")}, "Lives', cell B3", "above 0"),
        ({"lives": ("Scale", "Scale (days)")}, "Assets', cell E1", "(hours) differs"),
        (with_column("lives", "Model", "gamma"), "Lives', cell E1", '--column law="Model"'),
        ({"tasks": ("valve,", "valves,")}, "Tasks', cell A9", "did you mean 'valve'?"),
        ({"tasks": ("1800,0.4", "1800,")}, "Tasks', cell E3", "needs an age_factor"),
        ({"tasks": ("1800,0.4", "1800,40")}, "Tasks', cell E3", "between 0 and 1"),
        ({"tasks": ("Time", "Aufwand")}, "Tasks', cell C1", '--column time="Aufwand"'),
        ({"tasks": ("Cost", "Cost ($)")}, "Tasks', cell D1", "($) differs"),
        (with_column("tasks", "Parts cost", "5"), "Tasks', cell H1", "a cost to add"),
        (
            {"crews": (",,120", ",rigging,120"), "tasks": (",electrical", ",welding")},
            "Tasks', cell G2",
            "no crew",
        ),
        ({"crews": ("fitters,2", "fitters,0")}, "Crews', cell B2", "1 or more"),
        ({"crews": ("Count", "Anzahl")}, "Crews', cell B1", '--column count="Anzahl"'),
        ({"crews": ("Rate", "Rate (EUR/day)"), "tasks": ("Time", "Hours")}, "Tasks', cell C1", "(days)"),
        ({"crews": None, "people": TEXTS["crews"]}, "People'", "could be the sheet Crews"),
        ({"fleet": "unit\nT1"}, "Fleet'", "cannot hold fleet"),
        ({"blocks": ("Syrup feed,,", "Syrup feed,Feed A,")}, "Blocks', cell B", "inside itself"),
        ({"blocks": ("Air,,k_of_n,2", "Air,,k_of_n,4")}, "Blocks', cell D5", "its members (3)"),
        ({"blocks": ("Air,,k_of_n", "Air,,parallel")}, "Blocks', cell D5", "of kind k_of_n"),
        ({"blocks": ("Parent", "Inside")}, "Blocks', cell B1", '--column parent="Inside"'),
    ],
)
def test_faults_name_the_sheet_and_cell(tmp_path, edits, place, cause):
    lines = refusal(sm.load, workbook(tmp_path, **edits)).splitlines()
    assert any(place in line and cause in line for line in lines), lines


@pytest.mark.parametrize(
    ("edits", "said"),
    [
        ({"stock": "part,bin\na,1"}, "sheets not read: 'stock'"),
        (with_column("tasks", "Permit", "hot"), "columns not used: 'Permit'"),
        ({"settings": ("break,12", "Break (shifts),2")}, "'shifts' is not a known unit"),
        (with_settings("failure_cost,90,thousands"), "'thousands' is not a known unit"),
        ({"settings": ("budget", "budget (hours)")}, "'hours' is not a known unit for it"),
        ({"crews": ("Rate", "Rate (per shift)")}, "names no known unit of time"),
        (with_settings("labour_rate,400,EUR per shift"), "names no known unit of time"),
        ({"crews": ("Hire", "Hire (EUR/h)")}, "is paid once for each member"),
        (
            with_column("lives", "law", "gamma") | with_column("assets", "shape,scale", "2,100"),
            "is read as a Weibull life, while its type's law is gamma",
        ),
    ],
)
def test_what_is_not_read_or_may_be_misread_is_named(tmp_path, edits, said):
    assert said in load_with_notes(folder(tmp_path, **edits))[1]


def test_units_that_agree_need_no_note(tmp_path):
    rows = ["overtime_max_fraction,10%,%", "min_reliability,0.9,%", "overtime_cost_rate,5,EUR/h"]
    problem, notes = load_with_notes(folder(tmp_path, **with_settings(*rows), **IN_HOURS))
    assert (problem.break_.overtime.max_fraction, problem.mission.min_reliability, notes) == (0.1, 0.9, "")
    in_won = TEXTS["settings"].replace("EUR", "KRW").replace("budget", "budget (KRW)")
    assert load_with_notes(folder(tmp_path, settings=in_won))[1] == ""


@pytest.mark.parametrize("skills", ["mechnical", "mechanical rigging work"])
def test_a_misspelt_skill_does_not_quietly_send_work_to_the_contractor(tmp_path, skills):
    notes = load_with_notes(folder(tmp_path, crews=("mechanical", skills)))[1]
    assert "crews.csv, cell C2" in notes and "gets no action that needs 'mechanical'" in notes


def test_a_sheet_in_another_form_or_hidden_under_another_name_is_not_dropped(tmp_path):
    written(tmp_path, "Crews.xlsx", "")
    assert "Crews.xlsx: is not read" in refusal(sm.load, folder(tmp_path, crews=None))
    hidden = workbook(tmp_path, hidden=["crew list"], crews=None, **{"crew list": TEXTS["crews"]})
    assert "could be the sheet Crews" in refusal(sm.load, hidden)


def test_a_state_and_overrides_apply(tmp_path):
    state = written(tmp_path, "s.csv", "name,last replaced,status\n10051,2026-11-21,running\n")
    problem = sm.load(DATA / "sheets", state=state, break_duration=5, pins={"10041": "none"})
    changed = SAMPLE.with_state({"10051": {"age": 160, "failed": False}})
    assert problem == changed.with_overrides(break_duration=5, pins={"10041": "none"})


def test_lives_of_other_laws_and_of_single_assets(tmp_path):
    lives = with_column("lives", "law", "Gamma")
    resolved = sm.load(folder(tmp_path, **lives, **with_column("assets", "scale", "", "500"))).resolved
    assert (resolved["10041"].life.key, resolved["10041"].life.scale) == ("gamma", 42000)
    assert [(resolved[n].life.shape, resolved[n].life.scale) for n in ("10042", "10044")] == [
        (2.6, 500),
        (2.6, 36000),
    ]


def test_tasks_of_single_assets_and_required_ones(tmp_path):
    tasks = """type,name,action,time,labour cost,parts cost,age_factor,when,required,uses Crane
    pump,,repair,3,0.1,0.2,,failed,yes
    pump,,replace,7,1,2,,,,1
    ,10053,replace,9,1,2,,,,2
    ,10053,flush,1,1,2,90%
    """
    problem = sm.load(folder(tmp_path, tasks=tasks, settings=TEXTS["settings"] + "budget Crane,1\n"))
    assert (problem.options["10051"], problem.options["10053"]) == (("repair",), ("none", "replace", "flush"))
    assert problem.open_actions["10051"][0].cost == 0.3
    assert (problem.open_actions["10053"][1].uses, problem.budget["Crane"]) == ({"Crane": 2}, 1)
    mended = sm.load(tmp_path, state={"10051": {"failed": False}})
    assert mended.options["10051"] == ("none", "replace")


def test_sheets_are_known_so_that_nothing_overwrites_them(tmp_path):
    files = [workbook(tmp_path), folder(tmp_path) / "assets.csv", written(tmp_path, "order.csv", "a")]
    assert list(map(holds_sheets, files)) == [True, True, False]


def test_damaged_sheets_give_a_problem_or_a_located_error(tmp_path):
    outcomes = set()
    folder(tmp_path)
    for seed in range(250):
        rng = random.Random(seed)
        name = rng.choice(list(TEXTS))
        written(tmp_path, f"{name}.csv", damaged(TEXTS[name], rng))
        try:
            problem = sm.load(tmp_path)
            assert sm.Problem(**problem.to_dict()) == problem, seed
            outcomes.add("read")
        except sm.ProblemError as error:
            assert all(str(tmp_path) in fault.place for fault in error.faults), seed
            outcomes.add("refused")
        written(tmp_path, f"{name}.csv", TEXTS[name])
    assert outcomes == {"read", "refused"}


@pytest.mark.parametrize(("cell", "switch"), [("", 1), ("98%", 0.98)])
def test_a_standby_block_keeps_its_listed_order(tmp_path, cell, switch):
    assets = "name,type,block,age,failed\nB,pump,Pair,1,no\nA,pump,Pair,1,no"
    problem = sm.load(folder(tmp_path, assets=assets, blocks=f"name,kind,switch\nPair,standby,{cell}"))
    assert problem.blocks == {"Pair": Standby(("B", "A"), switch)}
