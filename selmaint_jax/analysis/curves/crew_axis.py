"""The size of one crew as a variable, from no member upward."""

import math
from collections.abc import Mapping
from typing import Any

from selmaint_jax.analysis import variants
from selmaint_jax.analysis.arguments import whole_number
from selmaint_jax.analysis.curves.step_search import Step
from selmaint_jax.analysis.outcomes import Outcome, best_work, outcome_of
from selmaint_jax.analysis.searches import best_plan, is_settled
from selmaint_jax.errors import ProblemError, shown, suggestion
from selmaint_jax.evaluator.prepared import prepare
from selmaint_jax.lowering.resources.lower import resource_names
from selmaint_jax.model import Component, Problem
from selmaint_jax.model.component import Action
from selmaint_jax.model.crews import MAX_MEMBERS, Crew

_PREFIX = "crew:"  # tells a crew from a resource of the same name


def crew_named(problem: Problem, over: str) -> str | None:
    """The crew that a trade-off is to run over, if it is over one."""
    crews = problem.break_.crews or {}
    if not isinstance(over, str) or over in resource_names(problem):
        return None
    name = over if over in crews else over.removeprefix(_PREFIX)
    if name != over and name not in crews:
        known = suggestion(name, crews) if crews else "; this problem has no crews"
        raise ProblemError(f"there is no crew {shown(name)} to vary{known}")
    return name if name in crews else None


class CrewAxis:
    """An `Axis` over one crew's size.

    A member without work costs nothing, so a larger crew admits every schedule that a smaller one does.
    """

    is_staircase = True

    def __init__(self, problem: Problem, crew: str, objective: str) -> None:
        problem = variants.aimed_at(objective, problem)
        crews = problem.break_.crews or {}
        self.problem, self.crew, self.prepared = problem, crew, prepare(problem)
        self.current: float | None = float(crews[crew].count)
        self._others = {name: other for name, other in crews.items() if name != crew}
        self._most_allowed = MAX_MEMBERS - sum(other.count for other in self._others.values())
        self._most_jobs = sum(
            any(action is not None and crews[crew].can_do(action) for action in actions)
            for actions in problem.open_actions.values()
        )

    def end(self, up_to: Any) -> float:
        """The largest size on the curve: infinite if there can be a member for every job."""
        if up_to is None:
            return math.inf if self._most_jobs <= self._most_allowed else float(self._most_allowed)
        if (size := whole_number("up_to, for a crew,", up_to, 0)) > self._most_allowed:
            raise ProblemError(f"up_to is {size:,}, but all crews may have only {MAX_MEMBERS:,} members")
        return float(size)

    def first_limits(self) -> list[float]:
        assert self.current is not None
        return [self.current, 0.0, self.current + 1, self.current - 1]

    def middle(self, low: float, high: float) -> float:
        return float(math.ceil((low + high) / 2))

    def problem_at(self, limit: float) -> Problem | None:
        if limit == 0:
            return _with_only(self.problem, self._others)
        crews = dict(self.problem.break_.crews or {})
        size = int(min(limit, max(1, self._most_jobs)))
        crews[self.crew] = crews[self.crew].model_copy(update={"count": size})
        pause = self.problem.break_.given() | {"crews": crews}
        return Problem.from_dict(self.problem.given() | {"break": pause})

    def solve_at(self, limit: float, seconds: float) -> Step:
        if (problem := self.problem_at(limit)) is None:
            return Step(0.0, -1.0, limit, None, math.inf, math.inf, True)
        prepared = prepare(problem)
        search = best_plan(prepared, seconds)
        work, outcome, size = best_work(search), None, 0
        if work is not None:
            outcome, size = self._renumbered(outcome_of(problem, prepared, work))
        settled = is_settled(search)
        return Step(float(size), size - 1.0, limit, outcome, search.best.loss, search.lower, settled)

    def _renumbered(self, outcome: Outcome) -> tuple[Outcome, int]:
        """The outcome with this crew's working members numbered from 1, and how many they are."""
        jobs = outcome.schedule or []
        working = sorted({job["member"] for job in jobs if job["crew"] == self.crew})
        number = {member: place for place, member in enumerate(working, 1)}
        jobs = [job | {"member": number[job["member"]]} if job["crew"] == self.crew else job for job in jobs]
        uses = dict.fromkeys(self.prepared.resources[2:], 0.0) | outcome.uses
        return outcome._replace(schedule=jobs, uses=uses), len(working)

    def notes(self) -> list[str]:
        """What cannot be done at a size of 0."""
        without, actions = f"Without {shown(self.crew)}", self.problem.open_actions.values()
        lost = {a.skill: None for row in actions for a in row if a and not _can_be_done(a, self._others)}
        if not lost:
            return []
        if self._others:
            skills = " or ".join(map(shown, lost))
            notes = [f"{without}, nobody has the skill {skills}, so work that needs it is left undone."]
        else:
            notes = [f"{without}, there is nobody to do any work."]
        if (forced := _needing_others(self.problem, self._others)) is not None:
            notes.append(f"{without}, no plan is feasible: work on {shown(forced)} is required or pinned.")
        return notes


def _can_be_done(action: Action | None, crews: Mapping[str, Crew]) -> bool:
    return action is None or any(crew.can_do(action) for crew in crews.values())


def _needing_others(problem: Problem, crews: Mapping[str, Crew]) -> str | None:
    """A component that must get work which these crews cannot do."""
    options = problem.open_actions.items()
    return next((name for name, row in options if not any(_can_be_done(a, crews) for a in row)), None)


def _with_only(problem: Problem, crews: Mapping[str, Crew]) -> Problem | None:
    """The problem with only these crews, and the actions that they can do. None if others are required."""
    if _needing_others(problem, crews) is not None:
        return None

    def trimmed(parts: Mapping[str, Component]) -> dict[str, Component]:
        return {
            name: part.model_copy(update={"actions": [a for a in part.actions if _can_be_done(a, crews)]})
            if part.actions
            else part
            for name, part in parts.items()
        }

    types, components = trimmed(problem.types), trimmed(problem.components)
    actions = [action for part in [*types.values(), *components.values()] for action in part.actions]
    used = {"cost", *(resource for action in actions for resource in action.uses)}
    changes = {
        "break": problem.break_.given() | {"crews": crews or None},
        "budget": {name: limit for name, limit in problem.budget.items() if name in used},
        "types": types,
        "components": components,
    }
    return Problem.from_dict(problem.given() | changes)
