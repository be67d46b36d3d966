"""Tables of lives and dated logs, and the command that fits them."""

import datetime
import random
import warnings

import numpy as np
import pytest
from cli_support import AWKWARD_NAMES, run
from file_support import refusal

import selmaint_jax as sm
from selmaint_jax.files.tables.writer import table_bytes

LIVES = """type,time,event,entry,count
pump,410,1,,
pump,590,1,200,2
pump,730,1,0,1
pump,900,0,500,3
fan,80,0,,
"""
LOG = """name,type,date,event
P1,pump,2021-01-01,installed
P1,,2021-01-31,failed
P1,,2021-01-31,replaced
P2,pump,2021-02-10,replaced
P2,pump,2021-01-01,installed
P1,pump,2021-03-22,failed
P2,pump,2021-04-01,failed
"""
CALENDAR = {"as_of": "2021-04-01", "hours_per_day": 10}


@pytest.fixture
def fit(tmp_path):
    def from_text(text, **options):
        (tmp_path / "r.csv").write_text(text, encoding="utf-8")
        return sm.fit(tmp_path / "r.csv", compare=False, **options)

    return from_text


def test_a_log_is_its_lives(fit):
    lives = {"time": [300, 500, 100, 400, 500], "event": [1, 1, 0, 0, 1], "type": ["pump"] * 5}
    assert fit(LOG, **CALENDAR) == sm.fit(lives, compare=False)
    name, kind, date, event = zip(*(line.split(",") for line in LOG.splitlines()[1:]), strict=True)
    for dates in (np.array(date, "datetime64[ns]"), [datetime.date.fromisoformat(day) for day in date]):
        log = {"name": name, "type": kind, "date": dates, "event": event}
        assert sm.fit(log, compare=False, **CALENDAR) == fit(LOG, **CALENDAR)


def test_no_life_runs_while_a_place_is_empty(fit):
    log = "name,date,event\nA,2021-01-01,installed\nA,2021-01-11,scrapped\nB,2021-01-01,installed\n"
    log += "B,2021-01-21,removed\nB,2021-01-21,failed\nB,2021-03-27,installed\n"
    found = fit(log, law="exponential", **CALENDAR)[0]
    assert (found.units, 1 / found.parameters["rate"]) == (3, pytest.approx(100 + 200 + 50))


@pytest.mark.parametrize("title", ["Hours", "Duration", "time"])
def test_the_hours_that_a_job_took_are_no_lives(fit, title):
    log = f"name,date,event,{title}\nA,2021-03-02,replaced,4\nA,2021-03-22,failed,6\n"
    with pytest.warns(sm.ProblemWarning, match=title):
        found = fit(log, law="exponential", **CALENDAR)[0]
    assert 1 / found.parameters["rate"] == pytest.approx(200 + 100)


def test_a_data_frame_is_read_as_its_file(fit, tmp_path):
    pandas, expected = pytest.importorskip("pandas"), fit(LIVES)
    assert sm.fit(pandas.read_csv(tmp_path / "r.csv"), compare=False) == expected


def test_other_peoples_spellings_are_read(fit):
    text = "Plant 4\nAsset type;Run (h);Status;Entry age (h);Qty\npump;410,0;F\npump;590;failed;200;2\n"
    text += "pump;730;F\n"
    assert fit(text + "pump;900;S;500;3\nfan;80;suspended\n", columns={"time": "Run"}) == fit(LIVES)


def test_what_a_log_leaves_unsaid_is_noted(fit):
    with pytest.warns(sm.ProblemWarning, match="line 9: no earlier row tells this failure's age"):
        found = fit(LOG + "P3,pump,2021-03-01,failed\n", **CALENDAR)["pump"]
    assert (found.failures, found.units) == (3, 6)
    with pytest.warns(sm.ProblemWarning, match="already in place"):
        fit(LOG + "P1,pump,2021-03-25,installed\n", **CALENDAR)


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        ("time\n5\n", {}, "the column 'event' is missing"),
        ("time,event\n", {}, "has no records"),
        ("time,event\n5,2\n", {}, "cell B2 (line 2, column event): expected 1 (failed) or 0"),
        ("time,event\n5,F\n", {}, "failed or false"),
        ("time,event\n-5,1\n", {}, "cannot be negative"),
        ("time,event\n0,1\n", {}, "a failure must come after age 0"),
        ("time,event,entry\n5,0,9\n", {}, "before its entry"),
        ("time,event,count\n5,0,1.5\n", {}, "whole number"),
        ("time (h),event,entry (days)\n5,0,1\n", {}, "differs"),
        ("time,event,start age\n5,0,1\n", {}, '--column entry="start age"'),
        ("time,event,n\n5,0,7\n", {}, '--column count="n"'),
        ("time,censored\n5,1\n", {"columns": {"event": "censored"}}, "1 may mean still working"),
        (LIVES + ",5,1\n", {}, "needs its type"),
        (LIVES, CALENDAR, "are for a log"),
        (LIVES, {"law": "weibul"}, "did you mean 'weibull'"),
        (LOG, {"as_of": "2021-04-01"}, "needs --hours-per-day"),
        (LOG, CALENDAR | {"as_of": "2021-03-31"}, "after --as-of"),
        (LOG + "P1,pump,2021-03-22,failed\n", CALENDAR, "a duplicate"),
        (LOG + "P1,pump,2020-03-22,failed\n", CALENDAR, "after the part is first installed"),
        (LOG + "P1,fan,2021-03-23,failed\n", CALENDAR, "is a 'pump' in an earlier row"),
        (LOG + "p1,pump,2021-03-23,failed\n", CALENDAR, "is nearly 'P1'"),
        (LOG + "P1,pump,2021-03-23,repaired\n", CALENDAR, "expected installed, failed, replaced or removed"),
        (LOG + "P2,pump,2021-03-01,removed\n", CALENDAR, "none has been installed since"),
        (LOG + "P1,pump,02/03/2021,failed\n", CALENDAR, "ambiguous"),
    ],
)
def test_faulty_records_are_refused(fit, text, options, cause):
    assert cause in refusal(fit, text, **options)


