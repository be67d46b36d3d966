"""The descent's plans and multipliers, and shadow prices against those known by algebra."""

from itertools import islice

import numpy as np
import pytest
from search_support import fresh_search

import selmaint_jax as sm
from benchmarks import hard_plants
from selmaint_jax.backend.compiling import float64
from selmaint_jax.backend.devices import watching_device_work
from selmaint_jax.evaluator.prepared import prepare
from selmaint_jax.solvers import root_bound
from selmaint_jax.solvers.reduction.space import Effort
from selmaint_jax.solvers.relaxation import descent, settling, starts
from selmaint_jax.solvers.relaxation.shadow_prices import local_prices


def pair(kind, a, b, **settings):
    """Components A and B of reliability 0.5. `a` and `b` are (reliability after a service, its amounts)."""
    components = {
        name: {"reliability": 0.5, "actions": [{"name": "service", "reliability": after, **amounts}]}
        for name, (after, amounts) in (("A", a), ("B", b))
    }
    return sm.Problem.from_dict({"structure": {kind: ["A", "B"]}, "components": components, **settings})


@pytest.mark.parametrize("cost", [4, 0.4])
@pytest.mark.parametrize("services", [1.05, 1.5, 2.5])
def test_the_descent_finds_the_relaxed_optimum_and_its_price(cost, services, monkeypatch):
    """A is served in full. Weight w on B then gives 1 - 0.1 (0.5 - 0.2 w): 0.02 for a whole service."""
    rounded = []
    monkeypatch.setattr(root_bound, "repair", lambda search, plan: rounded.append(plan.tolist()))
    for effort in ("LIGHT_EFFORT", "EFFORT"):  # as one module, it would be priced without the descent
        monkeypatch.setattr(root_bound, effort, Effort(work=0, patterns=0))
    actions = (0.9, {"cost": cost}), (0.7, {"cost": cost})
    relaxed = sm.bound(pair("parallel", *actions, budget={"cost": services * cost}))
    assert rounded[-1][0] == 1
    assert relaxed.prices == pytest.approx({"cost": 0.02 / cost if services < 2 else 0}, rel=0.01)


COSTS = (0.9, {"cost": 4}), (0.9, {"cost": 4})
HOURS = (0.9, {"time": 4}), (0.7, {"time": 4})
CROSSED = (0.9, {"cost": 4, "time": 2}), (0.9, {"cost": 2, "time": 4})
FOUR_HOURS = {"break": {"duration": 4}}
OVERTIME = {"duration": 4, "overtime": {"max_fraction": 1, "cost_rate": 2}}
KNOWN_PRICES = {
    # Each gets the weight 0.625, so R = 0.75 ** 2, and a unit adds 0.05 to each.
    "shared between two": (pair("series", *COSTS, budget={"cost": 5}), {"cost": 2 * 0.75 * 0.05}),
    "the next unit": (pair("parallel", *HOURS, **FOUR_HOURS), {"time": 0.005}),
    # 4 a + 2 b = 4 and 2 a + 4 b = 4 give a = b = 2/3, where each weight is worth 0.4 (0.5 + 0.4 * 2/3).
    "two limits": (
        pair("series", *CROSSED, budget={"cost": 4}, **FOUR_HOURS),
        dict.fromkeys(["cost", "time"], 0.4 * (0.5 + 0.4 * 2 / 3) / 6),
    ),
    # The budget pays for one hour of overtime. An hour more of break is worth as much as 2 of money.
    "overtime": (
        pair("parallel", *HOURS, budget={"cost": 2}, **{"break": OVERTIME}),
        {"cost": 0.0025, "time": 0.005},
    ),
    # (0.5 + 0.4 a) (0.5 + 0.4 b) = 0.56 and 2 a + 4 b = 4 give a = 0.5, b = 0.75. Along the floor
    # 8 da + 7 db = 0, so da = -7 and db = 8 take 18 hours more, and cost 12 less.
    "a floor": (
        pair("series", *CROSSED, objective="min_cost", mission={"min_reliability": 0.56}, **FOUR_HOURS),
        {"time": -2 / 3},
    ),
}


@pytest.mark.parametrize("name", KNOWN_PRICES)
def test_prices_known_by_algebra(name):
    problem, prices = KNOWN_PRICES[name]
    assert local_prices(fresh_search(problem), np.full((2, 2), 0.5)) == pytest.approx(prices, rel=0.01)


@pytest.mark.parametrize("idle", [0, 3])
def test_a_limit_that_binds_within_one_module_has_its_price(idle):
    """Half of B's service fits beside A's, and a whole one would add 0.1 x 0.2 for a cost of 4."""
    data = pair("parallel", (0.9, {"cost": 4}), (0.7, {"cost": 4}), budget={"cost": 6}).to_dict()
    others = {f"C{i}": {"reliability": 0.9} for i in range(idle)}
    data["components"] |= others
    data["structure"] = {"series": [data["structure"], *others]}
    assert sm.bound(sm.Problem.from_dict(data)).prices == pytest.approx({"cost": 0.005 * 0.9**idle}, rel=0.01)


