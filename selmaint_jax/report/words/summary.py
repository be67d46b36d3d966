"""A plan in a few sentences, for a reader who will look at no table."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace

from selmaint_jax.analysis.explanation.leftovers import leftovers
from selmaint_jax.evaluator.evaluation import Evaluation, evaluate
from selmaint_jax.model import Problem
from selmaint_jax.model.component import NO_ACTION, is_failed
from selmaint_jax.model.findings import Findings, Leftover
from selmaint_jax.model.input_warnings import input_warnings
from selmaint_jax.report.words.measures import Measures, fixed_break, grouped, percentage, stated_percentage
from selmaint_jax.report.words.members import members_of
from selmaint_jax.report.words.verdicts import Verdict
from selmaint_jax.report.words.wording import count, listed, units_needed

_MOST_NAMED = 4  # in one sentence; the tables have the rest


def findings_of(
    problem: Problem, scores: Evaluation | None, verdict: Verdict, warnings: Iterable[str]
) -> Findings:
    """All that a report or a workbook says of a plan. The input's warnings are added to those given."""
    findings = Findings(
        verdict=verdict.headline,
        points=verdict.points,
        is_sound=verdict.tone != "bad",
        warnings=input_warnings(problem, *warnings),
    )
    if scores is None:
        return findings
    failed, deferred = leftovers(problem, scores)
    before = evaluate(problem)
    paragraphs = (
        _outlook(problem, scores, before),
        _work(problem, scores),
        _total_cost(problem, scores, before),
        _left_failed(problem, failed),
        _deferred(problem, deferred),
    )
    return replace(
        findings,
        summary=[text for text in paragraphs if text],
        failed=failed,
        deferred=deferred,
        cost_breakdown=scores.cost_breakdown,
        units=scores.units or {},
    )


def added_risk(gain: float) -> str:
    """A gain in reliability as a number of percentage points."""
    return percentage(gain).removesuffix("%")


def counted_gain(problem: Problem, entry: Leftover) -> float | None:
    """What the job would gain in reliability: its own unit's under max_ready, else the system's."""
    return entry.unit_gain if problem.objective == "max_ready" else entry.gain


def _outlook(problem: Problem, scores: Evaluation, before: Evaluation) -> str:
    mission, floors = problem.mission, problem.mission.floors
    lasts = "the next mission"
    if isinstance(mission.duration, int | float):
        lasts += f" of {Measures.of(problem).mission(mission.duration)}"
    if mission.levels != (1,):
        lasts += f" at a demand of {grouped(mission.levels[-1])}"
    event = f"that {units_needed(problem.fleet)} get through" if problem.fleet else "of getting through"
    planned, idle = (percentage(each.reliability[-1], each.unreliability[-1]) for each in (scores, before))
    has_work = scores.plan != before.plan
    against = f" with this plan, and {idle} with no work" if has_work else ""
    sentences = [f"The chance {event} {lasts} is {planned}{against}."]
    if floors and floors[-1]:
        sentences.append(f"The target is {stated_percentage(floors[-1])}.")
    if scores.units and before.units:
        planned, idle = (f"{math.fsum(units.values()):.2f}" for units in (scores.units, before.units))
        against = f", against {idle} with no work" if has_work else ""
        average = f"On average {planned} of {count(len(scores.units), 'unit')} get through{against}."
        sentences = [average, *sentences] if problem.objective == "max_ready" else [*sentences, average]
    return " ".join(sentences)


def _work(problem: Problem, scores: Evaluation) -> str:
    actions = Counter(action for action in scores.plan.values() if action != NO_ACTION)
    if not actions:
        return "No maintenance is done."
    kinds = listed([f"{action} {count(times)}" for action, times in actions.most_common()], _MOST_NAMED)
    sentences = [
        f"Work is done on {count(actions.total())} of {count(len(scores.plan), 'component')} ({kinds})."
    ]
    if spent := list(filter(None, (_time_spent(problem, scores), _money_spent(problem, scores)))):
        sentences.append(f"It {', and '.join(spent)}.")
    if (finishing := scores.finish_probability) is not None:
        sentences.append(f"The chance that the break is long enough is {percentage(finishing)}.")
    if crews := Counter(member.crew for member in members_of(scores.schedule or ())):
        at_work = [f"{crew} ({count(members)})" for crew, members in crews.items()]
        sentences.append(f"Crews at work: {listed(at_work, _MOST_NAMED)}.")
    return " ".join(sentences)


def _time_spent(problem: Problem, scores: Evaluation) -> str:
    """A bare number would say little, so without a unit the time is a share of the break."""
    measures, length = Measures.of(problem), fixed_break(problem)
    if not scores.time:
        return ""
    if measures.work_unit:
        within = f" in a break of {measures.time(length)}" if length else ""
        return f"takes {measures.time(scores.time)}{within}"
    if length:
        return f"takes {scores.time / length:.0%} of the break ({grouped(scores.time)} of {grouped(length)})"
    return f"takes a time of {measures.time(scores.time)}"


def _money_spent(problem: Problem, scores: Evaluation) -> str:
    money, budget = Measures.of(problem).money, problem.budget.get("cost")
    against = "" if budget is None else f" against a budget of {money(budget)}"
    return f"costs {money(scores.cost)}{against}" if scores.cost else ""


def _total_cost(problem: Problem, scores: Evaluation, before: Evaluation) -> str:
    if scores.risk_cost is None or scores.total_cost is None or before.total_cost is None:
        return ""
    money = Measures.of(problem).money
    failure = f"A failed mission costs {money(problem.mission.failure_cost or 0)}"
    risk = f"{failure}, so the risk that remains is worth {money(scores.risk_cost, 0)}."
    if scores.plan == before.plan:
        return risk
    totals = f"{money(scores.total_cost, 0)}, against {money(before.total_cost, 0)} with no work"
    return f"{risk} Work and risk together come to {totals}."


def _left_failed(problem: Problem, failed: Sequence[Leftover]) -> str:
    if not failed:
        return "Every failed component is restored." if any(map(is_failed, problem.resolved.values())) else ""
    names = listed(list(map(_named, failed)), _MOST_NAMED)
    text = f"{count(len(failed), 'component')} {'stays' if len(failed) == 1 else 'stay'} failed: {names}."
    if adds := _adds_risk(problem, failed[0]):
        text += f" Leaving {failed[0].component} failed {adds}."
    return text


def _deferred(problem: Problem, deferred: Sequence[Leftover]) -> str:
    if not deferred:
        return ""
    worst = deferred[0]
    text = f"Work that would help is deferred on {count(len(deferred), 'component')}."
    if adds := _adds_risk(problem, worst):
        text += f" The most serious is {_named(worst)}: going without {worst.action} {adds}."
    return text


def _adds_risk(problem: Problem, entry: Leftover) -> str:
    """A clause on the risk of leaving the job undone, or nothing if it has none."""
    gain = counted_gain(problem, entry) or 0.0
    whose = "its unit's" if problem.objective == "max_ready" else "the"
    return f"adds {added_risk(gain)} percentage points to {whose} chance of failure" if gain > 0 else ""


def _named(entry: Leftover) -> str:
    return f"{entry.component} ({entry.description})" if entry.description else entry.component
