"""A view as HTML. Every piece of text passes through `escaped`."""

import html
from collections.abc import Sequence

from selmaint_jax.errors import printable
from selmaint_jax.report.layout.blocks import Block, Facts, Outline, Picture, Table, Text, View

_MOST_ROOMY_COLUMNS = 7  # more need smaller type to fit a page
_LONGEST_UNBROKEN = 21  # letters; longer texts could widen their table past the page
_LEFT, _RIGHT = "text-align:left", "text-align:right"


def escaped(text: str) -> str:
    return html.escape(printable(text))


def as_html(view: View) -> str:
    return "\n".join(map(_block, view))


def _block(block: Block) -> str:
    if isinstance(block, Picture):
        return f'<div class="together">{block.html}</div>'
    if isinstance(block, Text):
        points = "".join(f"<li>{escaped(point)}</li>" for point in block.points)
        return f"<p>{escaped(block.text)}</p>" + (f"<ul>{points}</ul>" if points else "")
    if isinstance(block, Outline):
        entries = (f'<li style="margin-left:{depth}em">{escaped(text)}</li>' for depth, text in block.entries)
        return f"<p>{escaped(block.title)}</p><ul>{''.join(entries)}</ul>"
    if isinstance(block, Facts):
        rows = "".join(
            f"<tr>{_cell('th', key, _LEFT)}{_cell('td', value, _LEFT)}</tr>" for key, value in block.rows
        )
        return f'<table class="facts">{rows}</table>'
    caption = f'<caption style="text-align:left;caption-side:top">{escaped(block.title)}</caption>'
    dense = ' class="dense"' if len(block.headings) > _MOST_ROOMY_COLUMNS else ""
    styles = _styles(block)
    heading = _row("th", block.headings, [style.partition(";")[0] for style in styles])
    body = "\n".join(_row("td", row, styles) for row in block.rows)
    return (
        f"<table{dense}>{caption if block.title else ''}<thead>{heading}</thead>"
        f"<tbody>{body}</tbody></table>"
        + (f'<p class="note">{escaped(block.note)}</p>' if block.note else "")
    )


def _styles(table: Table) -> list[str]:
    """Each column's CSS. A browser would break a short name at its space, or P-101 at its hyphen."""
    lengths = [max((len(row[i]) for row in table.rows), default=0) for i in range(len(table.headings))]
    return [
        (_LEFT if table.is_text(i) else _RIGHT)
        + (";white-space:nowrap" if length <= _LONGEST_UNBROKEN else "")
        for i, length in enumerate(lengths)
    ]


def _row(tag: str, cells: Sequence[str], styles: Sequence[str]) -> str:
    return f"<tr>{''.join(_cell(tag, cell, style) for cell, style in zip(cells, styles, strict=True))}</tr>"


def _cell(tag: str, text: str, style: str) -> str:
    return f'<{tag} style="{style}">{escaped(text)}</{tag}>'
