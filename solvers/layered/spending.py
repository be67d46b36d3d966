"""Bound a total cost: the best that a partial plan can do, over every amount that it might yet spend.

A table gives the least chance of failure for each number of cells, and it takes a known cost to reach a cell.
So the bound is the least, over the cells, of that cost plus the price of that chance. The amount is chosen
once for all the states, as a real plan's is. Axes as in `forward.py`, and X for some cells.
"""

from typing import NamedTuple

import numpy as np

from selmaint_jax.backend.arrays import Array, Namespace
from selmaint_jax.backend.tolerances import BOUND_MARGIN, LEAST_SPAN, LOOSE_MARGIN

from .ahead import Ahead, means_at
from .borders import WAYS
from .rooms import Rooms

_TERMS_AT_ONCE = 1 << 19  # of one matrix product; fewer take no longer than calling NumPy does
_TERMS_PER_ENTRY = 64  # what the arithmetic on one entry of that product costs


class _Reach(NamedTuple):
    """How far B plans can get in one weighting's table: for a cost of g, to cell start + rate * g."""

    start: Array  # [B]
    rate: Array  # []
    last: Array  # [B] the cell for the whole of the rooms
    least: Array  # [B] the cost so far

    @classmethod
    def of(cls, ahead: Ahead, rooms: Rooms, used: Array, xp: Namespace) -> "_Reach":
        weights, cells, offsets = ahead.weights[0], ahead.values.shape[-1], rooms.goal_offsets[:, None]
        left, holds = xp.maximum(rooms.resources[:, None] - used, 0.0), xp.isfinite(offsets)
        granted = ahead.nudges[0] + LOOSE_MARGIN * cells
        return cls(
            weights @ xp.where(holds, offsets - used, left) + 2 * LOOSE_MARGIN * cells + granted,
            xp.maximum(weights @ holds[:, 0], LEAST_SPAN),
            xp.minimum(weights @ left + granted, cells - 1),
            rooms.spent(used),
        )

    def take(self, plans: np.ndarray) -> "_Reach":
        return _Reach(self.start[plans], self.rate, self.last[plans], self.least[plans])

    def cost(self, cells: Array, xp: Namespace) -> Array:
        """[X, B] the least that gets as far as each of the cells [X]; infinite if nothing does."""
        needed = (cells[:, None] - self.start) / self.rate * (1 - BOUND_MARGIN)
        return xp.where(cells[:, None] <= self.last, xp.maximum(needed, self.least), xp.inf)


def least_total_costs(
    counts_success: bool, ahead: Ahead, rooms: Rooms, states: Array, used: Array, known: Array, xp: Namespace
) -> Array:
    """[B] bounds on the goal's row, raised from those `known`."""
    cells = ahead.values.shape[-1] // len(ahead.weights)
    for place in range(len(ahead.weights)):
        own = ahead.of_weighting(place)
        if xp is not np:
            means = xp.einsum("sqx,slqb->xlb", own.values, states)
            costs = _Reach.of(own, rooms, used, xp).cost(xp.arange(cells), xp)
            known = xp.maximum(known, (costs + _priced(means, counts_success, own, rooms, xp)).min(axis=0))
        elif len(wanted := np.flatnonzero(known <= rooms.goal_total)):
            reach, known = _Reach.of(own, rooms, used[:, wanted], np), known.copy()
            by_plan = states.transpose(3, 1, 0, 2)[wanted]
            known[wanted] = _in_blocks(counts_success, own, rooms, by_plan, reach, known[wanted])
    return known


def _in_blocks(
    counts_success: bool, ahead: Ahead, rooms: Rooms, states: np.ndarray, reach: _Reach, known: np.ndarray
) -> np.ndarray:
    """[B] for states [B, L, S, Q]. A block of cells takes its first one's cost and its last one's chance.

    Only the blocks that might then hold a plan's least total are read cell by cell. Before a border a
    reading is dear, and no finer than the ways to share.
    """
    cells = ahead.values.shape[-1]
    step = 1 if ahead.rest is None else max(1, cells // WAYS)
    size = step << (cells // step).bit_length() // 2

    def failure_costs(plans: np.ndarray | slice, read: slice) -> np.ndarray:
        means = _means(counts_success, ahead, states[plans], read)
        return np.asarray(_priced(means, counts_success, ahead, rooms, np))

    firsts, failure = np.arange(0, cells, size), failure_costs(slice(None), slice(size - 1, cells, size))
    bounds = reach.cost(firsts, np) + failure  # [blocks, B]
    reached = (reach.cost(firsts + size - 1, np) + failure).min(axis=0)
    is_open = (bounds <= np.minimum(reached, rooms.goal_total)) & (reached > known)
    blocks = np.flatnonzero(is_open.any(axis=1))
    terms = len(known) * size * (states[0].size + _TERMS_PER_ENTRY)
    together = 1 if ahead.rest is not None else max(1, _TERMS_AT_ONCE // terms)
    while len(blocks):
        first, end = blocks[0], blocks[blocks < blocks[0] + together][-1] + 1
        plans, blocks = np.flatnonzero(is_open[first:end].any(axis=0)), blocks[blocks >= end]
        totals = reach.take(plans).cost(np.arange(first * size, end * size, step), np)
        totals += failure_costs(plans, slice(first * size + step - 1, end * size, step))
        bounds[first:end, plans] = totals.reshape(end - first, -1, len(plans)).min(axis=1)
    return np.asarray(np.maximum(known, bounds.min(axis=0)))


def _means(counts_success: bool, ahead: Ahead, states: np.ndarray, cells: slice) -> np.ndarray:
    """[X, L, B] the table's values at some cells, averaged over each plan's states [B, L, S, Q]."""
    plans, levels = states.shape[:2]
    if ahead.rest is None:
        values = ahead.values[..., cells].reshape(states[0, 0].size, -1)
        return np.asarray(
            (values.T @ states.reshape(plans * levels, -1).T).reshape(-1, plans, levels)
        ).swapaxes(1, 2)
    places = (np.full((1, plans), cell) for cell in range(cells.start, cells.stop, cells.step))
    return np.concatenate(
        [means_at(own, counts_success, ahead, states.transpose(2, 1, 3, 0), np) for own in places]
    )


def _priced(means: Array, counts_success: bool, ahead: Ahead, rooms: Rooms, xp: Namespace) -> Array:
    """[X, B] the cost of failure, from means [X, L, B]; infinite where a floor or a limit cannot be met."""
    failing = (
        xp.maximum(1 + means * (1 + ahead.margin), 0.0) if counts_success else means * (1 - ahead.margin)
    )
    is_met = (failing <= -xp.expm1(-rooms.risks[:, None]) * (1 + ahead.margin)).all(axis=1)
    return xp.where(is_met, rooms.failure_price * xp.minimum(failing[:, -1], 1.0), xp.inf)
