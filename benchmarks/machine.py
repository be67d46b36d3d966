"""What the figures were measured on."""

import os
import platform
from importlib import metadata
from pathlib import Path

from benchmarks.measuring import python

_PACKAGES = ("selmaint-jax", "jax", "numpy", "scipy", "numba", "repyability", "pyscipopt", "highspy", "pymoo")


def describe_machine() -> dict[str, str]:
    load = os.getloadavg()[0]
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    devices = python("-c", "import jax; print(*(device.device_kind for device in jax.devices()), sep=', ')")
    return {
        "Processor": f"{_processor()}, {cores} logical cores",
        "Memory": f"{memory / 2**30:.0f} GB",
        "JAX devices": devices.output.strip(),
        "System": f"{platform.system()} {platform.machine()}, Python {platform.python_version()}",
        "Libraries": ", ".join(f"{name} {_version(name)}" for name in _PACKAGES),
        "Load average at the start": f"{load:.2f}",
    }


def _processor() -> str:
    listing = Path("/proc/cpuinfo")
    lines = listing.read_text().splitlines() if listing.exists() else []
    names = (line.partition(":")[2].strip() for line in lines if line.startswith("model name"))
    return next(names, platform.processor() or platform.machine())


def _version(package: str) -> str:
    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:
        return "not installed"
