import csv
import os

import openpyxl
import pytest
from file_support import refusal, written
from platforms import posix_only

import selmaint_jax as sm
from selmaint_jax.files import check_plan_path, read_plan, write_plan
from selmaint_jax.files.atomic import write_atomically
from selmaint_jax.model import Problem

NAMES = [
    "=1+1",
    "'=1+1",
    "+x",
    "-2",
    "@a",
    "1.10",
    "1.1",
    "no",
    "plan",
    " pad ",
    "a,b;c",
    "Kühler",
    "#N/A",
    "Total",
]
ACTIONS = [
    {"name": "=fix", "reliability": 1, "time": 1.5, "uses": {"kit": 1}},
    {"name": "swap", "reliability": 1},
]


def problem_of(names):
    components = {name: {"reliability": 0.5, "actions": ACTIONS} for name in names}
    return Problem(structure={"series": names}, components=components)


PROBLEM = problem_of(NAMES)
PLAN = {name: ("=fix", "swap", "none")[index % 3] for index, name in enumerate(NAMES)}


@pytest.mark.parametrize("summary", [None, {"status": "optimal", "reliability": [0.5], "uses": {"kit": 1}}])
@pytest.mark.parametrize("suffix", [".csv", ".tsv", ".xlsx", ".json", ".yaml"])
def test_work_orders_read_back(tmp_path, suffix, summary):
    write_plan(tmp_path / f"plan{suffix}", PROBLEM, PLAN, summary)
    assert read_plan(tmp_path / f"plan{suffix}", PROBLEM) == PLAN


def test_no_cell_is_a_formula(tmp_path):
    write_plan(tmp_path / "p.csv", PROBLEM, PLAN)
    with open(tmp_path / "p.csv", encoding="utf-8-sig", newline="") as stream:
        assert not [cell for row in csv.reader(stream) for cell in row if cell.startswith(tuple("=+-@"))]
    write_plan(tmp_path / "p.xlsx", PROBLEM, PLAN, {"name": "=A1"})
    book = openpyxl.load_workbook(tmp_path / "p.xlsx")
    assert "=1+1" in [cell.value for cell in book.worksheets[0]["A"]]
    assert {cell.data_type for sheet in book for row in sheet for cell in row} == {"s", "n"}


def test_edited_work_orders(tmp_path):
    problem = problem_of(["a", "b", "c", "d"])
    book = openpyxl.Workbook()
    for row in (("component", "action"), ("a", "swap"), ("b", "swap"), ("c", "none"), ("d", "none")):
        book.active.append(row)
    book.active["B2"], book.active["B4"] = None, " Swap"
    book.active.delete_rows(5)
    book.active.insert_rows(1, 2)
    book.save(tmp_path / "p.xlsx")
    edited = {"a": "none", "b": "swap", "c": "swap", "d": "none"}
    assert read_plan(tmp_path / "p.xlsx", problem) == edited
    text = "Crew;ACTION;Component\nx;swap;c\n;NONE;a\n;swap;b\n;;Total".encode("utf-16")
    assert read_plan(written(tmp_path, "p.csv", text), problem) == edited


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        (
            "p.csv",
            "component,action\nno,swop",
            "cell B2 (line 2, column action): no: unknown action 'swop'; did",
        ),
        ("p.csv", "component,action\nKuhler,swap", "cell A2"),
        ("p.csv", "component,action\nno,swap\nno,none", "duplicate component"),
        ("p.csv", "component,action\n,swap", "needs the name"),
        ("p.yaml", "no: swap\n1.100: swap", "line 2"),
        ("p.json", '{"status": "infeasible", "plan": null}', "holds no plan"),
        ("p.json", "[1]", "expected a mapping"),
    ],
)
def test_bad_plans(tmp_path, name, content, cause):
    assert cause in refusal(read_plan, written(tmp_path, name, content), PROBLEM)


def test_bad_destinations(tmp_path):
    assert "must end in" in refusal(check_plan_path, tmp_path / "p.pdf")
    assert "folder does not exist" in refusal(check_plan_path, tmp_path / "absent" / "p.csv")
    assert "write .json instead" in refusal(write_plan, tmp_path / "p.xlsx", problem_of(["\x1b"]), {})
    assert not list(tmp_path.iterdir())


def test_a_failed_write_loses_nothing(tmp_path, monkeypatch):
    def full(descriptor):
        raise OSError(28, "No space left on device")

    path = written(tmp_path, "p.csv", "last week's plan")
    monkeypatch.setattr(os, "fsync", full)
    assert "No space left" in refusal(write_plan, path, PROBLEM, PLAN)
    assert path.read_text() == "last week's plan"
    assert list(tmp_path.iterdir()) == [path]


@posix_only
def test_a_write_keeps_links_and_permissions(tmp_path):
    path, link = written(tmp_path, "p.csv", "old"), tmp_path / "link.csv"
    path.chmod(0o640)
    link.symlink_to(path)
    write_atomically(link, b"new")
    assert (link.is_symlink(), path.read_text(), path.stat().st_mode & 0o777) == (True, "new", 0o640)


def test_the_workbook_of_an_unproven_plan_gives_its_gap(tmp_path):
    pump = {"reliability": 0.8, "actions": [{"name": "service", "reliability": 0.9}]}
    problem = sm.Problem(structure="A", components={"A": pump})
    result = sm.solve(problem, "greedy")
    sm.write_plan(tmp_path / "order.xlsx", problem, result.plan, result.to_dict())
    summary = openpyxl.load_workbook(tmp_path / "order.xlsx")["Summary"]
    assert any("Gap 10%" in str(cell) for row in summary.values for cell in row)
