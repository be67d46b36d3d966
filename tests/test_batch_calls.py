"""The public batch call: what it accepts and refuses, when it compiles, and how it uses devices."""

import jax.numpy as jnp
import numpy as np
import pytest
from several_devices import run_on_devices

import selmaint_jax as sm
from selmaint_jax import examples
from selmaint_jax.evaluator.compiled import batch_kernel
from selmaint_jax.evaluator.prepared import prepare

INTEGERS = ["i1", "u1", "i2", "u2", "i4", "u4", "i8", "u8", ">i2", ">u8"]


@pytest.fixture(autouse=True)
def _small_chunks(monkeypatch):
    monkeypatch.setattr(batch_kernel, "_CPU_CHUNK_BYTES", 1 << 15)


@pytest.fixture(params=["whole words", "padded words"])
def problem(request):
    if request.param == "whole words":
        return sm.load(examples.path("lust-12s"))
    part = {"reliability": 0.9, "actions": [{"name": "service", "reliability": 0.99, "cost": 2, "time": 1}]}
    names = [f"c{i}" for i in range(19)]
    return sm.Problem(structure={"series": names}, components=dict.fromkeys(names, part), budget={"cost": 19})


def random_plans(problem, size=5000):
    counts = prepare(problem).counts
    return np.random.default_rng(0).integers(counts, size=(size, len(counts)), dtype=np.int8)


def assert_scores(problem, given, plans):
    batch, expected = sm.evaluate(problem, given), prepare(problem).score_few(plans)
    found = (batch.reliability, batch.unreliability, np.c_[batch.cost, batch.time], batch.feasible)
    for array, wanted in zip(found[:4], expected[:4], strict=True):
        assert type(array) is np.ndarray
        np.testing.assert_allclose(array, wanted, rtol=1e-12, strict=True)


@pytest.mark.parametrize("dtype", INTEGERS)
def test_every_integer_type(problem, dtype):
    plans = random_plans(problem)
    assert_scores(problem, plans.astype(dtype), plans)


def test_any_memory_layout(problem):
    plans = random_plans(problem)
    frozen = plans.copy()
    frozen.flags.writeable = False
    for given in (np.asfortranarray(plans), np.repeat(plans, 2, axis=1)[:, ::2], jnp.asarray(plans), frozen):
        assert_scores(problem, given, plans)
    assert_scores(problem, plans.tolist(), plans)
    for view in (plans[::-1], plans[::3], plans[1:], plans[7:], np.broadcast_to(plans[0], plans.shape)):
        assert_scores(problem, view, view)


@pytest.mark.parametrize("size", [0, 1, 255, 256, 257])
def test_sizes(problem, size):
    plans = random_plans(problem, size)
    assert_scores(problem, plans, plans)


def test_results_do_not_follow_the_plans_or_a_later_call(problem):
    plans = random_plans(problem)
    expected = prepare(problem).score_few(plans)
    batch = sm.evaluate(problem, plans)
    plans[:] = 0
    sm.evaluate(problem, plans)
    np.testing.assert_allclose(batch.unreliability, expected.unreliability, rtol=1e-12)
    np.testing.assert_allclose(batch.time, expected.totals[:, 1], rtol=1e-12)


@pytest.mark.parametrize("dtype", INTEGERS)
def test_an_index_out_of_range_is_named(problem, dtype):
    limits, counts = np.iinfo(dtype), prepare(problem).counts
    for size, row, column in [(2, 1, 0), (5000, 0, 3), (5000, 2600, len(counts) - 1), (5000, 4999, 1)]:
        for value in (counts[column], 127, 128, 255, 256, 1 << 32, -1, -256, limits.min, limits.max):
            if value != 0 and limits.min <= value <= limits.max:
                plans = random_plans(problem, size).astype(dtype)
                plans[-1, -1] = 100  # a later fault is not the one reported
                plans[row, column] = value
                with pytest.raises(sm.ProblemError, match=rf"plans\[{row}, {column}\] is {value}, but"):
                    sm.evaluate(problem, plans)


