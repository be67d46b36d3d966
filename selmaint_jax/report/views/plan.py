"""One plan's jobs, reliability, resources and costs.

With the problem at hand, a view adds conditions, demands and limits.
"""

import math

from selmaint_jax.evaluator.evaluation import Evaluation, evaluate
from selmaint_jax.lowering.resources.lower import time_limit
from selmaint_jax.model import Problem
from selmaint_jax.model.component import is_failed
from selmaint_jax.report.layout.blocks import Facts, Table, View
from selmaint_jax.report.svg.gantt import gantt_view
from selmaint_jax.report.views.crews import crew_terms, loads_view, waiting
from selmaint_jax.report.views.fleet import units_view
from selmaint_jax.report.views.jobs import jobs_table
from selmaint_jax.report.words import wording
from selmaint_jax.report.words.measures import Measures, fixed_break, percentage, stated_percentage
from selmaint_jax.report.words.verdicts import Verdict, evaluation_verdict
from selmaint_jax.report.words.wording import amount, chance, count, units_needed


def problem_facts(problem: Problem) -> list[tuple[str, str]]:
    mission, pause, measures = problem.mission, problem.break_, Measures.of(problem)
    failed = sum(map(is_failed, problem.resolved.values()))
    facts = [
        ("Name", problem.name or ""),
        ("Goal", wording.GOALS[problem.objective]),
        ("Fleet", _fleet_terms(problem)),
        ("Components", f"{count(len(problem.resolved))}, {count(failed) if failed else 'none'} failed"),
        ("Mission", "" if mission.duration is None else measures.mission(mission.duration)),
        ("Demand", "" if mission.levels == (1,) else ", ".join(map(amount, mission.levels))),
        ("Least reliability", ", ".join(f"{floor:.15g}" for floor in mission.floors or ())),
        ("Failure cost", "" if mission.failure_cost is None else measures.money(mission.failure_cost)),
        ("Break", "no time limit" if pause.duration is None else measures.time(pause.duration)),
        *((f"Crew {name}", crew_terms(crew, measures)) for name, crew in (pause.crews or {}).items()),
        (
            "Budget",
            ", ".join(f"{name} {measures.amount(name, limit)}" for name, limit in problem.budget.items()),
        ),
        ("Pins", wording.listed([f"{name}={action}" for name, action in problem.pins.items()])),
    ]
    return [fact for fact in facts if fact[1]]


def _fleet_terms(problem: Problem) -> str:
    if (fleet := problem.fleet) is None:
        return ""
    floor = f"; each must reach {fleet.each_min_reliability:.15g}" if fleet.each_min_reliability else ""
    return f"needs {units_needed(fleet)} ({wording.listed(list(fleet.units))}){floor}"


def evaluation_view(
    scores: Evaluation, problem: Problem | None = None, verdict: Verdict | None = None
) -> View:
    return [(verdict or evaluation_verdict(scores, problem)).text, *plan_view(scores, problem)]


def plan_view(scores: Evaluation, problem: Problem | None) -> View:
    return [
        *gantt_view(scores, problem),
        jobs_table(scores, problem),
        *loads_view(scores, problem),
        *outcome_view(scores, problem),
        *resource_view(scores, problem),
        *total_cost_view(scores, problem),
    ]


def level_names(problem: Problem | None, levels: int) -> list[str]:
    if problem is not None and problem.mission.levels != (1,):
        return [f"Reliability at demand {amount(level)}" for level in problem.mission.levels]
    return (
        ["Reliability"] if levels == 1 else [f"Reliability at level {level + 1}" for level in range(levels)]
    )


def reliabilities(scores: Evaluation) -> list[str]:
    """The reliability at each demand level, as text."""
    return list(map(chance, scores.reliability, scores.unreliability))


def outcome_view(scores: Evaluation, problem: Problem | None, in_percent: bool = False) -> View:
    """The reliability, and that of a fleet's units, beside what it would be with no work."""
    if problem is None:
        names = level_names(None, len(scores.reliability))
        return [Facts(list(zip(names, reliabilities(scores), strict=True))), *units_view(scores, None, None)]
    before = evaluate(problem)
    whole = reliability_table(scores, before, problem, in_percent)
    units = units_view(scores, problem, before, in_percent)
    return [*units, whole] if problem.objective == "max_ready" else [whole, *units]


