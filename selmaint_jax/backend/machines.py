"""Watch the machines of a Dask cluster: that each has this release, and that some are left to work."""

import math
import re
import time
from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from typing import Any

from selmaint_jax.backend.release import release
from selmaint_jax.errors import MachineError, warn

SAME_RELEASE = 'install the same release of "selmaint-jax[dask]" on every machine, and restart Dask there'
_SCHEDULER_GONE = "the Dask scheduler went away, stopped answering, or cancelled the work"
_COUNT_SECONDS = 1.0  # workers may come and go
_SCHEDULER_SECONDS = 20.0  # even a busy scheduler answers sooner
_WORKER_SECONDS = 5.0  # a slower worker is left to the check that each task makes
_PATIENCE_SECONDS = 15.0  # without workers; one that died is restarted within a few
_PATIENCE_SETTING = "distributed.scheduler.no-workers-timeout"  # Dask's own, for workers that queue to start


@contextmanager
def talking_to_scheduler(client: Any) -> Iterator[None]:
    """Raises a MachineError in place of any error that comes from a lost connection."""
    try:
        yield
    except Exception as error:
        # A client that is closed raises errors of many types.
        if isinstance(error, OSError | CancelledError) or client.status != "running":
            raise MachineError(_SCHEDULER_GONE) from None
        raise


class Machines:
    """A cluster's scheduler and workers. Whatever keeps them from working is raised as a MachineError."""

    def __init__(self, client: Any) -> None:
        self._client, self._patience = client, _patience()
        self._checked: set[str] = set()
        self._threads, self._counted = 0, -math.inf
        self._idle_since: float | None = None
        self._had_workers = False
        with talking_to_scheduler(client):
            try:
                answer = client.run_on_scheduler(release, callback_timeout=_SCHEDULER_SECONDS)
            except (ImportError, AttributeError, ValueError) as error:  # the last if it blocks such calls
                answer = error
        _check_release("the Dask scheduler", answer)

    def threads(self) -> int:
        """The threads that can take work, as counted a moment ago. Raises if there are none for too long."""
        if self._client.status != "running":
            raise MachineError(_SCHEDULER_GONE)
        if time.monotonic() - self._counted > _COUNT_SECONDS:
            self._threads, self._counted = sum(self.count()), time.monotonic()
            if self._threads:
                self._idle_since, self._had_workers = None, True
            else:
                self._note_no_workers()
        return self._threads

    def count(self) -> list[int]:
        """The threads of each worker that can take work. Those seen for the first time are checked."""
        client, answers = self._client, {}
        with talking_to_scheduler(client):
            workers = client.sync(client.scheduler.identity, callback_timeout=_SCHEDULER_SECONDS)["workers"]
            if new := sorted(workers.keys() - self._checked):
                with suppress(TimeoutError):
                    answers = client.run(
                        release, workers=new, on_error="return", callback_timeout=_WORKER_SECONDS
                    )
        for address, answer in answers.items():
            if not isinstance(answer, OSError):  # it has just left
                _check_release(f"the Dask worker {address}", answer)
        self._checked.update(new)
        return [worker["nthreads"] for worker in workers.values() if _can_work(worker)]

    def _note_no_workers(self) -> None:
        cause = "no Dask worker is left" if self._had_workers else "the Dask scheduler has no workers"
        if self._idle_since is None:
            self._idle_since = time.monotonic()
            warn(f"{cause}; waiting up to {self._patience:g} s")
        if time.monotonic() - self._idle_since >= self._patience:
            raise MachineError(
                f"{cause}, and none joined in {self._patience:g} s; start one with `dask worker`, "
                "or see in the workers' logs whether they died or paused for lack of memory"
            )


def _can_work(worker: dict[str, Any]) -> bool:
    """A worker that has paused for lack of memory counts only while it runs a task, which may free some."""
    is_busy = worker["metrics"].get("task_counts", {}).get("executing", 0) > 0
    return is_busy or worker.get("status") != "paused"


def _check_release(machine: str, answer: object) -> None:
    """`answer` is what came of calling `release` on that machine."""
    if answer == release():
        return
    found = re.search(r"No module named '([\w.]+)'", str(answer))  # Dask passes on only an error's text
    missing = found[1] if found else ""
    if missing == "selmaint_jax":
        fault = "does not have selmaint-jax"
    elif isinstance(answer, str):
        fault = f"has another release of selmaint-jax (source digest {answer}, and here {release()})"
    elif missing.startswith("selmaint_jax."):
        fault = "has an earlier release of selmaint-jax"
    else:
        fault = f"cannot tell its release of selmaint-jax ({answer})"
    raise MachineError(f"{machine} {fault}; {SAME_RELEASE}")


def _patience() -> float:
    """The seconds to wait for a worker."""
    import dask.config
    from dask.utils import parse_timedelta

    setting = dask.config.get(_PATIENCE_SETTING, None)
    try:
        return _PATIENCE_SECONDS if setting is None else float(parse_timedelta(setting))
    except (KeyError, IndexError, TypeError, ValueError):
        raise MachineError(
            f"Dask's {_PATIENCE_SETTING} must be a time such as 10m; got {setting!r}"
        ) from None
