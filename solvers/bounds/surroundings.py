"""What the rest of a system can do for one module at best, and so how reliable the module has to be.

With the rest of a plan fixed, the system fails with chance base + rise . down, where `down` [Q] is the
module's own failure chance in each scenario. The surroundings of a module are a short list of such lines,
each with a spend. Every wanted plan has a line that spends no more than the rest of the plan does, and
that does not overstate the plan's failure chance. They are passed from the top of the circuit down.
"""

from typing import NamedTuple

import numpy as np

from selmaint_jax.backend.tolerances import LEAST_CHANCE, LEAST_SPAN, LOOSE_MARGIN
from selmaint_jax.lowering.structure.circuit import Gate

from ..reduction.patterns import gate_chances

_VALUES_AT_ONCE = 1 << 17  # stays in cache
_RISE_CLASSES = 16  # lines are merged only if their rises are within a factor of two, or all but nil
_CELLS_PER_LINE = 8  # an allowance is only looked up, so it can be finer than what it is made from
_NONE = -1.0  # an allowance that no failure chance meets


class Steps(NamedTuple):
    """One event of a staircase: a wanted plan's module fails no less than the last step that it pays for."""

    spend: np.ndarray  # [K] ascending
    down: np.ndarray  # [K, Q]

    def paid_by(self, spend: np.ndarray) -> np.ndarray:
        """The index of that step, or -1."""
        return np.searchsorted(self.spend, spend, side="right") - 1


class Line(NamedTuple):
    """A gate's failure chance as if_up + rise * down, in one child's. Both are [K, Q], by the other's."""

    if_up: np.ndarray
    rise: np.ndarray

    @classmethod
    def of(cls, gate: Gate, event: int, sibling: np.ndarray, *, in_selector: bool) -> "Line":
        """The sibling's chances are [2, E, Q, K]. One event of the child must be all that `event` reads."""
        steps = gate.events[event]
        events = 1 + max(0, *(step[0 if in_selector else 1] for step in steps))
        certain = np.broadcast_to(np.eye(2)[:, None, None, :, None], (2, events, sibling.shape[2], 2, 1))
        children = (certain, sibling[..., None, :]) if in_selector else (sibling[..., None, :], certain)
        if_up, if_down = gate_chances(gate._replace(events=(steps,)), *children)[1, 0].transpose(1, 2, 0)
        return cls(np.ascontiguousarray(if_up), np.ascontiguousarray(np.maximum(if_down - if_up, 0)))


class Allowance(NamedTuple):
    """The largest `direction . down` that a module may have in a wanted plan, by what it spends."""

    direction: np.ndarray  # [Q]
    start: float  # of the first cell of spends
    cells_per_spend: float
    most: np.ndarray  # [cells] falling; the last one admits nothing

    @property
    def end(self) -> float:
        """No wanted plan spends more."""
        return self.start + len(self.most) / self.cells_per_spend

    def at(self, spend: np.ndarray) -> np.ndarray:
        cell = np.clip((spend - self.start) * self.cells_per_spend, 0, len(self.most))
        return self.most.take(cell.astype(np.intp), mode="clip")


