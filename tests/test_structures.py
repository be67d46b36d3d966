"""Structures with known answers, and the refusals of the lowering."""

import itertools
import math
import pickle

import pytest

import selmaint_jax as sm
from selmaint_jax.lowering.structure.lower import lower_structure
from selmaint_jax.lowering.structure.parts import children_first
from selmaint_jax.lowering.structure.size_caps import SizeCaps
from selmaint_jax.lowering.structure.system import System


def fixed(structure, reliabilities, capacities=None, **sections):
    components = {
        name: {"reliability": r, "capacity": (capacities or {}).get(name, 1)}
        for name, r in reliabilities.items()
    }
    return sm.Problem(structure=structure, components=components, **sections)


def grid(side):
    ends = [
        ((r, c), end)
        for r, c in itertools.product(range(side), repeat=2)
        for end in ((r + 1, c), (r, c + 1))
        if side not in end
    ]
    edges = [{"from": str(a), "to": str(b), "via": f"e{i}"} for i, (a, b) in enumerate(ends)]
    network = {"source": "(0, 0)", "sink": str((side - 1, side - 1)), "edges": edges}
    return fixed({"network": network}, {edge["via"]: 0.5 for edge in edges})


def test_bridge_flows():
    links = [("s", "a"), ("s", "b"), ("a", "t"), ("b", "t"), ("a", "b")]
    edges = [{"from": a, "to": b, "via": a + b, "directed": a + b != "ab"} for a, b in links]
    problem = fixed({"network": {"source": "s", "sink": "t", "edges": edges}}, {a + b: 0.9 for a, b in links})
    distribution = sm.output_distribution(problem)
    assert distribution.outputs == [0, 1, 2]
    assert distribution.probabilities == pytest.approx([0.02152, 0.32238, 0.6561], abs=1e-14)
    assert distribution.expected == pytest.approx(0.32238 + 2 * 0.6561)


def test_a_grid_counts_its_connected_subgraphs():
    # Of the 2^12 subgraphs of the 3 by 3 grid, 1,135 join opposite corners.
    assert sm.evaluate(grid(3)).reliability == pytest.approx([1135 / 4096], rel=1e-14)
    assert 0 < sm.evaluate(grid(6)).reliability[0] < 1135 / 4096


@pytest.mark.parametrize(
    ("capacities", "demand", "met"),
    [
        ((0.1, 0.7), 0.8, True),
        ((37.5, 70), 107.5, True),
        ((1 / 3, 2 / 3), 1, True),
        ((0.5, 0.49999999999), 1, False),
        ((1e-9, 1e9), 1e9, True),
    ],
)
def test_capacities_are_never_rounded(capacities, demand, met):
    problem = fixed(
        {"parallel": ["A", "B"]},
        {"A": 1, "B": 1},
        dict(zip("AB", capacities, strict=True)),
        mission={"demand": demand},
    )
    assert sm.evaluate(problem).reliability == [float(met)]


def test_a_tiny_failure_chance_keeps_its_digits_through_shared_components():
    pairs = [{"series": list(pair)} for pair in itertools.combinations("ABC", 2)]
    q = 1 - (1 - 1e-7)
    problem = fixed({"parallel": pairs}, dict.fromkeys("ABC", 1 - 1e-7))
    assert sm.evaluate(problem).unreliability == pytest.approx([3 * q**2 - 2 * q**3], rel=1e-12, abs=0)


def test_a_large_k_of_n_is_binomial():
    names = [f"C{i}" for i in range(200)]
    problem = fixed({"k_of_n": {"k": 150, "of": names}}, dict.fromkeys(names, 0.75))
    expected = sum(math.comb(200, j) * 0.75**j * 0.25 ** (200 - j) for j in range(150, 201))
    assert sm.evaluate(problem).reliability == pytest.approx([expected], rel=1e-12)


def test_oversized_structures_are_refused_with_the_cause():
    with pytest.raises(sm.ProblemError, match=r"decision diagram"):
        lower_structure(grid(6), SizeCaps(diagram_steps=2_000))
    names = [f"C{i}" for i in range(60)]
    capacities = {name: math.sqrt(i + 2) for i, name in enumerate(names)}
    with pytest.raises(sm.ProblemError, match="output levels"):
        sm.evaluate(
            fixed({"parallel": names}, dict.fromkeys(names, 0.9), capacities, mission={"demand": 160})
        )


def pumps(kind=None, second=None, **sections):
    kind = {"reliability": 0.5, "actions": [{"name": "fix", "reliability": 0.9, "cost": 2, "time": 0.1}]} | (
        kind or {}
    )
    components = {"A": {"type": "pump"}, "B": {"type": "pump"} | (second or {})}
    return sm.Problem(
        structure={"series": ["A", "B"]}, types={"pump": kind}, components=components, **sections
    )


