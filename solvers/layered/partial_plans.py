"""Batches of plans for the first layers of a trellis, and the pool of those that wait to be extended."""

import math
from typing import NamedTuple

import numpy as np


class PartialPlans(NamedTuple):
    states: np.ndarray  # [S, L, Q, B] the chance of each state and scenario, at each level
    used: np.ndarray  # [C, B] above the least
    picks: np.ndarray  # [depth, B] a pattern for each layer so far
    totals: np.ndarray  # [B] bounds on the goal's row

    @property
    def size(self) -> int:
        return len(self.totals)

    @property
    def bytes(self) -> int:
        return sum(array.nbytes for array in self)

    def take(self, index: np.ndarray) -> "PartialPlans":
        return PartialPlans(*(array.take(index, axis=-1) for array in self))

    @classmethod
    def concatenate(cls, batches: list["PartialPlans"]) -> "PartialPlans":
        if len(batches) == 1:
            return batches[0]
        return cls(*(np.concatenate(arrays, axis=-1) for arrays in zip(*batches, strict=True)))


class Pool:
    """Batches by depth. A plan that is taken out is only marked, by an infinite bound, until most are."""

    def __init__(self, depths: int) -> None:
        self._batches: list[list[PartialPlans]] = [[] for _ in range(depths)]
        self._least = np.full(depths, np.inf)
        self.bytes = 0

    @property
    def depths(self) -> np.ndarray:
        """Those at which a plan waits."""
        return np.flatnonzero(self._least < np.inf)

    @property
    def least(self) -> float:
        return float(self._least.min())

    def nth_least(self, count: int) -> float:
        """The bound that this many plans are within; infinite if there are fewer."""
        totals = np.concatenate([batch.totals for batches in self._batches for batch in batches])
        return float(np.partition(totals, count - 1)[count - 1]) if count <= len(totals) else math.inf

    def push(self, depth: int, plans: PartialPlans) -> None:
        if plans.size:
            self._batches[depth].append(plans)
            self._least[depth] = min(self._least[depth], plans.totals.min())
            self.bytes += plans.bytes

    def pop(self, depth: int, count: int, most: float, up_to: float = math.inf) -> PartialPlans | None:
        """The `count` plans with the least bounds, among those `up_to` one. Any above `most` is dropped."""
        batches = self.clear(depth)
        if not batches:
            return None
        totals = np.concatenate([batch.totals for batch in batches])
        totals[totals > most] = math.inf
        is_taken = (totals < math.inf) & (totals <= up_to)
        if is_taken.sum() > count:
            is_taken[np.argpartition(totals, count)[count:]] = False
        taken, ends = [], np.cumsum([batch.size for batch in batches])[:-1]
        rest = np.split(np.where(is_taken, math.inf, totals), ends)
        for batch, chosen, left in zip(batches, np.split(is_taken, ends), rest, strict=True):
            if chosen.any():
                taken.append(batch if chosen.all() else batch.take(np.flatnonzero(chosen)))
            waiting, marked = np.flatnonzero(left < math.inf), batch._replace(totals=left)
            self.push(depth, marked if 2 * len(waiting) > batch.size else marked.take(waiting))
        return PartialPlans.concatenate(taken) if taken else None

    def clear(self, depth: int) -> list[PartialPlans]:
        batches, self._batches[depth], self._least[depth] = self._batches[depth], [], math.inf
        self.bytes -= sum(batch.bytes for batch in batches)
        return batches
