"""Deep nests: staircases bound the optimum, then tell each module which of its patterns could reach it."""

import math

import numpy as np

from selmaint_jax.backend.arrays import minus_log
from selmaint_jax.backend.tolerances import FORMULA_MARGIN, LEAST_SPAN
from selmaint_jax.lowering.structure.circuit import Gate

from ..bounds.staircases import FEWEST_STEPS, Allowance, Staircases
from ..reduction.merging import Screen, merge
from ..reduction.patterns import Patterns
from ..reduction.space import Space, events_that_matter

_COARSE_VALUES, _FINE_VALUES = 10_000_000, 400_000_000  # in one pass over the circuit
_VALUES_PER_SECOND = 4e6  # left on the clock; a cautious rate, so that a pass leaves time for a search
_PAIRS_PER_VALUE = 4  # most pairs of steps are over the room, or come from shorter staircases
_MOST_STEPS = 2_000  # finer steps no longer tighten the bound
_MOST_PAIRS = 200_000_000  # in one merge; branching is the better use of more time
_MOST_PATTERNS = 100_000  # for one module, each with a whole plan in memory
_LARGEST_OFFER = 512  # plans between two looks at the clock
_TRIAL_SHARES = 2.0 ** np.arange(-5, 0.1, 0.5)  # of the gap; the work rises steeply with it
_BLEND_FACTORS = (8, 8, 2.8, 1.7, 1.3)  # a wide reach first, and then each about the root of the last
_LEAST_ROOM = 1e-3  # of the most use, so that a room of 0 does not take the whole blend


def solve_nested(space: Space) -> None:
    """A proof needs an incumbent, one level and a fixed mission; otherwise this only bounds."""
    if space.task.levels:
        _Nest(space).solve()


def bound_nested(space: Space) -> None:
    if space.task.levels:
        _Nest(space).bound()


class _Nest:
    def __init__(self, space: Space) -> None:
        self._space, self._task, self._search = space, space.task, space.task.search
        self._circuit = space.whole_circuit()
        self._matters = events_that_matter(self._circuit, list(range(len(self._task.levels))))
        self._most_use = sum(patterns.use.max(axis=1) for patterns in space.variables)

    def bound(self) -> tuple[Staircases, float]:
        stairs = self._staircases(self._best_blend(), _FINE_VALUES)
        lower = self._lower(stairs)
        self._task.prove(lower)
        return stairs, lower

    def solve(self) -> None:
        stairs, lower = self.bound()
        leaves = self._task.leaves
        is_plain = (
            len(self._task.levels) == len(leaves.weights) == 1
            and leaves.spread is None
            and leaves.races is None
        )
        if not is_plain or self._search.cutoff == math.inf:
            return
        for share in _TRIAL_SHARES:
            if self._search.should_stop() or not self._search_under(
                stairs, lower + share * (self._search.cutoff - lower)
            ):
                return
        self._search_under(stairs, self._search.cutoff)

    def _rooms(self, cutoff: float) -> np.ndarray:
        return np.minimum(self._task.column_rooms(cutoff), self._most_use)

    def _staircases(self, blend: np.ndarray, values: int) -> Staircases:
        gates = [node for node in self._circuit.nodes if isinstance(node, Gate)]
        per_pair = max(1, sum(len(gate.events) for gate in gates) * len(self._task.leaves.weights))
        pairs = min(values, _VALUES_PER_SECOND * self._search.remaining) * _PAIRS_PER_VALUE / per_pair
        steps = max(FEWEST_STEPS, min(_MOST_STEPS, int(math.sqrt(pairs))))
        return Staircases(self._space, self._circuit, blend, self._rooms(self._search.cutoff), steps)

    def _lower(self, stairs: Staircases) -> float:
        """A bound from the top staircase, on which every wanted plan has a step that flatters it.

        For reliability it is the least risk of a step within the rooms. For a resource, blend . use is at
        least the first such step's spend, and the other resources take at most their rooms of that.
        """
        task, rooms = self._task, self._rooms(self._search.cutoff)
        spend, up, down = stairs.top_chances()
        risks = minus_log(up, down, np) * (1 - FORMULA_MARGIN)
        wanted = (risks <= task.rooms()[: len(risks), None]).all(axis=0) & (
            spend <= stairs.blend @ rooms * (1 + FORMULA_MARGIN)
        )
        if not wanted.any():
            return math.inf
        if task.goal.is_reliability:
            return float(task.goal_loss(risks[task.goal_row, wanted].min()))
        own = task.columns.index(task.goal.column)
        others = np.delete(stairs.blend, own) @ np.delete(rooms, own)
        return float(
            task.goal_loss(max(0.0, spend[wanted][0] * (1 - FORMULA_MARGIN) - others) / stairs.blend[own])
        )

    def _best_blend(self) -> np.ndarray:
        """Any blend gives a bound; a coordinate search on coarse staircases finds a good one."""
        blend = 1 / np.maximum(self._rooms(self._search.cutoff), _LEAST_ROOM * self._most_use + LEAST_SPAN)
        if len(blend) < 2:
            return blend
        best = self._lower(self._staircases(blend, _COARSE_VALUES))
        for factor in _BLEND_FACTORS:
            for column, change in ((c, f) for c in range(1, len(blend)) for f in (factor, 1 / factor)):
                self._task.prove(best)
                if self._search.should_stop():
                    return blend
                tried = blend * np.where(np.arange(len(blend)) == column, change, 1)
                if (lower := self._lower(self._staircases(tried, _COARSE_VALUES))) > best:
                    blend, best = tried, lower
        return blend

    def _search_under(self, stairs: Staircases, cutoff: float) -> bool:
        """Find the best plan with a loss under the cutoff, or prove there is none. False if cut short.

        Every module of such a plan is within its allowance. So merging only those patterns, up to the
        top, leaves that plan or one that dominates it.
        """
        task = self._task
        allowances = stairs.allowances(
            self._matters, self._rooms(cutoff), -math.expm1(-task.rooms(cutoff)[0]) * (1 + FORMULA_MARGIN)
        )
        tables: dict[int, Patterns] = {}
        for index, node in enumerate(self._circuit.nodes):
            if not isinstance(node, Gate):
                tables[index] = self._space.variables[node.variable]
                continue
            if self._search.out_of_time:
                return False
            a, b = (tables.pop(child) for child in (node.selector, node.rest))
            events = self._matters[index]
            screen = (
                _screen(stairs.blend, allowances[index], events[0])
                if index in allowances and events
                else None
            )
            too_many = len(a) * len(b) * max(1, len(events)) ** 3 > _MOST_PAIRS
            merged = (
                None
                if too_many
                else merge(task, node, a, b, events, _MOST_PATTERNS, self._search.deadline, screen)
            )
            if merged is None:
                return False
            tables[index] = merged
        (top,) = tables.values()
        plans = np.empty((len(top), len(top.components)), np.int32)
        plans[:, top.components] = top.plans.T
        for start in range(0, len(plans), _LARGEST_OFFER):
            if start and self._search.out_of_time:
                return False
            self._space.close(plans[start : start + _LARGEST_OFFER])
        task.prove(cutoff)
        return True


def _screen(blend: np.ndarray, allowance: Allowance, event: int) -> Screen:
    return lambda patterns: patterns.chances[1, event, 0] <= allowance.most_down(blend @ patterns.use)
