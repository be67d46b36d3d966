"""Plans in files: work orders out, and any plan back in."""

import os
import re
from collections.abc import Collection, Mapping
from functools import partial
from typing import Any

from selmaint_jax.errors import Fault, KeyPath, raise_any, shown
from selmaint_jax.files.atomic import check_writable, write_atomically
from selmaint_jax.files.cells import Cell, Row, cell_text, is_total
from selmaint_jax.files.document_writer import json_text, yaml_text
from selmaint_jax.files.documents import read_document
from selmaint_jax.files.loading import issue_notes
from selmaint_jax.files.register_header import NEEDED, recognise
from selmaint_jax.files.saving import DOCUMENT_SUFFIXES, checked_suffix
from selmaint_jax.files.source import FilePath, Source, read_bytes, refuse
from selmaint_jax.files.table import TABLE_SUFFIXES, is_table, read_table, table_bytes
from selmaint_jax.model import Problem, ProblemError
from selmaint_jax.model.component import NO_ACTION

_HEADINGS = {"component": "component", "name": "component", "action": "action"}
_NO_WORK = ("-", "\u2013", "\u2014", "nothing", "do nothing", "no action")
_DIGITS = re.compile(r"[0-9]{1,15}(\.[0-9]{1,15})?")


def read_plan(path: FilePath, problem: Problem) -> dict[str, str]:
    """Every component's action, from a work order, a {component: action} file, or the JSON of `solve`.

    Components that the file leaves out get "none".
    """
    data, name = read_bytes(path), os.fspath(path)
    source = _from_table(data, name, problem) if is_table(data, name) else _from_document(data, name, problem)
    try:
        plan = _complete(problem, source.data)
    except ProblemError as error:
        source.faults += source.located(error.faults)
    raise_any(source.faults)
    issue_notes(source.notes)
    return plan


def check_plan_path(path: FilePath) -> None:
    """Raise `ProblemError` now if `write_plan` is bound to refuse this path, or would destroy a problem."""
    checked_suffix(path, TABLE_SUFFIXES + DOCUMENT_SUFFIXES, "a plan")
    check_writable(path)
    if os.path.isfile(path) and _holds_a_problem(path):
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
    path: FilePath, problem: Problem, plan: Mapping[str, str], summary: Mapping[str, Any] | None = None
) -> None:
    """Write a work order as CSV, TSV, XLSX, JSON or YAML, by the extension.

    `summary` holds plain values to keep beside the plan, in the formats with room for them: all but CSV
    and TSV. The file is replaced whole or not at all.
    """
    suffix = checked_suffix(path, TABLE_SUFFIXES + DOCUMENT_SUFFIXES, "a plan")
    plan = _complete(problem, plan)
    if suffix in DOCUMENT_SUFFIXES:
        write = json_text if suffix == ".json" else yaml_text
        data = write({**summary, "plan": plan} if summary else plan).encode()
    else:
        sheets = {"Work order": _work_order(problem, plan)}
        if summary:
            sheets["Summary"] = _summary_rows(summary)
        data = table_bytes(sheets, os.fspath(path))
    write_atomically(path, data)


def _complete(problem: Problem, plan: Any) -> dict[str, str]:
    choices = zip(problem.options.items(), problem.plan_indices(plan), strict=True)
    return {name: NO_ACTION if index < 0 else options[index] for (name, options), index in choices}


def _work_order(problem: Problem, plan: dict[str, str]) -> list[list[Any]]:
    chosen = {
        name: next((action for action in actions if action and action.name == plan[name]), None)
        for name, actions in problem.open_actions.items()
    }
    resources = list(dict.fromkeys(key for action in chosen.values() if action for key in action.uses))
    rows: list[list[Any]] = [
        ["component", "action", "condition", "time", "cost", *(f"uses {key}" for key in resources), "choices"]
    ]
    for name, action in chosen.items():
        component = problem.resolved[name]
        condition = "failed" if component.failed else "working"
        if component.state is not None:
            condition = f"state {component.state}"
        amounts: list[Any] = (
            [action.time, action.cost, *(action.uses.get(key, 0.0) for key in resources)] if action else []
        )
        cells: list[Any] = [int(x) if x.is_integer() and x < 1e15 else x for x in amounts] or [""] * (
            2 + len(resources)
        )
        choices = " / ".join(problem.options[name][:20]) + (" / ..." if problem.options[name][20:] else "")
        rows.append([name, plan[name], condition, *cells, choices])
    return rows


def _summary_rows(summary: Mapping[str, Any]) -> list[list[Any]]:
    rows: list[list[Any]] = [["As solved, before any edit", "Value"]]
    for key, value in summary.items():
        if isinstance(value, Mapping):
            rows += ([f"{key} {inner}", item] for inner, item in value.items() if key != "plan")
        elif isinstance(value, list | tuple):
            rows.append([key, *(item if isinstance(item, int | float) else str(item) for item in value)])
        else:
            rows.append([key, value])
    return rows


def _from_document(data: bytes, name: str, problem: Problem) -> Source:
    source = read_document(data, name)
    if not isinstance(source.data, dict):
        refuse(name, f"expected a mapping of components to actions, got {shown(source.data)}")
    if isinstance(inner := source.data.get("plan", ""), dict):
        return source.within("plan")
    if inner is None and not source.data.keys() <= problem.resolved.keys():
        refuse(name, "holds no plan: the solve that wrote it found none")
    return source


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


def _from_table(data: bytes, name: str, problem: Problem) -> Source:
    table = read_table(data, name, _HEADINGS.get, ("component", "action"))
    table.require("component", "action")
    raise_any(table.faults)
    guarded = table.delimiter is not None
    plan: dict[str, str] = {}
    rows: dict[str | int, Row] = {}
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
        options = problem.options.get(component or "", ())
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

    return Source(plan, place, table.faults, table.notes)
