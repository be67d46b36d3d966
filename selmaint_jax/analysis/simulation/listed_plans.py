"""Plan many runs' breaks exactly at once, by scoring every plan that fits each.

Which plans fit depends only on which components are failed, or in which state, and not on their ages. So
the plans are listed once per such pattern, and one compiled kernel scores all runs against their lists.
A run with a plan so near a floor that rounding could decide is marked, to be solved by itself.
"""

from functools import cache
from typing import Any, NamedTuple

import numpy as np

from selmaint_jax.analysis.simulation.run_leaves import RUN_AXES, can_share_points, leaves_of_runs
from selmaint_jax.analysis.simulation.runs import Decisions, RunStates, action_positions
from selmaint_jax.backend.arrays import Array
from selmaint_jax.backend.compiling import float64
from selmaint_jax.backend.tolerances import LEAST_CHANCE, SAME_LOSS, risk_margin
from selmaint_jax.evaluator.prepared import Prepared, prepare
from selmaint_jax.evaluator.reliability import reliability
from selmaint_jax.evaluator.scoring import Floors
from selmaint_jax.lowering.choices import Picked
from selmaint_jax.lowering.leaves import Leaves
from selmaint_jax.lowering.resources.account import COST, TIME
from selmaint_jax.lowering.resources.lower import lower_account
from selmaint_jax.lowering.structure.program import Program
from selmaint_jax.lowering.survival.isolation import racing_dependants
from selmaint_jax.lowering.survival.option_table import OptionTable, option_table
from selmaint_jax.lowering.variables import joint_options
from selmaint_jax.model import Problem
from selmaint_jax.solvers.goal import Goal

# Past any of these three, solving each run by itself is quicker.
_MOST_PLANS = 1 << 15
_MOST_VALUES_PER_PLAN = 1 << 15
_MOST_VALUES_PER_RUN = 1 << 24
_TILE = 64  # plans; lists of any length are whole tiles, and so share one compilation
_VALUES_PER_CALL = 1 << 21  # stay in cache
_MOST_MASKED_OPTIONS = 12  # with more, the comparisons cost more than a gather
_TIE_BITS = 43  # totals that agree to so many bits, 13 digits, differ by rounding alone
_QUADRATURE_MARGIN = 1e-6
"""Runs share quadrature points that are not each run's own. Either choice is good to 8 digits."""


class Listing(NamedTuple):
    """The plans within the limits, in order of preference among equals, and padded with the last."""

    plans: np.ndarray  # [tiles, n, _TILE]
    spending: np.ndarray  # [tiles * _TILE, 2] cost and time
    options: OptionTable
    positions: np.ndarray  # [n, O]


def widest_choice(problem: Problem) -> int:
    """No condition opens more options than this."""
    return 1 + max(len({action.name for action in c.actions}) for c in problem.resolved.values())


