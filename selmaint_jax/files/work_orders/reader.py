"""A plan from a table, or from the two lists of a work order: its jobs, and what was deferred."""

import re
from collections.abc import Collection, Mapping
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

from selmaint_jax.errors import Fault, KeyPath, raise_any, shown
from selmaint_jax.files.formats import ZIP_MAGIC
from selmaint_jax.files.source import Source
from selmaint_jax.files.tables.appearance import check_number_columns
from selmaint_jax.files.tables.cells import DASHES, Cell, Row, cell_text, free_text, is_total
from selmaint_jax.files.tables.headings import Headings, heading
from selmaint_jax.files.tables.names import NUMERIC_NAME
from selmaint_jax.files.tables.reader import best_table, read_table, table_of_rows
from selmaint_jax.files.tables.table import Table
from selmaint_jax.files.tables.workbook import read_workbook
from selmaint_jax.files.work_orders.assignments import COLUMNS, ISSUED_COLUMN, table_assignments
from selmaint_jax.files.work_orders.lists import ADDED_ACTION, DEFERRED, JOBS
from selmaint_jax.files.work_orders.unread_edits import (
    cell_under,
    issued_action,
    note_amounts,
    note_conditions,
    note_struck_or_hidden,
)
from selmaint_jax.model import Problem
from selmaint_jax.model.component import NO_ACTION
from selmaint_jax.model.fleet import SEPARATOR
from selmaint_jax.model.pins import option_name

NO_CREWS = "the problem has no crews, so who does what is not used"

_NEEDED = ("component", "action")
_HEADINGS = {"component": "component", "name": "component", "action": "action"}
_CREW_HEADINGS = {column: column for column in (*COLUMNS, ISSUED_COLUMN)} | {"finish": "end"}
# Columns that we write, and that say nothing of who works.
_FOR_PEOPLE = re.compile(r"unit|condition|time|cost|uses_.*|choices|description|task|done|action_as_issued")
_NO_WORK = (*DASHES, "nothing", "do nothing", "no action")


class _Line(NamedTuple):
    """What one row says of a component. The action is None where its cell is empty."""

    table: Table
    row: Row
    action: str | None


class PlanTables:
    """Reads a plan's tables. `source` then holds the plan, with every fault and note."""

    def __init__(self, data: bytes, name: str, problem: Problem, headings: Headings) -> None:
        self._problem, self._numbered = problem, _numbered(problem.resolved)
        self._tables = jobs, *deferred = _find_tables(data, name, problem, headings)
        _note_unread_columns(jobs, problem)
        for table in deferred:
            jobs.faults += table.faults
            table.faults, table.notes = jobs.faults, jobs.notes
        for table in self._tables:
            table.require(*_NEEDED)
        raise_any(jobs.faults)
        self._lines = self._lines_of(jobs)
        for table in deferred:
            self._add_deferred(table)
        plan = {component: line.action or NO_ACTION for component, line in self._lines.items()}
        for table in self._tables:
            working = {c: row for c, row in self._rows(table).items() if plan[c] != NO_ACTION}
            check_number_columns(table)
            note_amounts(table, working, problem, plan)
            note_conditions(table, self._rows(table), problem)
            note_struck_or_hidden(table, working.values())
        self.source = Source(plan, self._place, jobs.faults, jobs.notes)

    def assignments(self, plan: Mapping[str, str]) -> list[Any]:
        """Who does what, once the plan is known to be sound."""
        return [job for t in self._tables for job in table_assignments(t, self._rows(t), self._problem, plan)]

    def _rows(self, table: Table) -> dict[str, Row]:
        return {component: line.row for component, line in self._lines.items() if line.table is table}

    def _place(self, path: KeyPath) -> str:
        table, row, _ = self._lines[str(path[0])]
        return table.place(row, "action" if path[0] in self._problem.resolved else "component")

    def _add_deferred(self, table: Table) -> None:
        """Take in the deferred list. Rows left as issued are skipped, so either list can add a job."""
        for component, line in self._lines_of(table).items():
            job = self._lines.setdefault(component, line)
            is_moved = issued_action(table, line.row) not in (None, NO_ACTION)
            if line.action is None and not is_moved:
                continue
            here, there = line.action or NO_ACTION, job.action or NO_ACTION
            if here != there:
                says = (
                    f"gives {shown(component)} {shown(here)}" if line.action else f"defers {shown(component)}"
                )
                other = f"{job.table.place(job.row, 'action')} gives it {shown(there)}"
                table.fault(line.row, "action", f"{says}, but {other}; make them agree, or delete one row")
            elif is_moved and here != NO_ACTION:
                cause = f"{shown(component)} was moved among the deferred, but still has an action"
                table.fault(line.row, "action", f"{cause}; clear it, or move the row back among the jobs")

    def _lines_of(self, table: Table) -> dict[str, _Line]:
        lines: dict[str, _Line] = {}
        for row in table.rows:
            component = self._component(table, row)
            if component not in self._problem.resolved and is_total(component or ""):
                continue
            action = self._action(table, row, component)
            if component in lines:
                first = lines[component].row.number
                cause = f"duplicate component {shown(component)}, first given in row {first}"
                table.fault(row, "component", cause)
            elif component is not None:
                lines[component] = _Line(table, row, action)
            elif action is not None:
                table.fault(row, "component", f"needs the name of the component that gets {shown(action)}")
        return lines

    def _component(self, table: Table, row: Row) -> str | None:
        known = self._problem.resolved
        name = table.read(row, "component", partial(_known_name, known, table.delimiter is not None))
        if name is None:
            return None
        if self._problem.fleet is not None and (unit := free_text(cell_under(table, row, "unit") or "")):
            units = self._problem.fleet.units
            unit = _known_name(units, table.delimiter is not None, unit)
            if name not in known and not is_total(name):
                name = name if name.startswith(unit + SEPARATOR) else unit + SEPARATOR + name
            elif name in known and unit in units and not name.startswith(unit + SEPARATOR):
                table.fault(row, "component", f"is {shown(name)}, but the row's unit is {shown(unit)}")
        meant = self._numbered.get(float(name), []) if NUMERIC_NAME.fullmatch(name) else []
        if len(meant) == 1 and name not in known:
            cause = "a number is taken as the component whose name has that value"
            table.notes.append(Fault(cause, (meant[0],), table.place(row, "component")))
            return meant[0]
        return name

    def _action(self, table: Table, row: Row, component: str | None) -> str | None:
        part = self._problem.resolved.get(component or "")
        options = list(map(option_name, part.open_actions)) if part else []
        action = table.read(row, "action", partial(_known_name, options, table.delimiter is not None))
        if action is None:
            return None
        alike = [o for o in {NO_ACTION, *options} if o.casefold().strip() == action.casefold()]
        if not alike and action.casefold() in _NO_WORK:
            return NO_ACTION
        return alike[0] if len(alike) == 1 else action


