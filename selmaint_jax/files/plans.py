"""Plans in files: work orders out, and any plan back in."""

import os
import re
from collections.abc import Callable, Collection, Mapping, Sequence
from functools import partial
from typing import Any

from selmaint_jax.errors import Fault, KeyPath, raise_any, shown
from selmaint_jax.files.assignments import (
    COLUMNS,
    DASHES,
    ISSUED_COLUMN,
    listed_assignments,
    table_assignments,
)
from selmaint_jax.files.atomic import check_writable, write_atomically
from selmaint_jax.files.cells import Cell, Row, cell_text, is_total
from selmaint_jax.files.document_writer import json_text, yaml_text
from selmaint_jax.files.documents import read_document
from selmaint_jax.files.headings import ColumnMap, Headings, heading
from selmaint_jax.files.loading import issue_notes
from selmaint_jax.files.register_header import NEEDED, recognise
from selmaint_jax.files.saving import DOCUMENT_SUFFIXES, checked_suffix
from selmaint_jax.files.sheets.book import holds_sheets
from selmaint_jax.files.source import FilePath, Source, read_bytes, refuse
from selmaint_jax.files.table import TABLE_SUFFIXES, is_table, read_table, table_bytes
from selmaint_jax.files.table_cells import Table
from selmaint_jax.files.work_order import summary_rows, work_order_rows
from selmaint_jax.model import Problem, ProblemError
from selmaint_jax.model.component import NO_ACTION
from selmaint_jax.model.crews import AssignedPlan, Assignment
from selmaint_jax.model.findings import Findings
from selmaint_jax.model.pins import option_name
from selmaint_jax.model.values import to_name, to_named

_HEADINGS = {"component": "component", "name": "component", "action": "action"}
_CREW_HEADINGS = {column: column for column in (*COLUMNS, ISSUED_COLUMN)} | {"finish": "end"}
_FOR_PEOPLE = re.compile(r"condition|time|cost|uses_.*|choices|description")  # columns written, never read
_NO_CREWS = "the problem has no crews, so who does what is not used"
_NO_WORK = (*DASHES, "nothing", "do nothing", "no action")
_DIGITS = re.compile(r"[0-9]{1,15}(\.[0-9]{1,15})?")

_Assigned = Callable[[Mapping[str, str]], list[Assignment]]
"""Reads who does what, once the plan is known to be sound."""


def read_plan(
    path: FilePath,
    problem: Problem,
    *,
    columns: ColumnMap | None = None,
    ignore_columns: str | Sequence[str] | None = None,
) -> dict[str, str]:
    """Every component's action, from a work order, a {component: action} file, or the JSON of `solve`.

    Components that the file leaves out get "none". If the file says who does what, the plan keeps that in
    its `assignments`, which `evaluate` holds to. `columns` and `ignore_columns` are those of `load`.
    """
    data, name = read_bytes(path), os.fspath(path)
    if is_table(data, name):
        source, assigned = _from_table(data, name, problem, Headings.of(columns, ignore_columns))
    else:
        source, assigned = _from_document(data, name, problem)
    try:
        plan = _complete(problem, source.data)
    except ProblemError as error:
        source.faults += source.located(error.faults)
    raise_any(source.faults)
    assignments = assigned(plan)
    raise_any(source.faults)
    notes = issue_notes(source.notes)
    return AssignedPlan(plan, assignments, notes) if assignments or notes else plan


def check_plan_path(path: FilePath) -> None:
    """Raise `ProblemError` now if `write_plan` is bound to refuse this path, or would destroy a problem."""
    checked_suffix(path, TABLE_SUFFIXES + DOCUMENT_SUFFIXES, "a plan")
    check_writable(path)
    if os.path.isfile(path) and (holds_sheets(path) or _holds_a_problem(path)):
        refuse(os.fspath(path), "holds a problem, which the work order would replace; choose another name")


def _holds_a_problem(path: FilePath) -> bool:
    try:
        data, name = read_bytes(path), os.fspath(path)
        if is_table(data, name):
            return {"stage", "shape", "scale"} <= read_table(data, name, recognise, NEEDED).columns.keys()
        content = read_document(data, name).data
    except ProblemError:
        return False
    return (
        isinstance(content, dict) and "structure" in content and isinstance(content.get("components"), dict)
    )


