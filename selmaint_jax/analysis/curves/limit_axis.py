"""One limit of a problem as a variable: the break's length, or a budget."""

import math
import time
from typing import NamedTuple

from selmaint_jax.analysis import arguments, variants
from selmaint_jax.analysis.curves.crew_axis import crew_named
from selmaint_jax.analysis.curves.step_search import Step
from selmaint_jax.analysis.outcomes import Work, best_work, outcome_of, scores_of
from selmaint_jax.analysis.searches import best_plan, is_settled
from selmaint_jax.backend.arrays import Array
from selmaint_jax.backend.tolerances import LIMIT_SLACK
from selmaint_jax.errors import shown, suggestion
from selmaint_jax.evaluator.evaluation import Evaluation
from selmaint_jax.evaluator.prepared import Prepared
from selmaint_jax.evaluator.scheduling.scheduler import best_schedule
from selmaint_jax.lowering.resources.account import COST, TIME
from selmaint_jax.lowering.resources.grain import rounded_total
from selmaint_jax.lowering.resources.overtime import Overtime
from selmaint_jax.model import Problem, ProblemError

CLEARANCE = LIMIT_SLACK / 20
"""Totals within this share are one step. It is far above what the order of adding can change."""
_PLAIN_SHARE = 100 * LIMIT_SLACK
"""A step is shown at its plain value, such as 3 and not 2.999999997, if that is within this share."""
_RISES = (0.0, *(10.0**power for power in range(-13, 0)))  # shares to try on a need that was rounded down
_SHARE_OF_SCHEDULING = 0.1  # of a solve's time, for each further schedule of its plan


class Threshold(NamedTuple):
    """The limit at which a plan becomes feasible. The evaluator has confirmed both ends."""

    start: float  # it is feasible from here on
    below: float  # and not at this limit, or any smaller; negative if it is feasible at 0


