"""Who does what and when, as a work order or the JSON of `solve` says it.

Times that were written out merely follow from who does what, and go stale when that is edited. So a work
order keeps a copy of them, by which a time that a planner has set is told from one left as issued.
"""

import math
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

from selmaint_jax.errors import Fault, ProblemError, shown, suggestion
from selmaint_jax.files.source import Source
from selmaint_jax.files.tables.cells import DASHES, Row, cell_text, free_text, is_blank
from selmaint_jax.files.tables.names import Names
from selmaint_jax.files.tables.table import Table
from selmaint_jax.model import Problem
from selmaint_jax.model.component import NO_ACTION
from selmaint_jax.model.crews import Assignment
from selmaint_jax.model.values import to_name, to_non_negative

COLUMNS = ("crew", "member", "start", "end")
ISSUED = "times as issued"
ISSUED_COLUMN = "times_as_issued"
_TIMES = ("start", "end")
_SAME_TIME = 1e-7  # a spreadsheet saves a CSV with the nine or ten digits that it shows

_Entry = dict[str, Any]  # an `Assignment` that may still lack keys


def issued_times(problem: Problem, plan: Mapping[str, str], jobs: Sequence[Assignment]) -> dict[str, str]:
    """Each job's times as text, such as `1 to 5`, by component. A member with times set by hand has none."""
    return {
        job["component"]: f"{job['start']:.15g} to {job['end']:.15g}"
        for own in _by_member(problem, [dict(job) for job in jobs]).values()
        if all("start" in job and "end" in job for job in own) and _first_moved(problem, plan, own) is None
        for job in own
    }


def _by_member(problem: Problem, entries: Sequence[_Entry]) -> dict[tuple[Any, Any], list[_Entry]]:
    """Each member's jobs, in the order in which the scheduler lists them."""
    places = {name: place for place, name in enumerate(problem.resolved)}
    members: dict[tuple[Any, Any], list[_Entry]] = {}
    for entry in sorted(entries, key=lambda entry: places[entry["component"]]):
        members.setdefault((entry.get("crew"), entry.get("member")), []).append(entry)
    return members


def _length(problem: Problem, plan: Mapping[str, str], entry: _Entry) -> float:
    name, crews = entry["component"], problem.break_.crews or {}
    time = next(a.time for a in problem.resolved[name].open_actions if a and a.name == plan[name])
    return time * crews[entry["crew"]].time_factor


def _first_moved(problem: Problem, plan: Mapping[str, str], own: Sequence[_Entry]) -> tuple[str, str] | None:
    """The first component and column whose time is not that of one member working without a pause."""
    clock = problem.break_.setup.time
    for entry in own:
        start, clock = clock, clock + _length(problem, plan, entry)
        for column, time in zip(_TIMES, (start, clock), strict=True):
            if column in entry and ("member" not in entry or not _is_same(entry[column], time)):
                return entry["component"], column
    return None


def _is_same(first: float, second: float) -> bool:
    return math.isclose(first, second, rel_tol=_SAME_TIME)


def _complete(problem: Problem, entry: _Entry) -> tuple[str, str] | None:
    """Fill in a crew or member that goes without saying. Returns the key at fault and the cause, if any."""
    crews = problem.break_.crews or {}
    if "crew" not in entry and len(crews) > 1:
        return "crew", "the job has a member or a time, but no crew; name one, or clear the others too"
    name = entry.setdefault("crew", next(iter(crews)))
    if name not in crews:
        return "crew", f"unknown crew {shown(name)}{suggestion(name, crews)}"
    count = crews[name].count
    member = entry.get("member", 1 if count == 1 else None)
    if member is not None and member not in range(1, count + 1):
        members = "only member 1" if count == 1 else f"members 1 to {count}"
        return "member", f"{shown(name)} has {members}, not {shown(member)}"
    if member is not None:
        entry["member"] = int(member)
    elif "start" in entry or "end" in entry:
        return "member", "the job has a time but no member; name one, or clear its start and end"
    return None


