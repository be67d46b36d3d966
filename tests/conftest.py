import sys

import pytest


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
    if "jax" in sys.modules:
        sys.modules["jax"].clear_caches()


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
