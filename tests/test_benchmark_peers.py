"""The peers of the benchmarks agree with us, and the benchmarks notice when two solvers do not."""

import pytest

import selmaint_jax as sm
from benchmarks import __main__ as command
from benchmarks import (
    contestants,
    evaluation,
    fleet_proofs,
    hard_plants,
    lookahead,
    peers_batch,
    peers_hard,
    peers_layers,
    peers_solving,
    plain_model,
    plants,
    total_cost,
)


def test_every_section_imports_and_a_failed_one_does_not_stop_the_rest(monkeypatch, capsys):
    def broken():
        raise AssertionError("two answers differ")

    tables = {"broken": broken, "sound": lambda: [command.Table("Sound", "A note.", [{"cold_seconds": 1.5}])]}
    monkeypatch.setattr(command, "sections", lambda cases: tables)
    monkeypatch.setattr(command, "describe_machine", dict)
    monkeypatch.setattr("sys.argv", ["benchmarks"])
    assert command.main() == 1
    printed = capsys.readouterr().out
    assert "The broken section FAILED" in printed and "| cold s |\n| ---: |\n| 1.5 |" in printed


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
def test_peer_finds_our_optimum(monkeypatch, library, peer, least):
    pytest.importorskip(library)
    monkeypatch.setattr(peers_solving, "GENERATIONS", 20)
    spec = plants.staged_plant(8, seed=1)
    if least:
        spec = plants.minimising(spec, least, sm.solve(sm.Problem.from_dict(spec)).value ** 1.25)
    model = plain_model.PlainModel(spec)
    plan = getattr(peers_solving, peer)(model, 60).plan
    assert any(plan)
    assert model.value(plan) == pytest.approx(sm.solve(sm.Problem.from_dict(spec)).value, rel=1e-9)


def test_the_numba_loop_over_layers_gives_our_scores():
    pytest.importorskip("numba")
    problem = sm.Problem.from_dict(hard_plants.farm(8, seed=1))
    plans = peers_batch.random_plans(problem, 100)
    found = peers_layers.numba_layers(problem)(plans)
    assert found.reliability.std() > 0.01
    evaluation.check_agreement("Numba", found, evaluation.ours(problem)(plans))


def test_a_false_proof_or_value_is_noticed():
    spec = plants.staged_plant(8, seed=1)
    problem, idle = sm.Problem.from_dict(spec), [0] * 8
    result = sm.solve(problem)
    best = contestants.Run("optimal", result.value, result.bound, problem.plan_indices(result.plan), 0, 0, 0)
    poor = contestants.Run("feasible", sm.evaluate(problem, None).reliability[0], None, idle, 0, 0, 0)
    contestants.check_agreement("plant", spec, {"best": best, "poor": poor})
    for wrong, message in (({"status": "optimal"}, "proves"), ({"value": result.value}, "says")):
        with pytest.raises(AssertionError, match=message):
            contestants.check_agreement("plant", spec, {"best": best, "poor": poor._replace(**wrong)})


@pytest.mark.parametrize(("kind", "size"), [("trains", 9), ("savings", 8)])
def test_scip_on_our_circuit_finds_our_optimum(kind, size):
    pytest.importorskip("pyscipopt")
    spec = hard_plants.KINDS[kind](size, 1)
    problem, answer = sm.Problem.from_dict(spec), peers_hard.scip_circuit(spec, 60)
    scores, best = sm.evaluate(problem, [answer.plan]), sm.solve(problem).value
    assert any(answer.plan) and scores.feasible[0]
    assert [scores.reliability[0, -1], answer.bound] == pytest.approx([best, best], abs=1e-4)


def test_highs_finds_our_least_total_cost():
    pytest.importorskip("highspy")
    spec = plants.with_failure_cost(plants.staged_plant(8, seed=1), 500)
    model = plain_model.PlainModel(spec)
    answer = total_cost.highs_by_tangents(model, 60)
    assert answer.status == "optimal" and any(answer.plan)
    assert model.value(answer.plan) == pytest.approx(sm.solve(sm.Problem.from_dict(spec)).value, rel=1e-7)


def test_highs_finds_our_most_units_ready():
    row = fleet_proofs.beside_highs(3, 3)  # raises if the two disagree
    assert row["status"] == row["HiGHS_status"] == "optimal"


def test_the_timed_recursion_is_that_of_lookahead():
    spec = lookahead.graded_plant(2, 0)
    row, result = lookahead.plan_ahead(spec, False), sm.lookahead(sm.Problem(**spec), lookahead.MISSIONS)
    assert (row["value"], row["one_break_value"]) == (result.value, result.one_break_value)
