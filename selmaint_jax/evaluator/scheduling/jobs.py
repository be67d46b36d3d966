"""Jobs as whole numbers of a grain, and how full a choice among them can make a bin.

A set of sums is one integer, with a bit for each sum, so adding a job to every subset is one shift.
"""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from selmaint_jax.lowering.resources.grain import decimal_grain

_MOST_ROOM_BITS = 16  # a wider set of sums takes longer than the search that it saves
_MOST_KEPT_BITS = 1 << 29  # 64 MB
_MOST_LISTED_SUMS = 1 << 15  # for all crews; among more, one is next to any room anyway
_TOTAL_BITS = 56  # kept of the total of times with no grain, however small they all are
_FINEST_GRAIN = 2.0**-600  # so that the longest times, in grains, stay within a float's range
_NINTHS = 9  # minutes and seconds are decimals of a ninth of an hour, and hours of a ninth of a day

_Sums = int | list[int] | None
"""As bits; in ascending order where the grain is too fine for that; or None where they are too many."""


class Bin(NamedTuple):
    """A stretch of one member's time."""

    crew: int
    room: int


def in_grains(times: np.ndarray) -> tuple[list[int], float]:
    """Times as whole numbers, and the time that 1 stands for.

    Even the shortest job keeps its digits, since a slow or costly crew can make it the one that matters.
    """
    grain = decimal_grain(times)
    if grain is None and (ninefold := decimal_grain(times * _NINTHS)) is not None:
        grain = ninefold / _NINTHS
    if grain is None:
        for_shortest = max(math.ulp(times[times > 0].min()), _FINEST_GRAIN)
        for_total = max(math.ldexp(1, math.frexp(times.sum())[1] - _TOTAL_BITS), math.ulp(0))
        grain = min(for_shortest, for_total)
    return [round(size) for size in (times / grain).tolist()], grain


class Jobs:
    """The jobs to pack, longest first, with the sums that subsets of them can reach.

    `sizes` are in grains. `able` has, for each job, a bit for each crew that may do it. `prices` are each
    crew's wages for one grain. No bin has more room than `widest`.
    """

    def __init__(
        self, sizes: Sequence[int], able: Sequence[int], prices: Sequence[float], widest: int
    ) -> None:
        self.sizes, self.able, self.prices, self.widest = sizes, able, prices, widest
        self.cheapest_first = sorted(range(len(prices)), key=prices.__getitem__)
        kept_bits = widest * len(sizes) * len(prices)
        self._fits_bits = not widest >> _MOST_ROOM_BITS and kept_bits <= _MOST_KEPT_BITS
        self._tails: dict[int, list[_Sums]] = {}

    def only_for(self, crew: int) -> "Jobs":
        """The jobs that no other crew can do."""
        sizes = [size for size, able in zip(self.sizes, self.able, strict=True) if able == 1 << crew]
        return Jobs(sizes, [1 << crew] * len(sizes), self.prices, self.widest)

    @cached_property
    def hours(self) -> dict[int, int]:
        """The total size for each set of able crews."""
        hours = dict.fromkeys(self.able, 0)
        for size, able in zip(self.sizes, self.able, strict=True):
            hours[able] += size
        return hours

    def total_for(self, crew: int, hours: dict[int, int] | None = None) -> int:
        """The grains that the crew is able to do, of all jobs or of those counted in `hours`."""
        return sum(amount for able, amount in (hours or self.hours).items() if able >> crew & 1)

    def usable(self, crew: int, room: int, first: int = 0) -> int:
        """An upper bound on how much of a bin's room the crew's jobs from `first` on can fill."""
        sums = (self._tails.get(crew) or self._tails_of(crew))[first]
        if isinstance(sums, int):
            return (sums & (2 << room) - 1).bit_length() - 1
        return room if sums is None else sums[bisect_right(sums, room) - 1]

    def usable_together(self, crew: int, room: int, total: int, first: int = 0) -> int:
        """An upper bound on how much of `total`, the crew's jobs from `first` on, fits its whole `room`.

        What does not fit is whole jobs too, so it is at least the smallest subset sum that covers the excess.
        """
        if total <= room:
            return total
        sums = (self._tails.get(crew) or self._tails_of(crew))[first]
        excess = total - room
        if isinstance(sums, int):
            enough = sums >> excess  # its lowest bit is the smallest sum that covers the excess
            return room - ((enough & -enough).bit_length() - 1 if enough else 0)
        if sums is None or sums[-1] < excess:
            return room
        return total - sums[bisect_left(sums, excess)]

    def _tails_of(self, crew: int) -> list[_Sums]:
        """For the crew's jobs from each one on, their sums up to `widest`."""
        sums: _Sums = 1 if self._fits_bits else [0]
        tails = [sums]
        for size, able in zip(reversed(self.sizes), reversed(self.able), strict=True):
            if sums is not None and able >> crew & 1 and size <= self.widest:
                sums = self._with_job(sums, size)
            tails.append(sums)
        self._tails[crew] = tails[::-1]
        return self._tails[crew]

    def _with_job(self, sums: int | list[int], size: int) -> _Sums:
        if isinstance(sums, int):
            return sums | sums << size & (2 << self.widest) - 1
        more = [total + size for total in sums[: bisect_right(sums, self.widest - size)]]
        if (len(sums) + len(more)) * len(self.prices) > _MOST_LISTED_SUMS:
            return None
        return sorted(sums + more)


def fullest(sizes: Sequence[int], jobs: Sequence[int], room: int) -> list[int]:
    """Those of the jobs that fill the room most, earlier ones by preference.

    In a very wide room the last digits are left out of the choice, which then fits but may not be the best.
    """
    if sum(sizes[job] for job in jobs) <= room:
        return list(jobs)
    dropped = max(0, room.bit_length() - _MOST_ROOM_BITS)
    top, sums = room >> dropped, [1]
    within, jobs = (2 << top) - 1, [job for job in jobs if sizes[job] <= room]
    for job in jobs:
        sums.append(sums[-1] | sums[-1] << (sizes[job] >> dropped) & within)
        if sums[-1] >> top:
            break
    reached = sums[-1]
    while True:
        left = total = reached.bit_length() - 1
        chosen = []
        for index in range(len(sums) - 2, -1, -1):
            if not sums[index] >> left & 1:
                chosen.append(jobs[index])
                left -= sizes[jobs[index]] >> dropped
        if not dropped or sum(sizes[job] for job in chosen) <= room:
            return chosen
        reached ^= 1 << total  # with all its digits this choice is too large, so try the next sum
