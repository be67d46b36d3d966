"""What is said about one plan. With the problem at hand, a view adds conditions, demands and limits."""

import math
from itertools import accumulate
from typing import TYPE_CHECKING

from selmaint_jax.evaluator.evaluation import Evaluation, evaluate
from selmaint_jax.lowering.resources.lower import time_limit
from selmaint_jax.model import Problem
from selmaint_jax.model.findings import is_failed
from selmaint_jax.report import wording
from selmaint_jax.report.fleet_views import need, units_view
from selmaint_jax.report.gantt import gantt_view
from selmaint_jax.report.schedule_views import crew_terms, loads_view, waiting
from selmaint_jax.report.verdicts import Verdict, evaluation_verdict
from selmaint_jax.report.view import Facts, Table, View
from selmaint_jax.report.wording import amount, chance, count
from selmaint_jax.report.work_view import work_order

if TYPE_CHECKING:
    from selmaint_jax.analysis.sampling.monte_carlo import MonteCarlo
    from selmaint_jax.evaluator.distribution import OutputDistribution
    from selmaint_jax.evaluator.plan_batches import Batch

_BATCH_ROWS = 20  # about a screen


def problem_facts(problem: Problem) -> list[tuple[str, str]]:
    mission, pause = problem.mission, problem.break_
    failed = sum(map(is_failed, problem.resolved.values()))
    facts = [
        ("Name", problem.name or ""),
        ("Goal", wording.GOALS[problem.objective]),
        ("Fleet", _fleet_terms(problem)),
        ("Components", f"{count(len(problem.resolved))}, {count(failed) if failed else 'none'} failed"),
        ("Mission", "" if mission.duration is None else wording.length(mission.duration)),
        ("Demand", "" if mission.levels == (1,) else ", ".join(map(amount, mission.levels))),
        ("Least reliability", ", ".join(f"{floor:.15g}" for floor in mission.floors or ())),
        ("Failure cost", "" if mission.failure_cost is None else amount(mission.failure_cost)),
        ("Break", "no time limit" if pause.duration is None else wording.length(pause.duration)),
        *((f"Crew {name}", crew_terms(crew)) for name, crew in (pause.crews or {}).items()),
        ("Budget", ", ".join(f"{name} {amount(limit)}" for name, limit in problem.budget.items())),
        ("Pins", wording.listed([f"{name}={action}" for name, action in problem.pins.items()])),
    ]
    return [fact for fact in facts if fact[1]]


def _fleet_terms(problem: Problem) -> str:
    if (fleet := problem.fleet) is None:
        return ""
    floor = f"; each must reach {fleet.each_min_reliability:.15g}" if fleet.each_min_reliability else ""
    return f"needs {need(fleet)} ({wording.listed(list(fleet.units))}){floor}"


def evaluation_view(scores: Evaluation, problem: Problem | None = None, said: Verdict | None = None) -> View:
    return [(said or evaluation_verdict(scores, problem)).text, *plan_view(scores, problem)]


def plan_view(scores: Evaluation, problem: Problem | None) -> View:
    return [
        *gantt_view(scores, problem),
        work_order(scores, problem),
        *loads_view(scores, problem),
        *outcome_view(scores, problem),
        *resource_view(scores, problem),
        *total_cost_view(scores, problem),
    ]


def level_names(problem: Problem | None, levels: int, word: str = "Reliability") -> list[str]:
    if problem is not None and problem.mission.levels != (1,):
        return [f"{word} at demand {amount(level)}" for level in problem.mission.levels]
    return [word] if levels == 1 else [f"{word} at level {level + 1}" for level in range(levels)]


def chances(scores: Evaluation) -> list[str]:
    return list(map(chance, scores.reliability, scores.unreliability))


def outcome_view(scores: Evaluation, problem: Problem | None) -> View:
    """The reliability, and that of a fleet's units, beside what it would be with no work."""
    names = level_names(problem, len(scores.reliability))
    if problem is None:
        return [Facts(list(zip(names, chances(scores), strict=True))), *units_view(scores, None, None)]
    before = evaluate(problem)
    columns = {"Next mission": names, "Before": chances(before), "After": chances(scores)}
    if problem.mission.floors is not None:
        columns["Required"] = [f"{floor:.15g}" if floor else "-" for floor in problem.mission.floors]
    note = f"That is the chance that {need(problem.fleet)} meet the demand." if problem.fleet else ""
    whole, units = Table.of_columns("", columns, ["Next mission"], note), units_view(scores, problem, before)
    return [*units, whole] if problem.objective == "max_ready" else [whole, *units]


def total_cost_view(scores: Evaluation, problem: Problem | None) -> View:
    if scores.risk_cost is None or scores.total_cost is None:
        return []
    columns, note = {"Expected cost": ["Work", "Risk", "Total"]}, ""
    plans = {"Before": evaluate(problem), "After": scores} if problem else {"This plan": scores}
    for heading, each in plans.items():
        columns[heading] = [wording.expected(x or 0.0) for x in (each.cost, each.risk_cost, each.total_cost)]
    if problem is not None:
        failure_cost = amount(problem.mission.failure_cost or 0)
        note = f"Risk is the failure cost of {failure_cost} times the chance of failure."
    return [Table.of_columns("", columns, ["Expected cost"], note)]


def limits_used(scores: Evaluation, problem: Problem) -> list[tuple[str, float, float]]:
    """Each resource, its total and its limit, which is infinite where there is none."""
    named = {"cost": scores.cost, **scores.uses}
    return [
        ("time", scores.time, time_limit(problem)),
        *((name, used, problem.budget.get(name, math.inf)) for name, used in named.items()),
    ]


