"""Limits, objectives, skills and crews that have no effect on the plan, which is seldom what was meant."""

from collections.abc import Iterator, Mapping

from selmaint_jax.errors import Fault, nearest, shown
from selmaint_jax.model.crews import Crew
from selmaint_jax.model.problem import Problem
from selmaint_jax.model.slips import as_written

_MAX_SKILLS_COMPARED = 20  # each takes a fuzzy search


def ineffective_inputs(problem: Problem) -> Iterator[Fault]:
    yield from _limits_on_nothing(problem)
    if problem.break_.crews is None:
        yield from _skills_without_crews(problem)
    else:
        skills = (action.skill for component in problem.resolved.values() for action in component.actions)
        needed = list(dict.fromkeys(skills))
        yield from _misspelt_skills(problem.break_.crews, needed)
        yield from _crews_without_work(problem.break_.crews, needed)
    if problem.mission.failure_cost and problem.objective != "min_total_cost":
        cause = f"does not steer the plan under {problem.objective}; for that, use --objective min_total_cost"
        yield Fault(cause, ("mission", "failure_cost"))


def _limits_on_nothing(problem: Problem) -> Iterator[Fault]:
    """A limit or an objective on time or cost, where no plan takes any."""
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


def _skills_without_crews(problem: Problem) -> Iterator[Fault]:
    """One warning, at the first action that has a skill."""
    for path, component in as_written(problem):
        for index, action in enumerate(component.actions):
            if action.skill is not None:
                cause = "skills have no effect, since the break has no crews"
                yield Fault(cause, (*path, "actions", index, "skill"))
                return


def _misspelt_skills(crews: Mapping[str, Crew], needed: list[str | None]) -> Iterator[Fault]:
    """Beside a crew that can do anything, a misspelt skill is no error: it only sends the work there."""
    crew_with = {skill: name for name, crew in crews.items() for skill in crew.skills or ()}
    unlisted = [skill for skill in needed if skill is not None and skill not in crew_with]
    for skill in unlisted[:_MAX_SKILLS_COMPARED]:
        containing = (other for other in crew_with if skill.casefold() in other.casefold())
        if alike := nearest(skill, crew_with) or next(containing, None):
            cause = f"has {shown(alike)}, so it gets no action that needs {shown(skill)}; are they the same?"
            yield Fault(cause, ("break", "crews", crew_with[alike], "skills"))


def _crews_without_work(crews: Mapping[str, Crew], needed: list[str | None]) -> Iterator[Fault]:
    if needed == [None] and any(crew.skills for crew in crews.values()):
        yield Fault("no action has a skill, so any crew can do any of them", ("break", "crews"))
    if None in needed:  # Any crew can do an action that has no skill.
        return
    for name, crew in crews.items():
        if crew.skills is not None and set(crew.skills).isdisjoint(needed):
            cause = "no action needs its skills, so it can get no work"
            yield Fault(cause, ("break", "crews", name, "skills"))
