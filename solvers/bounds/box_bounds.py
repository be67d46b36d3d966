"""Bounds for batches of boxes: `linearise` makes each a knapsack, and prices bound the knapsack.

Axes: V variables, P patterns, R rows, B boxes (last).
"""

from typing import NamedTuple

from selmaint_jax.backend.arrays import Array, Namespace, repeat
from selmaint_jax.backend.tolerances import (
    BARRIER,
    BOUND_MARGIN,
    LEAST_CHANCE,
    LEAST_SPAN,
    LOOSE_MARGIN,
    MOST_PRICE,
    PRICE_MARGIN,
)
from selmaint_jax.lowering.structure.program import Program

from .box_rows import CLOSED, BoxTables, linearise

_OVERSHOOT = 1e-3  # of the goal's span. Steps aim past the target, or they would never cross it.
_FLATTEST = 1e-12  # the least squared direction that a step is divided by
_SHORTENING = 0.25  # of the step after a miss; there are too few steps for halving
_TURN = 0.3  # the missed point's share in the next direction


class Bounded(NamedTuple):
    boxes: Array  # [V, P, B] less the patterns that cannot be part of a better plan
    bound: Array  # [B] on the goal's row, as a risk if it is one; infinite if the box holds no better plan
    prices: Array  # [R, B]
    pick: Array  # [V, B] each variable's most promising pattern
    promising: Array  # [B] the picks seem to fit
    doubt: Array  # [V, B] what is at stake in each variable


def bound_boxes(
    program: Program | None,
    goal: int,
    steps: int,
    tables: BoxTables,
    boxes: Array,
    prices: Array,
    rooms: Array,
    goal_room: Array,
    xp: Namespace,
) -> Bounded:
    """Bound the `goal` row in each box, and close the patterns that no wanted plan has.

    A plan is wanted if it is within the `rooms` [R, B], which hold the cutoff too. Where the goal is no
    risk, `goal_room` [B] is its room with overtime pay counted in. Any `prices` [R, B] are a valid
    start, and `steps` improve them.

    A wanted plan has only patterns that fit (`_fitting`), and its goal's row, with pay, lies between

        bound + its patterns' reduced costs (`_Knapsacks.dual`)   and   the target (`_Knapsacks.target`)

    So a pattern whose reduced cost alone spans that distance is closed. If a variable has none left, the
    box holds no wanted plan.
    """
    rows, rooms, is_open, chord = linearise(program, tables, boxes, rooms, xp)
    is_risk = goal < len(tables.own_risks)
    knapsacks = _Knapsacks(rows, rooms, is_open, tables.caps[:, None], goal, xp)
    target = knapsacks.target(rooms[goal] if is_risk else goal_room)
    prices, bound = knapsacks.climb(prices, target, steps)

    costs = knapsacks.costs(prices)
    reduced_cost = costs - costs.min(axis=1, keepdims=True)
    # Written so that an overflow to NaN closes nothing, and leaves the bound that needs no prices.
    is_open = knapsacks.is_open & ~(bound + reduced_cost > target)
    bound = xp.fmax(bound, knapsacks.least[goal].sum(axis=0))
    if is_risk:
        bound = chord.least_risk(bound, goal, xp)

    place = costs.argmin(axis=1)[:, None]
    spreads = xp.where(is_open, rows, 0.0).max(axis=2) - xp.where(is_open, rows, 1 / LEAST_SPAN).min(axis=2)
    return Bounded(
        boxes=xp.where(is_open, boxes, CLOSED),
        bound=xp.where(is_open.any(axis=1).all(axis=0), bound, xp.inf),
        prices=prices,
        pick=xp.take_along_axis(boxes, place, axis=1)[:, 0],
        promising=(knapsacks.totals(place) <= knapsacks.hard_rooms).all(axis=0),
        doubt=(prices[:, None] * spreads).sum(axis=0),
    )


def _fitting(rows: Array, least: Array, rooms: Array) -> Array:
    """[V, P, B] false where a pattern passes a room even if every other variable takes its least."""
    own_rooms = (rooms - least.sum(axis=1))[:, None] + least
    return (rows <= own_rooms[:, :, None]).all(axis=0)


