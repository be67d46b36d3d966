"""Writing a file whole or not at all."""

import contextlib
import os
import stat
from pathlib import Path

from selmaint_jax.model import Fault, ProblemError


def write_atomically(path: str | os.PathLike[str], data: bytes) -> None:
    """Replace the file at `path` with `data`. On any failure, what was there is left as it was."""
    try:
        target = Path(path)
        if target.exists() and not target.is_file() and not target.is_dir():
            target.write_bytes(data)  # A pipe or device is written to, never replaced.
        else:
            _replace(Path(os.path.realpath(target)), data)
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or str(error)
        raise ProblemError(Fault(f"cannot be written: {cause}", place=os.fspath(path))) from None


def _replace(target: Path, data: bytes) -> None:
    if target.is_dir():
        raise ValueError("it is a folder")
    if not target.parent.is_dir():
        raise ValueError("its folder does not exist")
    if target.exists() and not os.access(target, os.W_OK):
        raise ValueError("it is read-only")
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
