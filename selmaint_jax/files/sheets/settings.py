"""The Settings sheet: the mission, the break, the limits, and how to read dates."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

from selmaint_jax.errors import raise_any, shown, suggestion
from selmaint_jax.files.sheets.book import Book
from selmaint_jax.files.sheets.columns import (
    adopt_usual,
    check_rate_unit,
    finish_header,
    resource_after,
)
from selmaint_jax.files.sheets.layout import BUDGET, SETTING_ROWS, SETTINGS, Setting
from selmaint_jax.files.source import refuse
from selmaint_jax.files.tables.cells import Cell, Row, cell_text, folded, free_text, is_blank, vocabulary
from selmaint_jax.files.tables.dates import read_date
from selmaint_jax.files.tables.headings import UNIT_IN_BRACKETS, heading
from selmaint_jax.files.tables.number_formats import FormattedNumber, format_unit
from selmaint_jax.files.tables.number_reader import is_number
from selmaint_jax.files.tables.reading import Reading, to_date_order, to_hours_per_day
from selmaint_jax.files.tables.table import Table
from selmaint_jax.files.tables.unit_names import is_currency, is_percent, known_unit
from selmaint_jax.model.problem import FORMAT

_SYNONYMS = {
    **{f"{what}_{word}": what for what in ("mission", "break") for word in ("duration", "length", "time")},
    **{"budget_cost": "budget", "as_of_date": "as_of", "labor_rate": "labour_rate", "dates": "date_order"},
}
_FOR_PEOPLE = vocabulary("author prepared_by approved_by owner note notes comment comments revision site")


def read_settings(book: Book, reading: Reading) -> dict[str, Any]:
    """The settings in a problem file's shape. Those for dates go into `reading`, where no flag gave them."""
    table = book.table(SETTINGS, reading.headings)
    if table is None:
        refuse(book.name, "its Settings are empty")
    adopt_usual(table, SETTINGS)
    finish_header(table, SETTINGS)
    rows = _rows(table)
    if "format" not in rows:
        table.fault(table.header, None, f"needs the row: format, {FORMAT}")
    _read_calendar(table, rows, reading)
    data: dict[str, Any] = {}
    for key, row in rows.items():
        setting = SETTING_ROWS.get(key) or _resource_limit(table, row)
        if setting.path and (value := table.read(row, "value", _converter(table, setting))) is not None:
            section = data
            for step in setting.path[:-1]:
                section = section.setdefault(step, {})
            section[setting.path[-1]] = value
            book.origins[setting.path] = (table, row, "value")
    _check_units(table, rows, reading)
    reading.units.check_signs(table)
    if data.get("format", FORMAT) != FORMAT:  # Nothing else can be trusted to mean what it does today.
        cause = f"this release reads format {FORMAT} only; for a newer one, upgrade selmaint-jax"
        refuse(book.place(("format",)), cause)
    if reading.as_of is None and "as_of" in rows:
        raise_any(table.faults)  # The other sheets would only say that it is missing.
    return data


def _rows(table: Table) -> dict[str, Row]:
    """The rows that have a value, by our name for their setting."""
    rows: dict[str, Row] = {}
    for row in table.rows:
        if is_blank(table.cell(row, "value")):
            if is_number(table.cell(row, "unit")):
                table.fault(row, "unit", "holds a number, while the value is empty; move it under value")
            continue
        if not (written := table.read(row, "setting", cell_text, needed=True)):
            continue
        key = _SYNONYMS.get(title := heading(written)[0], title)
        if key in rows:
            cause = f"duplicate setting {shown(key)}, first given in row {rows[key].number}"
            table.fault(row, "setting", cause)
        elif key in SETTING_ROWS or key.startswith(BUDGET):
            rows[key] = row
        elif folded(key) not in _FOR_PEOPLE:
            hint = suggestion(key, SETTING_ROWS) or f"; the settings are {', '.join(SETTING_ROWS)}"
            table.fault(row, "setting", f"unknown setting {shown(written)}{hint}")
    return rows


def _resource_limit(table: Table, row: Row) -> Setting:
    """The setting of a row such as `budget Seal kits`."""
    title = UNIT_IN_BRACKETS.sub("", cell_text(table.cell(row, "setting")))
    return Setting(("budget", resource_after(BUDGET, title)), "number", "")


def _read_calendar(table: Table, rows: dict[str, Row], reading: Reading) -> None:
    converters: dict[str, Callable[[Cell], Any]] = {
        "date_order": lambda cell: to_date_order(cell_text(cell)),
        "as_of": lambda cell: read_date(cell, reading.date_order),
        "hours_per_day": lambda cell: to_hours_per_day(table.numbers(cell, "value")),
    }
    for key, convert in converters.items():
        if key in rows and getattr(reading, key) is None:
            setattr(reading, key, table.read(rows[key], "value", convert))


def _converter(table: Table, setting: Setting) -> Callable[[Cell], Any]:
    if setting.kind == "text":
        return free_text
    if setting.kind == "word":
        return lambda cell: folded(cell_text(cell)).replace(" ", "_")
    money, percent = setting.kind in ("money", "rate"), setting.kind == "share"
    return lambda cell: table.numbers(cell, "value", money=money, percent=percent)


def _check_units(table: Table, rows: dict[str, Row], reading: Reading) -> None:
    """Compare the currency, and the units beside the settings, with those that are stated elsewhere."""
    currency = free_text(table.cell(rows["currency"], "value")) if "currency" in rows else ""
    for key, row in rows.items():
        what, place = f"{key} in {table.name}", table.place(row, "setting")
        if key == "currency" and (known := known_unit(currency)):
            table.faults += reading.units.claim("money", known, what, place)
        kind = SETTING_ROWS[key].kind if key in SETTING_ROWS else "number"
        in_title, in_format = heading(table.cell(row, "setting"))[1], format_unit(table.cell(row, "value"))
        for written in filter(None, (in_title, free_text(table.cell(row, "unit")), in_format)):
            unit = known_unit(written)
            if kind == "share":
                _check_percentage(table, row, written)
            elif kind == "rate" and unit:
                check_rate_unit(table, reading.units, written, key, place)
            elif unit and (kind == "life" or kind == "work" or (kind == "money" and is_currency(unit))):
                table.faults += reading.units.claim(kind, unit, what, place)
            elif kind in ("life", "work", "money", "rate") and folded(written) != folded(currency):
                cause = f"{shown(written)} is not a known unit for it, and nothing is converted"
                table.note(row, "setting", f"{cause}; make sure that the other sheets use the same")


def _check_percentage(table: Table, row: Row, unit: str) -> None:
    """A spreadsheet holds 10% as 0.1, so a unit of % does not show how a bare number is meant."""
    cell = table.cell(row, "value")
    has_sign = "%" in free_text(cell) or (isinstance(cell, FormattedNumber) and cell.format.is_percent)
    if has_sign or not is_percent(unit):
        return
    with suppress(ValueError):  # Reading the value has reported that.
        if (number := table.numbers(cell, "value")) >= 1 or is_percent(format_unit(cell)):
            cause = f"for {number:g}%, write the sign in the cell, or write {number / 100:g}"
            table.fault(row, "value", cause)
