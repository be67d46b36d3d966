import gc
import os

# Before NumPy loads: idle BLAS threads spin, and take the core of the next pytest worker.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import jax
import pytest
from quick_compiling import compile_as_for_users, compile_quickly

# These enumerate many millions of plans, which repays the optimisation.
OPTIMISED_FILES = {"test_exhaustive.py", "test_exhaustive_scaling.py", "test_papers.py"}


def pytest_configure(config):
    config.addinivalue_line("markers", "optimised: compile as for users; for tests of rounding and digits")


def pytest_collection_finish():
    """Spares the garbage collector from searching the imported modules again and again."""
    gc.freeze()
    gc.set_threshold(20_000)


@pytest.hookimpl(tryfirst=True)
def pytest_runtest_setup(item):
    if item.get_closest_marker("optimised") or item.path.name in OPTIMISED_FILES:
        compile_as_for_users()
    else:
        compile_quickly()


@pytest.fixture(scope="session", autouse=True)
def _private_cache(tmp_path_factory):
    """Keeps the command line's compilation cache out of the user's own."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("XDG_CACHE_HOME", str(tmp_path_factory.mktemp("cache")))
        patch.setenv("MPLBACKEND", "Agg")
        patch.delenv("COLUMNS", raising=False)
        yield


@pytest.fixture(scope="module", autouse=True)
def _release_compiled_code():
    """Each compiled program holds memory mappings, of which a process may have only so many."""
    yield
    jax.clear_caches()
    gc.collect()


@pytest.fixture
def as_for_a_gpu(monkeypatch):
    """Batches run the program that a GPU would get."""
    from selmaint_jax.evaluator.compiled import batch_kernel

    fitted = batch_kernel.fitted
    monkeypatch.setattr(
        batch_kernel,
        "fitted",
        lambda prepared, shape, _, on_cpu: fitted(prepared, shape, 1 << 22, on_cpu=False),
    )


@pytest.fixture
def no_gradient(monkeypatch):
    """`explain` leaves out importance and sensitivities, whose compilation takes most of its time."""
    from selmaint_jax.analysis import explain
    from selmaint_jax.analysis.explanation.sensitivities import Derivatives

    monkeypatch.setattr(explain, "plan_derivatives", lambda *_: Derivatives([], [], []))
