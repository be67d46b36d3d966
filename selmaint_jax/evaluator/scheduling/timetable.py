"""Between a schedule as arrays and the list of jobs that a planner reads and edits."""

from collections.abc import Iterable, Iterator, Mapping
from itertools import groupby
from typing import Any

import numpy as np

from selmaint_jax.backend.tolerances import LIMIT_SLACK
from selmaint_jax.errors import Fault, ProblemError, Suggester, raise_any, shown, suggestion
from selmaint_jax.evaluator.prepared import prepare
from selmaint_jax.evaluator.scheduling.scheduler import Schedule, crews_of
from selmaint_jax.evaluator.scheduling.workload import FixedJob
from selmaint_jax.lowering.resources.crews import NO_MEMBER
from selmaint_jax.lowering.resources.grain import rounded_total
from selmaint_jax.model import Problem
from selmaint_jax.model.crews import Assignment, Job
from selmaint_jax.model.fleet import why_unknown
from selmaint_jax.model.values import MAX_MAGNITUDE, to_name


def listed_jobs(problem: Problem, plan: np.ndarray, schedule: Schedule) -> list[Job]:
    """The jobs by crew, member and start. Without fixed starts, each member works in component order."""
    crews, members = crews_of(prepare(problem).tables.account), schedule.members
    crew_names, options = list(problem.break_.crews or ()), list(problem.options.items())
    lengths, setup = crews.lengths(plan, members), problem.break_.setup.time
    firsts = crews.first_members
    free, jobs = np.zeros(len(crews.crew_of)), []
    for i in np.flatnonzero(members != NO_MEMBER).tolist():
        member, crew = int(members[i]), int(crews.crew_of[members[i]])
        start = free[member] if schedule.starts is None else schedule.starts[i]
        free[member] = start + lengths[i]
        job = Job(
            component=options[i][0],
            action=options[i][1][plan[i]],
            crew=crew_names[crew],
            member=member - int(firsts[crew]) + 1,
            start=rounded_total(setup + start),
            end=rounded_total(setup + free[member]),
        )
        jobs.append(((member, job["start"], job["end"], i), job))
    return [job for _, job in sorted(jobs)]


def overlaps(jobs: list[Job]) -> Iterator[str]:
    """A violation for each job that starts while its member is busy. `jobs` are from `listed_jobs`."""
    for (crew, member), own in groupby(jobs, lambda job: (job["crew"], job["member"])):
        latest, *others = own
        for job in others:
            starts_too_soon = job["start"] < latest["end"] * (1 - LIMIT_SLACK)
            if starts_too_soon and job["end"] > latest["start"] * (1 + LIMIT_SLACK):
                yield (
                    f"member {member} of {crew} starts {job['component']} at {job['start']:.12g}, "
                    f"before {latest['component']} ends at {latest['end']:.12g}"
                )
            latest = max(latest, job, key=lambda one: one["end"])


def checked_entries(schedule: object) -> list[Mapping[str, Any]]:
    """The entries of a schedule, less the keys that are left blank."""
    if isinstance(schedule, str | bytes | Mapping) or not isinstance(schedule, Iterable):
        raise ProblemError(Fault(f"expected a list of jobs, got {shown(schedule)}", ("schedule",)))
    entries, keys, faults = list(schedule), list(Assignment.__annotations__), []
    for row, entry in enumerate(entries):
        if not isinstance(entry, Mapping) or entry.get("component") is None:
            faults.append(Fault("a job is a mapping that names its component", ("schedule", row)))
            continue
        for key in (key for key in entry if key not in keys):
            faults.append(Fault(f"unknown key {shown(key)}{suggestion(str(key), keys)}", ("schedule", row)))
    raise_any(faults)
    return [{key: value for key, value in entry.items() if value is not None} for entry in entries]


