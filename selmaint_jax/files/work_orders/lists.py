"""What a work order's workbook lists: the jobs, and the components that get none."""

from collections.abc import Mapping, Sequence
from math import fsum
from typing import Any, Literal, NamedTuple

from selmaint_jax.files.descriptions import action_named, condition
from selmaint_jax.files.work_orders.assignments import COLUMNS, ISSUED, issued_times
from selmaint_jax.model import Problem
from selmaint_jax.model.component import NO_ACTION
from selmaint_jax.model.crews import Assignment
from selmaint_jax.model.findings import Findings, Leftover
from selmaint_jax.model.fleet import SEPARATOR

JOBS, DEFERRED = "Work order", "Deferred"
ADDED_ACTION = "Action (if added)"  # the heading by which the list of deferred components is known
ISSUED_ACTION = "action as issued"
AS_ISSUED = ", as issued"  # ends the label of a total, which an edit does not change

Kind = Literal["name", "words", "number", "money", "chance", "hidden"]
Total = tuple[str, Mapping[str, float]]  # a row under a list: its label, and its amounts by heading


class Column(NamedTuple):
    heading: str
    kind: Kind
    cells: Sequence[Any]


class Listing(NamedTuple):
    columns: Sequence[Column]
    totals: Sequence[Total] = ()

    @property
    def rows(self) -> list[tuple[Any, ...]]:
        return list(zip(*(column.cells for column in self.columns), strict=True))

    def place(self, heading: str) -> int:
        """The column's number, counted from 1 as in a sheet."""
        return [column.heading for column in self.columns].index(heading) + 1


def job_list(
    problem: Problem, plan: Mapping[str, str], jobs: Sequence[Assignment], findings: Findings
) -> Listing:
    """The jobs with their totals; with crews, in the schedule's order."""
    by_name: dict[str, Mapping[str, Any]] = {job["component"]: job for job in jobs}
    names = [name for name in dict.fromkeys([*by_name, *plan]) if plan[name] != NO_ACTION]
    actions = [action for n in names if (action := action_named(problem.resolved[n], plan[n]))]
    chosen, times = [plan[name] for name in names], [action.time for action in actions]
    columns = [*_identity(problem, names), Column("Action", "name", chosen)]
    # Hidden columns stand between others, so that a sort of any selection takes them along.
    columns.append(Column(ISSUED_ACTION, "hidden", chosen))
    pins = [" (pinned)" * (problem.pins.get(name) == plan[name]) for name in names]
    if any(tasks := [(action.description or "") + pin for action, pin in zip(actions, pins, strict=True)]):
        columns.append(Column("Task", "words", tasks))
    if crews := problem.break_.crews:
        own, issued = [by_name.get(name, {}) for name in names], issued_times(problem, plan, jobs)
        times = [t * crews[j["crew"]].time_factor if j else t for t, j in zip(times, own, strict=True)]
        columns += [
            Column("Crew", "name", [job.get("crew", "") for job in own]),
            Column("Member", "number", [job.get("member", "") for job in own]),
            Column(_with_time_unit("Start", problem), "number", [job.get("start", "") for job in own]),
            Column(ISSUED, "hidden", [issued.get(name, "") for name in names]),
            Column(_with_time_unit("End", problem), "number", [job.get("end", "") for job in own]),
        ]
    cost = Column(_with_currency("Cost", problem), "money", [action.cost for action in actions])
    amounts = [Column(_with_time_unit("Time", problem), "number", [float(f"{t:.12g}") for t in times]), cost]
    for key in dict.fromkeys(key for action in actions for key in action.uses):
        amounts.append(Column(f"Uses {key}", "number", [action.uses.get(key) for action in actions]))
    totals = _totals(amounts, jobs, findings)
    return Listing([*columns, *amounts, Column("Done", "words", [""] * len(names))], totals)


