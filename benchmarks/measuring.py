"""Timing in processes of their own, so that no measurement inherits another's caches or memory."""

import json
import os
import pickle
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

_FOLDER = Path(__file__).resolve().parent
_REPEAT_SECONDS = 1.5
_MOST_REPEATS = 9


class Measured(NamedTuple):
    output: Any
    seconds: float  # of the whole process
    megabytes: float  # its peak resident memory


def python(*arguments: object, statuses: tuple[int, ...] = (0,)) -> Measured:
    """A cold start: a new interpreter with an empty compilation cache. The output is what it printed."""
    command = [sys.executable, *map(str, arguments)]
    with tempfile.TemporaryDirectory() as folder:
        report = Path(folder, "report")
        environment = os.environ | {"XDG_CACHE_HOME": folder}
        environment.pop("JAX_COMPILATION_CACHE_DIR", None)
        done = subprocess.run(
            [sys.executable, "-S", _FOLDER / "launcher.py", report, *command],
            cwd=_FOLDER.parent,
            env=environment,
            capture_output=True,
            text=True,
        )
        if done.returncode not in statuses or (done.returncode and not done.stdout):
            raise RuntimeError(f"{' '.join(command)} ended with status {done.returncode}:\n{done.stderr}")
        return Measured(done.stdout, *map(float, report.read_text().split()))


def selmaint(*arguments: object) -> Measured:
    """A command from a cold start. The output is its JSON."""
    run = python("-m", "selmaint_jax", *arguments, "--json", statuses=(0, 1))
    return run._replace(output=json.loads(run.output))


def in_own_process(function: Callable[..., Any], *arguments: object) -> Measured:
    """Call a module's function from a cold start. The output is what it returned."""
    with tempfile.TemporaryDirectory() as folder:
        exchange = Path(folder, "call")
        exchange.write_bytes(pickle.dumps((function, arguments)))
        run = python("-c", "import sys, benchmarks.measuring as m; m.answer_call(sys.argv[1])", exchange)
        return run._replace(output=pickle.loads(exchange.read_bytes()))


def answer_call(exchange: str) -> None:
    function, arguments = pickle.loads(Path(exchange).read_bytes())
    Path(exchange).write_bytes(pickle.dumps(function(*arguments)))


def repeated(work: Callable[[], Any], at_least: int) -> tuple[list[Any], float]:
    """Do the work once, then again while that is cheap. Returns the outcomes and the time after the first."""
    began = time.perf_counter()
    outcomes = [work()]
    first_done = time.perf_counter()
    while len(outcomes) < at_least or (
        len(outcomes) <= _MOST_REPEATS and time.perf_counter() - began < _REPEAT_SECONDS
    ):
        outcomes.append(work())
    return outcomes, time.perf_counter() - first_done


def require(holds: bool, disagreement: str) -> None:
    if not holds:
        raise AssertionError(disagreement)
