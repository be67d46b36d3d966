"""Scores of a few plans of any problem, with crews or without."""

import weakref
from typing import NamedTuple

import numpy as np

from selmaint_jax.evaluator.prepared import Prepared
from selmaint_jax.evaluator.scheduling.scheduler import best_schedule
from selmaint_jax.evaluator.scoring import Scores
from selmaint_jax.lowering.choices import Picked
from selmaint_jax.lowering.resources.account import Account
from selmaint_jax.lowering.resources.crews import Crews
from selmaint_jax.lowering.resources.set_up import SetUp

_WITHOUT_RESOURCES: weakref.WeakKeyDictionary[Prepared, Prepared] = weakref.WeakKeyDictionary()


class Scheduled(NamedTuple):
    scores: Scores
    members: np.ndarray | None  # [B, n]; None without crews


def score_plans(
    prepared: Prepared, plans: np.ndarray, *, any_will_do: bool = False, deadline: float | None = None
) -> Scheduled:
    """Score plans [B, n], each with its `best_schedule` if there are crews."""
    if prepared.tables.account.rule(Crews) is None:
        return Scheduled(prepared.score_few(plans), None)
    schedules = [best_schedule(prepared, plan, any_will_do=any_will_do, deadline=deadline) for plan in plans]
    totals = np.array([own.totals for own in schedules]).reshape(len(plans), len(prepared.resources))
    members = np.array([own.members for own in schedules], int).reshape(plans.shape)
    return Scheduled(with_totals(prepared, plans, totals), members)


def score_assigned(prepared: Prepared, plans: np.ndarray, members: np.ndarray) -> Scores:
    """`Prepared.score_few` for plans [B, n] whose members [B, n] are known to exist and have the skills."""
    return with_totals(prepared, plans, assigned_totals(prepared.tables.account, plans, members))


def assigned_totals(account: Account, plans: np.ndarray, members: np.ndarray) -> np.ndarray:
    """[B, K] the totals of plans [B, n] with these members [B, n].

    A plan near a limit is added up again alone, since NumPy may order a sum by the batch's shape.
    """
    totals = account.totals(Picked(plans.T, np, members.T))
    for row in np.flatnonzero(account.near_edge(totals)) if len(plans) > 1 else ():
        totals[row] = assigned_totals(account, plans[row : row + 1], members[row : row + 1])[0]
    return totals


def with_totals(prepared: Prepared, plans: np.ndarray, totals: np.ndarray) -> Scores:
    """The scores of plans [B, n] that take these totals [B, K]."""
    scores = without_resources(prepared).score_few(plans)
    fits = (totals <= prepared.tables.account.ceilings).all(axis=-1)
    return scores._replace(totals=totals, feasible=scores.feasible & fits)


def without_resources(prepared: Prepared) -> Prepared:
    """The problem with nothing charged and no limits: what remains does not depend on who does the work."""
    if prepared not in _WITHOUT_RESOURCES:
        account = prepared.tables.account
        rules = (SetUp(account.acts, np.zeros_like(account.fixed)),)
        free = Account.of(np.zeros_like(account.amounts), rules, np.full_like(account.limits, np.inf))
        _WITHOUT_RESOURCES[prepared] = prepared.with_account(free)
    return _WITHOUT_RESOURCES[prepared]