class _Knapsacks:
    """One for each box, with rows [R, V, P, B]. A row with a finite cap may be exceeded at that price."""

    def __init__(
        self, rows: Array, rooms: Array, is_open: Array, caps: Array, goal: int, xp: Namespace
    ) -> None:
        self._rows, self._caps, self._goal, self._xp = rows, caps, goal, xp
        self.hard_rooms = xp.where(xp.isinf(caps), rooms + BOUND_MARGIN * xp.abs(rooms), xp.inf)
        self.least, self._most = rows.min(axis=2), rows.max(axis=2)  # [R, V, B]
        self.is_open = is_open & _fitting(rows, self.least, self.hard_rooms)
        self._barrier = xp.where(self.is_open, 0.0, BARRIER)
        self._is_goal = (xp.arange(len(rooms)) == goal)[:, None]
        self._is_priced = xp.isfinite(rooms) & ~self._is_goal
        self._priced_rooms = xp.where(self._is_priced, rooms, 0.0)

    def target(self, goal_room: Array) -> Array:
        """[B] the most that a wanted plan has on the goal's row, with pay.

        It is never above the worst plan in the box, so a box in which nothing fits can be closed even
        before there is a cutoff.
        """
        xp = self._xp
        excess = xp.maximum(self._most.sum(axis=1) - self._priced_rooms, 0.0)
        pay = xp.where(xp.isfinite(self._caps), self._caps, 0.0) * excess
        worst = self._most[self._goal].sum(axis=0) + pay.sum(axis=0)
        return xp.minimum(goal_room, worst * (1 + LOOSE_MARGIN) + LEAST_CHANCE)

    def costs(self, prices: Array) -> Array:
        """[V, P, B] each open pattern's rows at these prices."""
        return sum((price * row for price, row in zip(prices, self._rows, strict=True)), self._barrier)

    def totals(self, place: Array) -> Array:
        """[R, B] of the plan that takes the patterns at `place` [V, 1, B]."""
        return self._xp.take_along_axis(self._rows, place[None], axis=2).sum(axis=(1, 2))

    def dual(self, prices: Array) -> tuple[Array, Array]:
        """The bound [B] of `price_at`, and its derivative [R, B]: how far the cheapest plan is over.

        bound = sum over variables of the least cost - prices . rooms
        """
        xp, rooms, costs = self._xp, self._priced_rooms, self.costs(prices)
        place = costs.argmin(axis=1)[:, None]
        total = xp.take_along_axis(costs, place, axis=1).sum(axis=(0, 1))
        paid_back = (prices * (rooms + xp.abs(rooms) * PRICE_MARGIN)).sum(axis=0)
        return total * (1 - PRICE_MARGIN) - paid_back, self.totals(place) - rooms

    def _valid(self, prices: Array) -> Array:
        """The dual is a bound if the goal's price is 1, and every other lies between 0 and its cap."""
        xp = self._xp
        highest = xp.where(self._is_priced, xp.minimum(self._caps, MOST_PRICE), 0.0)
        return xp.where(self._is_goal, 1.0, xp.fmin(xp.fmax(prices, 0.0), highest))

    def climb(self, prices: Array, target: Array, steps: int) -> tuple[Array, Array]:
        """Better prices and their bound, by Polyak steps toward the target. No proof rests on the steps."""
        xp, spans = self._xp, (self._most - self.least).sum(axis=1)
        scale = xp.where(self._is_priced & (spans > LEAST_SPAN), 1 / xp.maximum(spans, LEAST_SPAN), 0.0)
        aim = target + _OVERSHOOT * spans[self._goal]
        # Where the goal is constant, only a proof that nothing fits is left, and any scale serves.
        push = xp.where(spans[self._goal] > 0, 0.0, 1.0)

        def step(state: tuple[Array, ...]) -> tuple[Array, ...]:
            """After a miss, the next step is shortened and turned along the ridge."""
            prices, bound, excess, length = state
            can_move = ((prices > 0) | (excess > 0)) & ((prices < self._caps) | (excess < 0))
            direction = xp.where(can_move, excess * scale, 0.0)
            wanted = xp.maximum(aim - bound, 0.0) + push
            size = length * wanted / xp.maximum((direction**2).sum(axis=0), _FLATTEST)
            tried = self._valid(prices + size * direction * scale)
            new_bound, new_excess = self.dual(tried)
            better = new_bound > bound
            return (
                xp.where(better, tried, prices),
                xp.where(better, new_bound, bound),
                xp.where(better, new_excess, (1 - _TURN) * excess + _TURN * new_excess),
                xp.where(better, length, _SHORTENING * length),
            )

        prices = self._valid(prices)
        prices, bound, _, _ = repeat(steps, step, (prices, *self.dual(prices), xp.ones_like(target)), xp)
        return prices, bound
