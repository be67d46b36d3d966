"""The least wages and hire for work that must end by a given time.

The search splits on how many members of each crew are hired, never on which. With those numbers fixed,
the hire is spent and what remains is a packing.
"""

import heapq
import math
from itertools import count
from typing import NamedTuple

from selmaint_jax.backend.tolerances import SAME_SCHEDULE
from selmaint_jax.evaluator.scheduling.effort import Effort
from selmaint_jax.evaluator.scheduling.jobs import Bin, Jobs
from selmaint_jax.evaluator.scheduling.packing import FEW_JOBS, Packer
from selmaint_jax.evaluator.scheduling.pooling import pooled_cost
from selmaint_jax.evaluator.scheduling.workload import Placement, Workload

_Ranges = tuple[tuple[int, int], ...]  # by crew, the fewest and the most of its spare members to hire
_CASE_WORK = 5  # for each crew with each set of able crews
_CASES_IN_A_ROUND = 8
"""Numbers of hires that get a first turn before the most promising get a second."""


class Outcome(NamedTuple):
    placement: Placement | None  # the best that a search found
    is_proven: bool  # there is none better; without a placement, there is none at all


class _Case(NamedTuple):
    """Some numbers of hires, in a queue that is ordered by the first three fields."""

    round: int
    bound: float  # on the charge
    ticket: int  # breaks ties
    ranges: _Ranges
    packer: Packer | None  # once the numbers are fixed and their packing has begun


def least_charge(
    workload: Workload, makespan: float, cutoff: float, effort: Effort, *, any_will_do: bool
) -> Outcome:
    """The cheapest placement that ends within the makespan and is charged less than the cutoff."""
    if makespan < workload.least_makespan or cutoff <= workload.fixed_charge:
        return Outcome(None, True)
    effort.spend(_CASE_WORK * len(workload.slots) + len(workload.sizes) * len(workload.prices))
    return _Hiring(workload, makespan, cutoff, any_will_do).search(effort)


class _Hiring:
    """Branch and bound over the number of spare members that each crew hires."""

    def __init__(self, workload: Workload, makespan: float, cutoff: float, any_will_do: bool) -> None:
        self._workload, self._cutoff, self._any_will_do = workload, cutoff, any_will_do
        self._best: Placement | None = None
        self._rooms = rooms = workload.rooms(makespan)
        # By crew, the slots of members who have a fixed job, and of those who would have to be hired.
        self._hired: list[list[int]] = [[] for _ in workload.prices]
        self._spare: list[list[int]] = [[] for _ in workload.prices]
        widest = [-1] * len(workload.prices)
        for index, slot in enumerate(workload.slots):
            (self._spare if slot.is_spare else self._hired)[slot.crew].append(index)
            widest[slot.crew] = max(widest[slot.crew], rooms[index])
        able = list(workload.able)
        for crew, room in enumerate(widest):
            for job, size in enumerate(workload.sizes):
                if size <= room:
                    break
                able[job] &= ~(1 << crew)
        self._jobs = jobs = Jobs(workload.sizes, able, workload.prices, max(widest))
        # By crew, the grains that its hired members can do together, and that one spare member can.
        self._hired_room = [sum(jobs.usable(c, rooms[i]) for i in own) for c, own in enumerate(self._hired)]
        self._spare_room = [jobs.usable(c, rooms[own[0]]) if own else 0 for c, own in enumerate(self._spare)]

    def search(self, effort: Effort) -> Outcome:
        if 0 in self._jobs.hours:  # a job is too long for every crew
            return Outcome(None, True)
        queue: list[_Case] = []
        tickets, opened = count(), 0

        def add(round_: int, ranges: _Ranges, packer: Packer | None = None) -> None:
            effort.spend(_CASE_WORK * len(ranges) * len(self._jobs.hours))
            if (bound := self._bound(ranges)) < self._cutoff:
                heapq.heappush(queue, _Case(round_, bound, next(tickets), ranges, packer))

        whole = self._whole_ranges()
        add(0, whole)
        everyone = tuple((most, most) for _, most in whole)
        if queue and everyone != whole and len(self._jobs.sizes) > FEW_JOBS:
            self._packer(everyone).take_turn(effort)  # the easiest case, so that there is something to beat
        while queue:
            round_, bound, _, ranges, packer = heapq.heappop(queue)
            if bound >= self._cutoff:
                continue
            if effort.is_spent:
                return Outcome(self._best, False)
            hires = self._workload.hires
            crew = max(range(len(ranges)), key=lambda c: (ranges[c][1] - ranges[c][0]) * hires[c])
            fewest, most = ranges[crew]
            if fewest < most:
                middle = (fewest + most) // 2
                for half in (fewest, middle), (middle + 1, most):
                    add(opened // _CASES_IN_A_ROUND, (*ranges[:crew], half, *ranges[crew + 1 :]))
                continue
            packer = packer or self._packer(ranges)
            if not packer.take_turn(effort):
                opened += packer.turns == 1
                add(round_ + 1, ranges, packer)
        return Outcome(self._best, not (self._any_will_do and self._best))

    def _whole_ranges(self) -> _Ranges:
        """Where hiring costs nothing, or cost does not matter, everyone who could be of use is hired."""
        ranges = []
        for crew, (spare, hire) in enumerate(zip(self._spare, self._workload.hires, strict=True)):
            most = min(len(spare), sum(able >> crew & 1 for able in self._jobs.able))
            is_free = not hire or (self._any_will_do and self._cutoff == math.inf)
            ranges.append((most if is_free else 0, most))
        return tuple(ranges)

    def _spent(self, ranges: _Ranges) -> float:
        """The charge that is certain: for the fixed jobs, and for the fewest hires."""
        hire = sum(fewest * hire for (fewest, _), hire in zip(ranges, self._workload.hires, strict=True))
        return self._workload.fixed_charge + hire

    def _bound(self, ranges: _Ranges) -> float:
        """A lower bound on the charge. An optional member's hire is spread over a full load."""
        pools, present = [], 0
        for crew, (fewest, most) in enumerate(ranges):
            price, each = self._workload.prices[crew], self._spare_room[crew]
            present |= bool(most or self._hired[crew]) << crew
            pools.append((price, crew, self._hired_room[crew] + fewest * each))
            if fewest < most and each:
                pools.append((price + self._workload.hires[crew] / each, crew, (most - fewest) * each))
        if not all(able & present for able in self._jobs.hours):
            return math.inf
        return self._spent(ranges) + pooled_cost(self._jobs.hours, sorted(pools))

    def _packer(self, ranges: _Ranges) -> Packer:
        slots = [i for c, (hired, _) in enumerate(ranges) for i in self._hired[c] + self._spare[c][:hired]]
        bins = [Bin(self._workload.slots[index].crew, self._rooms[index]) for index in slots]
        spent = self._spent(ranges)

        def offer(places: list[int]) -> None:
            self._best = self._workload.placed([slots[place] for place in places])
            self._cutoff = -math.inf if self._any_will_do else self._best.charge * (1 - SAME_SCHEDULE)

        return Packer(self._jobs, bins, lambda: self._cutoff - spent, offer)