def test_a_negative_byte_is_not_taken_for_a_high_option():
    actions = [{"name": f"a{i}", "reliability": 0.9} for i in range(255)]
    problem = sm.Problem(structure="A", components={"A": {"reliability": 0.5, "actions": actions}})
    with pytest.raises(sm.ProblemError, match=r"plans\[0, 0\] is -1"):
        sm.evaluate(problem, np.full((5000, 1), -1, np.int8))
    assert sm.evaluate(problem, np.full((5000, 1), 255, np.uint8)).reliability == pytest.approx(0.9)


def test_device_names(problem):
    plans = random_plans(problem)
    np.testing.assert_array_equal(
        sm.evaluate(problem, plans, device="cpu").time, sm.evaluate(problem, plans).time
    )
    for given in (plans, plans[:0], None):
        with pytest.raises(sm.ProblemError, match="unknown device 'abacus'"):
            sm.evaluate(problem, given, device="abacus")


@pytest.fixture
def traces(monkeypatch):
    shapes, original = [], batch_kernel.score_chunk

    def counted(*arguments):
        shapes.append(arguments[-1].shape)
        return original(*arguments)

    batch_kernel._compiled.cache_clear()
    monkeypatch.setattr(batch_kernel, "score_chunk", counted)
    return shapes


def test_new_numbers_do_not_retrace(traces):
    first = sm.load(examples.path("lust-12s"))
    unlimited, priced = first.to_dict(), first.to_dict()
    del unlimited["break"]
    priced["break"] |= {"labour_rate": 2, "setup": {"cost": 5}}
    plans = random_plans(first)
    for problem in (
        first,
        first.with_state({"E1.3": {"age": 77}}),
        first.with_overrides(mission=13, break_duration=9),
        first.with_overrides(budget=3, min_reliability=0.6),
        sm.Problem.from_dict(unlimited),
        sm.Problem.from_dict(priced),
    ):
        assert_scores(problem, plans, plans)
    assert len(traces) == 1


def test_batch_sizes_share_a_few_compilations(traces):
    problem = sm.load(examples.path("lust-12s"))
    plans = random_plans(problem)
    for size in [*range(1, 600, 7), 5000]:
        assert len(sm.evaluate(problem, plans[:size], device="cpu").cost) == size
    assert 1 <= len(traces) <= 4


ON_DEVICES = """
import jax, numpy as np
before = dict(jax.config.values)
import selmaint_jax as sm
from selmaint_jax import examples
from selmaint_jax.evaluator.compiled import batch_kernel
from selmaint_jax.evaluator.compiled import module_tables
from selmaint_jax.evaluator.prepared import prepare

batch_kernel._CPU_CHUNK_BYTES = 1 << 16
for name, fused_modules in (("khatab-random", 32), ("lust-28s", 0), ("maaroufi", 0)):
    module_tables._FUSED_MODULES = fused_modules
    problem = sm.load(examples.path(name))
    prepared = prepare(problem)
    plans = np.random.default_rng(0).integers(prepared.counts, size=(4001, len(prepared.counts)))
    batch, expected = sm.evaluate(problem, plans), prepared.score_few(plans)
    found = (batch.reliability, batch.unreliability, np.c_[batch.cost, batch.time], batch.feasible)
    for array, wanted in zip(found, expected):
        np.testing.assert_allclose(array, wanted, rtol=1e-13)
    (kernel,) = batch_kernel._KERNELS[prepared].values()
    chunk = np.zeros((kernel.most_plans * len(kernel.devices), kernel.width), kernel.dtype)
    with jax.enable_x64(True):
        shards = kernel.function(*kernel.tables, kernel.argument(chunk))[2].addressable_shards
    assert [len(shard.data) for shard in shards] == [kernel.most_plans] * jax.device_count()
assert {name: jax.config.values[name] for name in before} == before
assert jax.numpy.ones(1).dtype == np.float32
print(jax.device_count())
"""


@pytest.mark.parametrize("devices", [1, 2, 3])
def test_any_number_of_devices_gives_the_same_scores_and_changes_no_setting(devices):
    assert int(run_on_devices(devices, ON_DEVICES)) == devices
