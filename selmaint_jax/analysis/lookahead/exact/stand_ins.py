"""Problems whose options stand for every break at once, so that the evaluator's own formulas serve them."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from selmaint_jax.analysis.lookahead.exact.wear import FAILED, State
from selmaint_jax.model import Action, Component, Problem
from selmaint_jax.model.settings import Break
from selmaint_jax.model.values import FrozenDict


class Move(NamedTuple):
    """An option, in whichever break it is open."""

    position: int  # in the component's `actions`, or NONE
    condition: int | None = None  # where repeat savings apply, since only like conditions earn them together


def free_options(component: Component, condition: int) -> tuple[Action | None, ...]:
    """In a later break, where no work is required."""
    changes = {"failed": bool(condition)} if component.state is None else {"state": condition}
    return component._unchecked_copy({"required": False, **changes}).open_actions


def with_moves_as_options(problem: Problem, moves: Sequence[Sequence[Move]]) -> Problem:
    """For the account alone. Each component's first move is none."""

    def opened(component: Component, own: Sequence[Move]) -> Component:
        named = [(component.actions[move.position], move.condition) for move in own[1:]]
        actions = tuple(a._unchecked_copy({"when": None, "name": _name(a, at)}) for a, at in named)
        changes = {"actions": actions, "state": None, "failed": False, "required": False}
        return component._unchecked_copy(changes)

    return _with_components(problem, list(map(opened, problem.resolved.values(), moves)), {})


def _name(action: Action, condition: int | None) -> str:
    return action.name if condition is None else f"{action.name} (in condition {condition})"


def with_starts_as_options(problem: Problem, starts: Sequence[Sequence[State]]) -> Problem:
    """For the mission alone. Each component's first start is `worst_start`, and the rest are actions."""

    def opened(component: Component, own: Sequence[State]) -> Component:
        # Dividing by a power of two loses no digit.
        age = 2.0 ** math.frexp(max(start.age for start in own))[1]
        actions = tuple(
            Action.model_construct(
                name=str(number),
                to=start.condition,
                age_factor=start.age / age,
                hazard_factor=start.hazard_factor,
                reliability=start.chances.works,
                # The smaller chance holds the digits, and an unreliability goes first where both stand.
                unreliability=start.chances.fails if start.chances.fails < start.chances.works else None,
            )
            for number, start in enumerate(own[1:])
        )
        worst = {"failed": True, "age": age} if component.state is None else {"state": 0}
        return component._unchecked_copy(
            {"actions": actions, "required": False, "repeat_saving": None} | worst
        )

    no_limits = {"break_": Break(), "budget": FrozenDict()}
    return _with_components(problem, list(map(opened, problem.resolved.values(), starts)), no_limits)


def worst_start(component: Component) -> State:
    return FAILED if component.state is None else State(0)


def _with_components(problem: Problem, components: list[Component], changes: dict[str, Any]) -> Problem:
    copy = problem._unchecked_copy({"pins": FrozenDict(), **changes})
    copy.__dict__["resolved"] = FrozenDict(zip(problem.resolved, components, strict=True))
    return copy
