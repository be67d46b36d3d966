"""Standard output and standard error, whatever their encoding and whether or not anyone still reads."""

import contextlib
import errno
import io
import json
import math
import os
import shutil
import sys
from collections.abc import Callable, Mapping
from typing import Any, TextIO

NO_ANSWER, BAD_INPUT, INTERRUPTED = 1, 2, 130  # exit statuses


class OutputError(Exception):
    """Standard output cannot take the answer, as on a full disk."""


def say(text: str) -> None:
    """Print the answer. A reader that has gone away is no error: files are still to be written."""
    error = _write(sys.stdout, text + "\n")
    if error is not None and error.errno not in (errno.EPIPE, errno.EINVAL):  # EINVAL: EPIPE on Windows
        raise OutputError(f"cannot write to standard output: {error.strerror or error}")


def width() -> int | None:
    """The columns of the terminal, or those that COLUMNS gives; None for a pipe or a file."""
    if "COLUMNS" in os.environ or (sys.stdout is not None and sys.stdout.isatty()):
        return shutil.get_terminal_size().columns
    return None


def say_utf8(text: str) -> None:
    """Print a file's content. Redirected, it must be UTF-8 whatever the console's own encoding."""
    if isinstance(sys.stdout, io.TextIOWrapper) and not sys.stdout.isatty():
        sys.stdout.reconfigure(encoding="utf-8")
    say(text.removesuffix("\n"))


def say_json(data: Mapping[str, Any]) -> None:
    say(json.dumps(strict(data), indent=2, allow_nan=False))


def tell(text: str) -> None:
    """Print a note or an error, apart from the answer."""
    _write(sys.stderr, text + "\n")


def flush() -> None:
    _write(sys.stdout, "")
    _write(sys.stderr, "")


def warning_printer(kept: list[str]) -> Callable[..., None]:
    """A `warnings.showwarning` that prints each note once, without a source line.

    Those about the problem go into `kept` too, to be said again beside the answer.
    """
    from selmaint_jax.errors import ProblemWarning, printable

    seen = set()

    def show(message: Warning | str, *_: Any, **__: Any) -> None:
        if (text := printable(str(message))) not in seen:
            seen.add(text)
            tell(f"note: {text}")
            if isinstance(message, ProblemWarning):
                kept.append(text)

    return show


def strict(value: Any) -> Any:
    """Plain data that every JSON reader takes: a number that no float holds becomes null."""
    if isinstance(value, Mapping):
        return {key: strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [strict(item) for item in value]
    if hasattr(value, "tolist"):
        return strict(value.tolist())
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, int) and abs(value) > sys.float_info.max:
        return None
    return value


def _write(stream: TextIO | None, text: str) -> OSError | None:
    if stream is None:
        return None
    encoding = stream.encoding or "utf-8"
    try:
        stream.write(text.encode(encoding, "backslashreplace").decode(encoding))
        stream.flush()
    except OSError as error:
        # Python flushes once more as it exits, and would report the same failure with a traceback.
        with contextlib.suppress(OSError, ValueError), open(os.devnull, "wb") as sink:
            os.dup2(sink.fileno(), stream.fileno())
        return error
    return None
