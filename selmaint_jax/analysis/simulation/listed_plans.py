"""Plan many runs' breaks exactly at once, by scoring every plan that fits each.

Which plans fit depends only on which components are failed, or in which state, and not on their ages. So
the plans are listed once per such pattern, and one compiled kernel scores all runs against their lists.
A run with a plan so near a floor that rounding could decide is marked, to be solved by itself.
"""

import math
from typing import NamedTuple

import numpy as np

from selmaint_jax.analysis.simulation.run_leaves import can_share_points, leaves_of_runs
from selmaint_jax.analysis.simulation.runs import Decisions, RunStates, action_positions
from selmaint_jax.analysis.simulation.tile_kernel import TILE, score_tiles
from selmaint_jax.backend.tolerances import SAME_LOSS
from selmaint_jax.evaluator.prepared import Prepared, prepare
from selmaint_jax.lowering.choices import Picked
from selmaint_jax.lowering.resources.account import COST, TIME
from selmaint_jax.lowering.resources.lower import lower_account
from selmaint_jax.lowering.survival.isolation import racing_dependants
from selmaint_jax.lowering.survival.option_table import OptionTable, option_table
from selmaint_jax.lowering.variables import joint_options
from selmaint_jax.model import Problem
from selmaint_jax.solvers.goal import Goal

# Past any of these three, solving each run by itself is quicker.
_MOST_PLANS = 1 << 15
_MOST_VALUES_PER_PLAN = 1 << 15
_MOST_VALUES_PER_RUN = 1 << 24
_TIE_BITS = 43  # totals that agree to so many bits, 13 digits, differ by rounding alone


class Listing(NamedTuple):
    """The plans within the limits, in order of preference among equals, and padded with the last."""

    plans: np.ndarray  # [tiles, n, TILE]
    spending: np.ndarray  # [tiles * TILE, 2] cost and time
    options: OptionTable
    positions: np.ndarray  # [n, O]


def widest_choice(problem: Problem) -> int:
    """The most options that any component can have, in any condition."""
    return 1 + max(len({action.name for action in c.actions}) for c in problem.resolved.values())


def list_plans(problem: Problem, prepared: Prepared, width: int) -> Listing | None:
    """The plans that fit, for a problem with no required work. None where listing does not serve."""
    if problem.break_.crews is not None:  # a plan fits only once it is scheduled
        return None
    if prepared.survival.standby is not None:  # its sums of lives are integrated for one run's ages
        return None
    if problem.fleet is not None and len(prepared.survival.lengths) > 1:
        return None  # the points that runs share are not chosen to integrate each unit's chances
    counts = np.array([len(options) for options in problem.open_actions.values()])
    size, count = prepared.values_per_plan, math.prod(counts.tolist())
    if count > _MOST_PLANS or size > _MOST_VALUES_PER_PLAN or count * size > _MOST_VALUES_PER_RUN:
        return None
    if not can_share_points(problem):
        return None
    racing_dependants(problem)  # some conditions cannot be computed exactly, and this refuses them
    account = lower_account(problem, prepared.resources)
    plans = joint_options(counts[::-1])[::-1]
    used = account.totals(Picked(plans, np))
    for close in np.flatnonzero(account.near_edge(used)):  # alone, as the evaluator adds them up
        used[close] = account.totals(Picked(plans[:, [close]], np))[0]
    fits = (used <= account.ceilings).all(axis=1)
    plans, used, goal = plans.T[fits], used[fits], Goal.of(prepared)
    # A plan comes after any with an action less or a cheaper one, so no useless action is ever chosen.
    keys = [*used.T[::-1], np.count_nonzero(plans, axis=1)]
    if goal.kind == "resource":
        fraction, exponent = np.frexp(used[:, goal.column])
        keys.append(np.ldexp(np.round(fraction * 2**_TIE_BITS), exponent - _TIE_BITS))
    order = np.lexsort(keys)
    order = np.pad(order, (0, -len(order) % TILE), mode="edge")
    table, columns = option_table(problem), np.minimum(np.arange(width), counts.max() - 1)
    return Listing(
        plans[order].astype(np.min_scalar_type(width)).reshape(-1, TILE, len(counts)).swapaxes(1, 2).copy(),
        used[order][:, [COST, TIME]],
        OptionTable(*(array[:, columns] for array in table)),
        action_positions(problem, width),
    )


def choose(
    problem: Problem, states: RunStates, listings: list[Listing], batch: int
) -> tuple[Decisions, np.ndarray]:
    """The best plan of each of at most `batch` runs; where none meets the floors, the most reliable.

    Also [runs] the close calls, whose decisions are not to be relied on.
    """
    prepared = prepare(problem)
    tiles = np.concatenate([listing.plans for listing in listings])
    sizes = np.array([len(listing.plans) for listing in listings])
    run_of_tile = np.repeat(np.arange(len(listings)), sizes)
    leaves = leaves_of_runs(prepared, problem.mission, states, [listing.options for listing in listings])
    odds, met, close, ready, not_ready = score_tiles(prepared, leaves, run_of_tile, tiles, batch)

    first_tile = np.cumsum(sizes) - sizes
    feasible = np.logical_or.reduceat(met.any(axis=1), first_tile)
    eligible = met | ~feasible[run_of_tile, None]
    losses = not_ready if not_ready is not None and problem.objective == "max_ready" else odds
    if problem.objective == "min_total_cost":
        costs = np.concatenate([listing.spending[:, COST] for listing in listings]).reshape(odds.shape)
        totals = costs + (problem.mission.failure_cost or 0.0) * _failure_chance(odds)
        losses = np.where(feasible[run_of_tile, None], totals, odds)
    best = np.minimum.reduceat(np.where(eligible, losses, np.inf).min(axis=1), first_tile)
    if Goal.of(prepared).kind == "resource":
        best[feasible] = np.inf  # the lists are in order of the objective
    winners = np.flatnonzero(eligible & (losses <= best[run_of_tile, None] * (1 + SAME_LOSS)))
    chosen = winners[np.searchsorted(winners, first_tile * TILE)]

    plans, components = tiles[chosen // TILE, :, chosen % TILE], np.arange(tiles.shape[1])
    actions = [listing.positions[components, plan] for listing, plan in zip(listings, plans, strict=True)]
    spending = [entry.spending[row] for entry, row in zip(listings, chosen - first_tile * TILE, strict=True)]
    units = [] if ready is None else [ready.ravel()[chosen]]
    outcome = np.column_stack([1 / (1 + odds.ravel()[chosen]), spending, *units])
    close_calls = np.logical_or.reduceat(close, first_tile)
    failure = _failure_chance(odds.ravel()[chosen])
    return Decisions(np.array(actions), outcome, failure, ~feasible, close_calls.copy()), close_calls


def _failure_chance(odds: np.ndarray) -> np.ndarray:
    return np.asarray(np.divide(odds, 1 + odds, out=np.ones_like(odds), where=odds < np.inf))