def read_assignments(
    problem: Problem, plan: np.ndarray, entries: list[Mapping[str, Any]]
) -> tuple[dict[int, FixedJob], list[str]]:
    """The fixed jobs by component, and the violations among them. A senseless entry is a ProblemError."""
    reader, faults = _Reader(problem, plan), []
    for row, entry in enumerate(entries):
        try:
            reader.read(entry)
        except ValueError as error:
            faults.append(Fault(str(error), ("schedule", row)))
    raise_any(faults)
    return reader.fixed, reader.violations


class _Reader:
    def __init__(self, problem: Problem, plan: np.ndarray) -> None:
        self._problem, self._plan, self._crews = problem, plan, dict(problem.break_.crews or {})
        self._index = {name: i for i, name in enumerate(problem.resolved)}
        self._firsts = crews_of(prepare(problem).tables.account).first_members.tolist()
        self._suggest, self._seen = Suggester(problem.resolved), set[str]()
        self.fixed: dict[int, FixedJob] = {}
        self.violations: list[str] = []

    def read(self, entry: Mapping[str, Any]) -> None:
        name = to_name(entry["component"])
        if name not in self._index:
            raise ValueError(f"{shown(name)}: {why_unknown(name, self._problem.fleet, self._suggest)}")
        if name in self._seen:
            raise ValueError(f"{name} is listed twice")
        self._seen.add(name)
        action = self._problem.open_actions[name][self._plan[self._index[name]]]
        if action is None:
            raise ValueError(f"{name} has no action in the plan, so there is no job to assign")
        if to_name(entry.get("action", action.name)) != action.name:
            raise ValueError(
                f"{name} has {shown(entry['action'])} here, and {shown(action.name)} in the plan"
            )
        if entry.keys() <= {"component", "action"}:
            return
        crew_name = self._crew(name, entry)
        crew, index = self._crews[crew_name], list(self._crews).index(crew_name)
        member = entry.get("member", 1 if crew.count == 1 else None)
        if member is not None and not (_is_number(member) and member in range(1, crew.count + 1)):
            raise ValueError(f"{name}: {crew_name} has members 1 to {crew.count}, not {shown(member)}")
        if not crew.can_do(action):
            self.violations.append(f"{name} needs the skill {action.skill}, which {crew_name} does not have")
        start = self._start(name, entry, action.time * crew.time_factor)
        if start is not None and member is None:
            raise ValueError(f"{name} has a time but no member; give it one, or leave out start and end")
        number = None if member is None else self._firsts[index] + int(member) - 1
        self.fixed[self._index[name]] = FixedJob(index, number, start)

    def _crew(self, name: str, entry: Mapping[str, Any]) -> str:
        if "crew" not in entry and len(self._crews) > 1:
            raise ValueError(f"{name} has a member or a time, but no crew")
        crew = to_name(entry.get("crew", next(iter(self._crews))))
        if crew not in self._crews:
            raise ValueError(f"{name}: unknown crew {shown(crew)}{suggestion(crew, self._crews)}")
        return crew

    def _start(self, name: str, entry: Mapping[str, Any], length: float) -> float | None:
        """The job's fixed start, counted from the end of set-up; None if the entry gives no time."""
        times = {}
        for key in ("start", "end"):
            if key not in entry:
                continue
            if not _is_number(value := entry[key]) or value < 0:
                raise ValueError(f"{name}: {key} must be a time from the break's start, got {shown(value)}")
            times[key] = float(value)
        if not times:
            return None
        start = times["start"] if "start" in times else times["end"] - length
        end, setup = times.get("end", start + length), self._problem.break_.setup.time
        if abs(start + length - end) > LIMIT_SLACK * end:
            self.violations.append(
                f"{name} takes {length:.12g}, so from {start:.12g} it ends at {start + length:.12g}, "
                f"not {end:.12g}"
            )
        if start < setup - LIMIT_SLACK * max(end, setup):
            before = f"set-up ends at {setup:.12g}" if setup else "the break does"
            self.violations.append(f"{name} starts at {start:.12g}, before {before}")
        return start - setup


def _is_number(value: Any) -> bool:
    value = value.item() if isinstance(value, np.generic) else value
    return isinstance(value, int | float) and not isinstance(value, bool) and abs(value) <= MAX_MAGNITUDE
