"""A view as plain text, with no colour, so that it can be piped, searched and pasted."""

import sys
from collections.abc import Callable
from typing import assert_never

from selmaint_jax.errors import printable
from selmaint_jax.report.layout.blocks import Block, Facts, Outline, Picture, Table, Text, View
from selmaint_jax.report.layout.terminal_table import table_lines
from selmaint_jax.report.layout.wrapping import text_width, wrapped, wrapped_list

USUAL_WIDTH = 80
_LEAST_ROOM = 20  # for text after a label or an indent; with less, it is better to run over


def as_text(view: View, width: int | None = None) -> str:
    """Without a width, tables take the usual one, and a paragraph stays on one line to be searched for."""
    blocks = (_lines(block, width or USUAL_WIDTH, width or sys.maxsize) for block in view)
    return "\n\n".join("\n".join(lines) for lines in blocks if lines)


def _lines(block: Block, width: int, prose_width: int) -> list[str]:
    match block:
        case Text():
            lines = [printable(block.text)] if block.is_literal else _hanging("", block.text, prose_width)
            return lines + [line for point in block.points for line in _hanging("  - ", point, prose_width)]
        case Facts():
            rows = [(printable(label), value) for label, value in block.rows]
            room = max((text_width(label) for label, _ in rows), default=0) + 2
            padded = ((label + " " * (room - text_width(label)), value) for label, value in rows)
            return [line for label, value in padded for line in _hanging(label, value, width, wrapped_list)]
        case Table():
            title, note = (_hanging("", text, width) if text else [] for text in (block.title, block.note))
            return [*title, *table_lines(block, width), *note]
        case Outline():
            entries = (
                _hanging("  " * depth + "- ", text, width, wrapped_list) for depth, text in block.entries
            )
            return [*_hanging("", block.title, width), *(line for entry in entries for line in entry)]
        case Picture():
            return []
        case _:
            assert_never(block)


def _hanging(lead: str, text: str, width: int, wrap: Callable[[str, int], list[str]] = wrapped) -> list[str]:
    """The text wrapped beside `lead`, with its later lines indented as far."""
    indent = text_width(lead)
    first, *rest = wrap(printable(text), max(_LEAST_ROOM, width - indent))
    return [(lead + first).rstrip(), *(" " * indent + line for line in rest)]
