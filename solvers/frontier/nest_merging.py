"""Merge a nest's patterns from its leaves to its top, under screens and within a width."""

from collections.abc import Mapping
from typing import NamedTuple, TypeAlias

import numpy as np

from selmaint_jax.backend.arrays import minus_log
from selmaint_jax.backend.tolerances import BOUND_MARGIN, LEAST_CHANCE, LOOSE_MARGIN
from selmaint_jax.evaluator.reliability import with_spread
from selmaint_jax.lowering.structure.circuit import Circuit, Gate

from ..bounds.screens import Screen, hopeful_pairs
from ..reduction.dominance import rounded
from ..reduction.patterns import event_chances, gate_chances
from ..reduction.space import Space, events_that_matter
from .offering import offer_in_order
from .thinning import best_in_cells, undominated_by_likely

_VALUES_IN_WAITING = 1 << 21  # chances of pairs that are compared at once
_MOST_LISTED = 200_000_000  # work on the pairs of an unscreened gate; branching is the better use of more
_BEATEN_AT_MOST = 4  # times the width; a closer look at more patterns would not leave few enough

_Pairs: TypeAlias = tuple[np.ndarray, np.ndarray]
"""Patterns [2, P] of a gate's children, and a merit [P] to choose among them by. Smaller is better."""


class _Table(NamedTuple):
    """A module's patterns, by ascending spend."""

    spend: np.ndarray  # [P]
    chances: np.ndarray  # [2, E, Q, P]
    hazard: np.ndarray  # [Q or 0, P]
    use: np.ndarray  # [C, P]
    source: np.ndarray  # [1, P] a variable's own patterns, or [2, P] those of a gate's children

    def take(self, index: np.ndarray) -> "_Table":
        return _Table(*(x.take(index, axis=-1) for x in self))


def _paired(gate: Gate, a: _Table, b: _Table, pairs: np.ndarray) -> _Table:
    a, b = a.take(pairs[0]), b.take(pairs[1])
    chances = gate_chances(gate, a.chances, b.chances)
    return _Table(a.spend + b.spend, chances, a.hazard + b.hazard, a.use + b.use, pairs)


