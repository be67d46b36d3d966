"""Finding the name that a cell means, after a spreadsheet or a typist has changed its spelling."""

import re
import unicodedata
from collections.abc import Iterable
from functools import cached_property

from selmaint_jax.errors import Suggester, shown

NUMERIC_NAME = re.compile(r"[0-9]{1,15}(\.[0-9]{1,15})?")  # a spreadsheet may save it as a number


def _key(name: str) -> str | float:
    text = " ".join(unicodedata.normalize("NFKC", name).casefold().split())
    return float(text) if NUMERIC_NAME.fullmatch(text) else text


class Names:
    """Known names, found despite case, kinds of space, or 007 saved as 7, where only one can be meant."""

    def __init__(self, known: Iterable[str]) -> None:
        self._known = dict.fromkeys(known)

    @cached_property
    def _alike(self) -> dict[str | float, list[str]]:
        alike: dict[str | float, list[str]] = {}
        for name in self._known:
            alike.setdefault(_key(name), []).append(name)
        return alike

    @cached_property
    def suggest(self) -> Suggester:
        return Suggester(self._known)

    def find(self, text: str) -> str | None:
        if text in self._known:
            return text
        alike = self._alike.get(_key(text), [])
        return alike[0] if len(alike) == 1 else None

    def get(self, text: str, what: str) -> str:
        if (name := self.find(text)) is None:
            raise ValueError(f"unknown {what} {shown(text)}{self.suggest(text)}")
        return name
