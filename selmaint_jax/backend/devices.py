"""Which devices do the work, how a batch is spread over them, and how much it may hold."""

import os
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from threading import Event
from typing import Any

import numpy as np

from selmaint_jax.errors import ProblemError, suggestion

DEVICE_NAMES = ("cpu", "gpu")
PLAN_AXIS = "plans"
_HOST_BYTES = 256 << 20  # larger blocks are no faster on a CPU


@contextmanager
def on_device(name: str | None) -> Iterator[None]:
    """Work on "cpu" or "gpu" inside this block, in this thread. None leaves the choice to JAX."""
    if name is None:
        yield
        return
    if name not in DEVICE_NAMES:
        raise ProblemError(f"unknown device {name!r}{suggestion(str(name), DEVICE_NAMES)}")
    import jax

    try:
        first = jax.local_devices(backend=name)[0]
    except RuntimeError:
        remedy = (
            "install the cuda extra (pip install 'selmaint-jax[cuda]') and check the NVIDIA driver, "
            "or use --device cpu"
            if name == "gpu"
            else "check JAX_PLATFORMS"
        )
        raise ProblemError(
            f"device {name} was asked for, but JAX finds no {name.upper()}; {remedy}"
        ) from None
    with jax.default_device(first):
        yield


_DEVICE_WORK: ContextVar[Event] = ContextVar("device work")


@contextmanager
def watching_device_work() -> Iterator[Event]:
    """The event is set once this thread launches compiled work inside the block."""
    token = _DEVICE_WORK.set(launched := Event())
    try:
        yield launched
    finally:
        _DEVICE_WORK.reset(token)


def note_device_work() -> None:
    """Searches call this with each compiled launch, since much of their work never leaves NumPy."""
    if (launched := _DEVICE_WORK.get(None)) is not None:
        launched.set()


def devices_in_use() -> tuple[Any, ...]:
    """Every local device of the kind that JAX now defaults to."""
    import jax

    default = jax.config.jax_default_device  # type: ignore[attr-defined]
    return tuple(jax.local_devices(backend=getattr(default, "platform", default)))


def several_devices() -> bool:
    """Whether work would be shared. JAX is not imported unless the environment asks for several devices."""
    asked = "JAX_NUM_CPU_DEVICES" in os.environ or "device_count" in os.environ.get("XLA_FLAGS", "")
    return (asked or "jax" in sys.modules) and len(devices_in_use()) > 1


def plan_sharding(devices: Sequence[Any], axis: int | None = 0) -> Any:
    """Split an array's `axis`, whose length the device count must divide; None copies it to every device."""
    from jax.sharding import Mesh, NamedSharding, PartitionSpec

    spec = PartitionSpec() if axis is None else PartitionSpec(*[None] * axis, PLAN_AXIS)
    return NamedSharding(Mesh(np.array(devices), (PLAN_AXIS,)), spec)


def memory_budget(devices: Sequence[Any]) -> int:
    """The bytes that one block of work may take on each of these devices."""
    limits = [(device.memory_stats() or {}).get("bytes_limit", 0) for device in devices]
    if all(limits):
        return int(min(limits)) // 8
    return host_memory_budget() // len(devices)


def host_memory_budget() -> int:
    """The bytes that one block of work may take in main memory."""
    try:
        return min(_HOST_BYTES, os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") // 16)
    except (AttributeError, ValueError, OSError):  # Windows has no sysconf
        return _HOST_BYTES
