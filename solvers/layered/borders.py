"""Two wide stages share the rooms, but a plan cannot move them from one to the other as the first fares.

A table that ran through both would allow just that, and bound far too low. So at a border of the trellis, the
layers before it get a table of their own, and the bound is the best way to share what is left between them
and the rest. The rest is one curve over the cells. Axes as in `forward.py`, and X for the ways to share.
"""

import numpy as np

WAYS = 256
"""The most ways to share. Each is rounded in favour of both sides, which gives away one way's cells."""


def best_share(
    values: np.ndarray, rest: np.ndarray, states: np.ndarray, cells: np.ndarray, counts_success: bool
) -> np.ndarray:
    """[L, B] for `states` [S, L, Q, B] with `cells` [B] left, from one weighting's tables.

    `values` [S, Q, N] reach as far as the border, and `rest` [L, Q, N] from there to the end.
    """
    step = max(1, values.shape[-1] // WAYS)
    ways = int(cells.max(initial=0)) // step + 1
    worst = 0.0 if counts_success else 1.0
    own = states.transpose(1, 2, 3, 0) @ np.minimum(
        values[..., step - 1 :: step][..., :ways], worst
    ).swapaxes(0, 1)
    later = _with_worst_first(rest, worst).take(
        cells[:, None] + 1 - step * np.arange(ways), axis=-1, mode="clip"
    )
    return np.asarray(
        _in_series(own, later, states.sum(axis=0)[..., None], counts_success).sum(axis=1).min(axis=-1)
    )


def joined_curve(first: np.ndarray, rest: np.ndarray, counts_success: bool) -> np.ndarray:
    """[..., N] of two curves in series, for the best way to share each number of cells."""
    worst, cells = 0.0 if counts_success else 1.0, first.shape[-1]
    first, rest, best = np.minimum(first, worst), np.minimum(rest, worst), np.full(first.shape, worst)
    for own in range(cells):
        both = _in_series(first[..., own, None], rest[..., : cells - own], 1.0, counts_success)
        np.minimum(best[..., own:], both, out=best[..., own:])
    return best


def _with_worst_first(rest: np.ndarray, worst: float) -> np.ndarray:
    """The added cell stands for a share that leaves the rest less than nothing."""
    return np.concatenate([np.full((*rest.shape[:-1], 1), worst), np.minimum(rest, worst)], axis=-1)


def _in_series(
    own: np.ndarray, later: np.ndarray, mass: np.ndarray | float, counts_success: bool
) -> np.ndarray:
    return -(own * later) if counts_success else own * (1 - later) + mass * later
