"""Bounds on a packing: from pooling each crew's hours as if jobs could be split, and from counting."""

import math
from bisect import bisect_right
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from itertools import accumulate

from selmaint_jax.evaluator.scheduling.jobs import Bin, Jobs

Pool = tuple[float, int, int]
"""The price of a grain, the crew, and the grains that it has at that price."""
_Shares = list[tuple[int, dict[int, int]]]  # for each pool, its crew's bit and the hours that it has taken
_MOST_COUNTED_SETS = 16  # of able crews; each takes a pass over the jobs


def pooled_cost(hours: Mapping[int, int], pools: Iterable[Pool]) -> float:
    """The least cost of `Jobs.hours`, from pools in order of price; infinite if they are too small.

    A price depends on the pool alone, so it is best for each in turn to take all that it can (Edmonds 1970).
    """
    left, unplaced, cost = dict(hours), sum(hours.values()), 0.0
    shares: _Shares = []
    for price, crew, size in pools:
        if not unplaced:
            break
        room, bit, taken = size, 1 << crew, {}
        for able, amount in left.items():
            if able & bit:
                taken[able] = amount = min(amount, room)
                left[able] -= amount
                room -= amount
        shares.append((bit, taken))
        while room and unplaced > size - room and len(shares) > 1 and (moved := _relieve(shares, left, room)):
            room -= moved
        unplaced -= size - room
        cost += price * (size - room)
    return math.inf if unplaced else cost


def _relieve(shares: _Shares, left: dict[int, int], room: int) -> int:
    """Move hours along one augmenting path into the last pool's `room`, and return how many.

    The last pool takes over hours from other pools, which frees those for hours that it cannot do itself.
    """
    queue = list(shares[-1][1])
    takers: dict[int, tuple[dict[int, int], int | None]] = dict.fromkeys(queue, (shares[-1][1], None))
    for able in queue:
        if left[able]:
            break
        for _, taken in shares:
            if taken.get(able):
                fresh = [other for other in taken if other not in takers]
                takers |= dict.fromkeys(fresh, (taken, able))
                queue += fresh
    else:
        return 0
    chain: list[tuple[dict[int, int], int, int | None]] = []
    gained: int | None = able
    while gained is not None:
        taken, given = takers[gained]
        chain.append((taken, gained, given))
        gained = given
    moved = min(room, left[able], *(taken[given] for taken, _, given in chain if given is not None))
    left[able] -= moved
    for taken, gained, given in chain:
        taken[gained] += moved
        if given is not None:
            taken[given] -= moved
    return moved


def are_too_many(jobs: Jobs, bins: Sequence[Bin]) -> bool:
    """True only if some long jobs cannot all have a place with the crews that can do them."""
    for crews in dict.fromkeys([-1, *list(jobs.hours)[:_MOST_COUNTED_SETS]]):
        sizes = [size for size, able in zip(jobs.sizes, jobs.able, strict=True) if not able & ~crews]
        rooms = Counter(room for crew, room in bins if crews >> crew & 1)
        if not rooms or _outnumber(sizes[::-1], rooms):
            return True
    return False


def _outnumber(sizes: list[int], rooms: Counter[int]) -> bool:
    """Whether counting shows that jobs of these ascending sizes overflow the bins, given as {room: count}.

    Take the jobs from any one size on. A bin holds no more of them than it does of the shortest, and a job
    that leaves no room for any of them uses up its bin (Martello and Toth 1990).
    """
    before, widest = [0, *accumulate(sizes)], max(rooms)
    for first, size in enumerate(sizes):
        places = 0
        for room, bins in rooms.items():
            places += bins * (bisect_right(before, before[first] + room) - 1 - first)
        alone = max(first, bisect_right(sizes, widest - size))
        needed = before[alone] - before[first] + widest * (len(sizes) - alone)
        if places < len(sizes) - first or needed > widest * rooms.total():
            return True
    return False
