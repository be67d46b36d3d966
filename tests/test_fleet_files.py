"""A fleet's state, and where its faults are said to be."""

import pytest
from file_support import refusal, written

import selmaint_jax as sm

pytestmark = pytest.mark.filterwarnings("ignore::selmaint_jax.model.ProblemWarning")

MODEL = """mission: {duration: 10}
structure: {series: [engine, brakes]}
components:
  engine: {life: {weibull: {shape: 2, scale: 90}}, age: 5, actions: [{name: replace, age_factor: 0, time: 1}]}
  brakes: {reliability: 0.9}
break:
  crews:
    fitters:
      count: 2
pins:
  T1/engine: replace
fleet:
  units:
"""
LISTED = MODEL + "    - T1\n    - T2\n"
MAPPED = MODEL + "    T1:\n      engine: {age: 1, hazard_factor: 2}\n    T2:\n"
STATES = {
    "column.csv": "Unit,name,age,status\nT1,engine,900,ok\nT2,brakes,,broken\n",
    "full.csv": "name,age,failed\nT1/engine,900,no\nT2/brakes,,yes\n",
    "full.yaml": "T1/engine: {age: 900}\nT2/brakes: {failed: true}\n",
    "nested.yaml": "fleet: {units: {T1: {engine: {age: 900}}, T2: {brakes: {failed: true}}}}\n",
    "mapping": {"T1/engine": {"age": 900}, "T2": {"brakes": {"failed": True}}},
}


@pytest.mark.parametrize("model", [LISTED, MAPPED], ids=["listed", "mapped"])
@pytest.mark.parametrize("form", STATES)
def test_a_state_is_laid_over_the_units(tmp_path, model, form):
    state = STATES[form] if form == "mapping" else written(tmp_path, form, STATES[form])
    problem = sm.load(written(tmp_path, "fleet.yaml", model), state=state)
    assert {name: (part.age, part.failed) for name, part in problem.resolved.items()} == {
        "T1/engine": (900, False),
        "T1/brakes": (0, False),
        "T2/engine": (5, False),
        "T2/brakes": (0, True),
    }
    assert problem.resolved["T1/engine"].hazard_factor == (2 if model is MAPPED else 1)
    for name in ("saved.yaml", "saved.json"):
        sm.save(problem, tmp_path / name)
        assert sm.load(tmp_path / name) == problem


@pytest.mark.parametrize(
    ("row", "said"),
    [
        ("T3,engine,1", "cell A2 (line 2, column unit): T3/engine: unknown unit 'T3'"),
        ("T1,motor,1", "cell B2 (line 2, column name): T1/motor: unknown component 'motor'"),
        (",engine,1", "'engine' needs its unit"),
        ("T1,brakes,1", "s.csv, cell C2 (line 2, column age): fleet.units.T1.brakes.age: does not apply"),
    ],
)
def test_faults_in_a_state_name_the_cell(tmp_path, row, said):
    state = written(tmp_path, "s.csv", f"unit,name,age\n{row}\n")
    assert said in refusal(sm.load, written(tmp_path, "fleet.yaml", LISTED), state=state)


@pytest.mark.parametrize(
    ("model", "right", "wrong", "line"),
    [
        (LISTED, "- T2", "- T/2", 15),
        (MAPPED, "engine: {age: 1,", "motor: {age: 1,", 15),
        (MAPPED, "age: 1,", "age: -1,", 15),
        (LISTED, "count: 2", "count: 0", 9),
        (LISTED, "T1/engine: replace", "T1/engine: mend", 11),
    ],
    ids=["unit", "component", "age", "crew", "pin"],
)
@pytest.mark.parametrize("state", [None, {"T1/brakes": {"failed": True}}])
def test_faults_in_the_model_name_the_line(tmp_path, model, right, wrong, line, state):
    path = written(tmp_path, "fleet.yaml", model.replace(right, wrong))
    assert f"fleet.yaml, line {line}:" in refusal(sm.load, path, state=state)