def test_savings_that_lower_a_total_or_have_no_single_amount_are_refused():
    with pytest.raises(sm.ProblemError, match="would lower a plan's total cost by 1"):
        sm.evaluate(pumps(break_={"shared_saving": {"cost": 3}}))
    saving = {"repeat_saving": {"model": "factor", "cost": 0.2}}
    with pytest.raises(sm.ProblemError, match="would lower"):
        sm.evaluate(pumps(saving, break_={"shared_saving": {"cost": 1}}))
    with pytest.raises(sm.ProblemError, match="no single amount"):
        sm.evaluate(pumps(saving, {"actions": [{"name": "fix", "reliability": 0.9, "cost": 5}]}))


def test_limits_and_floors_met_exactly_fit():
    longer = {"actions": [{"name": "fix", "reliability": 0.9, "time": 0.2}]}
    result = sm.solve(pumps(second=longer, break_={"duration": 0.3}, mission={"min_reliability": 0.81}))
    assert (result.status, result.time) == ("optimal", 0.3)


def test_the_cost_breakdown_adds_up():
    rules = {
        "duration": 0.1,
        "overtime": {"max_fraction": 2, "cost_rate": 100},
        "setup": {"cost": 7, "time": 0.05},
        "labour_rate": 10,
        "shared_saving": {"cost": 0.5},
    }
    scored = sm.evaluate(pumps(break_=rules), {"A": "fix", "B": "fix"})
    assert scored.cost_breakdown == pytest.approx(
        {"actions": 4, "savings": -0.5, "labour": 2, "setup": 7, "overtime": 15}
    )
    assert scored.cost == pytest.approx(27.5)


def test_an_infeasible_problem_names_what_blocks_it_and_what_is_reachable():
    result = sm.solve(pumps(budget={"cost": 3}, break_={"duration": 5}, mission={"min_reliability": 0.8}))
    assert result.status == "infeasible"
    assert {b.limit: (b.reachable, b.proven) for b in result.blockers} == {
        "min_reliability": (0.45, True),
        "cost": (4, True),
    }
    both = sm.solve(pumps({"required": True}, budget={"cost": 3}, break_={"duration": 0.1}))
    assert {b.limit: (b.reachable, b.keeps_other_limits) for b in both.blockers} == {
        "cost": (4, False),
        "time": (0.2, False),
    }
    assert sm.evaluate(pumps({"required": True}), {"A": "fix"}).violations == [
        "B requires an action, and the plan gives it none"
    ]


@pytest.mark.parametrize(
    "arguments",
    [
        {"method": "beem"},
        {"time_limit": -1},
        {"time_limit": math.nan},
        {"gap": 1},
        {"width": 0},
        {"seed": -1},
        {"strategy": "wide"},
        {"method": "beam", "top": 2},
    ],
)
def test_bad_solver_arguments_are_refused(arguments):
    with pytest.raises(sm.ProblemError, match=list(arguments)[-1].replace("_", " ")):
        sm.solve(pumps(), **arguments)


def test_likely_slips_in_a_call_say_what_to_pass():
    with pytest.raises(sm.ProblemError, match=r"load\(path\)"):
        sm.solve("plant.yaml")
    with pytest.raises(sm.ProblemError, match=r"result\.plan"):
        sm.evaluate(pumps(), sm.solve(pumps()))
    with pytest.raises(sm.ProblemError, match=r"as \[plan\]"):
        sm.evaluate(pumps(), [0, 1])


def test_no_time_at_all_still_gives_the_plan_that_does_nothing():
    result = sm.solve(pumps(), time_limit=0)
    assert (result.status, result.value, result.bound, result.stopped_by) == (
        "feasible",
        0.25,
        1,
        "time_limit",
    )


def test_a_gap_does_not_stop_short_of_proving_that_nothing_works():
    result = sm.solve(pumps(mission={"demand": 5}), gap=0.3)
    assert (result.status, result.value, result.bound, result.gap) == ("optimal", 0, 0, 0)


def test_a_deep_system_survives_pickling():
    blocks = {f"B{i}": {("series", "parallel")[i % 2]: [f"C{i}", f"B{i + 1}"]} for i in range(150)}
    problem = fixed("B0", {**{f"C{i}": 0.9 for i in range(150)}, "B150": 0.9}, blocks=blocks)
    system = System(problem)
    twin = pickle.loads(pickle.dumps(system))
    assert [(p.kind, p.support) for p in children_first(twin.top)] == [
        (p.kind, p.support) for p in children_first(system.top)
    ]
    assert twin.threshold(2.5) == system.threshold(2.5) == 3
