"""The compiled screen and its approximations, which may only ever err downwards."""

import jax
import numpy as np
import pytest
from enumeration_cases import answer, capacity_plant, example, force_tiles

import selmaint_jax as sm
from selmaint_jax.backend.devices import devices_in_use, on_device
from selmaint_jax.backend.memory import memory_budget
from selmaint_jax.evaluator.prepared import prepare
from selmaint_jax.model import ProblemError
from selmaint_jax.solvers.enumeration import recent, scanner, screen
from selmaint_jax.solvers.enumeration.chance_forms import ChanceForms
from selmaint_jax.solvers.enumeration.forms import Form, Limit, Question, compressed
from selmaint_jax.solvers.enumeration.job import Job
from selmaint_jax.solvers.enumeration.recent import RecentTables
from selmaint_jax.solvers.goal import Goal


def job_of(problem):
    prepared = prepare(problem)
    return Job.of(prepared, Goal.of(prepared), prepared.is_open)


def random_question(terms, rows=77, columns=203):
    random = np.random.default_rng(terms)

    def form(count):
        factors = (
            random.normal(size=(rows, count)),
            random.normal(size=(columns, count)) + np.arange(count) % 2 * 9,
        )
        return Form(random.random(rows), random.random(columns), *factors)

    return Question((form(terms), form(0)), (Limit(form(0), 0.7), Limit(form(1), 1.0)))


@pytest.mark.optimised
@pytest.mark.parametrize("terms", [3, 40])
def test_the_screen_gives_each_row_its_least_entry(terms):
    question = random_question(terms)
    values, kept = question.entries(np.arange(77))
    least = np.where(kept, values, np.inf).min(axis=1)
    assert 0 < np.isinf(least).sum() < 77
    assert screen.start_screen(question, devices_in_use(), False)() == pytest.approx(least, abs=1e-11)
    rough = screen.start_screen(question, devices_in_use(), True)()
    assert (rough <= least).all()
    assert rough == pytest.approx(least, abs=0.01)


def test_each_core_screens_a_share_of_the_rows(monkeypatch):
    monkeypatch.setattr(screen, "core_count", lambda: 3)
    monkeypatch.setattr(screen, "_LEAST_LAUNCH_PLANS", 1)
    question, device = random_question(3, rows=1001, columns=50), devices_in_use()[:1]
    values, kept = question.entries(np.arange(1001))
    assert screen._launch_count(question, device) == 3
    least = screen.start_screen(question, device, False)()
    assert least == pytest.approx(np.where(kept, values, np.inf).min(axis=1), abs=1e-11)


def test_neighbouring_tiles_share_their_tables(monkeypatch):
    problem, tables, table = capacity_plant(8), [], ChanceForms._table
    force_tiles(monkeypatch, largest=81)
    monkeypatch.setattr(ChanceForms, "_table", lambda *arguments: tables.append(1) or table(*arguments))
    shared, count = answer(sm.solve(problem, top=3)), len(tables)
    monkeypatch.setattr(recent, "_BUDGET_SHARE", 0)
    assert answer(sm.solve(problem, top=3)) == shared
    assert len(tables) - count > 2 * count


@pytest.mark.parametrize("failing", [True, False])
def test_compression_is_close_and_never_above(failing):
    job = job_of(capacity_plant())
    tiling = job.tiling((), job.numbering.total)
    (form,) = job.question(tiling, job.numbering.plan(0), failing, RecentTables()).objective
    rows = np.arange(tiling.rows.size)
    exact = form.entries(rows)
    for tolerance in (1e-2, 1e-5):
        small = compressed(form, tolerance, np.inf, 0)
        assert small.terms <= form.terms / 2
        assert (small.entries(rows) <= exact).all()
        assert (exact - small.entries(rows)).max() <= 10 * tolerance * np.ptp(exact)


@pytest.mark.optimised
def test_a_screen_that_is_too_rough_gives_way(monkeypatch):
    problem = capacity_plant()
    wanted = sm.solve(problem, top=2)
    force_tiles(monkeypatch, compiled=True)
    monkeypatch.setattr(scanner, "_BATCH_ENTRIES", 1)
    tolerances = []

    def useless_at_first(form, tolerance, scale, rank):
        tolerances.append(tolerance)
        return form._replace(row=form.row - 100) if tolerance == tolerances[0] else form

    monkeypatch.setattr(scanner, "compressed", useless_at_first)
    assert answer(sm.solve(problem, top=2)) == answer(wanted)
    assert len(set(tolerances)) == 2


def test_new_numbers_compile_nothing(monkeypatch):
    force_tiles(monkeypatch, compiled=True)
    traces = []
    kernel = jax.jit(lambda *arguments: traces.append(1) or screen.row_minima(*arguments))
    monkeypatch.setattr(screen, "compiled", lambda platform: kernel)
    values = {
        sm.solve(example("lust-12s", **overrides), "exhaustive").value
        for overrides in ({}, {"mission": 120}, {"break_duration": 9})
    }
    assert (len(values), len(traces)) == (3, 1)


@pytest.mark.parametrize("float32", [False, True])
@pytest.mark.parametrize("terms", [1, 40])
def test_the_kernel_lowers_for_cuda(terms, float32):
    arguments = screen.packed(random_question(terms), devices_in_use(), float32)
    with jax.enable_x64(True):
        exported = jax.export.export(screen.compiled("gpu"), platforms=["cuda"])(*arguments)
    assert exported.platforms == ("cuda",)
    assert exported.out_avals[0].dtype == (np.float32 if float32 else np.float64)


def test_tiles_follow_device_memory():
    class Card:
        platform = "gpu"

        def __init__(self, size):
            self.memory_stats = lambda: {"bytes_limit": size}

    job = job_of(example("lust-28s"))
    small, large = (job.tiling([Card(size)], job.numbering.total) for size in (1 << 26, 1 << 34))
    assert 100 * small.size < large.size
    assert memory_budget([Card(1 << 30), Card(1 << 33)]) < 1 << 30


def test_a_missing_or_unknown_device_is_a_clear_error():
    with pytest.raises(ProblemError, match="unknown device 'tpu'"), on_device("tpu"):
        pass
    with on_device("cpu"):
        assert {device.platform for device in devices_in_use()} == {"cpu"}
    if jax.default_backend() == "cpu":
        with pytest.raises(ProblemError, match=r"no GPU.*cuda"):
            sm.solve(example("lust-4s"), "exhaustive", device="gpu")