@pytest.mark.parametrize(
    ("records", "cause"),
    [
        ([1, 2], "expected a path"),
        ({}, "no header row"),
        ({"time": [1, 2], "event": [1]}, "has 1 values, but 'time' has 2"),
        ({"time": [1, 2], "event": 1}, "expected a list"),
        ({"time": [1, np.nan], "event": [1, 1]}, "is empty"),
        ({"time": [1, np.inf], "event": [1, 1]}, "expected a number"),
        ({"time": np.array([1, 2], "timedelta64[ns]"), "event": [1, 1]}, "expected a number"),
    ],
)
def test_faulty_columns_are_refused(records, cause):
    assert cause in refusal(sm.fit, records)


def mutated(text, rng):
    odd = [
        "",
        "0",
        "1",
        "-1",
        "1e99",
        "1e-99",
        "1e999",
        "nan",
        "1,5",
        '"',
        "total",
        "x",
        "installed",
        "failed",
    ]
    odd += ["2021-02-30", "1999-01-01", "\0", "=1+1", "time", "date", "1000000000", "590.0000000001", "é"]
    rows = [line.split(",") for line in text.splitlines()]
    for _ in range(rng.randint(1, 3)):
        row = rng.choice(rows)
        if rng.random() < 0.75:
            row[rng.randrange(len(row))] = rng.choice(odd)
        else:
            rows.insert(rng.randrange(len(rows)), row[: rng.randint(1, 6)])
    return "\n".join(map(",".join, rows))


def test_mangled_records_give_a_fit_or_a_clear_error(fit):
    rng, fitted = random.Random(0), 0
    for text, options in [(LIVES, {}), (LOG, CALENDAR)] * 70:
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("error")
                warnings.simplefilter("ignore", sm.ProblemWarning)
                found = fit(mutated(text, rng), **options)
        except sm.ProblemError as error:
            assert "r.csv" in str(error)
            continue
        for one in found.fits:
            assert one.parameters or one.notes
            for name, value in (one.parameters or {}).items():
                assert one.intervals[name][0] < value < one.intervals[name][1]
                fitted += 1
    assert fitted > 30


def test_the_command_prints_writes_and_draws(tmp_path):
    records, out, plot = tmp_path / "r.csv", tmp_path / "lives.csv", tmp_path / "p.svg"
    records.write_text(LIVES.replace("fan,80,0", f"{AWKWARD_NAMES[2]},80,1"))
    ran = run("fit", records, "--no-compare", "--json", "--out", out, "--plot", plot)
    pump, other = ran.json["fits"]
    assert (ran.status, pump["type"], pump["failures"], pump["units"], other["parameters"]) == (
        0,
        "pump",
        4,
        7,
        None,
    )
    header, row = out.read_text(encoding="utf-8-sig").splitlines()
    assert header == "type,shape,scale" and "were left out" in ran.err
    assert list(map(float, row.split(",")[1:])) == pytest.approx(list(pump["parameters"].values()), rel=1e-12)
    assert f"{AWKWARD_NAMES[2]} (no fit)" in plot.read_text(encoding="utf-8")
    lines = run("fit", records, "--no-compare").lines
    assert lines[3].startswith(f"pump 7 4 {pump['parameters']['shape']:.4g} ") and lines[4].endswith(
        "1 1 - - - -"
    )
    assert "Too few failures" in sm.fit(records, compare=False)._repr_html_()


def test_the_command_loses_nothing(tmp_path):
    records, out, book = tmp_path / "r.csv", tmp_path / "lives.csv", tmp_path / "plant.xlsx"
    records.write_text("time,event\n5,0\n")
    book.write_bytes(table_bytes({"Lives": [["type"]], "Assets": [["name"]]}, "plant.xlsx"))
    assert run("fit", records, "--out", out, "--plot", tmp_path / "p.svg").status == 1 and not out.exists()
    assert "would overwrite" in run("fit", records, "--out", records).err
    assert "would be lost" in run("fit", records, "--out", book).err


@pytest.mark.filterwarnings("ignore:.*no Tasks")
@pytest.mark.parametrize("law", ["weibull", "loglogistic"])
def test_a_problem_reads_the_sheet_that_is_written_into_it(tmp_path, law):
    folder, records = tmp_path / "plant", tmp_path / "r.csv"
    folder.mkdir()
    sheets = {"settings": "setting,value\nformat,1\nmission,9", "assets": "name,type,age,failed\nP,pump,5,no"}
    for title, text in (sheets | {"lives": "type,shape,scale\npump,2,9\nbelt,2,9"}).items():
        (folder / f"{title}.csv").write_text(text)
    records.write_text(LIVES)
    command = "fit", records, "--law", law, "--no-compare", "--json", "--out"
    assert "another sheet" in run(*command, folder / "assets.csv").err
    assert "gives the life of 'belt'" in run(*command, folder / "lives.csv").err
    (folder / "lives.csv").write_text("type,shape,scale\npump,2,9")
    fitted = run(*command, folder / "lives.csv").json["fits"][0]["parameters"]
    life = sm.load(folder).resolved["P"].life
    assert life.key == law and life.parameters == pytest.approx(fitted, rel=1e-12)
