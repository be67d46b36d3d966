"""The columns of a table of components, and what can be wrong with them."""

import re

from selmaint_jax.errors import shown
from selmaint_jax.files.columns.ages import AGE_TITLES, Ages
from selmaint_jax.files.columns.conditions import (
    CONDITION_TITLES,
    REQUIRED_TITLES,
    find_condition,
    find_required,
    note_empty_statuses,
)
from selmaint_jax.files.columns.doubts import ask_about_components, ask_about_misspellings, unused_columns
from selmaint_jax.files.columns.task_columns import DEFAULT_AGE_FACTOR
from selmaint_jax.files.columns.unit_columns import take_columns_of_units
from selmaint_jax.files.register.actions import (
    ACTION_COLUMN,
    ACTION_FIELDS,
    EXTRA_COLUMN,
    ActionColumns,
    find_actions,
    release_other_columns,
)
from selmaint_jax.files.tables.appearance import check_appearance
from selmaint_jax.files.tables.cells import free_text
from selmaint_jax.files.tables.headings import heading
from selmaint_jax.files.tables.number_reader import is_number
from selmaint_jax.files.tables.reading import Reading
from selmaint_jax.files.tables.table import Table

NEEDED = ("name", "stage", "shape", "scale")
_COLUMNS = (*NEEDED, "age", "failed", "k", "capacity")
WEIBULL_SYMBOLS = {"beta": "shape", "\u03b2": "shape", "eta": "scale", "\u03b7": "scale"}
NAME_TITLES = (
    *("component", "component_name", "asset", "asset_name", "asset_id", "asset_tag", "asset_number"),
    *("asset_no", "tag", "equipment", "equipment_name", "equipment_id", "equipment_number", "item"),
)
_ADOPTED = {
    "name": NAME_TITLES,
    "description": ("description", "asset_description", "equipment_description"),
    "skill": ("skill", "trade", "craft"),
    "hazard_factor": ("hazard_factor",),
}
USUAL = {
    **_ADOPTED,
    **CONDITION_TITLES,
    **AGE_TITLES,
    "required": REQUIRED_TITLES,
    "mtbf": ("mtbf", "mttf", "mean_life"),
    "location": ("weibull_location",),
}
_AMBIGUOUS = ("alpha", "\u03b1", "lambda", "\u03bb")
_SHIFTS = ("gamma", "\u03b3", "loc", "failure_free_time")
_HOW_MANY_MUST_WORK = re.compile(
    r"k_(out_)?of_n|voting|need(ed)?|(min|minimum|number|no|n|units|qty)_(required|needed|running|working)"
)
_VOTE = re.compile(r"([2-9]|[1-9][0-9]) ?(oo|out of) ?[0-9]+", re.I)  # as in 2oo3; 1oo2 needs no k


def recognise(title: str) -> str | None:
    """Our name for a register's column, or None if the heading is not one of ours."""
    title = title.removeprefix("weibull_")
    title = WEIBULL_SYMBOLS.get(title, title)
    is_known = title in _COLUMNS or ACTION_COLUMN.fullmatch(title) or EXTRA_COLUMN.fullmatch(title)
    return title if is_known else None


def check_header(table: Table, reading: Reading, supplied: set[str]) -> list[ActionColumns]:
    """Settle what each column means, and return the actions. `supplied` are the fields that a state gives."""
    release_other_columns(table)
    for column, titles in _ADOPTED.items():
        table.adopt(column, *titles)
    _find_life(table)
    find_required(table)
    actions = find_actions(table, reading)
    ask_about_components(table, reading)
    if "k" not in table.columns:
        _ask_about_voting(table)
    find_age_and_condition(table, reading, supplied)
    reading.units.check(table, "life", "age", "scale", "mtbf", "location")
    reading.units.check(table, "work", *(column for column in table.columns if column.endswith("_time")))
    reading.units.check(table, "money", *(column for column in table.columns if column.endswith("_cost")))
    names = (*DEFAULT_AGE_FACTOR, *(action.name for action in actions))
    likely = [f"{name}_{key}" for name in names for key in ACTION_FIELDS]
    ask_about_misspellings(table, ["capacity", "required", "hazard_factor"])
    check_appearance(table)
    table.note_other_columns([*_COLUMNS, *USUAL, *likely])
    return actions


def _ask_about_voting(table: Table) -> None:
    for unused in unused_columns(table):
        if _HOW_MANY_MUST_WORK.fullmatch(unused.title):
            unused.ask("how many rows of a stage must work", "k")
        elif any(_VOTE.fullmatch(free_text(cell)) for cell in unused.cells):
            unused.ask("how many rows of a stage must work, which a column k takes as a number")


def find_age_and_condition(table: Table, reading: Reading, supplied: set[str]) -> None:
    """Choose their columns, and warn or ask where neither the table nor the state gives them."""
    found = {
        "failed": find_condition(table, given_elsewhere="failed" in supplied) or "failed" in supplied,
        "age": "age" in supplied or Ages(table, reading).find(),
    }
    take_columns_of_units(table)
    if "failed" not in supplied:
        note_empty_statuses(table)
    for column, default in (("age", "new"), ("failed", "working")):
        if found[column]:
            continue
        if table.others:  # One of them may be this column under another name.
            table.require(column)
        else:
            cause = f"there is no {shown(column)} column, so every component is taken to be {default}"
            table.note(table.header, None, cause)


def scale_column(table: Table) -> str:
    """The column that gives the length of the Weibull life."""
    return "mtbf" if "mtbf" in table.columns else "scale"


def _find_life(table: Table) -> None:
    if "mtbf" in table.mapped and "scale" in table.columns:
        table.set_aside("scale")
    if "scale" not in table.columns:
        table.adopt("mtbf", *USUAL["mtbf"])
    table.adopt("location", *USUAL["location"])
    size = scale_column(table)
    for index, title in table.others.items():
        is_ambiguous = heading(title)[0].removeprefix("weibull_") in _AMBIGUOUS
        if is_ambiguous and not {"shape", size} <= table.columns.keys():
            cause = "is ambiguous: books and tools use it for the Weibull scale, its shape or a rate"
            table.fault(
                table.header, index, f"the column {shown(title)} {cause}; name the columns shape and scale"
            )
    ask_about_shifts(table)
    table.require("name", "stage", "shape", size)


def ask_about_shifts(table: Table) -> None:
    """Ask about an unused column that may be the Weibull's third parameter."""
    if "location" in table.columns:
        return
    for unused in unused_columns(table):
        # Without a unit of time, a location is where the component stands.
        word = unused.title.removeprefix("weibull_")
        is_shift = word in _SHIFTS or (word == "location" and unused.unit is not None)
        if is_shift and any(is_number(cell) and re.search("[1-9]", free_text(cell)) for cell in unused.cells):
            unused.ask("a Weibull location shift", "location")
