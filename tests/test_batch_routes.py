"""Every compiled route gives the scores of the NumPy path."""

import itertools

import jax
import numpy as np
import pytest
import random_problems

import selmaint_jax as sm
from selmaint_jax import examples
from selmaint_jax.evaluator.compiled import batch_kernel, module_tables
from selmaint_jax.evaluator.compiled.batch import score_many
from selmaint_jax.evaluator.compiled.codes import Coding
from selmaint_jax.evaluator.prepared import prepare

EVERYTHING = random_problems.FEATURES - {"dependencies"}
FEATURE_SETS = [
    EVERYTHING - {"simultaneous"},
    EVERYTHING - {"random_mission", "repeat_saving", "shared_saving"},
    {"repeat_saving", "shared_saving", "labour", "setup", "overtime", "multi_state", "resources", "levels"},
    {"random_mission", "propagation", "required", "setup", "simultaneous"},
]
# Small problems fit in one module, so the size caps are lowered to reach the code for large ones.
ROUTES = {
    "fused": {"_VALUES_PER_MODULE": 24},
    "stacked": {"_VALUES_PER_MODULE": 24, "_FUSED_MODULES": 0},
}


@pytest.fixture(params=ROUTES)
def route(request, monkeypatch):
    for name, value in ROUTES[request.param].items():
        monkeypatch.setattr(module_tables, name, value)
    return request.param


def has_branches(exported):
    return any(f"stablehlo.{name}" in exported.mlir_module() for name in ("case", "if"))


def assert_matches_numpy(problem, size=200):
    prepared = prepare(problem)
    plans = np.random.default_rng(0).integers(prepared.counts, size=(size, len(prepared.counts)))
    plans[0], plans[1] = 0, prepared.counts - 1
    found, expected = score_many(prepared, plans), prepared.score_few(plans)
    for array, wanted in zip(found[:4], expected[:4], strict=True):
        np.testing.assert_allclose(array, wanted, rtol=1e-12, atol=1e-300, strict=True)
    return found


def unit(*reliabilities):
    actions = [
        {"name": f"a{i}", "reliability": r, "cost": i + 1, "time": 0.1}
        for i, r in enumerate(reliabilities[1:])
    ]
    return {"reliability": reliabilities[0], "actions": actions}


@pytest.mark.parametrize("seed", range(4))
def test_random_problems(route, seed):
    assert_matches_numpy(sm.Problem(**random_problems.draw(seed, components=9, features=FEATURE_SETS[seed])))


@pytest.mark.optimised
@pytest.mark.parametrize("name", ["lust-28s", "khatab-random", "dao-dependent", "maaroufi"])
def test_examples(name):
    assert_matches_numpy(sm.load(examples.path(name)))


@pytest.mark.optimised
@pytest.mark.parametrize("duration", [1.0, {"uniform": {"min": 0.5, "max": 1.5}}])
def test_tiny_probabilities_keep_their_digits_on_both_sides(route, duration):
    part = {
        "life": {"weibull": {"shape": 3, "scale": 100}},
        "age": 6000,
        "actions": [{"name": "replace", "age_factor": 0}],
    }
    names = list("ABCDEF")
    problem = sm.Problem(
        structure={"parallel": [{"series": names[:2]}, {"series": names[2:4]}, {"series": names[4:]}]},
        components={name: {**part, "age": 6000 if name in "ACE" else 0} for name in names},
        mission={"duration": duration},
    )
    scores = assert_matches_numpy(problem)
    assert 0 < scores.reliability.min() < 1e-20
    assert 0 < scores.unreliability.min() < 1e-15


def test_a_component_with_more_options_than_a_byte_holds(route):
    components = {"A": unit(*np.linspace(0.1, 0.9, 300)), "B": unit(0.5, 0.6), "C": unit(0.7, 0.8, 0.9)}
    assert_matches_numpy(
        sm.Problem(structure={"series": ["A", {"parallel": ["B", "C"]}]}, components=components)
    )


@pytest.mark.parametrize(
    ("structure", "demand"),
    [
        ({"parallel": ["A", {"series": ["A", "B", "C"]}, "D"]}, 1),  # B and C never matter
        ({"parallel": [{"series": ["A", "B"]}, {"series": ["C", "D"]}]}, 3),  # out of reach
        ({"series": ["A", {"parallel": ["B", "C", "D"]}]}, [1, 2]),
    ],
)
def test_modules_that_decide_nothing_are_still_paid_for(route, structure, demand):
    components = {name: unit(0.5, 0.6, 0.7, 0.8, 0.9) for name in "ABCD"}
    assert_matches_numpy(sm.Problem(structure=structure, components=components, mission={"demand": demand}))


