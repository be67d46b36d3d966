"""One list on a printed sheet: its widths, its number formats and its totals."""

import math
from collections.abc import Sequence

from openpyxl.styles import Font

from selmaint_jax.files.work_orders.lists import AS_ISSUED, Column, Listing
from selmaint_jax.files.work_orders.printed_sheet import PrintedSheet

# Widths are in characters: the least and the most for each kind of column.
_WIDTHS = {"name": (10, 32), "words": (7, 48), "number": (7, 14), "money": (9, 24), "chance": (11, 11)}
_PAGE_WIDTH = 128  # across a sheet of A4 on its side
_NARROWEST_PROSE = 24  # a crowded list wraps its descriptions to this, before the print shrinks
_ROW_HEIGHT = 20  # points; room for a tick
_HEADING_HEIGHT = 34  # points; the filter's button sits below a heading of one line


def add_table(page: PrintedSheet, listing: Listing, spare: int = 0) -> tuple[int, int]:
    """Write the list and `spare` empty rows. Returns the first and last row under the headings."""
    columns = listing.columns
    heading_styles = ["heading" if c.kind in ("name", "words") else "centred heading" for c in columns]
    page.add_row([column.heading for column in columns], heading_styles, _HEADING_HEIGHT)
    first, kinds = page.row + 1, [column.kind for column in columns]
    formats = [_money_format(listing, column) if column.kind == "money" else "" for column in columns]
    for values in [*listing.rows, *[(None,) * len(columns)] * spare]:
        cells = page.add_row(values, kinds, _ROW_HEIGHT)
        for cell, kind, value, form in zip(cells, kinds, values, formats, strict=True):
            if kind == "chance" and value is not None:
                cell.number_format = _percent_format(value)
            elif form:
                cell.number_format = form
    last = page.row
    _add_totals(page, listing, formats)
    return first, last


def column_widths(listing: Listing) -> list[float]:
    """The columns of text stretch to fill the page, or the longest of them give way."""
    widths = list(map(_width, listing.columns))
    if (spare := _PAGE_WIDTH - sum(widths)) >= 0:
        shares = [w * (c.kind in ("name", "words")) for w, c in zip(widths, listing.columns, strict=True)]
    else:
        prose = (w * (c.kind == "words") for w, c in zip(widths, listing.columns, strict=True))
        shares = [max(0, width - _NARROWEST_PROSE) for width in prose]
        spare = max(spare, -sum(shares))
    whole = sum(shares) or 1
    return [width + spare * share / whole for width, share in zip(widths, shares, strict=True)]


def _width(column: Column) -> float:
    if column.kind == "hidden":
        return 0
    least, most = _WIDTHS[column.kind]
    longest = max((len(str(cell)) for cell in column.cells if cell), default=0) + 2
    if column.kind == "money":
        longest = len(f"{sum(cost or 0 for cost in column.cells):,.2f}") + 2
    # A heading may wrap, but not inside a word.
    heading = max(map(len, column.heading.split())) + 3
    return min(max(least, longest, heading), most)


def _add_totals(page: PrintedSheet, listing: Listing, formats: Sequence[str]) -> None:
    """Write the totals below a gap, which keeps them out of a sort. Reading skips such rows."""
    page.add_gap()
    for label, amounts in listing.totals:
        page.row += 1
        cells = [page.put(listing.place("Condition"), label, "label")]
        for heading, amount in amounts.items():
            cells.append(page.put(place := listing.place(heading), amount, "number"))
            cells[-1].number_format = formats[place - 1] or "General"
        for cell in cells if label.endswith(AS_ISSUED) else ():
            cell.font = Font("Calibri", size=11, bold=True)


def _money_format(listing: Listing, column: Column) -> str:
    """A number format with cents if there are any, or every digit if all costs are below 1."""
    totals = [amounts.get(column.heading) for _, amounts in listing.totals]
    costs = [cost for cost in (*column.cells, *totals) if cost]
    if all(abs(cost) < 1 for cost in costs):
        return "General"
    return "#,##0" if all(cost == round(cost) for cost in costs) else "#,##0.00"


def _percent_format(chance: float) -> str:
    """A number format with enough decimals that only 0 is shown as 0%, and only 1 as 100%."""
    nearest_end = min(abs(chance), abs(1 - chance))
    decimals = max(1, -1 - math.floor(math.log10(nearest_end))) if nearest_end else 0
    return f"0.{'0' * min(decimals, 12)}%" if decimals else "0%"
