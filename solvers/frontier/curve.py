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
from ..reduction.space import condense
from ..reduction.task import Task
from ..search import Search
from .passes import FULL_EFFORT

_OUT_OF_REACH = 1e300  # a limit that no plan reaches, and that stays finite when eased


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
    plans = space.plans(np.arange(len(space.variables[0]))[None])
    if not account.acts[:, 0].any():  # patterns assume that set-up is paid, so doing nothing is added
        plans = np.vstack([np.zeros_like(prepared.counts), plans])
    scores = prepared.score_few(plans)
    at_best = space.task.at_best(plans, scores)
    overcharged = scores.totals[:, column] > at_best.totals[:, column] * (1 + LIMIT_SLACK)
    if (at_best.feasible & (overcharged | ~scores.feasible)).any():
        return None  # such a plan may have dominated one that belongs on the curve
    feasible = np.flatnonzero(scores.feasible)
    used, losses = scores.totals[feasible, column], search.goal.losses(scores)[feasible]
    steps = undominated(rounded(np.vstack([used, losses])))
    return list(plans[feasible[steps[np.argsort(used[steps])]]].astype(np.int64))
