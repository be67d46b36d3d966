"""Optimistic frontiers of bounded size, for structures whose exact frontiers are too large.

The resources are blended into one, which every feasible plan also respects. A module's staircase says, for
each amount of the blend, how good its events can be at best. Rounding only ever favours the module, so the
staircase at the top is a bound. Passed back down, staircases screen out what no wanted plan has. What is
left spans fewer spends, so as many steps then round it less.
"""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from selmaint_jax.backend.tolerances import FORMULA_MARGIN, LEAST_CHANCE
from selmaint_jax.evaluator.reliability import with_spread
from selmaint_jax.lowering.structure.circuit import Circuit, Gate, Leaf

from ..reduction.patterns import Patterns, event_chances, gate_chances
from ..reduction.space import Space, events_that_matter
from .screens import Screen, hopeful_pairs
from .surroundings import Line, Steps, Surroundings

FEWEST_STEPS = 16  # a pass with so few takes about as long as reading the circuit
_VALUES_AT_ONCE = 1 << 17  # stays in cache
_SLACK = 1 + FORMULA_MARGIN


class Staircase(NamedTuple):
    spend: np.ndarray  # [K] ascending
    chances: np.ndarray  # [2, E, Q, K] improving along K
    hazard: np.ndarray  # [Q or 0, K]

    def steps(self, event: int) -> Steps:
        return Steps(self.spend, np.ascontiguousarray(self.chances[1, event].T))


class _Cells:
    """Keeps each cell's least spend and, event by event, the best chance at or below it.

    So every point that was added has a step that spends no more and is no worse in any event.
    """

    def __init__(self, cells: int, events: int, scenarios: int, hazards: int) -> None:
        self._shape = (events, scenarios)
        self._least = np.full((1 + 2 * events * scenarios + hazards, cells), np.inf)

    def add(self, cell: np.ndarray, spend: np.ndarray, chances: np.ndarray, hazard: np.ndarray) -> None:
        up, down = chances.reshape(2, math.prod(self._shape), len(spend))
        for row, least in zip([spend, *-up, *down, *hazard], self._least, strict=True):
            np.minimum.at(least, cell, row)

    def staircase(self) -> Staircase:
        least, values = self._least[:, self._least[0] < np.inf], math.prod(self._shape)
        best = np.minimum.accumulate(least[1:], axis=1)
        kept = np.flatnonzero(
            (np.diff(best, axis=1, prepend=np.inf) < 0).any(axis=0) | (np.arange(best.shape[1]) == 0)
        )
        best = best.take(kept, axis=1)
        both = np.stack([-best[:values], best[values : 2 * values]])
        return Staircase(least[0, kept], both.reshape(2, *self._shape, len(kept)), best[2 * values :])


def _cell_of(spend: np.ndarray, steps: int) -> np.ndarray:
    if len(spend) <= steps:
        return np.argsort(np.argsort(spend))
    return ((spend - spend.min()) / max(np.ptp(spend), LEAST_CHANCE) * (steps - 1)).astype(np.intp)


def _of_patterns(
    patterns: Patterns, spend: np.ndarray, room: float, steps: int, screen: Screen | None
) -> Staircase:
    kept = np.flatnonzero((spend <= room) & (screen is None or screen.admits(spend, patterns.chances)))
    _, events, scenarios, _ = patterns.chances.shape
    cells = _Cells(min(steps, len(kept)), events, scenarios, len(patterns.hazard))
    cells.add(
        _cell_of(spend[kept], steps), spend[kept], patterns.chances[..., kept], patterns.hazard[:, kept]
    )
    return cells.staircase()


