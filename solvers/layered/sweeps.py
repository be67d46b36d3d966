"""Beam search and branch and bound on a chain: sweeps that extend the most promising plans at each depth."""

import math

import numpy as np

from selmaint_jax.backend.devices import host_memory_budget

from ..heuristics.local_search import repair
from .extending import extended
from .partial_plans import PartialPlans, Pool
from .refinement import Refinement
from .rivals import Rivals
from .rooms import rooms_of

_FIRST_WIDTH = 16  # narrower sweeps are no quicker
_BEAM_WIDTH = 2048  # unless the user says otherwise; enough to prove most votes and sums
_WIDER = 4  # each sweep against the one before
_TYPICAL_PATTERNS = 3  # that stay in the pool for each plan that is extended
_OFFERED = 32  # complete plans at once. They come best first, so the first mostly settle the others.


class Sweeps:
    """The pool covers all unjudged plans that beat the cutoff, so its least bound is a bound."""

    def __init__(self, bound: Refinement) -> None:
        chain = self._chain = bound.chain
        self._bound, self._rivals, self._search = bound, Rivals(chain), chain.space.task.search
        self._terms = 0.0  # of the sweeps since the tables were made
        self._let_go = math.inf
        self._pool = Pool(len(chain.layers) + 1)
        picks = np.zeros((0, 1), np.min_scalar_type(np.diff(chain.first_patterns).max()))
        unused = np.zeros((len(chain.rows), 1))
        self._pool.push(0, PartialPlans(chain.start(), unused, picks, np.full(1, bound.root_total)))
        values = chain.first_rows[-1] * len(chain.roots) * chain.scenarios
        plan_bytes = 8 * values + picks.itemsize * len(chain.layers) ** 2 // 2  # for one at each depth
        self._widest = max(_FIRST_WIDTH, int(host_memory_budget() // (_TYPICAL_PATTERNS * plan_bytes)))

    def branch_and_bound(self) -> None:
        """Ever wider sweeps, until no plan waits.

        A sweep starts at the top, which raises the bound. While the pool is over its size, it starts at the
        deepest plans, which empties the pool.
        """
        search, pool, bound, width = self._search, self._pool, self._bound, _FIRST_WIDTH
        while len(pool.depths) and not search.should_stop():
            self._sweep(width, pool.depths[-1 if pool.bytes > host_memory_budget() else 0])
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
        """One sweep. The least bound among the plans let go is still a bound, so a wide one proves."""
        if self._bound.is_first and self._bound.next_terms < math.inf:
            self._bound.refine()
        self._sweep(width or min(_BEAM_WIDTH, self._widest), 0, lets_go=True)

    def _sweep(self, width: int, first: int, *, lets_go: bool = False) -> None:
        """Extend up to `width` plans at each depth from `first` on, and judge those that are complete."""
        pool, tables, rooms = self._pool, self._bound.tables, rooms_of(self._chain)
        if tables is None:
            return
        for depth in range(first, len(self._chain.layers)):
            plans = pool.pop(depth, width, float(rooms.goal_total))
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
        chain, depth = self._chain, len(self._chain.layers)
        while (plans := self._pool.pop(depth, _OFFERED, float(rooms_of(chain).goal_total))) is not None:
            chain.space.close(chain.plans(plans.picks))
            if self._search.should_stop():
                return

    def _prove(self, unfinished: float = math.inf) -> None:
        self._chain.space.task.prove(self._chain.loss(min(unfinished, self._let_go, self._pool.least)))
