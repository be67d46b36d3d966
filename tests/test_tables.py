import datetime
import io
import json
import zipfile

import pytest
from file_support import ZHOU, as_text, as_workbook, load_with_notes, refusal, written, zhou_rows

from selmaint_jax.cli import main
from selmaint_jax.files import load, write_template
from selmaint_jax.files.size_caps import MAX_ROWS, MAX_WORKBOOK_BYTES
from selmaint_jax.model import KOfN

pytestmark = pytest.mark.filterwarnings("ignore::selmaint_jax.model.ProblemWarning")

ROWS = zhou_rows()
ACCENTED = ZHOU.replace("Press", "Presse à café")
EUROPEAN = as_text(ROWS, ";").replace(".", ",")
TITLED = [
    ["Register, line 2"],
    [],
    ["name", "A. plant"],
    *ROWS[:4],
    [""] * 9,
    *ROWS[4:],
    [],
    ["Total", "", "9"],
]


def cover_sheet_first(book):
    book.create_sheet("Read me", 0).append(["name", "of the plant"])


def merge_stages(book):
    for cells in ("B2:B4", "B5:B6", "B7:B10"):
        book.active.merge_cells(cells)


SAVED_FORMS = {
    "clean.csv": ZHOU,
    "bom.csv": ZHOU.encode("utf-8-sig"),
    "utf16.csv": ACCENTED.encode("utf-16"),
    "utf16-no-mark.csv": ZHOU.encode("utf-16-le"),
    "unicode-text.txt": as_text(ROWS, "\t").encode("utf-16"),
    "cp1252.csv": ACCENTED.encode("cp1252"),
    "cp1251.csv": ZHOU.replace("Press", "Пресс").encode("cp1251"),
    "old-mac.csv": ZHOU.replace("\n", "\r"),
    "tabs.TSV": as_text(ROWS, "\t"),
    "semicolons.csv": EUROPEAN,
    "three-decimals.csv": EUROPEAN.replace("1,6;", "1,600;"),
    "sep-line.csv": "sep=;\n" + EUROPEAN,
    "quoted-commas.csv": as_text([[cell.replace(".", ",") for cell in row] for row in ROWS]),
    "titles.csv": as_text(TITLED),
    "spaces.csv": ZHOU.replace(",", " ,\u00a0 "),
    "headers.csv": as_text([[cell.replace("_", " ").title() for cell in ROWS[0]], *ROWS[1:]]),
    "units.csv": ZHOU.replace("scale,age", "Scale (h),Age [hours]"),
    "beta-eta.csv": ZHOU.replace("shape,scale", "Beta,ETA"),
    "true-false.csv": ZHOU.replace("yes", "TRUE").replace(",no,", ",FALSE,"),
    "one-zero.csv": ZHOU.replace("yes", "1").replace(",no,", ",0,"),
    "extra-columns.csv": as_text([["tag", *row, "remark"] for row in ROWS]),
    "stage-case.csv": as_text(zhou_rows(B3="FEED")),
    "book.xlsx": as_workbook(ROWS),
    "titled.xlsx": as_workbook(TITLED, cover_sheet_first),
    "merged.xlsx": as_workbook(ROWS, merge_stages),
    "booleans.xlsx": as_workbook([[{"yes": True, "no": False}.get(c, c) for c in row] for row in ROWS]),
}


@pytest.mark.parametrize("name", SAVED_FORMS)
def test_each_saved_form_gives_the_same_optimum(tmp_path, capsys, name):
    path = written(tmp_path, name, SAVED_FORMS[name])
    assert main(["solve", str(path), "--mission", "100", "--break", "8", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["value"] == pytest.approx(0.947396378845, abs=1e-12)


def table(folder, rows, **options):
    return load(written(folder, "t.csv", as_text(rows)), mission=100, **options)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"D2": "1,200"}, "cell D2 (line 2, column scale): '1,200' is ambiguous"),
        ({"D1": "alpha"}, "cell D1 (line 1): the column 'alpha' is ambiguous"),
        ({"D1": "scael"}, "'scale' is missing; is 'scael' meant for it?"),
        ({"E1": "Zähler"}, 'could be the age; if it is, add --column age="Zähler"'),
        ({"J1": "gamma", "J3": "15"}, "location shift"),
        ({"J1": "eta"}, "duplicate column"),
        ({"D1": "scale (hours)", "E1": "age (years)"}, "convert them to one unit"),
        ({"H1": "replce_time"}, "did you mean 'replace'"),
        ({"A3": "C1"}, "cell A3 (line 3, column name): duplicate name 'C1', first given in row 2"),
        ({"B3": ""}, "cell B3"),
        ({"C3": "NaN"}, "expected a number, got 'NaN'"),
        ({"C3": "1e999"}, "finite"),
        ({"E3": "-4"}, "cannot be negative"),
        ({"E3": ""}, "no age is given"),
        ({"E3": "50%"}, "expected a number"),
        ({"F3": "maybe"}, "expected yes or no"),
        ({"G3": "-"}, "a dash is ambiguous"),
        ({"J4": "7"}, "line 4: has 10 cells under 9 headings"),
        ({"J1": "k", "J2": "2", "J3": "1"}, "row 2 gives 2 for the same stage"),
        ({"J1": "k", "J5": "3"}, "number of rows in stage 'Press' (2)"),
        ({"J1": "repair_cost", "J2": "$5", "J3": "€5"}, "earlier costs are in $"),
    ],
)
def test_bad_cells_are_named(tmp_path, changes, cause):
    assert cause in refusal(table, tmp_path, zhou_rows(**changes))


