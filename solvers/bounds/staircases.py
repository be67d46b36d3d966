"""Optimistic frontiers of bounded size, for structures whose exact frontiers are too large.

The resources are blended into one, which every feasible plan also respects. A module's staircase says, for
each amount of the blend, how good its events can be at best. Rounding only ever favours the module, so the
staircase at the top is a bound.
"""

import math
from typing import NamedTuple

import numpy as np

from selmaint_jax.backend.tolerances import FORMULA_MARGIN, LEAST_CHANCE, LOOSE_MARGIN
from selmaint_jax.evaluator.reliability import with_spread
from selmaint_jax.lowering.structure.circuit import Circuit, Gate, Leaf

from ..reduction.patterns import event_chances, gate_chances
from ..reduction.space import Space

FEWEST_STEPS = 16  # a pass with so few takes about as long as reading the circuit
_VALUES_AT_ONCE = 1 << 17  # stays in cache
_FINER_PARTS = 4  # parts of a join are thinned again, so their own rounding is kept smaller
_SLACK = 1 + FORMULA_MARGIN
_ANY, _NONE = 2.0, -1.0  # allowances that every failure chance meets, and that none does


class Staircase(NamedTuple):
    spend: np.ndarray  # [K] ascending
    chances: np.ndarray  # [2, E, Q, K] improving along K
    hazard: np.ndarray  # [Q or 0, K]


def _thinned(
    spend: np.ndarray, chances: np.ndarray, hazard: np.ndarray, room: float, steps: int
) -> Staircase:
    """Keep each cell's least spend and, event by event, the best chance at or below it.

    So every point within the room has a step that spends no more and is no worse in any event.
    """
    fits = np.flatnonzero(spend <= room)
    if len(fits) < len(spend):
        spend, chances, hazard = (x.take(fits, axis=-1) for x in (spend, chances, hazard))
    if len(spend) <= steps:
        cell, steps = np.argsort(np.argsort(spend)), len(spend)
    else:
        cell = ((spend - spend.min()) / max(np.ptp(spend), LEAST_CHANCE) * (steps - 1)).astype(np.intp)
    values = math.prod(chances.shape[1:3])
    rows = [spend, *-chances[0].reshape(values, len(spend)), *chances[1].reshape(values, len(spend)), *hazard]
    least = np.full((len(rows), steps), np.inf)
    for row, target in zip(rows, least, strict=True):
        np.minimum.at(target, cell, row)
    least = least[:, least[0] < np.inf]
    best = np.minimum.accumulate(least[1:], axis=1)
    kept = np.flatnonzero(
        (np.diff(best, axis=1, prepend=np.inf) < 0).any(axis=0) | (np.arange(best.shape[1]) == 0)
    )
    best = best.take(kept, axis=1)
    both = np.stack([-best[:values], best[values : 2 * values]])
    return Staircase(least[0, kept], both.reshape(*chances.shape[:3], len(kept)), best[2 * values :])


