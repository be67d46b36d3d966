"""Schedule every plan that might be among the best. It shares no bound with the other methods."""

import bisect
import math

import numpy as np

from selmaint_jax.backend.tolerances import LOOSE_MARGIN
from selmaint_jax.errors import ProblemError
from selmaint_jax.evaluator.prepared import Prepared
from selmaint_jax.evaluator.scheduling.scheduler import best_schedule, crews_of
from selmaint_jax.evaluator.scheduling.scores import with_totals
from selmaint_jax.lowering.choices import Picked
from selmaint_jax.lowering.resources.account import COST, TIME
from selmaint_jax.lowering.resources.crews import Crews

from ..search import Incumbent, Search

MOST_PLANS = 10**8  # scoring so many under NumPy takes minutes
_BATCH = 1 << 15  # the more plans are sorted together, the fewer are scheduled in vain


def run(search: Search) -> None:
    """`top` counts plans, each with its best schedule."""
    prepared, goal, top = search.prepared, search.goal, search.settings.top
    _check(search)
    leaders: list[Incumbent] = []
    in_doubt = math.inf
    for start in range(0, prepared.plan_count, _BATCH):
        plans = _numbered(prepared, np.arange(start, min(start + _BATCH, prepared.plan_count)))
        plans = plans[search.open_options[np.arange(plans.shape[1]), plans].all(axis=1)]
        search.plans_evaluated += len(plans)
        totals = _least_totals(prepared, plans)
        may_fit = (totals <= prepared.tables.account.ceilings).all(axis=1)
        plans, hopes = plans[may_fit], with_totals(prepared, plans[may_fit], totals[may_fit])
        least = np.where(hopes.feasible, goal.losses(hopes), np.inf)
        for index in np.argsort(least, kind="stable"):
            if least[index] >= (leaders[-1].loss if len(leaders) == top else math.inf):
                break
            search.report(start / prepared.plan_count)
            if search.out_of_time:
                return
            found, is_settled = _scheduled(search, plans[index])
            in_doubt = in_doubt if is_settled else min(in_doubt, float(least[index]))
            if found.plan is not None:
                bisect.insort(leaders, found, key=lambda leader: leader.loss)
                del leaders[top:]
                search.best = min(search.best, leaders[0], key=lambda leader: leader.loss)
                search.runners_up = [own.plan for own in leaders if own.plan is not None and top > 1]
        if search.out_of_time and start + _BATCH < prepared.plan_count:
            return
    search.prove(in_doubt)


def _check(search: Search) -> None:
    settings, count = search.settings, search.prepared.plan_count
    given = {
        "a checkpoint": settings.checkpoint is not None,
        "float32 screening": settings.float32_screening,
        "a scheduler": settings.scheduler is not None,
    }
    if asked := [name for name, is_given in given.items() if is_given]:
        raise ProblemError(f"with crews, the exhaustive method cannot use {' or '.join(asked)}")
    if count > MOST_PLANS:
        raise ProblemError(
            f"with crews, the exhaustive method takes up to {MOST_PLANS:,} plans, "
            f"and this problem has about 1e{round(math.log10(count))}; use auto"
        )


def _numbered(prepared: Prepared, numbers: np.ndarray) -> np.ndarray:
    """[B, n] the plans whose options are these numbers' digits."""
    places = np.cumprod(np.r_[1, prepared.counts[:-1]])
    return numbers[:, None] // places % prepared.counts


def _least_totals(prepared: Prepared, plans: np.ndarray) -> np.ndarray:
    """[B, K] with each job at its cheapest and quickest, and no member idle while another works."""
    account, choice = prepared.tables.account, Picked(plans.T, np)
    crews = crews_of(account)
    totals = account.with_rule(Crews, None).totals(choice)

    def at_least(by_crew: np.ndarray) -> np.ndarray:
        return crews.duration * np.where(crews.able, by_crew, by_crew.max()).min(axis=-1)

    shared_evenly = choice.total(crews.duration) / (crews.counts / crews.time_factor).sum()
    totals[:, COST] += choice.total(at_least(crews.rate * crews.time_factor))
    totals[:, TIME] += np.maximum(shared_evenly, choice.largest(at_least(crews.time_factor)))
    return totals * (1 - LOOSE_MARGIN)


def _scheduled(search: Search, plan: np.ndarray) -> tuple[Incumbent, bool]:
    """The plan at its best, if it is feasible, and whether that is proven."""
    goal = search.goal
    is_improved = goal.spent in (COST, TIME)
    found = best_schedule(
        search.prepared,
        plan,
        by_time=goal.minimises(TIME),
        any_will_do=not is_improved,
        deadline=search.deadline,
    )
    if not found.fits:
        return Incumbent(), found.is_settled
    loss = float(goal.losses(with_totals(search.prepared, plan[None], found.totals[None]))[0])
    return Incumbent(plan, loss, found.members), found.is_best or not is_improved
