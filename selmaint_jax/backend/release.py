"""Which release of the package this is, so that the machines of a cluster can be compared."""

import hashlib
import importlib
from functools import cache
from pathlib import Path

_PACKAGES = ("selmaint_jax", "selmaint_jax.solvers")  # a checkout keeps them side by side
_DIGEST_DIGITS = 12


@cache
def release() -> str:
    """A digest of the source. The version would not do, since installs from two commits may share one.

    Other releases call this function by its name, so it must stay where it is.
    """
    digests = set()
    for package in _PACKAGES:
        for folder in map(Path, importlib.import_module(package).__path__):
            for path in folder.rglob("*.py"):
                parts = path.relative_to(folder).with_suffix("").parts
                if all(map(str.isidentifier, parts)):  # not an editor's or a notebook's copy
                    source = path.read_bytes().replace(b"\r\n", b"\n")  # git adds \r on Windows
                    digests.add(hashlib.sha256(".".join((package, *parts)).encode() + source).digest())
    return hashlib.sha256(b"".join(sorted(digests))).hexdigest()[:_DIGEST_DIGITS]
