"""Spread independent tasks over a Dask cluster."""

from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

from selmaint_jax.model import ProblemError

Task = TypeVar("Task")
Outcome = TypeVar("Outcome")

_CONNECT_SECONDS = 10
_POLL_SECONDS = 0.1
_NO_TASK: Any = object()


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
        from distributed import KilledWorker, wait

        waiting = iter(tasks)
        running: dict[Any, Task] = {}
        try:
            while not should_stop():
                if client.status != "running":
                    raise ProblemError("the connection to the Dask scheduler was lost")
                for _ in range(2 * max(1, sum(worker_threads(client))) - len(running)):
                    if (task := next(waiting, _NO_TASK)) is _NO_TASK:
                        break
                    running[client.submit(_Call(function, task), pure=False)] = task
                if not running:
                    return
                try:
                    done = wait(list(running), _POLL_SECONDS, "FIRST_COMPLETED").done
                except TimeoutError:
                    continue
                for future in done:
                    # A finished result is lost with its worker, and is then computed again.
                    try:
                        outcome = future.result(_POLL_SECONDS * 10)
                    except TimeoutError:
                        continue
                    yield running.pop(future), outcome
        except KilledWorker as error:
            raise ProblemError(f"Dask workers keep dying, perhaps for lack of memory: {error}") from None
        finally:
            if running and client.status == "running":
                client.cancel(list(running))


class _Call:
    """Keeps Dask from searching the task's own tuples and lists for keys."""

    def __init__(self, function: Callable[[Any], Any], task: Any) -> None:
        self._function, self._task = function, task

    def __call__(self) -> Any:
        return self._function(self._task)
