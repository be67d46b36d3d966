"""Running code on several CPU devices. JAX fixes their number as it starts, so this takes a new process."""

import os
import subprocess
import sys
from pathlib import Path

from quick_compiling import quick_xla_flags


def run_on_devices(count, code, *, optimised=False):
    """Returns what the code prints. It must succeed, and may import the tests' support modules."""
    environment = os.environ | {
        "JAX_NUM_CPU_DEVICES": str(count),
        "JAX_PLATFORMS": "cpu",
        "XLA_FLAGS": "" if optimised else quick_xla_flags(),
        "PYTHONPATH": str(Path(__file__).parent),
    }
    done = subprocess.run(
        [sys.executable, "-c", code], env=environment, capture_output=True, text=True, timeout=300
    )
    assert done.returncode == 0, done.stderr
    return done.stdout
