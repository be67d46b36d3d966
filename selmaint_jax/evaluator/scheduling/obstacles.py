"""Why no schedule of a plan ends in time, in the planner's words."""

from collections.abc import Mapping

import numpy as np

from selmaint_jax.evaluator.prepared import prepare
from selmaint_jax.evaluator.scheduling.packing import pack
from selmaint_jax.evaluator.scheduling.scheduler import Schedule, crews_of
from selmaint_jax.evaluator.scheduling.workload import FixedJob
from selmaint_jax.lowering.choices import Picked
from selmaint_jax.lowering.resources.account import COST, TIME
from selmaint_jax.lowering.resources.crews import NO_MEMBER
from selmaint_jax.model import Problem

UNDECIDED = "no schedule that fits was found, though there may be one"
"""The cause that is given wherever the scheduler stopped without a proof."""
_MOST_SETS = 256  # of crews, whose hours are compared with their work
_NAMED_JOBS = 6
_PACKING_WORK = 50_000  # only to name one crew in place of several


def obstacles(
    problem: Problem, plan: np.ndarray, schedule: Schedule, fixed: Mapping[int, FixedJob]
) -> dict[int, str]:
    """A cause, by resource, for a `best_schedule` that is over the limit on time or cost."""
    account = prepare(problem).tables.account
    over = schedule.totals > account.ceilings
    if not over[[COST, TIME]].any() or over[TIME + 1 :].any():
        return {}
    if not schedule.is_settled:
        return dict.fromkeys(np.flatnonzero(over).tolist(), UNDECIDED)
    if over[TIME]:
        return {TIME: _Overrun(problem, plan, schedule, fixed).cause()}
    jobs = np.flatnonzero(schedule.members != NO_MEMBER).tolist()
    if all(job in fixed and fixed[job].member is not None for job in jobs):
        return {}  # there is no other schedule to speak of
    timely = " that ends in time" if np.isfinite(account.limits[TIME]) else ""
    cause = f"every schedule{timely}{_fixed_clause(fixed)} is over budget"
    return {COST: f"{cause} (this is the cost of the shortest found)"}


def _fixed_clause(fixed: Mapping[int, FixedJob]) -> str:
    return " with the jobs that are fixed" if fixed else ""


