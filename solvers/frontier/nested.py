"""Deep nests: staircases bound the optimum, then tell each module which of its patterns could reach it."""

import math

import numpy as np

from selmaint_jax.backend.arrays import minus_log
from selmaint_jax.lowering.structure.circuit import Gate

from ..bounds.staircases import Allowance, Staircases
from ..reduction.merging import Screen, merge
from ..reduction.patterns import Patterns
from ..reduction.space import Space, events_that_matter

_COARSE_VALUES, _FINE_VALUES = 10_000_000, 400_000_000  # in one pass over the circuit
_MOST_STEPS = 2_000
_MOST_PAIRS = 200_000_000
_MOST_PATTERNS = 100_000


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
        for share in 2.0 ** np.arange(-5, 0.1, 0.5):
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
        steps = max(
            16, min(_MOST_STEPS, int(math.sqrt(min(values, 4e6 * self._search.remaining) * 4 / per_pair)))
        )
        return Staircases(self._space, self._circuit, blend, self._rooms(self._search.cutoff), steps)

    def _lower(self, stairs: Staircases) -> float:
        task, rooms = self._task, self._rooms(self._search.cutoff)
        spend, up, down = stairs.top_chances()
        risks = minus_log(up, down, np) * (1 - 1e-12)
        wanted = (risks <= task.rooms()[: len(risks), None]).all(axis=0) & (
            spend <= stairs.blend @ rooms * (1 + 1e-12)
        )
        if not wanted.any():
            return math.inf
        if task.goal.is_reliability:
            return float(task.goal_loss(risks[task.goal_row, wanted].min()))
        own = task.columns.index(task.goal.column)
        others = np.delete(stairs.blend, own) @ np.delete(rooms, own)
        return float(task.goal_loss(max(0.0, spend[wanted][0] * (1 - 1e-12) - others) / stairs.blend[own]))

    def _best_blend(self) -> np.ndarray:
        """Any blend gives a bound; a coordinate search on coarse staircases finds a good one."""
        blend = 1 / np.maximum(self._rooms(self._search.cutoff), 1e-3 * self._most_use + 1e-100)
        if len(blend) < 2:
            return blend
        best = self._lower(self._staircases(blend, _COARSE_VALUES))
        for factor in (8, 8, 2.8, 1.7, 1.3):
            for column, change in ((c, f) for c in range(1, len(blend)) for f in (factor, 1 / factor)):
                self._task.prove(best)
                if self._search.should_stop():
                    return blend
                tried = blend * np.where(np.arange(len(blend)) == column, change, 1)
                if (lower := self._lower(self._staircases(tried, _COARSE_VALUES))) > best:
                    blend, best = tried, lower
        return blend

    def _search_under(self, stairs: Staircases, ceiling: float) -> bool:
        """Find the best plan with a loss under the ceiling, or prove there is none. False if too large."""
        task = self._task
        allowances = stairs.allowances(
            self._matters, self._rooms(ceiling), -math.expm1(-task.rooms(ceiling)[0]) * (1 + 1e-12)
        )
        tables: dict[int, Patterns] = {}
        for index, node in enumerate(self._circuit.nodes):
            if not isinstance(node, Gate):
                tables[index] = self._space.variables[node.variable]
                continue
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
        self._space.close(plans)
        task.prove(ceiling)
        return True


def _screen(blend: np.ndarray, allowance: Allowance, event: int) -> Screen:
    return lambda patterns: patterns.chances[1, event, 0] <= allowance.most_down(blend @ patterns.use)
