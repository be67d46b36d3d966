"""Bounds for batches of boxes, on any structure. A box lists the patterns still open to each variable.

The system is scored with every variable at the best that its patterns offer. `slope_program` says how
much reliability each pattern must give up against that, whatever the others are, which makes the box a
knapsack; prices bound the knapsack. The bound becomes exact as a box shrinks to one plan.

Axes: V variables, P patterns, S events, L active levels, Q mission nodes, R rows, B boxes (last).
"""

from typing import NamedTuple

from selmaint_jax.backend.arrays import Array, Namespace, minus_log, repeat
from selmaint_jax.evaluator.interpreter import run
from selmaint_jax.lowering.scenarios import Scenarios
from selmaint_jax.lowering.structure.program import Program

from .chords import Chord, highest_risks

CLOSED = -1
_ROUNDING = 1e-13


class BoxTables(NamedTuple):
    """Patterns of all variables, numbered on one last axis N."""

    chances: Array  # [2, S, Q, N]
    own_risks: Array  # [L, Q, N]
    resource_rows: Array  # [R - L, N]
    factor: Array  # [V] the circuit's factor that holds each variable
    scenarios: Scenarios
    caps: Array  # [R]


class Linearised(NamedTuple):
    rows: Array  # [R, V, P, B]
    rooms: Array  # [R, B]
    is_open: Array  # [V, P, B]
    chord: Chord


class Bounded(NamedTuple):
    boxes: Array  # [V, P, B] less the patterns that cannot be part of a better plan
    bound: Array  # [B] on the goal's row, as a risk if it is one; infinite if the box holds no better plan
    prices: Array  # [R, B]
    pick: Array  # [V, B] each variable's most promising pattern
    promising: Array  # [B] the picks seem to fit
    doubt: Array  # [V, B] what is at stake in each variable