def test_all_faults_at_once_including_a_missing_mission(tmp_path):
    message = refusal(load, written(tmp_path, "t.csv", as_text(zhou_rows(C2="0", F9="?"))))
    assert [part in message for part in ("cell C2", "cell F9", "--mission")] == [True] * 3
    assert len(message.splitlines()) == 3


@pytest.mark.parametrize(
    ("delimiter", "shape", "scale", "value"),
    [
        (",", "1.5", "1.200", 1.2),
        (",", "2", "1,200.5", 1200.5),
        (",", "2", "1,200,000", 1.2e6),
        (";", "1,5", "1,200", 1.2),
        (";", "2", "1.200,5", 1200.5),
        (";", "2", "1\u202f200", 1200),
        (";", "2", "0,125", 0.125),
        (";", "2", "1,2E+03", 1200),
        (",", "2", "1,200", None),
        (";", "2", "1,200", None),
        (";", "2", "1.200", None),
        (";", "1,5", "1.200", None),
        ("\t", "1.5", "1,200", None),
    ],
)
def test_decimal_and_grouping_marks(tmp_path, delimiter, shape, scale, value):
    path = written(tmp_path, "t.csv", as_text([ROWS[0][:4], ["a", "s", shape, scale]], delimiter))
    if value is None:
        assert "ambiguous" in refusal(load, path, mission=1)
    else:
        assert load(path, mission=1).resolved["a"].life.scale == value


def test_action_columns(tmp_path):
    text = """name,stage,shape,scale,age,failed,k,capacity,repair_time,replace_time,replace_cost,\
replace_failed_cost,Half Life Time,half_life_age_factor
    a,a,2,9,1,yes,2,30,1,2,3,4,5,50%
    b,a,2,9,1,no,,,1,2,3,4,,
    c,a,2,9,1,no,,,,,,4,,
    d,a,2,9,1,yes,,,,,,4,,
    """
    problem = load(written(tmp_path, "t.csv", text), mission=1)
    actions = {
        name: [(a.name, a.age_factor, a.time, a.cost) for a in choices[1:]]
        for name, choices in problem.open_actions.items()
    }
    assert actions == {
        "a": [("repair", 1, 1, 0), ("replace", 0, 2, 4), ("half_life", 0.5, 5, 0)],
        "b": [("replace", 0, 2, 3)],
        "c": [],
        "d": [("replace", 0, 0, 4)],
    }
    assert problem.structure.of == (KOfN(2, ("a", "b", "c", "d")),)
    assert [component.capacity for component in problem.resolved.values()] == [30, 1, 1, 1]


@pytest.mark.parametrize(
    ("changes", "note"),
    [
        ({"J1": "capcity", "K1": "Owner"}, "not used: 'capcity' (did you mean 'capacity'?), 'Owner'"),
        ({"C2": "250", "D2": "1.6"}, "cell C2 (line 2, column shape)"),
        ({"B9": "Finsh"}, "a stage of one row; did you mean 'Finish'?"),
        ({"J1": "replace_cost"}, "is empty, so it counts as 0 (and 4 more)"),
        ({"B9": "Finish 2"}, None),
        ({}, None),
    ],
)
def test_notes(tmp_path, changes, note):
    _, notes = load_with_notes(written(tmp_path, "t.csv", as_text(zhou_rows(**changes))), mission=100)
    assert note in notes if note else not notes


