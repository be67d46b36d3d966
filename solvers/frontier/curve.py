"""The whole trade-off between reliability and one resource, from a single pass up the tree."""

from dataclasses import replace

import numpy as np

from selmaint_jax.lowering.resources.account import COST, TIME

from ..reduction.dominance import rounded, undominated
from ..reduction.space import condense
from ..reduction.task import Task
from ..search import Search
from .passes import FULL_EFFORT


def reliability_curve(search: Search, column: int) -> list[np.ndarray] | None:
    """The feasible plans that no other beats in both the goal and a resource, by ascending resource.

    None where one pass cannot give it: the frontier is too large for the memory or the time, or the
    longest action of simultaneous work matters.
    """
    prepared, account = search.prepared, search.prepared.tables.account
    if account.duration is not None and (
        column == TIME or (account.overtime is not None and (column == COST or account.limits[COST] < np.inf))
    ):
        return None
    allowed = account.fitting(search.open_options)
    if not allowed.any(axis=1).all():
        return []
    # A limit that no plan reaches makes the task carry the resource.
    limits = account.limits.copy()
    limits[column] = min(limits[column], 1e300)
    whole = replace(
        prepared,
        circuit=prepared.circuit.joined(),
        tables=prepared.tables._replace(account=account._replace(limits=limits)),
    )
    inner = search.variant(whole, search.goal)
    inner.allowed = allowed
    space = condense(Task(inner), FULL_EFFORT)
    if not space.is_series:
        return None
    plans = space.plans(np.arange(len(space.variables[0]))[None])
    if not account.acts[:, 0].any():  # patterns assume that set-up is paid, so doing nothing is added
        plans = np.vstack([np.zeros_like(prepared.counts), plans])
    scores = prepared.score_few(plans)
    feasible = np.flatnonzero(scores.feasible)
    used, losses = scores.totals[feasible, column], search.goal.losses(scores)[feasible]
    steps = undominated(rounded(np.vstack([used, losses])))
    return list(plans[feasible[steps[np.argsort(used[steps])]]].astype(np.int64))
