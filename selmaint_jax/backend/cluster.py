"""Spread independent tasks over a Dask cluster."""

import logging
import pickle
import socket
import time
import traceback
import uuid
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import contextmanager, suppress
from itertools import islice
from typing import Any, TypeVar

from selmaint_jax.backend.machines import SAME_RELEASE, Machines, talking_to_scheduler
from selmaint_jax.backend.memory import explaining_full_device
from selmaint_jax.backend.release import release
from selmaint_jax.errors import MachineError, ProblemError

Task = TypeVar("Task")
Outcome = TypeVar("Outcome")

_CONNECT_SECONDS = 10  # a wrong address should fail soon
_POLL_SECONDS = 0.01  # how late a time limit or Ctrl-C may be noticed
_FETCH_SECONDS = 5.0  # an outcome that takes longer has probably died with its worker
_TASKS_PER_THREAD = 2  # one runs while the next travels
_CLIENT_LOGGERS = ("distributed.client", "distributed.batched", "distributed.core", "distributed.utils")
_LOST = object()  # in place of an outcome that died with its worker


@contextmanager
def connected(scheduler: Any) -> Iterator[Any]:
    """A client for a scheduler's address, closed afterwards, or the caller's own client, left open."""
    try:
        from distributed import Client
    except ImportError:
        raise ProblemError('a scheduler needs Dask: pip install "selmaint-jax[dask]"') from None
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
    except (OSError, ValueError, ImportError) as error:  # the last is how Dask refuses its other releases
        raise ProblemError(f"cannot reach a Dask scheduler at {scheduler!r}: {error}") from None
    with _quiet_lost_connection():
        try:
            yield client
        finally:
            with suppress(OSError):  # a scheduler that has gone cannot be told
                client.close(timeout=_CONNECT_SECONDS)


@contextmanager
def _quiet_lost_connection() -> Iterator[None]:
    """Without its scheduler, a client logs a traceback for each send and reconnection that is cut short."""
    from asyncio import CancelledError

    def is_worth_logging(record: logging.LogRecord) -> bool:
        return not (record.exc_info and isinstance(record.exc_info[1], CancelledError | OSError))

    loggers = [logging.getLogger(name) for name in _CLIENT_LOGGERS]
    for logger in loggers:
        logger.addFilter(is_worth_logging)
    try:
        yield
    finally:
        for logger in loggers:
            logger.removeFilter(is_worth_logging)


def map_tasks(
    scheduler: Any,
    function: Callable[[Task], Outcome],
    tasks: Iterable[Task],
    should_stop: Callable[[], bool] = lambda: False,
) -> Generator[tuple[Task, Outcome], None, None]:
    """Yield (task, function(task)) as each finishes, in any order. Close the iterator to cancel the rest.

    Tasks are drawn only as workers have room, so they may be endless, and may use earlier outcomes. Each
    travels with the function, never as scattered data, so Dask can repeat whatever a lost worker held.
    A cluster that cannot finish the work raises a MachineError.
    """
    with connected(scheduler) as client:
        import cloudpickle

        machines, waiting, sent_function = Machines(client), iter(tasks), cloudpickle.dumps(function)
        running: dict[Any, Task] = {}
        try:
            while not should_stop():
                room = _TASKS_PER_THREAD * max(1, machines.threads())
                for task in islice(waiting, max(0, room - len(running))):
                    running[_submit(client, _Parcel(sent_function, cloudpickle.dumps(task)))] = task
                if not running:
                    return
                ready = [future for future in running if future.status not in ("pending", "lost")]
                if not ready:
                    time.sleep(_POLL_SECONDS)
                for future in ready:
                    if (outcome := _outcome(future, machines)) is _LOST:
                        break
                    yield running.pop(future), outcome
        finally:
            if running and client.status == "running":
                with suppress(MachineError), talking_to_scheduler(client):
                    client.cancel(list(running))


class _Parcel:
    """A task, packed so that unpickling it runs it.

    A worker that cannot unpickle what Dask sends it dies. So Dask is sent only bytes, and `pickle.loads`
    to call on them. A worker that joins with the wrong packages then fails the task, and can say why.
    """

    def __init__(self, function: bytes, task: bytes) -> None:
        self._contents = release(), function, task

    def __reduce__(self) -> tuple[Any, ...]:
        return _run, self._contents


def _submit(client: Any, parcel: _Parcel) -> Any:
    with talking_to_scheduler(client):
        return client.submit(pickle.loads, pickle.dumps(parcel), key=f"selmaint-{uuid.uuid4()}")


def _run(sent_release: str, sent_function: bytes, sent_task: bytes) -> bytes:
    """Runs on a worker, and returns the pickled pair (outcome, exception), of which one is None.

    The function's own errors travel as data. So Dask sees a failure only if the task cannot be read.
    """
    import cloudpickle

    if sent_release != release():
        raise ImportError(f"it has release {release()}, not {sent_release}")
    function, task = pickle.loads(sent_function), pickle.loads(sent_task)
    try:
        with explaining_full_device():
            return cloudpickle.dumps((function(task), None))
    except (MachineError, ImportError) as error:
        return cloudpickle.dumps(
            (None, MachineError(f"on the Dask worker at {socket.gethostname()}: {error}"))
        )
    except Exception as error:
        error.add_note(f"On a Dask worker: {traceback.format_exc()}")
        return cloudpickle.dumps((None, error))


def _outcome(future: Any, machines: Machines) -> Any:
    """A finished task's outcome, or `_LOST` if Dask must compute it again.

    It does not wait for that, since without workers the wait would never end.
    """
    from distributed import KilledWorker

    try:
        with talking_to_scheduler(future.client):
            try:
                outcome, raised = pickle.loads(future.result(timeout=_FETCH_SECONDS))
            except TimeoutError:
                return _LOST
    except MachineError:
        raise
    except KilledWorker as error:
        raise MachineError(f"Dask workers keep dying, perhaps for lack of memory: {error}") from None
    except Exception as error:
        machines.count()  # raises, and names the worker, if its release is the cause
        raise MachineError(f"a Dask worker cannot read its task ({error!r}); {SAME_RELEASE}") from None
    if raised is not None:
        raise raised
    return outcome
