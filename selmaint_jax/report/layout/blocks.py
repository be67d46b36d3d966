"""What a result has to say, as plain blocks of text that a terminal, a notebook or a page then lays out."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TypeAlias


@dataclass(frozen=True)
class Text:
    """A paragraph, with any points listed under it."""

    text: str
    points: Sequence[str] = ()
    is_literal: bool = False  # it holds a command to be copied, so it is never wrapped


@dataclass(frozen=True)
class Facts:
    """Labelled values."""

    rows: Sequence[tuple[str, str]]


@dataclass(frozen=True)
class Table:
    """`words` are the positions of the columns that hold words; the others hold numbers."""

    title: str
    headings: Sequence[str]
    rows: Sequence[Sequence[str]]
    words: Sequence[int] = (0,)
    note: str = ""

    @classmethod
    def of_columns(
        cls, title: str, columns: Mapping[str, Sequence[str]], words: Sequence[str] = (), note: str = ""
    ) -> "Table":
        headings, rows = list(columns), list(zip(*columns.values(), strict=True))
        return cls(title, headings, rows, [headings.index(heading) for heading in words], note)

    def is_text(self, column: int) -> bool:
        return column in self.words


@dataclass(frozen=True)
class Outline:
    """A nested list, as each entry's depth and text."""

    title: str
    entries: Sequence[tuple[int, str]]


@dataclass(frozen=True)
class Picture:
    """HTML whose text is already escaped. A terminal leaves it out, so it repeats what a table says."""

    html: str


View: TypeAlias = list[Text | Facts | Table | Outline | Picture]


def with_warnings(view: View, warnings: Sequence[str]) -> View:
    """Under the verdict, which comes first; above a view that opens with a table."""
    if not warnings:
        return view
    place = int(bool(view) and isinstance(view[0], Text))
    return [*view[:place], Text("Warnings:", warnings), *view[place:]]
