"""Threads that keep every core busy with compiled work of its own."""

import os
from concurrent.futures import ThreadPoolExecutor
from functools import cache


def core_count() -> int:
    """The cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@cache
def thread_pool(size: int) -> ThreadPoolExecutor:
    """One pool of each size is kept, since a new thread is slow until its memory is paged in."""
    return ThreadPoolExecutor(size, "selmaint")