def plant(stages, top):
    names = [[f"c{stage}.{i}" for i in range(4)] for stage in range(stages)]
    return sm.Problem(
        structure={top: [{"k_of_n": {"k": 3, "of": row}} for row in names]},
        components={
            name: unit(0.5 + i / (16 * stages), 0.9, 0.99) for i, name in enumerate(itertools.chain(*names))
        },
    )


def lowered(problem, platform):
    prepared = prepare(problem)
    kernel = batch_kernel.kernel_for(prepared, tuple(jax.devices()[:1]))
    shape, *tables = *batch_kernel.route(prepared), prepared.tables
    shape, _ = batch_kernel.fitted(prepared, shape, 1 << 30, on_cpu=platform == "cpu")
    plans = kernel.argument(np.zeros((64, kernel.width), kernel.dtype))
    with jax.enable_x64(True):
        function = jax.jit(lambda *arguments: batch_kernel.score_chunk(shape, *arguments))
        return jax.export.export(function, platforms=[platform])(*tables, plans)


@pytest.mark.parametrize("top", ["series", "best"])
def test_large_systems_loop_so_that_their_code_does_not_grow(top):
    assert_matches_numpy(plant(125, top), size=40)
    small, large = (lowered(plant(stages, top), "cpu").mlir_module().count("\n") for stages in (125, 500))
    assert large < 1.3 * small


@pytest.mark.parametrize("name", ["lust-28s", "khatab-random", "dao-dependent", "maaroufi"])
def test_kernels_lower_for_cuda_without_branches(route, name):
    exported = lowered(sm.load(examples.path(name)), "cuda")
    assert exported.platforms == ("cuda",)
    assert {str(output.dtype) for output in exported.out_avals} == {"float64", "uint8"}
    assert not has_branches(exported)


def test_a_cpu_keeps_its_stages():
    assert has_branches(lowered(sm.load(examples.path("lust-8s")), "cpu"))


@pytest.mark.parametrize("seed", [0, 2])
def test_the_program_for_a_gpu_gives_the_same_scores(route, seed, as_for_a_gpu):
    assert_matches_numpy(sm.Problem(**random_problems.draw(seed, components=9, features=FEATURE_SETS[seed])))


def test_the_program_for_a_gpu_is_right_without_limits_or_chances_near_one(as_for_a_gpu):
    components = {"A": unit(0.5, 0.7), "B": {"reliability": 0.6}}
    problem = sm.Problem(structure={"series": ["A", "B"]}, components=components)
    assert batch_kernel.route(prepare(problem))[1].is_plain
    assert_matches_numpy(problem)


@pytest.mark.parametrize("counts", [(2, 3, 128, 1), (1, 127, 5), (7, 2), tuple(range(1, 20))])
def test_the_kernel_notices_exactly_the_bytes_out_of_range(counts):
    singles = tuple((i,) for i in range(len(counts)))
    coding = Coding(singles, counts, singles)
    for column, background in itertools.product(range(len(counts)), (0, np.array(counts) - 1)):
        plans = np.zeros((256, coding.words * coding.per_word), np.uint8)
        plans[:, : len(counts)] = background
        plans[:, column] = np.arange(256)
        noticed = coding.out_of_range(plans.view(coding.word_type), np)
        np.testing.assert_array_equal(noticed, np.arange(256) >= counts[column])


def test_packed_codes_number_every_combination():
    rng = np.random.default_rng(0)
    cases = [*itertools.product((1, 2, 3, 6), repeat=4), (256, 1, 2, 9), (16, 16, 1, 1), (300, 2, 7, 30)]
    for first in cases:
        counts = (*first, *rng.integers(1, 6, 4).tolist())
        chosen = rng.random(8) < 0.8
        modules = tuple(tuple(np.flatnonzero(side).tolist()) for side in (chosen, ~chosen) if side.any())
        coding = Coding(modules, counts, (tuple(reversed(range(len(modules)))),))
        for index, members in enumerate(modules):
            plans = rng.integers(counts, size=(coding.sizes[index], 8))
            plans[:, members] = coding.combinations(members).T
            words = plans.astype(np.min_scalar_type(max(counts) - 1)).view(coding.word_type)
            codes = coding.unpacked(coding.packed_codes(words, np), np)[index]
            np.testing.assert_array_equal(codes, np.arange(len(plans)))
