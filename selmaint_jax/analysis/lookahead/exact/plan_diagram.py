"""Every plan that fits a break's limits, as a decision diagram with one layer for each component.

A partial plan's balance is what it leaves of the limits. Two balances are one if they allow the same ways to
go on, at the same further cost. So a minimum over all plans takes a step for each edge, not each plan.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from selmaint_jax.analysis.lookahead.exact import size_caps
from selmaint_jax.analysis.lookahead.exact.auxiliary_problems import Move, with_moves_as_options
from selmaint_jax.analysis.lookahead.exact.size_caps import NotExactError, Pace
from selmaint_jax.analysis.simulation.runs import distinct_rows
from selmaint_jax.evaluator.prepared import Prepared, prepare
from selmaint_jax.evaluator.scheduling.scheduler import best_schedule
from selmaint_jax.lowering.choices import Picked
from selmaint_jax.lowering.resources.account import COST, TIME, Account
from selmaint_jax.lowering.resources.draft import Draft, with_labour
from selmaint_jax.lowering.resources.longest_action import LongestAction
from selmaint_jax.lowering.resources.lower import lower_account
from selmaint_jax.lowering.resources.overtime import Overtime
from selmaint_jax.lowering.resources.repeat_saving import RepeatSaving
from selmaint_jax.lowering.resources.set_up import SetUp
from selmaint_jax.model import Problem

OVER_LIMIT = -1
"""Where a move leads that passes a limit."""
_SAME_BITS = 43  # amounts that agree to so many bits, 13 digits, differ by rounding alone
_MOST_SUMS = 1 << 16  # of the later components' amounts; with more, totals are compared as they are
_TIME_WEIGHT = 1e-6  # beside cost, among plans that are equally good


class Layer(NamedTuple):
    """Axes: N balances before a component, and its M moves."""

    following: np.ndarray  # [N, M] a balance of the next layer, or OVER_LIMIT
    costs: np.ndarray  # [N, M] they add up to a plan's cost; all 0 where the loss does not count it
    efforts: np.ndarray  # [N, M] their sum ranks equal plans: by the fewest actions, then cost, then time


def plan_diagram(problem: Problem, moves: Sequence[Sequence[Move]], pace: Pace) -> list[Layer]:
    """One layer for each component, from the moves that each has in any break."""
    auxiliary, prepared = with_moves_as_options(problem, moves), prepare(problem)
    account = lower_account(auxiliary, prepared.resources)
    totals_of = _Totals(prepared.with_account(account), problem, pace)
    later_sums = _later_sums(account)
    # One partial plan, the cheapest, stands for each balance. More work never lowers a total.
    plans, spent, layers = np.zeros((1, len(moves)), int), np.zeros((1, len(prepared.resources))), []
    for i, own in enumerate(moves):
        pace.advance()
        if len(plans) * len(own) > size_caps.MOST_PREFIXES:
            raise NotExactError("too many different plans fit the limits of a break")
        shape = len(plans), len(own)
        plans, before = np.repeat(plans, len(own), axis=0), np.repeat(spent, len(own), axis=0)
        plans[:, i] = np.tile(np.arange(len(own)), shape[0])
        acting, spent = plans[:, i] > 0, before.copy()
        spent[acting] = totals_of(plans[acting])
        fitting = np.flatnonzero(np.isfinite(spent[:, COST]) & (spent <= account.ceilings).all(axis=1))
        fitting = fitting[np.argsort(spent[fitting, COST], kind="stable")]
        following, costs = np.full(len(plans), OVER_LIMIT), np.zeros(len(plans))
        if problem.objective == "min_total_cost":
            costs[fitting] = np.maximum(spent[fitting, COST] - before[fitting, COST], 0)
        keys = _balance_keys(account, plans[fitting], spent[fitting], i, later_sums[i])
        first, following[fitting] = distinct_rows(keys)
        plans, spent = plans[fitting[first]], spent[fitting[first]]
        layers.append(Layer(following.reshape(shape), costs.reshape(shape), efforts=acting.reshape(shape)))
    return _with_efforts(_merged(layers, len(plans)), auxiliary, prepared.resources)


class _Totals:
    """Gives the resource totals [B, K] of plans [B, n].

    With crews they are those of the best schedule, and infinite if none fits.
    """

    def __init__(self, prepared: Prepared, problem: Problem, pace: Pace) -> None:
        self._prepared, self._has_crews, self._pace = prepared, problem.break_.crews is not None, pace
        self._schedules = 0

    def __call__(self, plans: np.ndarray) -> np.ndarray:
        if self._has_crews or not len(plans):
            self._schedules += len(plans)
            if self._schedules > size_caps.MOST_SCHEDULES:
                raise NotExactError(f"more than {size_caps.MOST_SCHEDULES:,} plans would need a schedule")
            return np.reshape([self._scheduled(plan) for plan in plans], (-1, len(self._prepared.resources)))
        return np.asarray(self._prepared.tables.account.totals(Picked(plans.T, np)))

    def _scheduled(self, plan: np.ndarray) -> np.ndarray:
        self._pace.advance()
        counts_cost = self._prepared.objective == "min_total_cost"
        schedule = best_schedule(self._prepared, plan, any_will_do=not counts_cost)
        if not schedule.is_settled or (counts_cost and schedule.fits and not schedule.is_best):
            raise NotExactError("the best schedule of some plan could not be proven")
        return schedule.totals if schedule.fits else np.full_like(schedule.totals, np.inf)


def _balance_keys(
    account: Account, plans: np.ndarray, spent: np.ndarray, i: int, later_sums: dict[int, np.ndarray]
) -> np.ndarray:
    """Rows [B, any] that are equal only for partial plans, up to component `i`, with the same balance.

    Such plans allow the same options for the later components, at the same further cost.
    """
    if not account.has_only(SetUp, LongestAction, RepeatSaving, Overtime):
        return plans  # another rule may depend on anything
    keys = [plans.any(axis=1)]  # whether the set-up is paid
    for resource in np.flatnonzero(np.isfinite(account.ceilings)).tolist():  # overtime has a limit too
        if resource in later_sums:  # all that matters is which of them still fit
            room = account.ceilings[resource] - spent[:, resource]
            keys.append(np.searchsorted(later_sums[resource], room, side="right"))
        else:
            keys.append(_rounded(spent[:, resource]))
    if (saving := account.rule(RepeatSaving)) is not None:
        sizes = Picked(plans.T, np).counts(saving.group, len(saving.curves) + 1)
        keys += [sizes[:, group] for group in np.unique(saving.group[i + 1 :]) if group < len(saving.curves)]
    return np.column_stack(keys)


def _later_sums(account: Account) -> list[dict[int, np.ndarray]]:
    """For each component, by resource: the sorted totals that the components after it can add.

    Only resources that have a limit, and whose total is a plain sum, are listed.
    """

    def is_plain(resource: int) -> bool:
        terms = [rule.terms(resource) for rule in account.rules if not isinstance(rule, SetUp)]
        sets_overtime = resource == TIME and account.rule(Overtime) is not None
        return not sets_overtime and all(own is not None and not own.any() for own in terms)

    limited = np.flatnonzero(np.isfinite(account.ceilings)).tolist()
    found = [{resource: np.zeros(1) for resource in limited if is_plain(resource)}]
    for amounts in account.amounts[:0:-1]:
        sums = {k: np.unique(np.add.outer(later, amounts[:, k])) for k, later in found[-1].items()}
        sums = {k: own[own <= account.ceilings[k]] for k, own in sums.items()}
        found.append({k: own for k, own in sums.items() if len(own) <= _MOST_SUMS})
    return found[::-1]


def _with_efforts(layers: list[Layer], auxiliary: Problem, resources: tuple[str, ...]) -> list[Layer]:
    """Add cost and time to each move's count of actions, scaled so that they only break its ties.

    Where the loss does not count costs, the edges have none, and the actions' stated costs are used.
    """
    draft = Draft.of(auxiliary, resources)
    stated = [
        own[: layer.costs.shape[1]]
        for own, layer in zip(with_labour(auxiliary, draft.stated), layers, strict=True)
    ]
    is_priced = auxiliary.objective == "min_total_cost"
    costs = [layer.costs if is_priced else own[:, COST] for own, layer in zip(stated, layers, strict=True)]
    # A plan's costs then add up to at most half an action.
    most_cost = 2 * sum(own.max() for own in costs) or 1.0
    most_time = sum(own[:, TIME].max() for own in stated) / _TIME_WEIGHT or 1.0
    return [
        layer._replace(efforts=layer.efforts + cost / most_cost + own[:, TIME] / most_time)
        for layer, cost, own in zip(layers, costs, stated, strict=True)
    ]


def _merged(layers: list[Layer], ends: int) -> list[Layer]:
    """From the last layer up, balances with the same edges become one."""
    new_numbers, merged = np.zeros(ends, int), []
    for layer in reversed(layers):
        following = np.where(layer.following == OVER_LIMIT, OVER_LIMIT, new_numbers[layer.following])
        first, new_numbers = distinct_rows(following, _rounded(layer.costs))
        merged.append(Layer(following[first], layer.costs[first], layer.efforts[first]))
    return merged[::-1]


def _rounded(amounts: np.ndarray) -> np.ndarray:
    fraction, exponent = np.frexp(amounts)
    return np.asarray(np.ldexp(np.round(fraction * 2**_SAME_BITS), exponent - _SAME_BITS))
