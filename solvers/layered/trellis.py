"""A trellis is a whole space as one layered diagram: each layer decides a variable and moves the state.

Axes: S states, R ranks, L active levels, Q scenarios, P patterns, C resource rows.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from selmaint_jax.backend.tolerances import EPSILON, FORMULA_MARGIN, LAYER_ROUNDINGS
from selmaint_jax.lowering.structure.layers import WORKS

from ..reduction.patterns import Patterns
from ..reduction.space import Space


class ChoiceLayer(NamedTuple):
    variable: int
    next: np.ndarray  # [S, R] a state of the following layer
    chances: np.ndarray  # [1 or S, R, Q, P] of each rank
    use: np.ndarray  # [C, P] above the least that any pattern uses


@dataclass(frozen=True)
class Trellis:
    """State FAILS is in every layer, and after the last only FAILS and WORKS are left."""

    space: Space
    layers: tuple[ChoiceLayer, ...]
    roots: np.ndarray  # [L] states of the first layer
    rows: np.ndarray  # [C] the task's resource rows that may not be exceeded
    least: np.ndarray  # [C] what every plan uses
    # The depths at which each level has either failed or is in one state, as between stages: that state [L]
    waists: dict[int, np.ndarray]
    borders: tuple[int, ...]  # waists at which one table ends and the next begins; see `borders.py`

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
        roundings = sums + LAYER_ROUNDINGS * len(self.layers) + max(self.widths) * self.scenarios
        return FORMULA_MARGIN + roundings * EPSILON

    def start(self) -> np.ndarray:
        """[S, L, Q, 1] the chance of each state and scenario before anything is decided."""
        is_root = np.arange(self.widths[0])[:, None] == self.roots
        return (is_root[..., None] * self.space.task.leaves.weights)[..., None]

    def ends_at(self, depth: int) -> np.ndarray:
        """[S, R] where the last layer of a table leads: to FAILS, or to WORKS as far as that table goes."""
        return np.minimum(self.layers[depth - 1].next, WORKS)

    def use_of(self, plan: np.ndarray) -> np.ndarray:
        """[C, layers] what a plan [n] uses in each layer, or 0 where the layer has no such pattern."""
        variables = (self.space.variables[layer.variable] for layer in self.layers)
        is_taken = np.hstack([patterns_agreeing(patterns, plan[None])[0] for patterns in variables])
        return np.maximum.reduceat(self.use * is_taken, self.first_patterns[:-1], axis=1)

    def loss(self, total: float) -> float:
        """From a bound on the goal's row to a bound on the loss."""
        return total if total == np.inf else float(self.space.task.goal_loss(np.array(total)))

    def plans(self, picks: np.ndarray) -> np.ndarray:
        """From a pattern per layer [layers, B] to an option per component [B, n]."""
        return self.space.plans(picks[np.argsort([layer.variable for layer in self.layers])])


def patterns_agreeing(patterns: Patterns, partial: np.ndarray) -> np.ndarray:
    """[B, P] which patterns agree with each plan [B, n], whose options are negative where undecided."""
    decided = partial[:, patterns.components, None]
    return np.asarray(((decided < 0) | (decided == patterns.plans)).all(axis=1))
