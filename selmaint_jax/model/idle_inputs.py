"""Limits, objectives and skills that bear on nothing, which is seldom what was meant."""

from collections.abc import Iterator

from selmaint_jax.errors import Fault, nearest, shown
from selmaint_jax.model.problem import Problem

_MAX_SKILLS_COMPARED = 20  # each takes a fuzzy search


def idle_inputs(problem: Problem) -> Iterator[Fault]:
    yield from _idle_limits(problem)
    yield from _idle_skills(problem)


def _idle_skills(problem: Problem) -> Iterator[Fault]:
    """Beside a crew that can do anything, a misspelt skill is no error: it only sends the work there."""
    crews = problem.break_.crews or {}
    owners = {skill: name for name, crew in crews.items() for skill in crew.skills or ()}
    needed = (action.skill for part in problem.resolved.values() for action in part.actions) if owners else ()
    unnamed = [skill for skill in dict.fromkeys(needed) if skill is not None and skill not in owners]
    for skill in unnamed[:_MAX_SKILLS_COMPARED]:
        holding = (other for other in owners if skill.casefold() in other.casefold())
        if alike := nearest(skill, owners) or next(holding, None):
            cause = f"has {shown(alike)}, so it gets no action that needs {shown(skill)}; are they the same?"
            yield Fault(cause, ("break", "crews", owners[alike], "skills"))


def _idle_limits(problem: Problem) -> Iterator[Fault]:
    actions = [action for component in problem.resolved.values() for action in component.actions]
    if not actions:
        return
    break_, objective = problem.break_, problem.objective
    crews = (break_.crews or {}).values()
    is_timed = any(action.time for action in actions)
    if not is_timed and not break_.setup.time:
        if break_.duration is not None:
            yield Fault("no action has a time, so the break limits nothing")
        elif objective == "min_time":
            yield Fault("no action has a time, so every plan is as quick as any other")
    pays_for_time = break_.labour_rate or break_.overtime or any(crew.rate for crew in crews)
    other_charges = break_.setup.cost or any(crew.hire for crew in crews) or (is_timed and pays_for_time)
    if not other_charges and not any(action.cost for action in actions):
        if "cost" in problem.budget:
            yield Fault("no action has a cost, so the budget limits nothing")
        elif objective in ("min_cost", "min_total_cost"):
            yield Fault("no action has a cost, so all work counts as free")
