"""A plan's schedule: the cheapest that fits the limits, or the shortest."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from selmaint_jax.backend.tolerances import LIMIT_SLACK
from selmaint_jax.evaluator.prepared import Prepared
from selmaint_jax.evaluator.scheduling.effort import Effort
from selmaint_jax.evaluator.scheduling.objectives import Limits, any_fit, cheapest, shortest
from selmaint_jax.evaluator.scheduling.workload import FixedJob, Placement, Workload
from selmaint_jax.lowering.choices import Picked
from selmaint_jax.lowering.resources.account import COST, TIME, Account
from selmaint_jax.lowering.resources.crews import NO_MEMBER, Crews
from selmaint_jax.lowering.resources.overtime import Overtime
from selmaint_jax.lowering.resources.set_up import SetUp

WORK = 6_000_000
"""The `Effort` for finding a schedule that fits: a few seconds, since feasibility depends on it."""
_IMPROVING_SHARE = 0.15  # of that work, for making the schedule best
_TIE_SHARE = 0.01  # for making it shorter at the same cost


class Schedule(NamedTuple):
    members: np.ndarray  # [n] numbered from 0 through all the crews; NO_MEMBER for none
    totals: np.ndarray  # [K] as the evaluator adds them up
    fits: bool  # within every limit; floors are not looked at
    is_settled: bool  # it fits, or it is proven that no schedule does
    is_best: bool  # proven the cheapest that fits, or the shortest
    starts: np.ndarray | None = None  # [n] after set-up; None where each member's jobs just follow each other


class _Found(NamedTuple):
    placement: Placement
    none_fits: bool  # proven
    is_best: bool  # proven


def crews_of(account: Account) -> Crews:
    crews = account.rule(Crews)
    assert crews is not None
    return crews


def best_schedule(
    prepared: Prepared,
    plan: np.ndarray,
    hint: np.ndarray | None = None,
    *,
    fixed: Mapping[int, FixedJob] | None = None,
    by_time: bool | None = None,
    any_will_do: bool = False,
    work: float = WORK,
    deadline: float | None = None,
) -> Schedule:
    """The cheapest schedule of a plan [n] that fits, or `by_time` the shortest; if none fits, the shortest.

    It is never worse than the members [n] of `hint`, in which jobs without an able member are placed anew.
    `fixed` is by component. `by_time` follows the objective unless it is given. With `any_will_do`, the
    search ends as soon as it is known whether a schedule fits.
    """
    account, fixed = prepared.tables.account, fixed or {}
    workload = Workload.of(crews_of(account), plan, fixed)
    by_time = prepared.objective == "min_time" if by_time is None else by_time
    known = [workload.balanced({})]
    if hint is not None:
        known.insert(0, workload.balanced(dict(enumerate(hint.tolist()))))

    def within(limits: Limits) -> tuple[Placement, Schedule]:
        placement, none_fits, is_best = _search(workload, limits, known, by_time, any_will_do, work, deadline)
        members, starts = _laid_out(crews_of(account), plan, workload, placement, fixed)
        totals = _totals(account, plan, members, starts)
        fits = bool((totals <= account.ceilings).all())
        is_settled = fits or none_fits
        return placement, Schedule(members, totals, fits, is_settled, is_best and is_settled, starts)

    if not workload.sizes:
        return within(Limits(math.inf, math.inf, 0.0, None))[1]
    eased = _limits(account.eased(), plan)
    placement, schedule = within(eased)
    if eased.admit(placement) and not schedule.fits:  # over by rounding alone, so nothing is proven
        strict = account._replace(ceilings=account.ceilings * (1 - account.margin))
        schedule = within(_limits(strict, plan))[1]
        return schedule._replace(is_settled=schedule.fits, is_best=False)
    return schedule


def given_schedule(prepared: Prepared, plan: np.ndarray, members: np.ndarray) -> Schedule:
    """The schedule of these members [n], with no search for a better one."""
    account = prepared.tables.account
    crews, acts = crews_of(account), account.acts[np.arange(len(plan)), plan] > 0
    is_able = crews.able[np.arange(len(plan)), plan, crews.crew_of[members]] & (members >= 0)
    assert is_able[acts].all(), "every action needs a member who has the skill"
    totals = _totals(account, plan, members, None)
    fits = bool((totals <= account.ceilings).all())
    return Schedule(np.where(acts, members, NO_MEMBER), totals, fits, fits, False)


def _search(
    workload: Workload,
    limits: Limits,
    known: list[Placement],
    by_time: bool,
    any_will_do: bool,
    work: float,
    deadline: float | None,
) -> _Found:
    """First any placement that fits, starting from the `known` ones, and then the best."""
    if not workload.sizes:
        return _Found(known[0], none_fits=True, is_best=True)  # there is no other to try

    def length(placement: Placement) -> tuple[float, float]:
        return placement.makespan, placement.charge

    best = min(filter(limits.admit, known), key=length if by_time else limits.cost_of, default=None)
    none_fits = False
    if best is None:
        best, none_fits = any_fit(workload, limits, Effort(work, deadline))
    is_settled = best is not None or none_fits
    if best is None:  # give the shortest, whatever the limits
        best, by_time = min(known, key=length), True
        limits = replace(limits, makespan=math.inf, cost=math.inf)
    if any_will_do:
        return _Found(best, none_fits, is_best=False)
    effort = Effort(work * _IMPROVING_SHARE, deadline)
    if by_time:
        best, is_shortest = shortest(workload, limits, best, effort)
        effort = Effort(work * _IMPROVING_SHARE / 2, deadline)
        found, is_cheapest = cheapest(workload, limits.no_longer_than(best), best, effort)
        return _Found(found or best, none_fits, is_settled and is_shortest and is_cheapest)
    found, is_cheapest = cheapest(workload, limits, best, effort)
    best = found or best
    best, _ = shortest(workload, limits.no_dearer_than(best), best, Effort(work * _TIE_SHARE, deadline))
    return _Found(best, none_fits=False, is_best=is_cheapest)


def _limits(account: Account, plan: np.ndarray) -> Limits:
    """What the plan's other charges leave for the crews. If they break a limit, no makespan fits."""
    others = tuple(rule for rule in account.rules if not isinstance(rule, Crews | Overtime))
    used = account._replace(rules=others).totals(Picked(plan[:, None], np))[0]
    rooms = account.ceilings - used
    makespan = float(rooms[TIME]) if (rooms >= 0).all() else -math.inf
    return Limits(makespan, float(rooms[COST]), float(used[TIME]), account.rule(Overtime))