class LimitAxis:
    """An `Axis` over the limit on one resource.

    A break's length is its scheduled duration, before overtime; for a random break, the time that it lasts
    with the required confidence.
    """

    def __init__(self, problem: Problem, over: str, objective: str = "max_reliability") -> None:
        self.problem, self.prepared = problem, variants.prepared_for(objective, problem)
        resources, account = self.prepared.resources, self.prepared.tables.account
        if over not in resources:
            known = [*resources, *(problem.break_.crews or ())]
            raise ProblemError(f"there is no limit {shown(over)} to vary{suggestion(str(over), known)}")
        self.column = resources.index(over)
        overtime = problem.break_.overtime if self.column == TIME else None
        self.stretch = 1 + (overtime.max_fraction if overtime else 0.0)  # longest time over the length
        self._rate = overtime.cost_rate if overtime else 0.0
        self._budget = float(account.limits[COST])
        # A shorter break then also leaves less of the budget, so the plan's time alone does not place it.
        self.moves_cost = self._rate > 0 and self._budget < math.inf
        self.is_staircase = not (self._rate and self.stretch > 1 and objective == "min_total_cost")
        own = float(account.limits[self.column]) / self.stretch
        self.current = rounded_total(own) if own < math.inf else None

    def end(self, up_to: float | None) -> float:
        """The largest limit on the curve."""
        return math.inf if up_to is None else arguments.amount("up_to", up_to)

    def first_limits(self) -> list[float]:
        return [0.0] if self.current is None else [self.current, 0.0]

    def middle(self, low: float, high: float) -> float:
        return (low + high) / 2

    def notes(self) -> list[str]:
        sloping = "Overtime pay falls steadily as the break grows, so the total cost slopes between points."
        return [] if self.is_staircase else [sloping]

    def problem_at(self, limit: float) -> Problem:
        problem, finite = variants.aimed_at(self.prepared.objective, self.problem), limit < math.inf
        if self.column != TIME:
            name = self.prepared.resources[self.column]
            others = {other: most for other, most in problem.budget.items() if other != name}
            return problem.model_copy(update={"budget": others | ({name: limit} if finite else {})})
        length = {"duration": limit} if finite else {"duration": None, "overtime": None}
        return problem.model_copy(update={"break": problem.break_.given() | length | {"confidence": None}})

    def solve_at(self, limit: float, seconds: float) -> Step:
        prepared = self.at(limit, pays_overtime=self.moves_cost or not self.is_staircase)
        search = best_plan(prepared, seconds)
        (start, below), outcome = Threshold(0.0, -1.0), None
        if (work := best_work(search)) is not None:
            work, (start, below) = self._placed(work, limit, _SHARE_OF_SCHEDULING * seconds)
            outcome = outcome_of(self.problem, self.at(start), work)
        return Step(start, below, limit, outcome, search.best.loss, search.lower, is_settled(search))

    def _placed(self, work: Work, limit: float, seconds: float) -> tuple[Work, Threshold]:
        """The least limit at which a plan has the loss that it has at `limit`, and the schedule for that."""
        if not self.is_staircase:  # as long as it runs into no overtime
            start = min(limit, rounded_total(scores_of(self.at(limit), work).totals[0, TIME]))
            return work, Threshold(start, just_below(start) if start else -1.0)
        threshold = self._threshold(work, limit)
        if work.members is None or self.column != TIME or self.prepared.objective == "min_total_cost":
            return work, threshold
        # The loss is then the same under any schedule, and the search's own is cheap rather than short.
        quick = _rescheduled(self.at(limit), work, seconds, by_time=True)
        if not self._fits(quick, limit) or (sooner := self._threshold(quick, limit)).start > threshold.start:
            return work, threshold
        cheap = _rescheduled(self.at(sooner.start), quick, seconds, by_time=False)
        if self._fits(cheap, sooner.start):
            return cheap, self._threshold(cheap, sooner.start)
        return quick, sooner

    def at(self, limit: float, *, pays_overtime: bool = True) -> Prepared:
        """The lowered problem under this limit."""
        account = self.prepared.tables.account
        limits = account.limits.copy()
        limits[self.column] = limit * self.stretch
        account = account.with_limits(limits)
        if self._rate:
            account = account.with_rule(Overtime, Overtime.after(limit, self._rate))
            if not pays_overtime or limit == math.inf:
                # The budget keeps its ceiling, which could move by a rounding with the rule gone.
                account = account.with_rule(Overtime, None)._replace(ceilings=account.ceilings)
        return self.prepared.with_account(account)

    def _fits(self, work: Work, limit: float) -> bool:
        return bool(scores_of(self.at(limit), work).feasible[0])

    def _threshold(self, work: Work, enough: float) -> Threshold:
        """Where a plan becomes feasible, given that it is at `enough`. `need` is checked by the evaluator.

        The ends lie about one slack apart. But the budget has a slack too, which buys overtime: where that
        is little they lie up to `_PLAIN_SHARE` apart, and where it is much the start moves down with it.
        """
        need = self.need(scores_of(self.at(math.inf), work).totals[0].tolist())
        tries = (min(enough, rounded_total(need * (1 + rise))) for rise in _RISES)
        start = next((limit for limit in tries if self._fits(work, limit)), enough)
        if start == 0:
            return Threshold(0.0, -1.0)
        below = just_below(need)
        if start * (1 - _PLAIN_SHARE) <= below < start and not self._fits(work, below):
            return Threshold(start, below)
        if self._fits(work, 0.0):
            return Threshold(0.0, -1.0)
        low, high = 0.0, start
        while (
            high - low > LIMIT_SLACK * high / 2 and low < (middle := rounded_total((low + high) / 2)) < high
        ):
            low, high = (low, middle) if self._fits(work, middle) else (middle, high)
        return Threshold(start if low >= start * (1 - _PLAIN_SHARE) else high, low)

    def need(self, totals: list[float]) -> float:
        """The least limit that admits a plan without any slack, from its totals before overtime pay."""
        need = totals[self.column] / self.stretch
        if self.moves_cost:
            need = max(need, totals[TIME] - max(self._budget - totals[COST], 0) / self._rate)
        return rounded_total(need)


def _rescheduled(prepared: Prepared, work: Work, seconds: float, *, by_time: bool) -> Work:
    until = time.monotonic() + seconds
    return work._replace(members=best_schedule(prepared, *work, by_time=by_time, deadline=until).members)


def need_of(problem: Problem, over: str, scores: Evaluation) -> float:
    """Where a plan, with its schedule, stands on the curve over a limit or a crew's size."""
    if (crew := crew_named(problem, over)) is not None:
        return float(len({job["member"] for job in scores.schedule or () if job["crew"] == crew}))
    axis = LimitAxis(problem, over)
    overtime = scores.cost_breakdown["overtime"] if axis.column == TIME else 0.0
    return axis.need([scores.cost - overtime, scores.time, *scores.uses.values()])


def just_below(need: Array) -> Array:
    """A limit that, for all its slack, shuts out a total of `need` in any order of adding."""
    return need * (1 - LIMIT_SLACK - CLEARANCE)
