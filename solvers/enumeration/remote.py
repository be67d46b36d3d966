"""Ranges of plans handed out to Dask workers."""

import os
import socket
from collections.abc import Callable, Generator
from contextlib import closing
from functools import partial
from typing import Any, NamedTuple

from selmaint_jax.backend.cluster import map_tasks
from selmaint_jax.backend.devices import devices_in_use, on_device

from .job import Job
from .leaders import Leaders
from .numbering import Ranges
from .scanner import scan_missing

_ASSIGNMENT_SECONDS = 1.5  # the work that a lost worker or a time limit may waste
_ASSIGNMENTS_PER_THREAD = 4  # so that a slow worker does not hold up the end


class Assignment(NamedTuple):
    start: int
    size: int
    leaders: Leaders  # so far; they spare the worker a second look at most rows


class Report(NamedTuple):
    leaders: Leaders
    process: tuple[str, int]
    devices: int


def scan_remotely(
    client: Any, threads: int, job: Job, leaders: Leaders, done: Ranges, should_stop: Callable[[], bool]
) -> Generator[tuple[int, int, int], None, None]:
    """Yield (start, stop, devices used so far) of each range whose leaders have been merged."""
    total = job.numbering.total
    share = total // (_ASSIGNMENTS_PER_THREAD * max(1, threads))
    most = min(share, int(_ASSIGNMENT_SECONDS * job.worker_rate()))
    size = 1
    for _, count in job.numbering.last_digits():
        if size * count > most:
            break
        size *= count
    assignments = (
        Assignment(start, size, Leaders(leaders.top, leaders.entries)) for start in done.missing(total, size)
    )
    devices = {}
    with closing(map_tasks(client, partial(_scan, job), assignments, should_stop)) as reports:
        for assignment, report in reports:
            leaders.merge(report.leaders.entries)
            devices[report.process] = report.devices
            yield assignment.start, assignment.start + size, sum(devices.values())


def _scan(job: Job, assignment: Assignment) -> Report:
    with on_device(job.device):
        devices = devices_in_use() if job.wants_devices() else ()
        start, size, leaders = assignment
        scan_missing(job, devices, leaders, Ranges([(0, start)]), range(start, start + size))
    return Report(leaders, (socket.gethostname(), os.getpid()), max(1, len(devices)))
