"""A device that runs out of memory: work is divided and tried again, and at last the cause is given."""

import json

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from crewed_plans import shutdown
from enumeration_cases import answer, example, force_tiles, serviced

import selmaint_jax as sm
from selmaint_jax import examples
from selmaint_jax.analysis.lookahead.exact import kernels
from selmaint_jax.analysis.simulation import tile_kernel
from selmaint_jax.backend import devices, memory
from selmaint_jax.cli import main
from selmaint_jax.evaluator.compiled import batch_kernel, crew_totals, unit_scores
from selmaint_jax.evaluator.prepared import prepare
from selmaint_jax.solvers.branching import boxes
from selmaint_jax.solvers.enumeration import scanner
from selmaint_jax.solvers.relaxation import descent

SMALLER = {"expected_warning": sm.ProblemWarning, "match": "smaller blocks"}


def run_out():
    raise jax.errors.JaxRuntimeError("RESOURCE_EXHAUSTED: Out of memory while trying to allocate 9 bytes.")


def capped(function, size_of, most, sizes):
    """`function` on a device that holds only so much. `sizes` collects what it was asked for."""

    def call(*arguments):
        sizes.append(size_of(*arguments))
        return run_out() if sizes[-1] > most else function(*arguments)

    return call


def test_a_real_lack_of_memory_is_known_and_does_not_abort_the_process():
    side = 10**7  # its square is past any address space
    huge = jax.jit(lambda x: x + jnp.arange(side)[:, None] * jnp.ones(side))
    with (
        pytest.raises(sm.ProblemError, match=r"ran out of memory.*RESOURCE_EXHAUSTED"),
        devices.on_device(None),
    ):
        devices.fetched(huge(1.0))


def test_blocks_shrink_and_stay_small_but_other_errors_pass():
    sizer, sizes = memory.BlockSizer(), []
    work = capped(lambda size: size, lambda size: size, 20, sizes)
    with pytest.warns(**SMALLER) as warned:
        assert [sizer.run(work, 256), sizer.run(work, 256), sizer.run(work, 3)] == [16, 16, 3]
    assert sizes == [256, 64, 16, 16, 3] and len(warned) == 1

    def broken(size):
        sizes.append(size)
        raise jax.errors.JaxRuntimeError("INTERNAL: something else")

    with pytest.raises(jax.errors.JaxRuntimeError):
        sizer.run(broken, 8)
    assert sizes[5:] == [8]


def screen_that_fills_up(monkeypatch, fits):
    """A stand-in that rules out no row, and fails, as JAX may, only when its result is read."""
    force_tiles(monkeypatch, largest=10_000, compiled=True)
    sizes = []

    def start_screen(question, devices, float32):
        rows, columns = len(question.forms[0].rows), len(question.forms[0].columns)
        sizes.append(rows * columns)
        return (lambda: np.full(rows, -np.inf)) if fits(sizes) else run_out

    monkeypatch.setattr(scanner, "start_screen", start_screen)
    return sizes


def test_enumeration_goes_on_with_smaller_tiles(monkeypatch):
    wanted = answer(sm.solve(example("lust-12s"), top=3))
    sizes = screen_that_fills_up(monkeypatch, lambda sizes: len(sizes) < 3 or sizes[-1] < 1000)
    with pytest.warns(**SMALLER):
        assert answer(sm.solve(example("lust-12s"), top=3)) == wanted
    assert sizes[0] > 1000 > sizes[-1]


def test_enumeration_at_last_explains_and_keeps_its_checkpoint(monkeypatch, tmp_path, capsys):
    path = tmp_path / "run.json"
    with monkeypatch.context() as patch:
        sizes = screen_that_fills_up(patch, lambda sizes: len(sizes) < 4)
        assert main(["solve", str(examples.path("lust-12s")), "--checkpoint", str(path)]) == 2
    said = capsys.readouterr().err
    assert sizes[-1] == 1 and "ran out of memory" in said and "is kept, with 50% of the plans" in said
    assert json.loads(path.read_text())["done"] == [["0x0", hex(3 * sizes[0])]]
    problem = example("lust-12s")
    assert answer(sm.solve(problem, checkpoint=path)) == answer(sm.solve(problem, "exhaustive"))


def test_a_batch_is_scored_in_smaller_chunks(monkeypatch):
    problem, sizes = example("lust-12s"), []
    counts = [len(options) for options in problem.options.values()]
    plans = np.random.default_rng(0).integers(counts, size=(3000, len(counts)))
    call = capped(batch_kernel.Kernel.__call__, lambda kernel, plans: len(plans), 300, sizes)
    monkeypatch.setattr(batch_kernel.Kernel, "__call__", call)
    with pytest.warns(**SMALLER):
        batch = sm.evaluate(problem, plans)
    assert sizes[0] > 300 >= sizes[-1]
    for rows in (slice(0, 5), slice(1500, 1505), slice(-5, None)):
        few = sm.evaluate(problem, plans[rows])
        np.testing.assert_allclose(batch.unreliability[rows], few.unreliability, rtol=1e-12)
        np.testing.assert_array_equal(batch.feasible[rows], few.feasible)


