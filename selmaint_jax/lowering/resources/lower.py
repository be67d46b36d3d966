"""From a problem to its account, by way of every rule."""

import math

import numpy as np

from selmaint_jax.lowering.resources.account import Account
from selmaint_jax.lowering.resources.crews import Crews
from selmaint_jax.lowering.resources.draft import TIME, Draft
from selmaint_jax.lowering.resources.longest_action import LongestAction
from selmaint_jax.lowering.resources.overtime import Overtime
from selmaint_jax.lowering.resources.repeat_saving import RepeatSaving
from selmaint_jax.lowering.resources.rule import Rule
from selmaint_jax.lowering.resources.set_up import SetUp
from selmaint_jax.model import Problem

RULES: tuple[type[Rule], ...] = (RepeatSaving, SetUp, LongestAction, Crews, Overtime)
"""In the order in which they are charged."""


def lower_account(problem: Problem, resources: tuple[str, ...]) -> Account:
    draft = Draft.of(problem, resources)
    rules = tuple(rule for kind in RULES if (rule := kind.lower(problem, draft)) is not None)
    for i, o in np.argwhere((draft.amounts < 0).any(axis=-1)):
        draft.refuse_falling_totals((i, o), draft.amounts[i, o])
    limits = np.array([problem.budget.get(name, math.inf) for name in resources], float)
    limits[TIME] = time_limit(problem)
    return Account.of(np.maximum(draft.amounts, 0), rules, limits)


def resource_names(problem: Problem) -> tuple[str, ...]:
    used = [name for c in problem.resolved.values() for action in c.actions for name in action.uses]
    return tuple(dict.fromkeys(["cost", "time", *problem.budget, *used]))


def time_limit(problem: Problem) -> float:
    pause = problem.break_
    if pause.duration is None:
        return math.inf
    if isinstance(pause.duration, int | float):
        return pause.duration * (1 + (pause.overtime.max_fraction if pause.overtime else 0))
    from selmaint_jax.lowering.survival.durations import longest_sure_time

    assert pause.confidence is not None
    return longest_sure_time(pause.duration, pause.confidence)
