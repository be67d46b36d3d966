"""Exhaustive search on one machine: the factored path against brute force, ties, and stopping."""

import itertools
import math

import numpy as np
import pytest
import random_problems
import reference
from enumeration_cases import answer, capacity_plant, example, force_tiles, interrupt_at, serviced

import selmaint_jax as sm
from selmaint_jax.evaluator.prepared import Prepared, prepare
from selmaint_jax.model import ProblemError, ProblemWarning
from selmaint_jax.solvers.enumeration import exhaustive
from selmaint_jax.solvers.enumeration.numbering import Ranges
from selmaint_jax.solvers.goal import Goal
from selmaint_jax.solvers.search import Search


@pytest.mark.parametrize("seed", range(120))
def test_tiles_find_the_reference_optimum(seed, monkeypatch):
    spec = random_problems.draw(seed)
    problem, optimum = sm.Problem.from_dict(spec), reference.optimum(spec)
    prepared = prepare(problem)
    direct = Search(prepared, Goal.of(prepared))
    monkeypatch.setattr(exhaustive, "_TINY_VALUES", math.inf)
    exhaustive.run(direct)
    force_tiles(monkeypatch, largest=[24, 10**6][seed % 2])
    search = Search(prepared, Goal.of(prepared))
    exhaustive.run(search)
    assert search.plans_evaluated == direct.plans_evaluated == prepared.plan_count
    if optimum.plan is None:
        assert (search.best.plan, search.lower) == (None, math.inf)
    else:
        assert search.proven
        assert search.goal.value(search.best.loss) == pytest.approx(optimum.value, rel=1e-8, abs=1e-8)
        assert search.best.plan.tolist() == direct.best.plan.tolist()


@pytest.mark.parametrize("seed", range(200, 215))
def test_top_lists_the_best_plans_in_order(seed, monkeypatch):
    spec = random_problems.draw(seed, components=4)
    scored = [reference.evaluate(spec, plan) for plan in reference.plans(spec)]
    values = [reference.objective_value(spec, entry) for entry in scored if entry.feasible]
    wanted = sorted(values, reverse=spec["objective"] == "max_reliability")[:6]
    force_tiles(monkeypatch, largest=12)
    result = sm.solve(sm.Problem.from_dict(spec), top=6)
    assert [reference.objective_value(spec, entry) for entry in result.top] == pytest.approx(wanted, abs=1e-8)
    assert len({tuple(entry.plan.values()) for entry in result.top}) == len(wanted)
    assert result.top[:1] == ([result.evaluation] if wanted else [])


@pytest.mark.parametrize(
    ("seed", "objective", "features"),
    [
        (1, "min_cost", {"overtime", "repeat_saving", "setup", "labour", "levels", "capacities"}),
        (4, "min_time", {"simultaneous", "resources", "multi_state", "required"}),
        (3, "max_reliability", {"dependencies", "propagation", "random_mission", "network"}),
    ],
)
@pytest.mark.parametrize("float32", [False, True])
def test_the_compiled_screen_changes_nothing(seed, objective, features, float32, monkeypatch):
    problem = sm.Problem.from_dict(
        random_problems.draw(seed, components=8, objective=objective, features=features)
    )
    wanted = sm.solve(problem, top=3)
    force_tiles(monkeypatch, compiled=True)
    assert wanted.status == "optimal"
    assert answer(sm.solve(problem, top=3, float32_screening=float32)) == answer(wanted)


def test_compressed_tiles_change_nothing(monkeypatch):
    problem = capacity_plant()
    wanted = sm.solve(problem, top=5)
    force_tiles(monkeypatch, largest=3**10, compiled=True)
    assert answer(sm.solve(problem, top=5)) == answer(wanted)


@pytest.mark.parametrize("kind", ["parallel", "series"])
@pytest.mark.parametrize("float32", [False, True])
def test_extreme_reliabilities_are_ranked_by_their_small_side(kind, float32, monkeypatch):
    """Unreliabilities near 1e-19, and reliabilities near 1e-49, which float32 cannot hold."""
    if kind == "parallel":
        parts = {f"C{i}": serviced(0.95, 0.99 + 1e-7 * (i * 5 % 12)) for i in range(12)}
    else:
        parts = {f"C{i}": serviced(5e-5, 2e-4 + 1e-11 * (i * 5 % 12)) for i in range(12)}
    force_tiles(monkeypatch, compiled=True)
    problem = sm.Problem(structure={kind: list(parts)}, components=parts, budget={"cost": 4})
    result = sm.solve(problem, "exhaustive", float32_screening=float32)
    assert [action == "service" for action in result.plan.values()] == [i * 5 % 12 >= 8 for i in range(12)]


