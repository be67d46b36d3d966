"""One self-contained HTML page about a plan: first for a manager, then for an engineer."""

import datetime
import math
from dataclasses import replace
from importlib.metadata import version
from typing import TYPE_CHECKING, Any

from selmaint_jax.analysis.pin_cost import PinCost
from selmaint_jax.errors import printable
from selmaint_jax.evaluator.evaluation import Evaluation, evaluate
from selmaint_jax.evaluator.prepared import check_is_problem
from selmaint_jax.files.atomic import check_writable, write_atomically
from selmaint_jax.files.source import FilePath
from selmaint_jax.model import Problem, ProblemError
from selmaint_jax.report.layout.blocks import Facts, Table, Text
from selmaint_jax.report.layout.markup import as_html
from selmaint_jax.report.page.curve import curve_section
from selmaint_jax.report.page.sections import cost_note, for_the_engineer, for_the_manager, meters
from selmaint_jax.report.svg import diagram
from selmaint_jax.report.views.pin_cost import price_view
from selmaint_jax.report.views.plan import problem_facts
from selmaint_jax.report.views.result import effort
from selmaint_jax.report.words.measures import Measures
from selmaint_jax.report.words.summary import findings_of
from selmaint_jax.report.words.verdicts import evaluation_verdict, result_verdict
from selmaint_jax.solvers.result import Result

if TYPE_CHECKING:
    from selmaint_jax.analysis.tradeoff import Tradeoff

_AS_GIVEN = "The plan was scored as given, with no search for a better one."


def write_report(
    path: FilePath,
    problem: Problem,
    result: Result | PinCost | Evaluation,
    *,
    tradeoff: "Tradeoff | bool" = True,
) -> None:
    """Write a page to hand on: verdict, warnings, summary, risks, schedule, work order and technical detail.

    `result` is what `solve`, `pin_cost` or `evaluate` gave for `problem`. `tradeoff` is the curve to show,
    False for none, or True to spend at most about 20 seconds on one over the tightest limit. An evaluation
    gets a curve only if one is given.
    """
    check_writable(path)
    check_is_problem(problem)
    pins = price_view(result, Measures.of(problem)) if isinstance(result, PinCost) else []
    result = result.pinned if isinstance(result, PinCost) else result
    if not isinstance(result, Result | Evaluation):
        raise ProblemError("a report is of what solve, pin_cost or evaluate gave for one plan")
    scores = result.evaluation if isinstance(result, Result) else result
    if scores is not None and not _belongs(scores, problem):
        raise ProblemError("the result does not belong to this problem; pass the problem that was solved")
    if isinstance(result, Result) and scores is not None and result.objective != problem.objective:
        # Its proof was of another objective, so the page shows the plan without one.
        result = replace(scores, warnings=result.warnings)
    if isinstance(result, Result):
        verdict, method = result_verdict(result, problem), effort(result)
        curve, curve_note = curve_section(problem, result, tradeoff)
    else:
        verdict, method = evaluation_verdict(result, problem), _AS_GIVEN
        curve, curve_note = curve_section(problem, None, tradeoff)
    findings = findings_of(problem, scores, verdict, result.warnings)
    sheets = diagram.diagram(problem, scores.plan if scores else {})
    links = [[link.trigger, ", ".join(link.isolates)] for link in problem.dependencies]
    page = _rendered(
        title=f"Maintenance plan: {problem.name}" if problem.name else "Maintenance plan",
        tone=verdict.tone,
        verdict=[verdict.text],
        warnings=[Text("Warnings", findings.warnings)] if findings.warnings else [],
        summary=list(map(Text, findings.summary)),
        meters=meters(problem, scores) if scores else [],
        cost_note=cost_note(problem, scores) if scores else "",
        pins=pins,
        main=for_the_manager(problem, scores, findings) if scores else [],
        detail=for_the_engineer(problem, scores, findings) if scores else [],
        curve=curve,
        curve_note=curve_note,
        units=len(problem.fleet.units) if problem.fleet else 0,
        sheets=sheets,
        legend=diagram.legend(sheets),
        dependencies=[Table("Dependencies", ["When this fails", "It isolates"], links, (0, 1))]
        if links
        else [],
        basis=[Facts(problem_facts(problem))],
        footer=f"{method} Made with selmaint-jax {version('selmaint-jax')} on {datetime.date.today()}.",
    )
    write_atomically(path, page.encode())


def _rendered(**content: Any) -> str:
    import jinja2
    from markupsafe import Markup

    templates = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__, ""),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        finalize=lambda value: printable(value) if type(value) is str else value,
    )
    templates.filters["view"] = lambda view: Markup(as_html(view))
    return templates.get_template("page.html").render(**content)


def _belongs(scores: Evaluation, problem: Problem) -> bool:
    """Whether the problem gives the plan the same scores."""
    has_crews = problem.break_.crews is not None
    if scores.plan.keys() != problem.options.keys() or (scores.schedule is not None) != has_crews:
        return False
    # A schedule that breaks the rules may have been mended in scoring, so it cannot be scored again.
    is_repeatable = scores.feasible or not has_crews
    again = evaluate(problem, scores.plan, schedule=scores.schedule if is_repeatable else None)
    if len(scores.unreliability) != len(again.unreliability):
        return False
    pairs = list(zip(scores.unreliability, again.unreliability, strict=True))
    pairs.append((scores.risk_cost or 0.0, again.risk_cost or 0.0))
    if is_repeatable:
        pairs += [(scores.time, again.time), (scores.cost, again.cost), (scores.feasible, again.feasible)]
    return all(math.isclose(given, found) for given, found in pairs)
