"""The Crews sheet."""

import re
from typing import Any

from selmaint_jax.files.columns.doubts import unused_columns
from selmaint_jax.files.sheets.columns import (
    adopt_usual,
    ask_about_amounts,
    finish_header,
    given,
    rows_by_name,
)
from selmaint_jax.files.sheets.contents import Book
from selmaint_jax.files.sheets.layout import CREWS, TASKS
from selmaint_jax.files.tables.cells import Cell, cell_text, flag_in, folded, free_text
from selmaint_jax.files.tables.reading import Reading
from selmaint_jax.files.tables.table_cells import Table
from selmaint_jax.files.tables.unit_names import is_currency, known_unit

_AMOUNTS = {
    "count": "the number of members",
    "rate": "the rate",
    "hire": "the hire charge",
    "time_factor": "the time factor",
}
SKILL_SEPARATOR = re.compile(r"[,;|\n]")
_ANY_SKILL = ("any", "all", "*")


def _skills(cell: Cell) -> list[str] | None:
    skills = [skill for part in SKILL_SEPARATOR.split(cell_text(cell)) if (skill := part.strip())]
    return None if len(skills) == 1 and skills[0].casefold() in _ANY_SKILL else skills


def read_crews(book: Book, reading: Reading) -> dict[str, dict[str, Any]]:
    if (table := book.table(CREWS, reading.headings)) is None:
        return {}
    adopt_usual(table, CREWS)
    for unused in unused_columns(table):
        if unused.has_numbers and unused.words & {
            "speed",
            "efficiency",
            "productivity",
            "available",
            "shift",
        }:
            unused.ask(
                "a crew's speed or hours; time_factor multiplies its times, and all work the whole break"
            )
        elif "skills" not in table.columns and unused.words & {
            "skill",
            "skills",
            "discipline",
            "qualifications",
        }:
            unused.ask("the crew's skills", "skills")
        elif unused.is_flags and not all(map(flag_in, unused.cells)):
            unused.ask("whether the crew can be had; delete the row of one that cannot")
    ask_about_amounts(table, _AMOUNTS)
    for column in ("rate", "hire"):
        # A rate's unit, such as EUR/h, speaks of both money and time.
        for part in re.split(r"/|\bper\b", table.unit(column) if column in table.columns else ""):
            if (unit := known_unit(part)) and (is_currency(unit) or column == "rate"):
                what, place = f"{column} in {table.name}", table.place(table.header, column)
                table.faults += reading.units.claim(
                    "money" if is_currency(unit) else "work", unit, what, place
                )
    finish_header(table, CREWS)
    crews = {}
    for name, row in rows_by_name(table, "name").items():
        numbers = {key: table.number(row, key, float) for key in _AMOUNTS}
        crews[name] = given({"skills": table.read(row, "skills", _skills), **numbers})
        book.origins["break", "crews", name] = (table, row, "name")
    reading.units.check_signs(table)
    return crews


def ask_about_skills(book: Book) -> None:
    """Words that Tasks and Crews share are likely to be skills, whatever their headings."""
    tasks, crews = book.tables.get(TASKS), book.tables.get(CREWS)
    if tasks is None or crews is None:
        return
    needed, offered = _words(tasks, "skill"), _words(crews, "skills") | _words_in(crews.filled("name"))
    for table, column, others in ((tasks, "skill", offered), (crews, "skills", needed)):
        for unused in () if column in table.columns else unused_columns(table):
            if not (unused.has_numbers or unused.is_flags) and _words_in(unused.cells) & others:
                unused.ask("the skill that decides which crews can do a task", column)


def _words(table: Table, column: str) -> set[str]:
    """Those of the column, or without it those of every unused one."""
    if column in table.columns:
        return _words_in(table.filled(column))
    return _words_in([cell for unused in unused_columns(table) for cell in unused.cells])


def _words_in(cells: list[Cell]) -> set[str]:
    return {folded(part) for cell in set(cells) for part in SKILL_SEPARATOR.split(free_text(cell))} - {""}