def _laid_out(
    crews: Crews, plan: np.ndarray, workload: Workload, placement: Placement, fixed: Mapping[int, FixedJob]
) -> tuple[np.ndarray, np.ndarray | None]:
    """Each component's member [n], and its start [n] if any start is fixed."""
    members = np.full(len(plan), NO_MEMBER)
    members[workload.components] = [workload.slots[index].member for index in placement.slots]
    for component, own in fixed.items():
        if own.member is not None:
            members[component] = own.member
    if all(own.start is None for own in fixed.values()):
        return members, None
    lengths, starts = crews.lengths(plan, members), np.zeros(len(plan))
    slot_of = dict(zip(workload.components, placement.slots, strict=True))
    free = [slot.opens for slot in workload.slots]  # when each slot can take its next job
    follows = np.zeros(len(crews.crew_of))  # when each member can take a fixed job that has no start
    for component, own in fixed.items():
        if own.start is not None:
            starts[component] = own.start
            follows[own.member] = max(follows[members[component]], own.start + lengths[component])
    for component in np.flatnonzero(members != NO_MEMBER).tolist():
        if component in slot_of:
            starts[component] = free[slot_of[component]]
            free[slot_of[component]] += lengths[component]
        elif fixed[component].start is None:
            starts[component] = follows[members[component]]
            follows[members[component]] += lengths[component]
    return members, starts


def _totals(account: Account, plan: np.ndarray, members: np.ndarray, starts: np.ndarray | None) -> np.ndarray:
    """[K] the totals. Waiting for a fixed start lengthens the break as set-up does, and earns no wages."""
    choice = Picked(plan[:, None], np, members[:, None])
    if starts is not None:
        crews = crews_of(account)
        busiest, end = crews.loads(choice).max(), (starts + crews.lengths(plan, members)).max()
        if end - busiest > LIMIT_SLACK * (end + account.fixed[TIME]):
            waiting = (end - busiest) * (np.arange(len(account.fixed)) == TIME)
            longer = SetUp(account.acts, account.fixed + waiting)
            rules = tuple(longer if isinstance(rule, SetUp) else rule for rule in account.rules)
            account = account._replace(rules=rules)
    return account.totals(choice)[0]
