"""What is said about who does what."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from selmaint_jax.evaluator.evaluation import Evaluation
from selmaint_jax.model import Problem
from selmaint_jax.model.crews import Crew, Job
from selmaint_jax.report.view import Table, View
from selmaint_jax.report.wording import amount, count


class Member(NamedTuple):
    """One who has work, with the jobs in order of time."""

    crew: str
    number: int
    jobs: list[Job]

    @property
    def name(self) -> str:
        return f"{self.crew} {self.number}"

    @property
    def load(self) -> float:
        return math.fsum(job["end"] - job["start"] for job in self.jobs)


def members_of(schedule: Sequence[Job]) -> list[Member]:
    members: dict[tuple[str, int], Member] = {}
    for job in schedule:
        key = job["crew"], job["member"]
        members.setdefault(key, Member(*key, [])).jobs.append(job)
    return list(members.values())


def crew_terms(crew: Crew) -> str:
    terms = [count(crew.count, "member"), "any skill" if crew.skills is None else " and ".join(crew.skills)]
    terms += [
        f"{name} {amount(value)}" for name, value in (("rate", crew.rate), ("hire", crew.hire)) if value
    ]
    return ", ".join(terms + [f"time factor {amount(crew.time_factor)}"] * (crew.time_factor != 1))


def loads_view(scores: Evaluation, problem: Problem | None) -> View:
    """Each member's load and pay, and who is left without work."""
    members = members_of(scores.schedule or ())
    if not members:
        return []
    crews = dict(problem.break_.crews or {}) if problem else {}
    columns = {
        "Member": [member.name for member in members],
        "Jobs": [count(len(member.jobs)) for member in members],
        "Load": [amount(member.load) for member in members],
    }
    if any(crew.rate for crew in crews.values()):
        columns["Wages"] = [amount(crews[member.crew].rate * member.load) for member in members]
    if crews and any(crews[member.crew].hire for member in members):
        columns["Hire"] = [amount(crews[m.crew].hire) if crews[m.crew].hire else "-" for m in members]
    notes = []
    for name, crew in crews.items():
        working = sum(member.crew == name for member in members)
        if crew.hire:
            notes.append(f"Hired from {name}: {working or 'none'} of {crew.count}.")
        elif working < crew.count:
            notes.append(f"Without work in {name}: {crew.count - working} of {crew.count}.")
    return [Table.of_columns("Load of each member", columns, ["Member"], " ".join(notes))]


def waiting(scores: Evaluation, problem: Problem) -> float:
    """How much times that were set by hand add to the set-up and the largest load."""
    loads = [member.load for member in members_of(scores.schedule or ())]
    extra = scores.time - problem.break_.setup.time - max(loads, default=math.inf)
    return extra if extra > 1e-9 * scores.time else 0.0
