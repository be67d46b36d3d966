"""Functions of the mission's length that stand in for all plans while its quadrature is chosen."""

import numpy as np

from selmaint_jax.lowering.leaves import Leaves

_MOST_POOLS = 512  # bounds the memory and time of a check
SMALL_RELIABILITY, _SMALL_UNRELIABILITY = 1e-6, 1e-18
"""Added to the chances of made-up systems, whose smaller values are not worth more scenarios."""


def component_probes(leaves: Leaves, combined: bool, pooled: bool = True) -> np.ndarray:
    """[K, Q] the chances of each option; if `combined`, also those of made-up series and parallels."""
    up, down = leaves.up[:, :, 0], leaves.down[:, :, 0]
    pairs = [(up, down)]
    if leaves.spread is not None:
        contained, spreads = np.exp(-leaves.spread), -np.expm1(-leaves.spread)
        own = contained if leaves.variables is None else np.exp(-leaves.variables.summed(leaves.spread))
        pairs += [(contained, spreads), (own * up, own * down)]
    if leaves.races is not None:
        hazard = leaves.races.hazard_at_end.reshape(-1, *leaves.races.hazard_at_end.shape[2:])
        pairs.append((np.exp(-hazard), -np.expm1(-hazard)))
    rows = [
        _pooled(chances) if pooled else chances.reshape(-1, up.shape[-1])
        for pair in pairs
        for chances in pair
    ]
    if combined:
        for good, bad in pairs:
            rows += [_pooled(bad * bad * bad) + _SMALL_UNRELIABILITY]
            series = _pooled(np.square(good * good)), good.prod(axis=0), good.mean(axis=1).prod(axis=0)[None]
            rows += [chances + SMALL_RELIABILITY for chances in series]
    return np.concatenate(rows)


def _pooled(chances: np.ndarray) -> np.ndarray:
    """Means over batches of options. An error in any one still shows, unless its chance is tiny."""
    rows = chances.reshape(-1, chances.shape[-1])
    if len(rows) <= _MOST_POOLS:
        return rows
    edges = np.linspace(0, len(rows), _MOST_POOLS + 1).astype(int)
    return np.add.reduceat(rows, edges[:-1]) / np.diff(edges)[:, None]
