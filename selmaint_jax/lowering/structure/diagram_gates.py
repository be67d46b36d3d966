"""A decision diagram as gates of the circuit: one for each variable, with an event for each state there."""

from collections.abc import Sequence

import numpy as np

from selmaint_jax.lowering.deadline import check_deadline
from selmaint_jax.lowering.structure.binary_diagram import BinaryDiagram
from selmaint_jax.lowering.structure.circuit import ALWAYS, NEVER, NO_NODE, Signal
from selmaint_jax.lowering.structure.conditions import Ask
from selmaint_jax.lowering.structure.diagram import FALSE, TRUE
from selmaint_jax.lowering.structure.shared import Decided
from selmaint_jax.lowering.structure.workbench import Workbench

_CONSTANTS = {FALSE: NEVER, TRUE: ALWAYS}


def diagram_gates(bench: Workbench, decided: Decided, asks: Sequence[Ask]) -> Signal:
    """The gates of a multi-valued diagram. A variable may hold given modules, so states are by condition."""
    diagram, variables, roots = decided
    pending: dict[int, dict[int, None]] = {c: {} for c, _ in asks}
    for (c, _), f in zip(asks, roots, strict=True):
        if f not in _CONSTANTS:
            pending[c][f] = None
    layers = []
    for position in range(len(variables)):
        layer = {c: {f: diagram.branches(f, position) for f in states} for c, states in pending.items()}
        bench.spend(sum(sum(map(len, states.values())) for states in layer.values()))
        layers.append(layer)
        pending = {
            c: {g: None for steps in states.values() for _, g in steps if g not in _CONSTANTS}
            for c, states in layer.items()
        }
    node, event = NO_NODE, dict.fromkeys(pending, _CONSTANTS)
    for variable, layer in zip(reversed(variables), reversed(layers), strict=True):
        check_deadline()
        tested = {
            c: sorted({t for steps in states.values() for t, _ in steps}) for c, states in layer.items()
        }
        if all(len(thresholds) <= 1 for thresholds in tested.values()):
            continue
        selector, test = bench.events(variable, [(c, t) for c in tested for t in tested[c]])
        wanted = [[(test[c, t], event[c][g]) for t, g in steps] for c in layer for steps in layer[c].values()]
        node, events = bench.builder.gate(selector, node, wanted)
        built = iter(events)
        event = {c: _CONSTANTS | {f: next(built) for f in states} for c, states in layer.items()}
    return Signal(node, tuple(event[c][f] for (c, _), f in zip(asks, roots, strict=True)))


def binary_gates(bench: Workbench, diagram: BinaryDiagram, condition: int) -> Signal:
    """The gates of a binary diagram, each built from a whole layer at once."""
    layers, states = [], np.array([diagram.root])
    for position in range(len(diagram.tests)):
        states = states[states > TRUE]
        asking = diagram.position[states] == position
        layers.append((states[asking], states[~asking]))
        bench.spend(len(states) + int(asking.sum()))
        states = np.unique(np.r_[states[~asking], diagram.low[states[asking]], diagram.high[states[asking]]])
    node, event = NO_NODE, np.zeros(len(diagram.position), int)
    event[list(_CONSTANTS)] = list(_CONSTANTS.values())
    for (variable, threshold), (here, waiting) in zip(reversed(diagram.tests), reversed(layers), strict=True):
        if len(here):
            selector, (test,) = bench.signal(variable, [(condition, threshold)])
            low, high = np.r_[diagram.low[here], waiting], np.r_[diagram.high[here], waiting]
            node, events = bench.builder.two_way_gate(selector, test, node, event[low], event[high])
            event[np.r_[here, waiting]] = events
    return Signal(node, (int(event[diagram.root]),))
