"""What is left to decide of a schedule: the jobs without a place, and the stretches of time open to them."""

import math
from collections import defaultdict
from collections.abc import Container, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from selmaint_jax.backend.tolerances import SAME_SCHEDULE
from selmaint_jax.evaluator.scheduling.jobs import in_grains
from selmaint_jax.lowering.resources.crews import Crews


class FixedJob(NamedTuple):
    """What a planner has fixed of one job. A start needs a member."""

    crew: int
    member: int | None = None  # numbered through all the crews
    start: float | None = None  # from the end of set-up, as all times are here


class Slot(NamedTuple):
    """A member's free time: a gap between jobs with fixed starts, or all that follows the last."""

    crew: int
    member: int
    opens: float = 0.0
    closes: float = math.inf
    is_spare: bool = True  # the member has no job yet, and would have to be hired


class Placement(NamedTuple):
    """A slot for each job of a workload, and what that comes to."""

    slots: list[int]  # of each job
    makespan: float  # until the last job ends
    charge: float  # wages and hire


@dataclass(frozen=True)
class Workload:
    """The jobs that are still to be placed, and the slots open to them.

    A member who has both gaps between timed jobs and untimed jobs of their own is counted as an extra crew,
    so that only that member is able to do those.
    """

    components: list[int]  # of each job, longest first
    sizes: list[int]  # in grains
    able: list[int]  # a bit for each crew that may do the job
    paces: list[float]  # by crew, the time that it takes for a grain
    prices: list[float]  # by crew, for a grain
    hires: list[float]
    slots: list[Slot]
    least_makespan: float  # that the fixed jobs take
    fixed_charge: float  # their wages, and the hire of their members

    @classmethod
    def of(cls, crews: Crews, plan: np.ndarray, fixed: Mapping[int, FixedJob]) -> "Workload":
        taken = np.arange(len(plan)), plan
        times = crews.duration[taken]
        able: dict[int, int] = defaultdict(int)  # by component, for the jobs that are still to be placed
        for component, crew in np.argwhere(crews.able[taken]).tolist():
            able[component] |= 1 << crew
        given_to = defaultdict(list)  # by member
        for component, job in fixed.items():
            able[component] = 1 << job.crew
            if job.member is not None:
                given_to[job.member].append(component)
                del able[component]

        real_crews = list(range(len(crews.rate)))  # the crew behind each of the workload's, extra ones too
        slots, least_makespan, charge = [], 0.0, 0.0
        for member, components in sorted(given_to.items()):
            crew = int(crews.crew_of[member])
            lengths = {i: float(times[i] * crews.time_factor[crew]) for i in components}
            timed = sorted((at, lengths[i]) for i in components if (at := fixed[i].start) is not None)
            *gaps, last = _free_time(crew, member, timed)
            untimed = [i for i in components if fixed[i].start is None]
            if gaps and untimed:
                extra = len(real_crews)
                real_crews.append(crew)
                able = {i: bits | 1 << extra if bits >> crew & 1 else bits for i, bits in able.items()}
                able |= dict.fromkeys(untimed, 1 << extra)
                *gaps, last = (slot._replace(crew=extra) for slot in (*gaps, last))
            else:
                last = last._replace(opens=last.opens + sum(lengths[i] for i in untimed))
            slots += [*gaps, last]
            least_makespan = max(least_makespan, last.opens)
            charge += crews.hire[crew] + crews.rate[crew] * sum(lengths[i] for i in lengths if i not in able)

        order = sorted(able, key=lambda i: (-times[i], able[i], i))
        sizes, grain = in_grains(times[order])
        paces = crews.time_factor[real_crews] * grain
        return cls(
            components=order,
            sizes=sizes,
            able=[able[i] for i in order],
            paces=paces.tolist(),
            prices=(paces * crews.rate[real_crews]).tolist(),
            hires=crews.hire[real_crews].tolist(),
            slots=slots + _spare_slots(crews, given_to, len(order)),
            least_makespan=least_makespan,
            fixed_charge=float(charge),
        )

    def rooms(self, makespan: float) -> list[int]:
        """The grains that each slot holds within a makespan of at least `least_makespan`."""
        total = sum(self.sizes)
        return [
            int(min((min(makespan, slot.closes) - slot.opens) / self.paces[slot.crew], total))
            for slot in self.slots
        ]

    def placed(self, slots: Sequence[int]) -> Placement:
        """The placement that puts each job in its one of `slots`."""
        loads: dict[int, int] = defaultdict(int)
        for size, index in zip(self.sizes, slots, strict=True):
            loads[index] += size
        makespan, charge = self.least_makespan, self.fixed_charge
        for index, load in loads.items():
            crew, _, opens, _, is_spare = self.slots[index]
            makespan = max(makespan, opens + load * self.paces[crew])
            charge += load * self.prices[crew] + is_spare * self.hires[crew]
        return Placement(list(slots), makespan, charge)

    def balanced(self, hint: Mapping[int, int]) -> Placement:
        """A greedy placement: each job goes to the member who would end it first.

        Jobs that `hint` gives a member, by component, are placed before the others and keep an able member.
        """
        last = {slot.member: index for index, slot in enumerate(self.slots) if slot.closes == math.inf}
        ends, chosen = [slot.opens for slot in self.slots], [-1] * len(self.sizes)
        paces = [self.paces[slot.crew] for slot in self.slots]
        open_to = {
            able: [index for index in last.values() if able >> self.slots[index].crew & 1]
            for able in set(self.able)
        }
        hinted = [last.get(hint.get(component, -1)) for component in self.components]
        for job in sorted(range(len(chosen)), key=lambda job: hinted[job] is None):
            size, choices, wish = self.sizes[job], open_to[self.able[job]], hinted[job]
            if wish is None or wish not in choices:
                wish = min([(ends[index] + size * paces[index], index) for index in choices])[1]
            chosen[job] = wish
            ends[wish] += size * paces[wish]
        return self.placed(chosen)


def _spare_slots(crews: Crews, busy: Container[int], jobs: int) -> list[Slot]:
    """One for each member without a fixed job, but no more in a crew than there are jobs to place."""
    slots, counts = [], [0] * len(crews.rate)
    for member, crew in enumerate(crews.crew_of.tolist()):
        if member not in busy and counts[crew] < jobs:
            slots.append(Slot(crew, member))
            counts[crew] += 1
    return slots


def _free_time(crew: int, member: int, timed: list[tuple[float, float]]) -> list[Slot]:
    """The slots around jobs given by start and length, in order of start."""
    slots, free = [], 0.0
    for start, length in timed:
        if start > free * (1 + SAME_SCHEDULE):
            slots.append(Slot(crew, member, free, start * (1 + SAME_SCHEDULE), is_spare=False))
        free = max(free, start + length)
    return [*slots, Slot(crew, member, free, is_spare=False)]
