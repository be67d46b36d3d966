"""The whole trade-off between reliability and one resource, from a single pass up the tree."""

from dataclasses import replace

import numpy as np

from selmaint_jax.backend.tolerances import LIMIT_SLACK
from selmaint_jax.lowering.resources.account import COST, TIME
from selmaint_jax.lowering.resources.longest_action import LongestAction
from selmaint_jax.lowering.resources.overtime import Overtime
from selmaint_jax.lowering.resources.repeat_saving import RepeatSaving
from selmaint_jax.lowering.resources.set_up import SetUp

from ..reduction.dominance import rounded, undominated
from ..reduction.space import Space, condense
from ..reduction.task import Task
from ..search import Search
from .passes import FULL_EFFORT

_OUT_OF_REACH = 1e300  # a limit that no plan reaches, and that stays finite when eased
_VALUES_AT_ONCE = 1 << 22  # in the scoring between two looks at the clock: some hundredths of a second
_NO_ACTION = -1  # comes before the first pattern


def reliability_curve(search: Search, column: int) -> list[np.ndarray] | None:
    """The feasible plans that no other beats in both the goal and a resource, by ascending resource.

    None where one pass cannot give it: the frontier is too large for the memory or the time, a rule's
    charge is no sum over modules, or a plan lies within rounding of a limit.
    """
    prepared, account = search.prepared, search.prepared.tables.account
    if not account.has_only(SetUp, RepeatSaving, LongestAction, Overtime):
        return None
    allowed = search.open_options
    if (longest := account.rule(LongestAction)) is not None:  # fine as long as it only rules options out
        cost_matters = column == COST or account.limits[COST] < np.inf
        if column == TIME or (account.rule(Overtime) is not None and cost_matters):
            return None
        room = account.eased().ceilings[TIME] - account.fixed[TIME]
        allowed = allowed & ((longest.duration <= room) | (account.acts == 0))
    if not allowed.any(axis=1).all():
        return []
    # A task carries only the resources that have a limit.
    limits = account.limits.copy()
    limits[column] = min(limits[column], _OUT_OF_REACH)
    whole = replace(prepared.with_limits(limits), circuit=prepared.circuit.joined())
    inner = search.variant(whole, search.goal)
    inner.allowed = allowed
    space = condense(Task(inner), FULL_EFFORT)
    if not space.is_series:
        return None
    return _steps(search, space, column)


def _steps(search: Search, space: Space, column: int) -> list[np.ndarray] | None:
    """The evaluator judges the one variable's patterns, a few between two looks at the clock."""
    prepared, count = search.prepared, len(space.variables[0])

    def plans_of(patterns: np.ndarray) -> np.ndarray:
        """Patterns assume that set-up is paid, so doing nothing is added as `_NO_ACTION`."""
        plans = np.zeros((len(patterns), len(prepared.counts)), np.int64)
        plans[patterns != _NO_ACTION] = space.plans(patterns[patterns != _NO_ACTION][None])
        return plans

    patterns = np.arange(0 if prepared.tables.account.acts[:, 0].any() else _NO_ACTION, count)
    points, step = [np.zeros((3, 0))], max(1, _VALUES_AT_ONCE // prepared.values_per_plan)
    for start in range(0, len(patterns), step):
        if start and search.out_of_time:
            return None
        plans = plans_of(some := patterns[start : start + step])
        scores = prepared.score_few(plans)
        at_best = space.task.at_best(plans, scores)
        overcharged = scores.totals[:, column] > at_best.totals[:, column] * (1 + LIMIT_SLACK)
        if (at_best.feasible & (overcharged | ~scores.feasible)).any():
            return None  # such a plan may have dominated one that belongs on the curve
        points.append(
            np.vstack([some, scores.totals[:, column], search.goal.losses(scores)])[:, scores.feasible]
        )
    feasible, used, losses = np.hstack(points)
    steps = undominated(rounded(np.vstack([used, losses])))
    return list(plans_of(feasible[steps[np.argsort(used[steps])]].astype(int)))
