"""Make the trellis of a space: order its stages, lower them to layers, and drop what no plan reaches."""

from dataclasses import replace
from itertools import accumulate

import numpy as np

from selmaint_jax.lowering.structure.circuit import Circuit
from selmaint_jax.lowering.structure.layers import FAILS, WORKS, Layer, layered

from ..reduction.patterns import Patterns
from ..reduction.space import Space
from .trellis import ChoiceLayer, Trellis

MOST_STATES = 50_000
"""Over all layers. Listing so many takes over a second."""
MOST_VALUES = 200_000
"""States times scenarios. More would leave the tables too few cells."""
_WIDEST_TO_MEAN = 3  # about how the widest layer of a wide module compares with its others
_LEAST_APART = 6  # layers; a shorter stage shows too little of its outcomes to repay a border
_MOST_BORDERS = 6  # each gives away a cell, and joins two curves


def trellis_of(space: Space) -> Trellis | None:
    """None if reliability plays no part, if the diagram is too large, or if the search should stop."""
    task = space.task
    if not task.levels:
        return None
    variables = [
        patterns if events is None else patterns.take(patterns.survivors(events))
        for patterns, events in zip(space.variables, space.matters, strict=True)
    ]
    space = replace(space, variables=variables)
    whole, borders = _in_order(space)
    most_states = min(MOST_STATES, MOST_VALUES // len(task.leaves.weights))
    widest = _WIDEST_TO_MEAN * most_states // max(1, space.lone.count(None))
    diagram = layered(whole, whole.factors[0], widest, task.search.should_stop)
    if diagram is None or sum(diagram.widths) > most_states:
        return None
    rows = np.flatnonzero([row.cap == np.inf and row.shift < np.inf for row in task.rows])
    layers, least = [], np.zeros(len(rows))
    for layer in diagram.layers:
        patterns = variables[layer.variable]
        use = task.weights[rows] @ patterns.use
        layers.append(ChoiceLayer(layer.variable, *_moves(layer, patterns), use - use.min(axis=1)[:, None]))
        least += use.min(axis=1)
    reachable, roots, waists = _reachable(layers, diagram.roots)
    return Trellis(space, reachable, roots, rows, least, waists, borders)


def _in_order(space: Space) -> tuple[Circuit, tuple[int, ...]]:
    """One factor over all variables, and the depths of the borders.

    The bound gains from seeing outcomes only while there are choices left to adapt. So the largest stage
    comes last, after the small ones, whose outcomes say nothing unless all is lost. Any other large stage
    comes first, and ends at a border.
    """
    circuit = space.circuit
    sizes = {factor: len(circuit.variables_below(factor.node)) for factor in circuit.factors}
    factors = sorted(sizes, key=sizes.__getitem__)
    apart = [factor for factor in factors[:-1] if sizes[factor] >= _LEAST_APART][-_MOST_BORDERS:]
    whole = space.whole_circuit((apart, [factor for factor in factors if factor not in apart]))
    return whole, tuple(accumulate(sizes[factor] for factor in apart))


def _moves(layer: Layer, patterns: Patterns) -> tuple[np.ndarray, np.ndarray]:
    """A failure that spreads is one more rank, which leads to FAILS from every state."""
    chances = layer.chances(*patterns.chances)
    if not patterns.hazard.any():
        return layer.next, chances
    spreads = np.broadcast_to(-np.expm1(-patterns.hazard), chances[:, :1].shape)
    return (
        np.pad(layer.next, ((0, 0), (0, 1)), constant_values=FAILS),
        np.concatenate([chances * np.exp(-patterns.hazard), spreads], axis=1),
    )


def _reachable(
    layers: list[ChoiceLayer], roots: np.ndarray
) -> tuple[tuple[ChoiceLayer, ...], np.ndarray, dict[int, np.ndarray]]:
    """The layers and roots without the states that no plan reaches, and the trellis's waists."""
    reached = [np.arange(len(layers[0].next)) == roots[:, None]]  # [L, S] at each depth
    for layer, width in zip(layers, [*(len(layer.next) for layer in layers[1:]), 2], strict=True):
        level, state, rank = np.nonzero(reached[-1][..., None] & layer.chances.any(axis=(2, 3)))
        reached.append(np.zeros((len(roots), width), bool))
        reached[-1][level, layer.next[state, rank]] = True
    kept = [states.any(axis=0) | (np.arange(states.shape[1]) == FAILS) for states in reached]
    kept[-1][WORKS] = True
    numbers = [np.where(states, np.cumsum(states) - 1, FAILS) for states in kept]
    thinned = (
        layer._replace(
            next=number[layer.next[states]],
            chances=layer.chances if len(layer.chances) == 1 else layer.chances[states],
        )
        for layer, states, number in zip(layers, kept, numbers[1:], strict=False)
    )
    waists = {
        depth: (states * number).max(axis=1)
        for depth, (states, number) in enumerate(zip(reached, numbers, strict=True))
        if states[:, FAILS + 1 :].sum(axis=1).max() <= 1
    }
    return tuple(thinned), numbers[0][roots], waists
