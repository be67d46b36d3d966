"""One self-contained HTML page about a solved problem."""

import datetime
import math
from collections import Counter
from dataclasses import replace
from importlib.metadata import version
from typing import TYPE_CHECKING, Any

from selmaint_jax.analysis.pin_cost import PinCost
from selmaint_jax.errors import printable
from selmaint_jax.evaluator.evaluation import Evaluation, evaluate
from selmaint_jax.files.atomic import check_writable, write_atomically
from selmaint_jax.files.source import FilePath
from selmaint_jax.model import Problem, ProblemError
from selmaint_jax.model.component import NO_ACTION
from selmaint_jax.report import diagram, plan_views, result_views
from selmaint_jax.report.gantt import gantt_view
from selmaint_jax.report.markup import as_html
from selmaint_jax.report.page_curve import curve_section
from selmaint_jax.report.pin_views import price_view
from selmaint_jax.report.schedule_views import loads_view
from selmaint_jax.report.verdicts import result_verdict
from selmaint_jax.report.view import Facts, Table, Text, View
from selmaint_jax.report.wording import amount, count
from selmaint_jax.report.work_view import work_order
from selmaint_jax.solvers.result import Result

if TYPE_CHECKING:
    from selmaint_jax.analysis.tradeoff import Tradeoff

_LONG_WORK_ORDER = 40  # rows; about a printed page
_MANY_MEMBERS = 12  # their loads go in two columns
_HALF_PAGE_CHARACTERS = 46


def write_report(
    path: FilePath, problem: Problem, result: Result | PinCost, *, tradeoff: "Tradeoff | bool" = True
) -> None:
    """Write a page to hand on: verdict, limits, trade-off, schedule, work order and block diagram.

    `result` is what `solve` or `pin_cost` gave for `problem`. `tradeoff` is the curve to show, False for
    none, or True to spend at most about 20 seconds on one over the tightest limit.
    """
    import jinja2
    from markupsafe import Markup

    check_writable(path)
    pins = price_view(result) if isinstance(result, PinCost) else []
    result = result.pinned if isinstance(result, PinCost) else result
    scores = result.evaluation
    if scores is not None and not _belongs(scores, problem):
        raise ProblemError("the result does not belong to this problem; pass the problem that was solved")
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__, ""),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        finalize=lambda value: printable(value) if type(value) is str else value,
    )
    templates.filters["view"] = lambda view: Markup(as_html(view))
    curve, curve_note = curve_section(problem, result, tradeoff)
    sheets = diagram.diagram(problem, result.plan or {})
    dependencies = [[link.trigger, ", ".join(link.isolates)] for link in problem.dependencies]
    made = f"Made with selmaint-jax {version('selmaint-jax')} on {datetime.date.today()}."
    page = templates.get_template("page.html").render(
        title=f"Maintenance plan: {problem.name}" if problem.name else "Maintenance plan",
        status=result.status,
        verdict=[result_verdict(result, problem).text],
        pins=pins,
        units=len(problem.fleet.units) if problem.fleet else 0,
        **_plan_sections(problem, scores),
        curve=curve,
        curve_note=curve_note,
        sheets=sheets,
        legend=diagram.legend(sheets),
        dependencies=[Table("Dependencies", ["When this fails", "It isolates"], dependencies, (0, 1))]
        * bool(dependencies),
        basis=[Facts(plan_views.problem_facts(problem))],
        footer=f"{result_views.effort(result)} {made}",
    )
    write_atomically(path, page.encode())


def _belongs(scores: Evaluation, problem: Problem) -> bool:
    if scores.plan.keys() != problem.options.keys() or (scores.schedule is None) != (
        problem.break_.crews is None
    ):
        return False
    again = evaluate(problem, scores.plan, schedule=scores.schedule)
    mine, theirs = (
        [*each.unreliability, each.time, each.cost, each.risk_cost or 0.0] for each in (scores, again)
    )
    return again.feasible and len(mine) == len(theirs) and all(map(math.isclose, mine, theirs))


def _plan_sections(problem: Problem, scores: Evaluation | None) -> dict[str, Any]:
    if scores is None:
        return {"summary": [], "limits": [], "schedule": [], "work": [], "work_halves": []}
    limits = [
        (name, amount(used), "none", None)
        if limit == math.inf
        else (name, amount(used), amount(limit), round(100 * used / limit) if limit else None)
        for name, used, limit in plan_views.limits_used(scores, problem)
    ]
    facts = plan_views.resource_facts(scores, problem)
    order = work_order(scores, problem)
    work: View = [order]
    halves: View = []
    if isinstance(order, Table) and len(order.rows) > _LONG_WORK_ORDER and _is_narrow(order):
        totals = Counter(action for action in scores.plan.values() if action != NO_ACTION)
        kinds = ", ".join(f"{action} {count(times)}" for action, times in totals.most_common())
        work = [Text(f"{order.title}: {kinds}."), *[Text(order.note)] * bool(order.note)]
        halves = _halves(order)
    schedule, load_halves = [*gantt_view(scores, problem), *loads_view(scores, problem)], []
    if (
        schedule
        and isinstance(loads := schedule[-1], Table)
        and len(loads.rows) > _MANY_MEMBERS
        and _is_narrow(loads)
    ):
        schedule[-1], load_halves = Text(f"{loads.title}. {loads.note}"), _halves(loads)
    return {
        "summary": [*plan_views.total_cost_view(scores, problem), *plan_views.outcome_view(scores, problem)],
        "schedule": schedule,
        "load_halves": load_halves,
        "limits": limits,
        "resource_facts": [Facts(facts)] if facts else [],
        "work": work,
        "work_halves": halves,
    }


def _halves(table: Table) -> View:
    middle = (len(table.rows) + 1) // 2
    return [
        replace(table, title="", note="", rows=rows) for rows in (table.rows[:middle], table.rows[middle:])
    ]


def _is_narrow(table: Table) -> bool:
    columns = zip(table.headings, *table.rows, strict=True)
    return sum(max(map(len, column)) for column in columns) <= _HALF_PAGE_CHARACTERS
