"""The backward pass and the step forward, compiled. Neither's code grows with the plant.

Axes as in `forward.py`, and T for the states of one tile.
"""

from functools import cache
from typing import Any, NamedTuple

import numpy as np

from selmaint_jax.backend.arrays import Array, look_up
from selmaint_jax.backend.compiling import known_options
from selmaint_jax.backend.tolerances import BARRIER

from .ahead import Ahead
from .backward import Grid, mixed
from .forward import Reading, advance, least_totals
from .rooms import Rooms
from .trellis import Trellis

_ENDS = 2  # FAILS and WORKS
_TILE_PATTERNS = 4  # most components have no more options
_TILE_STATES = (2, 4, 8, 16, 32)
_TILE_OVERHEAD = 1  # starting a tile costs about as much as this many of its states
# The fast minimum ignores NaN, which no entry is.
_CPU_OPTIONS: dict[str, Any] = {
    "xla_cpu_prefer_vector_width": 512,
    "xla_cpu_enable_fast_min_max": True,
    "xla_cpu_experimental_ynn_fusion_type": "",  # its sums would store every look-up first
    "xla_disable_hlo_passes": "cpu-parallel-task-assigner",  # a tile is too small to share among threads
    "xla_backend_optimization_level": 2,  # the default level leaves the loop over cells unvectorised
}


class Tiles(NamedTuple):
    """A trellis's layers, from the last, cut into tiles of one shape, so that narrow layers cost little.

    The pass holds two layers at a time, in the rows after those of FAILS and WORKS at the end of a table.
    """

    reads: Array  # [tiles, R, T] the rows that each rank leads to
    writes: Array  # [tiles] the first row of the tile's states
    patterns: Array  # [tiles, P] among those of all layers
    chances: Array  # [tiles, P, R, T, Q]
    is_first: Array  # [tiles] no earlier tile has the same states


class Tiling(NamedTuple):
    tiles: Tiles
    held: int  # rows that the pass holds
    results: np.ndarray  # where each state of each layer is among the tiles' results


def tiling_of(trellis: Trellis) -> Tiling:
    widths, counts = np.array(trellis.widths[:-1]), np.diff(trellis.first_patterns)
    turns = -(-counts // _TILE_PATTERNS)
    size = min(_TILE_STATES, key=lambda size: (-(-widths // size) * turns).sum() * (size + _TILE_OVERHEAD))
    half, ranks = -(-max(trellis.widths) // size) * size, max(layer.next.shape[1] for layer in trellis.layers)
    parts, results, made = [], [], 0
    for place, depth in enumerate(reversed(range(len(widths)))):
        layer, width, turn_count = trellis.layers[depth], widths[depth], turns[depth]
        padding = (0, -width % size), (0, ranks - layer.next.shape[1])
        is_end = place == 0 or depth + 1 in trellis.borders
        reads = trellis.ends_at(depth + 1) if is_end else layer.next + _ENDS + place % 2 * half
        following = np.pad(reads, padding).reshape(-1, size, ranks)
        chances = np.broadcast_to(layer.chances, (width, *layer.chances.shape[1:]))
        chances = np.pad(chances, (*padding, (0, 0), (0, 0))).reshape(*following.shape, *chances.shape[2:])
        tile, turn = np.divmod(np.arange(len(following) * turn_count), turn_count)
        patterns = np.minimum(turn[:, None] * _TILE_PATTERNS + np.arange(_TILE_PATTERNS), counts[depth] - 1)
        parts.append(
            Tiles(
                following[tile].swapaxes(1, 2).astype(np.int32),
                (tile * size + _ENDS + (place + 1) % 2 * half).astype(np.int32),
                patterns + trellis.first_patterns[depth],
                chances[tile[:, None], ..., patterns].swapaxes(2, 3),
                turn == 0,
            )
        )
        tile, row = np.divmod(np.arange(width), size)
        results.append((made + (tile + 1) * turn_count - 1) * size + row)
        made += len(turn)
    return Tiling(
        Tiles(*map(np.concatenate, zip(*parts, strict=True))), _ENDS + 2 * half, np.hstack(results[::-1])
    )


def tiled_pass(grid: Grid, held: int, tiles: Tiles, shifts: Array, ends: Array) -> Array:
    """[tiles, T, Q, kept cells] as `backward_pass` finds them. A barrier stands before each row's cells."""
    import chex
    import jax
    import jax.numpy as jnp

    count, patterns, ranks, size, scenarios = tiles.chances.shape
    chex.assert_shape(tiles.reads, (count, ranks, size))
    chex.assert_shape(tiles.patterns, (count, patterns))
    chex.assert_shape([tiles.writes, tiles.is_first], (count,))
    chex.assert_shape(ends, (_ENDS,))
    cells, zero = np.int32(grid.cells), np.int32(0)

    def step(state: tuple[Array, Array], tile: Tiles) -> tuple[tuple[Array, Array], Array]:
        rows, best = state
        reached = look_up(rows, tile.reads)
        reached = jax.lax.optimization_barrier(reached)  # fused with the write, it would copy all rows
        best = jnp.where(tile.is_first, BARRIER, best)
        for chances, shift in zip(tile.chances, shifts[tile.patterns], strict=True):
            window = jax.lax.dynamic_slice_in_dim(
                reached, cells - shift, grid.cells, axis=3, allow_negative_indices=False
            )
            best = jnp.minimum(best, mixed(chances, window))
        rows = jax.lax.dynamic_update_slice(rows, best, (tile.writes, zero, cells))
        return (rows, best), best[..., grid.stride - 1 :: grid.stride]

    rows = jnp.full((held, scenarios, 2 * grid.cells), BARRIER).at[:_ENDS, :, cells:].set(ends[:, None, None])
    return jax.lax.scan(step, (rows, jnp.zeros((size, scenarios, grid.cells))), tiles)[1]


class Choices(NamedTuple):
    """Partial plans, each with a pattern for the next layer."""

    states: Array  # [S, L, Q, B] before the layer
    chances: Array  # [1 or S, R, Q, B]
    following: Array  # [S, R]
    used: Array  # [C, B] with the pattern
    known: Array  # [B] bounds on the goal's row


def bounded_step(
    reading: Reading, tables: Ahead, first_row: Array, rooms: Rooms, choices: Choices, halvings: Array
) -> tuple[Array, Array]:
    """The states after the layer, and their bounds. `tables` holds the values of every depth."""
    import chex
    import jax
    import jax.numpy as jnp

    width, levels, scenarios, size = choices.states.shape
    chex.assert_shape(choices.chances, ({1, width}, choices.following.shape[1], scenarios, size))
    chex.assert_shape(choices.used, (tables.weights.shape[1], size))
    chex.assert_shape(tables.values, (None, scenarios, len(tables.typical)))
    chex.assert_shape(rooms.risks, (levels,))
    ahead = tables._replace(values=jax.lax.dynamic_slice_in_dim(tables.values, first_row, width))
    states = advance(choices.states, choices.chances, choices.following, width, jnp)
    return states, least_totals(reading, ahead, rooms, states, choices.used, choices.known, halvings, jnp)


@cache
def compiled(kernel: Any, static: int, device: Any) -> Any:
    """A kernel under `jit`, with its first arguments static."""
    import jax

    options = known_options(_CPU_OPTIONS, device) if device.platform == "cpu" else None
    return jax.jit(kernel, static_argnums=range(static), compiler_options=options)
