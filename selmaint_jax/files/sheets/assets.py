"""The Assets sheet: each component's type, age and condition."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from selmaint_jax.errors import shown
from selmaint_jax.files.columns.ages import AGE_TITLES, Ages
from selmaint_jax.files.columns.conditions import find_required, read_failed
from selmaint_jax.files.columns.doubts import ask_about_components, unused_columns
from selmaint_jax.files.columns.quantities import read_capacity, read_chances
from selmaint_jax.files.register.header import find_age_and_condition
from selmaint_jax.files.sheets.book import Book
from selmaint_jax.files.sheets.columns import adopt_usual, finish_header, given, rows_by_name
from selmaint_jax.files.sheets.layout import ASSETS
from selmaint_jax.files.sheets.lives import TIMED_PARAMETERS, read_life, set_aside_lookalikes
from selmaint_jax.files.source import refuse
from selmaint_jax.files.tables.cells import Row, cell_flag, cell_text, folded, free_text
from selmaint_jax.files.tables.names import Names
from selmaint_jax.files.tables.reading import Reading
from selmaint_jax.files.tables.table import Table

_STRUCTURE_TITLES = ("stage", "parent", "k", "redundancy", "backup", "standby")


@dataclass
class Assets:
    table: Table
    rows: dict[str, Row]
    components: dict[str, dict[str, Any]]
    pins: dict[str, str]


def read_assets(
    book: Book, reading: Reading, types: dict[str, dict[str, Any]], state: Mapping[str, Mapping[str, Any]]
) -> Assets:
    """The components and their pins. `state` may give the ages and conditions that the sheet leaves out.

    A type that is not in Lives is added to `types`, so that Tasks can name it.
    """
    table = book.table(ASSETS, reading.headings)
    if table is None or not table.rows:
        refuse(book.sheets[ASSETS].place, "lists no assets")
    supplied = {key for fields in state.values() for key in fields}
    _check_header(table, reading, supplied, Names(types))
    assets = Assets(table, rows_by_name(table, "name"), {}, {})
    ages = Ages(table, reading)
    aged_by_state = Names(name for name, fields in state.items() if "age" in fields)
    needs_ages = "age" in supplied or not AGE_TITLES.keys().isdisjoint(table.columns)
    known = Names(types)
    new_types: dict[str, str] = {}  # the first spelling of each type that is not in Lives
    for name, row in assets.rows.items():
        written = table.read(row, "type", cell_text)
        type_ = written and (known.find(written) or new_types.setdefault(folded(written), written))
        shared = types.setdefault(type_, {}) if type_ else {}
        life = read_life(table, row, shared.get("life"))
        chances = read_chances(table, row)
        if life is None and "life" not in shared and not chances:
            cause = "has no life: give it a type from Lives, or its own shape and scale"
            if type_ is not None:
                cause = f"Lives gives no life for the type {shown(type_)}"
                cause += "" if known.find(type_) else known.suggest(type_)
            table.fault(row, "type", cause)
        if needs_ages and not chances and ages.is_blank(row) and not aged_by_state.find(name):
            column = "age" if "age" in table.columns else "last_replaced"
            table.fault(row, column, "no age or date is given; write an age of 0 for a new component")
        assets.components[name] = given(
            {
                "description": table.read(row, "description", free_text) or None,
                "type": type_,
                "life": life,
                **chances,
                "age": ages.read(row),
                "failed": read_failed(table, row),
                "hazard_factor": table.number(row, "hazard_factor", float),
                "capacity": read_capacity(table, row),
                "required": table.read(row, "required", cell_flag),
            }
        )
        book.origins["components", name] = (table, row, "name")
        if pin := table.read(row, "pin", cell_text):
            assets.pins[name], book.origins["pins", name] = pin, (table, row, "pin")
    return assets


def _check_header(table: Table, reading: Reading, supplied: set[str], types: Names) -> None:
    adopt_usual(table, ASSETS)
    for column in ("age", "last_replaced", "failed"):  # An empty one must not hide a filled synonym.
        if column in table.columns and not table.filled(column):
            del table.columns[column]
    set_aside_lookalikes(table)
    find_required(table)
    ask_about_components(table, reading)
    for unused in unused_columns(table):
        if "type" not in table.columns and all(types.find(free_text(cell)) for cell in unused.cells):
            unused.ask("the type", "type")
        elif unused.title in _STRUCTURE_TITLES and "block" not in table.columns:
            unused.ask("the structure, which the column block and the sheet Blocks describe", "block")
        elif unused.words & {"repair", "replace", "overhaul"} and (unused.is_money or unused.is_work_time):
            unused.ask("a task's time or cost, which belongs in Tasks")
    find_age_and_condition(table, reading, supplied)
    reading.units.check(table, "life", "age", *TIMED_PARAMETERS)
    finish_header(table, ASSETS)
