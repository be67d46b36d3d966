"""Exact methods equal brute force where numbers are tiny, huge, or exactly on a limit."""

import itertools
import json
import math
import random

import numpy as np
import pytest
import random_problems
from search_support import (
    SINGLE_COMPONENTS,
    STRICT_ARITHMETIC,
    every_loss,
    fresh_search,
    turn_off_local_search,
)

import selmaint_jax as sm
from selmaint_jax.evaluator.prepared import prepare
from selmaint_jax.solvers.branching import boxes
from selmaint_jax.solvers.branching.branch_and_bound import branch_and_bound
from selmaint_jax.solvers.frontier import passes as frontier
from selmaint_jax.solvers.frontier.nested import solve_nested
from selmaint_jax.solvers.reduction import cases
from selmaint_jax.solvers.reduction.dominance import undominated_among_alike
from selmaint_jax.solvers.reduction.space import condense
from selmaint_jax.solvers.reduction.task import Task

pytestmark = STRICT_ARITHMETIC
MISSIONS = [
    0,
    {"discrete": {"values": [1e4, 0, 10], "probabilities": [0.3, 0.2, 0.5]}},
    {"discrete": {"values": [1e4, 1], "probabilities": [1e-12, 1 - 1e-12]}},
    {"lognormal": {"mu": 2, "sigma": 2.5}},
]


@pytest.fixture(autouse=True)
def no_local_search(monkeypatch):
    turn_off_local_search(monkeypatch)


def assert_every_route_is_right(problem):
    """Returns the least loss."""
    plans, losses = every_loss(problem)
    least = losses.min()

    by_frontiers, by_branching, by_staircases = (fresh_search(problem) for _ in range(3))
    frontier.run(by_frontiers)
    cases.solve_by_cases(by_branching, SINGLE_COMPONENTS, branch_and_bound)
    by_staircases.offer(plans[[np.where(losses < math.inf, losses, -1).argmax()]])  # the worst feasible plan
    cases.solve_by_cases(by_staircases, SINGLE_COMPONENTS, solve_nested)
    for search in (by_frontiers, by_branching, by_staircases):
        assert search.lower <= least * (1 + 1e-12)
    for search in (by_frontiers, by_branching):
        assert search.proven if least < math.inf else search.lower == math.inf
    return least


def stretch_life(law, factor):
    (parameters,) = law.values()
    if "mu" in parameters:
        parameters["mu"] += math.log(factor)
    for name, power in (("scale", 1), ("mean", 1), ("rate", -1)):
        if name in parameters:
            parameters[name] *= factor**power


def extreme(seed):
    """An ordinary draw with extreme lives, amounts and mission, and limits on one plan's totals."""
    rng = random.Random(seed)
    spec = json.loads(json.dumps(random_problems.draw(seed, without=["shared_saving", "random_break"])))
    pause, mission = spec["break"], spec["mission"]
    stretches = rng.choice([[1], [1e7, 1e13], [1, 1e13], [0.05, 1e-3], [1, 0.02]])
    factors = {
        key: rng.choice([[1], [1e-9], [1e12], [1 / 3], [0, 1e-9, 1, 1e12]]) for key in ("cost", "time")
    }
    for design in (*spec["types"].values(), *spec["components"].values()):
        for clock in ("life", "propagating_life"):
            if clock in design:
                stretch_life(design[clock], rng.choice(stretches))
        for action, (key, choices) in itertools.product(design.get("actions", ()), factors.items()):
            action[key] = action.get(key, 0) * rng.choice(choices)
    if "duration" in mission and rng.random() < 0.3:
        mission["duration"] = rng.choice(MISSIONS)

    def near(total):
        return float(total) * rng.choice([1, 1, 1, 1.5, 0, 1 - 5e-10, 1 - 2e-9])

    prepared = prepare(sm.Problem(**spec))
    anchor = np.array([[rng.randrange(count) for count in prepared.counts]])
    pause["duration"] = near(prepared.score_few(anchor).totals[0, 1])
    scores = prepare(sm.Problem(**spec)).score_few(anchor)
    totals = dict(zip(prepared.resources, scores.totals[0], strict=True))
    spec["budget"] = {name: near(totals[name]) for name in spec.get("budget", ())}
    if "min_reliability" in mission:
        floors = [rng.choice([up, up, 0.9 * up, 0, 1, 1 - 1e-12]) for up in scores.reliability[0].tolist()]
        mission["min_reliability"] = floors if isinstance(mission.get("demand"), list) else floors[0]
    return sm.Problem(**spec)