def reliability_table(scores: Evaluation, before: Evaluation, problem: Problem, in_percent: bool) -> Table:
    columns = {"Next mission": level_names(problem, len(scores.reliability))}
    for heading, each in (("Before", before), ("After", scores)):
        columns[heading] = list(
            map(percentage if in_percent else chance, each.reliability, each.unreliability)
        )
    if problem.mission.floors is not None:
        stated = stated_percentage if in_percent else "{:.15g}".format
        columns["Required"] = [stated(floor) if floor else "-" for floor in problem.mission.floors]
    note = f"That is the chance that {units_needed(problem.fleet)} meet the demand." if problem.fleet else ""
    return Table.of_columns("", columns, ["Next mission"], note)


def total_cost_view(scores: Evaluation, problem: Problem | None) -> View:
    if scores.risk_cost is None or scores.total_cost is None:
        return []
    title = Measures.of(problem).labelled("Expected cost", "cost")
    columns, note = {title: ["Work", "Risk", "Total"]}, ""
    plans = {"Before": evaluate(problem), "After": scores} if problem else {"This plan": scores}
    for heading, each in plans.items():
        columns[heading] = [wording.expected(x or 0.0) for x in (each.cost, each.risk_cost, each.total_cost)]
    if problem is not None:
        failure_cost = amount(problem.mission.failure_cost or 0)
        note = f"Risk is the failure cost of {failure_cost} times the chance of failure."
    return [Table.of_columns("", columns, [title], note)]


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
            [Measures.of(problem).labelled(name), amount(used), amount(limit) if limit < math.inf else "none"]
            for name, used, limit in limits_used(scores, problem)
        ]
        table = Table("", ["Resource", "Used", "Limit"], rows)
    facts = resource_facts(scores, problem)
    return [table, Facts(facts)] if facts else [table]


def cost_parts(scores: Evaluation) -> dict[str, float]:
    """What the cost is made up of; empty where it is just the sum of the actions' own costs."""
    parts = {name: part for name, part in scores.cost_breakdown.items() if part}
    return parts if parts.keys() - {"actions"} else {}


def resource_facts(scores: Evaluation, problem: Problem | None) -> list[tuple[str, str]]:
    """Whatever makes the totals differ from the sums of the work order, and the odds of a random break."""
    facts = []
    if parts := cost_parts(scores):
        label = Measures.of(problem).labelled("Cost breakdown", "cost")
        facts.append((label, ", ".join(f"{name} {amount(part)}" for name, part in parts.items())))
    if problem is not None and scores.time > 0 and (terms := _time_terms(scores, problem)):
        facts.append(("Time", "; ".join(terms)))
    if scores.schedule_is_best is False:
        facts.append(("Schedule", "not proven the best for this plan"))
    if scores.finish_probability is not None:
        asked = f" (required: {problem.break_.confidence:.15g})" if problem else ""
        facts.append(("Chance of finishing in the break", chance(scores.finish_probability) + asked))
    return facts


def _time_terms(scores: Evaluation, problem: Problem) -> list[str]:
    """Why the plan's time is not the sum of its jobs' times."""
    pause, terms = problem.break_, []
    if pause.setup.time:
        terms.append(f"includes setup {amount(pause.setup.time)}")
    if pause.crews:
        wait = waiting(scores, problem)
        terms.append("is set by the busiest member" + (f", plus a wait of {amount(wait)}" if wait else ""))
    if pause.work == "simultaneous":
        terms.append("actions run at the same time")
    repeat_savings = (component.repeat_saving for component in problem.resolved.values())
    if pause.shared_saving.time or any(saving and saving.time for saving in repeat_savings):
        terms.append("is net of savings")
    if pause.overtime and (length := fixed_break(problem)) is not None:
        over = max(0.0, round(scores.time - length, 12))
        extra = f"includes overtime {amount(over)} after" if over else "needs no overtime in"
        terms.append(f"{extra} a break of {amount(length)}")
    return terms
