"""Writing a file whole or not at all."""

import contextlib
import os
import stat
from pathlib import Path

from selmaint_jax.files.source import FilePath, refuse


def check_writable(path: FilePath) -> None:
    """Raise `ProblemError` if a write to `path` is bound to fail."""
    name = os.fspath(path)
    if "\0" in name:
        refuse(name, "cannot be written: it is not a valid file name")
    if os.path.isdir(name or "."):
        refuse(name, "cannot be written: it is a folder")
    if not os.path.isdir(os.path.dirname(os.path.realpath(name))):
        refuse(name, "cannot be written: its folder does not exist")
    if os.path.exists(name) and not os.access(name, os.W_OK):
        refuse(name, "cannot be written: it is read-only")


def write_atomically(path: FilePath, data: bytes) -> None:
    """Replace the file at `path` with `data`. On any failure, what was there is left as it was."""
    check_writable(path)
    try:
        if os.path.exists(path) and not os.path.isfile(path):
            Path(path).write_bytes(data)  # A pipe or device is written to, never replaced.
        else:
            _replace(Path(os.path.realpath(path)), data)
    except OSError as error:
        refuse(os.fspath(path), f"cannot be written: {error.strerror or error}")


def _replace(target: Path, data: bytes) -> None:
    draft = target.with_name(f".selmaint-{os.urandom(8).hex()}.tmp")
    try:
        with open(draft, "xb") as stream:
            if target.exists():
                draft.chmod(stat.S_IMODE(target.stat().st_mode))
            stream.write(data)
            stream.flush()
            os.fsync(stream.fileno())
        os.replace(draft, target)
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()
