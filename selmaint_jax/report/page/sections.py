"""The sections of the page that describe one plan."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from selmaint_jax.evaluator.evaluation import Evaluation, evaluate
from selmaint_jax.model import Problem
from selmaint_jax.model.findings import Findings
from selmaint_jax.report.layout.blocks import Facts, Picture, Table, Text, View
from selmaint_jax.report.page.leftovers import leftover_view
from selmaint_jax.report.svg.gantt import gantt_view
from selmaint_jax.report.views.crews import crews_view, loads_view
from selmaint_jax.report.views.jobs import jobs_table
from selmaint_jax.report.views.plan import (
    cost_parts,
    limits_used,
    outcome_view,
    reliability_table,
    resource_facts,
    total_cost_view,
)
from selmaint_jax.report.words.measures import Measures

_LONG_WORK_ORDER = 40  # rows; about a printed page
_MANY_MEMBERS = 12  # their loads go in two columns
_HALF_PAGE_CHARACTERS = 46
_MOST_DEFERRED = 10  # before the schedule; the rest are technical detail
_MOST_UNBROKEN_ROWS = 12  # keeping a longer table on one page would leave the page before half empty


class Section(NamedTuple):
    title: str
    view: View
    halves: Sequence[Table] = ()  # tables side by side, under the view

    @property
    def is_short(self) -> bool:
        """Whether it is kept on one printed page."""
        if any(isinstance(block, Picture) for block in self.view):
            return False
        tables = (block for block in (*self.view, *self.halves) if isinstance(block, Table))
        return sum(len(table.rows) for table in tables) <= _MOST_UNBROKEN_ROWS


class Meter(NamedTuple):
    """A bar that shows how much of a limit the plan uses."""

    resource: str
    used: str
    limit: str
    share: int | None  # in per cent
    is_over: bool


def meters(problem: Problem, scores: Evaluation) -> list[Meter]:
    measures, found = Measures.of(problem), []
    for name, used, limit in limits_used(scores, problem):
        is_over = used > limit and not (scores.feasible or scores.undecided)
        share = round(100 * used / limit) if 0 < limit < math.inf else None
        ceiling = measures.amount(name, limit) if limit < math.inf else "none"
        found.append(Meter(name, measures.amount(name, used), ceiling, share, is_over))
    return found


def cost_note(problem: Problem, scores: Evaluation) -> str:
    """Empty unless the cost differs from what the work order's column adds up to."""
    parts = cost_parts(scores)
    terms = "; ".join(f"{name} {Measures.of(problem).money(part)}" for name, part in parts.items())
    return f"The cost is made up of: {terms}." if parts else ""


def for_the_manager(problem: Problem, scores: Evaluation, findings: Findings) -> list[Section]:
    """The sections after the summary, in percentages and whole amounts."""
    # For one demand level and no fleet, the summary has given the only reliability.
    has_several = problem.fleet is not None or len(scores.reliability) > 1
    outlook = outcome_view(scores, problem, in_percent=True) if has_several else []
    deferred = leftover_view(findings.deferred, problem, are_failed=False, most=_MOST_DEFERRED)
    if len(findings.deferred) > _MOST_DEFERRED:
        deferred.append(Text("More are listed under Technical detail."))
    sections = [
        Section("Chance of getting through the mission", outlook),
        Section("What stays failed", leftover_view(findings.failed, problem, are_failed=True)),
        Section("What is deferred", deferred),
        Section("Schedule", [*crews_view(scores, problem), *gantt_view(scores, problem)]),
        _maybe_halved("Work order", [jobs_table(scores, problem, on_page=True)], _LONG_WORK_ORDER),
    ]
    return [section for section in sections if section.view]


def for_the_engineer(problem: Problem, scores: Evaluation, findings: Findings) -> list[Section]:
    """The sections under "Technical detail"."""
    figures: View = [
        reliability_table(scores, evaluate(problem), problem, in_percent=False),
        *total_cost_view(scores, problem),
    ]
    if facts := resource_facts(scores, problem):
        figures.append(Facts(facts))
    sections = [
        Section("Reliability and cost in full", figures),
        _maybe_halved("Crews", loads_view(scores, problem), _MANY_MEMBERS),
        Section(
            "More that is deferred",
            leftover_view(findings.deferred[_MOST_DEFERRED:], problem, are_failed=False),
        ),
    ]
    return [section for section in sections if section.view]


def _maybe_halved(title: str, view: View, most_rows: int) -> Section:
    """A section whose last table, if it is long and narrow, stands in two halves side by side."""
    table = view[-1] if view else None
    if not isinstance(table, Table) or len(table.rows) <= most_rows or not _is_narrow(table):
        return Section(title, view)
    middle = (len(table.rows) + 1) // 2
    parts = table.rows[:middle], table.rows[middle:]
    halves = [replace(table, title="", note="", rows=rows) for rows in parts]
    return Section(title, [*view[:-1], Text(f"{table.title}. {table.note}".strip())], halves)


def _is_narrow(table: Table) -> bool:
    columns = zip((heading.split(" ")[0] for heading in table.headings), *table.rows, strict=True)
    return sum(max(map(len, column)) for column in columns) <= _HALF_PAGE_CHARACTERS
