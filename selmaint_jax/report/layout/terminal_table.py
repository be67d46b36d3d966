"""A table in a terminal's width. No name or number is cut.

A table that is too wide first wraps its headings, then its long texts. Then its last column of words goes
under each row, and at last it is printed in parts, each of which repeats the columns that name a row.
"""

from itertools import takewhile, zip_longest
from typing import NamedTuple

from selmaint_jax.errors import printable
from selmaint_jax.report.layout.blocks import Table
from selmaint_jax.report.layout.wrapping import longest_word, text_width, wrapped, wrapped_list

_GAP = "  "
_WIDEST_PADDING = 48  # one very long name should not push every other row off the screen
_NARROWEST_TEXT = 24  # less is hard to read, and most names fit in it
_SHORTEST_UNDER = 12  # a column no wider is not worth a line of its own
_MOST_NAMING_COLUMNS = 2


class _Column(NamedTuple):
    heading: str
    cells: list[str]
    is_text: bool
    full_width: int  # with nothing wrapped
    cells_width: int  # with the heading wrapped
    least_width: int  # with the cells wrapped too

    @classmethod
    def of(cls, heading: str, cells: list[str], is_text: bool) -> "_Column":
        whole = max([longest_word(heading), *map(text_width, cells)])
        least = whole
        if is_text:
            least = min(whole, max(_NARROWEST_TEXT, *map(longest_word, [heading, *cells])))
        least = min(least, _WIDEST_PADDING)
        if not is_text or max(map(longest_word, [heading, *cells])) > _WIDEST_PADDING:
            whole = least
        return cls(heading, cells, is_text, max(whole, text_width(heading)), whole, least)


def table_lines(table: Table, width: int) -> list[str]:
    columns = [
        _Column.of(printable(heading), [printable(row[i]) for row in table.rows], table.is_text(i))
        for i, heading in enumerate(table.headings)
    ]
    last = columns[-1]
    if _fits(columns, width) or len(columns) <= 2:
        return _lines(columns, width)
    if last.is_text and last.cells_width > _SHORTEST_UNDER and _fits(columns[:-1], width):
        return _lines(columns[:-1], width, under=last)
    return [line for part in _parts(columns, width) for line in ("", *_lines(part, width))][1:]


def _span(widths: list[int]) -> int:
    return sum(widths) + len(_GAP) * (len(widths) - 1)


def _fits(columns: list[_Column], width: int) -> bool:
    return _span([column.least_width for column in columns]) <= width


def _parts(columns: list[_Column], width: int) -> list[list[_Column]]:
    """Narrower tables that each fit, and each start with the columns that name a row."""
    naming = list(takewhile(lambda column: column.is_text, columns[:_MOST_NAMING_COLUMNS]))
    if not naming or not _fits(naming, width // 2):
        naming = columns[:1]
    parts = [list(naming)]
    for place, column in enumerate(columns[len(naming) :], len(naming)):
        if place > len(naming) and not _fits([*parts[-1], column], width):
            # In a schedule a member has several rows, which only the component tells apart.
            component = [own for own in columns[len(naming) : place] if own.heading == "Component"]
            parts.append(component or list(naming))
        parts[-1].append(column)
    return parts


def _widths(columns: list[_Column], width: int) -> list[int]:
    """Each column's width. Headings are wrapped before any cell is, and the widest give way first."""
    widths = [min(column.full_width, max(width, column.least_width)) for column in columns]
    for floors in ([column.cells_width for column in columns], [column.least_width for column in columns]):
        while _span(widths) > width:
            spare, place = max((widths[i] - floor, i) for i, floor in enumerate(floors))
            if spare <= 0:
                break
            widths[place] -= 1
    return widths


def _lines(columns: list[_Column], width: int, under: _Column | None = None) -> list[str]:
    """The headings, a rule and the rows. The cells of `under` go on a line below each row."""
    widths = _widths(columns, width)
    headings = [wrapped(column.heading, room) for column, room in zip(columns, widths, strict=True)]
    cells = [
        [wrapped_list(cell, room) if column.is_text else [cell] for cell in column.cells]
        for column, room in zip(columns, widths, strict=True)
    ]
    for i, own in enumerate(cells):  # wrapping may have left room over
        widths[i] = min(widths[i], max(text_width(line) for cell in (headings[i], *own) for line in cell))

    # A description reads best under the name that it describes.
    named = next((i for i, column in enumerate(columns) if column.heading == "Component"), 0)
    indent = " " * min(width // 2, _span([*widths[:named], len(_GAP)]))

    def laid_out(row: list[list[str]] | tuple[list[str], ...], below: str) -> list[str]:
        lines = [
            _GAP.join(map(_padded, line, widths, columns)).rstrip()
            for line in zip_longest(*row, fillvalue="")
        ]
        return lines + [indent + line for line in wrapped_list(below, width - len(indent)) if line]

    tallest = max(map(len, headings))
    lines = laid_out([[""] * (tallest - len(own)) + own for own in headings], under.heading if under else "")
    lines.append(_GAP.join("-" * room for room in widths))
    for number, row in enumerate(zip(*cells, strict=True)):
        lines += laid_out(row, under.cells[number] if under else "")
    return lines


def _padded(text: str, width: int, column: _Column) -> str:
    space = " " * (width - text_width(text))
    return text + space if column.is_text else space + text
