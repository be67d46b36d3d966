"""The load and pay of crews and their members."""

import math
from collections import Counter
from collections.abc import Sequence
from itertools import groupby

from selmaint_jax.evaluator.evaluation import Evaluation
from selmaint_jax.model import Problem
from selmaint_jax.model.crews import Crew
from selmaint_jax.report.layout.blocks import Table, View
from selmaint_jax.report.words.measures import Measures, grouped
from selmaint_jax.report.words.members import Member, members_of
from selmaint_jax.report.words.wording import amount, count

_MOST_MEMBERS_LISTED = 12  # with more, those with the same load share a row


def crew_terms(crew: Crew, measures: Measures) -> str:
    terms = [count(crew.count, "member"), "any skill" if crew.skills is None else " and ".join(crew.skills)]
    terms += [
        f"{name} {measures.money(value)}"
        for name, value in (("rate", crew.rate), ("hire", crew.hire))
        if value
    ]
    if crew.time_factor != 1:
        terms.append(f"time factor {amount(crew.time_factor)}")
    return ", ".join(terms)


def loads_view(scores: Evaluation, problem: Problem | None) -> View:
    """Each member's load and pay, and who is left without work."""
    members = members_of(scores.schedule or ())
    if not members:
        return []
    crews = dict(problem.break_.crews or {}) if problem else {}
    measures = Measures.of(problem)
    runs = (
        _runs_of_equal_load(members)
        if len(members) > _MOST_MEMBERS_LISTED
        else [[member] for member in members]
    )
    firsts = [run[0] for run in runs]
    columns = {
        "Member": [f"{run[0].crew} {_range([member.number for member in run])}" for run in runs],
        "Jobs": [_range([len(member.jobs) for member in run]) for run in runs],
        measures.labelled("Load", "time"): [amount(member.load) for member in firsts],
    }
    if any(crew.rate for crew in crews.values()):
        columns[measures.labelled("Wages", "cost")] = [amount(crews[m.crew].rate * m.load) for m in firsts]
    if crews and any(crews[member.crew].hire for member in members):
        hires = [crews[member.crew].hire for member in firsts]
        columns[measures.labelled("Hire", "cost")] = [amount(hire) if hire else "-" for hire in hires]
    notes = ["A row for several members gives the figures of each."] if len(runs) < len(members) else []
    for name, crew in crews.items():
        working = sum(member.crew == name for member in members)
        if crew.hire:
            notes.append(f"Hired from {name}: {working or 'none'} of {crew.count}.")
        elif working < crew.count:
            notes.append(f"Without work in {name}: {crew.count - working} of {crew.count}.")
    return [Table.of_columns("Load of each member", columns, ["Member"], " ".join(notes))]


def _runs_of_equal_load(members: Sequence[Member]) -> list[list[Member]]:
    """Runs of one crew's members, numbered in a row, with the same load."""

    def kind(entry: tuple[int, Member]) -> tuple[str, int, str]:
        place, member = entry
        return member.crew, member.number - place, amount(member.load)

    return [[member for _, member in run] for _, run in groupby(enumerate(members), kind)]


def _range(numbers: Sequence[int]) -> str:
    return " to ".join(map(count, sorted({min(numbers), max(numbers)})))


def crews_view(scores: Evaluation, problem: Problem) -> View:
    """One line for each crew, however many members there are."""
    if not (members := members_of(scores.schedule or ())):
        return []
    crews, measures = problem.break_.crews or {}, Measures.of(problem)
    loads = {name: [member.load for member in members if member.crew == name] for name in crews}
    jobs = Counter(job["crew"] for job in scores.schedule or ())
    columns = {
        "Crew": list(crews),
        "At work": [f"{count(len(loads[name]))} of {count(crew.count)}" for name, crew in crews.items()],
        "Jobs": [count(jobs[name]) for name in crews],
        measures.labelled("Work in all", "time"): [grouped(math.fsum(own)) for own in loads.values()],
        measures.labelled("Largest load", "time"): [grouped(max(own, default=0)) for own in loads.values()],
    }
    if any(crew.rate or crew.hire for crew in crews.values()):
        pay = [
            crew.rate * math.fsum(loads[name]) + crew.hire * len(loads[name]) for name, crew in crews.items()
        ]
        columns[measures.labelled("Wages and hire", "cost")] = list(map(grouped, pay))
    return [Table.of_columns("", columns, ["Crew"])]


def waiting(scores: Evaluation, problem: Problem) -> float:
    """The time beyond set-up and the largest load. Only start times that were set by hand leave any."""
    loads = [member.load for member in members_of(scores.schedule or ())]
    extra = scores.time - problem.break_.setup.time - max(loads, default=math.inf)
    return extra if extra > 1e-9 * scores.time else 0.0
