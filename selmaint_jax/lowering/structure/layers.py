"""A signal of a circuit as a layered decision diagram: one layer per variable, read one after another.

A state is what is left to decide, such as the output that must still be found. The chance that a state
ends in WORKS, or in FAILS, is one dense step per layer, from the last to the first:

    x = (layer.chances(up, down) * x[layer.next]).sum(axis=1)

Every term is a product of chances, so both sides keep their relative digits.
"""

from collections.abc import Callable, Iterable, Sequence
from graphlib import TopologicalSorter
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from selmaint_jax.backend.arrays import Array, Namespace
from selmaint_jax.lowering.structure.circuit import ALWAYS, NEVER, Circuit, Leaf, Signal
from selmaint_jax.lowering.structure.questions import FAILS, WORKS, Questions, Steps, shortest
from selmaint_jax.lowering.structure.subtrees import descend

__all__ = ["FAILS", "WORKS", "Layer", "Layers", "layered"]


class Layer(NamedTuple):
    """Each state branches on the rank of one variable's output, from the lowest rank to the highest.

    States FAILS and WORKS lead to themselves. Rank r is "event spans[r, 0] holds and spans[r, 1] does not",
    with events as positions on the S axis of the variable's tables, or ALWAYS or NEVER.

    All states share their ranks, unless they ask for events that are not known to be nested, as those of a
    network's collapsed tail are not. Then each state has ranks of its own, padded with impossible ones.
    """

    variable: int
    next: np.ndarray  # [states, ranks] a state of the following layer
    spans: np.ndarray  # [1 or states, ranks, 2]

    def chances(self, up: Array, down: Array, xp: Namespace = np) -> Array:
        """From the variable's events and their complements [S, ...] to its ranks [1 or states, ranks, ...].

        p - q is taken as p (1 - q) - (1 - p) q, which keeps its digits near both 0 and 1.
        """
        zero, one = xp.zeros((1, *up.shape[1:])), xp.ones((1, *up.shape[1:]))
        up, down = xp.concatenate([up, zero, one]), xp.concatenate([down, one, zero])
        holds, fails = self.spans[..., 0], self.spans[..., 1]
        return xp.maximum(up[holds] * down[fails] - down[holds] * up[fails], 0.0)


class Layers(NamedTuple):
    """No two states of a layer branch alike. After the last layer only FAILS and WORKS are left."""

    layers: tuple[Layer, ...]
    roots: np.ndarray  # [the signal's events] states of the first layer

    @property
    def widths(self) -> list[int]:
        """The states of each layer, FAILS and WORKS included."""
        return [len(layer.next) for layer in self.layers]


def layered(
    circuit: Circuit, signal: Signal, most_states: int, should_stop: Callable[[], bool] = lambda: False
) -> Layers | None:
    """The diagram over the variables below `signal`, selectors first.

    None if a layer passes `most_states`, or once it `should_stop`. For a whole system, pass the one factor of
    `circuit.joined()`.
    """
    questions = Questions(circuit.nodes)
    leaves = descend(circuit.nodes, [signal.node]).ends
    roots = [questions.whether(signal.node, event) for event in signal.events]
    pending, found = dict.fromkeys([FAILS, WORKS, *roots]), []
    for leaf in leaves:
        if len(pending) > most_states or should_stop():
            return None
        found.append({question: questions.branches(question, leaf) for question in pending})
        pending = dict.fromkeys(after for steps in found[-1].values() for _, after in steps)

    # Questions that were put differently may come to the same, which shows from the last layer back.
    state, layers = {FAILS: FAILS, WORKS: WORKS}, []
    for leaf, branches in zip(reversed(leaves), reversed(found), strict=True):
        if should_stop():
            return None
        distinct: dict[Steps, int] = {}
        state = {
            question: distinct.setdefault(shortest((e, state[after]) for e, after in steps), len(distinct))
            for question, steps in branches.items()
        }
        node = circuit.nodes[leaf]
        assert isinstance(node, Leaf)
        layers.append(_layer(node, list(distinct)))
    return Layers(tuple(reversed(layers)), np.array([state[root] for root in roots], np.int32))


def _layer(leaf: Leaf, states: Sequence[Steps]) -> Layer:
    asked = {tuple(event for event, _ in steps) for steps in states}
    shared = _only_order(asked)
    ranks = max(map(len, asked)) if shared is None else len(shared)
    if shared is None:
        padded = [[*steps, *[(NEVER, steps[-1][1])] * (ranks - len(steps))] for steps in states]
        events, following = np.array(padded, np.int32).transpose(2, 0, 1)
    else:
        events, rank = np.array([shared]), {event: rank for rank, event in enumerate(shared)}
        following = np.empty((len(states), ranks), np.int32)
        for row, steps in zip(following, states, strict=True):
            for event, after in steps:
                row[rank[event] :] = after
    edges = np.array([*leaf.events, NEVER, ALWAYS])[np.pad(events, ((0, 0), (0, 1)), constant_values=NEVER)]
    return Layer(leaf.variable, following, np.stack([edges[:, :-1], edges[:, 1:]], axis=-1))


def _only_order(orders: Iterable[tuple[int, ...]]) -> list[int] | None:
    """All events from the likeliest to the rarest, if the partial `orders` settle it."""
    sorter: TopologicalSorter[int] = TopologicalSorter({ALWAYS: ()})
    for known in orders:
        for likelier, rarer in pairwise(known):
            sorter.add(rarer, likelier)
    sorter.prepare()
    order: list[int] = []
    while ready := sorter.get_ready():
        if len(ready) > 1:
            return None
        order += ready
        sorter.done(*ready)
    return order
