"""Totals and chances on the very edge of a limit: each fast engine must agree with the evaluator."""

import itertools
import math

import numpy as np
import pytest
from enumeration_cases import force_tiles

import selmaint_jax as sm
from selmaint_jax.analysis.simulation import listed_plans
from selmaint_jax.analysis.simulation.policy import OneBreakPolicy, decide
from selmaint_jax.analysis.simulation.runs import RunStates
from selmaint_jax.evaluator.compiled import batch_kernel, module_tables
from selmaint_jax.evaluator.compiled.batch import score_many
from selmaint_jax.evaluator.prepared import prepare

pytestmark = pytest.mark.optimised

PLANS = np.array(list(itertools.product((0, 1), repeat=7)))
KINDS = ["budget", "low floor", "high floor", "end of grace", "dear overtime"]


def system(seed, kind, edge=None):
    """Amounts in thirds and sevenths. Doing everything is the best plan, and `edge` decides if it may."""
    random = np.random.default_rng(seed)
    parts = {}
    for i in range(7):
        cost, time = random.integers(1, 60, 2) / (21, 3)
        low = random.uniform(0.9, 0.95) if kind == "high floor" else random.uniform(0.4, 0.6)
        parts[f"P{i}"] = {
            "reliability": low,
            "actions": [{"name": "fix", "reliability": low + 0.04, "cost": cost, "time": time}],
        }
    spec = {"structure": {"series": list(parts)}, "components": parts}
    if edge is None:
        return sm.Problem(**spec)
    if kind == "budget":
        return sm.Problem(**spec, budget={"cost": edge})
    if "floor" in kind:
        return sm.Problem(**spec, mission={"min_reliability": edge}, objective="min_cost")
    cost = sum(part["actions"][0]["cost"] for part in parts.values())
    pause = {"duration": edge, "overtime": {"max_fraction": 0.5, "cost_rate": 1e9}}
    return sm.Problem(**spec, **{"break": pause}, budget={"cost": cost + (1e3 if "dear" in kind else 1e-3)})


def on_the_edge(seed, kind):
    """Problems a float apart, in some of which the best plan is feasible, and in some not."""
    full = prepare(system(seed, kind)).score_few(PLANS[-1:])
    near = full.reliability[0, 0] if "floor" in kind else full.totals[0, int(kind != "budget")]

    def fits(bits):
        problem = system(seed, kind, float(np.int64(bits).view(float)))
        return prepare(problem).score_few(PLANS[-1:]).feasible[0]

    low, high = np.array([near * (1 - 1e-6), near * (1 + 1e-6)]).view(np.int64).tolist()
    at_low = fits(low)
    assert fits(high) != at_low
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if fits(middle) == at_low else (low, middle)
    return [system(seed, kind, edge) for edge in np.arange(low - 1, high + 2).view(float).tolist()]


@pytest.fixture(scope="module", params=KINDS)
def cases(request):
    """Each problem, with every plan's scores when it is scored alone."""
    problems = [problem for seed in range(4) for problem in on_the_edge(seed, request.param)]
    alone = [[prepare(problem).score_few(plan[None]) for plan in PLANS] for problem in problems]
    return [
        (problem, type(each[0])(*map(np.concatenate, zip(*each, strict=True))))
        for problem, each in zip(problems, alone, strict=True)
    ]


@pytest.mark.parametrize("route", ["fused", "stacked", "general"])
def test_a_batch_gives_each_plan_the_verdict_it_gets_alone(cases, route, monkeypatch):
    monkeypatch.setattr(module_tables, "_VALUES_PER_MODULE", 4)
    monkeypatch.setattr(module_tables, "_FUSED_MODULES", 32 * (route == "fused"))
    monkeypatch.setattr(batch_kernel, "can_tabulate", lambda prepared: route != "general")
    for problem, alone in cases:
        batch_kernel._KERNELS.clear()
        found = score_many(prepare(problem), PLANS)
        np.testing.assert_array_equal(found.feasible, alone.feasible, strict=True)
        np.testing.assert_allclose(found.unreliability, alone.unreliability, rtol=1e-12)


@pytest.mark.parametrize("screen", ["numpy", "float64", "float32"])
def test_enumeration_loses_no_feasible_plan(cases, screen, monkeypatch):
    force_tiles(monkeypatch, compiled=screen != "numpy")
    for problem, alone in cases:
        result = sm.solve(problem, "exhaustive", float32_screening=screen == "float32")
        if not alone.feasible.any():
            assert result.status == "infeasible"
            continue
        least_cost = alone.totals[alone.feasible, 0].min()
        best = least_cost if problem.objective == "min_cost" else alone.reliability[alone.feasible].max()
        assert (result.status, result.value) == ("optimal", pytest.approx(best, rel=1e-12))


@pytest.mark.parametrize("nudge", [-2e-15, 2e-15])
def test_a_simulated_break_is_planned_as_it_is_alone(cases, nudge, monkeypatch):
    leaves_of_runs = listed_plans.leaves_of_runs

    def rounded_otherwise(*arguments):
        """As another device might: on a CPU, so small a system can come out the same to the last bit."""
        leaves = leaves_of_runs(*arguments)
        return leaves._replace(up=leaves.up + nudge, down=leaves.down - nudge)

    monkeypatch.setattr(listed_plans, "leaves_of_runs", rounded_otherwise)
    for problem, alone in cases:
        found = OneBreakPolicy(problem, "auto", math.inf, 0)(RunStates.of(problem, 1), 1)
        assert found.infeasible[0] == (not alone.feasible.any()) and not found.unproven[0]
        assert found.outcome == pytest.approx(decide(problem, "exhaustive", math.inf, 0).outcome, rel=1e-12)


def test_a_dear_action_does_not_blur_the_costs_of_cheap_ones():
    def part(cost):
        return {"reliability": 0.5, "actions": [{"name": "fix", "reliability": 0.9, "cost": cost}]}

    problem = sm.Problem(
        structure={"parallel": ["A", {"series": ["B", "C"]}, "D"]},
        components={"A": part(5), "B": part(1), "C": part(1), "D": part(1e15)},
        mission={"min_reliability": 0.95},
        objective="min_cost",
    )
    assert OneBreakPolicy(problem, "auto", math.inf, 0)(RunStates.of(problem, 1), 1).outcome[0, 1] == 2
