"""One self-contained HTML page about a solved problem."""

import datetime
import math
from collections import Counter
from dataclasses import replace
from importlib.metadata import version
from typing import TYPE_CHECKING, Any

from selmaint_jax.evaluator.evaluation import Evaluation, evaluate
from selmaint_jax.files.atomic import check_writable, write_atomically
from selmaint_jax.files.source import FilePath
from selmaint_jax.lowering.account import time_limit
from selmaint_jax.model import Problem, ProblemError
from selmaint_jax.model.component import NO_ACTION
from selmaint_jax.model.errors import printable
from selmaint_jax.report import diagram, plan_views, result_views, wording
from selmaint_jax.report.curve_views import curve_status
from selmaint_jax.report.figures import inline_svg
from selmaint_jax.report.markup import as_html
from selmaint_jax.report.plots import plot_tradeoff
from selmaint_jax.report.view import Facts, Table, Text, View
from selmaint_jax.report.wording import amount, count
from selmaint_jax.solvers.result import Result

if TYPE_CHECKING:
    from selmaint_jax.analysis.tradeoff import Tradeoff

_CURVE_SECONDS = 5.0
_LONG_WORK_ORDER = 40
_HALF_PAGE_CHARACTERS = 46


def write_report(
    path: FilePath, problem: Problem, result: Result, *, tradeoff: "Tradeoff | bool" = True
) -> None:
    """Write a page to hand on: verdict, limits used, trade-off curve, work order and block diagram.

    `result` is what `solve` gave for `problem`. `tradeoff` is the curve to show, False for none, or True to
    spend about five seconds on one over the tightest limit.
    """
    import jinja2
    from markupsafe import Markup

    check_writable(path)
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
    sheets = diagram.diagram(problem, result.plan or {})
    dependencies = [[link.trigger, ", ".join(link.isolates)] for link in problem.dependencies]
    made = f"Made with selmaint-jax {version('selmaint-jax')} on {datetime.date.today()}."
    page = templates.get_template("page.html").render(
        title=f"Maintenance plan: {problem.name}" if problem.name else "Maintenance plan",
        status=result.status,
        verdict=[result_views.verdict(result)],
        **_plan_sections(problem, scores),
        **_curve_section(problem, scores, tradeoff),
        sheets=sheets,
        legend=diagram.legend(sheets),
        dependencies=[Table("Dependencies", ["When this fails", "It isolates"], dependencies, (0, 1))]
        * bool(dependencies),
        basis=[Facts(plan_views.problem_facts(problem))],
        footer=f"{result_views.effort(result)} {made}",
    )
    write_atomically(path, page.encode())


def _belongs(scores: Evaluation, problem: Problem) -> bool:
    if scores.plan.keys() != problem.options.keys():
        return False
    again = evaluate(problem, scores.plan)
    mine, theirs = ([*each.unreliability, each.time, each.cost] for each in (scores, again))
    return again.feasible and len(mine) == len(theirs) and all(map(math.isclose, mine, theirs))


def _plan_sections(problem: Problem, scores: Evaluation | None) -> dict[str, Any]:
    if scores is None:
        return {"summary": [], "limits": [], "work": [], "work_halves": []}
    limits = [
        (name, amount(used), "none", None)
        if limit == math.inf
        else (name, amount(used), amount(limit), math.floor(100 * used / limit + 1e-6) if limit else None)
        for name, used, limit in plan_views.limits_used(scores, problem)
    ]
    facts = plan_views.resource_facts(scores, problem)
    order = plan_views.work_order(scores, problem)
    work: View = [order]
    halves: View = []
    if isinstance(order, Table) and len(order.rows) > _LONG_WORK_ORDER and _is_narrow(order):
        totals = Counter(action for action in scores.plan.values() if action != NO_ACTION)
        kinds = ", ".join(f"{action} {count(times)}" for action, times in totals.most_common())
        work = [Text(f"{order.title}: {kinds}."), *[Text(order.note)] * bool(order.note)]
        middle = (len(order.rows) + 1) // 2
        halves = [
            replace(order, title="", note="", rows=rows)
            for rows in (order.rows[:middle], order.rows[middle:])
        ]
    return {
        "summary": [plan_views.reliability_table(scores, problem)],
        "limits": limits,
        "resource_facts": [Facts(facts)] if facts else [],
        "work": work,
        "work_halves": halves,
    }


def _is_narrow(table: Table) -> bool:
    columns = zip(table.headings, *table.rows, strict=True)
    return sum(max(map(len, column)) for column in columns) <= _HALF_PAGE_CHARACTERS


def _curve_section(problem: Problem, scores: Evaluation | None, curve: "Tradeoff | bool") -> dict[str, str]:
    if curve is False:
        return {"curve": "", "curve_note": ""}
    if curve is True:
        from selmaint_jax.analysis.tradeoff import tradeoff

        try:
            curve = tradeoff(problem, _tightest(problem, scores), time_limit=_CURVE_SECONDS)
        except ProblemError as error:
            return {"curve": "", "curve_note": f"No curve could be drawn: {error}"}
    if not curve.points:
        return {"curve": "", "curve_note": curve_status(curve)}
    points = curve.points

    def draw(ax: Any) -> None:
        plot_tradeoff(curve, ax)
        if scores is not None:
            used = {"time": scores.time, "cost": scores.cost, **scores.uses}[curve.over]
            label = f"this plan: {plan_views.chances(scores)[-1]}"
            ax.plot(
                [used], scores.reliability[-1:], "*", color="black", markersize=10, label=label, clip_on=False
            )
            ax.legend(fontsize="small", edgecolor="none")

    top = f"{wording.chance(points[-1].reliability)}, at a {curve.over} limit of {amount(points[-1].limit)}"
    note = f"The other limits stay as they are. {curve_status(curve)} Its highest point is {top}."
    return {"curve": inline_svg(draw), "curve_note": note}


def _tightest(problem: Problem, scores: Evaluation | None) -> str:
    """The resource that was minimised, or else the most used up; time wins a near tie."""
    if problem.objective != "max_reliability":
        return wording.QUANTITIES[problem.objective]
    if scores is None:
        return "time" if time_limit(problem) < math.inf else next(iter(problem.budget), "time")
    shares = {
        name: min(0.9, used / limit if limit else 1.0) if limit < math.inf else -1.0 if used else -2.0
        for name, used, limit in plan_views.limits_used(scores, problem)
    }
    return max(shares, key=shares.__getitem__)
