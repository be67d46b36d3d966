"""Score every plan: on every local device or on a Dask cluster, in bounded memory, and resumably."""

import math
import os
from contextlib import closing, nullcontext
from dataclasses import replace
from typing import Any

from selmaint_jax.backend.cluster import connected
from selmaint_jax.backend.devices import devices_in_use
from selmaint_jax.backend.machines import Machines
from selmaint_jax.backend.memory import explaining_full_device
from selmaint_jax.errors import MachineError, ProblemError, warn

from ..heuristics import greedy
from ..search import Search
from .checkpoint import Checkpoint, Saved
from .job import Job
from .leaders import Leaders
from .numbering import Ranges
from .remote import scan_remotely
from .scanner import scan_missing
from .timings import speed_of

_TINY_VALUES = 1 << 18  # so few that the evaluator is done before a tile could be laid out
_FASTEST_RATE = 1e11  # plans per second; past it, no estimate is needed
_HOPELESS_SECONDS = 86_400  # a day: nobody means to wait longer with no way to stop or resume
_FASTEST_MACHINE = 1000  # in CPUs
_LONG_SECONDS = 2.0  # a run that may well be interrupted
_LONGEST_UNASKED = 600.0  # seconds; with more time than that, the bounds get their turn first
_SECONDS_PER_DAY, _DAYS_PER_YEAR = 86_400, 365.25


def run(search: Search) -> None:
    prepared = search.prepared
    is_open = search.open_options
    if not is_open.any(axis=1).all():
        search.prove(math.inf)
        return
    enumeration = _Enumeration(search, Job.of(prepared, search.goal, is_open))
    scheduler = search.settings.scheduler
    try:
        with nullcontext() if scheduler is None else connected(scheduler) as client:
            enumeration.run(client)
    except MachineError as error:
        raise MachineError("\n".join([str(error), *enumeration.what_is_kept()])) from None


def fits_in(search: Search, seconds: float) -> bool:
    """Whether one CPU could be expected to score every plan in this time, and within minutes."""
    prepared, seconds = search.prepared, min(seconds, _LONGEST_UNASKED)
    if prepared.plan_count > _FASTEST_RATE * seconds:
        return False
    return prepared.plan_count <= Job.of(prepared, search.goal, prepared.is_open).rate() * seconds


