"""Files as format 1 wrote them must open whole in every later release. Never regenerate them."""

from pathlib import Path

import pytest

import selmaint_jax as sm

SAVED = Path(__file__).parent / "data" / "format-1"


@pytest.mark.parametrize("problem_file", ["problem.yaml", "problem.json"])
@pytest.mark.parametrize("plan_file", ["plan.json", "plan.yaml", "plan.csv", "plan.xlsx"])
def test_a_saved_plan_scores_as_it_did(problem_file, plan_file):
    problem = sm.load(SAVED / problem_file)
    scored = sm.evaluate(problem, sm.read_plan(SAVED / plan_file, problem))
    assert scored.reliability == pytest.approx([0.966252111581], abs=1e-11)
    assert (scored.cost, scored.time, scored.uses, scored.feasible) == (13750, 20, {"seal_kits": 2}, True)