def _joined(gate: Gate, a: Staircase, b: Staircase, room: float, steps: int) -> Staircase:
    """Every pair of steps, thinned. A gate is monotone, so steps that flatter its children flatter it."""
    rows = max(1, _VALUES_AT_ONCE // max(1, len(b.spend) * len(gate.events) * a.chances.shape[2]))
    parts = []
    for start in range(0, max(1, len(a.spend)), rows):
        spend, chances, hazard = (x[..., start : start + rows, None] for x in a)
        pairs = (
            spend + b.spend,
            gate_chances(gate, chances, b.chances[..., None, :]),
            hazard + b.hazard[:, None],
        )
        spend, chances, hazard = (x.reshape(*x.shape[:-2], x.shape[-2] * x.shape[-1]) for x in pairs)
        parts.append(_thinned(spend, chances, hazard, room, _FINER_PARTS * steps))
    spend, chances, hazard = (np.concatenate(x, axis=-1) for x in zip(*parts, strict=True))
    return _thinned(spend, chances, hazard, room, steps)


class Staircases:
    """One staircase per node of a one-factor circuit over the space's variables.

    A node may spend its own least plus what is spare when all spend their least. Once time is up, the
    remaining nodes get the fewest steps, which bounds less tightly but as truly.
    """

    def __init__(
        self, space: Space, circuit: Circuit, blend: np.ndarray, rooms: np.ndarray, steps: int
    ) -> None:
        self.blend, self._circuit, self._task = blend, circuit, space.task
        spends = [blend @ patterns.use for patterns in space.variables]
        spare = blend @ rooms * _SLACK - sum(spend.min() for spend in spends)
        self.stairs: list[Staircase] = []
        for node in circuit.nodes:
            if self._task.search.out_of_time:
                steps = FEWEST_STEPS
            if isinstance(node, Leaf):
                patterns, spend = space.variables[node.variable], spends[node.variable]
                self.stairs.append(
                    _thinned(spend, patterns.chances, patterns.hazard, spend.min() + max(spare, 0), steps)
                )
            else:
                a, b = self.stairs[node.selector], self.stairs[node.rest]
                self.stairs.append(
                    _joined(node, a, b, (a.spend[0] + b.spend[0] + max(spare, 0)) * _SLACK, steps)
                )

    def top_chances(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The top's spends [K], and its best reliability and unreliability there, each [levels, K]."""
        (top,) = self._circuit.factors
        spend, chances, hazard = self.stairs[top.node]
        by_level = np.stack(
            [np.broadcast_to(event_chances(chances, e), (2, *chances.shape[2:])) for e in top.events], axis=1
        )
        up, down = with_spread(by_level[0], by_level[1], hazard if len(hazard) else None, np)
        return spend, self._task.leaves.weights @ up, self._task.leaves.weights @ down

    def allowances(
        self, matters: list[list[int]], rooms: np.ndarray, most_down: float
    ) -> dict[int, "Allowance"]:
        """From the top down, as far as each node has one event that matters, and time allows."""
        (top,) = self._circuit.factors
        found = {top.node: Allowance(np.array([self.blend @ rooms * _SLACK]), np.array([most_down]))}
        for index in reversed(range(len(self.stairs))):
            if self._task.search.out_of_time:
                break
            node = self._circuit.nodes[index]
            if index in found and isinstance(node, Gate) and len(matters[index]) == 1:
                gate = node._replace(events=(node.events[matters[index][0]],))
                for child in (node.selector, node.rest):
                    if len(matters[child]) == 1 and isinstance(self._circuit.nodes[child], Gate):
                        found[child] = self._allowance(gate, child, found[index])
        return found

    def _allowance(self, gate: Gate, child: int, parent: "Allowance") -> "Allowance":
        """The child's allowance, from its parent's and its sibling's staircase.

        Beside a given step of the sibling, the gate fails with chance if_up + down * (if_down - if_up),
        where `down` is the child's. That must be within the parent's allowance at the two spends together,
        which is solved for `down`. The child gets the most that any step leaves it, and each range of its
        spends is judged at its start, where most is left.
        """
        own, sibling = self.stairs[child], self.stairs[gate.rest if child == gate.selector else gate.selector]
        certain = np.broadcast_to(np.eye(2)[:, None, None, :, None], (2, *own.chances.shape[1:3], 2, 1))
        other = sibling.chances[..., None, :]
        if_up, if_down = gate_chances(
            gate, *((certain, other) if child == gate.selector else (other, certain))
        )[1, 0, 0]
        starts = np.linspace(
            own.spend[0], max(own.spend[0], parent.ends[-1] - sibling.spend[0]), 2 * len(own.spend) + 1
        )
        starts = np.unique(np.r_[starts, np.linspace(own.spend[0], own.spend[-1], 2 * len(own.spend))])
        most, rise = np.empty(len(starts)), if_down / _SLACK - if_up
        for first in range(0, len(starts), rows := max(1, _VALUES_AT_ONCE // len(if_up))):
            spare = (
                parent.most_down(starts[first : first + rows, None] / _SLACK + sibling.spend)
                * (1 + LOOSE_MARGIN)
                - if_up
            )
            # With a floor of 1 nothing is spare, yet a child that its sibling covers may fail freely.
            bearable = np.divide(
                spare, rise, out=np.full_like(spare, _ANY), where=(spare >= 0) & (spare < rise)
            )
            most[first : first + rows] = np.where(spare < 0, _NONE, bearable).max(axis=1)
        return Allowance(np.r_[starts[1:], starts[-1] * _SLACK], most)


class Allowance(NamedTuple):
    """The largest failure chance that a module may have, in a plan that is wanted, by what it spends."""

    ends: np.ndarray  # [K] ascending; spends up to each, and none beyond the last
    downs: np.ndarray  # [K]

    def most_down(self, spend: np.ndarray) -> np.ndarray:
        return np.append(self.downs, _NONE)[np.searchsorted(self.ends, spend)]
