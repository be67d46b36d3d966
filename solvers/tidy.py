"""Take out of a plan the work that gains nothing."""

import math
import time

import numpy as np

from selmaint_jax.backend.tolerances import LIMIT_SLACK, SAME_LOSS
from selmaint_jax.evaluator.neighbours import score_changes
from selmaint_jax.evaluator.prepared import Prepared

from .goal import Goal
from .search import Incumbent

_GRACE_SECONDS = 2.0  # a plan found at the deadline deserves tidying too


def tidy(
    prepared: Prepared, goal: Goal, plan: np.ndarray, loss: float, deadline: float = math.inf
) -> Incumbent:
    """Drop, or swap for a cheaper equal, each action that neither the objective nor a floor needs.

    Every change is judged by the evaluator, so the plan is feasible whenever the clock stops this.
    """
    worst = loss * (1 + SAME_LOSS)
    until = max(deadline, time.monotonic() + _GRACE_SECONDS)
    acts = prepared.tables.account.acts
    while True:
        here = prepared.score_few(plan[None])
        acting = acts[np.arange(len(plan)), plan] > 0
        components, options = np.nonzero(
            prepared.is_open & acting[:, None] & (np.arange(acts.shape[1]) != plan[:, None])
        )
        changed = score_changes(prepared, plan, components, options)
        dropped = acts[components, options] == 0
        cheaper = (changed.totals <= here.totals * (1 + SAME_LOSS)).all(axis=1) & (
            changed.totals < here.totals * (1 - LIMIT_SLACK)
        ).any(axis=1)
        as_reliable = (changed.unreliability <= here.unreliability * (1 + SAME_LOSS)).all(axis=1)
        harmless = changed.feasible & (goal.losses(changed) <= worst) & (dropped | (cheaper & as_reliable))
        # A component's first harmless option is none, if that is harmless.
        components, first = np.unique(components[harmless], return_index=True)
        tidied = _apply(prepared, goal, plan, worst, components, options[harmless][first], until)
        if tidied is plan:
            return Incumbent(plan, float(goal.losses(here)[0]))
        plan = tidied


def _apply(
    prepared: Prepared,
    goal: Goal,
    plan: np.ndarray,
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
    scores = prepared.score_few(changed[None])
    if scores.feasible[0] and goal.losses(scores)[0] <= worst:
        return changed
    half = len(components) // 2
    for part in (slice(half), slice(half, None)) if half else ():
        plan = _apply(prepared, goal, plan, worst, components[part], options[part], until)
    return plan