def _find_tables(data: bytes, name: str, problem: Problem, headings: Headings) -> list[Table]:
    """The jobs, then any list of deferred components."""
    recognise = (_HEADINGS | _CREW_HEADINGS if problem.break_.crews else _HEADINGS).get
    if not data.startswith(ZIP_MAGIC):
        return [read_table(data, name, recognise, _NEEDED, headings)]
    sheets = read_workbook(data, name, even_hidden=lambda title: title in (JOBS, DEFERRED))
    # By its heading and not its title: on a user's own sheet of deferred work, actions are not to be done.
    deferred = [title for title, rows in sheets.items() if _lists_deferred(rows)]
    # Ours goes first, to win a tie with a copy of it.
    others = {t: sheets[t] for t in sorted(sheets, key=lambda title: title != JOBS) if t not in deferred}
    jobs = best_table(others, name, recognise, _NEEDED, headings, is_named=len(sheets) > 1)
    return [
        jobs,
        *(
            table_of_rows(sheets[t], f"{name}, sheet {shown(t)}", recognise, _NEEDED, headings)
            for t in deferred
        ),
    ]


def _lists_deferred(rows: list[Row]) -> bool:
    return any(ADDED_ACTION in row.cells for row in rows)


def _known_name(names: Collection[str], guarded: bool, cell: Cell) -> str:
    """The name that a cell holds, after any guard against formulas and any stray spaces."""
    text = cell_text(cell)
    readings = [cell, text] if isinstance(cell, str) else [text]
    unguarded = [reading[1:] for reading in readings if reading.startswith("'")]
    for reading in [*unguarded, *readings] if guarded else [*readings, *unguarded]:
        if reading in names:
            return reading
    return text


def _numbered(names: Collection[str]) -> dict[float, list[str]]:
    """The names that a spreadsheet saves as numbers, in its own spelling: 007 as 7, 1.10 as 1.1."""
    by_number: dict[float, list[str]] = {}
    for name in filter(NUMERIC_NAME.fullmatch, names):
        by_number.setdefault(float(name), []).append(name)
    return by_number


def _note_unread_columns(table: Table, problem: Problem) -> None:
    """Warn of unused columns that may say who does what."""
    if not problem.break_.crews:
        if table.unused_with(["crew"]) and (members := table.unused_with(["member"])):
            table.note(table.header, members[0], NO_CREWS)
    elif not table.columns.keys() >= set(COLUMNS):
        unknown = {i: t for i, t in table.others.items() if not _FOR_PEOPLE.fullmatch(heading(t)[0])}
        replace(table, others=unknown).note_other_columns(COLUMNS)
