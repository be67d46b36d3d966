"""Turn boxes on any structure into knapsacks. A box lists the patterns still open to each variable.

Axes: V variables, P patterns, S events, L active levels, Q scenarios, R rows, B boxes (last).
"""

from typing import NamedTuple

from selmaint_jax.backend.arrays import Array, Namespace, minus_log
from selmaint_jax.backend.tolerances import BOUND_MARGIN, LEAST_CHANCE
from selmaint_jax.evaluator.interpreter import run
from selmaint_jax.lowering.scenarios import Scenarios
from selmaint_jax.lowering.structure.program import Program

from .chords import Chord, highest_risks

CLOSED = -1


class BoxTables(NamedTuple):
    """Patterns of all variables, numbered on one last axis N."""

    chances: Array  # [2, S, Q, N]
    own_risks: Array  # [L, Q, N]
    resource_rows: Array  # [R - L, N]
    factor: Array  # [V] the circuit's factor that holds each variable
    scenarios: Scenarios
    caps: Array  # [R]
    failure_price: Array | None = None  # [] where the goal, on the last row, is a total cost


class Linearised(NamedTuple):
    rows: Array  # [R, V, P, B]
    rooms: Array  # [R, B]
    is_open: Array  # [V, P, B]
    chord: Chord


def linearise(
    program: Program | None, tables: BoxTables, boxes: Array, rooms: Array, xp: Namespace
) -> Linearised:
    """Rows that every plan in the boxes [V, P, B] meets, if its risks and totals are within `rooms` [R, B].

    In each scenario a plan's risk is at least `lowest` plus the sum of its patterns' `extra`. That sum
    lies in a known range, so a chord makes one row of all the scenarios. The rows become exact as a box
    shrinks to one plan.
    """
    is_open, index = boxes != CLOSED, xp.maximum(boxes, 0)
    # A closed place repeats the box's first pattern, which is open, so minima and maxima need no mask.
    index = xp.where(is_open, index, index[:, :1])
    levels = len(tables.own_risks)
    own = tables.own_risks.take(index, axis=-1)  # [L, Q, V, P, B]
    least = own.min(axis=3)
    lowest, extra = least.sum(axis=2), own - least[:, :, :, None]
    if program is not None:
        at_best, given_up = _circuit_risks(program, tables, index, xp)
        lowest, extra = lowest + at_best, extra + given_up
    weights, highest = tables.scenarios.weights[:, None], lowest
    if len(weights) > 1:
        spare = highest_risks(lowest, tables.scenarios, rooms[:levels], xp) * (1 + BOUND_MARGIN) - lowest
        is_open = is_open & (extra <= spare[:, :, None, None]).all(axis=(0, 1))
        highest = lowest + xp.minimum(spare, xp.where(is_open, extra, 0.0).max(axis=3).sum(axis=2))
    chord = Chord.over(lowest, highest, weights, xp)
    drops = (chord.rises[:, :, None, None] * extra).sum(axis=1) if len(weights) > 1 else extra[:, 0]
    rows = xp.concatenate([drops, tables.resource_rows.take(index, axis=-1)])
    most_drops = chord.most_drop(rooms[:levels] * (1 + BOUND_MARGIN), xp)
    if tables.failure_price is not None:
        start, rise = chord.failure_line(xp.minimum(most_drops[-1], drops[-1].max(axis=1).sum(axis=0)), xp)
        failing = start / len(boxes) + rise * drops[-1]  # each variable bears a share of the start
        rows = xp.concatenate([rows[:-1], rows[-1:] + tables.failure_price * failing])
    return Linearised(rows, xp.concatenate([most_drops, rooms[levels:]]), is_open, chord)


def _circuit_risks(program: Program, tables: BoxTables, index: Array, xp: Namespace) -> tuple[Array, Array]:
    """The factors' risk with every variable at its best [L, Q, B], and what a pattern adds [L, Q, V, P, B].

    Let R0 be a factor's reliability at those best chances. Lower its variables to a plan's chances one at
    a time. Each step costs the fall in chance times a derivative, and `slope_program` gives a slope that
    is below that derivative throughout the box. So

        R <= R0 * (1 - sum of shares),  where share = sum over events of slope * (best up - up) / R0

    Since 1 - (a + b) <= (1 - a)(1 - b), each share may be added as a risk of -log(1 - share).
    """
    up, down = tables.chances.take(index, axis=-1)  # [S, Q, V, P, B]
    best_up, best_down = up.max(axis=3), down.min(axis=3)
    corners = xp.stack([best_up, best_down, up.min(axis=3), down.max(axis=3)])  # [4, S, Q, V, B]
    outputs = run(program, corners.transpose(0, 3, 1, 2, 4).reshape(program.inputs, up.shape[1], -1), xp)
    factors = (len(outputs) - program.inputs // 4) // 2
    factor_up, factor_down = outputs[:factors], outputs[factors : 2 * factors]  # [F, L, Q, B]
    slopes = outputs[2 * factors :].reshape(len(index), len(up), *outputs.shape[1:])  # [V, S, L, Q, B]
    slopes = (slopes / xp.maximum(factor_up[tables.factor], LEAST_CHANCE)[:, None]).transpose(1, 2, 3, 0, 4)
    fall = best_up[:, :, :, None] * down - best_down[:, :, :, None] * up  # best up - up, with all its digits
    share = (slopes[:, :, :, :, None] * fall[:, None]).sum(axis=0)
    at_best = minus_log(factor_up, factor_down, xp).sum(axis=0)
    return at_best, -xp.log1p(-xp.clip(share, 0.0, 1.0) * (1 - BOUND_MARGIN))
