"""Exact methods agree with the evaluator where a limit or a floor lies on a plan's own total."""

import math

import pytest
from edge_problems import mixed, tied
from search_support import every_loss

import selmaint_jax as sm
from selmaint_jax.evaluator.prepared import prepare
from selmaint_jax.solvers import conclusion
from selmaint_jax.solvers.goal import Goal
from selmaint_jax.solvers.methods import METHODS

pytestmark = pytest.mark.filterwarnings("ignore::selmaint_jax.model.ProblemWarning")
EXACT_METHODS = [name for name, method in METHODS.items() if method.is_exact]


@pytest.mark.parametrize("seed", range(80))
@pytest.mark.parametrize("draw", [mixed, tied])
def test_limits_and_floors_on_a_plans_totals(draw, seed, monkeypatch):
    problem = draw(seed)
    least, goal = every_loss(problem)[1].min(), Goal.of(prepare(problem))
    for method in EXACT_METHODS:
        result = sm.solve(problem, method)
        if least == math.inf:
            assert result.status == "infeasible", method
            # The search for blockers takes longer than the proof, and is the same after every method.
            monkeypatch.setattr(conclusion, "find_blockers", lambda *_: [])
        else:
            assert result.status == "optimal" and sm.evaluate(problem, result.plan).feasible, method
            assert result.value == pytest.approx(goal.value(least), rel=2e-9), method


def equal_renewals(count, cost, budget, floor=None):
    renew = [{"name": "replace", "reliability": 0.99, "cost": cost}]
    components = {f"P{i}": {"reliability": 0.9 - 0.005 * i, "actions": renew} for i in range(count)}
    return sm.Problem(
        structure={"series": [*components]},
        components=components,
        budget={"cost": budget},
        mission={"min_reliability": floor},
    )


@pytest.mark.parametrize("method", EXACT_METHODS)
@pytest.mark.parametrize("floor", [None, 0.5])
def test_seven_renewals_that_land_on_the_ceiling(method, floor):
    """7 x 27,142,857.17 is the budget and exactly its slack, so six are bought."""
    result = sm.solve(equal_renewals(11, 27142857.17, 190_000_000, floor), method)
    assert (result.status, result.value) == ("optimal", pytest.approx(0.525645, abs=1e-6))


def test_a_ceiling_on_too_many_plans_to_try_is_still_proven():
    result = sm.solve(equal_renewals(60, 27142857.17, 5 * 190_000_000))
    assert result.status == "optimal" and result.cost == pytest.approx(34 * 27142857.17)
