"""A space as one chain of layers, each of which decides a variable and moves the diagram's state.

Axes: S states, R ranks, L active levels, Q scenarios, P patterns, C resource rows.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from selmaint_jax.backend.tolerances import EPSILON, FORMULA_MARGIN
from selmaint_jax.lowering.structure.layers import FAILS, WORKS, Layer, layered

from ..reduction.patterns import Patterns
from ..reduction.space import Space

MOST_STATES = 50_000
"""Over all layers. Listing so many takes over a second, and cannot be interrupted."""
MOST_VALUES = 200_000
"""States times scenarios. More would leave the tables too few cells."""
_WIDEST_TO_MEAN = 3  # about how the widest layer of a wide module compares with its others
_OTHER_ROUNDINGS = 8  # in one layer, besides its sums: the chance of a rank, a hazard, and the products


class ChoiceLayer(NamedTuple):
    variable: int
    next: np.ndarray  # [S, R] a state of the following layer
    chances: np.ndarray  # [1 or S, R, Q, P] of each rank
    use: np.ndarray  # [C, P] above the least that any pattern uses


@dataclass(frozen=True)
class Chain:
    """State FAILS is in every layer, and after the last only FAILS and WORKS are left."""

    space: Space
    layers: tuple[ChoiceLayer, ...]
    roots: np.ndarray  # [L] states of the first layer
    rows: np.ndarray  # [C] the task's resource rows that may not be exceeded
    least: np.ndarray  # [C] what every plan uses
    joints: frozenset[int]  # depths at which all that matters is whether each level has failed yet

    @cached_property
    def widths(self) -> list[int]:
        """The states at each depth, the one after the last layer included."""
        return [*(len(layer.next) for layer in self.layers), 2]

    @cached_property
    def first_rows(self) -> np.ndarray:
        """Where each depth starts in a table that lists the states of all of them, and where that ends."""
        return np.cumsum([0, *self.widths])

    @property
    def scenarios(self) -> int:
        return len(self.space.task.leaves.weights)

    @cached_property
    def use(self) -> np.ndarray:
        """[C, the patterns of all layers]"""
        return np.hstack([layer.use for layer in self.layers])

    @cached_property
    def first_patterns(self) -> np.ndarray:
        return np.cumsum([0, *(layer.use.shape[1] for layer in self.layers)])

    @cached_property
    def most(self) -> np.ndarray:
        """[C] the most that a plan can use above the least."""
        return np.maximum.reduceat(self.use, self.first_patterns[:-1], axis=1).sum(axis=1)

    @cached_property
    def terms(self) -> int:
        """The products that a backward pass takes for each cell of the budget."""
        return self.scenarios * sum(layer.next.size * layer.use.shape[1] for layer in self.layers)

    @cached_property
    def margin(self) -> float:
        """The share by which a chance may be off. Its terms have one sign, so their roundings only add."""
        sums = sum(int(np.bincount(layer.next.ravel()).max()) + layer.next.shape[1] for layer in self.layers)
        roundings = sums + _OTHER_ROUNDINGS * len(self.layers) + max(self.widths) * self.scenarios
        return FORMULA_MARGIN + roundings * EPSILON

    def start(self) -> np.ndarray:
        """[S, L, Q, 1] the chance of each state and scenario before anything is decided."""
        is_root = np.arange(self.widths[0])[:, None] == self.roots
        return (is_root[..., None] * self.space.task.leaves.weights)[..., None]

    def loss(self, total: float) -> float:
        """From a bound on the goal's row to a bound on the loss."""
        return total if total == np.inf else float(self.space.task.goal_loss(np.array(total)))

    def plans(self, picks: np.ndarray) -> np.ndarray:
        """From a pattern per layer [layers, B] to an option per component [B, n]."""
        return self.space.plans(picks[np.argsort([layer.variable for layer in self.layers])])


def chain_of(space: Space) -> Chain | None:
    """None if reliability plays no part, or if the diagram is too large.

    The largest factors come first. The bound is loosest on them, so the search then soon leaves its doubts
    behind, and meets the small stages with a bound that is nearly exact.
    """
    task, circuit = space.task, space.circuit
    if not task.levels:
        return None
    variables = [
        patterns if events is None else patterns.take(patterns.survivors(events))
        for patterns, events in zip(space.variables, space.matters, strict=True)
    ]
    factors = sorted(circuit.factors, key=lambda factor: -len(circuit.variables_below(factor.node)))
    space = replace(space, variables=variables, circuit=replace(circuit, factors=tuple(factors)))
    whole = space.whole_circuit()
    most_states = min(MOST_STATES, MOST_VALUES // len(task.leaves.weights))
    widest = _WIDEST_TO_MEAN * most_states // max(1, space.lone.count(None))
    diagram = layered(whole, whole.factors[0], widest)
    if diagram is None or sum(diagram.widths) > most_states:
        return None
    rows = np.flatnonzero(np.isinf(task.caps[len(task.levels) :]))
    layers, least = [], np.zeros(len(rows))
    for layer in diagram.layers:
        patterns = variables[layer.variable]
        use = task.weights[rows] @ patterns.use
        layers.append(ChoiceLayer(layer.variable, *_moves(layer, patterns), use - use.min(axis=1)[:, None]))
        least += use.min(axis=1)
    reachable, roots, joints = _reachable(layers, diagram.roots)
    return Chain(space, reachable, roots, rows, least, joints)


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
) -> tuple[tuple[ChoiceLayer, ...], np.ndarray, frozenset[int]]:
    """The layers and roots without the states that no plan reaches, and the chain's joints."""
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
    joints = (depth for depth, states in enumerate(reached) if states[:, FAILS + 1 :].sum(axis=1).max() <= 1)
    return tuple(thinned), numbers[0][roots], frozenset(joints)
