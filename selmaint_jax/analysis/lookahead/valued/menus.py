"""Each component's options in each condition, with the break's limits as linear rows.

Crews' hours are pooled, and repeat savings and hire are left out. Only learning sees these rows.
"""

import math
from typing import NamedTuple

import numpy as np

from selmaint_jax.analysis.lookahead.model_rules import options_in, position_of
from selmaint_jax.analysis.simulation.runs import NONE
from selmaint_jax.backend.tolerances import LIMIT_SLACK
from selmaint_jax.lowering.resources.lower import time_limit
from selmaint_jax.model import Action, Component, Problem
from selmaint_jax.model.crews import Crew

FULL = 1 + LIMIT_SLACK
"""The share of a room that still fits."""


class Menu(NamedTuple):
    """One component's options. All [conditions, options]; option 0 is to do nothing."""

    actions: np.ndarray  # positions in the component's `actions`, or NONE
    costs: np.ndarray  # as far as the loss counts them; infinite on padding, and on what never fits
    shares: np.ndarray  # [conditions, options, rows] the share of each row's room that it uses


class _Row(NamedTuple):
    resource: str
    room: float
    skill: str | None = None  # counts only the time of jobs that need it
    highest_price: float = math.inf  # of the whole room; finite where overtime can be bought


def menus_of(problem: Problem) -> tuple[list[Menu], np.ndarray]:
    """Each component's menu, and the highest price [rows] that each row can have."""
    rows = _rows(problem)
    menus = [_menu(problem, component, rows) for component in problem.resolved.values()]
    return menus, np.array([row.highest_price for row in rows if row.room > 0])


def _rows(problem: Problem) -> list[_Row]:
    pause = problem.break_
    rows = [
        _Row(name, limit - (pause.setup.cost if name == "cost" else 0))
        for name, limit in problem.budget.items()
    ]
    hours = time_limit(problem) - pause.setup.time
    if pause.crews is not None:
        skills = dict.fromkeys([None, *(a.skill for c in problem.resolved.values() for a in c.actions)])
        for skill in skills:
            able = _able_crews(problem, Action(name="job", skill=skill))
            rows.append(_Row("time", hours * sum(crew.count / crew.time_factor for crew in able), skill))
    elif pause.work != "simultaneous":
        rows.append(_Row("time", hours))
        if pause.overtime and isinstance(pause.duration, int | float) and _counts_cost(problem):
            regular = pause.duration - pause.setup.time
            if regular > 0:
                rows.append(_Row("time", regular, highest_price=pause.overtime.cost_rate * regular))
    return [row for row in rows if row.room < math.inf]


def _menu(problem: Problem, component: Component, rows: list[_Row]) -> Menu:
    conditions = range(2 if component.transitions is None else len(component.transitions))
    offered = [
        [position_of(action, component) for action in options_in(component, condition) if action is not None]
        for condition in conditions
    ]
    actions = np.full((len(offered), 1 + max(map(len, offered))), NONE)
    for own, positions in zip(actions, offered, strict=True):
        own[1 : 1 + len(positions)] = positions
    rooms = np.array([row.room for row in rows])
    costs, uses = np.zeros(len(component.actions) + 1), np.zeros((len(component.actions) + 1, len(rows)))
    for at, action in enumerate(component.actions):
        amounts, length = _amounts(problem, action), _least_duration(problem, action)
        uses[at] = [amounts.get(row.resource, 0) * (row.skill in (None, action.skill)) for row in rows]
        too_much = any(
            use > max(row.room, 0) * FULL and row.highest_price == math.inf
            for use, row in zip(uses[at], rows, strict=True)
        )
        too_long = problem.break_.setup.time + length > time_limit(problem) * FULL
        costs[at] = math.inf if too_much or too_long else amounts["cost"] * _counts_cost(problem)
    is_padding = (actions == NONE) & (np.arange(actions.shape[1]) > 0)
    return Menu(
        actions,
        np.where(is_padding, np.inf, costs[actions]),
        (uses[:, rooms > 0] / rooms[rooms > 0])[actions],
    )


def _amounts(problem: Problem, action: Action) -> dict[str, float]:
    """What one more action adds to each resource, if the cheapest crew does it."""
    pause = problem.break_
    time = max(0.0, action.time - pause.shared_saving.time)
    cost = max(0.0, action.cost - pause.shared_saving.cost + pause.labour_rate * time)
    wage = min((crew.rate * crew.time_factor for crew in _able_crews(problem, action)), default=0.0)
    return {**action.uses, "cost": cost + action.time * wage, "time": time}


def _least_duration(problem: Problem, action: Action) -> float:
    return action.time * min((crew.time_factor for crew in _able_crews(problem, action)), default=1.0)


def _able_crews(problem: Problem, action: Action) -> list[Crew]:
    return [crew for crew in (problem.break_.crews or {}).values() if crew.can_do(action)]


def _counts_cost(problem: Problem) -> bool:
    return problem.objective == "min_total_cost"