def write_plan(
    path: FilePath,
    problem: Problem,
    plan: Mapping[str, str],
    summary: Mapping[str, Any] | None = None,
    findings: Findings | None = None,
) -> None:
    """Write a work order. Its schedule is the one in `summary`, or else the plan's own assignments."""
    suffix = checked_suffix(path, TABLE_SUFFIXES + DOCUMENT_SUFFIXES, "a plan")
    schedule = (summary or {}).get("schedule") or getattr(plan, "assignments", ())
    plan = _complete(problem, plan)
    jobs = _jobs(problem, plan, schedule) if problem.break_.crews else []
    if suffix in DOCUMENT_SUFFIXES:
        write = json_text if suffix == ".json" else yaml_text
        content = {**(summary or {}), "plan": plan} | ({"schedule": jobs} if jobs else {})
        data = write(content if summary or jobs else plan).encode()
    else:
        sheets = {"Work order": work_order_rows(problem, plan, jobs, is_workbook=suffix == ".xlsx")}
        words = [[line] for line in findings.lines] if findings else []
        if summary or words:
            sheets["Summary"] = [*(summary_rows(summary) if summary else []), *words]
        data = table_bytes(sheets, os.fspath(path))
    write_atomically(path, data)


def _complete(problem: Problem, plan: Any) -> dict[str, str]:
    """An action that goes against a pin is kept, for `evaluate` to report."""
    problem.plan_indices(plan)
    given = {name: to_name(action) for name, action in to_named(plan).items() if action is not None}
    return {name: given.get(name, NO_ACTION) for name in problem.resolved}


def _jobs(problem: Problem, plan: Mapping[str, str], schedule: Any) -> list[Any]:
    """The jobs to write, once they are known to belong to the plan."""
    source = Source({"schedule": schedule}, lambda path: "")
    entries = listed_assignments(source, problem, plan)
    raise_any(source.faults)
    return [
        {"component": entry["component"], "action": plan[entry["component"]]} | entry for entry in entries
    ]


def _from_document(data: bytes, name: str, problem: Problem) -> tuple[Source, _Assigned]:
    source = read_document(data, name)
    if not isinstance(source.data, dict):
        refuse(name, f"expected a mapping of components to actions, got {shown(source.data)}")
    inner = source.data.get("plan", "")
    if inner is None and not source.data.keys() <= problem.resolved.keys():
        refuse(name, "holds no plan: the solve that wrote it found none")
    if not isinstance(inner, dict):
        return source, lambda plan: []
    if source.data.get("schedule") and problem.break_.crews:
        return source.within("plan"), partial(listed_assignments, source, problem)
    if source.data.get("schedule"):
        source.notes.append(Fault(_NO_CREWS, place=source.place(("schedule",))))
    return source.within("plan"), lambda plan: []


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
    for name in filter(_DIGITS.fullmatch, names):
        by_number.setdefault(float(name), []).append(name)
    return by_number


def _note_unread_columns(table: Table, problem: Problem) -> None:
    """Where one may say who does what."""
    if not problem.break_.crews:
        if table.unused_with(["crew"]) and (members := table.unused_with(["member"])):
            table.note(table.header, members[0], _NO_CREWS)
    elif not table.columns.keys() >= set(COLUMNS):
        table.others = {i: t for i, t in table.others.items() if not _FOR_PEOPLE.fullmatch(heading(t)[0])}
        table.note_other_columns(COLUMNS)


def _from_table(data: bytes, name: str, problem: Problem, headings: Headings) -> tuple[Source, _Assigned]:
    known = _HEADINGS | _CREW_HEADINGS if problem.break_.crews else _HEADINGS
    table = read_table(data, name, known.get, ("component", "action"), headings)
    _note_unread_columns(table, problem)
    table.require("component", "action")
    raise_any(table.faults)
    guarded = table.delimiter is not None
    plan: dict[str, str] = {}
    rows: dict[Any, Row] = {}
    numbered = _numbered(problem.resolved)
    for row in table.rows:
        component = table.read(row, "component", partial(_known_name, problem.resolved, guarded))
        meant = numbered.get(float(component), []) if component and _DIGITS.fullmatch(component) else []
        if len(meant) == 1 and component not in problem.resolved:
            cause = "a number is taken as the component whose name has that value"
            table.notes.append(Fault(cause, (meant[0],), table.place(row, "component")))
            component = meant[0]
        if component not in problem.resolved and is_total(component or ""):
            continue
        part = problem.resolved.get(component or "")
        options = list(map(option_name, part.open_actions)) if part else []
        action = table.read(row, "action", partial(_known_name, options, guarded))
        if component in rows:
            cause = f"duplicate component {shown(component)}, first given in row {rows[component].number}"
            table.fault(row, "component", cause)
        elif component is not None:
            action = action or NO_ACTION
            alike = [o for o in {NO_ACTION, *options} if o.casefold().strip() == action.casefold()]
            if not alike and action.casefold() in _NO_WORK:
                alike = [NO_ACTION]
            plan[component], rows[component] = alike[0] if len(alike) == 1 else action, row
        elif action is not None:
            table.fault(row, "component", f"needs the name of the component that gets {shown(action)}")

    def place(path: KeyPath) -> str:
        return table.place(rows[path[0]], "action" if path[0] in problem.resolved else "component")

    return Source(plan, place, table.faults, table.notes), partial(table_assignments, table, rows, problem)