def test_unlike_components_in_series_share_the_budget_at_one_price():
    """With chances p = r (0.01 + w) and costs c w, the product is largest where each c p / r is the same."""
    costs, chances = np.array([1.0, 2.0, 3.0, 2.5]), np.array([0.9, 0.5, 0.7, 0.8])
    components = {
        f"C{i}": {"reliability": 0.01 * r, "actions": [{"name": "mend", "reliability": 1.01 * r, "cost": c}]}
        for i, (c, r) in enumerate(zip(costs, chances, strict=True))
    }
    problem = sm.Problem(structure={"series": [*components]}, components=components, budget={"cost": 3})
    each = (3 + 0.01 * costs.sum()) / 4
    price = np.prod(chances * each / costs) / each
    for weights in ([0.5, 0.5], [0.99, 0.01], [0.01, 0.99]):
        found = local_prices(fresh_search(problem), np.tile(weights, (4, 1)))
        assert found == pytest.approx({"cost": price}, rel=0.002)


def test_a_floor_out_of_reach_has_no_prices():
    problem = pair("series", *CROSSED, objective="min_cost", mission={"min_reliability": 0.8}, **FOUR_HOURS)
    assert local_prices(fresh_search(problem), np.full((2, 2), 0.5)) is None


def test_settling_looks_at_the_clock():
    problem, _ = KNOWN_PRICES["two limits"]
    search = fresh_search(problem)
    search.deadline = 0
    assert local_prices(search, np.full((2, 2), 0.5)) is None


def test_prices_that_do_not_settle_are_given_roughly_with_a_warning(monkeypatch):
    monkeypatch.setattr(settling, "_STEPS", 0)
    for effort in ("LIGHT_EFFORT", "EFFORT"):
        monkeypatch.setattr(root_bound, effort, Effort(work=0, patterns=0))
    with pytest.warns(sm.ProblemWarning, match="prices are rough"):
        relaxed = sm.bound(pair("parallel", (0.9, {"cost": 4}), (0.7, {"cost": 4}), budget={"cost": 6}))
    assert relaxed.prices == pytest.approx({"cost": 0.005}, rel=0.3)


def test_the_starts_round_to_good_plans_and_their_multipliers_settle(monkeypatch):
    problem = sm.Problem.from_dict(hard_plants.trains(18, seed=1))
    monkeypatch.setattr(starts, "repair", lambda search, plan: search.offer(plan[None]))
    monkeypatch.setattr(starts, "polish", lambda search: None)
    search = fresh_search(problem)
    with watching_device_work() as launched:
        rates = starts.rounded_plans(search)
    assert launched.is_set()
    assert search.best.loss < 1.25 * -np.log(sm.solve(problem).value)
    relaxed = list(islice(starts.rounds(search, starts._STARTS), starts._ROUNDS))[-1]
    prices = local_prices(search, relaxed.weights[0])
    limits = search.prepared.tables.account.limits
    assert rates[1:] @ limits == pytest.approx([prices["cost"], prices["time"]] @ limits, rel=0.3)


def test_the_descent_lowers_for_cuda_without_branches():
    prepared = prepare(sm.Problem.from_dict(hard_plants.voting(24, seed=1)))
    limits = np.r_[np.inf, prepared.tables.account.limits]
    with float64():
        first = descent.Iterate.first(np.zeros((3, *prepared.is_open.shape)), len(limits))
        traced = descent.descend.trace(prepared.program, 0, prepared.tables, prepared.is_open, limits, first)
        text = traced.lower(lowering_platforms=("cuda",)).as_text()
    assert "stablehlo.while" in text and "stablehlo.case" not in text and "stablehlo.if" not in text


@pytest.mark.optimised
@pytest.mark.parametrize(("kind", "size"), [("voting", 48), ("trains", 30)])
def test_the_engine_for_a_hard_structure_tightens_the_bound(kind, size):
    problem = sm.Problem.from_dict(hard_plants.KINDS[kind](size, 1))
    relaxed, best = sm.bound(problem), sm.solve(problem)
    assert best.status == "optimal"
    assert relaxed.history == sorted(relaxed.history, reverse=True)
    assert relaxed.history[-1] == pytest.approx(relaxed.bound) and relaxed.bound >= best.value * (1 - 1e-12)
    # The descent's own bound leaves most of the chance of failure open.
    assert 1 - relaxed.history[0] < 0.5 * (1 - best.value) and 1 - relaxed.bound > 0.8 * (1 - best.value)


@pytest.mark.parametrize(
    ("fleet", "objective", "cause"),
    [({}, "max_ready", "max_ready"), ({"each_min_reliability": 0.5}, "max_reliability", "each_min_rel")],
)
def test_bound_names_what_it_does_not_take(fleet, objective, cause):
    parts = {"structure": "A", "components": {"A": {"reliability": 0.8}}, "objective": objective}
    with pytest.raises(sm.ProblemError, match=f"does not take {cause}.*solve proves"):
        sm.bound(sm.Problem(**parts, fleet={"units": ["T1", "T2"], **fleet}))