def test_crew_totals_are_added_in_smaller_chunks(monkeypatch):
    data, _ = shutdown([1, 2, 4], {"fitters": {"count": 2, "rate": 10}}, {"duration": 5})
    members, sizes = np.random.default_rng(0).integers(-1, 2, size=(50, 3)), []
    call = capped(crew_totals.chunk_totals, lambda account, staged: staged.shape[2], 20, sizes)
    monkeypatch.setattr(crew_totals, "_compiled", lambda: jax.jit(call))
    with pytest.warns(**SMALLER):
        batch = sm.evaluate(sm.Problem(**data), (members >= 0).astype(int), members=members, device="cpu")
    loads = np.array([(members == member) @ [1, 2, 4] for member in (0, 1)])
    assert sizes[0] > 20 >= sizes[-1]
    assert batch.time.tolist() == loads.max(axis=0).tolist()
    assert batch.feasible.tolist() == (loads.max(axis=0) <= 5).tolist()


def test_units_are_scored_in_smaller_chunks(monkeypatch):
    fleet = sm.Problem(structure="A", components={"A": serviced(0.5, 0.9)}, fleet={"units": ["T1", "T2"]})
    plans, sizes, compiled = np.random.default_rng(0).integers(2, size=(50, 2)), [], unit_scores._compiled
    monkeypatch.setattr(
        unit_scores, "_compiled", lambda own: capped(compiled(own), lambda *all: all[1].shape[1], 20, sizes)
    )
    with pytest.warns(**SMALLER):
        found = unit_scores.score_units(prepare(fleet), plans)
    assert sizes[0] > 20 >= sizes[-1]
    np.testing.assert_allclose(found, np.where(plans.T, 0.9, 0.5))


def test_a_simulation_scores_fewer_tiles_at_a_time(monkeypatch):
    problem, sizes = example("lust-8s"), []
    wanted = sm.simulate(problem, 2, 40, method="frontier")
    call = capped(tile_kernel._kernel(), lambda *all: len(all[-1]), 3, sizes)
    monkeypatch.setattr(tile_kernel, "_kernel", lambda: call)
    with pytest.warns(**SMALLER):
        found = sm.simulate(problem, 2, 40)
    assert sizes[0] > 3 >= sizes[-1]
    assert found.reliability == pytest.approx(wanted.reliability, rel=1e-7)


def test_looking_ahead_explains_a_real_lack_of_memory():
    def huge(xp, side, x):
        return x + xp.arange(side)[:, None] * xp.ones(side), x

    with pytest.raises(sm.ProblemError, match="ran out of memory"):
        kernels.run(huge, True, 10**7, 1.0)


def test_boxes_are_bounded_fewer_at_a_time(monkeypatch):
    def in_numpy(*arguments):
        with np.errstate(over="ignore", invalid="ignore"):
            return jax.device_put(boxes.bound_boxes(*arguments, np))

    problem, sizes = example("lust-8s"), []
    partial = np.random.default_rng(0).integers(-1, 2, size=(11, len(problem.options)))
    monkeypatch.setattr(boxes, "_compiled", lambda: in_numpy)
    wanted = sm.partial_bounds(problem)(partial)
    monkeypatch.setattr(boxes, "_compiled", lambda: capped(in_numpy, lambda *all: len(all[-1]), 4, sizes))
    with pytest.warns(**SMALLER):
        np.testing.assert_allclose(sm.partial_bounds(problem)(partial), wanted, rtol=1e-12)
    assert sizes[0] > 4 >= sizes[-1] and len(set(wanted)) > 2


def test_the_descent_takes_fewer_starts(monkeypatch):
    sizes = []
    monkeypatch.setattr(
        descent, "descend", capped(descent.descend, lambda *all: len(all[5].logits), 0, sizes)
    )
    with pytest.warns(**SMALLER), pytest.raises(sm.ProblemError, match="ran out of memory"):
        sm.bound(example("lust-12s"))
    assert sizes[0] > sizes[-1] == 1


def test_any_command_explains_a_full_device(monkeypatch, capsys):
    monkeypatch.setattr("selmaint_jax.cli.plan_commands.load_problem", lambda args: run_out())
    assert main(["evaluate", "plant.yaml"]) == 2
    assert "error: the device ran out of memory" in capsys.readouterr().err


class Card:
    platform = "gpu"

    def __init__(self, size):
        self.memory_stats = lambda: {"bytes_limit": size}


def test_a_card_sets_the_budget_as_far_as_main_memory_can_stage_it(monkeypatch):
    monkeypatch.setattr(memory, "_main_memory", lambda: 64 << 30)
    budgets = [memory.staging_budget([Card(size << 30)]) for size in (1, 16, 32, 128, 256)]
    assert budgets[0] < memory.host_memory_budget() < budgets[1] < budgets[2] < budgets[3] == budgets[4]
    assert memory.staging_budget([Card(1 << 30), Card(16 << 30)]) == budgets[0]
    assert memory.staging_budget([]) == memory.staging_budget([Card(0)]) == memory.host_memory_budget()


@pytest.mark.parametrize(
    ("system", "advice"), [("Linux", "NVIDIA driver"), ("Windows", "WSL 2"), ("Darwin", "a Linux machine")]
)
def test_advice_on_a_missing_gpu_fits_the_platform(system, advice, monkeypatch):
    def no_backend(backend):
        raise RuntimeError("Unknown backend")

    monkeypatch.setattr(jax, "local_devices", no_backend)
    monkeypatch.setattr(devices.platform, "system", lambda: system)
    with pytest.raises(sm.ProblemError, match=advice) as raised, devices.on_device("gpu"):
        pass
    assert ("[cuda]" in str(raised.value)) == (system != "Darwin")