def _totals(amounts: Sequence[Column], jobs: Sequence[Assignment], findings: Findings) -> list[Total]:
    """The rows of totals under the jobs. `amounts` starts with the columns of time and cost."""
    time, cost, *_ = amounts
    totals: list[Total] = [(f"Total of the jobs{AS_ISSUED}", {c.heading: _sum(c.cells) for c in amounts})]
    if others := {part: x for part, x in findings.cost_breakdown.items() if x and part != "actions"}:
        totals += [(part.capitalize(), {cost.heading: amount}) for part, amount in others.items()]
        totals.append((f"Cost in all{AS_ISSUED}", {cost.heading: _sum([*cost.cells, *others.values()])}))
    if jobs and all("end" in job for job in jobs):
        totals.append((f"Last job ends{AS_ISSUED}", {time.heading: max(job["end"] for job in jobs)}))
    return totals


def deferred_list(problem: Problem, plan: Mapping[str, str], findings: Findings) -> Listing:
    """What stays failed, what is deferred, and then whatever else could be given an action."""
    left = {entry.component: entry for entry in (*findings.failed, *findings.deferred)}
    for name, part in problem.resolved.items():
        if plan[name] == NO_ACTION and (part.failed or any(part.open_actions)):
            reason = "no action would help" if findings.summary else ""  # without one, nothing was scored
            left.setdefault(name, Leftover(name, "", reason, None))
    names, entries = list(left), left.values()
    figures = [
        Column("Why it is left", "words", [entry.reason for entry in entries]),
        Column("Best action", "name", [entry.action for entry in entries]),
        Column(_with_time_unit("Time", problem), "number", [entry.time for entry in entries]),
        Column(_with_currency("Cost in all", problem), "money", [entry.full_cost for entry in entries]),
        Column("Chance that it fails", "chance", [entry.failure_chance for entry in entries]),
        Column("Risk added to its unit", "chance", [entry.unit_gain for entry in entries]),
        Column("Risk added", "chance", [entry.gain for entry in entries]),
        Column(_with_currency("Cost of that risk", problem), "money", [entry.risk_cost for entry in entries]),
    ]
    return Listing(
        [
            *_identity(problem, names),
            Column(ADDED_ACTION, "name", [""] * len(names)),
            Column(ISSUED_ACTION, "hidden", [NO_ACTION] * len(names)),
            *(column for column in figures if any(cell is not None for cell in column.cells)),
        ]
    )


def summary_lists(problem: Problem, jobs: Sequence[Assignment], findings: Findings) -> list[Listing]:
    """The load of each member who has work, and the reliability of each unit of a fleet."""
    members: dict[str, list[float]] = {}
    for job in jobs:
        if job.keys() >= set(COLUMNS):
            members.setdefault(f"{job['crew']} {job['member']}", []).append(job["end"] - job["start"])
    loads = [
        Column("Who works", "name", list(members)),
        Column("Jobs", "number", list(map(len, members.values()))),
        Column(_with_time_unit("Load", problem), "number", list(map(_sum, members.values()))),
    ]
    units = [
        Column("Unit", "name", list(findings.units)),
        Column("Chance that it gets through", "chance", list(findings.units.values())),
    ]
    return [Listing(columns) for columns in (loads, units) if columns[0].cells]


def _identity(problem: Problem, names: Sequence[str]) -> list[Column]:
    """The first columns, which both lists share so that a row can be moved from one to the other."""
    parts = [problem.resolved[name] for name in names]
    columns = [Column("Component", "name", names)]
    if problem.fleet is not None:
        columns.append(Column("Unit", "name", [name.partition(SEPARATOR)[0] for name in names]))
    if any(part.description for part in problem.resolved.values()):
        columns.append(Column("Description", "words", [part.description or "" for part in parts]))
    return [*columns, Column("Condition", "words", list(map(condition, parts)))]


def _with_time_unit(heading: str, problem: Problem) -> str:
    return f"{heading} ({unit})" if (unit := problem.origin.work_unit) else heading


def _with_currency(heading: str, problem: Problem) -> str:
    return f"{heading} ({unit})" if (unit := problem.currency or problem.origin.money_unit) else heading


def _sum(amounts: Sequence[float | None]) -> float:
    """The sum, rounded so that 0.1 + 0.2 is 0.3."""
    return float(f"{fsum(filter(None, amounts)):.13g}")
