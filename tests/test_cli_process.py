"""What only a real process shows: imports, pipes, encodings, terminals and the cache folder."""

import io
import os
import subprocess
import sys
import threading

import pytest
from cli_support import PUMPS, awkward_spec, write_problem
from platforms import posix_only

from selmaint_jax.cli import cache, progress
from selmaint_jax.solvers.search import Progress

COMMAND = [sys.executable, "-m", "selmaint_jax"]


@pytest.mark.parametrize(
    ("argv", "unwanted"),
    [
        (["--help"], {"jax", "numpy", "pydantic"}),
        (["validate", PUMPS], {"jax", "matplotlib"}),
        (["solve", PUMPS], {"jax", "matplotlib", "rich"}),
    ],
)
def test_heavy_libraries_are_not_imported(argv, unwanted):
    code = f"import sys, selmaint_jax.cli as c; assert c.main({argv!r}) == 0; print(); print(*sys.modules)"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    modules = set(done.stdout.splitlines()[-1].split())
    assert "selmaint_jax.cli" in modules and not modules & unwanted


def test_a_closed_pipe_is_silent_and_the_work_order_is_still_written(tmp_path):
    reader, writer = os.pipe()
    os.close(reader)
    argv = ["solve", PUMPS, "--method", "greedy", "--out", "plan.csv"]
    done = subprocess.run([*COMMAND, *argv], stdout=writer, stderr=subprocess.PIPE, text=True, cwd=tmp_path)
    os.close(writer)
    assert (done.returncode, done.stderr) == (0, "Wrote plan.csv\n")
    assert "pump-1" in (tmp_path / "plan.csv").read_text()


def test_an_ascii_console_gets_escapes_but_a_printed_problem_file_stays_utf8(tmp_path):
    path, env = write_problem(tmp_path, **awkward_spec()), os.environ | {"PYTHONIOENCODING": "ascii"}
    assert rb"P\xfcmpe" in subprocess.check_output([*COMMAND, "validate", path], env=env)
    assert "Pümpe 泵" in subprocess.check_output([*COMMAND, "convert", path], env=env).decode()


@pytest.mark.parametrize(("fraction", "expected"), [(0.25, "25%  ETA"), (None, "best 0.900000  gap 10%")])
def test_progress_shows_on_a_terminal_only(fraction, expected, monkeypatch):
    with progress.search_progress("max_reliability") as show:
        assert show is None
    drawn = threading.Event()

    class Terminal(io.StringIO):
        def isatty(self):
            return True

        def write(self, text):
            if expected in text:
                drawn.set()

    monkeypatch.setattr(sys, "stderr", Terminal())
    monkeypatch.setattr(progress, "_QUIET_SECONDS", 0)
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setenv("COLUMNS", "100")
    with progress.search_progress("max_reliability") as show:
        show(Progress("auto", 1.0, 0.9, 1.0, 0.1, 10, fraction))
        assert drawn.wait(30)


@posix_only
def test_the_cache_folder_is_used_only_if_private(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "new"))
    folder = cache.private_cache_folder()
    assert folder.parent == tmp_path / "new" and folder.stat().st_mode & 0o777 == 0o700
    folder.chmod(0o777)
    assert cache.private_cache_folder() is None
    folder.rmdir()
    folder.symlink_to(tmp_path)
    assert cache.private_cache_folder() is None
    (tmp_path / "file").touch()
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "file"))
    assert cache.private_cache_folder() is None


@posix_only
def test_jax_takes_up_the_cache_folder(tmp_path):
    code = (
        f"import selmaint_jax.cli as c; c.main(['evaluate', {PUMPS!r}]); "
        "import jax; print(jax.config.jax_compilation_cache_dir)"
    )
    env = {key: value for key, value in os.environ.items() if not key.startswith("JAX_")}
    out = subprocess.check_output([sys.executable, "-c", code], env=env | {"XDG_CACHE_HOME": str(tmp_path)})
    assert out.decode().splitlines()[-1] == str(tmp_path / "selmaint-jax")
