"""Life laws, as the Lives sheet gives them to types and the Assets sheet to single components."""

from typing import Any

from selmaint_jax.errors import shown, suggestion
from selmaint_jax.files.columns.doubts import unused_columns
from selmaint_jax.files.columns.unit_columns import take_columns_of_units
from selmaint_jax.files.register.header import ask_about_shifts
from selmaint_jax.files.sheets.book import Book
from selmaint_jax.files.sheets.columns import adopt_usual, finish_header, given, rows_by_name
from selmaint_jax.files.sheets.layout import LAW_KEYS, LIVES
from selmaint_jax.files.tables.cells import Cell, Row, cell_text, folded, is_blank
from selmaint_jax.files.tables.reading import Reading
from selmaint_jax.files.tables.table import Table
from selmaint_jax.model.laws import LIFE_LAWS

Life = dict[str, dict[str, float]]  # the law's name, and its parameters

_SIZES = ("scale", "mtbf", "mean")  # A Weibull life takes one of them.
TIMED_PARAMETERS = (*_SIZES, "location", "sd", "rate")  # in the unit of the mission, or per that unit


def read_lives(book: Book, reading: Reading) -> dict[str, dict[str, Any]]:
    """Each type, with its life if its row gives one."""
    if (table := book.table(LIVES, reading.headings)) is None:
        return {}
    adopt_usual(table, LIVES)
    ask_about_shifts(table)
    for unused in () if "law" in table.columns else unused_columns(table):
        if any(_law_named(cell) not in (None, "weibull") for cell in unused.cells if isinstance(cell, str)):
            unused.ask("the life law", "law")
    _ask_about_missing_half(table)
    take_columns_of_units(table)
    reading.units.check(table, "life", *TIMED_PARAMETERS)
    finish_header(table, LIVES)
    types = {}
    for name, row in rows_by_name(table, "type").items():
        types[name] = given({"life": read_life(table, row)})
        book.origins["types", name] = (table, row, "type")
    return types


def _ask_about_missing_half(table: Table) -> None:
    """Where a row has only one of a Weibull life's two numbers, an unused column may hold the other."""
    for unused in () if "law" in table.columns else unused_columns(table):
        for row in table.rows if unused.is_amounts else ():
            has_shape = not is_blank(table.cell(row, "shape"))
            has_size = not all(is_blank(table.cell(row, size)) for size in _SIZES)
            column, meaning = ("scale", "the scale or the mtbf") if has_shape else ("shape", "the shape")
            could_give_it = column not in table.columns and not is_blank(table.cell(row, unused.index))
            if has_shape != has_size and could_give_it:
                unused.ask(meaning, column)


def _law_named(text: str) -> str | None:
    return name if (name := folded(text).replace(" ", "")) in LIFE_LAWS else None


def _law(cell: Cell) -> str:
    if (name := _law_named(text := cell_text(cell))) is None:
        raise ValueError(f"unknown law {shown(text)}{suggestion(text, LIFE_LAWS)}")
    return name


def read_life(table: Table, row: Row, of_type: Life | None = None) -> Life | None:
    """The row's life, if it gives one. A Weibull shape or scale alone is completed from the type's life."""
    own = given({key: table.number(row, key, float) for key in LAW_KEYS if key in table.columns})
    law = table.read(row, "law", _law)
    if not own and (law is None or law in (of_type or ())):
        return None
    has_size = not own.keys().isdisjoint(_SIZES)
    if of_type and "weibull" in of_type and law in (None, "weibull") and not (has_size and "shape" in own):
        shared = {key: value for key, value in of_type["weibull"].items() if not (has_size and key in _SIZES)}
        table.note(row, next(iter(own)), "gives part of a life, so the rest is taken from its type")
        own = shared | own
    elif of_type and "weibull" not in of_type and is_blank(table.cell(row, "law")):
        cause = f"is read as a Weibull life, while its type's law is {next(iter(of_type))}; name it under law"
        table.note(row, next(iter(own)), cause)
    return {law or "weibull": own}


def set_aside_lookalikes(table: Table) -> None:
    """In Assets, headings such as `location` and `rate` mostly do not mean a life law's parameters."""
    if "law" not in table.columns:
        for key in LAW_KEYS:
            if key in table.columns and key not in ("shape", "scale", "mtbf", "location", *table.mapped):
                table.set_aside(key)
    is_meant = "location" in table.mapped or "weibull" in table.title("location").casefold()
    if "location" in table.columns and not is_meant:
        rows = [row for row in table.rows if not is_blank(table.cell(row, "location"))]
        beside_lives = all(not is_blank(table.cell(row, "shape")) for row in rows)
        index = table.columns["location"]
        table.set_aside("location")
        for unused in unused_columns(table):
            if unused.index == index and beside_lives and unused.has_numbers:
                unused.ask("a Weibull location shift", "location")
    ask_about_shifts(table)
