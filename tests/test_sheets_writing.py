"""A problem written as sheets reads back the same, or is refused by name."""

from pathlib import Path

import openpyxl
import pytest
import random_problems
from file_support import load_with_notes, refusal

import selmaint_jax as sm
from selmaint_jax import examples
from selmaint_jax.files import write_example_workbook

pytestmark = pytest.mark.filterwarnings("ignore::selmaint_jax.model.ProblemWarning")

DATA = Path(__file__).parent / "data"
FORMS = pytest.mark.parametrize("form", ["plant.xlsx", "plant"])
PART = {
    "life": {"weibull": {"shape": 2, "scale": 1.125, "location": 1 / 3}},
    "age": 700,
    "actions": [{"name": "=fix", "age_factor": 0.1 + 0.2, "uses": {"Seal kits": 2}, "description": "+1"}],
}


def problem_of(*names, **fields):
    parts = {"structure": {"parallel": list(names)}, "components": dict.fromkeys(names, PART)}
    return sm.Problem(**{"mission": {"duration": 1}} | parts | fields)


@FORMS
@pytest.mark.parametrize("source", ["sheets", "bottling.yaml", "spreadsheets/required.csv"])
def test_it_reads_back_equal(tmp_path, source, form):
    problem = sm.load(DATA / source, mission=100)
    sm.save(problem, tmp_path / form)
    assert load_with_notes(tmp_path / form) == (problem, "")


@FORMS
def test_order_pins_digits_and_odd_names_survive(tmp_path, form):
    names = ["=A1", "007", "7", "-x", "'q", "1.10"]
    structure = {"best": [{"series": names[:2:-1]}, {"k_of_n": {"k": 2, "of": names[:3]}}]}
    settings = {"budget": {"Seal kits": 3}, "break": {"setup": {"time": 1}}, "pins": {"007": "=fix"}}
    problem = problem_of(*names, structure=structure, **settings)
    sm.save(problem, tmp_path / form)
    assert sm.load(tmp_path / form) == problem
    if form.endswith("xlsx"):
        book = openpyxl.load_workbook(tmp_path / form)
        assert {cell.data_type for sheet in book for row in sheet for cell in row} == {"s", "n"}


def test_a_weibull_life_under_a_type_of_another_law_reads_back_without_a_note(tmp_path):
    types = {"pump": {"life": {"gamma": {"shape": 2, "scale": 900}}}}
    problem = problem_of("a", types=types, components={"a": PART | {"type": "pump"}})
    sm.save(problem, tmp_path)
    read, notes = load_with_notes(tmp_path)
    assert (read.resolved["a"].life, notes) == (problem.resolved["a"].life, "")


def test_random_problems_are_kept_or_refused_by_name(tmp_path):
    kept = 0
    for seed in range(150):
        problem = sm.Problem(**random_problems.draw(seed))
        try:
            sm.save(problem, tmp_path / "plant")
        except sm.ProblemError as error:
            assert all("sheets cannot hold" in fault.cause for fault in error.faults), seed
            continue
        read = sm.load(tmp_path / "plant")
        assert (read.layout, read.open_actions, read.break_) == (
            problem.layout,
            problem.open_actions,
            problem.break_,
        )
        kept += 1
    assert kept >= 3


@FORMS
@pytest.mark.parametrize(
    ("problem", "said"),
    [
        (problem_of("a", fleet={"units": ["T1"]}), "cannot hold 'fleet'"),
        (problem_of("a", mission={"duration": {"uniform": {"min": 1, "max": 2}}}), "a random duration"),
        (problem_of("a", "b", structure={"series": ["a", {"parallel": ["a", "b"]}]}), "in two places"),
        (problem_of("a ", "b"), "components.a : would read back differently"),
        (sm.load(examples.path("dao-p1")), "cannot hold 'transitions'"),
    ],
)
def test_what_sheets_cannot_hold_is_refused_and_nothing_is_written(tmp_path, form, problem, said):
    assert said in refusal(sm.save, problem, tmp_path / form)
    assert not list(tmp_path.iterdir())


def test_a_folder_keeps_nothing_of_an_earlier_problem(tmp_path):
    sm.save(sm.load(DATA / "sheets"), tmp_path)
    sm.save(problem_of("a", "b"), tmp_path)
    assert sm.load(tmp_path) == problem_of("a", "b")


def test_the_example_has_dates_help_and_dropdowns_and_loads_without_a_note(tmp_path):
    for form in ("plant.xlsx", "plant"):
        write_example_workbook(tmp_path / form)
    problem, notes = load_with_notes(tmp_path / "plant.xlsx")
    assert (problem, notes) == (sm.load(tmp_path / "plant"), "")
    assert (problem.resolved["S-101"].age, problem.resolved["P-201A"].failed) == (301 * 20, True)
    book = openpyxl.load_workbook(tmp_path / "plant.xlsx")
    assert all(help_.value for sheet in book for help_ in sheet[1])
    lists = [
        dropdown.formula1.partition("!")[0] for dropdown in book["Assets"].data_validations.dataValidation
    ]
    assert lists == ["Lives", "Blocks", '"working,failed"']
