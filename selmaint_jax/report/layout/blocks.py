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
    """`text_columns` are the positions of the columns of words; the others hold numbers, aligned right."""

    title: str
    headings: Sequence[str]
    rows: Sequence[Sequence[str]]
    text_columns: Sequence[int] = (0,)
    note: str = ""

    @classmethod
    def of_columns(
        cls,
        title: str,
        columns: Mapping[str, Sequence[str]],
        text_columns: Sequence[str] = (),
        note: str = "",
    ) -> "Table":
        """From the cells under each heading. `text_columns` are headings here."""
        headings, rows = list(columns), list(zip(*columns.values(), strict=True))
        return cls(title, headings, rows, [headings.index(heading) for heading in text_columns], note)

    def is_text(self, column: int) -> bool:
        return column in self.text_columns


@dataclass(frozen=True)
class Outline:
    """A nested list, as each entry's depth and text."""

    title: str
    entries: Sequence[tuple[int, str]]


@dataclass(frozen=True)
class Picture:
    """HTML whose text is already escaped. A terminal leaves it out, so it repeats what a table says."""

    html: str


Block: TypeAlias = Text | Facts | Table | Outline | Picture
View: TypeAlias = list[Block]


def with_warnings(view: View, warnings: Sequence[str]) -> View:
    """The view with its warnings under the verdict, or at the top if it opens with a table."""
    if not warnings:
        return view
    place = 1 if view and isinstance(view[0], Text) else 0
    return [*view[:place], Text("Warnings:", warnings), *view[place:]]
