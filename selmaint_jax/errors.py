"""The one error type for bad input, and the located faults it carries."""

import difflib
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, replace
from itertools import islice

KeyPath = tuple[str | int, ...]

MAX_FAULTS = 1000  # Checking stops after about this many.
MAX_FAULTS_SHOWN = 100
_MAX_CANDIDATES = 20_000
_NAMES_SHOWN = 5
_LONGEST_CYCLE_SHOWN = 12


def printable(text: str) -> str:
    """Spell out control characters, so that a name cannot act on a terminal."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def shown(value: object) -> str:
    """A short description of a user's value, for a message."""
    if value is None:
        return "nothing"
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, str):
        return repr(value if len(value) <= 60 else value[:57] + "...")
    if isinstance(value, float):
        return f"{value:.12g}"
    if isinstance(value, int):
        return str(value) if abs(value) < 10**30 else "a huge number"
    if isinstance(value, dict):
        return "a mapping"
    if isinstance(value, list | tuple):
        return "a list"
    return f"a {type(value).__name__}"


def some_of(names: Sequence[str]) -> str:
    """The first few names, and how many more there are."""
    more = f" and {len(names) - _NAMES_SHOWN} more" if names[_NAMES_SHOWN:] else ""
    return ", ".join(map(shown, names[:_NAMES_SHOWN])) + more


def shown_cycle(names: Sequence[str]) -> str:
    """A cycle as `a -> b -> a`, with the middle of a long one left out."""
    return " -> ".join(names if len(names) <= _LONGEST_CYCLE_SHOWN else [*names[:6], "...", *names[-3:]])


def nearest(word: str, candidates: Iterable[str]) -> str | None:
    """The candidate that `word` is most likely a misspelling of."""
    folded = {c.casefold()[:80]: c for c in islice(candidates, _MAX_CANDIDATES)}
    word = word.casefold().strip()[:80]
    if word in folded:
        return folded[word]
    if "unrel" in word:  # It is spelt like a reliability, and means the opposite.
        folded = {key: c for key, c in folded.items() if "unrel" in key or "reliab" not in key}
    matches = difflib.get_close_matches(word, folded, n=1, cutoff=0.7 if len(word) > 3 else 0.5)
    return folded[matches[0]] if matches else None


def suggestion(word: str, candidates: Iterable[str]) -> str:
    """A clause to end a message with: the near miss, else the choices if they are few."""
    choices = list(candidates)
    if match := nearest(word, choices):
        return f"; did you mean {shown(match)}?"
    return f"; choose from {', '.join(choices)}" if 0 < len(choices) <= 16 else ""


class Suggester:
    """Suggestions among many names. Each costs a scan, so only the first few misses get one."""

    def __init__(self, candidates: Iterable[str]) -> None:
        self._candidates = list(candidates)
        self._left = max(5, 50_000 // (len(self._candidates) + 1))

    def __call__(self, word: str) -> str:
        self._left -= 1
        return suggestion(word, self._candidates) if self._left >= 0 else ""


@dataclass(frozen=True)
class Fault:
    """One thing wrong with the input.

    `path` leads to the value through the problem's keys and list positions;
    `place` is the file and its line or cell, where the input came from one.
    """

    cause: str
    path: KeyPath = ()
    place: str = ""

    def under(self, *prefix: str | int) -> "Fault":
        return replace(self, path=(*prefix, *self.path))

    def __str__(self) -> str:
        steps = [f"[{step}]" if isinstance(step, int) else f".{step[:80]}" for step in self.path]
        if len(steps) > 12:
            steps = [*steps[:5], " ... ", *steps[-5:]]
        parts = (self.place, "".join(steps).removeprefix("."), self.cause)
        return printable(": ".join(part for part in parts if part))


class ProblemError(ValueError):
    """Bad input, or a problem that cannot be computed exactly. `faults` lists the causes found."""

    def __init__(self, faults: str | Fault | Iterable[Fault]) -> None:
        if isinstance(faults, str):
            self.faults: tuple[Fault, ...] = (Fault(faults),)
            super().__init__("\n".join(map(printable, faults.split("\n"))))
            return
        self.faults = (
            (faults,) if isinstance(faults, Fault) else tuple(dict.fromkeys(islice(faults, MAX_FAULTS)))
        )
        lines = [str(fault) for fault in self.faults[:MAX_FAULTS_SHOWN]]
        if len(self.faults) > MAX_FAULTS_SHOWN:
            lines.append(f"... and at least {len(self.faults) - MAX_FAULTS_SHOWN} more")
        super().__init__("\n".join(lines))


class MachineError(ProblemError):
    """The input is sound, but a device or a cluster could not finish the work."""


class ProblemWarning(UserWarning):
    """Input that is valid but may not say what was meant."""


_COLLECTORS: ContextVar[tuple[list[str], ...]] = ContextVar("warning_collectors", default=())


def warn(text: str) -> None:
    """Issue a `ProblemWarning` at once, and add its text to every open `kept_warnings` list."""
    for texts in _COLLECTORS.get():
        texts.append(text)
    warnings.warn(text, ProblemWarning, stacklevel=3)


@contextmanager
def kept_warnings() -> Iterator[list[str]]:
    """Collect the texts that `warn` issues inside the block, so that a result can carry them.

    `warnings.catch_warnings` would keep them from the user, and lose those that a filter ignores.
    """
    texts: list[str] = []
    token = _COLLECTORS.set((*_COLLECTORS.get(), texts))
    try:
        yield texts
    finally:
        _COLLECTORS.reset(token)


def raise_any(faults: Iterable[Fault]) -> None:
    if found := list(islice(faults, MAX_FAULTS)):
        raise ProblemError(found)
