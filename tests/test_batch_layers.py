"""Wide modules are scored by layers, with the scores and the digits of the NumPy path."""

import numpy as np
import pytest
import random_problems
from test_batch_routes import EVERYTHING, assert_matches_numpy, lowered, unit

import selmaint_jax as sm
from selmaint_jax.backend.devices import watching_device_work
from selmaint_jax.evaluator.compiled import batch_kernel, layer_route, layer_tables, module_tables
from selmaint_jax.evaluator.compiled.batch import score_many
from selmaint_jax.evaluator.prepared import prepare


@pytest.fixture
def always_by_layers(monkeypatch):
    """Small problems fit in one table, or have a short program."""
    monkeypatch.setattr(module_tables, "_VALUES_PER_MODULE", 48)
    monkeypatch.setattr(module_tables, "by_layers", layer_route.by_layers.__wrapped__)
    monkeypatch.setattr(layer_route, "is_unrolled", lambda program: False)
    monkeypatch.setattr(layer_route, "_OPERATION_TERMS", np.inf)
    monkeypatch.setattr(layer_route, "_FEW_STATES", 10_000)


def layout_of(problem):
    return batch_kernel.route(prepare(problem))[0]


def vote(k, n, part, **more):
    components = {f"C{i}": part for i in range(n)}
    structure = {"series": ["first", {"k_of_n": {"k": k, "of": [*components]}}]}
    return sm.Problem(structure=structure, components={"first": part, **components}, **more)


@pytest.mark.parametrize(
    ("seed", "features"),
    [
        (0, EVERYTHING - {"simultaneous"}),
        (1, EVERYTHING - {"random_mission", "repeat_saving", "shared_saving"}),
        (2, {"multi_state", "capacities", "levels", "shared"}),
        (3, {"network", "random_mission", "propagation", "required", "setup"}),
    ],
)
def test_random_problems(always_by_layers, seed, features):
    problem = sm.Problem(**random_problems.draw(seed, components=9, features=features))
    assert layout_of(problem).wide is not None
    assert_matches_numpy(problem)


@pytest.mark.optimised
@pytest.mark.parametrize("duration", [1.0, {"uniform": {"min": 0.5, "max": 1.5}}])
def test_both_sides_keep_their_digits_whichever_is_computed_first(always_by_layers, duration, monkeypatch):
    life = {"weibull": {"shape": 3, "scale": 100}}
    part = {"life": life, "age": 6000, "actions": [{"name": "replace", "age_factor": 0}]}
    for hopeless in (0, 1):
        monkeypatch.setattr(layer_tables, "_HOPELESS", hopeless)
        problem = vote(4, 8, part, mission={"duration": duration})
        assert batch_kernel.route(prepare(problem))[1].layers.first_end == hopeless
        scores = assert_matches_numpy(problem, size=700)
        assert 0 < scores.reliability.min() < 1e-40
        assert 0 < scores.unreliability.min() < 1e-5


@pytest.mark.optimised
def test_both_sides_keep_their_digits_in_the_program_for_a_gpu(always_by_layers, as_for_a_gpu):
    scores = assert_matches_numpy(vote(4, 8, unit(1e-9, 0.5, 1 - 1e-9)), size=300)
    assert 0 < scores.reliability.min() < 1e-20 and 0 < scores.unreliability.min() < 1e-8


def test_a_wide_stage_goes_by_layers_in_code_that_does_not_grow():
    small, large = (vote(3 * n // 4, n, unit(0.5, 0.7, 0.9, 0.99)) for n in (60, 240))
    assert (layout_of(small).series, layout_of(small).top) == (1, None)
    assert_matches_numpy(small)
    small_code, large_code = (lowered(problem, "cuda").mlir_module() for problem in (small, large))
    assert large_code.count("\n") < 1.3 * small_code.count("\n")
    assert "stablehlo.case" not in large_code


def test_a_compiled_batch_counts_as_work_on_the_device():
    with watching_device_work() as launched:
        score_many(prepare(vote(1, 2, unit(0.5, 0.7))), np.zeros((1, 3), int))
    assert launched.is_set()


def test_a_step_takes_several_members_of_a_vote():
    layout = layout_of(vote(45, 60, unit(0.5, 0.7, 0.9, 0.99)))
    assert len(layout.coding.members) <= 1 + 60 // 3


def test_off_the_cpu_a_chunk_is_one_block_and_its_states_fit_the_memory():
    problem, budget = vote(45, 60, unit(0.5, 0.7, 0.9, 0.99)), 1 << 30
    layout, plans = batch_kernel.fitted(prepare(problem), layout_of(problem), budget, on_cpu=False)
    assert layout.wide.block >= plans
    assert budget / 8 < 8 * layout.wide.values * plans < budget


def test_votes_of_votes_of_votes_keep_their_program():
    def nested(name, depth):
        if not depth:
            components[name] = unit(0.5, 0.7, 0.9, 0.99)
            return name
        return {"k_of_n": {"k": 4, "of": [nested(f"{name}{i}", depth - 1) for i in range(7)]}}

    components = {}
    assert layout_of(sm.Problem(structure=nested("C", 3), components=components)).wide is None
