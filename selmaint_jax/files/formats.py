"""Telling a file's format from its name or its first bytes, without importing any reader."""

import os
from collections.abc import Sequence
from pathlib import PurePath

from selmaint_jax.files.source import FilePath, refuse

DOCUMENT_SUFFIXES = (".yaml", ".yml", ".json")
TABLE_SUFFIXES = (".csv", ".tsv", ".xlsx")

ZIP_MAGIC = b"PK\x03\x04"  # how an XLSX file starts
OLD_OFFICE_MAGIC = b"\xd0\xcf\x11\xe0"  # how an XLS file, or an XLSX with a password, starts


def is_table(data: bytes, name: str) -> bool:
    suffix = PurePath(name).suffix.lower()
    return suffix in (*TABLE_SUFFIXES, ".tab", ".txt") or data.startswith((ZIP_MAGIC, OLD_OFFICE_MAGIC))


def is_fault_tree(path: FilePath) -> bool:
    return PurePath(path).suffix.lower() == ".xml"


def is_folder(path: FilePath) -> bool:
    """Whether a path to be written names a folder of CSV files: it ends in a slash, or has no extension."""
    name = os.fspath(path)
    return name.endswith(("/", os.sep)) or (bool(name) and not PurePath(name).suffix)


def checked_suffix(path: FilePath, allowed: Sequence[str], what: str) -> str:
    """The path's extension in lower case. Raises `ProblemError` unless it is one of those allowed."""
    if (suffix := PurePath(path).suffix.lower()) not in allowed:
        refuse(os.fspath(path), f"the name of {what} must end in one of {', '.join(allowed)}")
    return suffix
