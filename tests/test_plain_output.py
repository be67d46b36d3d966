"""Output that people read: wrapped tables, the structure that `validate` shows, and the manager's report."""

import random
import re

import pytest
from cli_support import PUMPS, awkward_spec, fixed, run, write_problem

import selmaint_jax as sm
from selmaint_jax.report.layout.blocks import Table
from selmaint_jax.report.layout.terminal import as_text
from selmaint_jax.report.layout.terminal_table import table_lines
from selmaint_jax.report.layout.wrapping import text_width


@pytest.fixture(autouse=True)
def _in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("width", [50, 80, 120])
@pytest.mark.parametrize("seed", range(12))
def test_a_table_fits_its_width_and_keeps_every_word_whole(seed, width):
    draw = random.Random(seed)

    def text(most):
        return " ".join(
            draw.choice(["P-101", "泵泵", "overhaul", "0.99999912", "a,"]) + str(draw.random())[2:5]
            for _ in range(draw.randint(1, most))
        )

    lengths = [draw.choice([1, 1, 2, 12]) for _ in range(draw.randint(2, 11))]
    rows = [[text(most) for most in lengths] for _ in range(4)]
    words = [i for i, most in enumerate(lengths) if most > 1 or i == 0]
    headings = [text(3) for _ in lengths]
    printed = as_text([Table("", headings, rows, words)], width)
    assert max(map(text_width, printed.splitlines())) <= width
    assert set(printed.split()) >= {
        word for row in (headings, *rows) for cell in row for word in cell.split()
    }


def test_the_later_parts_of_a_wide_schedule_name_the_component_since_a_member_has_several_jobs():
    headings = ["Member", "Start", "Component", "Action", "bearing_sets", "seal_kits"]
    rows = [["fitters 1", "0", "fan", "overhaul", "1", "0"], ["fitters 1", "7", "valve", "clean", "0", "2"]]
    lines = table_lines(Table("", headings, rows, (0, 2, 3)), 40)
    assert lines[0].split() == headings[:4]
    assert [line.split() for line in lines[-2:]] == [["fan", "1", "0"], ["valve", "0", "2"]]


def test_a_name_wider_than_the_terminal_stays_whole():
    name = "x" * 130
    lines = as_text([Table("", ["Component", "Time"], [[name, "1"], ["B", "2"]])], 80).splitlines()
    assert lines[2].split() == [name, "1"] and len(lines[3]) <= 80


def test_output_follows_the_terminals_width(monkeypatch):
    run("example", "workbook")
    assert max(map(len, run("example").out.splitlines())) <= 80
    for columns in (60, 80, 200):
        monkeypatch.setenv("COLUMNS", str(columns))
        out = run("solve", "workbook.xlsx").out
        assert max(map(len, out.splitlines())) <= columns
        is_on_one_line = bool(re.search(r"\d +S-101 .* Intake strainer", out))  # from its end time on
        assert is_on_one_line == (columns == 200)


def test_validate_shows_the_structure():
    run("example", "workbook")
    assert run("validate", "workbook.xlsx").out.partition("Structure\n")[2].splitlines() == [
        "- series, needs all 6",
        "  - S-101",
        "  - Pumping: parallel, needs 1 of 2",
        "    - Train A: series, needs all 2: P-201A (failed), M-201A",
        "    - Train B: series, needs all 2: P-201B, M-201B",
        "  - E-301, V-302",
        "  - Fans: needs 2 of 3: F-401, F-402 (failed), F-403",
        "  - Level: parallel, needs 1 of 2: LT-501, LT-502",
    ]
    data, given = run("validate", "workbook.xlsx", "--json").json, sm.load("workbook.xlsx").to_dict()
    assert (data["structure"], data["blocks"]) == (given["structure"], given["blocks"])
    assert "adds the outputs of" in run("validate", PUMPS).out


def test_validate_is_brief_on_a_large_plant(tmp_path):
    stages = [{"parallel": [f"A{i}", f"B{i}"]} for i in range(300)]
    parts = {name: {"reliability": 0.9} for stage in stages for name in stage["parallel"]}
    lines = run("validate", write_problem(tmp_path, structure={"series": stages}, components=parts)).lines
    assert len(lines) < 25 and "- and 296 more, with 592 components" in lines


def test_validates_json_holds_the_deepest_structure(tmp_path):
    node = "C0"
    for i in range(1, 450):
        node = {("series", "parallel")[i % 2]: [node, f"C{i}"]}
    problem = sm.Problem(structure=node, components={f"C{i}": fixed(0.3 + i / 1000) for i in range(450)})
    sm.save(problem, "deep.json")
    data = run("validate", "deep.json", "--json").json
    again = sm.Problem(structure=data["structure"], blocks=data["blocks"], components=problem.components)
    assert sm.evaluate(again).reliability == pytest.approx(sm.evaluate(problem).reliability)
    assert len(run("validate", "deep.json").lines) < 25


def text_of(path):
    body = path.read_text(encoding="utf-8").partition("<body>")[2]
    return " ".join(re.sub(r"<[^>]*>", " ", body).split())


def test_the_report_opens_in_words_with_units_and_risks(tmp_path):
    run("example", "workbook")
    problem = sm.load("workbook.xlsx", pins={"F-402": "none"})
    result = sm.solve(problem)
    sm.write_report("a.html", problem, result, tradeoff=False)
    first, _, detail = text_of(tmp_path / "a.html").partition("Technical detail")
    gain = sm.evaluate(problem, result.plan | {"F-402": "repair"}).reliability[0] - result.value
    for words in (
        f"mission of 1,500 hours is {result.value:.1%} with this plan, and 58.8% with no work",
        f"in a break of 12 hours, and costs {result.cost:,.0f} EUR against a budget of 15,000 EUR",
        f"1 component stays failed: F-402 (Tower fan 2). Leaving F-402 failed adds {100 * gain:.1f} percent",
        "P-201A Circulation pump A",
    ):
        assert words in first
    assert re.search(rf"F-402 Tower fan 2 pinned to none repair 2 [\d,]+ {100 * gain:.1f} ", first)
    assert f"{result.value:.6f}" in detail and f"{result.value:.6f}" not in first


def test_the_report_of_an_edited_plan_opens_with_its_violations(tmp_path):
    (tmp_path / "plan.json").write_text('{"pump-1": "overhaul"}')
    ran = run("evaluate", PUMPS, "--break", 1, "--plan", "plan.json", "--report", "a.html")
    text = text_of(tmp_path / "a.html")
    assert ran.status == 0 and re.match(
        r"Maintenance plan: Pump station The plan is not feasible: time \S+ is over", text
    )
    with pytest.raises(sm.ProblemError, match="does not belong"):
        sm.write_report("b.html", sm.load(PUMPS, mission=5), sm.evaluate(sm.load(PUMPS)))


def test_every_text_in_the_reports_opening_stays_text(tmp_path):
    spec, tag = awkward_spec(), "<script>alert(1)</script>"
    parts = {name: part | {"description": tag, "failed": True} for name, part in spec["components"].items()}
    problem = sm.Problem(**spec | {"components": parts, "currency": tag, "blocks": {f"{tag}!": tag}})
    sm.write_report("a.html", problem, sm.evaluate(problem))
    page = (tmp_path / "a.html").read_text(encoding="utf-8")
    assert "<script" not in page and "\x1b" not in page
    assert "&lt;script&gt;alert(1)&lt;/script&gt;!: is not part of the structure" in page