class Surroundings(NamedTuple):
    left: np.ndarray  # [M] what each line leaves the module to spend
    base: np.ndarray  # [M]
    rise: np.ndarray  # [M, Q]
    most_down: float  # the system's failure chance in a wanted plan, eased for rounding

    @classmethod
    def of_top(cls, rooms: np.ndarray, weights: np.ndarray, most_down: np.ndarray) -> "Surroundings":
        """A wanted plan spends within one of the `rooms` [M], and fails within that one's `most_down` [M]."""
        most, rise = float(most_down.max()), np.tile(weights, (len(rooms), 1))
        return cls(
            rooms * (1 + LOOSE_MARGIN), most - most_down, rise, most * (1 + LOOSE_MARGIN) + LEAST_CHANCE
        )

    def of_child(self, line: Line, sibling_spend: np.ndarray, own: Steps, cells: int) -> "Surroundings":
        """Each line with each of the sibling's steps, if the child's best step could make that wanted.

        Lines in one cell become one. The child's chances are no less than `anchor`, its best step for the
        most that any of them leaves. So their least value there, and their least rise from there, make a
        line that is under them all.
        """
        mine, step, base = self._hopeful_pairs(line, sibling_spend, own)
        if not len(mine):
            return self._replace(left=self.left[:0], base=self.base[:0], rise=self.rise[:0])
        left = self.left[mine] - sibling_spend[step]
        cell = ((left - left.min()) / max(np.ptp(left), LEAST_SPAN) * (cells - 1)).astype(np.intp)
        steepness = ((self.rise * own.down[len(own.down) // 2]) @ line.rise.T)[mine, step]
        halvings = np.log2(steepness.max() + LEAST_CHANCE) - np.log2(steepness + LEAST_CHANCE)
        cell = cell * _RISE_CLASSES + np.minimum(halvings, _RISE_CLASSES - 1).astype(np.intp)
        cell = np.cumsum(np.bincount(cell) > 0)[cell] - 1
        most_left = np.zeros(cell.max() + 1)
        np.maximum.at(most_left, cell, left)
        anchor = own.down[own.paid_by(most_left)]
        value, rise = np.full(len(anchor), np.inf), np.full(anchor.shape[::-1], np.inf)
        for start in range(0, len(cell), size := max(1, _VALUES_AT_ONCE // len(rise))):
            part = slice(start, start + size)
            rises = self.rise[mine[part]] * line.rise[step[part]]
            np.minimum.at(value, cell[part], base[part] + np.einsum("pq,pq->p", rises, anchor[cell[part]]))
            for least, column in zip(rise, rises.T.copy(), strict=True):
                np.minimum.at(least, cell[part], column)
        base = value - np.einsum("mq,qm->m", anchor, rise)
        return self._replace(left=most_left, base=base, rise=np.ascontiguousarray(rise.T))

    def _hopeful_pairs(self, line: Line, sibling_spend: np.ndarray, own: Steps) -> tuple[np.ndarray, ...]:
        """Which line and which step make each pair, and its base."""
        found = [(np.zeros(0, np.intp), np.zeros(0, np.intp), np.zeros(0))]
        for start in range(0, len(self.left), size := max(1, _VALUES_AT_ONCE // line.rise.size)):
            left, rise = self.left[start : start + size], self.rise[start : start + size]
            reach = np.searchsorted(sibling_spend, left.max() * (1 + LOOSE_MARGIN) - own.spend[0], "right")
            paid = own.paid_by(left[:, None] - sibling_spend[:reach])
            base = self.base[start : start + size, None] + rise @ line.if_up[:reach].T
            downs = own.down.take(paid, axis=0)
            downs *= line.rise[:reach]
            value = base + (downs @ rise[..., None])[..., 0]
            mine, step = np.nonzero((value <= self.most_down) & (paid >= 0))
            found.append((mine + start, step, base[mine, step]))
        return tuple(map(np.concatenate, zip(*found, strict=True)))

    def allowance(self, own: Steps) -> Allowance:
        """All lines as one test on one key, which can be made on millions of pairs.

        A line rises from its anchor by at least `scale` times the direction, so what is spare at the
        anchor limits how far along the direction the module can be.
        """
        paid = own.paid_by(self.left)
        anchor, typical = own.down[paid], own.down[len(own.down) // 2] + LEAST_SPAN
        steepness = self.rise @ typical
        is_steep = steepness > LEAST_CHANCE
        direction = np.ones(len(typical))
        if is_steep.any():
            direction = (self.rise[is_steep] / steepness[is_steep, None]).min(axis=0)
            direction /= max(direction.max(), LEAST_CHANCE)
            direction[direction < LEAST_SPAN] = 0
        scale = (self.rise[:, direction > 0] / direction[direction > 0]).min(axis=1, initial=1 / LEAST_SPAN)
        spare = self.most_down - self.base - np.einsum("mq,mq->m", self.rise, anchor)
        certain = np.full(len(spare), direction.sum())  # the key of a module that always fails
        bearable = np.divide(spare, scale, out=certain, where=(spare >= 0) & (spare < scale * certain))
        most = np.where((spare < 0) | (paid < 0), _NONE, (anchor @ direction + bearable) * (1 + LOOSE_MARGIN))

        start, cells = float(own.spend[0]), _CELLS_PER_LINE * max(len(own.spend), len(most))
        empty = Allowance(direction, start, cells / max(self.left.max() - start, LEAST_SPAN), np.zeros(0))
        table = np.full(cells + 2, _NONE)
        np.maximum.at(table, (np.maximum(self.left - start, 0) * empty.cells_per_spend).astype(np.intp), most)
        return empty._replace(most=np.maximum.accumulate(table[::-1])[::-1].copy())
