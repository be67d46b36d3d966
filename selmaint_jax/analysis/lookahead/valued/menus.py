"""What each component may be given in each condition, with the break's limits as plain sums.

Crews' hours are pooled, and savings by repetition and hire are left out. Only learning sees these sums.
"""

import math
from typing import NamedTuple

import numpy as np

from selmaint_jax.analysis.simulation.runs import NONE
from selmaint_jax.backend.tolerances import LIMIT_SLACK
from selmaint_jax.lowering.resources.lower import time_limit
from selmaint_jax.model import Action, Component, Problem

FULL = 1 + LIMIT_SLACK
"""The share of a room that still fits."""


class Menu(NamedTuple):
    """All [conditions, options]; option 0 is to do nothing."""

    actions: np.ndarray  # positions in the component's `actions`, or NONE
    costs: np.ndarray  # as far as the loss counts them; infinite on padding, and on what never fits
    shares: np.ndarray  # [conditions, options, rows] of each row's room


class _Row(NamedTuple):
    resource: str
    room: float
    skill: str | None = None  # counts only the time of jobs that need it
    highest_price: float = math.inf  # of the whole room; overtime can be bought at this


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
            able = [crew for crew in pause.crews.values() if crew.can_do(Action(name="job", skill=skill))]
            rows.append(_Row("time", hours * sum(crew.count / crew.time_factor for crew in able), skill))
    elif pause.work != "simultaneous":
        rows.append(_Row("time", hours))
        if pause.overtime and isinstance(pause.duration, int | float) and _counts_cost(problem):
            free = pause.duration - pause.setup.time
            rows += [_Row("time", free, None, pause.overtime.cost_rate * free)] * (free > 0)
    return [row for row in rows if row.room < math.inf]


def _menu(problem: Problem, component: Component, rows: list[_Row]) -> Menu:
    conditions = range(2 if component.transitions is None else len(component.transitions))
    offered = [
        [at for at, a in enumerate(component.actions) if _is_open(a, component, c)] for c in conditions
    ]
    actions = np.full((len(offered), 1 + max(map(len, offered))), NONE)
    for own, positions in zip(actions, offered, strict=True):
        own[1 : 1 + len(positions)] = positions
    rooms = np.array([row.room for row in rows])
    costs, uses = np.zeros(len(component.actions) + 1), np.zeros((len(component.actions) + 1, len(rows)))
    for at, action in enumerate(component.actions):
        amounts, length = _amounts(problem, action)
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


def _is_open(action: Action, component: Component, condition: int) -> bool:
    state = {"failed": bool(condition)} if component.transitions is None else {"state": condition}
    return any(action is own for own in component._unchecked_copy(state).open_actions)


def _amounts(problem: Problem, action: Action) -> tuple[dict[str, float], float]:
    """What one more action adds to each resource, and the least time for which it keeps someone busy."""
    pause = problem.break_
    time = max(0.0, action.time - pause.shared_saving.time)
    cost = max(0.0, action.cost - pause.shared_saving.cost + pause.labour_rate * time)
    return {**action.uses, "cost": cost + least_wages(problem, action), "time": time}, action.time * min(
        (crew.time_factor for crew in (pause.crews or {}).values() if crew.can_do(action)), default=1.0
    )


def least_wages(problem: Problem, action: Action) -> float:
    crews = (problem.break_.crews or {}).values()
    return action.time * min(
        (crew.rate * crew.time_factor for crew in crews if crew.can_do(action)), default=0.0
    )


def _counts_cost(problem: Problem) -> bool:
    return problem.objective == "min_total_cost"
