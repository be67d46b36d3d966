"""The peers of the benchmarks agree with us, and the benchmarks notice when two solvers do not."""

from importlib import import_module
from pathlib import Path

import pytest

import selmaint_jax as sm


@pytest.fixture
def bench(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parent.parent)
    return lambda name: import_module(f"benchmarks.{name}")


@pytest.mark.parametrize(
    ("library", "peer", "least"),
    [
        ("highspy", "highs_two_phase", None),
        ("highspy", "highs_two_phase", "cost"),
        ("highspy", "highs_two_phase", "time"),
        ("pyscipopt", "scip_minlp", None),
        ("pymoo", "pymoo_genetic", None),
    ],
)
def test_peer_finds_our_optimum(bench, monkeypatch, library, peer, least):
    pytest.importorskip(library)
    monkeypatch.setattr(bench("peers_solving"), "GENERATIONS", 20)
    spec = bench("plants").staged_plant(8, seed=1)
    if least:
        spec = bench("plants").minimising(spec, least, sm.solve(sm.Problem.from_dict(spec)).value ** 1.25)
    model = bench("plain_model").PlainModel(spec)
    plan = getattr(bench("peers_solving"), peer)(model, 60).plan
    assert any(plan)
    assert model.value(plan) == pytest.approx(sm.solve(sm.Problem.from_dict(spec)).value, rel=1e-9)


def test_the_numba_loop_over_layers_gives_our_scores(bench):
    pytest.importorskip("numba")
    problem = sm.Problem.from_dict(bench("hard_plants").farm(8, seed=1))
    plans, evaluation = bench("peers_batch").random_plans(problem, 100), bench("evaluation")
    found = bench("peers_layers").numba_layers(problem)(plans)
    assert found.reliability.std() > 0.01
    evaluation.check_agreement("Numba", found, evaluation.ours(problem)(plans))


def test_a_false_proof_or_value_is_noticed(bench):
    contestants, spec = bench("contestants"), bench("plants").staged_plant(8, seed=1)
    problem, idle = sm.Problem.from_dict(spec), [0] * 8
    result = sm.solve(problem)
    best = contestants.Run("optimal", result.value, result.bound, problem.plan_indices(result.plan), 0, 0, 0)
    poor = contestants.Run("feasible", sm.evaluate(problem, None).reliability[0], None, idle, 0, 0, 0)
    contestants.check_agreement("plant", spec, {"best": best, "poor": poor})
    for wrong, message in (({"status": "optimal"}, "proves"), ({"value": result.value}, "says")):
        with pytest.raises(AssertionError, match=message):
            contestants.check_agreement("plant", spec, {"best": best, "poor": poor._replace(**wrong)})


@pytest.mark.parametrize(("kind", "size"), [("trains", 9), ("savings", 8)])
def test_scip_on_our_circuit_finds_our_optimum(bench, kind, size):
    pytest.importorskip("pyscipopt")
    spec = bench("hard_plants").KINDS[kind](size, 1)
    problem, answer = sm.Problem.from_dict(spec), bench("peers_hard").scip_circuit(spec, 60)
    scores, best = sm.evaluate(problem, [answer.plan]), sm.solve(problem).value
    assert any(answer.plan) and scores.feasible[0]
    assert [scores.reliability[0, -1], answer.bound] == pytest.approx([best, best], abs=1e-4)