def list_plans(problem: Problem, prepared: Prepared, width: int) -> Listing | None:
    """For `problem` in some condition, with no work required. None where the plans are too many."""
    if problem.break_.crews is not None:  # a plan fits only once it is scheduled
        return None
    counts = np.array([len(options) for options in problem.open_actions.values()])
    size, count = prepared.values_per_plan, np.exp2(min(np.log2(counts).sum(), 60))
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
    order = np.pad(order, (0, -len(order) % _TILE), mode="edge")
    table, columns = option_table(problem), np.minimum(np.arange(width), counts.max() - 1)
    return Listing(
        plans[order].astype(np.min_scalar_type(width)).reshape(-1, _TILE, len(counts)).swapaxes(1, 2).copy(),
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
    odds, met, close = _score(prepared, leaves, run_of_tile, tiles, batch)

    first_tile = np.cumsum(sizes) - sizes
    feasible = np.logical_or.reduceat(met.any(axis=1), first_tile)
    eligible = met | ~feasible[run_of_tile, None]
    losses = odds
    if problem.objective == "min_total_cost":
        costs = np.concatenate([listing.spending[:, COST] for listing in listings]).reshape(odds.shape)
        failure = np.divide(odds, 1 + odds, out=np.ones_like(odds), where=odds < np.inf)
        totals = costs + (problem.mission.failure_cost or 0.0) * failure
        losses = np.where(feasible[run_of_tile, None], totals, odds)
    best = np.minimum.reduceat(np.where(eligible, losses, np.inf).min(axis=1), first_tile)
    if Goal.of(prepared).kind == "resource":
        best[feasible] = np.inf  # the lists are in order of the objective
    winners = np.flatnonzero(eligible & (losses <= best[run_of_tile, None] * (1 + SAME_LOSS)))
    chosen = winners[np.searchsorted(winners, first_tile * _TILE)]

    plans, components = tiles[chosen // _TILE, :, chosen % _TILE], np.arange(tiles.shape[1])
    actions = [listing.positions[components, plan] for listing, plan in zip(listings, plans, strict=True)]
    spending = [entry.spending[row] for entry, row in zip(listings, chosen - first_tile * _TILE, strict=True)]
    outcome = np.column_stack([1 / (1 + odds.ravel()[chosen]), spending])
    close_calls = np.logical_or.reduceat(close, first_tile)
    return Decisions(np.array(actions), outcome, ~feasible, close_calls.copy()), close_calls


def _score(
    prepared: Prepared, leaves: Leaves, run_of_tile: np.ndarray, tiles: np.ndarray, batch: int
) -> list[np.ndarray]:
    """The odds of failure and whether the floors are met [tiles, _TILE], and any close call [tiles]."""
    import jax

    def padded(array: np.ndarray, length: int) -> np.ndarray:
        return np.pad(array, [(0, length - len(array))] + [(0, 0)] * (array.ndim - 1))

    step = 1 << (_VALUES_PER_CALL // (_TILE * prepared.values_per_plan)).bit_length() - 1
    length = len(tiles) + -len(tiles) % step
    runs, plans = padded(run_of_tile, length), padded(tiles, length)
    integrated = len(prepared.survival.lengths) > 1 or leaves.races is not None
    margin = _QUADRATURE_MARGIN if integrated else risk_margin(len(prepared.counts))
    program, floors = prepared.program, prepared.tables.floors
    with float64():
        on_device = jax.device_put(_per_run(lambda array: padded(array, batch), leaves))
        parts = [
            _kernel()(program, on_device, floors, margin, runs[i : i + step], plans[i : i + step])
            for i in range(0, length, step)
        ]
    return [np.concatenate(arrays)[: len(tiles)] for arrays in zip(*parts, strict=True)]


def _per_run(change: Any, leaves: Any, axes: Any = RUN_AXES) -> Any:
    """The leaves with `change` applied to each array that has an axis of runs."""
    if leaves is None or axes is None:
        return leaves
    if isinstance(leaves, tuple):
        return type(leaves)(*(_per_run(change, part, axis) for part, axis in zip(leaves, axes, strict=True)))
    return change(leaves)


class _Masked(Picked):
    """Picks among few options by comparisons, which XLA vectorises; it does not vectorise a gather."""

    def select(self, table: Array, components: Array | None = None) -> Array:
        if table.shape[1] > _MOST_MASKED_OPTIONS:
            return super().select(table, components)
        options = self.options if components is None else self.options[components]
        options = options.reshape(*options.shape, *[1] * (table.ndim - 2))
        chosen = self.xp.broadcast_to(table[:, :1], (*options.shape[:2], *table.shape[2:]))
        for option in range(1, table.shape[1]):
            chosen = self.xp.where(options == option, table[:, option : option + 1], chosen)
        return chosen


@cache
def _kernel() -> Any:
    import chex
    import jax
    import jax.numpy as jnp

    def score(
        program: Program, leaves: Leaves, floors: Floors, margin: Array, runs: Array, tiles: Array
    ) -> Any:
        chex.assert_rank([runs, leaves.up], [1, 5])
        chex.assert_equal_shape([leaves.up, leaves.down])
        chex.assert_shape(tiles, (len(runs), None, _TILE))

        def tile(run: Array, plans: Array) -> tuple[Array, Array, Array]:
            own = _per_run(lambda array: array[run], leaves)
            up, down = reliability(program, own, _Masked(plans, jnp))
            # The odds of failure keep their digits at both ends of the scale.
            odds = jnp.where(up[:, -1] > LEAST_CHANCE, jnp.maximum(down[:, -1], 0) / up[:, -1], jnp.inf)
            return odds, floors.met(up, down).all(axis=-1), floors.near_edge(up, down, margin).any()

        return jax.vmap(tile)(runs, tiles)

    return jax.jit(score, static_argnums=0)