def unit(reliability, after, **amounts):
    return {"reliability": reliability, "actions": [{"name": "service", "reliability": after, **amounts}]}


@pytest.mark.parametrize("seed", range(100))
def test_extreme_draws(seed):
    assert_every_route_is_right(extreme(seed))


@pytest.mark.parametrize("order", [1, -1])
def test_a_floor_of_one_lets_a_covered_module_fail(order):
    problem = sm.Problem(
        objective="min_cost",
        mission={"min_reliability": 1},
        structure={"parallel": ["A", {"series": ["B", "C"]}][::order]},
        components={"A": unit(0.5, 1, cost=1), "B": unit(0.5, 1, cost=2), "C": unit(0.5, 1, cost=2)},
    )
    assert assert_every_route_is_right(problem) == 1


@pytest.mark.parametrize("work", ["sequential", "simultaneous"])
@pytest.mark.parametrize("hours", [8, 25 / 3])
def test_a_hair_over_the_break_pays_no_overtime(work, hours):
    pause = {"duration": hours * (1 - 5e-10), "work": work, "overtime": {"max_fraction": 1, "cost_rate": 500}}
    components = {"A": unit(0.5, 0.9, cost=2, time=hours), "B": unit(0.5, 0.6, cost=1, time=1)}
    spec = {"structure": {"series": ["A", "B"]}, "components": components, "budget": {"cost": 2}}
    problem = sm.Problem(**spec, **{"break": pause})
    assert math.exp(-assert_every_route_is_right(problem)) == pytest.approx(0.45)


def test_a_required_dependant_whose_only_action_earns_a_repeat_saving():
    life = {"weibull": {"shape": 2, "scale": 50}}
    pump = {
        "life": life,
        "propagating_life": life,
        "age": 40,
        "actions": [{"name": "replace", "age_factor": 0, "cost": 10}],
        "repeat_saving": {"model": "factor", "cost": 0.2},
    }
    problem = sm.Problem(
        objective="min_cost",
        mission={"duration": 5, "min_reliability": 0.1},
        types={"pump": pump},
        components={"T": {"life": life}, "A": {"type": "pump", "required": True}}
        | {name: {"type": "pump"} for name in "BC"},
        dependencies=[{"trigger": "T", "isolates": ["A"]}],
        structure={"series": ["A", "B", "C"]},
    )
    assert assert_every_route_is_right(problem) == 10


def test_a_huge_amount_that_every_plan_pays():
    components = {"A": unit(0.5, 0.9, cost=1e12 / 3) | {"required": True}, "B": unit(0.5, 0.9, time=1)}
    problem = sm.Problem(structure={"series": ["A", "B"]}, components=components, budget={"cost": 1e12})
    assert math.exp(-assert_every_route_is_right(problem)) == pytest.approx(0.81)


def test_a_steep_upturn_over_many_stages():
    """Two services cost 2 e^10 and three cost 3 e^15, so the budget buys two."""
    pump = unit(0.9, 0.99, cost=1) | {"repeat_saving": {"model": "exponential", "cost": 0, "upturn": 5}}
    components = {f"P{i}": {"type": "pump"} for i in range(100)}
    problem = sm.Problem(
        types={"pump": pump}, components=components, structure={"series": [*components]}, budget={"cost": 1e5}
    )
    result = sm.solve(problem)
    assert (result.status, result.value) == ("optimal", pytest.approx(0.9**98 * 0.99**2, rel=1e-12))


def test_a_rejected_plan_does_not_hide_one_that_rounds_to_the_same_grains():
    """Both services count as one grain, yet only the weaker fits. The set-up is no decimal."""
    actions = [
        {"name": "strong", "reliability": 0.9, "cost": 1 + 1.9e-13},
        {"name": "weak", "reliability": 0.8, "cost": 1 - 1.9e-13},
    ]
    setup = 1e-3 / 3
    problem = sm.Problem(
        structure={"series": ["A", "B"]},
        components={"A": {"reliability": 0.5, "actions": actions}, "B": {"reliability": 1}},
        budget={"cost": (1 - 1.8e-13 + setup) / (1 + 1e-9)},
        **{"break": {"setup": {"cost": setup}}},
    )
    for method in ("auto", "frontier", "branch-and-bound"):
        result = sm.solve(problem, method)
        assert (result.status, result.plan["A"]) == ("optimal", "weak")


