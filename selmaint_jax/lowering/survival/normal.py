"""Two of SciPy's normal functions, from the standard library wherever the chances do not underflow.

Importing `scipy.special` takes longer than lowering most problems does.
"""

import math
from statistics import NormalDist

import numpy as np

_LEAST_SCORE, _LEAST_LOG_CHANCE = -37.0, -690.0  # both are chances of about 1e-300


def log_ndtr(score: float) -> float:
    """The logarithm of the standard normal's CDF."""
    if score < _LEAST_SCORE:
        from scipy import special

        return float(special.log_ndtr(score))
    tail = math.erfc(abs(score) / math.sqrt(2)) / 2
    return math.log(tail) if score < 0 else math.log1p(-tail)


def ndtri_exp(log_chances: np.ndarray) -> np.ndarray:
    """The inverse of `log_ndtr`, for chances up to about a half."""
    if (log_chances >= _LEAST_LOG_CHANCE).all():
        return np.asarray(np.vectorize(NormalDist().inv_cdf, otypes=[float])(np.exp(log_chances)))
    from scipy import special

    return np.asarray(special.ndtri_exp(log_chances))
