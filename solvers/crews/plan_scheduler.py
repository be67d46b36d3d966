"""Schedule the plans that searches propose, keep the best, and remember those that are still in doubt."""

import math

import numpy as np

from selmaint_jax.evaluator.scheduling.scheduler import WORK, best_schedule
from selmaint_jax.evaluator.scheduling.scores import with_totals, without_resources
from selmaint_jax.lowering.resources.account import COST, TIME

from ..search import Incumbent, Search

_QUICK_WORK_PER_JOB = 3_000  # most plans that can be scheduled at all are by then
_LEAST_JOBS = 20  # fewer get the work of this many
_WORK_GROWTH = 4  # from one try at the plans in doubt to the next
_MOST_WORK = 64 * WORK  # minutes; it ends a search that has no time limit


class PlanScheduler:
    """Gives the search its incumbents.

    A plan is settled once it is proven that no schedule of it beats the search's cutoff. It is in doubt if it
    is not settled and no case covers it any more. Work is counted as in `best_schedule`.
    """

    def __init__(self, search: Search) -> None:
        self._search = search
        self._tried: dict[bytes, float] = {}  # the work spent on each plan; infinite once it is settled
        self._doubts: dict[bytes, float] = {}  # the least loss that each plan in doubt might have

    def try_idle(self) -> None:
        """Try the plan without actions, if no action is required."""
        acts = self._search.prepared.tables.account.acts
        if not acts[:, 0].any():
            self.try_plan(np.zeros(len(acts), int))

    def _is_settled(self, plan: np.ndarray) -> bool:
        return self._tried.get(_key(plan)) == math.inf

    def try_plan(self, plan: np.ndarray, work: float | None = None, deadline: float | None = None) -> bool:
        """Schedule a plan, and say whether it became the best. Without `work`, the try is a quick one."""
        search, key = self._search, _key(plan)
        work = work or _QUICK_WORK_PER_JOB * max(_LEAST_JOBS, int(np.count_nonzero(plan)))
        if self._tried.get(key, 0) >= work:
            return False
        before = search.best.loss
        is_settled = self._schedule(plan, work, search.deadline if deadline is None else deadline)
        self._tried[key] = math.inf if is_settled else work
        return search.best.loss < before

    def _schedule(self, plan: np.ndarray, work: float, deadline: float) -> bool:
        """Seek a schedule that beats the cutoff, then the best one. Returns whether the plan is settled."""
        search, prepared, goal = self._search, self._search.prepared, self._search.goal
        scores = without_resources(prepared).score_few(plan[None])
        room = search.cutoff - float(goal.losses(scores)[0])  # for the goal's resource, if it has one
        if not scores.feasible[0] or room <= 0:
            return True
        account, by_time = prepared.tables.account, goal.minimises(TIME)
        ceilings = account.ceilings.copy()
        if goal.spent is not None:
            ceilings[goal.spent] = min(ceilings[goal.spent], room)
        wanted = prepared.with_account(account._replace(ceilings=ceilings))
        found = best_schedule(wanted, plan, by_time=by_time, any_will_do=True, work=work, deadline=deadline)
        if not found.fits:
            return found.is_settled
        schedule_matters = goal.spent in (COST, TIME)
        if schedule_matters:
            found = best_schedule(
                prepared, plan, found.members, by_time=by_time, work=work, deadline=deadline
            )
        scores = with_totals(prepared, plan[None], found.totals[None])
        if scores.feasible[0] and (loss := float(goal.losses(scores)[0])) < search.best.loss:
            search.best = Incumbent(np.array(plan, np.int64), loss, found.members)
        return found.is_best or not schedule_matters

    def set_aside(self, plan: np.ndarray, least_loss: float) -> None:
        """Take over a plan that a case will not look at again."""
        if not self._search.out_of_time:
            self.try_plan(plan)
        if not self._is_settled(plan):
            self._doubts[_key(plan)] = min(least_loss, self._doubts.get(_key(plan), math.inf))

    @property
    def least_in_doubt(self) -> float:
        """No plan in doubt has a smaller loss."""
        return min(self._doubts.values(), default=math.inf)

    def retry(self) -> bool:
        """Work longer on the plan in doubt that has had least work. False if none is worth that."""
        self._doubts = {key: loss for key, loss in self._doubts.items() if loss < self._search.cutoff}
        open_keys = (key for key in self._doubts if self._tried.get(key, 0) != _MOST_WORK)
        key = min(open_keys, key=lambda key: (self._tried.get(key, 0), self._doubts[key]), default=None)
        if key is None:
            return False
        plan = np.frombuffer(key, np.int16).astype(np.int64)
        self.try_plan(plan, min(_MOST_WORK, _WORK_GROWTH * self._tried.get(key, 0)))
        if self._is_settled(plan):
            del self._doubts[key]
        return True


def _key(plan: np.ndarray) -> bytes:
    return plan.astype(np.int16).tobytes()
