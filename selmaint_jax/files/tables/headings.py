"""A table's headings, and what the user says that they mean."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from selmaint_jax.errors import Fault, ProblemError, shown, suggestion
from selmaint_jax.files.tables.cells import Cell, tidy
from selmaint_jax.model.values import is_list

LONGEST_HEADING = 200  # characters; the rest is not looked at
UNIT_IN_BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]$")
# A plan is read after its problem, so a mapping to one of these may still find its column.
_PLAN_COLUMNS = ("component", "action", "crew", "member", "start", "end")

ColumnMap = Mapping[str, str | Sequence[str]]
"""Our names for columns, each with the heading or headings that it has in the user's tables."""


def heading(cell: Cell) -> tuple[str, str]:
    """A header cell's name, in lower case with underscores, and the unit that follows it in brackets."""
    text = tidy(cell if isinstance(cell, str) else getattr(cell, "text", ""))[:LONGEST_HEADING].casefold()
    unit = UNIT_IN_BRACKETS.search(text)
    words = re.split(r"[\s_\-]+", (text[: unit.start()] if unit else text).strip(" #*?:"))
    return "_".join(filter(None, words)), unit[1].strip() if unit else ""


def _texts(value: Any, argument: str) -> list[str]:
    texts = list(value) if is_list(value) or isinstance(value, set) else [value]
    if not all(isinstance(text, str) and text.strip() for text in texts):
        raise ProblemError(f"{argument}: expected a column's heading, got {shown(value)}")
    return texts


@dataclass
class Headings:
    """The columns that the user has mapped or set aside, in all the tables of one problem."""

    meanings: dict[str, str | None] = field(default_factory=dict)  # by heading; None to ignore it
    _by_name: dict[tuple[str, str], str] = field(default_factory=dict)  # those headings, by name and unit
    _found: set[str] = field(default_factory=set)  # those that some table has
    _used: set[str] = field(default_factory=set)  # those that some table has read
    _seen: dict[str, None] = field(default_factory=dict)  # every table's headings, for suggestions

    @classmethod
    def of(cls, columns: ColumnMap | None = None, ignore: str | Iterable[str] | None = None) -> "Headings":
        if not isinstance(columns, Mapping | None):
            raise ProblemError(f"columns: expected a mapping of our names to headings, got {shown(columns)}")
        pairs: list[tuple[str, str | None]] = [
            (theirs, heading(_texts(ours, "--column")[0])[0])
            for ours, given in (columns or {}).items()
            for theirs in _texts(given, "--column")
        ]
        pairs += ((theirs, None) for theirs in _texts(ignore or (), "--ignore-column"))
        headings = cls()
        for theirs, ours in pairs:
            first = headings._by_name.setdefault(heading(theirs), theirs)
            if headings.meanings.setdefault(first, ours) != ours:
                raise ProblemError(f"the column {shown(theirs)} is given two meanings")
        return headings

    def given_as(self, cell: Cell) -> str | None:
        """The key of `meanings` that matches this header cell. The user may leave its unit out."""
        if not self.meanings:
            return None
        title, unit = heading(cell)
        return self._by_name.get((title, unit)) or self._by_name.get((title, ""))

    def saw(self, cell: Cell, *, used: bool) -> None:
        """Record a table's header cell, and whether its mapping was used."""
        if isinstance(cell, str) and cell.strip():
            self._seen[tidy(cell)] = None
        if (theirs := self.given_as(cell)) is not None:
            self._found.add(theirs)
            if used:
                self._used.add(theirs)

    def faults(self) -> Iterator[Fault]:
        """A fault for each mapping that no table used. Call this once every table is read."""
        for theirs, ours in self.meanings.items():
            if ours is None or ours in _PLAN_COLUMNS or theirs in self._used:
                continue
            cause = f"no table has a column {shown(theirs)}{suggestion(theirs, self._seen)}"
            if theirs in self._found:
                cause = f"the table that holds {shown(theirs)} takes no column {shown(ours)}"
            yield Fault(cause, place="--column")