def resource_view(scores: Evaluation, problem: Problem | None) -> View:
    table: Table | Facts
    if problem is None:
        totals = [("Time", scores.time), ("Cost", scores.cost), *scores.uses.items()]
        table = Facts([(name, amount(used)) for name, used in totals])
    else:
        rows = [
            [name, amount(used), amount(limit) if limit < math.inf else "none"]
            for name, used, limit in limits_used(scores, problem)
        ]
        table = Table("", ["Resource", "Used", "Limit"], rows)
    facts = resource_facts(scores, problem)
    return [table, Facts(facts)] if facts else [table]


def resource_facts(scores: Evaluation, problem: Problem | None) -> list[tuple[str, str]]:
    """Whatever makes the totals differ from the sums of the work order, and the odds of a random break."""
    facts = []
    parts = {name: part for name, part in scores.cost_breakdown.items() if part}
    if parts.keys() - {"actions"}:
        facts.append(("Cost breakdown", ", ".join(f"{name} {amount(part)}" for name, part in parts.items())))
    if problem is not None and scores.time > 0:
        pause, terms = problem.break_, []
        if pause.setup.time:
            terms.append(f"includes setup {amount(pause.setup.time)}")
        if pause.crews:
            wait = waiting(scores, problem)
            terms.append(
                f"is the largest load and a wait of {amount(wait)}" if wait else "follows the largest load"
            )
        if pause.work == "simultaneous":
            terms.append("actions run at the same time")
        if pause.shared_saving.time or any(
            c.repeat_saving and c.repeat_saving.time for c in problem.resolved.values()
        ):
            terms.append("is net of savings")
        if pause.overtime and isinstance(pause.duration, int | float):
            over = max(0.0, round(scores.time - pause.duration, 12))
            extra = f"includes overtime {amount(over)} after" if over else "needs no overtime in"
            terms.append(f"{extra} a break of {amount(pause.duration)}")
        if terms:
            facts.append(("Time", "; ".join(terms)))
    if scores.schedule_is_best is False:
        facts.append(("Schedule", "not proven the best for this plan"))
    if scores.finish_probability is not None:
        asked = f" (required: {problem.break_.confidence:.15g})" if problem else ""
        facts.append(("Chance of finishing in the break", chance(scores.finish_probability) + asked))
    return facts


def monte_carlo_view(
    sampled: "MonteCarlo", scores: Evaluation | None = None, problem: Problem | None = None
) -> View:
    columns = {"Next mission": level_names(problem, len(sampled.reliability))}
    if scores is not None:
        columns["Exact"] = chances(scores)
    columns["Sampled"] = list(map(chance, sampled.reliability))
    columns["95% interval"] = [f"{chance(low)} to {chance(high)}" for low, high in sampled.interval]
    title = f"Monte Carlo check: {count(sampled.samples, 'mission')}, seed {sampled.seed}"
    view: View = [Table.of_columns(title, columns, ["Next mission"])]
    if sampled.units and sampled.unit_intervals:
        columns = {"Unit": list(sampled.units)}
        if scores is not None and scores.units:
            columns["Exact"] = list(map(chance, scores.units.values()))
        columns["Sampled"] = list(map(chance, sampled.units.values()))
        columns["95% interval"] = [" to ".join(map(chance, ends)) for ends in sampled.unit_intervals.values()]
        view.append(Table.of_columns("", columns, ["Unit"]))
    return view


def distribution_view(outputs: "OutputDistribution", most: int | None = 50) -> View:
    mass = outputs.probabilities
    below, at_least = [0.0, *accumulate(mass)], list(accumulate(reversed(mass)))[::-1]
    kept = sorted(sorted(range(len(mass)), key=lambda i: -mass[i])[:most])
    rows = [
        [
            amount(outputs.outputs[i]) if outputs.outputs[i] < math.inf else "unlimited",
            chance(mass[i], below[i] + sum(at_least[i + 1 : i + 2])),
            chance(at_least[i], below[i]),
        ]
        for i in kept
    ]
    expected = f": expected {outputs.expected:.7g}" if outputs.expected < math.inf else ""
    title = f"Output at the mission's end{expected}"
    note = f"The {len(kept)} likeliest of {count(len(mass))} outputs." if len(kept) < len(mass) else ""
    return [Table(title, ["Output", "Probability", "At least this"], rows, words=(), note=note)]


def batch_view(batch: "Batch") -> View:
    plans, levels = batch.reliability.shape
    rows = [
        [
            str(i),
            *map(chance, batch.reliability[i].tolist(), batch.unreliability[i].tolist()),
            *(amount(float(totals[i])) for totals in (batch.time, batch.cost, *batch.uses.values())),
            *([] if batch.total_cost is None else [wording.expected(float(batch.total_cost[i]))]),
            "yes" if batch.feasible[i] else "no",
        ]
        for i in range(min(plans, _BATCH_ROWS))
    ]
    title = f"{count(plans, 'plan')}, {count(int(batch.feasible.sum()))} feasible"
    total = [] if batch.total_cost is None else ["Total cost"]
    headings = ["Plan", *level_names(None, levels), "Time", "Cost", *batch.uses, *total, "Feasible"]
    note = f"The first {_BATCH_ROWS} are shown." if plans > _BATCH_ROWS else ""
    return [Table(title, headings, rows, words=(), note=note)]
