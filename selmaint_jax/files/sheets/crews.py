"""The Crews sheet."""

from collections.abc import Mapping
from typing import Any

from selmaint_jax.files.columns.doubts import unused_columns
from selmaint_jax.files.sheets.book import Book
from selmaint_jax.files.sheets.columns import (
    adopt_usual,
    ask_about_amounts,
    check_rate_unit,
    finish_header,
    given,
    rows_by_name,
)
from selmaint_jax.files.sheets.layout import CREWS, TASKS
from selmaint_jax.files.sheets.skills import crew_skills
from selmaint_jax.files.tables.cells import flag_in, vocabulary
from selmaint_jax.files.tables.reading import Reading
from selmaint_jax.files.tables.table import Table
from selmaint_jax.files.tables.unit_names import is_currency, known_unit, unit_parts

_AMOUNTS = {
    "count": "the number of members",
    "rate": "the rate",
    "hire": "the hire charge",
    "time_factor": "the time factor",
}
_SPEED_WORDS = vocabulary("speed efficiency productivity available shift")
_SKILL_WORDS = vocabulary("skill skills discipline qualifications")


def read_crews(book: Book, reading: Reading) -> dict[str, dict[str, Any]]:
    """The crews as in a problem file; none if the sheet is absent or has no rows."""
    if (table := book.table(CREWS, reading.headings)) is None:
        return {}
    _check_header(table, reading)
    crews = {}
    for name, row in rows_by_name(table, "name").items():
        numbers = {key: table.number(row, key, float) for key in _AMOUNTS}
        crews[name] = given({"skills": table.read(row, "skills", crew_skills), **numbers})
        book.origins["break", "crews", name] = (table, row, "name")
    reading.units.check_signs(table)
    return crews


def _check_header(table: Table, reading: Reading) -> None:
    adopt_usual(table, CREWS)
    for unused in unused_columns(table):
        if unused.has_numbers and unused.words & _SPEED_WORDS:
            hint = "time_factor multiplies its times, and all work the whole break"
            unused.ask(f"a crew's speed or hours; {hint}")
        elif "skills" not in table.columns and unused.words & _SKILL_WORDS:
            unused.ask("the crew's skills", "skills")
        elif unused.is_flags and not all(map(flag_in, unused.cells)):
            unused.ask("whether the crew can be had; delete the row of one that cannot")
    ask_about_amounts(table, _AMOUNTS)
    _check_units(table, reading)
    finish_header(table, CREWS)


def _check_units(table: Table, reading: Reading) -> None:
    if "rate" in table.columns:
        check_rate_unit(table, reading.units, table.unit("rate"), "rate", table.place(table.header, "rate"))
    if "hire" in table.columns:
        what, place = f"hire in {table.name}", table.place(table.header, "hire")
        for unit in filter(None, map(known_unit, unit_parts(table.unit("hire")))):
            if is_currency(unit):
                table.faults += reading.units.claim("money", unit, what, place)
            else:
                cause = "is paid once for each member who works; a charge by time goes under rate"
                table.note(table.header, "hire", cause)


def note_labour_paid_twice(book: Book, break_: Mapping[str, Any]) -> None:
    """A task's labour cost is part of its cost, and rates are paid on top of that."""
    tasks = book.tables.get(TASKS)
    if tasks is None:
        return
    if break_.get("labour_rate") or any(crew.get("rate") for crew in break_.get("crews", {}).values()):
        for column in tasks.columns.keys() & {"labour_cost", "labor_cost"}:
            fix = f'if they are the same wages, add --ignore-column "{tasks.title(column)}"'
            tasks.note(tasks.header, column, f"is paid on top of the rates for the time worked; {fix}")
