"""Decide first what matters most, as far as the diagram stays narrow. No proof rests on the order.

Lowering picks the order with the fewest states. A search in that order lists the many plans for parts that
hardly matter, while its bound still adapts the parts that do, such as the pipes next to a network's sink.
"""

import copy
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from selmaint_jax.lowering.structure.circuit import (
    ALWAYS,
    NEVER,
    NO_NODE,
    Circuit,
    CircuitBuilder,
    Gate,
    Leaf,
    Signal,
)
from selmaint_jax.lowering.structure.layers import FAILS, WORKS, Layer, layered
from selmaint_jax.lowering.structure.subtrees import collapsed, descend

from ..reduction.patterns import gate_chances
from ..reduction.space import Effort, Space, condense
from ..reduction.task import Task
from .tables import power_below

_MOST_VALUES = 24_000  # states times scenarios over all layers, if each were as wide as it may become
_MOST_SWAPS = 4_000  # a fifth of a second
_MOST_STATES = 4096  # in one layer
_MOST_RANKS = 4  # a swap lists each pair of two layers' ranks


class _Rated(NamedTuple):
    layer: Layer  # its variable is the node of a module
    influence: float


def by_influence(space: Space, effort: Effort) -> Space:
    """The same plans, with the modules of the largest stage in a better order; or else the space itself."""
    task, circuit = copy.copy(space.task), space.task.prepared.circuit
    largest = max(circuit.factors, key=lambda factor: len(circuit.variables_below(factor.node)))
    modules = _spine_modules(circuit, largest.node)
    leaves = {node: Leaf(node, tuple(range(len(circuit.nodes[node].events)))) for node in modules}
    spine = collapsed(circuit.nodes, [largest], leaves)
    widest = power_below(np.clip(_MOST_VALUES / (len(modules) * len(task.leaves.weights)), 2, _MOST_STATES))
    diagram = layered(spine, spine.factors[0], widest, task.search.should_stop)
    if diagram is None or any(
        len(own.spans) > 1 or own.next.shape[1] > _MOST_RANKS for own in diagram.layers
    ):
        return space
    influences = _influences(
        diagram.layers, diagram.roots[task.levels], _typical_chances(task, circuit, modules)
    )
    layers = _sorted([*map(_Rated, diagram.layers, influences)], widest)
    if [layer.variable for layer in layers] == modules:
        return space
    builder = CircuitBuilder(circuit.nodes)
    rebuilt = _signal(builder, layers, diagram.roots)
    factors = [rebuilt if factor == largest else factor for factor in circuit.factors]
    task.prepared = replace(task.prepared, circuit=collapsed(builder.nodes, factors, {}))
    reordered = condense(task, effort._replace(prune=space.is_pruned))
    # Other variables may cut through a repeat-saving group or a race that the first ones held whole.
    is_worse = reordered.open_groups or reordered.is_empty or reordered.hopeful > space.hopeful
    return space if is_worse else reordered


def _spine_modules(circuit: Circuit, top: int) -> list[int]:
    modules = []
    while isinstance(gate := circuit.nodes[top], Gate):
        modules.append(gate.selector)
        top = gate.rest
    return [*modules, top]


def _typical_chances(task: Task, circuit: Circuit, modules: list[int]) -> dict[int, np.ndarray]:
    """[2, events, 3] by node: its chances at each variable's worst option, at their mean, and at its best."""
    allowed = task.prepared.variables.allowed(task.allowed)
    found: dict[int, np.ndarray] = {}
    ends, gates = descend(circuit.nodes, modules)
    for index in sorted(ends + gates):
        node = circuit.nodes[index]
        if isinstance(node, Gate):
            found[index] = gate_chances(node, found[node.selector], found[node.rest])
            continue
        own = node.variable, allowed[node.variable]
        up, down = (task.leaves.scenarios.mean(table[own][:, list(node.events)]) for table in task.leaves[:2])
        found[index] = np.array(
            [[up.min(0), up.mean(0), up.max(0)], [down.max(0), down.mean(0), down.min(0)]]
        ).swapaxes(1, 2)
    return found


def _influences(layers: tuple[Layer, ...], roots: np.ndarray, chances: dict[int, np.ndarray]) -> list[float]:
    """How far each module's options can move the chance of failure, with all other modules at their mean."""
    ranks = [layer.chances(*chances[layer.variable])[0] for layer in layers]  # [R, 3]
    failing = [(np.arange(2) == FAILS) * 1.0]
    for layer, own in zip(reversed(layers), reversed(ranks), strict=True):
        failing.append(failing[-1][layer.next] @ own[:, 1])
    states, influences = np.bincount(roots, minlength=len(failing.pop())), []
    for layer, own, ahead in zip(layers, ranks, reversed(failing), strict=True):
        influences.append(float(np.ptp(states @ ahead[layer.next] @ own)))
        states = np.bincount(layer.next.ravel(), (states[:, None] * own[:, 1]).ravel(), len(ahead))
    return influences


def _sorted(layers: list[_Rated], widest: int) -> list[Layer]:
    """A bubble sort. A swap may widen a layer by no more than the ratio of the two influences."""
    tries = 0
    for _ in layers:
        has_changed = False
        for place in reversed(range(len(layers) - 1)):
            first, second = layers[place : place + 2]
            if first.influence >= second.influence or tries >= _MOST_SWAPS:
                continue
            tries += 1
            above, below = _swapped(first.layer, second.layer)
            growth = len(below.next) / len(second.layer.next)
            if len(below.next) <= widest and growth * first.influence <= second.influence:
                layers[place : place + 2] = _Rated(above, second.influence), _Rated(below, first.influence)
                has_changed = True
        if not has_changed:
            break
    return [rated.layer for rated in layers]


def _swapped(first: Layer, second: Layer) -> tuple[Layer, Layer]:
    """A state between the two is now known by where each rank of the first variable leads."""
    leads = second.next[first.next].swapaxes(1, 2).reshape(-1, first.next.shape[1])
    keys = np.ravel_multi_index(tuple(leads.T), (leads.max() + 1,) * leads.shape[1])
    keys[(leads == WORKS).all(axis=1)], keys[(leads == FAILS).all(axis=1)] = -1, -2  # they keep their numbers
    _, distinct, states = np.unique(keys, return_index=True, return_inverse=True)
    return second._replace(next=states.reshape(len(first.next), -1)), first._replace(next=leads[distinct])


def _signal(builder: CircuitBuilder, layers: list[Layer], roots: np.ndarray) -> Signal:
    """The layers as a spine of gates."""
    node, events = NO_NODE, [NEVER, ALWAYS]  # by state
    for layer in reversed(layers):
        conditions = layer.spans[0, :, 0].tolist()
        steps = [
            zip(conditions, (events[s] for s in row), strict=True) for row in layer.next[WORKS + 1 :].tolist()
        ]
        node, own = builder.gate(layer.variable, node, steps)
        events = [NEVER, ALWAYS, *own]
    return Signal(node, tuple(events[root] for root in roots))
