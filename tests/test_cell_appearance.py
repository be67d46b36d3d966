"""What a planner sees in a workbook beyond its values never changes an answer in silence."""

import openpyxl
import pytest
from cli_support import run
from file_support import as_text, as_workbook, load_with_notes, refusal, written, zhou_rows
from openpyxl.styles import Font

import selmaint_jax as sm
from selmaint_jax.files import write_example_workbook
from selmaint_jax.files.tables.number_formats import NumberFormat, parse_format

pytestmark = pytest.mark.filterwarnings("ignore::selmaint_jax.model.ProblemWarning")

ROWS = [
    [
        "name",
        "stage",
        "shape",
        "scale",
        "age",
        "failed",
        "repair_time",
        "replace_time",
        "replace_cost",
        "Note",
    ],
    ["A", "P", 2, 900, 600, "no", 1, 4, 5000, "old"],
    ["B", "P", 2, 900, 400, "yes", 2, 3, 7000, "new"],
]


def register(folder, formats=(), struck=(), hidden=(), rows=ROWS, **cells):
    """`formats` gives a number format to ranges of cells."""

    def edit(book):
        sheet = book.active
        for name, value in cells.items():
            sheet[name] = value
        for span, code in dict(formats).items():
            for row in sheet[span if ":" in span else f"{span}:{span}"]:
                for cell in row:
                    cell.number_format = code
        for name in struck:
            sheet[name].font = Font(strike=True)
        for number in hidden:
            sheet.row_dimensions[number].hidden = True

    return written(folder, "t.xlsx", as_workbook(rows, edit))


@pytest.mark.parametrize(
    ("code", "meaning"),
    [
        *(
            (plain, None)
            for plain in ("General", "0.00E+00", "@", "# ?/?", "#,##0_);[Red](#,##0)", '0.0,,"M"')
        ),
        ('0 "min"', NumberFormat("min")),
        (r"General\ \h", NumberFormat("h")),
        ('[=1]0 "day";0 "days"', NumberFormat("day")),
        (r'_-* #,##0.00\ [$€-407]_-;\-* #,##0.00\ [$€-407]_-;_-* "-"??', NumberFormat("€")),
        ("[$-409]#,##0", None),
        ('0 "k€"', NumberFormat("k€")),
        ('#,##0, "k€"', NumberFormat("€")),
        ("#,##0,", NumberFormat(divisor=1000)),
        ("0.0%", NumberFormat(is_percent=True)),
    ],
)
def test_what_a_number_format_says(code, meaning):
    assert parse_format(code) == meaning


@pytest.mark.parametrize(
    ("formats", "cells", "cause"),
    [
        ({"G2:G3": '0 "min"', "H2:H3": '0 "h"'}, {}, "its unit (hours) differs from that of repair_time"),
        ({"E2:E3": '0 "days"'}, {"D1": "scale (h)"}, "its unit (days) differs from that of scale"),
        ({"H2": '0 "h"', "H3": '0 "min"'}, {}, "shows 'min', but row 2 shows 'h'"),
        ({"I3": '0 "k€"'}, {"I1": "replace_cost (EUR)"}, "shows 'k€', but the heading says"),
        ({"I2:I3": '0, "k€"'}, {"I1": "replace_cost (k€)"}, "shows '€', but the heading says"),
        ({"J2": '0"%"'}, {"J1": "hazard_factor", "J2": 120, "J3": 1}, "could be 120% or a plain factor"),
    ],
)
def test_a_unit_that_conflicts_is_refused(tmp_path, formats, cells, cause):
    assert cause in refusal(sm.load, register(tmp_path, formats, **cells), mission=100)


