"""Decisions from plans that were chosen elsewhere: by a table of states, or by a user's function."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from selmaint_jax.analysis.simulation.runs import NONE, Decisions, RunStates, distinct_rows
from selmaint_jax.errors import shown
from selmaint_jax.evaluator.evaluation import Evaluation, evaluate
from selmaint_jax.evaluator.violations import are_undecided, is_missed_floor
from selmaint_jax.files.descriptions import action_named
from selmaint_jax.model import Component, Problem, ProblemError

Planner = Callable[[Problem, int], Mapping[str, str]]
"""From the problem as a break finds it, and the missions left, to a plan."""


def judged(problem: Problem, states: RunStates, actions: np.ndarray) -> Decisions:
    """The figures of actions [runs, components]. One that breaks a limit or a floor is marked infeasible."""
    first, inverse = distinct_rows(*states, actions)
    parts = []
    for run in first.tolist():
        chosen = zip(problem.resolved.items(), actions[run].tolist(), strict=True)
        plan = {name: component.actions[at].name for (name, component), at in chosen if at != NONE}
        now = states.problem_of(problem, run)
        parts.append(evaluated_decision(now, evaluate(now, plan)))
    return Decisions.joined(parts).take(inverse)


@dataclass(frozen=True)
class PlannerPolicy:
    """Asks a user's function once for each distinct state. A plan may miss a floor, but not a limit."""

    problem: Problem
    planner: Planner

    def __call__(self, states: RunStates, missions_left: int) -> Decisions:
        first, inverse = distinct_rows(*states)
        parts = [self.decide(states.problem_of(self.problem, run), missions_left) for run in first.tolist()]
        return Decisions.joined(parts).take(inverse)

    def decide(self, now: Problem, missions_left: int) -> Decisions:
        plan = self.planner(now, missions_left)
        if not isinstance(plan, Mapping):
            raise ProblemError(f"a policy must return a plan as {{component: action}}; got {shown(plan)}")
        scores = evaluate(now, plan)
        if broken := [cause for cause in scores.violations if not is_missed_floor(cause)]:
            verdict = "could not be scheduled" if are_undecided(broken) else "cannot be done"
            raise ProblemError(
                f"the policy's plan with {missions_left} missions left {verdict}: {'; '.join(broken)}"
            )
        return evaluated_decision(now, scores)._replace(unproven=np.ones(1, bool))


def evaluated_decision(now: Problem, scores: Evaluation) -> Decisions:
    """An evaluated plan as the decision of one run, which finds the problem `now`."""
    actions = [_position(component, scores.plan[name]) for name, component in now.resolved.items()]
    ready = [] if scores.units is None else [sum(scores.units.values())]
    outcome = [scores.reliability[-1], scores.cost, scores.time, *ready]
    return Decisions.of_one(actions, outcome, scores.unreliability[-1], not scores.feasible, False)


def _position(component: Component, name: str) -> int:
    """Where the open action of this name stands in the component's `actions`; NONE for "none"."""
    action = action_named(component, name)
    return NONE if action is None else component.actions.index(action)
