"""A view as plain text: no colour and no wrapping, so that it can be piped, searched and pasted."""

from collections.abc import Callable, Sequence

from selmaint_jax.errors import printable
from selmaint_jax.report.view import Facts, Picture, Table, Text, View

_WIDEST_PADDING = 48  # one very long name should not push every other row off the screen


def as_text(view: View) -> str:
    return "\n\n".join("\n".join(_lines(block)) for block in view if not isinstance(block, Picture))


def text_width(text: str) -> int:
    """In terminal cells, of which an East Asian character takes two."""
    if text.isascii():
        return len(text)
    from rich.cells import cell_len

    return cell_len(text)


def _lines(block: Text | Facts | Table) -> list[str]:
    if isinstance(block, Text):
        return [printable(block.text), *(f"  - {printable(point)}" for point in block.points)]
    if isinstance(block, Facts):
        return _aligned(block.rows, lambda _: True)
    lines = _aligned([block.headings, *block.rows], block.is_text, ruled=True)
    return [line for line in (printable(block.title), *lines, printable(block.note)) if line]


def _aligned(rows: Sequence[Sequence[str]], is_text: Callable[[int], bool], ruled: bool = False) -> list[str]:
    cells = [[printable(cell) for cell in row] for row in rows]
    widths = [min(_WIDEST_PADDING, max(map(text_width, column))) for column in zip(*cells, strict=True)]
    if ruled:
        cells.insert(1, ["-" * width for width in widths])

    def padded(column: int, cell: str) -> str:
        space = " " * (widths[column] - text_width(cell))
        return cell + space if is_text(column) else space + cell

    return ["  ".join(padded(column, cell) for column, cell in enumerate(row)).rstrip() for row in cells]
