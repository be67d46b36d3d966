"""Take out of a plan the work that gains nothing."""

import math
import time

import numpy as np

from selmaint_jax.backend.tolerances import LIMIT_SLACK, SAME_LOSS
from selmaint_jax.evaluator.neighbours import neighbour_plans, score_changes
from selmaint_jax.evaluator.prepared import Prepared
from selmaint_jax.evaluator.scheduling.scheduler import crews_of
from selmaint_jax.evaluator.scheduling.scores import assigned_totals, score_assigned, without_resources
from selmaint_jax.evaluator.scoring import Scores
from selmaint_jax.lowering.resources.crews import NO_MEMBER

from .goal import Goal
from .search import Incumbent

_GRACE_SECONDS = 2.0  # a plan found at the deadline deserves tidying too
_ENTRIES_AT_ONCE = 1 << 20  # of changed plans whose totals are added up together


def tidy(
    prepared: Prepared,
    goal: Goal,
    plan: np.ndarray,
    loss: float,
    deadline: float = math.inf,
    members: np.ndarray | None = None,
) -> Incumbent:
    """Drop, or swap for a cheaper equal, each action that neither the objective nor a floor needs.

    Every change is judged by the evaluator, so the plan is feasible whenever the clock stops this.
    With crews, each action that stays keeps its one of the `members` [n].
    """
    worst = loss * (1 + SAME_LOSS)
    until = max(deadline, time.monotonic() + _GRACE_SECONDS)
    acts = prepared.tables.account.acts
    while True:
        here = _scores(prepared, plan, members)
        acting = acts[np.arange(len(plan)), plan] > 0
        is_change = prepared.is_open & acting[:, None] & (np.arange(acts.shape[1]) != plan[:, None])
        if members is None:
            components, options = np.nonzero(is_change)
            changed = score_changes(prepared, plan, components, options)
        else:
            components, options, changed = _crewed_changes(prepared, goal, plan, members, is_change, worst)
        dropped = acts[components, options] == 0
        cheaper = (changed.totals <= here.totals * (1 + SAME_LOSS)).all(axis=1) & (
            changed.totals < here.totals * (1 - LIMIT_SLACK)
        ).any(axis=1)
        as_reliable = (changed.unreliability <= here.unreliability * (1 + SAME_LOSS)).all(axis=1)
        harmless = changed.feasible & (goal.losses(changed) <= worst) & (dropped | (cheaper & as_reliable))
        # A component's first harmless option is none, if that is harmless.
        components, first = np.unique(components[harmless], return_index=True)
        tidied = _apply(prepared, goal, plan, members, worst, components, options[harmless][first], until)
        if tidied is plan:
            return Incumbent(plan, float(goal.losses(here)[0]), _members_of(prepared, plan, members))
        plan = tidied


def _members_of(prepared: Prepared, plans: np.ndarray, members: np.ndarray | None) -> np.ndarray | None:
    """The members, less those of the components that plans [..., n] leave alone."""
    acts = prepared.tables.account.acts[np.arange(plans.shape[-1]), plans]
    return None if members is None else np.where(acts > 0, members, NO_MEMBER)


def _scores(prepared: Prepared, plan: np.ndarray, members: np.ndarray | None) -> Scores:
    own = _members_of(prepared, plan[None], members)
    return prepared.score_few(plan[None]) if own is None else score_assigned(prepared, plan[None], own)


def _crewed_changes(
    prepared: Prepared, goal: Goal, plan: np.ndarray, members: np.ndarray, is_change: np.ndarray, worst: float
) -> tuple[np.ndarray, np.ndarray, Scores]:
    """Of the changes [n, O], those that the same member can make: components, options and scores.

    Totals are worked out only where the loss may stay within `worst`, and are infinite elsewhere.
    """
    account = prepared.tables.account
    crews = crews_of(account)
    is_able = crews.able[np.arange(len(plan)), :, crews.crew_of[members]]
    components, options = np.nonzero(is_change & (is_able | (account.acts == 0)))
    scores = score_changes(without_resources(prepared), plan, components, options)
    totals = np.full_like(scores.totals, np.inf)
    hopeful = np.flatnonzero(scores.feasible & (goal.losses(scores) <= worst))
    for start in range(0, len(hopeful), size := 1 + _ENTRIES_AT_ONCE // len(plan)):
        batch = hopeful[start : start + size]
        plans = neighbour_plans(plan, components[batch], options[batch])
        own = _members_of(prepared, plans, members)
        assert own is not None
        totals[batch] = assigned_totals(account, plans, own)
    fits = np.isfinite(totals[:, 0]) & (totals <= account.ceilings).all(axis=1)
    return components, options, scores._replace(totals=totals, feasible=fits)


def _apply(
    prepared: Prepared,
    goal: Goal,
    plan: np.ndarray,
    members: np.ndarray | None,
    worst: float,
    components: np.ndarray,
    options: np.ndarray,
    until: float,
) -> np.ndarray:
    """Changes that are harmless alone may not be together, so try all, then each half."""
    if not len(components) or time.monotonic() > until:
        return plan
    changed = plan.copy()
    changed[components] = options
    scores = _scores(prepared, changed, members)
    if scores.feasible[0] and goal.losses(scores)[0] <= worst:
        return changed
    half = len(components) // 2
    for part in (slice(half), slice(half, None)) if half else ():
        plan = _apply(prepared, goal, plan, members, worst, components[part], options[part], until)
    return plan
