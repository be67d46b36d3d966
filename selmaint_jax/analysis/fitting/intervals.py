"""Likelihood-ratio intervals: the values of one parameter under which the records stay plausible.

Unlike an estimate plus or minus its standard error, they follow a lopsided likelihood, and can be open.
"""

import numpy as np

from selmaint_jax.analysis.fitting.likelihood import Likelihood
from selmaint_jax.analysis.fitting.newton import Maxima, maximise

CONFIDENCE = 0.95
_MOST_TRIALS = 80
_CLOSE = 1e-6  # relative, in the distance from the estimate
_MOST_GROWTH = 3  # of that distance in one trial, so that each search starts near its top


def allowed_drop(failures: np.ndarray, parameters: int) -> np.ndarray:
    """Twice the fall in log-likelihood at an interval's ends. For few failures, chi-squared is too small.

    With two parameters this is the value that is exact for the mean of so many normal lives. With one it is
    the chi-squared value times Bartlett's (1937) factor for exponential lives.
    """
    from scipy import special

    level = (1 + CONFIDENCE) / 2
    if parameters == 1:
        return np.asarray(special.ndtri(level) ** 2 * (1 + 1 / (6 * failures)))
    return np.asarray(failures * np.log1p(special.stdtrit(failures - 1, level) ** 2 / (failures - 1)))


def interval_ends(likelihood: Likelihood, samples: np.ndarray, peaks: Maxima, axis: int) -> np.ndarray:
    """[K, 2] the least and greatest plausible coordinate `axis`; infinite where the records set no limit.

    The square root of the drop is nearly linear in the distance from the estimate, so Newton's method on it,
    kept between the farthest plausible and the nearest implausible distance, takes a few trials.
    """
    # One search for each end: `inner` is its farthest plausible distance, `outer` its nearest implausible.
    owner, side = np.repeat(np.arange(len(samples)), 2), np.tile([-1.0, 1.0], len(samples))
    samples, centre, top = samples[owner], peaks.point[owner], peaks.value[owner]
    others = [other for other in range(centre.shape[1]) if other != axis]
    target = np.sqrt(allowed_drop(likelihood.failures[samples], centre.shape[1]))
    reach = side * (np.where(side < 0, likelihood.lowest[axis], likelihood.highest[axis]) - centre[:, axis])
    covariance = np.linalg.inv(peaks.information)[owner, axis]
    # How each coordinate moves along the ridge, per unit of distance, beyond the last plausible point.
    heading = side[:, None] * covariance / covariance[:, [axis]]
    last, inner, outer = centre.copy(), np.zeros(len(owner)), np.full(len(owner), np.inf)
    distance = np.minimum(np.minimum(target * np.sqrt(covariance[:, axis]), 1), reach)
    going = np.arange(len(owner))
    for _ in range(_MOST_TRIALS):
        tried = distance[going]
        starts = last[going] + heading[going] * (tried - inner[going])[:, None]
        found = maximise(likelihood, samples[going], starts, others)
        root = np.sqrt(np.maximum(2 * (top[going] - found.value), 0))
        inside = root <= target[going]
        plausible, beyond = going[inside], going[~inside & found.settled]
        heading[plausible] = (found.point[inside] - last[plausible]) / (tried - inner[going])[inside, None]
        last[plausible], inner[plausible] = found.point[inside], distance[plausible]
        outer[beyond] = distance[beyond]
        low, high = inner[going], outer[going]
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            newton = tried + (target[going] - root) * root / (-side[going] * found.gradient[:, axis])
        farthest = np.minimum(_MOST_GROWTH * tried, reach[going])
        usable = found.settled & (low < newton) & (newton < np.minimum(high, farthest))
        # A search that did not settle proves nothing, so the next one starts nearer.
        fallback = np.where(inside, np.minimum((low + high) / 2, farthest), (low + tried) / 2)
        distance[going] = np.where(usable, newton, fallback)
        ended = (found.settled & (np.abs(root - target[going]) < _CLOSE)) | (high - low < _CLOSE * tried)
        # A drop that only the other parameter's range brings about is no limit that the records set.
        outer[going[ended]] = np.where(found.cut_short, np.inf, tried)[ended]
        going = going[~ended & (low < reach[going])]
        if not len(going):
            break
    return np.asarray(centre[:, axis] + side * outer).reshape(-1, 2)
