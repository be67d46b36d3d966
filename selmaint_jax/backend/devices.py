"""Which devices do the work, and how a batch is spread over them."""

import os
import platform
import sys
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from contextvars import ContextVar
from threading import Event
from typing import Any

import numpy as np

from selmaint_jax.backend.arrays import Array
from selmaint_jax.backend.memory import explaining_full_device
from selmaint_jax.errors import MachineError, ProblemError, suggestion

DEVICE_NAMES = ("cpu", "gpu")
PLAN_AXIS = "plans"
_CUDA_EXTRA = 'pip install "selmaint-jax[cuda]"'


def check_device_name(name: str | None) -> None:
    if name is not None and name not in DEVICE_NAMES:
        raise ProblemError(f"unknown device {name!r}{suggestion(str(name), DEVICE_NAMES)}")


@contextmanager
def on_device(name: str | None) -> Iterator[None]:
    """Work on "cpu" or "gpu" inside this block, in this thread. None leaves the choice to JAX.

    A device that runs out of memory inside the block ends it with a MachineError.
    """
    check_device_name(name)
    with nullcontext() if name is None else _as_default(name), explaining_full_device():
        yield


def _as_default(name: str) -> AbstractContextManager[Any]:
    import jax

    try:
        return jax.default_device(jax.local_devices(backend=name)[0])
    except RuntimeError:
        remedy = f"{_gpu_remedy()}, or use --device cpu" if name == "gpu" else "check JAX_PLATFORMS"
        raise MachineError(
            f"device {name} was asked for, but JAX finds no {name.upper()}; {remedy}"
        ) from None


def _gpu_remedy() -> str:
    """JAX has CUDA builds for Linux alone."""
    match platform.system():
        case "Linux":
            return f"install the cuda extra ({_CUDA_EXTRA}) and check the NVIDIA driver"
        case "Windows":
            return f"it has no CUDA build for Windows, so run under WSL 2 and there {_CUDA_EXTRA}"
        case _:
            return "it has no CUDA build for this system, so use a Linux machine with an NVIDIA GPU"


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


def fetched(array: Array) -> np.ndarray:
    """A result of compiled work, as a NumPy array.

    It waits first: reading a result whose allocation failed would otherwise abort the process.
    """
    return np.asarray(array.block_until_ready())
