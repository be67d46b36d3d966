"""Two auxiliary problems, by which the evaluator scores the options of all breaks and not only this one's.

In one, every action that is open in some break is an option: that gives costs and times. In the other, every
state in which a component can start a mission is an option: that gives reliabilities.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from selmaint_jax.analysis.lookahead.exact.transitions import FAILED, State
from selmaint_jax.model import Action, Component, Problem
from selmaint_jax.model.settings import Break
from selmaint_jax.model.values import FrozenDict


class Move(NamedTuple):
    """An option as the break's totals see it, whichever break and state it is open in."""

    position: int  # in the component's `actions`, or NONE
    condition: int | None = None  # set under a repeat saving, which only like conditions earn together


def with_moves_as_options(problem: Problem, moves: Sequence[Sequence[Move]]) -> Problem:
    """A problem that is valid only for its totals. Each component's first move must be to do nothing."""

    def with_options(component: Component, own: Sequence[Move]) -> Component:
        actions = tuple(_always_open(component.actions[move.position], move.condition) for move in own[1:])
        changes = {"actions": actions, "state": None, "failed": False, "required": False}
        return component._unchecked_copy(changes)

    return _with_components(problem, list(map(with_options, problem.resolved.values(), moves)), {})


def _always_open(action: Action, condition: int | None) -> Action:
    """Repeat savings group actions by name, so each condition gets a name of its own."""
    name = action.name if condition is None else f"{action.name} (in condition {condition})"
    return action._unchecked_copy({"when": None, "name": name})


def with_starts_as_options(problem: Problem, starts: Sequence[Sequence[State]]) -> Problem:
    """A problem that is valid only for its reliability.

    Each component's first start must be `worst_start`. It is put in that state, with an action that leads
    to each of its other starts.
    """

    def with_options(component: Component, own: Sequence[State]) -> Component:
        # A power of two above every age, so that the age factors give the ages back exactly.
        age = 2.0 ** math.frexp(max(start.age for start in own))[1]
        actions = tuple(
            Action.model_construct(
                name=str(number),
                to=start.condition,
                age_factor=start.age / age,
                hazard_factor=start.hazard_factor,
                reliability=start.chances.works,
                # A tiny chance of failure would be lost in 1 - reliability; this field overrides that.
                unreliability=start.chances.fails if start.chances.fails < start.chances.works else None,
            )
            for number, start in enumerate(own[1:])
        )
        worst = {"failed": True, "age": age} if component.state is None else {"state": 0}
        return component._unchecked_copy(
            {"actions": actions, "required": False, "repeat_saving": None} | worst
        )

    no_limits = {"break_": Break(), "budget": FrozenDict()}
    return _with_components(problem, list(map(with_options, problem.resolved.values(), starts)), no_limits)


def worst_start(component: Component) -> State:
    return FAILED if component.state is None else State(0)


def _with_components(problem: Problem, components: list[Component], changes: dict[str, Any]) -> Problem:
    copy = problem._unchecked_copy({"pins": FrozenDict(), **changes})
    copy.__dict__["resolved"] = FrozenDict(zip(problem.resolved, components, strict=True))
    return copy
