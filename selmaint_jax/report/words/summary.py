"""A plan in a few sentences, for a reader who will look at no table."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence

from selmaint_jax.analysis.explanation.leftovers import leftovers
from selmaint_jax.evaluator.evaluation import Evaluation, evaluate
from selmaint_jax.model import Problem
from selmaint_jax.model.component import NO_ACTION, is_failed
from selmaint_jax.model.findings import Findings, Leftover
from selmaint_jax.model.input_warnings import input_warnings
from selmaint_jax.report.words.measures import Measures, grouped, percentage, stated_percentage
from selmaint_jax.report.words.members import members_of
from selmaint_jax.report.words.verdicts import Verdict
from selmaint_jax.report.words.wording import count, listed, units_needed

_MOST_NAMED = 4  # in one sentence; the tables have the rest


def findings_of(
    problem: Problem, scores: Evaluation | None, said: Verdict, raised: Iterable[str]
) -> Findings:
    """`raised` holds the warnings that came with the result; those about the input are added."""
    head = said.headline, said.points, said.tone != "bad", input_warnings(problem, *raised)
    if scores is None:
        return Findings(*head)
    failed, deferred = leftovers(problem, scores)
    before = evaluate(problem)
    sentences = (
        _outlook(problem, scores, before),
        _work(problem, scores),
        _total_cost(problem, scores, before),
        _left_failed(problem, failed),
        _deferred(problem, deferred),
    )
    return Findings(
        *head, list(filter(None, sentences)), failed, deferred, scores.cost_breakdown, scores.units or {}
    )


def added_risk(gain: float) -> str:
    """In percentage points, without the sign."""
    return percentage(gain).removesuffix("%")


def counted_gain(problem: Problem, entry: Leftover) -> float | None:
    return entry.unit_gain if problem.objective == "max_ready" else entry.gain


def _outlook(problem: Problem, scores: Evaluation, before: Evaluation) -> str:
    mission, floors = problem.mission, problem.mission.floors
    lasts = "the next mission"
    if isinstance(mission.duration, int | float):
        lasts += f" of {Measures.of(problem).mission(mission.duration)}"
    if mission.levels != (1,):
        lasts += f" at a demand of {grouped(mission.levels[-1])}"
    event = f"that {units_needed(problem.fleet)} get through" if problem.fleet else "of getting through"
    now, then = (percentage(each.reliability[-1], each.unreliability[-1]) for each in (scores, before))
    has_work = scores.plan != before.plan
    sentences = [
        f"The chance {event} {lasts} is {now}" + f" with this plan, and {then} with no work" * has_work + "."
    ]
    if floors and floors[-1]:
        sentences.append(f"The target is {stated_percentage(floors[-1])}.")
    if scores.units and before.units:
        ready, idle = (f"{math.fsum(units.values()):.2f}" for units in (scores.units, before.units))
        average = f"On average {ready} of {count(len(scores.units), 'unit')} get through"
        sentences.insert(
            0 if problem.objective == "max_ready" else 2,
            f"{average}{f', against {idle} with no work' * has_work}.",
        )
    return " ".join(sentences)


def _work(problem: Problem, scores: Evaluation) -> str:
    measures, pause = Measures.of(problem), problem.break_
    actions = Counter(action for action in scores.plan.values() if action != NO_ACTION)
    if not actions:
        return "No maintenance is done."
    kinds = listed([f"{action} {count(times)}" for action, times in actions.most_common()], _MOST_NAMED)
    sentences = [
        f"Work is done on {count(actions.total())} of {count(len(scores.plan), 'component')} ({kinds})."
    ]
    spent = []
    length = pause.duration if isinstance(pause.duration, int | float) else None
    if scores.time and length and not measures.work:
        spent.append(
            f"takes {scores.time / length:.0%} of the break ({grouped(scores.time)} of {grouped(length)})"
        )
    elif scores.time:
        spent.append(f"takes {'a time of ' * (not measures.work)}{measures.time(scores.time)}")
        spent[-1] += f" in a break of {measures.time(length)}" if length else ""
    if scores.cost:
        spent.append(f"costs {measures.money(scores.cost)}")
        if "cost" in problem.budget:
            spent[-1] += f" against a budget of {measures.money(problem.budget['cost'])}"
    if spent:
        sentences.append(f"It {', and '.join(spent)}.")
    if scores.finish_probability is not None:
        sentences.append(
            f"The chance that the break is long enough is {percentage(scores.finish_probability)}."
        )
    if members := members_of(scores.schedule or ()):
        crews = Counter(member.crew for member in members)
        sentences.append(
            f"Crews at work: {listed([f'{crew} ({count(n)})' for crew, n in crews.items()], _MOST_NAMED)}."
        )
    return " ".join(sentences)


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
    total = sum(map(is_failed, problem.resolved.values()))
    if not failed:
        return "Every failed component is restored." * bool(total)
    names = listed(list(map(_named, failed)), _MOST_NAMED)
    said = f"{count(len(failed), 'component')} {'stays' if len(failed) == 1 else 'stay'} failed: {names}."
    adds = _adds(problem, failed[0])
    return f"{said} Leaving {failed[0].component} so {adds}." if adds else said


def _deferred(problem: Problem, deferred: Sequence[Leftover]) -> str:
    if not deferred:
        return ""
    first, said = deferred[0], f"Work that would help is deferred on {count(len(deferred), 'component')}."
    adds = _adds(problem, first)
    return (
        f"{said} The most serious is {_named(first)}: going without {first.action} {adds}." if adds else said
    )


def _adds(problem: Problem, entry: Leftover) -> str:
    """A clause on its risk, if it has any."""
    gain, whose = (
        counted_gain(problem, entry) or 0.0,
        "its unit's" if problem.objective == "max_ready" else "the",
    )
    return f"adds {added_risk(gain)} percentage points to {whose} chance of failure" if gain > 0 else ""


def _named(entry: Leftover) -> str:
    return f"{entry.component} ({entry.description})" if entry.description else entry.component
