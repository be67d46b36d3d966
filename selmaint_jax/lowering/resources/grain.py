"""Amounts as whole numbers of a decimal grain, such as cents, whose sums are exact in any order."""

import numpy as np

from selmaint_jax.backend.tolerances import GRAIN_ERROR

_FINEST_DECIMALS = 6
_LARGEST_EXACT_SUM = 2**52


def decimal_grain(values: np.ndarray) -> float | None:
    """The largest decimal of which every value is a multiple, to within `GRAIN_ERROR`, if there is one."""
    scaled = values * 10**_FINEST_DECIMALS
    whole = np.round(scaled)
    if whole.sum() >= _LARGEST_EXACT_SUM or (np.abs(scaled - whole) > GRAIN_ERROR * whole).any():
        return None
    return max(1, int(np.gcd.reduce(whole.astype(np.int64)))) / 10**_FINEST_DECIMALS


def rounded_total(total: float) -> float:
    """A sum of decimals without the binary noise in its last digits: 0.3, not 0.30000000000000004."""
    return float(f"{total:.14g}")