def _joined(
    gate: Gate, a: Staircase, b: Staircase, room: float, steps: int, screen: Screen | None
) -> Staircase:
    """Every pair of steps, thinned. A gate is monotone, so steps that flatter its children flatter it."""
    pairs = hopeful_pairs(gate, (a.spend, a.chances), (b.spend, b.chances), room, screen)
    first, second = np.hstack([np.zeros((2, 0), np.intp), *(found for found, _ in pairs)])
    spend, scenarios = a.spend[first] + b.spend[second], a.chances.shape[2]
    cell, cells = (
        _cell_of(spend, steps),
        _Cells(min(steps, len(spend)), len(gate.events), scenarios, len(a.hazard)),
    )
    size = max(1, _VALUES_AT_ONCE // (max(1, len(gate.events)) * scenarios))
    for start in range(0, len(spend), size):
        part = slice(start, start + size)
        i, j = first[part], second[part]
        chances = gate_chances(gate, a.chances.take(i, axis=-1), b.chances.take(j, axis=-1))
        cells.add(cell[part], spend[part], chances, a.hazard[:, i] + b.hazard[:, j])
    return cells.staircase()


def screened_nodes(circuit: Circuit, level: int) -> set[int]:
    """Those that can have a screen: from the top down, as far as each has one event that matters."""
    matters, found = events_that_matter(circuit, [level]), set()
    waiting = [factor.node for factor in circuit.factors]
    while waiting:
        if len(matters[index := waiting.pop()]) == 1:
            found.add(index)
            if isinstance(gate := circuit.nodes[index], Gate):
                waiting += [gate.selector, gate.rest]
    return found


class Staircases:
    """One staircase per node of a one-factor circuit over the space's variables.

    A node may spend its own least plus what is spare when all spend their least. Once time is up, the
    remaining nodes get the fewest steps, which bounds less tightly but as truly. With `screens`, which must
    be of the same blend, the staircases hold only for the plans that those were made for.
    """

    def __init__(
        self,
        space: Space,
        circuit: Circuit,
        blend: np.ndarray,
        rooms: np.ndarray,
        steps: int,
        screens: Mapping[int, Screen] | None = None,
    ) -> None:
        self.blend, self._circuit, self._task, self._steps = blend, circuit, space.task, steps
        spends = [blend @ patterns.use for patterns in space.variables]
        spare = max(0.0, blend @ rooms * _SLACK - sum(spend.min() for spend in spends))
        self.stairs: list[Staircase] = []
        least: list[float] = []
        for index, node in enumerate(circuit.nodes):
            if self._task.search.out_of_time:
                steps = FEWEST_STEPS
            screen = screens.get(index) if screens else None
            if isinstance(node, Leaf):
                patterns, spend = space.variables[node.variable], spends[node.variable]
                least.append(spend.min())
                self.stairs.append(_of_patterns(patterns, spend, (least[-1] + spare) * _SLACK, steps, screen))
            else:
                a, b = self.stairs[node.selector], self.stairs[node.rest]
                least.append(least[node.selector] + least[node.rest])
                self.stairs.append(_joined(node, a, b, (least[-1] + spare) * _SLACK, steps, screen))

    def top_chances(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The top's spends [K], and its best reliability and unreliability there, each [levels, K]."""
        (top,) = self._circuit.factors
        spend, chances, hazard = self.stairs[top.node]
        by_level = np.stack(
            [np.broadcast_to(event_chances(chances, e), (2, *chances.shape[2:])) for e in top.events], axis=1
        )
        up, down = with_spread(by_level[0], by_level[1], hazard if len(hazard) else None, np)
        return spend, self._task.leaves.weights @ up, self._task.leaves.weights @ down

    def screens(
        self, level: int, rooms: np.ndarray, most_down: np.ndarray | float
    ) -> dict[int, Screen] | None:
        """By node, for the plans within the rooms that miss a level with no more than that chance.

        With rooms [M, C] and chances [M], they are for the plans that meet any one of those pairs.

        They go from the top down, as far as each node has one event that matters, and time allows. None
        if there is no such plan. A failure that spreads is left out, which only admits more.
        """
        (top,), nodes = self._circuit.factors, self._circuit.nodes
        matters = events_that_matter(self._circuit, [level])
        if not len(self.stairs[top.node].spend):
            return None
        spends, most_down = np.atleast_1d(rooms @ self.blend, most_down)
        waiting = {top.node: Surroundings.of_top(spends, self._task.leaves.weights, most_down)}
        found = {}
        for index, node in reversed(list(enumerate(nodes))):
            if index not in waiting or len(matters[index]) != 1 or self._task.search.out_of_time:
                continue
            around, (event,) = waiting.pop(index), matters[index]
            if not len(around.left):
                return None
            splits = isinstance(node, Gate) and len(matters[node.selector]) == 1
            selector_event = matters[node.selector][0] if isinstance(node, Gate) and splits else None
            found[index] = Screen(event, selector_event, around.allowance(self.stairs[index].steps(event)))
            if isinstance(node, Gate):
                for child, other in ((node.selector, node.rest), (node.rest, node.selector)):
                    if len(matters[child]) == 1:
                        sibling, own = self.stairs[other], self.stairs[child].steps(matters[child][0])
                        line = Line.of(node, event, sibling.chances, in_selector=child == node.selector)
                        waiting[child] = around.of_child(line, sibling.spend, own, self._steps)
        return found
