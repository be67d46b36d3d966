"""Getting a file's bytes and text, and the form that every reader returns."""

import codecs
import locale
import os
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NoReturn

from selmaint_jax.errors import MAX_FAULTS, Fault, KeyPath, ProblemError, nearest, shown
from selmaint_jax.files.size_caps import MAX_FILE_BYTES

FilePath = str | os.PathLike[str]

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
# Windows-1252 leaves five bytes undefined; Windows itself reads them as in Latin-1.
_WINDOWS_1252 = {b: bytes([b]).decode("cp1252", "ignore") or chr(b) for b in range(0x80, 0xA0)}


@dataclass
class Source:
    """Plain data read from a file, with what was wrong with it and the way back to each value's place."""

    data: Any
    place: Callable[[KeyPath], str]
    faults: list[Fault] = field(default_factory=list)
    notes: list[Fault] = field(default_factory=list)

    def within(self, key: str) -> "Source":
        return replace(self, data=self.data[key], place=lambda path: self.place((key, *path)))

    def located(self, faults: Iterable[Fault]) -> list[Fault]:
        return [replace(fault, place=fault.place or self.place(fault.path)) for fault in faults]


def refuse(place: str, cause: str) -> NoReturn:
    raise ProblemError(Fault(cause, place=place)) from None


def add_fault(faults: list[Fault], fault: Fault) -> None:
    """Collect a fault, giving up on a file that holds little else."""
    faults.append(fault)
    if len(faults) >= MAX_FAULTS:
        raise ProblemError(faults) from None


def read_bytes(path: FilePath) -> bytes:
    name = os.fspath(path)
    try:
        with open(path, "rb") as stream:
            data = stream.read(MAX_FILE_BYTES + 1)
    except FileNotFoundError:
        refuse(name, f"no such file{_similar_file(Path(path))}")
    except (OSError, ValueError) as error:
        cause = "it is a folder" if os.path.isdir(path) else getattr(error, "strerror", None) or error
        refuse(name, f"cannot be read: {cause}")
    if len(data) > MAX_FILE_BYTES:
        refuse(name, f"is larger than the limit of {MAX_FILE_BYTES >> 20} MB")
    return data


def _similar_file(path: Path) -> str:
    try:
        names = [name for name in os.listdir(path.parent) if name != path.name]
    except OSError:
        return ""
    # A shared extension alone would make any two short names look alike.
    stem = nearest(path.stem, (Path(name).stem for name in names))
    alike = [name for name in names if Path(name).stem == stem]
    match = nearest(path.name, alike) or min(alike, default=None)
    return f"; did you mean {shown(match)}?" if match else ""


def _decode_legacy(data: bytes) -> tuple[str, str]:
    """Text that is not UTF-8, and the code page assumed. Spreadsheets save in the computer's own."""
    with suppress(UnicodeDecodeError, LookupError):
        return data.decode(local := locale.getencoding()), local
    return data.decode("latin-1").translate(_WINDOWS_1252), "Windows-1252"


def decode(data: bytes, name: str) -> tuple[str, list[Fault]]:
    """The text, and a note if its encoding had to be assumed."""
    encoding = next((encoding for mark, encoding in _BYTE_ORDER_MARKS if data.startswith(mark)), None)
    if encoding is None and b"\0" in (head := data[:400]):
        # UTF-16 without a mark: ASCII characters put zeros in every other byte.
        even, odd = head[0::2].count(0), head[1::2].count(0)
        if max(even, odd) > len(head) // 8:
            encoding = "utf-16-be" if even > odd else "utf-16-le"
    notes = []
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        line = data[: error.start].decode(encoding or "utf-8", "replace").count("\n") + 1
        if encoding:
            refuse(f"{name}, line {line}", f"is not valid {encoding.upper()}; save the file again as UTF-8")
        text, assumed = _decode_legacy(data)
        cause = f"is not UTF-8, so the file was read as {assumed}; if names look wrong, save it as UTF-8"
        notes.append(Fault(cause, place=f"{name}, line {line}"))
    text = text.lstrip("\ufeff").rstrip("\0\x1a")
    if "\0" in text:
        refuse(name, "is not a text file; expected YAML, JSON, CSV, TSV or an XLSX workbook")
    if not text.strip():
        refuse(name, "is empty")
    return text, notes
