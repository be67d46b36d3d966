"""What a result has to say, as plain blocks of text that a terminal, a notebook or a page then lays out."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeAlias


@dataclass(frozen=True)
class Text:
    """A paragraph, with any points listed under it."""

    text: str
    points: Sequence[str] = ()


@dataclass(frozen=True)
class Facts:
    """Labelled values."""

    rows: Sequence[tuple[str, str]]


@dataclass(frozen=True)
class Table:
    """The first `text_columns` columns hold words, and so may the last; the others hold numbers."""

    title: str
    headings: Sequence[str]
    rows: Sequence[Sequence[str]]
    text_columns: int = 1
    ends_in_text: bool = False
    note: str = ""

    def is_text(self, column: int) -> bool:
        return column < self.text_columns or (self.ends_in_text and column == len(self.headings) - 1)


View: TypeAlias = list[Text | Facts | Table]
