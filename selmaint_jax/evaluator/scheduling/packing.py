"""Jobs into given bins at the least wages: the exact search and the refilling take turns."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from selmaint_jax.backend.tolerances import total_margin
from selmaint_jax.evaluator.scheduling.branching import Offer, branch
from selmaint_jax.evaluator.scheduling.effort import Effort, Steps
from selmaint_jax.evaluator.scheduling.jobs import Bin, Jobs, in_grains
from selmaint_jax.evaluator.scheduling.pooling import are_too_many, pooled_cost
from selmaint_jax.evaluator.scheduling.refilling import refill

FEW_JOBS = 10
"""Up to this many jobs, the exact search alone is quickest."""
_MANY_JOBS = 40  # with more, the exact search seldom ends, so it gets only a small share of a turn
_SMALL_SHARE = 0.15
_FIRST_TURN = 100  # work for each job; every turn is twice as long as the last
_PACKING_WORK = 300_000


class Packer:
    """Offers packings whose wages are below a cutoff, which may fall at any time."""

    def __init__(self, jobs: Jobs, bins: Sequence[Bin], cutoff: Callable[[], float], offer: Offer) -> None:
        self._jobs, self._bins, self._cutoff = jobs, bins, cutoff
        usable = [0] * len(jobs.prices)
        for crew, room in bins:
            usable[crew] += jobs.usable(crew, room)
        usable = [jobs.usable_together(c, room, jobs.total_for(c)) for c, room in enumerate(usable)]
        self._bound = pooled_cost(jobs.hours, [(jobs.prices[c], c, usable[c]) for c in jobs.cheapest_first])
        self._exact, self._refilling = branch(jobs, bins, cutoff, offer), refill(jobs, bins, cutoff, offer)
        self._own_jobs: dict[int, Steps] = {}  # by crew, until its own jobs are known to fit
        self.turns = 0

    def take_turn(self, effort: Effort) -> bool:
        """Search twice as long as last time. True once it is proven that nothing is left below the cutoff."""
        count = len(self._jobs.sizes)
        work = _FIRST_TURN * max(count, FEW_JOBS) << self.turns
        self.turns += 1
        if count <= FEW_JOBS:
            return effort.run(self._exact, work, self._is_done)
        if self.turns == 1 and not self._is_done():
            effort.spend(2 * count * (1 + len(self._jobs.hours)))
            if are_too_many(self._jobs, self._bins):
                return True
            alone = [able.bit_length() - 1 for able in self._jobs.hours if able.bit_count() == 1]
            self._own_jobs = {crew: self._pack_alone(crew) for crew in alone if len(self._jobs.hours) > 1}
        return (
            effort.run(self._refilling, work, self._is_done)
            or any(self._overflows(crew, work * _SMALL_SHARE, effort) for crew in list(self._own_jobs))
            or effort.run(self._exact, work * (1 if count <= _MANY_JOBS else _SMALL_SHARE), self._is_done)
        )

    def _is_done(self) -> bool:
        return self._bound >= self._cutoff()

    def _pack_alone(self, crew: int) -> Steps:
        """An exact search over the jobs that only this crew can do.

        If those do not fit, a search of all crews would find that out again for each packing of the rest.
        """

        def fits(places: list[int]) -> None:
            del self._own_jobs[crew]

        bins = [own for own in self._bins if own.crew == crew]
        return branch(self._jobs.only_for(crew), bins, lambda: math.inf, fits)

    def _overflows(self, crew: int, work: float, effort: Effort) -> bool:
        """Resume `_pack_alone`. True once it has proven that the crew's own jobs do not fit."""
        ended = effort.run(self._own_jobs[crew], work, lambda: crew not in self._own_jobs)
        return ended and crew in self._own_jobs


class Packing(NamedTuple):
    bins: list[int] | None  # of each job, from 0; None if no packing was found
    is_settled: bool  # there is a packing, or a proof that there is none


def pack(
    times: Sequence[float] | np.ndarray,
    count: int,
    room: float,
    *,
    work: float = _PACKING_WORK,
    deadline: float | None = None,
) -> Packing:
    """Put jobs into `count` equal bins. A load that is over the room by rounding alone fits.

    >>> pack([8, 8, 8], 2, 12)
    Packing(bins=None, is_settled=True)
    >>> pack([0.3, 0.1, 0.2], 2, 0.3).bins
    [0, 1, 1]
    """
    if not len(times) or count < 1 or room < 0:
        return Packing(None if len(times) else [], True)
    order = np.argsort(-np.asarray(times, float), kind="stable")
    sizes, grain = in_grains(np.asarray(times, float)[order])
    whole_room = int(min(room * (1 + total_margin(len(sizes))) / grain, sum(sizes)))
    found: list[int] = []
    packer = Packer(
        Jobs(sizes, [1] * len(sizes), [0.0], whole_room),
        [Bin(0, whole_room)] * min(count, len(sizes)),
        lambda: -math.inf if found else math.inf,
        found.extend,
    )
    effort = Effort(work, deadline)
    while not packer.take_turn(effort):
        if effort.is_spent:
            return Packing(None, False)
    return Packing(np.array(found)[np.argsort(order)].tolist() if found else None, True)