@pytest.mark.parametrize(
    ("looks", "note"),
    [
        ({"formats": {"G2:H3": '0 "min"'}}, ""),
        ({"formats": {"H2:H3": '0 "min"'}}, "is in minutes, and nothing is converted"),
        ({"formats": {"G2": '0 "min"', "H2": '0 "min"'}}, "shows 'min', but row 3 shows no unit"),
        ({"formats": {"I2:I3": '0 "k€"'}}, "is in thousand €, and nothing is converted"),
        ({"formats": {"H3": '0 "shifts"'}}, "shows 'shifts', but only the number is read"),
        ({"formats": {"I2:I3": "#,##0,"}}, "is read as 5000, though its number format divides it by 1,000"),
        ({"formats": {"D2:E3": '0 "h"', "I2": '"$"#,##0', "I3": '"$"0,"K"', "J2": '0 "min"'}}, ""),
        ({"formats": {"I2:I3": '0 "€"'}, "K1": "Currency", "K2": "EUR", "K3": "EUR"}, ""),
        ({"struck": ["A3"]}, "t.xlsx, row 3: struck through, but still read"),
        ({"struck": ["H1", "H2"]}, "t.xlsx, rows 1, 2: struck through"),
        ({"struck": ["J2"]}, ""),
        ({"hidden": [2, 3, 9]}, "t.xlsx, rows 2, 3: hidden or filtered out, but still read"),
    ],
)
def test_the_values_are_read_and_any_doubt_is_a_warning(tmp_path, looks, note):
    options = {"mission": 100, "ignore_columns": "Note"}
    plain = sm.load(register(tmp_path), **options)
    problem, notes = load_with_notes(register(tmp_path, **looks), **options)
    assert problem == plain and (note in notes if note else not notes)


def test_the_warning_stands_beside_the_verdict(tmp_path):
    ran = run("solve", register(tmp_path, struck=["A2"], hidden=[3]), "--mission", 100, "--json")
    assert all(any(word in text for text in ran.json["warnings"]) for word in ("struck", "hidden"))


def test_states_and_records_are_looked_at_too(tmp_path):
    model = written(tmp_path, "m.csv", as_text(zhou_rows(D1="scale (h)")))
    rows = [["name", "age"], ["C1", 5], ["C2", 6]]
    in_days = register(tmp_path, {"B2:B3": '0 "days"'}, rows=rows)
    assert "(days)" in refusal(sm.load, model, state=in_days, mission=100)
    assert (
        "row 3: hidden"
        in load_with_notes(model, state=register(tmp_path, hidden=[3], rows=rows), mission=9)[1]
    )
    rows = [["time", "event"], [5, 1], [8, 1], [9, 0]]
    with pytest.warns(sm.ProblemWarning, match="row 4: struck through"):
        sm.fit(register(tmp_path, struck=["A4"], rows=rows), compare=False)
    assert "but row 2 shows 'h'" in refusal(
        sm.fit, register(tmp_path, {"A2": '0 "h"', "A3": '0 "d"'}, rows=rows)
    )


def test_every_sheet_of_a_workbook_is_looked_at(tmp_path):
    write_example_workbook(path := tmp_path / "plant.xlsx")
    book = openpyxl.load_workbook(path)
    book["Tasks"].row_dimensions[4].hidden = True
    book["Crews"]["A3"].font = Font(strike=True)
    book.save(path)
    notes = load_with_notes(path)[1]
    assert "'Tasks', row 4: hidden" in notes and "'Crews', row 3: struck through" in notes
    mission = next(row[1] for row in book["Settings"] if str(row[0].value).startswith("mission"))
    mission.number_format = '0 "days"'
    book.save(path)
    assert "differs from that of mission" in refusal(sm.load, path)


@pytest.mark.parametrize("title", ["replace_age_factor (%)", "Replace age factor [percent]"])
def test_a_bare_number_under_a_heading_in_percent_is_refused(tmp_path, title):
    def table(cell):
        return written(tmp_path, "t.csv", as_text([[*ROWS[0], title], [*ROWS[1], cell], [*ROWS[2], 0]]))

    assert "cell K2" in refusal(sm.load, table("0.5"), mission=100)
    for path in (table("50%"), register(tmp_path, {"K2": "0%"}, K1=title, K2=0.5)):
        assert sm.load(path, mission=100).resolved["A"].actions[-1].age_factor == 0.5
