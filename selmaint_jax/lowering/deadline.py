"""A deadline for lowering. It is scoped, so that the long loops need no argument to look at it."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import NamedTuple

GRACE_SECONDS = 2.0
"""Processor time that lowering always gets, so that even a time limit of 0 gives most problems a plan."""


class LoweringTimeoutError(Exception):
    """The time ran out before the problem was lowered. Nothing is wrong with the problem."""


class _Allowance(NamedTuple):
    deadline: float  # on time.monotonic
    grace_end: float  # on time.thread_time, which a busy machine does not run down


_ALLOWANCE: ContextVar[_Allowance | None] = ContextVar("lowering_allowance", default=None)


@contextmanager
def lowering_until(deadline: float | None) -> Iterator[None]:
    token = _ALLOWANCE.set(
        None if deadline is None else _Allowance(deadline, time.thread_time() + GRACE_SECONDS)
    )
    try:
        yield
    finally:
        _ALLOWANCE.reset(token)


def check_deadline() -> None:
    allowance = _ALLOWANCE.get()
    if allowance and time.monotonic() >= allowance.deadline and time.thread_time() >= allowance.grace_end:
        raise LoweringTimeoutError(
            "the time limit ran out while the problem's reliability formula was being built; allow more time"
        )