def table_assignments(
    table: Table, rows: Mapping[str, Row], problem: Problem, plan: Mapping[str, str]
) -> list[Any]:
    """Who does what, from each component's row. Faults and notes go to the table."""
    crews = Names(problem.break_.crews or ())
    entries, unedited = [], {}
    for name, row in rows.items():
        filled = [column for column in COLUMNS if not _is_empty(table, row, column)]
        if filled and plan[name] == NO_ACTION:
            table.note(row, filled[0], "the row has no action, so its crew, member and times are not used")
        elif filled:
            unedited[name] = _unedited_times(table, row)
            if not (given := [column for column in filled if column not in unedited[name]]):
                table.note(row, filled[0], "the job has no crew or member, so it is scheduled afresh")
            elif (entry := _read_job(table, row, given, problem, crews)) is not None:
                entries.append({"component": name, **entry})
    for own in _by_member(problem, entries).values():
        if any(column in entry for entry in own for column in _TIMES):
            for entry in own:
                times = unedited[entry["component"]]
                # Beside a time that was set by hand, the member's other jobs keep their starts.
                if "start" in times and "end" not in entry:
                    entry["start"] = times["start"]
                if times and _contradicts_length(problem, plan, times | entry):
                    kept, stale = _TIMES if "start" in entry else _TIMES[::-1]
                    cause = f"does not match the job's length, so it is worked out from the {kept}"
                    table.note(rows[entry["component"]], stale, cause)
        elif moved := _first_moved(problem, plan, [e | unedited[e["component"]] for e in own]):
            component, column = moved
            cause = "the work or who does it has changed, so this member's times are worked out afresh"
            table.note(rows[component], column, cause)
    return entries


def _read_job(
    table: Table, row: Row, columns: Sequence[str], problem: Problem, crews: Names
) -> _Entry | None:
    """The crew, member and times in these columns of the row; None if it adds a fault to the table."""
    faults_before = len(table.faults)
    entry: _Entry = {}
    for column in columns:
        if column == "crew":
            entry[column] = table.read(row, column, lambda cell: _crew_named(crews, cell_text(cell)))
        elif column in _TIMES and ":" in free_text(table.cell(row, column)):
            table.fault(row, column, "expected the time since the break's start, not a time of day")
        else:
            entry[column] = table.number(row, column, to_non_negative)
    if len(table.faults) == faults_before and (fault := _complete(problem, entry)):
        table.fault(row, *fault)
    return entry if len(table.faults) == faults_before else None


def _is_empty(table: Table, row: Row, column: str) -> bool:
    return is_blank(cell := table.cell(row, column)) or cell in DASHES


def _crew_named(crews: Names, text: str) -> str:
    """A CSV guards a name such as =A1 with an apostrophe."""
    return crews.find(text) or crews.get(text.removeprefix("'"), "crew")


def _unedited_times(table: Table, row: Row) -> dict[str, float]:
    """The row's times that are still as they were issued."""
    unedited = {}
    issued = re.split(r"\s+to\s+", free_text(table.cell(row, ISSUED_COLUMN)))
    for column, text in zip(_TIMES, issued, strict=False):
        with suppress(ValueError):
            if _is_same(float(free_text(table.cell(row, column)).replace(",", ".")), float(text)):
                unedited[column] = float(text)
    return unedited


def _contradicts_length(problem: Problem, plan: Mapping[str, str], job: _Entry) -> bool:
    """Whether the job has both a start and an end, and they are not its length apart."""
    if "start" not in job or "end" not in job:
        return False
    return not _is_same(job["start"] + _length(problem, plan, job), job["end"])


def listed_assignments(source: Source, problem: Problem, plan: Mapping[str, str]) -> list[Any]:
    """Who does what, from a document's `schedule`, all of whose times are kept. Faults go to the source."""
    if not isinstance(jobs := source.data["schedule"], list | tuple):
        source.faults += source.located([Fault(f"expected a list of jobs, got {shown(jobs)}", ("schedule",))])
        return []
    entries: dict[str, _Entry] = {}
    for index, job in enumerate(jobs):
        try:
            entry = _listed_job(job, problem, plan)
            if entries.setdefault(entry["component"], entry) is not entry:
                raise ProblemError(Fault(f"{shown(entry['component'])} is listed twice", ("component",)))
        except ProblemError as error:
            source.faults += source.located(fault.under("schedule", index) for fault in error.faults)
    return [entry for entry in entries.values() if "crew" in entry]


def _listed_job(job: Any, problem: Problem, plan: Mapping[str, str]) -> _Entry:
    keys = list(Assignment.__annotations__)
    entry: _Entry = {}
    if not isinstance(job, Mapping) or job.get("component") is None:
        raise ProblemError("a job is a mapping that names its component")
    for key, value in job.items():
        try:
            if key not in keys:
                raise ValueError(f"unknown key{suggestion(str(key), keys)}")
            if value is not None:
                entry[key] = to_non_negative(value) if key in ("member", *_TIMES) else to_name(value)
        except ValueError as error:
            raise ProblemError(Fault(str(error), (key,))) from None
    if (name := entry["component"]) not in plan:
        raise ProblemError(Fault(f"unknown component {shown(name)}{suggestion(name, plan)}", ("component",)))
    if plan[name] == NO_ACTION or entry.pop("action", plan[name]) != plan[name]:
        cause = f"the plan gives {shown(name)} {shown(plan[name])}; make the two agree, or delete this job"
        raise ProblemError(Fault(cause, ("action",)))
    if len(entry) > 1 and (fault := _complete(problem, entry)):
        raise ProblemError(Fault(fault[1], (fault[0],)))
    return entry
