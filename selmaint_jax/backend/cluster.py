"""Spread independent tasks over a Dask cluster."""

import math
import time
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from itertools import islice
from typing import Any, TypeVar

from selmaint_jax.errors import ProblemError, warn

Task = TypeVar("Task")
Outcome = TypeVar("Outcome")

_CONNECT_SECONDS = 10  # a wrong address should fail soon
_POLL_SECONDS = 0.01  # how late a time limit or Ctrl-C may be noticed
_COUNT_SECONDS = 1.0  # workers may come and go


@contextmanager
def connected(scheduler: Any) -> Iterator[Any]:
    """A client for a scheduler's address, closed afterwards, or the caller's own client, left open."""
    try:
        from distributed import Client
    except ImportError:
        raise ProblemError("a scheduler needs Dask: pip install 'selmaint-jax[dask]'") from None
    if isinstance(scheduler, Client):
        if scheduler.status != "running":
            raise ProblemError(f"the Dask client is {scheduler.status}, not running")
        yield scheduler
        return
    if not isinstance(scheduler, str) or not scheduler.strip():
        raise ProblemError(
            f"scheduler must be an address such as tcp://127.0.0.1:8786, or a Dask client; got {scheduler!r}"
        )
    try:
        client = Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ProblemError(f"cannot reach a Dask scheduler at {scheduler!r}: {error}") from None
    with client:
        yield client


def worker_threads(client: Any) -> list[int]:
    """The threads of each worker that is now connected."""
    return list(client.nthreads().values())


def map_tasks(
    scheduler: Any,
    function: Callable[[Task], Outcome],
    tasks: Iterable[Task],
    should_stop: Callable[[], bool] = lambda: False,
) -> Generator[tuple[Task, Outcome], None, None]:
    """Yield (task, function(task)) as each finishes, in any order. Close the iterator to cancel the rest.

    Tasks are drawn only as workers have room, so they may be endless, and may use earlier outcomes. Each
    travels with the function, never as scattered data, so Dask can repeat whatever a lost worker held.
    """
    with connected(scheduler) as client:
        from distributed import KilledWorker
        from distributed.comm import CommClosedError

        waiting = iter(tasks)
        running: dict[Any, Task] = {}
        room, counted = 0, -math.inf
        try:
            if not worker_threads(client):
                warn("the Dask scheduler has no workers yet; waiting")
            while not should_stop():
                if client.status != "running":
                    raise CommClosedError
                if time.monotonic() - counted > _COUNT_SECONDS:
                    room, counted = 2 * max(1, sum(worker_threads(client))), time.monotonic()
                for task in islice(waiting, max(0, room - len(running))):
                    running[client.submit(_Call(function, task), pure=False)] = task
                if not running:
                    return
                ready = [future for future in running if future.status not in ("pending", "lost")]
                if not ready:
                    time.sleep(_POLL_SECONDS)
                for future in ready:
                    outcome = future.result()  # computed again, if its worker has just died
                    yield running.pop(future), outcome
        except KilledWorker as error:
            raise ProblemError(f"Dask workers keep dying, perhaps for lack of memory: {error}") from None
        except (CancelledError, CommClosedError):
            raise ProblemError("the Dask scheduler went away, or cancelled the work") from None
        finally:
            if running and client.status == "running":
                with suppress(OSError):
                    client.cancel(list(running))


class _Call:
    """Keeps Dask from searching the task's own tuples and lists for keys."""

    def __init__(self, function: Callable[[Any], Any], task: Any) -> None:
        self._function, self._task = function, task

    def __call__(self) -> Any:
        return self._function(self._task)