class _Enumeration:
    def __init__(self, search: Search, job: Job) -> None:
        settings = search.settings
        self.job = replace(job, device=settings.device, float32=settings.float32_screening)
        self.search, self.leaders, self.done = search, Leaders(int(settings.top)), Ranges()
        self._earlier_best, self._earlier_count = search.best, search.plans_evaluated
        self._published: list[tuple[int, int]] = []
        self.checkpoint = None
        if settings.checkpoint is not None:
            assert search.problem is not None
            self.checkpoint = Checkpoint(settings.checkpoint, search.problem, settings.top)
            if saved := self.checkpoint.load(job.numbering):
                self.job, self.done = replace(self.job, numbering=saved.numbering), saved.done
                self._offer(saved.leaders)

    def run(self, client: Any) -> None:
        job, total = self.job, self.job.numbering.total
        tiny = total * job.prepared.values_per_plan <= _TINY_VALUES
        tiny = tiny and client is None and not job.told_to_use_devices
        workers = None if client is None else Machines(client).count()
        seconds = 0.0 if tiny else self._estimate(workers)
        try:
            if tiny:
                self._offer(list(range(total)))
                self.done = Ranges([(0, total)])
            elif self.done.count < total:
                self._start_well(seconds)
                with explaining_full_device():
                    self._scan_here() if workers is None else self._scan_on(client, sum(workers))
        finally:
            self._publish(again=True)
            if self.leaders.top > 1:
                self.search.runners_up = list(job.numbering.plans(self.leaders.numbers))
            if self.done.count == total:
                self.search.prove(math.inf)
            self._save()

    def what_is_kept(self) -> list[str]:
        """Lines that tell the user how much of a failed run's work is saved."""
        count = self.done.count if self.checkpoint is None else self.checkpoint.count
        share = f"{1000 * count // self.job.numbering.total / 10:g}% of the plans"
        if self.checkpoint is not None and os.path.exists(self.checkpoint.path):
            return [
                f"the checkpoint {self.checkpoint.path} is kept, with {share}; run the same again to resume"
            ]
        return [f"{share} had been scored; a checkpoint would keep such work"] if count else []

    def _estimate(self, workers: list[int] | None) -> float:
        """The seconds that remain. A hopeless count is refused, unless the run can end or pause."""
        search, left = self.search, self.job.numbering.total - self.done.count
        if not left:
            return 0.0
        rate = self.job.rate() if workers is None else self.job.worker_rate() * max(1, len(workers))
        log_seconds = math.log10(left) - math.log10(rate)
        if workers is None and 0 < log_seconds - math.log10(_HOPELESS_SECONDS) < math.log10(_FASTEST_MACHINE):
            log_seconds = math.log10(left) - math.log10(self.job.rate(speed_of(devices_in_use())))
        if log_seconds > math.log10(_HOPELESS_SECONDS):
            count = f"{left:,}" if left < 10**18 else f"about {_rounded(math.log10(left))}"
            days = log_seconds - math.log10(_SECONDS_PER_DAY)
            years = days - math.log10(_DAYS_PER_YEAR)
            span = f"{_rounded(years)} years" if years > 0 else f"{_rounded(days)} days"
            message = f"exhaustive search has {count} plans to score, which would take roughly {span}"
            if search.deadline == math.inf and self.checkpoint is None:
                raise ProblemError(
                    f"{message}; use --method auto, which can prove a plan best without trying them all, "
                    "or give a time limit or a checkpoint to go ahead"
                )
            warn(f"{message}; --method auto need not try them all")
        return 10 ** min(log_seconds, 100)

    def _start_well(self, seconds: float) -> None:
        """Have a plan to show if the run is cut short. These plans come round again, and count only then."""
        search = self.search
        self._offer([0])  # the plan without actions, if there is one: tiles charge it for set-up
        if not self.done.count and (seconds > _LONG_SECONDS or search.deadline < math.inf):
            quick = search.variant(search.prepared, search.goal)
            quick.allowed = search.allowed
            try:
                with quick.within(max(0.1, seconds / 4)):
                    greedy.run(quick)
            finally:
                plan, options = quick.best.plan, self.job.numbering.options
                if plan is not None and all(o in row for o, row in zip(plan.tolist(), options, strict=True)):
                    self._offer([self.job.numbering.number(plan)])

    def _scan_here(self) -> None:
        job, search = self.job, self.search
        if self._should_stop():
            return
        devices = devices_in_use() if job.wants_devices(search.remaining) else ()
        search.devices = max(1, len(devices))
        scan_missing(job, devices, self.leaders, self.done, range(job.numbering.total), self._should_stop)

    def _scan_on(self, client: Any, threads: int) -> None:
        ranges = scan_remotely(client, threads, self.job, self.leaders, self.done, self._should_stop)
        with closing(ranges):
            for start, stop, devices in ranges:
                self.done.add(start, stop)
                self.search.devices = devices

    def _offer(self, numbers: list[int]) -> None:
        self.leaders.offer(self.job.prepared, self.job.goal, self.job.numbering.plans(numbers), numbers)

    def _should_stop(self) -> bool:
        """A proof that comes early is no reason: every plan is to be scored."""
        search = self.search
        self._publish()
        if self.checkpoint is not None and self.checkpoint.due:
            self._save()
        search.report(self.done.count / self.job.numbering.total)
        return search.out_of_time or (search.any_plan_will_do and search.best.plan is not None)

    def _publish(self, again: bool = False) -> None:
        search, first = self.search, self.leaders.entries[:1]
        search.plans_evaluated = self._earlier_count + self.done.count
        if again or first != self._published:
            plans = self.job.numbering.plans(number for _, number in first)
            scores = search.prepared.score_few(plans)
            # The search itself would keep whichever of two equal plans came first.
            search.best = self._earlier_best
            search.offer(plans, scores)
            self._published = first

    def _save(self) -> None:
        if self.checkpoint is not None:
            self.checkpoint.save(Saved(self.job.numbering, self.done, self.leaders.numbers))


def _rounded(logarithm: float) -> str:
    """Two digits of a number that may be too large for a float."""
    if logarithm < 6:
        return f"{float(f'{10**logarithm:.2g}'):,g}"
    mantissa, carry = f"{10 ** (logarithm % 1):.1e}".split("e")
    return f"{mantissa}e{int(logarithm) + int(carry)}"
