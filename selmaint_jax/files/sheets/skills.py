"""Skills, as Tasks and Crews write them, and the columns of either sheet that bear on who does a task."""

import re
from collections.abc import Iterable, Mapping
from typing import Any

from selmaint_jax.errors import shown
from selmaint_jax.files.columns.doubts import UnusedColumn, unused_columns
from selmaint_jax.files.sheets.book import Book
from selmaint_jax.files.sheets.layout import CREWS, TASKS
from selmaint_jax.files.tables.cells import DASHES, Cell, Row, cell_text, folded, free_text, vocabulary
from selmaint_jax.files.tables.names import Names
from selmaint_jax.files.tables.table import Table

_SEPARATOR = re.compile(r"[,;|\n]")
_JOINER = re.compile(r"[/&+]|\band\b", re.IGNORECASE)  # These may also be part of one skill, as in E&I.
_ANY_SKILL = vocabulary("any all * any_skill all_skills any_trade all_trades")
_NO_SKILL = _ANY_SKILL | vocabulary("anyone none n/a")
_PEOPLE_WORDS = vocabulary("people person persons men manning manpower headcount workers technicians staff")
_PEOPLE_TITLES = ("crew_size", "team_size", "gang_size")


def crew_skills(cell: Cell) -> list[str] | None:
    """None for a crew that can do anything."""
    skills = [skill for part in _SEPARATOR.split(cell_text(cell)) if (skill := part.strip())]
    return None if len(skills) == 1 and folded(skills[0]) in _ANY_SKILL else skills


def task_skill(table: Table, row: Row, of_crews: Names) -> str | None:
    """The row's skill, spelt as the crews spell it. None for a task that anyone can do."""
    if (skill := table.read(row, "skill", cell_text)) is None:
        return None
    if listed := of_crews.find(skill):
        return listed
    if skill in DASHES or folded(skill) in _NO_SKILL:
        return None
    if _SEPARATOR.search(skill):
        table.note(row, "skill", f"a task has one skill, so {shown(skill)} is read as one that no crew lists")
    return skill


def split_joined_skills(book: Book, crews: Mapping[str, dict[str, Any]], needed: Iterable[str]) -> None:
    """Read a crew's `Mech/Elec` as two skills, in place, where tasks need a part of it and not the whole."""
    spellings: dict[str, list[str]] = {}
    for skill in dict.fromkeys(needed):
        spellings.setdefault(folded(skill), []).append(skill)
    for name, crew in crews.items():
        for joined in [skill for skill in crew.get("skills", ()) if folded(skill) not in spellings]:
            parts = [skill for part in _JOINER.split(joined) for skill in spellings.get(folded(part), ())]
            if parts:
                crew["skills"] = [*dict.fromkeys(s for s in (*crew["skills"], *parts) if s != joined)]
                table, row, _ = book.origins["break", "crews", name]
                table.note(row, "skills", f"{shown(joined)} is read as a list that has {', '.join(parts)}")


def ask_about_who_works(book: Book) -> None:
    """Ask about unused columns that may say which crew can do a task, or how many members it takes."""
    tasks, crews = book.tables.get(TASKS), book.tables.get(CREWS)
    if tasks is None or crews is None:
        return
    crew_names = _words_in(crews.filled("name"))
    # Words that the two sheets share are likely to be skills, whatever their headings.
    needed, offered = _words(tasks, "skill"), _words(crews, "skills") | crew_names
    for table, column, others in ((tasks, "skill", offered), (crews, "skills", needed)):
        for unused in () if column in table.columns else unused_columns(table):
            if _has_any_of(unused, others):
                unused.ask("the skill that decides which crews can do a task", column)
    for unused in unused_columns(tasks) if crews.rows else ():
        if _has_any_of(unused, crew_names):
            unused.ask("the crew that must do a task, which only its skill decides here")
        elif _counts_several_people(unused):
            unused.ask("how many people a task takes, while each gets one member, who may be a team")


def _has_any_of(unused: UnusedColumn, words: set[str]) -> bool:
    return not (unused.has_numbers or unused.is_flags) and bool(_words_in(unused.cells) & words)


def _counts_several_people(unused: UnusedColumn) -> bool:
    is_titled_so = unused.title in _PEOPLE_TITLES or bool(unused.words & _PEOPLE_WORDS)
    return is_titled_so and unused.has_numbers and not unused.is_flags and not unused.is_money


def _words(table: Table, column: str) -> set[str]:
    """The words in the column; if it is absent, those in every unused column."""
    if column in table.columns:
        return _words_in(table.filled(column))
    return _words_in([cell for unused in unused_columns(table) for cell in unused.cells])


def _words_in(cells: list[Cell]) -> set[str]:
    return {folded(part) for cell in set(cells) for part in _SEPARATOR.split(free_text(cell))} - {""}
