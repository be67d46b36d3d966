"""Replacing a file that someone may have edited, without losing the edits.

A CSV file has no room for a checksum. So ours is kept in the file's time of modification, as its fraction
of a second. An edit breaks the match, and so does a disk with a coarse clock, which only costs a spare copy.
"""

import hashlib
import os
import shutil
from contextlib import suppress
from itertools import count
from pathlib import Path

from selmaint_jax.errors import ProblemError
from selmaint_jax.files.atomic import check_writable, write_atomically
from selmaint_jax.files.source import FilePath, refuse

_SECOND = 10**9  # nanoseconds
_TICK = 100  # nanoseconds, the finest that Windows keeps; an edit keeps the match once in ten million times


def replace_keeping_edits(path: FilePath, data: bytes) -> Path | None:
    """Write the file. Unless what it replaces is known to be untouched, keep that, and return the copy."""
    check_writable(path)
    try:
        backup = _back_up(Path(path)) if _may_hold_edits(Path(path), data) else None
    except OSError as error:
        cause = f"is left as it is, since no copy of it could be kept: {error.strerror or error}"
        refuse(os.fspath(path), cause)
    try:
        write_atomically(path, data)
    except ProblemError:
        if backup is not None:
            with suppress(OSError):
                backup.unlink()
        raise
    with suppress(OSError):
        _seal(Path(path), data)
    return backup


def _checksum(data: bytes) -> int:
    """A checksum as a fraction of a second, in nanoseconds. Never 0, which a coarse clock always gives."""
    return (1 + int.from_bytes(hashlib.sha256(data).digest()) % (_SECOND // _TICK - 1)) * _TICK


def _seal(file: Path, data: bytes) -> None:
    if file.is_file():
        times = file.stat()
        # Back by less than a second, since build tools complain of times in the future.
        sealed = times.st_mtime_ns - (times.st_mtime_ns - _checksum(data)) % _SECOND
        os.utime(file, ns=(times.st_atime_ns, sealed))


def _may_hold_edits(file: Path, new: bytes) -> bool:
    if not file.is_file():
        return False
    old = file.read_bytes()
    return old not in (b"", new) and file.stat().st_mtime_ns % _SECOND != _checksum(old)


def _back_up(file: Path) -> Path:
    backup = _claim_name(file)
    try:
        with suppress(OSError):  # Some disks have no permissions.
            shutil.copymode(file, backup)
        with open(backup, "wb") as stream:
            stream.write(file.read_bytes())
            stream.flush()
            os.fsync(stream.fileno())
    except BaseException:
        backup.unlink()
        raise
    return backup


def _claim_name(file: Path) -> Path:
    """A new, empty file beside this one."""
    numbers = count(1)
    while True:
        backup = file.with_stem(f"{file.stem}.backup-{next(numbers)}")
        with suppress(FileExistsError):
            backup.touch(exist_ok=False)
            return backup
