"""Good packings without proof: empty a few bins, and fill each again as full as it can be.

Moves that change nothing in the totals are taken too. They keep changing which jobs stand beside the
spare room, until some of them fill it.
"""

import math
import random
from collections.abc import Callable, Sequence

from selmaint_jax.evaluator.scheduling.branching import Offer
from selmaint_jax.evaluator.scheduling.effort import Steps
from selmaint_jax.evaluator.scheduling.jobs import Bin, Jobs, fullest

_BINS_IN_A_MOVE = (2, 2, 3, 4, 6, 10)  # pairs are quick, and larger moves get out of what pairs cannot
_MOST_WAITING = 8  # of the jobs without a bin that one move looks at
_FORCED_SHARE = 0.6  # of moves that put a job in first, since the fullest choice is often the present one
_PATIENCE = 40  # moves without gain, for each bin, before one is taken that loses
_LEEWAY = 0.01  # of the root of a room: how much more scattered a move may leave the spare room, on average
_JOB_WORK = 2  # for each job that is looked at for a bin


def refill(jobs: Jobs, bins: Sequence[Bin], cutoff: Callable[[], float], offer: Offer) -> Steps:
    """Offer packings whose wages are below the cutoff. It never ends."""
    packing = _Packing(jobs, bins)
    yield from packing.fill_all()
    idle_moves, has_gained = 0, True
    while True:
        if has_gained and not packing.waiting and packing.wages() < cutoff():
            offer(packing.places())
        is_stuck = idle_moves > _PATIENCE * len(bins)
        has_gained, work = packing.move(may_lose=is_stuck)
        idle_moves = 0 if has_gained or is_stuck else idle_moves + 1
        yield work


class _Packing:
    def __init__(self, jobs: Jobs, bins: Sequence[Bin]) -> None:
        self._sizes, self._able, self._random = jobs.sizes, jobs.able, random.Random(0)
        self._bits = [1 << crew for crew, _ in bins]  # each bin's crew, as in `Jobs.able`
        self._prices = [jobs.prices[crew] for crew, _ in bins]
        self._rooms = [jobs.usable(crew, room) for crew, room in bins]
        self._leeway = _LEEWAY * math.sqrt(max(self._rooms))
        self._held: list[list[int]] = [[] for _ in bins]
        self._loads = [0] * len(bins)
        self._roomy: list[list[int]] = []  # the bins that are not full, by crew
        self.waiting = list(range(len(jobs.sizes)))  # the jobs without a bin

    def wages(self) -> float:
        return sum(price * load for price, load in zip(self._prices, self._loads, strict=True))

    def places(self) -> list[int]:
        place = {job: index for index, held in enumerate(self._held) for job in held}
        return [place[job] for job in range(len(self._sizes))]

    def fill_all(self) -> Steps:
        """Fill each bin once. Crews with the fewest skills go first, and leave the rest to the others."""
        bits = self._bits
        breadth = {bit: sum(bool(able & bit) for able in set(self._able)) for bit in set(bits)}
        order = sorted(range(len(bits)), key=lambda i: (breadth[bits[i]], self._prices[i], bits[i]))
        for position, index in enumerate(order):
            self._held[index], self.waiting = self._filled(index, self.waiting, order[position + 1 :])
            self._loads[index] = self._total(self._held[index])
            yield _JOB_WORK + len(self.waiting) // 2
        self._find_roomy()

    def move(self, *, may_lose: bool) -> tuple[bool, int]:
        """Refill a few bins. Returns whether that placed more hours or lowered wages, and its work."""
        draw, sizes, chosen = self._random.random, self._sizes, self._some_bins()
        if len(self.waiting) > _MOST_WAITING:
            self._random.shuffle(self.waiting)
        waiting = self.waiting[:_MOST_WAITING]
        loose = waiting + [job for index in chosen for job in self._held[index]]
        loose.sort(key=lambda job: -sizes[job] * draw())  # short jobs are the easier ones to be left with
        work = _JOB_WORK * (len(loose) // 2 + 6) * len(chosen)
        forced = self._random.choice(loose) if loose and (may_lose or draw() < _FORCED_SHARE) else None
        heeds_skills, filled = draw() < 0.5, []
        for position, index in enumerate(chosen):
            held, loose = self._filled(index, loose, chosen[position + 1 :] if heeds_skills else (), forced)
            filled.append(held)
        loads = [self._total(held) for held in filled]
        changes = [load - self._loads[index] for index, load in zip(chosen, loads, strict=True)]
        gain: float = sum(changes) or bool(waiting) - bool(loose)
        if not gain and not waiting:
            least = min(self._prices[index] for index in chosen)  # so that equal prices cancel exactly
            gain = sum((least - self._prices[i]) * more for i, more in zip(chosen, changes, strict=True))
        if gain > 0 or may_lose or (not gain and self._keeps_room_together(chosen, loads)):
            self.waiting[:_MOST_WAITING] = loose
            for index, held, load in zip(chosen, filled, loads, strict=True):
                self._held[index], self._loads[index] = held, load
            if any(changes):
                self._find_roomy()
                work += len(self._bits) // 8
        return gain > 0, work

    def _keeps_room_together(self, chosen: list[int], loads: list[int]) -> bool:
        """Whether the new loads scatter the spare room little more, by the sum of its square roots.

        Scraps of room in many bins hold no job.
        """
        scatter = 0.0
        for index, load in zip(chosen, loads, strict=True):
            room = self._rooms[index]
            scatter += math.sqrt(room - load) - math.sqrt(room - self._loads[index])
        return scatter <= self._leeway * self._random.expovariate(1)

    def _some_bins(self) -> list[int]:
        """The bins of a move, one of them with room to spare, in the order in which to fill them."""
        draw, choice, bins = self._random.random, self._random.choice, range(len(self._bits))
        chosen = {choice(bins) for _ in range(choice(_BINS_IN_A_MOVE) - 1)}
        chosen.add(choice(choice(self._roomy or [bins])))
        by_price = draw() < 0.5
        return sorted(sorted(chosen), key=lambda index: (by_price * self._prices[index], draw()))

    def _filled(
        self, index: int, loose: list[int], later: Sequence[int], forced: int | None = None
    ) -> tuple[list[int], list[int]]:
        """The jobs for a bin, and the rest. Those that no other crew among `later` bins can do come first."""
        sizes, able, bit, room = self._sizes, self._able, self._bits[index], self._rooms[index]
        own = [job for job in loose if able[job] & bit]
        held = [job for job in own if not sizes[job] or (job == forced and sizes[job] <= room)]
        if held:
            own, room = [job for job in own if job not in held], room - self._total(held)
        if others := sum({self._bits[other] for other in later} - {bit}):
            first = fullest(sizes, [job for job in own if not able[job] & others], room)
            own, room = [job for job in own if able[job] & others], room - self._total(first)
            held += first
        held += fullest(sizes, own, room)
        taken = set(held)
        return held, [job for job in loose if job not in taken]

    def _total(self, jobs: list[int]) -> int:
        return sum(map(self._sizes.__getitem__, jobs))

    def _find_roomy(self) -> None:
        by_crew: dict[int, list[int]] = {}
        for index, load in enumerate(self._loads):
            if load < self._rooms[index]:
                by_crew.setdefault(self._bits[index], []).append(index)
        self._roomy = list(by_crew.values())