@pytest.mark.parametrize("rate", [1e9, 1e17, 1e18, 1e21])
def test_a_prohibitive_overtime_rate_does_not_swallow_the_costs(rate):
    costs = {"A": 10 / 3, "B": 7 / 3, "C": 8 / 3, "D": 1 / 3}
    problem = sm.Problem(
        objective="min_cost",
        mission={"min_reliability": 0.1},
        structure={"series": [*costs]},
        components={
            name: unit(0.5, 0.6 if name == "D" else 0.9, cost=c, time=1) for name, c in costs.items()
        },
        **{"break": {"duration": 8, "overtime": {"max_fraction": 1, "cost_rate": rate}}},
    )
    assert assert_every_route_is_right(problem) == 7 / 3


@pytest.mark.parametrize("upturn", [25, 30, 33, 34, 35, 36, 40])
@pytest.mark.parametrize("cost", [0.61, 0.87, 1.13, 1.39])
def test_a_steep_upturn_does_not_swallow_the_costs(upturn, cost):
    """The line under the group's cost is a small difference of huge terms. One pump is the cheapest plan."""
    saving = {"model": "exponential", "cost": 0, "upturn": upturn}
    problem = sm.Problem(
        objective="min_cost",
        mission={"min_reliability": 0.1},
        types={"pump": unit(0.5, 0.9, cost=cost / math.exp(upturn)) | {"repeat_saving": saving}},
        components={name: {"type": "pump"} for name in "ABC"} | {"D": unit(0.5, 0.95, cost=cost * 1.00001)},
        structure={"series": [*"ABCD"]},
    )
    for method in ("frontier", "branch-and-bound"):
        result = sm.solve(problem, method)
        assert (result.status, result.value) == ("optimal", pytest.approx(cost, rel=1e-9))


@pytest.mark.parametrize("price", [math.nan, math.inf, 1e308, -5.0])
def test_a_box_is_bounded_truly_from_any_prices(price):
    components = {"A": unit(0.5, 0.9, cost=2), "B": unit(0.5, 0.8, cost=3)}
    problem = sm.Problem(structure={"series": ["A", "B"]}, components=components, budget={"cost": 7})
    space = boxes.BoxSpace(condense(Task(fresh_search(problem)), SINGLE_COMPONENTS))
    assert space.bound(space.whole(), np.full((2, 1), price)).bound[0] == pytest.approx(-math.log(0.72))


def test_a_limit_that_is_met_within_its_slack_is_not_called_a_blocker():
    """Two other limits are out of reach, so each is tested alone."""
    actions = [
        {"name": "own", "reliability": 1, "cost": 1 + 5e-10, "time": 9},
        {"name": "hired", "reliability": 1, "cost": 9, "time": 9},
    ]
    problem = sm.Problem(
        mission={"min_reliability": 0.9},
        structure={"series": ["A", "B"]},
        components={
            "A": {"reliability": 0.5, "actions": actions, "required": True},
            "B": {"reliability": 0.5},
        },
        budget={"cost": 1},
        **{"break": {"duration": 1}},
    )
    assert [blocker.limit for blocker in sm.solve(problem).blockers] == ["min_reliability", "time"]


@pytest.mark.parametrize(("points", "kinds"), [(0, 1), (1, 1), (900, 2), (900, 12)])
def test_only_patterns_with_the_same_promises_compete(points, kinds):
    rng = np.random.default_rng(points)
    keys, labels = rng.random((3, points)), rng.integers(-kinds, 1, (2, points))
    beats = (keys[:, :, None] < keys[:, None]).all(axis=0) & (labels[:, :, None] == labels[:, None]).all(
        axis=0
    )
    assert sorted(undominated_among_alike(keys, labels)) == np.flatnonzero(~beats.any(axis=0)).tolist()
