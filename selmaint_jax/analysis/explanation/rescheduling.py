"""With crews, the schedules of plans that differ from one plan in a single component."""

import time
from typing import NamedTuple

import numpy as np

from selmaint_jax.analysis.explanation.pooled_hours import PooledHours
from selmaint_jax.analysis.outcomes import Work
from selmaint_jax.evaluator.neighbours import neighbour_plans
from selmaint_jax.evaluator.prepared import Prepared
from selmaint_jax.evaluator.scheduling.scheduler import WORK, best_schedule, crews_of
from selmaint_jax.lowering.choices import Changed
from selmaint_jax.lowering.resources.account import COST, TIME, Account
from selmaint_jax.lowering.resources.crews import NO_MEMBER, Crews
from selmaint_jax.lowering.resources.overtime import Overtime

_VALUES_AT_ONCE = 1 << 18  # changes x members
_FIRST_ROWS = 15  # as many as a table shows; none may take more than its share of the time
_SHARE_OF_WORK = 0.1  # of what `evaluate` spends on one schedule, since there are many here


class Spending(NamedTuple):
    """What each of B changed plans uses, under the best schedule found for it."""

    totals: np.ndarray  # [B, K]
    is_settled: np.ndarray  # [B] the schedule fits, or it is proven that none does
    is_best: np.ndarray  # [B] it is the schedule that `evaluate` would give


def reschedule(
    spending: Spending,
    rows: np.ndarray,
    prepared: Prepared,
    work: Work,
    components: np.ndarray,
    options: np.ndarray,
    seconds: float,
) -> None:
    """Improve these `rows` of `spending` in place, by scheduling them afresh in turn while the time lasts.

    Every row, however late, gets the quick proof from the crews' pooled hours that it cannot fit.
    """
    assert work.members is not None
    deadline, account = time.monotonic() + seconds, prepared.tables.account
    for done, row in enumerate(rows):
        if (now := time.monotonic()) >= deadline:
            break
        plan = neighbour_plans(work.plan, components[[row]], options[[row]])[0]
        hint = np.where(plan == work.plan, work.members, NO_MEMBER)
        until = now + (deadline - now) / min(_FIRST_ROWS, len(rows) - done)
        schedule = best_schedule(prepared, plan, hint, work=_SHARE_OF_WORK * WORK, deadline=until)
        if schedule.fits or (spending.totals[row] > account.ceilings).any():
            spending.totals[row], spending.is_best[row] = schedule.totals, schedule.is_best
            spending.is_settled[row] |= schedule.is_settled
    unsettled = rows[~spending.is_settled[rows]]
    if len(unsettled):
        hours, eased = PooledHours(crews_of(account), work.plan), account.eased()
        rooms = eased.ceilings - _before_crews(eased, work, components[unsettled], options[unsettled])
        for row, room in zip(unsettled, rooms, strict=True):
            least = hours.least_charge(components[row], options[row], makespan=float(room[TIME]))
            spending.is_settled[row] = least == np.inf or least > room[COST]


def with_one_job_moved(
    prepared: Prepared, work: Work, components: np.ndarray, options: np.ndarray
) -> Spending:
    """Give each changed job to the best member for it, while every other job stays with its member.

    For a plan with no other job, that is the best schedule.
    """
    size = max(1, _VALUES_AT_ONCE // len(crews_of(prepared.tables.account).crew_of))
    parts = [
        _moved(prepared, work, components[start : start + size], options[start : start + size])
        for start in range(0, max(1, len(components)), size)
    ]
    return Spending(*map(np.concatenate, zip(*parts, strict=True)))


def _before_crews(account: Account, work: Work, components: np.ndarray, options: np.ndarray) -> np.ndarray:
    """[B, K] the changed plans' totals without the jobs' time, wages, hire and overtime pay."""
    unpaid = account._replace(rules=tuple(r for r in account.rules if not isinstance(r, Crews | Overtime)))
    changes = Changed(work.plan, components, options)
    # Taking out the last action must leave 0, and not the rounding of a difference.
    return unpaid.totals(changes) * changes.any_of(account.acts)[:, None]


def _moved(prepared: Prepared, work: Work, components: np.ndarray, options: np.ndarray) -> Spending:
    account = prepared.tables.account
    totals, overtime = _before_crews(account, work, components, options), account.rule(Overtime)
    makespans, charges, lengths = _by_member(crews_of(account), work, components, options)
    times = totals[:, [TIME]] + makespans
    costs = totals[:, [COST]] + charges + (0.0 if overtime is None else overtime.pay(times))
    able = np.isfinite(lengths)
    fits = able & (times <= account.ceilings[TIME]) & (costs <= account.ceilings[COST])

    # As `evaluate` chooses: the cheapest member that fits, but the quickest under min_time or if none fits.
    some_fits = fits.any(axis=1, keepdims=True)
    eligible, by_cost = np.where(some_fits, fits, able), some_fits & (prepared.objective != "min_time")
    aim, tie_break = np.where(by_cost, costs, times), np.where(by_cost, times, costs)
    rows, chosen = np.arange(len(totals)), np.lexsort((tie_break, aim, ~eligible))[:, 0]

    eased = account.eased().ceilings
    cannot_fit = (totals > eased).any(axis=1) | (totals[:, TIME] + lengths.min(axis=1) > eased[TIME])
    totals[:, COST], totals[:, TIME] = costs[rows, chosen], times[rows, chosen]
    return Spending(totals, cannot_fit | (totals <= account.ceilings).all(axis=1), np.zeros(len(rows), bool))


def _by_member(
    crews: Crews, work: Work, components: np.ndarray, options: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The makespan, the wages and hire, and the job's length [B, M], if each member does the changed job.

    The length is infinite for a member who lacks the skill.
    """
    assert work.members is not None
    owns = work.members[components, None] == np.arange(len(crews.crew_of))
    lengths, size = crews.lengths(work.plan, work.members), len(crews.crew_of)
    busy = work.members != NO_MEMBER
    jobs = np.bincount(work.members[busy], minlength=size) - owns
    loads = np.bincount(work.members[busy], lengths[busy], size) - owns * lengths[components, None]
    loads = np.where(jobs > 0, loads, 0.0)
    rate, hire, factor = (by_crew[crews.crew_of] for by_crew in (crews.rate, crews.hire, crews.time_factor))
    able = crews.able[components, options][:, crews.crew_of]
    acts = able.any(axis=1, keepdims=True)
    length = crews.duration[components, options][:, None] * factor
    others = (loads * rate + (jobs > 0) * hire).sum(axis=1, keepdims=True)
    return (
        np.maximum(loads.max(axis=1, keepdims=True), loads + length),
        others + length * rate + (acts & (jobs == 0)) * hire,
        np.where(able | ~acts, length, np.inf),
    )
