"""Newton's method in a trust region, on many small problems in step, so that each step is one batch."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from selmaint_jax.analysis.fitting.likelihood import Likelihood

_MOST_STEPS = 200
_NUDGE = 1e-5  # for central differences of the gradient; JAX cannot differentiate a gamma law twice
_SETTLED = 1e-12  # per failure: a step that promises less gain than this is the last
_NOTABLE = 0.02  # a smaller gain hardly moves the end of an interval
_ROUNDING = 1e-13  # relative; a step that loses no more than this has not gone downhill
_LEAST_RADIUS = 1e-11
_LEAST_CURVATURE = 1e-100  # only keeps a division finite
# On a slope that levels off for ever the gain vanishes too, but the steps stay long and the curvature goes.
_LONGEST_LAST_STEP = 0.01
_FLAT = 1e-7  # curvature per failure; the differences' own error is below it


class Summit(NamedTuple):
    """Where each of K climbs ended."""

    point: np.ndarray  # [K, P]
    value: np.ndarray  # [K]
    gradient: np.ndarray  # [K, P]
    information: np.ndarray  # [K, F, F] minus the second derivatives, by the coordinates that were free
    settled: np.ndarray  # [K] nothing more is to be gained within the range
    cut_short: np.ndarray  # [K] but much more would be, beyond it
    is_peak: np.ndarray  # [K] the likelihood falls away on every side


def climb(likelihood: Likelihood, samples: np.ndarray, starts: np.ndarray, free: Sequence[int]) -> Summit:
    """Maximise the likelihood of each of `samples` [K] over the `free` coordinates, from `starts` [K, P]."""
    axes, failures = np.eye(starts.shape[1])[list(free)], likelihood.failures[samples]
    point = np.clip(starts, likelihood.lowest, likelihood.highest)
    value, gradient, information = _survey(likelihood, samples, point, axes)
    radius = np.ones(len(samples))
    for _ in range(_MOST_STEPS):
        curvatures, directions = np.linalg.eigh(information)
        # Taking each curvature's size makes the step lead uphill even where the surface is not concave.
        along = np.einsum("kfg,kf->kg", directions, gradient @ axes.T)
        step = np.einsum("kfg,kg->kf", directions, along / (np.abs(curvatures) + _LEAST_CURVATURE)) @ axes
        blocked = np.where(step < 0, point <= likelihood.lowest, point >= likelihood.highest).any(
            axis=1, where=step != 0
        )
        promise = (step * gradient).sum(axis=1)
        settled = np.isfinite(value) & (blocked | (promise < _SETTLED * failures))
        length = np.abs(step).max(axis=1)
        going = np.flatnonzero(~settled & (radius > _LEAST_RADIUS) & (length > 0))
        if not len(going):
            break
        taken = np.minimum(length, radius)[going]
        trial = point[going] + step[going] * (taken / length[going])[:, None]
        trial = np.clip(trial, likelihood.lowest, likelihood.highest)
        found = _survey(likelihood, samples[going], trial, axes)
        better = found[0] >= value[going] - _ROUNDING * (np.abs(value) + failures)[going]
        radius[going] = np.where(better, np.maximum(radius[going], 2 * taken), taken / 4)
        for held, new in zip((point, value, gradient, information), (trial, *found), strict=True):
            held[going[better]] = new[better]
    is_curved = (curvatures > _FLAT * failures[:, None]).all(axis=1)
    is_peak = settled & ~blocked & is_curved & (length < _LONGEST_LAST_STEP)
    cut_short = blocked & (promise > _NOTABLE)
    return Summit(point + step * is_peak[:, None], value, gradient, information, settled, cut_short, is_peak)


def _survey(
    likelihood: Likelihood, samples: np.ndarray, points: np.ndarray, axes: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The value, the gradient, and the information along `axes` [F, P]. What overflows counts as lowest."""
    around = points[:, None] + _NUDGE * np.vstack([np.zeros(points.shape[1]), axes, -axes])
    values, gradients = likelihood(np.repeat(samples, around.shape[1]), around.reshape(-1, points.shape[1]))
    value, gradients = values[:: around.shape[1]], gradients.reshape(around.shape)
    usable = np.isfinite(value) & (np.abs(gradients) < 1 / _LEAST_CURVATURE).all(axis=(1, 2))
    gradients[~usable] = 0
    ahead, behind = np.split(gradients[:, 1:] @ axes.T, 2, axis=1)
    information = (behind - ahead) / (2 * _NUDGE)
    return np.where(usable, value, -np.inf), gradients[:, 0], (information + information.swapaxes(1, 2)) / 2
