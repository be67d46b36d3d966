"""A plan for the first layers is a distribution over the next one's states. Its bound is one contraction.

The formulas run under NumPy or JAX. Axes: S states, R ranks, L active levels, Q scenarios, C resource rows,
K weightings of those rows, N cells, B partial plans (last).
"""

from typing import NamedTuple

import numpy as np

from selmaint_jax.backend.arrays import Array, Namespace, repeat
from selmaint_jax.backend.tolerances import BOUND_MARGIN, EPSILON, LEAST_CHANCE, LOOSE_MARGIN

from ..reduction.task import Task
from .ahead import Ahead, means_at
from .rooms import Rooms
from .spending import least_total_costs

_NO_CHANCE = 2.0  # only a barrier lifts a mean of chances above this


class Reading(NamedTuple):
    """How tables are read. It is static under `jit`."""

    goal_level: int | None  # among the active ones; None where the goal counts a resource
    counts_success: bool
    reads_all: bool  # every weighting's table, and not only the one that promises most
    prices_failure: bool  # the goal is a total cost

    @classmethod
    def of(cls, task: Task, counts_success: bool, reads_all: bool) -> "Reading":
        level = task.goal_row if task.goal.is_reliability else None
        return cls(level, counts_success, reads_all, task.goal.is_total_cost)


def advance(states: Array, chances: Array, following: Array, width: int, xp: Namespace) -> Array:
    """From states [S, L, Q, B] over ranks' chances [1 or S, R, Q, B] to the `following` [S, R] states."""
    flows = states[:, None] * chances[:, :, None]
    if xp is not np:
        return xp.zeros((width, *states.shape[1:])).at[following].add(flows, mode="promise_in_bounds")
    from scipy.sparse import csc_array

    arcs = following.size
    into = csc_array((np.ones(arcs), following.ravel(), np.arange(arcs + 1)), shape=(width, arcs))
    return (into @ flows.reshape(arcs, -1)).reshape(width, *states.shape[1:])


def least_risks(reading: Reading, ahead: Ahead, states: Array, left: Array, xp: Namespace) -> Array:
    """[L, B] of plans with `left` [C, B] still to use; infinite if none fits.

    Each weighting gives a bound. Which is best depends mostly on what is left, so one reading will do.
    """
    count = len(ahead.weights)
    cells = len(ahead.typical) // count
    cell = (ahead.weights[..., None] * xp.maximum(left, 0.0)).sum(axis=1) + ahead.nudges[:, None]
    places = xp.minimum(cell + LOOSE_MARGIN * cells, cells - 1).astype(xp.int32)
    places += cells * xp.arange(count, dtype=xp.int32)[:, None]
    if not reading.reads_all:
        places = xp.take_along_axis(places, ahead.typical[places].argmax(axis=0)[None], axis=0)
    mean = means_at(places, reading.counts_success, ahead, states, xp).max(axis=0)
    risks = risk_of(mean, reading.counts_success, ahead.margin, xp)
    return xp.where((mean < _NO_CHANCE) & (left >= 0).all(axis=0), risks, xp.inf)


def risk_of(value: Array, counts_success: bool, margin: Array, xp: Namespace) -> Array:
    """From a table's value to a risk that is no greater than the true one."""
    if counts_success:
        return -xp.log(xp.clip(-value * (1 + margin), LEAST_CHANCE, 1.0))
    return -xp.log1p(-xp.minimum(value * (1 - margin), 1 - EPSILON))


def least_totals(
    reading: Reading,
    ahead: Ahead,
    rooms: Rooms,
    states: Array,
    used: Array,
    known: Array,
    halvings: Array,
    xp: Namespace,
) -> Array:
    """[B] bounds on the goal's row, raised from those `known`; infinite where no wanted plan is left.

    For a resource, `halvings` steps of bisection seek the largest total under which a floor cannot be met.
    For a total cost, any number but 0 asks for the search over what is yet to be spent.
    """

    def risks_within(resources: Array) -> tuple[Array, Array]:
        risks = least_risks(reading, ahead, states, resources - used, xp)
        return risks, ((risks <= rooms.risks[:, None]) & (risks < xp.inf)).all(axis=0)

    def halve(ends: tuple[Array, Array]) -> tuple[Array, Array]:
        low, high = ends
        middle = (low + high) / 2
        allowed = middle + BOUND_MARGIN * xp.abs(middle) + rooms.goal_offsets[:, None]
        _, is_enough = risks_within(xp.minimum(rooms.resources[:, None], allowed))
        return xp.where(is_enough, low, middle), xp.where(is_enough, middle, high)

    risks, is_wanted = risks_within(rooms.resources[:, None])
    if reading.goal_level is not None:
        return xp.where(is_wanted, xp.maximum(known, risks[reading.goal_level]), xp.inf)
    if reading.prices_failure:
        at_least = rooms.spent(used) - rooms.failure_price * xp.expm1(-risks[-1])
        totals = xp.where(is_wanted, xp.maximum(known, at_least), xp.inf)
        if halvings:
            totals = least_total_costs(reading.counts_success, ahead, rooms, states, used, totals, xp)
        return xp.where(totals <= rooms.goal_total, totals, xp.inf)
    low = xp.maximum(known, rooms.spent(used))
    low, _ = repeat(halvings, halve, (low, xp.maximum(low, rooms.goal_total)), xp)
    return xp.where(is_wanted, low, xp.inf)
