"""Edits to a work order that change nothing, though whoever made them may think so."""

import math
from collections.abc import Collection, Mapping

from selmaint_jax.files.descriptions import action_named, condition
from selmaint_jax.files.tables.appearance import note_rows
from selmaint_jax.files.tables.cells import Cell, Row, free_text
from selmaint_jax.files.tables.headings import heading
from selmaint_jax.files.tables.table import Table
from selmaint_jax.files.work_orders.lists import ISSUED_ACTION
from selmaint_jax.model import Problem

_SAME_AMOUNT = 1e-6  # a job's time is written as its end less its start


def cell_under(table: Table, row: Row, title: str) -> Cell | None:
    """The row's cell in an unused column; None if the table has no such column."""
    wanted = title.replace(" ", "_")
    return next((table.cell(row, i) for i, t in table.others.items() if heading(t)[0] == wanted), None)


def issued_action(table: Table, row: Row) -> str | None:
    cell = cell_under(table, row, ISSUED_ACTION)
    return None if cell is None else free_text(cell)


def note_amounts(table: Table, rows: Mapping[str, Row], problem: Problem, plan: Mapping[str, str]) -> None:
    """Warn where a job keeps its action, but its time or cost has been edited."""
    time_factors = [1.0, *(crew.time_factor for crew in (problem.break_.crews or {}).values())]
    columns = {heading(title)[0]: index for index, title in table.others.items()}
    for name, row in rows.items():
        if name not in problem.resolved or issued_action(table, row) != plan[name]:
            continue
        if (action := action_named(problem.resolved[name], plan[name])) is None:
            continue
        for column, amounts in (
            ("time", [action.time * factor for factor in time_factors]),
            ("cost", [action.cost]),
        ):
            cell = table.cell(row, columns[column]) if column in columns else ""
            if isinstance(cell, float) and not any(
                math.isclose(cell, x, rel_tol=_SAME_AMOUNT) for x in amounts
            ):
                cause = f"is not the {column} that the problem gives, and is not read; change it there"
                table.note(row, columns[column], cause)


def note_conditions(table: Table, rows: Mapping[str, Row], problem: Problem) -> None:
    """Warn where a row's condition has been edited."""
    for name, row in rows.items():
        if name in problem.resolved and issued_action(table, row):
            stated, known = cell_under(table, row, "condition"), condition(problem.resolved[name])
            if stated and free_text(stated).casefold() != known:
                table.note(row, None, "its condition is not the problem's, and is not read; change it there")


def note_struck_or_hidden(table: Table, jobs: Collection[Row]) -> None:
    """Warn of jobs that look dropped, but still have their action."""
    named = {table.columns["component"], table.columns["action"]}
    fix = "but the job still counts; clear its action to drop it"
    note_rows(table, [row for row in jobs if not named.isdisjoint(row.struck)], f"is struck out, {fix}")
    note_rows(table, [row for row in jobs if row.is_hidden], f"is hidden or filtered out, {fix}")
