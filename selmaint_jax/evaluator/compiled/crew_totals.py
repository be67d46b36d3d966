"""Score many plans with their members: reliability by its usual route, and totals by their own kernel."""

from collections.abc import Callable
from functools import cache, partial

import numpy as np

from selmaint_jax.backend.arrays import Array
from selmaint_jax.backend.compiling import float64
from selmaint_jax.backend.devices import devices_in_use, fetched
from selmaint_jax.backend.memory import BlockSizer
from selmaint_jax.evaluator.compiled.batch import Columns, score_columns
from selmaint_jax.evaluator.prepared import Prepared
from selmaint_jax.evaluator.scheduling.scheduler import crews_of
from selmaint_jax.evaluator.scheduling.scores import assigned_totals, without_resources
from selmaint_jax.lowering.choices import Picked
from selmaint_jax.lowering.resources.account import Account

_CHUNK_VALUES = 1 << 19  # 4 MB of floats stay in cache, yet outweigh the cost of a call
_SMALL_CHUNK_SHARE = 16  # a small batch takes a second size of chunk; each size is a compilation


def score_crewed(prepared: Prepared, plans: np.ndarray, members: np.ndarray) -> Columns:
    """Plans and members [B, n] must have passed `checked_members`."""
    account = prepared.tables.account
    size = max(1, _CHUNK_VALUES // (account.amounts[:, 0].size + len(crews_of(account).crew_of)))
    size = size if 2 * len(plans) > size else max(1, size // _SMALL_CHUNK_SHARE)
    totals = BlockSizer().run(partial(_totals, account, plans, members), size)
    columns = score_columns(without_resources(prepared), plans)
    fits = (totals <= account.ceilings[:, None]).all(axis=0)
    return columns._replace(totals=list(totals), feasible=columns.feasible & fits)


def _totals(account: Account, plans: np.ndarray, members: np.ndarray, size: int) -> np.ndarray:
    """[K, B], `size` plans at a time."""
    import jax

    totals = np.empty((len(account.ceilings), len(plans)))
    with float64():
        placed = jax.device_put(account, devices_in_use()[0])
        for start in range(0, len(plans), size):
            rows, staged = slice(start, start + size), np.zeros((2, plans.shape[1], size), np.int32)
            length = len(plans[rows])
            staged[0, :, :length], staged[1, :, :length] = plans[rows].T, members[rows].T
            found, is_close = (fetched(array)[:length] for array in _compiled()(placed, staged))
            totals[:, rows] = found.T
            if len(close := start + np.flatnonzero(is_close)):
                totals[:, close] = assigned_totals(account, plans[close], members[close]).T
    return totals


def chunk_totals(account: Account, staged: Array) -> tuple[Array, Array]:
    """From options and members [2, n, B] to totals [B, K], and which are close calls."""
    import chex
    import jax.numpy as jnp

    chex.assert_shape(staged, (2, len(account.amounts), None))
    totals = account.totals(Picked(staged[0], jnp, staged[1]))
    return totals, account.near_edge(totals)


@cache
def _compiled() -> Callable[[Account, Array], tuple[Array, Array]]:
    import jax

    return jax.jit(chunk_totals)