def test_an_open_quote_cannot_swallow_rows(tmp_path):
    rows = as_text([[*row, "remark"] for row in ROWS]).splitlines()
    for broken in ([3], [3, 6]):
        text = "\n".join(r.replace("remark", '"x') if i in broken else r for i, r in enumerate(rows))
        assert "line 4: a quote" in refusal(load, written(tmp_path, "t.csv", text), mission=1)


def test_workbook_cells_that_hold_no_number(tmp_path):
    rows = zhou_rows(C2=datetime.date(2024, 1, 6), D3="#DIV/0!", G4="=1+1", J1="checked", J2="=NOW()")
    lines = refusal(load, written(tmp_path, "t.xlsx", as_workbook(rows)), mission=1).splitlines()
    assert len(lines) == 3
    for line, parts in zip(lines, [("C2", "date"), ("D3", "#DIV/0!"), ("G4", "no saved value")], strict=True):
        assert all(part in line for part in parts)


def test_workbook_names_are_what_the_user_sees(tmp_path):
    def formats(book):
        book.active["A3"].number_format, book.active["A4"].number_format = "0.00", "000"

    path = written(tmp_path, "t.xlsx", as_workbook(zhou_rows(A2="1", A3="1.1", A4="7"), formats))
    assert list(load(path, mission=1).components)[:3] == ["1", "1.10", "007"]


def test_limits_and_damage(tmp_path):
    def with_member(content):
        with zipfile.ZipFile(stream := io.BytesIO(as_workbook(ROWS)), "a", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr("xl/extra.xml", content)
        return stream.getvalue()

    for name, content, cause in [
        ("t.xlsx", with_member(bytes(MAX_WORKBOOK_BYTES)), "expands past the limit"),
        ("t.xlsx", with_member('<!DOCTYPE a [<!ENTITY b "c">]><a/>'), "XML entities"),
        ("t.xlsx", as_workbook(ROWS)[:900], "not a readable XLSX"),
        ("t.xls", b"\xd0\xcf\x11\xe0" + bytes(600), "save it as plain .xlsx"),
        ("t.csv", ZHOU + "a,b\n" * MAX_ROWS, "rows"),
        ("t.csv", "a,b\n1,2", "no header row"),
        ("t.csv", ZHOU.splitlines()[0], "no rows"),
    ]:
        assert cause in refusal(load, written(tmp_path, name, content), mission=1)


@pytest.mark.parametrize("name", ["t.csv", "t.tsv", "t.xlsx"])
def test_the_template_loads_without_a_note(tmp_path, name):
    write_template(tmp_path / name)
    problem, notes = load_with_notes(tmp_path / name, mission=100)
    assert problem.options["Pump B"] == ("none", "repair", "overhaul", "replace")
    assert not notes


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("s.csv", "Name;Age;Failed\nC1;12,5;no\nC2;;yes\n"),
        ("s.xlsx", as_workbook([["component", "age", "failed"], ["C1", 12.5, False], ["C2", None, True]])),
        ("s.yaml", "C1: {age: 12.5, failed: false}\nC2: {failed: true}"),
    ],
    ids=["csv", "xlsx", "yaml"],
)
def test_state_is_laid_over_the_model(tmp_path, name, content):
    path, state = written(tmp_path, "t.csv", ZHOU), written(tmp_path, name, content)
    problem, notes = load_with_notes(path, state=state, mission=100)
    assert problem == table(tmp_path, zhou_rows(E2="12.5", F2="no", F3="yes"))
    assert "left as in the model: 'C3'" in notes


def test_state_faults_point_into_the_state_file(tmp_path):
    state = written(tmp_path, "s.csv", "name,age,state\nC11,1,\nC2,-1,\nC3,1,2\nC3,2,\n")
    message = refusal(table, tmp_path, ROWS, state=state)
    for cell in ("A2", "B3", "C4", "A5"):
        assert f"s.csv, cell {cell}" in message


def test_a_state_of_another_type_is_refused(tmp_path):
    assert "expected a path, or a mapping" in refusal(table, tmp_path, ROWS, state=[("C1", 5)])


def test_state_can_supply_the_ages_but_must_supply_them_all(tmp_path):
    rows = [row[:4] + row[5:] for row in ROWS]
    ages = {row[0]: {"age": float(row[4])} for row in ROWS[1:]}
    assert table(tmp_path, rows, state=ages) == table(tmp_path, ROWS)
    del ages["C9"]
    assert "line 10: no age is given" in refusal(table, tmp_path, rows, state=ages)


def test_ten_thousand_components_load(tmp_path):
    rows = [ROWS[0], *([f"C{i}", f"S{i // 4}", *ROWS[1 + i % 9][2:]] for i in range(10_000))]
    assert len(table(tmp_path, rows).options) == 10_000
