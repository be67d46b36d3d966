"""A view as HTML. Every piece of text passes through `escaped`."""

import html
from collections.abc import Sequence

from selmaint_jax.errors import printable
from selmaint_jax.report.view import Facts, Picture, Table, Text, View

_MOST_ROOMY_COLUMNS = 7  # more need smaller type to fit a page


def escaped(text: str) -> str:
    return html.escape(printable(text))


def as_html(view: View) -> str:
    return "\n".join(map(_block, view))


def _block(block: Text | Facts | Table | Picture) -> str:
    if isinstance(block, Picture):
        return f'<div class="together">{block.html}</div>'
    if isinstance(block, Text):
        points = "".join(f"<li>{escaped(point)}</li>" for point in block.points)
        return f"<p>{escaped(block.text)}</p>" + (f"<ul>{points}</ul>" if points else "")
    if isinstance(block, Facts):
        rows = "".join(
            f"<tr>{_cell('th', key, True)}{_cell('td', value, True)}</tr>" for key, value in block.rows
        )
        return f'<table class="facts">{rows}</table>'
    caption = f'<caption style="text-align:left;caption-side:top">{escaped(block.title)}</caption>'
    dense = ' class="dense"' if len(block.headings) > _MOST_ROOMY_COLUMNS else ""
    body = "\n".join(_row("td", row, block) for row in block.rows)
    return (
        f"<table{dense}>{caption if block.title else ''}<thead>{_row('th', block.headings, block)}</thead>"
        f"<tbody>{body}</tbody></table>"
        + (f'<p class="note">{escaped(block.note)}</p>' if block.note else "")
    )


def _row(tag: str, cells: Sequence[str], table: Table) -> str:
    return f"<tr>{''.join(_cell(tag, cell, table.is_text(i)) for i, cell in enumerate(cells))}</tr>"


def _cell(tag: str, text: str, is_text: bool) -> str:
    return f'<{tag} style="text-align:{"left" if is_text else "right"}">{escaped(text)}</{tag}>'