class NestMerger:
    """Every module of a wanted plan passes its screen. So merging only such patterns, up to the top, leaves
    that plan or one that dominates it, unless some had to go for want of width.
    """

    def __init__(self, space: Space, circuit: Circuit) -> None:
        self._space, self._task, self._circuit = space, space.task, circuit
        self._matters = events_that_matter(circuit, list(range(len(space.task.levels))))
        self._is_complete = True

    def run(self, blend: np.ndarray, screens: Mapping[int, Screen], width: int) -> bool | None:
        """Offer the plans at the top. Whether none was lost; None if time ran out, or a gate is too large."""
        self._is_complete, variables = True, self._space.variables
        spare = self._task.column_rooms() * (1 + BOUND_MARGIN) - sum(v.use.min(axis=1) for v in variables)
        tables: dict[int, _Table] = {}
        sources: list[np.ndarray] = []
        least: list[np.ndarray] = []
        for index, node in enumerate(self._circuit.nodes):
            screen, table = screens.get(index), None
            if isinstance(node, Gate):
                least.append(least[node.selector] + least[node.rest])
                a, b = tables.pop(node.selector), tables.pop(node.rest)
                table = self._joined(index, node, a, b, least[-1] + spare, blend, screen, width)
            else:
                own = variables[node.variable]
                least.append(own.use.min(axis=1))
                table = _Table(blend @ own.use, own.chances, own.hazard, own.use, np.arange(len(own))[None])
                if screen is not None:
                    table = table.take(np.flatnonzero(screen.admits(table.spend, table.chances)))
            if table is None:
                return None
            tables[index] = table.take(np.argsort(table.spend, kind="stable"))
            sources.append(tables[index].source)
        return self._is_complete if self._offer(tables[self._circuit.factors[0].node], sources) else None

    def _joined(
        self,
        index: int,
        gate: Gate,
        a: _Table,
        b: _Table,
        rooms: np.ndarray,
        blend: np.ndarray,
        screen: Screen | None,
        width: int,
    ) -> _Table | None:
        search, values = self._task.search, max(1, len(gate.events)) * a.chances.shape[2]
        is_quick = screen is not None and screen.selector_event is not None
        if not is_quick and len(a.spend) * len(b.spend) * values * len(gate.events) ** 2 > _MOST_LISTED:
            return None
        is_whole = True

        def reduced(parts: list[_Pairs], most: int, patience: int) -> _Pairs:
            nonlocal is_whole
            pairs, shares = map(np.hstack, zip(*parts, strict=True))
            use = a.use[:, pairs[0]] + b.use[:, pairs[1]]
            kept = np.flatnonzero((use <= rooms[:, None]).all(axis=0))
            if len(kept) and (is_whole or screen is None):
                odds, merit = self._odds(index, _paired(gate, a, b, pairs[:, kept]), screen)
                if screen is None:
                    shares[kept] = merit
                if is_whole:
                    kept = kept[undominated_by_likely(use[:, kept], odds, merit, patience, search.deadline)]
            if len(kept) > most:
                is_whole = self._is_complete = False
                places = np.vstack([blend @ use[:, kept], use[1:, kept]])
                kept = kept[best_in_cells(places, shares[kept], most)]
            return pairs[:, kept], shares[kept]

        found: list[_Pairs] = [(np.zeros((2, 0), np.intp), np.zeros(0))]
        waiting = 0
        for part in hopeful_pairs(gate, a[:2], b[:2], blend @ rooms * (1 + LOOSE_MARGIN), screen):
            search.report()
            if search.out_of_time:
                return None
            found.append(part)
            waiting += len(part[1])
            if waiting > max(_VALUES_IN_WAITING // values, len(found[0][1])):
                found, waiting = [reduced(found, _BEATEN_AT_MOST * width, 0)], 0
        pairs, _ = reduced(found, width, _BEATEN_AT_MOST * width)
        return _paired(gate, a, b, pairs)

    def _odds(self, index: int, table: _Table, screen: Screen | None) -> tuple[np.ndarray, np.ndarray]:
        """The keys [keys, P] of `Patterns.survivors` besides use, and one [P] that sums them up."""
        chances, weights = table.chances[:, self._matters[index]], self._task.leaves.weights
        up, down = chances.reshape(2, chances.shape[1] * len(weights), len(table.spend))
        keys = rounded(np.vstack([down / np.maximum(up, LEAST_CHANCE), table.hazard]))
        if screen is not None:
            return keys, screen.key(table.chances)
        up, down = (weights @ chances).sum(axis=1)
        return keys, down / np.maximum(up, LEAST_CHANCE)

    def _offer(self, top: _Table, sources: list[np.ndarray]) -> bool:
        """Have the evaluator judge the top's patterns that might be wanted. False if it was stopped."""
        task, (factor,) = self._task, self._circuit.factors
        shape, weights = (2, *top.chances.shape[2:]), task.leaves.weights
        up, down = np.stack([np.broadcast_to(event_chances(top.chances, e), shape) for e in factor.events], 1)
        up, down = with_spread(up, down, top.hazard if len(top.hazard) else None, np)
        order, losses = task.ranked(minus_log(weights @ up, weights @ down, np) * (1 - LOOSE_MARGIN), top.use)
        unjudged = offer_in_order(
            task.search, order, losses, lambda batch: self._space.close(self._plans(batch, sources))
        )
        return unjudged >= task.search.cutoff

    def _plans(self, patterns: np.ndarray, sources: list[np.ndarray]) -> np.ndarray:
        picks = np.empty((len(self._space.variables), len(patterns)), np.intp)
        chosen = {self._circuit.factors[0].node: patterns}
        for index, node in reversed(list(enumerate(self._circuit.nodes))):
            below = sources[index][:, chosen.pop(index)]
            if isinstance(node, Gate):
                chosen[node.selector], chosen[node.rest] = below
            else:
                picks[node.variable] = below[0]
        return self._space.plans(picks)