class _Overrun:
    """Finds the simplest cause of a plan's being proven too long for the break."""

    def __init__(
        self, problem: Problem, plan: np.ndarray, schedule: Schedule, fixed: Mapping[int, FixedJob]
    ) -> None:
        account = prepare(problem).tables.account
        self._crews = crews = crews_of(account)
        self._plan, self._schedule, self._fixed = plan, schedule, fixed
        self._crew_names, self._names = list(problem.break_.crews or ()), list(problem.resolved)
        self._actions = [own[o] for own, o in zip(problem.open_actions.values(), plan.tolist(), strict=True)]
        self._setup, self._has_budget = problem.break_.setup.time, np.isfinite(account.limits[COST])
        self._makespan = account.limits[TIME] - self._setup  # as stated, for messages
        self._room = account.eased().ceilings[TIME] - self._setup  # with its slack, for comparisons
        taken = np.arange(len(plan)), plan
        self._times, self._able = crews.duration[taken], crews.able[taken]  # [n] and [n, C]
        for component, own in fixed.items():
            self._able[component] = np.arange(len(crews.rate)) == own.crew
        self._has_job = self._able.any(axis=1)

    def cause(self) -> str:
        if self._room < 0:
            return f"set-up alone takes {self._setup:.12g}"
        return self._fixed_jobs() or self._long_job() or self._hours() or self._packing()

    def _fixed_jobs(self) -> str | None:
        """A member whose fixed jobs take too long, or a job that is fixed to end too late."""
        members, starts = self._schedule.members, self._schedule.starts
        lengths = self._crews.lengths(self._plan, members)
        held = np.array([i for i, own in self._fixed.items() if own.member is not None], int)
        loads = np.bincount(members[held], lengths[held], minlength=1)
        if loads.max() > self._room:
            member = int(loads.argmax())
            crew = self._crews.crew_of[member]
            who = f"member {member - self._crews.first_members[crew] + 1} of {self._crew_names[crew]}"
            jobs = self._listed(held[members[held] == member])
            return f"{who} is given {jobs}, for {loads.max():.12g} in all"
        for i, own in self._fixed.items():
            if starts is not None and own.start is not None and starts[i] + lengths[i] > self._room:
                return f"{self._names[i]} is set to end at {self._setup + starts[i] + lengths[i]:.12g}"
        return None

    def _long_job(self) -> str | None:
        """A job that is too long even for the quickest crew that can do it."""
        lengths = np.where(self._able, self._times[:, None] * self._crews.time_factor, np.inf)
        quickest = np.where(self._has_job, lengths.min(axis=1), 0)
        job = int(quickest.argmax())
        if quickest[job] <= self._room:
            return None
        crew = self._crew_names[int(lengths[job].argmin())]
        after = f" after a set-up of {self._setup:.12g}" if self._setup else ""
        return f"{self._names[job]} alone takes {quickest[job]:.12g}{after}, even for {crew}"

    def _hours(self) -> str | None:
        """The smallest set of crews that has less time than the work that only they can do."""
        sets = kinds = {tuple(row) for row in self._able[self._has_job].tolist()}
        for kind in sorted(kinds):
            if len(sets) < _MOST_SETS:
                sets = sets | {tuple(np.logical_or(kind, other).tolist()) for other in sets}
        for crews in map(np.array, sorted(sets, key=lambda own: (sum(own), own))):
            theirs = self._has_job & ~self._able[:, ~crews].any(axis=1)
            pace = (self._crews.counts / self._crews.time_factor)[crews].sum()
            if (needed := self._times[theirs].sum()) > pace * self._room:
                skills = {action.skill for i in np.flatnonzero(theirs) if (action := self._actions[i])}
                kind_of = "" if None in skills else " and ".join(sorted(map(str, skills))) + " "
                return (
                    f"the {kind_of}work takes {needed:.12g}, and {self._named(crews)} "
                    f"can do {pace * self._makespan:.12g} of it"
                )
        return None

    def _packing(self) -> str:
        """A crew that cannot share out the jobs that only it can do; failing that, the busiest crews."""
        crews = self._crews
        able = self._able & (self._times[:, None] * crews.time_factor <= self._room)
        has_one_crew = able.sum(axis=1) == 1
        for crew in np.flatnonzero(able[has_one_crew].any(axis=0)).tolist():
            own = np.flatnonzero(able[:, crew] & has_one_crew)
            count, room = int(crews.counts[crew]), self._room / crews.time_factor[crew]
            packing = pack(self._times[own], count, room, work=_PACKING_WORK)
            if packing.bins is None and packing.is_settled:
                who = f"the {count} members" if count > 1 else "the one member"
                return f"{self._listed(own)} do not fit {who} of {self._crew_names[crew]} as whole jobs"
        loads = crews.loads(Picked(self._plan[:, None], np, self._schedule.members[:, None]))[0]
        late = self._able[self._schedule.members == loads.argmax()].any(axis=0)
        # An unproven shortest schedule leaves open whether it is the budget that rules out the rest.
        budget = " within the budget" if self._has_budget and not self._schedule.is_best else ""
        return (
            f"no sharing of whole jobs ends in time{budget}{_fixed_clause(self._fixed)}; "
            f"the longest load is work for {self._named(late)}"
        )

    def _named(self, crews: np.ndarray) -> str:
        return " and ".join(self._crew_names[crew] for crew in np.flatnonzero(crews))

    def _listed(self, jobs: np.ndarray) -> str:
        more = f" and {len(jobs) - _NAMED_JOBS} more" if len(jobs) > _NAMED_JOBS else ""
        return ", ".join(self._names[job] for job in jobs[:_NAMED_JOBS]) + more
