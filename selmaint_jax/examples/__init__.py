"""The bundled problems: three plants to start from, and the cases of five papers."""

import re
from pathlib import Path

from selmaint_jax.errors import ProblemError, nearest, shown

__all__ = ["names", "path"]

_FOLDER = Path(__file__).parent
_FIRST = ("pump-station", "boiler-shutdown", "truck-fleet")
# A problem file describes itself in its first line; a table has no place for that.
_TABLES = {"zhou-9.csv": "Zhou 2020: zhou-9 as a table; solve it with --mission 100 --break 8"}


def names() -> dict[str, str]:
    """Each example's name, with a one-line description.

    >>> next(iter(names()))
    'pump-station'
    """
    return {
        name: _TABLES.get(name) or file.read_text(encoding="utf-8").partition("\n")[0].removeprefix("# ")
        for name, file in _files().items()
    }


def path(name: str) -> Path:
    """The file of an example, given its name or its file name.

    >>> path("zhou-9").name, path("zhou-9.csv").name
    ('zhou-9.yaml', 'zhou-9.csv')
    """
    files = _files()
    for known, file in files.items():
        if name in (known, file.name):
            return file
    match = nearest(str(name), files)
    hint = f"did you mean {shown(match)}?" if match else f"choose from {', '.join(files)}"
    raise ProblemError(f"there is no example named {shown(name)}; {hint}")


def _files() -> dict[str, Path]:
    files = {file.stem: file for file in _FOLDER.glob("*.yaml")} | {name: _FOLDER / name for name in _TABLES}
    return {name: files[name] for name in sorted(files, key=_listing_order)}


def _listing_order(name: str) -> tuple[int, str]:
    place = _FIRST.index(name) if name in _FIRST else len(_FIRST)
    return place, re.sub(r"\d+", lambda digits: digits[0].zfill(6), name)
