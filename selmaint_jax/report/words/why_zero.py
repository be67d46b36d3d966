"""Why a plan's reliability is 0, or next to it, by the components that make it so."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from selmaint_jax.analysis.explanation.remedies import Excess, Remedies
from selmaint_jax.analysis.explanation.weak_points import Bottleneck, WeakPoints
from selmaint_jax.evaluator.evaluation import Evaluation, evaluate
from selmaint_jax.model import Component, Problem
from selmaint_jax.model.component import NO_ACTION, is_failed
from selmaint_jax.model.fleet import SEPARATOR
from selmaint_jax.report.words.measures import Measures
from selmaint_jax.report.words.wording import amount, chance, count, listed

NEGLIGIBLE = 1e-6  # a reliability below this is as good as none
_MOST_REASONS = 10  # more would bury the plan
_MOST_SCHEDULED = 50  # added jobs; scheduling more would hold up the verdict
_WEAKEST_NAMED = 5
_NO_WORK = "the plan gives it no work"


def lost_units(scores: Evaluation) -> list[str]:
    return [unit for unit, reliability in (scores.units or {}).items() if reliability < NEGLIGIBLE]


def why_zero(problem: Problem, scores: Evaluation, *, has_plan: bool = True) -> list[str]:
    """Sentences on why the system, or a unit of a fleet, cannot meet the top demand; else none.

    Without `has_plan`, causes that other work would remove are left out.
    """
    if scores.reliability[-1] >= NEGLIGIBLE and not lost_units(scores):
        return []
    first_unit = next(iter(problem.fleet.units)) + SEPARATOR if problem.fleet else ""
    capacities = {name: _outputs(problem.resolved[first_unit + name])[-1] for name in problem.components}
    weak_points = WeakPoints(problem, capacities)
    if bottlenecks := list(weak_points.bottlenecks()):
        return _first_few([_too_small(part, problem) for part in bottlenecks])
    remedies = Remedies(problem, scores)
    causes = defaultdict(list)
    for name in _culprits(problem, scores, remedies, weak_points):
        causes[_cause(problem, scores, remedies, name)].append(name)
    # Work left undone comes last. It is seldom the root: with nothing to gain, a search plans none.
    undone = {cause: names for cause, names in causes.items() if cause.endswith(_NO_WORK)}
    reasons = [f"{_subject(names)} {cause}." for cause, names in causes.items() if cause not in undone]
    if not has_plan:
        return _first_few(reasons)
    if undone:
        reasons += [f"{_subject(names)} {cause}." for cause, names in undone.items()]
        left = [name for names in undone.values() for name in names]
        reasons += [*_limit_broken_by_all(problem, scores, remedies, left), *_forced_work(problem, scores)]
    return _first_few(reasons) or [_weakest(problem, remedies)]


def why_nothing_works(problem: Problem) -> list[str]:
    """With no plan to go by, the causes that no choice of work would remove."""
    least = {name: options[0] for name, options in problem.options.items()}
    return why_zero(problem, evaluate(problem, least), has_plan=False)


def excess_in_words(excess: Excess, problem: Problem) -> str:
    """Such as "takes 9, and the break allows 8"."""
    total, limit = (Measures.of(problem).amount(excess.resource, x) for x in (excess.total, excess.limit))
    if excess.resource == "time":
        return f"takes {total}, and the break allows {limit}"
    if excess.resource == "cost":
        return f"costs {total}, and the budget is {limit}"
    return f"uses {total} {excess.resource}, and the limit is {limit}"


def _subject(names: list[str]) -> str:
    return names[0] if len(names) == 1 else f"Each of {listed(names)}"


def _first_few(reasons: list[str]) -> list[str]:
    more = len(reasons) - _MOST_REASONS
    return [*reasons[:_MOST_REASONS], f"And {count(more, 'more cause')}."] if more > 0 else reasons


def _outputs(component: Component) -> list[float]:
    """Those that it can give, ascending."""
    capacity = component.capacity
    return sorted(set(capacity)) if isinstance(capacity, tuple) else [0.0, capacity]


def _too_small(part: Bottleneck, problem: Problem) -> str:
    demand = f"can never meet the demand of {amount(problem.mission.levels[-1])}"
    demand += " in any unit." if problem.fleet else "."
    if part.components == [part.name]:
        return f"{part.name}'s capacity of {amount(part.capacity)} {demand}"
    who = (
        f"{part.name} ({listed(part.components)})" if part.name else f"The block of {listed(part.components)}"
    )
    return f"{who} gives at most {amount(part.capacity)}, which {demand}"


def _culprits(
    problem: Problem, scores: Evaluation, remedies: Remedies, weak_points: WeakPoints
) -> Iterator[str]:
    """The components that keep the system, or each lost unit, from the demand.

    Each component counts with its largest output that is not all but impossible.
    """
    planned = remedies.planned
    best_states = (planned.reaches >= NEGLIGIBLE).sum(axis=1)
    index = {name: i for i, name in enumerate(problem.resolved)}
    for prefix in [unit + SEPARATOR for unit in lost_units(scores)] if problem.fleet else [""]:
        rows = {name: index[prefix + name] for name in problem.components}
        outputs = {
            name: _outputs(problem.resolved[prefix + name])[: best_states[row] + 1][-1]
            for name, row in rows.items()
        }
        triggered = [link for link in problem.dependencies if not best_states[rows[link.trigger]]]
        isolated_by = {name: link.trigger for link in triggered for name in link.isolates}
        weak = weak_points.culprits(outputs | dict.fromkeys(isolated_by, 0.0))
        found = [isolated_by.get(name, name) for name in weak]
        found += [name for name, row in rows.items() if planned.spreads[row] > 1 - NEGLIGIBLE]
        yield from (prefix + name for name in dict.fromkeys(found))


def _cause(problem: Problem, scores: Evaluation, remedies: Remedies, name: str) -> str:
    """What is wrong with one component and why work does not mend it, to follow its name."""
    component, rows = problem.resolved[name], remedies.rows[name]
    is_left, pin = scores.plan[name] == NO_ACTION, problem.pins.get(name)
    if is_left and is_failed(component):
        trouble = "is failed"
    elif component.kind == "multi_state":
        trouble = "cannot end the mission in a state that gives enough"
    else:
        trouble = "is all but sure to fail during the mission"
        rows = [row for row in rows if remedies.remedied.lasts[row] >= NEGLIGIBLE]
    if component.kind == "ageing" and trouble != "is failed" and not rows and pin is None:
        mission = Measures.of(problem).mission(problem.mission.duration or 0)
        after = "whatever is done" if is_left else f"even after {scores.plan[name]}"
        short = f"has a life far shorter than the mission of {mission}, {after}"
        return f"{short}; check that lives, ages and the mission are in one unit"
    if pin is not None and (rows or not is_left):
        return f"{trouble}, and is pinned to {pin}"
    if not is_left:
        return f"{trouble}, even after {scores.plan[name]}"
    if not rows:
        return f"{trouble}, and has no action that would restore it"
    excesses = {row: excess for row in rows if (excess := remedies.excess_alone(row))}
    if len(excesses) < len(rows):
        return f"{trouble}, and {_NO_WORK}"
    row = min(rows, key=lambda row: excesses[row].total - excesses[row].limit)
    alone = f"{remedies.action(row).name} alone {excess_in_words(excesses[row], problem)}"
    return f"{trouble}, and none of its actions fits: {alone}"


def _limit_broken_by_all(
    problem: Problem, scores: Evaluation, remedies: Remedies, names: list[str]
) -> Iterator[str]:
    """Each component's work would fit alone, so name a limit that the quickest of all together break."""
    if not scores.feasible or len(names) > _MOST_SCHEDULED:
        return
    plan = dict(scores.plan)
    for name in names:
        rows = [row for row in remedies.rows[name] if remedies.helps[row]] or remedies.rows[name]
        plan[name] = min(map(remedies.action, rows), key=lambda action: (action.time, action.cost)).name
    if over := [text for text in evaluate(problem, plan).violations if "over its limit" in text]:
        yield f"With the quickest work on {listed(names)} added, {over[0]}."


def _forced_work(problem: Problem, scores: Evaluation) -> Iterator[str]:
    done = [name for name, action in scores.plan.items() if action != NO_ACTION]
    if forced := [name for name in done if name in problem.pins or problem.resolved[name].required]:
        yield f"Work that is pinned or required uses up the limits first: {listed(forced)}."


def _weakest(problem: Problem, remedies: Remedies) -> str:
    lasts, names = remedies.planned.lasts, list(problem.resolved)
    working = [i for i in np.argsort(lasts, kind="stable") if lasts[i] > 0][:_WEAKEST_NAMED]
    weakest = ", ".join(f"{names[i]} ({chance(lasts[i])})" for i in working)
    return f"No one component is the cause, but too many must all last. The least reliable: {weakest}."
