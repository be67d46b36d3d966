"""Save an enumeration's progress, and take it up again. docs/scaling-out.md describes the file."""

import hashlib
import json
import os
import time
from typing import Any, NamedTuple, NoReturn

from selmaint_jax.errors import warn
from selmaint_jax.files.atomic import check_writable, write_atomically
from selmaint_jax.files.source import refuse
from selmaint_jax.model import Problem, ProblemError

from .numbering import Numbering, Ranges

KIND, VERSION = "selmaint-checkpoint", 1
_SAVE_SECONDS = 1.0  # the work that a crash may lose
_WORK_PER_SAVE = 20  # times as long as a save takes, so that a slow disk costs 5% at most


class Saved(NamedTuple):
    numbering: Numbering
    done: Ranges
    leaders: list[int]


class Checkpoint:
    def __init__(self, path: str | os.PathLike[str], problem: Problem, top: int) -> None:
        if not isinstance(path, str | os.PathLike):
            raise ProblemError(f"checkpoint must be the name of a file; got {path!r}")
        self.path, self._options, self._top = os.fspath(path), problem.options, int(top)
        self._fingerprint = fingerprint(problem)
        self._due, self._warned = 0.0, False
        self.count = 0  # of the plans that the file holds as done
        check_writable(path)

    def load(self, numbering: Numbering) -> Saved | None:
        """What was saved, in the file's own order of the same plans; None if there is no file yet."""
        if not os.path.exists(self.path):
            return None
        data = self._read()
        if data.get("version") != VERSION:
            self._refuse("was written by a newer release of selmaint-jax")
        if data.pop("checksum", None) != _digest(data):
            self._refuse("is damaged: its checksum does not match")
        if data.get("problem") != self._fingerprint:
            self._refuse("belongs to another problem, or to this one with other numbers or limits")
        if data.get("top") != self._top:
            self._refuse(f"was made with top {data.get('top')!r}, not {self._top}")
        try:
            saved = self._parsed(data, numbering)
        except (KeyError, TypeError, ValueError):
            self._refuse("is damaged: it does not describe this problem's plans")
        self.count = saved.done.count
        return saved

    def save(self, saved: Saved) -> None:
        began, names = time.monotonic(), list(self._options)
        numbering = saved.numbering
        data = {
            "kind": KIND,
            "version": VERSION,
            "problem": self._fingerprint,
            "top": self._top,
            "digits": [
                [names[c], [self._options[names[c]][o] for o in numbering.options[c]]]
                for c in numbering.order
            ],
            "done": [[hex(start), hex(stop)] for start, stop in saved.done.ranges],
            "best": [hex(number) for number in saved.leaders],
        }
        try:
            write_atomically(self.path, (json.dumps(data | {"checksum": _digest(data)}) + "\n").encode())
            self.count = saved.done.count
        except ProblemError as error:
            if not self._due:
                raise
            # The work done since the last save exists only in this process, so it must go on.
            if not self._warned:
                warn(f"{error}; the search goes on, and will try again")
            self._warned = True
        self._due = time.monotonic() + max(_SAVE_SECONDS, _WORK_PER_SAVE * (time.monotonic() - began))

    @property
    def due(self) -> bool:
        return time.monotonic() >= self._due

    def _read(self) -> dict[str, Any]:
        if not os.path.isfile(self.path):
            self._refuse("is not a regular file")
        try:
            with open(self.path, "rb") as stream:
                data = json.load(stream) if stream.peek(1)[:1] == b"{" else None
        except OSError as error:
            self._refuse(f"cannot be read: {error.strerror or error}")
        except (ValueError, RecursionError):
            data = None
        if not isinstance(data, dict) or data.get("kind") != KIND:
            self._refuse("is cut short, or is not a checkpoint")
        return data

    def _parsed(self, data: dict[str, Any], expected: Numbering) -> Saved:
        position = {name: index for index, name in enumerate(self._options)}
        digits = {position[name]: tuple(map(self._options[name].index, row)) for name, row in data["digits"]}
        numbering = Numbering(tuple(digits), tuple(digits[index] for index in range(len(position))))
        done = [(int(start, 16), int(stop, 16)) for start, stop in data["done"]]
        leaders = [int(number, 16) for number in data["best"]]
        spans = [*done, *((number, number + 1) for number in leaders)]
        same_plans = tuple(tuple(sorted(row)) for row in numbering.options) == expected.options
        if not same_plans or not all(0 <= start < stop <= expected.total for start, stop in spans):
            raise ValueError
        return Saved(numbering, Ranges(done), leaders)

    def _refuse(self, cause: str) -> NoReturn:
        refuse(self.path, f"{cause}. It was left as it is; to start afresh, name another checkpoint file")


def fingerprint(problem: Problem) -> str:
    """Of what the user described, whatever the file's layout, and not of anything computed from it.

    Words that change no answer are left out, so that a table's column of them may be read or not.
    """
    data = {key: value for key, value in problem.to_dict().items() if key not in ("name", "currency")}
    for component in (*data["components"].values(), *data.get("types", {}).values()):
        component.pop("description", None)
        for action in component.get("actions", ()):
            action.pop("description", None)
            if problem.break_.crews is None:
                action.pop("skill", None)
    return _digest(data)


def _digest(data: Any) -> str:
    return hashlib.sha256(json.dumps(data, sort_keys=True, separators=(",", ":")).encode()).hexdigest()
