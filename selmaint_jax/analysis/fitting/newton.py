"""Newton's method in a trust region, on many small problems in step, so that each step is one batch."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from selmaint_jax.analysis.fitting.likelihood import Likelihood

_MOST_STEPS = 200
_DIFFERENCE_STEP = 1e-5  # for central differences of the gradient; JAX cannot differentiate a gamma law twice
_LEAST_GAIN = 1e-12  # per failure: a step that promises less gain than this is the last
_NOTABLE_GAIN = 0.02  # a smaller gain hardly moves the end of an interval
_ROUNDING = 1e-13  # relative; a step that loses no more than this has not gone downhill
_LEAST_RADIUS = 1e-11
_LEAST_CURVATURE = 1e-100  # only keeps a division finite
# On a slope that levels off for ever the gain vanishes too, but the steps stay long and the curvature goes.
_LONGEST_LAST_STEP = 0.01
_FLAT = 1e-7  # curvature per failure; the differences' own error is below it


class Maxima(NamedTuple):
    """Where each of K searches ended, in P coordinates of which F were free."""

    point: np.ndarray  # [K, P]
    value: np.ndarray  # [K]
    gradient: np.ndarray  # [K, P]
    information: np.ndarray  # [K, F, F] minus the second derivatives, by the coordinates that were free
    settled: np.ndarray  # [K] nothing more is to be gained within the parameters' range
    cut_short: np.ndarray  # [K] it stopped at the edge of that range, with much more to gain beyond
    is_peak: np.ndarray  # [K] the likelihood falls away on every side


def maximise(likelihood: Likelihood, samples: np.ndarray, starts: np.ndarray, free: Sequence[int]) -> Maxima:
    """Maximise the likelihood of each of `samples` [K] over the `free` coordinates, from `starts` [K, P]."""
    axes, failures = np.eye(starts.shape[1])[list(free)], likelihood.failures[samples]
    point = np.clip(starts, likelihood.lowest, likelihood.highest)
    value, gradient, information = _derivatives(likelihood, samples, point, axes)
    radius = np.ones(len(samples))
    for _ in range(_MOST_STEPS):
        curvatures, directions = np.linalg.eigh(information)
        # Taking each curvature's size makes the step lead uphill even where the surface is not concave.
        along = np.einsum("kfg,kf->kg", directions, gradient @ axes.T)
        step = np.einsum("kfg,kg->kf", directions, along / (np.abs(curvatures) + _LEAST_CURVATURE)) @ axes
        at_edge = np.where(step < 0, point <= likelihood.lowest, point >= likelihood.highest)
        blocked = (at_edge & (step != 0)).any(axis=1)
        expected_gain = (step * gradient).sum(axis=1)
        settled = np.isfinite(value) & (blocked | (expected_gain < _LEAST_GAIN * failures))
        length = np.abs(step).max(axis=1)
        going = np.flatnonzero(~settled & (radius > _LEAST_RADIUS) & (length > 0))
        if not len(going):
            break
        taken = np.minimum(length, radius)[going]
        trial = point[going] + step[going] * (taken / length[going])[:, None]
        trial = np.clip(trial, likelihood.lowest, likelihood.highest)
        trial_value, *derivatives = _derivatives(likelihood, samples[going], trial, axes)
        better = trial_value >= value[going] - _ROUNDING * (np.abs(value) + failures)[going]
        radius[going] = np.where(better, np.maximum(radius[going], 2 * taken), taken / 4)
        found = trial, trial_value, *derivatives
        for held, new in zip((point, value, gradient, information), found, strict=True):
            held[going[better]] = new[better]
    is_curved = (curvatures > _FLAT * failures[:, None]).all(axis=1)
    is_peak = settled & ~blocked & is_curved & (length < _LONGEST_LAST_STEP)
    cut_short = blocked & (expected_gain > _NOTABLE_GAIN)
    return Maxima(point + step * is_peak[:, None], value, gradient, information, settled, cut_short, is_peak)


def _derivatives(
    likelihood: Likelihood, samples: np.ndarray, points: np.ndarray, axes: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The value [K], the gradient [K, P] and the information [K, F, F] along `axes` [F, P].

    A point at which anything overflows has the value minus infinity.
    """
    around = points[:, None] + _DIFFERENCE_STEP * np.vstack([np.zeros(points.shape[1]), axes, -axes])
    values, gradients = likelihood(np.repeat(samples, around.shape[1]), around.reshape(-1, points.shape[1]))
    value, gradients = values[:: around.shape[1]], gradients.reshape(around.shape)
    usable = np.isfinite(value) & (np.abs(gradients) < 1 / _LEAST_CURVATURE).all(axis=(1, 2))
    gradients[~usable] = 0
    ahead, behind = np.split(gradients[:, 1:] @ axes.T, 2, axis=1)
    information = (behind - ahead) / (2 * _DIFFERENCE_STEP)
    return np.where(usable, value, -np.inf), gradients[:, 0], (information + information.swapaxes(1, 2)) / 2
