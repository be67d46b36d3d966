"""Beam search and branch and bound on a trellis.

A dive goes down the layers once, and at each depth extends the waiting plans with the least bounds.
"""

import math

import numpy as np

from selmaint_jax.backend.memory import host_memory_budget

from ..heuristics.local_search import repair
from .extending import extended
from .partial_plans import PartialPlans, Pool
from .refinement import Refinement
from .rivals import Rivals
from .rooms import rooms_of
from .trellis import Trellis

_FIRST_WIDTH = 16  # narrower dives are no quicker
_BEAM_WIDTH = 2048  # unless the user says otherwise; enough to prove most votes and sums
_WIDER = 4  # each dive against the one before
_BEST_FIRST_WIDTHS = 8  # the pool's best plans that a best-first dive may take, in widths
_DIVE_SHARE = 1 / 2  # of the pool's size, which one dive may add to a pool that is nearly full
_OFFERED = 32  # complete plans at once. They come best first, so the first mostly settle the others.


class Dives:
    """The pool covers all unjudged plans that beat the cutoff, so its least bound is a bound."""

    def __init__(self, bound: Refinement) -> None:
        trellis = self._trellis = bound.trellis
        self._bound, self._rivals, self._search = bound, Rivals(trellis), trellis.space.task.search
        self._terms = 0.0  # of the dives since the tables were made
        self._let_go = math.inf
        self._pool = Pool(len(trellis.layers) + 1)
        picks = np.zeros((0, 1), np.min_scalar_type(np.diff(trellis.first_patterns).max()))
        unused = np.zeros((len(trellis.rows), 1))
        self._pool.push(0, PartialPlans(trellis.start(), unused, picks, np.full(1, bound.root_total)))
        fitting = _DIVE_SHARE * host_memory_budget() / _bytes_per_width(trellis, picks.itemsize)
        self._widest = max(_FIRST_WIDTH, int(fitting))

    def branch_and_bound(self) -> None:
        """Ever wider dives, until no plan waits.

        A dive starts at the top, which raises the bound. Depth-first, it goes on to complete plans whatever
        their bounds. Best-first, it passes over all but the pool's best plans. While the pool is over its
        size, either starts at the deepest plans, which empties the pool.
        """
        search, pool, bound, width = self._search, self._pool, self._bound, _FIRST_WIDTH
        while len(pool.depths) and not search.should_stop():
            if pool.bytes > host_memory_budget():
                self._dive(width, pool.depths[-1])
            elif search.settings.strategy == "best-first":
                self._dive(width, pool.depths[0], up_to=pool.nth_least(_BEST_FIRST_WIDTHS * width))
            else:
                self._dive(width, pool.depths[0])
            if search.should_stop():
                return
            if width == _FIRST_WIDTH < self._widest and search.best.plan is not None:
                repair(search, search.best.plan)
            width = min(self._widest, _WIDER * width)
            # The bounds in the pool stay valid, and their plans meet new tables when they are extended.
            if bound.is_due(self._terms):
                bound.refine()
                self._terms = 0.0
            bound.follow_cutoff()

    def beam(self, width: int | None) -> None:
        """One dive. The least bound among the plans let go is still a bound, so a wide one proves."""
        if self._bound.is_first and self._bound.next_terms < math.inf:
            self._bound.refine()
        self._dive(width or min(_BEAM_WIDTH, self._widest), 0, lets_go=True)

    def _dive(self, width: int, first: int, *, up_to: float = math.inf, lets_go: bool = False) -> None:
        """Extend up to `width` plans at each depth from `first` on, and judge those that are complete."""
        pool, tables, rooms = self._pool, self._bound.tables, rooms_of(self._trellis)
        if tables is None:
            return
        for depth in range(first, len(self._trellis.layers)):
            plans = pool.pop(depth, width, float(rooms.goal_total), up_to)
            if lets_go:
                self._let_go = min([self._let_go, *(rest.totals.min() for rest in pool.clear(depth))])
            if plans is None:
                continue
            batches = []
            for longer, terms in extended(tables, rooms, depth, plans):
                self._terms += terms
                batches.append(longer)
                if self._search.should_stop():
                    self._prove(plans.totals.min())
                    return
            if batches:
                pool.push(depth + 1, self._rivals.survivors(depth + 1, PartialPlans.concatenate(batches)))
        self._judge_complete_plans()
        self._prove()

    def _judge_complete_plans(self) -> None:
        trellis, depth = self._trellis, len(self._trellis.layers)
        while (plans := self._pool.pop(depth, _OFFERED, float(rooms_of(trellis).goal_total))) is not None:
            trellis.space.close(trellis.plans(plans.picks))
            if self._search.should_stop():
                return

    def _prove(self, unfinished: float = math.inf) -> None:
        self._trellis.space.task.prove(self._trellis.loss(min(unfinished, self._let_go, self._pool.least)))


def _bytes_per_width(trellis: Trellis, pick_bytes: int) -> int:
    """What a dive of width 1 adds to the pool at most: one plan for each pattern of each layer."""
    floats = np.array(trellis.widths[1:]) * len(trellis.roots) * trellis.scenarios + len(trellis.rows) + 1
    plan_bytes = floats * np.dtype(float).itemsize + np.arange(1, len(floats) + 1) * pick_bytes
    return int(np.diff(trellis.first_patterns) @ plan_bytes)
