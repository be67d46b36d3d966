"""JAX's persistent compilation cache. JAX runs whatever it finds there, so the folder must be private."""

import os
import stat
import sys
from pathlib import Path


def enable_compilation_cache() -> None:
    """Set the defaults that JAX reads on import. The user's own settings win."""
    if "jax" in sys.modules or "JAX_COMPILATION_CACHE_DIR" in os.environ:
        return
    if (folder := private_cache_folder()) is not None:
        os.environ["JAX_COMPILATION_CACHE_DIR"] = str(folder)
        os.environ.setdefault("JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS", "0.05")


def private_cache_folder() -> Path | None:
    """The folder, made if missing; None unless the user alone can write to it."""
    if not hasattr(os, "getuid"):
        return None
    try:
        base = Path(os.environ.get("XDG_CACHE_HOME", ""))
        base = (base if base.is_absolute() else Path.home() / ".cache").resolve()
        base.mkdir(mode=0o700, parents=True, exist_ok=True)
        folder = base / "selmaint-jax"
        folder.mkdir(mode=0o700, exist_ok=True)
        own, around = folder.lstat(), base.stat()
    except (OSError, RuntimeError):
        return None
    private = stat.S_ISDIR(own.st_mode) and own.st_uid == os.getuid() and own.st_mode & 0o777 == 0o700
    open_to_all = around.st_mode & stat.S_IWOTH and not around.st_mode & stat.S_ISVTX
    swappable = open_to_all or around.st_uid not in (0, os.getuid())
    return folder if private and not swappable and os.access(folder, os.W_OK) else None
