"""How much memory a block of work may take, and what happens when it takes too much."""

import os
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, TypeVar

from selmaint_jax.errors import MachineError, warn

Outcome = TypeVar("Outcome")

_HOST_BYTES = 256 << 20  # larger blocks are no faster on a CPU
_ASSUMED_MAIN_BYTES = 8 << 30  # where the system does not tell
_BLOCKS_IN_MEMORY = 8  # estimates are rough, and several blocks are under way at once
_SHRINKING = 4  # each new size is a compilation, so take long steps


def memory_budget(devices: Sequence[Any]) -> int:
    """The bytes that one block of work may take on each of these devices."""
    return _device_budget(devices) or host_memory_budget() // len(devices)


def host_memory_budget() -> int:
    """The bytes that one block of work may take in main memory."""
    return min(_HOST_BYTES, _main_memory() // (2 * _BLOCKS_IN_MEMORY))


def staging_budget(devices: Sequence[Any]) -> int:
    """The bytes for a block that is laid out in main memory, and then copied to each of these devices."""
    return min(_device_budget(devices), _main_memory() // _BLOCKS_IN_MEMORY) or host_memory_budget()


def _device_budget(devices: Sequence[Any]) -> int:
    """A block's share of the smallest device's memory. 0 unless all report theirs, which a CPU does not."""
    limits = [(device.memory_stats() or {}).get("bytes_limit", 0) for device in devices]
    return int(min(limits, default=0)) // _BLOCKS_IN_MEMORY


def _main_memory() -> int:
    try:
        return os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    except (AttributeError, ValueError, OSError):  # Windows has no sysconf
        return _ASSUMED_MAIN_BYTES


def is_device_full(error: BaseException) -> bool:
    """JAX has one error type for all that goes wrong on a device, so only the text tells."""
    jax = sys.modules.get("jax")
    if jax is None or not isinstance(error, jax.errors.JaxRuntimeError):
        return False
    return "RESOURCE_EXHAUSTED" in str(error) or "out of memory" in str(error).lower()


@contextmanager
def explaining_full_device() -> Iterator[None]:
    """Raises a MachineError, with advice, in place of JAX's error for a device that is out of memory."""
    try:
        yield
    except RuntimeError as error:
        if not is_device_full(error):
            raise
        cause = str(error).partition("\n")[0]
        raise MachineError(
            f"the device ran out of memory, and the work cannot be divided further ({cause})\n"
            "close other programs that use it, or take one with more memory; in place of a GPU, "
            "--device cpu works in main memory"
        ) from None


class BlockSizer:
    """Runs work that can be divided, and remembers how small its blocks have had to become."""

    def __init__(self) -> None:
        self._most = sys.maxsize

    @explaining_full_device()
    def run(self, work: Callable[[int], Outcome], size: int) -> Outcome:
        """`work(size)`, or if memory runs out, the same with ever smaller sizes down to 1."""
        while True:
            size = min(size, self._most)
            try:
                return work(size)
            except (RuntimeError, MemoryError) as error:
                if size <= 1 or not (isinstance(error, MemoryError) or is_device_full(error)):
                    raise
            if self._most == sys.maxsize:
                warn("memory ran out; trying again in smaller blocks")
            self._most = max(1, size // _SHRINKING)
