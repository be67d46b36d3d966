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
from selmaint_jax.lowering.variables import strides_of

from ..search import Incumbent, Search

MOST_PLANS = 10**8  # scoring so many under NumPy takes minutes
_BATCH = 1 << 15  # the more plans are sorted together, the fewer are scheduled in vain


def run(search: Search) -> None:
    """`top` counts plans, each with its best schedule."""
    _refuse_unsupported(search)
    count, top = search.prepared.plan_count, search.settings.top
    leaders: list[Incumbent] = []
    in_doubt = math.inf  # the least loss of a plan whose best schedule is not proven
    for start in range(0, count, _BATCH):
        plans, least_losses = _bounded_plans(search, np.arange(start, min(start + _BATCH, count)))
        for index in np.argsort(least_losses, kind="stable"):
            if least_losses[index] >= (leaders[-1].loss if len(leaders) == top else math.inf):
                break
            search.report(start / count)
            if search.out_of_time:
                return
            found, is_settled = _scheduled(search, plans[index])
            if not is_settled:
                in_doubt = min(in_doubt, float(least_losses[index]))
            if found.plan is not None:
                bisect.insort(leaders, found, key=lambda leader: leader.loss)
                del leaders[top:]
                search.best = min(search.best, leaders[0], key=lambda leader: leader.loss)
                if top > 1:
                    search.runners_up = [leader.plan for leader in leaders if leader.plan is not None]
        search.report(start / count)
        if search.out_of_time and start + _BATCH < count:
            return
    search.prove(in_doubt)


def _refuse_unsupported(search: Search) -> None:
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


def _bounded_plans(search: Search, numbers: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Those of the numbered plans [B, n] that might fit, and a bound [B] on the loss of each."""
    prepared = search.prepared
    plans = numbers[:, None] // strides_of(prepared.counts) % prepared.counts
    plans = plans[search.open_options[np.arange(plans.shape[1]), plans].all(axis=1)]
    search.plans_evaluated += len(plans)
    totals = _least_totals(prepared, plans)
    may_fit = (totals <= prepared.tables.account.ceilings).all(axis=1)
    scores = with_totals(prepared, plans[may_fit], totals[may_fit])
    return plans[may_fit], np.where(scores.feasible, search.goal.losses(scores), np.inf)


def _least_totals(prepared: Prepared, plans: np.ndarray) -> np.ndarray:
    """[B, K] totals with each job at its cheapest and quickest, and no member idle while another works."""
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
    """The plan with its best schedule, or no plan if none fits; and whether that is proven."""
    goal = search.goal
    schedule_matters = goal.spent in (COST, TIME)
    found = best_schedule(
        search.prepared,
        plan,
        by_time=goal.minimises(TIME),
        any_will_do=not schedule_matters,
        deadline=search.deadline,
    )
    if not found.fits:
        return Incumbent(), found.is_settled
    loss = float(goal.losses(with_totals(search.prepared, plan[None], found.totals[None]))[0])
    return Incumbent(plan, loss, found.members), found.is_best or not schedule_matters
