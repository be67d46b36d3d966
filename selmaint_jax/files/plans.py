"""Plans in files: work orders out, and any plan back in.

The modules for work orders are imported where they are used, since most runs read and write no plan.
"""

import os
import warnings
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

from selmaint_jax.errors import Fault, raise_any, shown
from selmaint_jax.files.atomic import check_writable
from selmaint_jax.files.documents.reader import read_document
from selmaint_jax.files.documents.writer import json_text, yaml_text
from selmaint_jax.files.formats import DOCUMENT_SUFFIXES, TABLE_SUFFIXES, checked_suffix, is_table
from selmaint_jax.files.loading import issue_notes
from selmaint_jax.files.source import FilePath, Source, read_bytes, refuse
from selmaint_jax.files.tables.headings import ColumnMap, Headings
from selmaint_jax.model import Problem, ProblemError, ProblemWarning
from selmaint_jax.model.component import NO_ACTION
from selmaint_jax.model.crews import AssignedPlan, Assignment
from selmaint_jax.model.findings import Findings
from selmaint_jax.model.values import to_name, to_named

_ScheduleReader = Callable[[Mapping[str, str]], list[Assignment]]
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
    read_schedule: _ScheduleReader
    if is_table(data, name):
        from selmaint_jax.files.work_orders.reader import PlanTables

        tables = PlanTables(data, name, problem, Headings.of(columns, ignore_columns))
        source, read_schedule = tables.source, tables.assignments
    else:
        source, read_schedule = _from_document(data, name, problem)
    try:
        plan = _complete(problem, source.data)
    except ProblemError as error:
        source.faults += source.located(error.faults)
    raise_any(source.faults)
    assignments = read_schedule(plan)
    raise_any(source.faults)
    notes = issue_notes(source.notes)
    return AssignedPlan(plan, assignments, notes) if assignments or notes else plan


def check_plan_path(path: FilePath) -> None:
    """Raise `ProblemError` now if `write_plan` is bound to refuse this path, or would destroy a problem."""
    checked_suffix(path, TABLE_SUFFIXES + DOCUMENT_SUFFIXES, "a plan")
    check_writable(path)
    if os.path.isfile(path) and _holds_a_problem(path):
        refuse(os.fspath(path), "holds a problem, which the work order would replace; choose another name")


def _holds_a_problem(path: FilePath) -> bool:
    from selmaint_jax.files.register.header import NEEDED, recognise
    from selmaint_jax.files.sheets.finding import holds_sheets
    from selmaint_jax.files.tables.reader import read_table

    if holds_sheets(path):
        return True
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
    """Write a work order. Its schedule is the one in `summary`, or else the plan's own assignments.

    Only a workbook has room for the `findings`.
    """
    from selmaint_jax.files.tables.writer import table_bytes
    from selmaint_jax.files.work_orders.backups import replace_keeping_edits
    from selmaint_jax.files.work_orders.lists import JOBS
    from selmaint_jax.files.work_orders.rows import work_order_rows

    suffix, name = checked_suffix(path, TABLE_SUFFIXES + DOCUMENT_SUFFIXES, "a plan"), os.fspath(path)
    schedule = (summary or {}).get("schedule") or getattr(plan, "assignments", ())
    plan = _complete(problem, plan)
    jobs = _jobs(problem, plan, schedule) if problem.break_.crews else []
    if suffix in DOCUMENT_SUFFIXES:
        write = json_text if suffix == ".json" else yaml_text
        content = {**(summary or {}), "plan": plan} | ({"schedule": jobs} if jobs else {})
        data = write(content if summary or jobs else plan).encode()
    elif suffix == ".xlsx":
        from selmaint_jax.files.work_orders.workbook import order_workbook

        data = order_workbook(problem, plan, jobs, findings or Findings(), summary or {}, name)
    else:
        data = table_bytes({JOBS: work_order_rows(problem, plan, jobs)}, name)
    if (backup := replace_keeping_edits(path, data)) is not None:
        cause = f"the earlier file may have been edited by hand, so it is kept as {backup}"
        warnings.warn(str(Fault(cause, place=name)), ProblemWarning, 3)


def _complete(problem: Problem, plan: Any) -> dict[str, str]:
    """The checked plan, with an action for every component. One against a pin is left for `evaluate`."""
    problem.plan_indices(plan)
    given = {name: to_name(action) for name, action in to_named(plan).items() if action is not None}
    return {name: given.get(name, NO_ACTION) for name in problem.resolved}


def _jobs(problem: Problem, plan: Mapping[str, str], schedule: Any) -> list[Any]:
    """The jobs to write, once they are known to belong to the plan."""
    from selmaint_jax.files.work_orders.assignments import listed_assignments

    source = Source({"schedule": schedule}, lambda path: "")
    entries = listed_assignments(source, problem, plan)
    raise_any(source.faults)
    return [
        {"component": entry["component"], "action": plan[entry["component"]]} | entry for entry in entries
    ]


def _from_document(data: bytes, name: str, problem: Problem) -> tuple[Source, _ScheduleReader]:
    """The plan in a YAML or JSON file, and the reader of the schedule beside it."""
    from selmaint_jax.files.work_orders.assignments import listed_assignments
    from selmaint_jax.files.work_orders.reader import NO_CREWS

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
        source.notes.append(Fault(NO_CREWS, place=source.place(("schedule",))))
    return source.within("plan"), lambda plan: []