def linearise(
    program: Program | None, tables: BoxTables, boxes: Array, limits: Array, xp: Namespace
) -> Linearised:
    is_open, index = boxes != CLOSED, xp.maximum(boxes, 0)
    # A closed place repeats the box's first pattern, which is open, so minima and maxima need no mask.
    index = xp.where(is_open, index, index[:, :1])
    levels = len(tables.own_risks)
    own = tables.own_risks.take(index, axis=-1)  # [L, Q, V, P, B]
    least = own.min(axis=3)
    lowest, extra = least.sum(axis=2), own - least[:, :, :, None]
    if program is not None:
        up, down = tables.chances.take(index, axis=-1)  # [S, Q, V, P, B]
        best_up, best_down = up.max(axis=3), down.min(axis=3)
        corners = xp.stack([best_up, best_down, up.min(axis=3), down.max(axis=3)])  # [4, S, Q, V, B]
        outputs = run(program, corners.transpose(0, 3, 1, 2, 4).reshape(program.inputs, up.shape[1], -1), xp)
        factors = (len(outputs) - program.inputs // 4) // 2
        factor_up, factor_down = outputs[:factors], outputs[factors : 2 * factors]  # [F, L, Q, B]
        lowest = lowest + minus_log(factor_up, factor_down, xp).sum(axis=0)
        slopes = outputs[2 * factors :].reshape(len(index), len(up), *outputs.shape[1:])  # [V, S, L, Q, B]
        slopes = (slopes / xp.maximum(factor_up[tables.factor], 1e-300)[:, None]).transpose(1, 2, 3, 0, 4)
        given_up = best_up[:, :, :, None] * down - best_down[:, :, :, None] * up
        share = (slopes[:, :, :, :, None] * given_up[:, None]).sum(axis=0)
        # 1 - (a + b) <= (1 - a)(1 - b), so shares of one factor may be added as risks.
        extra = extra - xp.log1p(-xp.clip(share, 0.0, 1.0) * (1 - _ROUNDING))
    weights, highest = tables.scenarios.weights[:, None], lowest
    if len(weights) > 1:
        spare = highest_risks(lowest, tables.scenarios, limits[:levels], xp) * (1 + _ROUNDING) - lowest
        is_open = is_open & (extra <= spare[:, :, None, None]).all(axis=(0, 1))
        highest = lowest + xp.minimum(spare, xp.where(is_open, extra, 0.0).max(axis=3).sum(axis=2))
    chord = Chord.over(lowest, highest, weights, xp)
    drops = (chord.slopes[:, :, None, None] * extra).sum(axis=1) if len(weights) > 1 else extra[:, 0]
    rows = xp.concatenate([drops, tables.resource_rows.take(index, axis=-1)])
    rooms = xp.concatenate([chord.most_drop(limits[:levels] * (1 + _ROUNDING), xp), limits[levels:]])
    return Linearised(rows, rooms, is_open, chord)


def bound_boxes(
    program: Program | None,
    goal: int,
    steps: int,
    tables: BoxTables,
    boxes: Array,
    prices: Array,
    limits: Array,
    goal_room: Array,
    xp: Namespace,
) -> Bounded:
    """`limits` is [R, B]; `goal_room` [B] replaces the goal's own limit where the goal is a resource."""
    rows, rooms, is_open, chord = linearise(program, tables, boxes, limits, xp)
    is_risk = goal < len(tables.own_risks)
    caps = tables.caps[:, None]
    hard_rooms = xp.where(xp.isinf(caps), rooms + _ROUNDING * xp.abs(rooms), xp.inf)
    least, most = rows.min(axis=2), rows.max(axis=2)  # [R, V, B]
    ceilings = (hard_rooms - least.sum(axis=1))[:, None] + least
    is_open = is_open & (rows <= ceilings[:, :, None]).all(axis=0)

    is_goal = (xp.arange(len(rooms)) == goal)[:, None]
    priceable = xp.isfinite(rooms) & ~is_goal
    charged = xp.where(priceable, rooms, 0.0)
    overtime = xp.where(xp.isfinite(caps), caps, 0.0) * xp.maximum(most.sum(axis=1) - charged, 0.0)
    # A bound above the worst plan in the box shows that no plan in it fits.
    target = xp.minimum(
        rooms[goal] if is_risk else goal_room,
        (most[goal].sum(axis=0) + overtime.sum(axis=0)) * (1 + 1e-9) + 1e-300,
    )
    barrier = xp.where(is_open, 0.0, 1e200)
    spans = (most - least).sum(axis=1)
    scale = xp.where(priceable & (spans > 1e-100), 1 / xp.maximum(spans, 1e-100), 0.0)

    def dual(prices: Array) -> tuple[Array, Array]:
        costs = sum((price * row for price, row in zip(prices, rows, strict=True)), barrier)
        place = costs.argmin(axis=1)[:, None]
        total = xp.take_along_axis(costs, place, axis=1).sum(axis=(0, 1))
        excess = xp.take_along_axis(rows, place[None], axis=2).sum(axis=(1, 2)) - charged
        return total * (1 - _ROUNDING / 10) - (prices * (charged + xp.abs(charged) * _ROUNDING / 10)).sum(
            axis=0
        ), excess

    def climb(state: tuple[Array, ...]) -> tuple[Array, ...]:
        """A Polyak step toward the target. After a miss it is shortened and turned along the ridge."""
        prices, bound, excess, length = state
        direction = xp.where(
            ((prices > 0) | (excess > 0)) & ((prices < caps) | (excess < 0)), excess * scale, 0.0
        )
        wanted = xp.maximum(target + 1e-3 * spans[goal] - bound, 0.0) + xp.where(spans[goal] > 0, 0.0, 1.0)
        step = length * wanted / xp.maximum((direction**2).sum(axis=0), 1e-12)
        tried = xp.clip(
            prices + step * direction * scale, 0.0, xp.where(is_goal, 1.0, xp.minimum(caps, 1e120))
        )
        new_bound, new_excess = dual(tried)
        better = new_bound > bound
        return (
            xp.where(better, tried, prices),
            xp.where(better, new_bound, bound),
            xp.where(better, new_excess, 0.7 * excess + 0.3 * new_excess),
            xp.where(better, length, 0.25 * length),
        )

    prices = xp.where(is_goal, 1.0, xp.where(priceable, prices, 0.0))
    prices, bound, _, _ = repeat(steps, climb, (prices, *dual(prices), xp.ones_like(target)), xp)
    costs = sum((price * row for price, row in zip(prices, rows, strict=True)), barrier)
    reduced_cost = costs - costs.min(axis=1, keepdims=True)
    is_open = is_open & (bound + reduced_cost <= target)
    place = costs.argmin(axis=1)[:, None]
    promising = (xp.take_along_axis(rows, place[None], axis=2).sum(axis=(1, 2)) <= hard_rooms).all(axis=0)
    stakes = prices[:, None] * (
        xp.where(is_open, rows, 0.0).max(axis=2) - xp.where(is_open, rows, 1e100).min(axis=2)
    )
    bound = xp.maximum(bound, least[goal].sum(axis=0))
    if is_risk:
        bound = chord.least_risk(bound, goal, xp)
    return Bounded(
        xp.where(is_open, boxes, CLOSED),
        xp.where(is_open.any(axis=1).all(axis=0), bound, xp.inf),
        prices,
        xp.take_along_axis(boxes, place, axis=1)[:, 0],
        promising,
        stakes.sum(axis=0),
    )
