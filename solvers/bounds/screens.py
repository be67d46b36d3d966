"""Test a module's patterns, or every pair of its children's, against its allowance."""

from collections.abc import Iterator
from typing import NamedTuple, TypeAlias

import numpy as np

from selmaint_jax.backend.tolerances import LEAST_CHANCE, LOOSE_MARGIN
from selmaint_jax.lowering.structure.circuit import Gate

from ..reduction.patterns import gate_chances
from .surroundings import Allowance, Line

_VALUES_AT_ONCE = 1 << 16  # stays in cache

Points: TypeAlias = tuple[np.ndarray, np.ndarray]
"""Spends [P], ascending, and chances [2, E, Q, P]."""


class Screen(NamedTuple):
    event: int  # the node's one event that matters
    selector_event: int | None  # the one event of a gate's selector that it reads; None if there are several
    allowance: Allowance

    def key(self, chances: np.ndarray) -> np.ndarray:
        return np.tensordot(self.allowance.direction, chances[1, self.event], 1)

    def admits(self, spend: np.ndarray, chances: np.ndarray) -> np.ndarray:
        return self.key(chances) <= self.allowance.at(spend)


def hopeful_pairs(
    gate: Gate, selector: Points, rest: Points, room: float, screen: Screen | None
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """In parts, the pairs [2, P] within the room that pass the screen, and the share [P] of it that they use.

    A series or a parallel gate is a line in its selector's chance, so its keys are one matrix product.
    """
    (first, first_chances), (second, second_chances) = selector, rest
    if not len(first) or not len(second):
        return
    if screen is not None:
        room = min(room, screen.allowance.end)
        if screen.selector_event is not None:
            line = Line.of(gate, screen.event, second_chances, in_selector=True)
            direction = screen.allowance.direction
            by_second = np.c_[line.rise * direction, line.if_up @ direction].T
            by_first = np.c_[first_chances[1, screen.selector_event].T, np.ones(len(first))]
    is_listed = screen is not None and screen.selector_event is None
    per_first = len(second) * (len(gate.events) * first_chances.shape[2] if is_listed else 1)
    for start in range(0, len(first), size := max(1, _VALUES_AT_ONCE // per_first)):
        part = slice(start, start + size)
        reach = np.searchsorted(second, room * (1 + LOOSE_MARGIN) - first[start], side="right")
        spend = first[part, None] + second[:reach]
        if screen is None:
            key, most = np.zeros(spend.shape), np.where(spend <= room, 1.0, -1.0)
        elif is_listed:
            joined = gate_chances(gate, first_chances[..., part, None], second_chances[..., None, :reach])
            key, most = screen.key(joined), screen.allowance.at(spend)
        else:
            key, most = by_first[part] @ by_second[:, :reach], screen.allowance.at(spend)
        passed = np.flatnonzero(key <= most)
        i, j = np.divmod(passed, max(1, reach))
        yield np.stack([i + start, j]), key.take(passed) / (most.take(passed) + LEAST_CHANCE)
