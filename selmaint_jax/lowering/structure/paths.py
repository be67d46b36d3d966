"""Whether any path leads through a network, edge by edge, remembering only who reaches whom in the frontier.

A state has a mask for the source and for each vertex that an edge ahead enters. The mask's bits are what
that vertex reaches among the sink and the vertices that an edge ahead leaves. So a failing node, written as
an edge between two vertices, takes one mask and one bit, as a plain vertex does. The method is that of
Hardy, Lucet and Limnios (2007), for directed edges too.
"""

from collections.abc import Sequence
from itertools import chain

import numpy as np

from selmaint_jax.lowering.structure.diagram import FALSE, TRUE, Diagram, OutOfStepsError
from selmaint_jax.lowering.structure.graph import Graph

_SINK_BIT = np.uint64(1)
_ARCS_PER_STEP = 4  # roughly; a step keeps all of its vertices in the frontier
_STEPS_PER_STATE = 4  # a state costs about that many diagram operations, if its edge may fail


def any_path(graph: Graph, works: Sequence[int], diagram: Diagram) -> int:
    """The event that the sink is reached, given the event that each edge works."""
    usable = [(event, edge) for event, edge in zip(works, graph.edges, strict=True) if event != FALSE]
    # Edges in a row that work together, as the two ways of a link between failing nodes do, are one step.
    steps: list[tuple[int, list[tuple[str, str]]]] = []
    for event, edge in usable:
        if steps and steps[-1][0] == event and len(steps[-1][1]) < _ARCS_PER_STEP:
            steps[-1][1].extend(edge.ways)
        else:
            steps.append((event, edge.ways))
    frontier, moves = _Frontier(graph, [arcs for _, arcs in steps]), []
    for step, (event, _) in enumerate(steps):
        diagram.spend(len(frontier.states) * (1 if event == TRUE else _STEPS_PER_STATE))
        moves.append(frontier.advance(step, may_fail=event != TRUE))
    events = np.array([FALSE, TRUE] + [FALSE] * len(frontier.states))
    for (event, _), move in zip(reversed(steps), reversed(moves), strict=True):
        after = events[move].tolist()
        here = (
            after[0] if event == TRUE else [diagram.choose(event, *pair) for pair in zip(*after, strict=True)]
        )
        events = np.array([FALSE, TRUE, *here])
    return int(events[-1])


class _Frontier:
    def __init__(self, graph: Graph, arcs: Sequence[Sequence[tuple[str, str]]]) -> None:
        self._arcs, self._source, self._sink = arcs, graph.source, graph.sink
        self._last_left = {a: step for step, ways in enumerate(arcs) for a, _ in ways}
        self._last_entered = {b: step for step, ways in enumerate(arcs) for _, b in ways}
        self._spare = [np.uint64(1 << i) for i in range(63, 0, -1)]
        self._bit = {graph.source: self._spare.pop(), graph.sink: _SINK_BIT}
        self._entries = [graph.source, graph.sink]
        self._met = set(self._entries)
        self.states = np.array([[self._bit[graph.source], _SINK_BIT]])  # [states, entries]

    def advance(self, step: int, *, may_fail: bool) -> np.ndarray:
        """[failed if it may, works; states] where each state leads: FALSE, TRUE, or 2 + a new state."""
        for vertex in chain(*self._arcs[step]):
            if vertex not in self._met:
                self._meet(vertex)
        joined = self.states.copy()
        for a, b in self._arcs[step]:
            joined |= ((joined & self._bit[a]) != 0) * joined[:, self._entries.index(b), None]
        masks = self._forget(np.concatenate([self.states, joined]) if may_fail else joined, step)
        # What the source reaches need not be reached again, and whatever reaches the sink needs no more.
        masks[:, 1:] &= ~masks[:, :1]
        drains = (masks & _SINK_BIT) != 0
        masks[drains] = _SINK_BIT
        undecided = (masks[:, 0] != 0) & drains.any(axis=1) & ~drains[:, 0]
        move = np.where(drains[:, 0], TRUE, FALSE)
        masks = np.ascontiguousarray(masks[undecided])
        keys = masks.view(f"V{masks.itemsize * masks.shape[1]}").ravel()
        _, first, number = np.unique(keys, return_index=True, return_inverse=True)
        self.states, move[undecided] = masks[first], 2 + number
        return move.reshape(1 + may_fail, len(joined))

    def _meet(self, vertex: str) -> None:
        if not self._spare:
            raise OutOfStepsError
        self._met.add(vertex)
        self._entries.append(vertex)
        self._bit[vertex] = self._spare.pop()
        self.states = np.column_stack([self.states, np.full(len(self.states), self._bit[vertex])])

    def _forget(self, masks: np.ndarray, step: int) -> np.ndarray:
        """Drop the bits of vertices that no edge ahead leaves, and the masks of those that none enters."""
        for vertex in [v for v in self._bit if v != self._sink and self._last_left.get(v, 0) <= step]:
            self._spare.append(self._bit.pop(vertex))
            masks &= ~self._spare[-1]
        kept = [v == self._source or self._last_entered.get(v, 0) > step for v in self._entries]
        self._entries = [v for v, keep in zip(self._entries, kept, strict=True) if keep]
        return masks[:, kept]