@pytest.mark.parametrize(("before", "after"), [(0.3, 0.4), (0.0, 0.0), (1.0, 1.0)])
def test_masses_of_equal_plans_are_not_scored_twice(before, after, monkeypatch):
    parts = {f"C{i}": serviced(before, after) for i in range(22)}
    problem = sm.Problem(structure={"parallel": list(parts)}, components=parts, budget={"cost": 11})
    rescored, score_few = [], Prepared.score_few
    monkeypatch.setattr(Prepared, "score_few", lambda p, x: rescored.append(len(x)) or score_few(p, x))
    whole = sm.solve(problem, top=3)
    assert whole.unreliability[0] == pytest.approx(((1 - before) * (1 - after)) ** 11, rel=1e-12)
    assert sum(rescored) < 2000  # of at least 705,432 that tie
    force_tiles(monkeypatch, largest=2**15)
    assert answer(sm.solve(problem, top=3, time_limit=1000)) == answer(whole)


def test_limits_and_floors_are_judged_as_the_evaluator_does(monkeypatch):
    force_tiles(monkeypatch)
    parts = {"A": serviced(0.5, 0.9, 0.1), "B": serviced(0.5, 0.9, 0.2), "C": serviced(0.5, 0.6, 0.01)}

    def solved(budget, floor):
        mission = {"min_reliability": floor}
        problem = sm.Problem(
            structure={"series": list(parts)}, components=parts, mission=mission, budget=budget
        )
        return sm.solve(problem, "exhaustive").status

    assert solved({"cost": 0.3}, 0.405) == "optimal"
    assert solved({"cost": 0.3 * (1 - 1.0005e-9)}, 0.405) == "infeasible"
    assert solved({"cost": 0.3}, 0.405 * (1 + 1.0005e-9)) == "infeasible"


def test_doing_nothing_pays_no_setup(monkeypatch):
    force_tiles(monkeypatch)
    data = {"structure": "A", "components": {"A": serviced(0.5, 0.9)}, "budget": {"cost": 3}}
    result = sm.solve(sm.Problem.from_dict(data | {"break": {"setup": {"cost": 5}}}), "exhaustive")
    assert (result.status, result.plan) == ("optimal", {"A": "none"})


def test_only_allowed_options_are_tried():
    prepared = prepare(example("lust-12s"))
    allowed = prepared.is_open.copy()
    allowed[0, 0] = allowed[1, 1:] = False
    search = Search(prepared, Goal.of(prepared), allowed=allowed)
    exhaustive.run(search)
    assert search.plans_evaluated == prepared.plan_count // 6
    assert allowed[np.arange(len(allowed)), search.best.plan].all()
    allowed[2] = False
    search = Search(prepared, Goal.of(prepared), allowed=allowed)
    exhaustive.run(search)
    assert (search.best.plan, search.lower) == (None, math.inf)


def test_ctrl_c_keeps_the_best_so_far(monkeypatch):
    force_tiles(monkeypatch, largest=1000)
    result = sm.solve(example("lust-12s"), "exhaustive", top=2, progress=interrupt_at(0.3))
    assert (result.status, result.stopped_by, len(result.top)) == ("feasible", "interrupt", 2)
    assert 0.3 * 6**6 <= result.plans_evaluated < 6**6


def _huge(size):
    parts = {f"C{i}": serviced(0.9999, 0.99999) for i in range(size)}
    return sm.Problem(structure={"series": list(parts)}, components=parts, budget={"cost": 3})


def test_a_hopeless_count_is_refused_at_once():
    with pytest.raises(ProblemError, match=r"about 1\.3e30 plans.*years.*--method auto"):
        sm.solve(_huge(100), "exhaustive")
    assert exhaustive._rounded(math.log10(3**20_000)) == "2.7e9542"
    assert exhaustive._rounded(math.log10(99_900_000)) == "1.0e8"


def test_a_time_limit_lets_a_hopeless_count_start():
    with pytest.warns(ProblemWarning, match="1.3e30 plans"):
        result = sm.solve(_huge(100), "exhaustive", time_limit=0.5)
    assert (result.status, result.stopped_by) == ("feasible", "time_limit")


def test_missing_blocks_cover_exactly_what_is_not_done():
    random = np.random.default_rng(0)
    for size, _ in itertools.product((1, 4, 12), range(30)):
        spans = [tuple(sorted(random.choice(49, 2, replace=False).tolist())) for _ in range(3)]
        left = set(range(48)).difference(*(range(*span) for span in spans))
        assert Ranges(spans).count == 48 - len(left)
        assert list(Ranges(spans).missing(48, size)) == sorted({n - n % size for n in left})
