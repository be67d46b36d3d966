"""Branch and bound over batches of boxes, depth-first or best-first, in bounded memory.

Where the backward bound is the better one, the search goes over layers instead.
"""

import heapq
import math
from itertools import count

import numpy as np

from ..reduction.cases import solve_by_cases
from ..reduction.space import Effort, Space
from ..search import Search
from .box_batches import Boxes
from .boxes import BoxSpace
from .wide import better_dives

EFFORT = Effort(work=3_000_000, patterns=128)  # boxes are as wide as their widest variable
_BATCH_VALUES = 1 << 16  # stays in cache, and is the work between two looks at the clock
_POOL_BYTES = 256 << 20  # of open boxes, which a laptop can spare


def run(search: Search) -> None:
    solve_by_cases(search, EFFORT, branch_and_bound, is_complete=True)


def branch_and_bound(space: Space) -> None:
    """The pool always covers the unjudged plans that beat the cutoff, so its least bound is a bound."""
    boxes, search = BoxSpace(space), space.task.search
    root = boxes.root()
    if (dives := better_dives(boxes, root)) is not None:
        dives.branch_and_bound()
        return
    pool = _Pool(search.settings.strategy == "best-first")
    pool.push(root)
    while pool and not search.should_stop():
        parents = pool.pop(boxes)
        parents = parents.take(np.flatnonzero(parents.lower < search.cutoff))
        if parents.size:
            children = boxes.tighten(parents.halves())
            half = max(children.size // 2, min(children.size, parents.size))
            pool.push(children.take(slice(half, None)))
            pool.push(children.take(slice(half)))
        space.task.prove(pool.lower)


class _Pool:
    """Open boxes in sorted batches. Best-first dives like depth-first while the pool is over its size."""

    def __init__(self, best_first: bool) -> None:
        self._best_first = best_first
        self._by_bound: list[tuple[float, int, Boxes]] = []
        self._stack: list[tuple[float, Boxes]] = []  # with the least bound from the bottom up to each
        self._ticket = count()
        self._bytes = 0

    def __bool__(self) -> bool:
        return bool(self._by_bound or self._stack)

    @property
    def lower(self) -> float:
        return min(
            self._by_bound[0][0] if self._by_bound else math.inf,
            self._stack[-1][0] if self._stack else math.inf,
        )

    def push(self, boxes: Boxes) -> None:
        if not boxes.size:
            return
        lower = float(boxes.lower.min())
        if self._best_first and self._bytes < _POOL_BYTES and not self._stack:
            heapq.heappush(self._by_bound, (lower, next(self._ticket), boxes))
        else:
            self._stack.append((min(lower, self._stack[-1][0]) if self._stack else lower, boxes))
        self._bytes += sum(array.nbytes for array in boxes)

    def pop(self, space: BoxSpace) -> Boxes:
        """Enough boxes to fill one batch."""
        taken: list[Boxes] = []
        size = width = 0
        while self and size * space.values_per_box(width) < _BATCH_VALUES // 2:
            boxes = self._stack.pop()[-1] if self._stack else heapq.heappop(self._by_bound)[-1]
            self._bytes -= sum(array.nbytes for array in boxes)
            taken.append(boxes)
            size, width = size + boxes.size, max(width, boxes.patterns.shape[1])
        boxes, most = Boxes.concatenate(taken), max(1, _BATCH_VALUES // space.values_per_box(width))
        self.push(boxes.take(slice(most, None)))
        return boxes.take(slice(most))
