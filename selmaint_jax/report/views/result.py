"""The results of `solve`, `bound` and `compare`."""

import math
from typing import TYPE_CHECKING

from selmaint_jax.evaluator.evaluation import Evaluation
from selmaint_jax.model import Problem
from selmaint_jax.report.layout.blocks import Facts, Table, Text, View
from selmaint_jax.report.views.plan import plan_view, reliabilities
from selmaint_jax.report.words import wording
from selmaint_jax.report.words.failing_missions import bound_verdict
from selmaint_jax.report.words.verdicts import Verdict, bound_in_words, result_verdict
from selmaint_jax.report.words.wording import amount, count
from selmaint_jax.solvers.methods import METHODS

if TYPE_CHECKING:
    from selmaint_jax.analysis.compare import Comparison
    from selmaint_jax.solvers.bound import Bound
    from selmaint_jax.solvers.result import Result


def result_view(result: "Result", problem: Problem | None = None, verdict: Verdict | None = None) -> View:
    verdict = verdict or result_verdict(result, problem)
    title = f"{problem.name}: " if problem is not None and problem.name else ""
    view: View = [Text(title + verdict.headline, [*verdict.points, *_advice(result)])]
    if result.evaluation is not None:
        view += plan_view(result.evaluation, problem)
    if len(result.top) > 1:
        view.append(_top_table(result))
    return [*view, Text(effort(result))]


def _advice(result: "Result") -> list[str]:
    if result.status in ("optimal", "infeasible"):
        return []
    if result.stopped_by == "gap":
        return ["For a proof, leave out --gap."]
    if not METHODS[result.method].is_exact:
        return ["Try --method auto, which looks for a proof."]
    if result.method == "auto":
        return ["Try a longer --time-limit."]
    return ["Try --method auto, or a longer --time-limit." if result.stopped_by else "Try --method auto."]


def effort(result: "Result") -> str:
    """The closing line: the method, and what it took."""
    parts = [f"Method {result.method}", wording.duration(result.seconds)]
    if result.plans_evaluated and not METHODS[result.method].prunes:
        parts.append(f"{count(result.plans_evaluated, 'plan')} scored")
    if result.devices > 1:
        parts.append(count(result.devices, "device"))
    return ", ".join(parts) + "."


def _top_table(result: "Result") -> Table:
    extra = [result.objective] if result.objective in ("min_total_cost", "max_ready") else []
    rows = [
        [
            str(rank),
            reliabilities(scores)[-1],
            amount(scores.time),
            amount(scores.cost),
            *(wording.objective_value(objective, value_of(scores, objective)) for objective in extra),
            wording.work(scores.plan, 30),
        ]
        for rank, scores in enumerate(result.top, start=1)
    ]
    title = f"The {len(rows)} best plans" + (
        "" if result.status == "optimal" and not result.stopped_by else " found"
    )
    headings = ["Rank", "Reliability", "Time", "Cost", *map(wording.heading, extra), "Work"]
    return Table(title, headings, rows, text_columns=(len(headings) - 1,))


def value_of(scores: Evaluation, objective: str) -> float:
    return {
        "max_reliability": scores.reliability[-1],
        "min_cost": scores.cost,
        "min_time": scores.time,
        "min_total_cost": scores.total_cost or 0.0,
        "max_ready": math.fsum((scores.units or {}).values()),
    }[objective]


def bound_view(bound: "Bound", verdict: Verdict | None = None) -> View:
    if bound.infeasible or bound.bound is None:
        return [
            Text(
                "Infeasible: it is proven that no plan meets every limit.", ["Run selmaint solve to see why."]
            )
        ]
    verdict = verdict or bound_verdict(bound)
    view: View = [verdict.text] if verdict else []
    view.append(Text(bound_in_words(bound.objective, bound.bound).capitalize()))
    if bound.plan is not None and bound.gap is not None:
        value = wording.objective_value(bound.objective, bound.value)
        facts = [
            ("Rounded plan", wording.work(bound.plan)),
            (wording.heading(bound.objective), value),
        ]
        gap = "below 0.0001%" if 0 < bound.gap < 1e-6 else wording.percent(bound.gap)
        view.append(Facts([*facts, ("Gap", gap)]))
    else:
        view.append(Text("Rounding found no feasible plan; try selmaint solve."))
    if bound.prices:
        rows = [[name, wording.rough(price, signed=True)] for name, price in bound.prices.items()]
        headings = ["One more unit of", f"Change in {wording.QUANTITIES[bound.objective]}"]
        view.append(Table("Shadow prices, estimated from the relaxation", headings, rows))
    return view


def _share(fraction: float | None) -> str:
    return "-" if fraction is None else wording.percent(fraction)


def comparison_view(comparison: "Comparison") -> View:
    objective = comparison.objective
    rows = [
        [
            *(run.method, run.status, wording.objective_value(objective, run.value)),
            *(_share(run.behind_best), "proven" if run.status == "optimal" else _share(run.gap)),
            *(f"{run.seconds:.2f}", count(run.plans_evaluated)),
        ]
        for run in comparison.runs
    ]
    quantity = wording.heading(objective)
    headings = ["Method", "Status", quantity, "Behind best", "Gap", "Seconds", "Plans scored"]
    notes = [f"{run.method}: {wording.STOPS[run.stopped_by]}" for run in comparison.runs if run.stopped_by]
    notes += [f"{run.method}: {run.note}" for run in comparison.runs if run.note]
    return [Table("", headings, rows, text_columns=(0, 1)), *([Text("Notes:", notes)] if notes else [])]
